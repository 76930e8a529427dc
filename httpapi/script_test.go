package httpapi

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"fbsql/engine"
)

// TestScripts runs testdata/*.http. A request is a line, and its answer is the next, indented:
//
//	METHOD PATH BODY   status and body, with \n for the end of a line; the answer may be left out if it is a success
//	pql INDEX QUERY    the inside of "results", or else status and body
//	sql QUERY          the inside of "data", or else status and body
//	restart
//
// In an answer, "..." stands for any text.
func TestScripts(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.http")
	must(t, err)
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(path)
			must(t, err)
			s, lines := newSite(t, engine.Options{}), strings.Split(string(text), "\n")
			for i, line := range lines {
				if line == "" || line[0] == '#' || line[0] == ' ' {
					continue
				}
				want := ""
				if strings.HasPrefix(lines[i+1], " ") {
					want = strings.TrimSpace(lines[i+1])
				}
				got, succeeded := s.runLine(line)
				pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(want), `\.\.\.`, ".*") + "$"
				if want == "" && !succeeded || want != "" && !regexp.MustCompile(pattern).MatchString(got) {
					t.Errorf("%s:%d: %s\n got: %s\nwant: %s", path, i+1, line, got, cmp.Or(want, "a success"))
				}
			}
		})
	}
}

var wrapper = map[string]*regexp.Regexp{
	"pql": regexp.MustCompile(`^200 {"results":\[(.*)\]}$`),
	"sql": regexp.MustCompile(`^200 {"schema":.*,"data":\[(.*)\],"execution-time":\d+}$`),
}

func (s *site) runLine(line string) (answer string, succeeded bool) {
	verb, rest, _ := strings.Cut(line, " ")
	method := verb
	path, body, _ := strings.Cut(rest, " ")
	switch verb {
	case "restart":
		must(s.t, s.db.Close())
		s.open()
		return "", true
	case "pql":
		index, parameters, _ := strings.Cut(path, "?")
		method, path = "POST", "/index/"+index+"/query?"+parameters
	case "sql":
		method, path, body = "POST", "/sql", rest
	}
	w := s.do(method, path, body)
	answer = strings.ReplaceAll(strings.TrimSpace(fmt.Sprint(w.Code, " ", w.Body)), "\n", `\n`)
	if form := wrapper[verb]; form != nil && form.MatchString(answer) && !strings.Contains(answer, "columnAttrs") {
		answer = cmp.Or(form.FindStringSubmatch(answer)[1], "nothing")
	}
	return answer, w.Code < 300 && w.Header().Get("X-Sqlstate") == ""
}
