package tests

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

// TestPilosaGettingStarted builds Pilosa's sample index with curl, and asks it the same in PQL and in
// SQL. It needs language.csv and stargazer.csv of FeatureBaseDB/getting-started.
func TestPilosaGettingStarted(t *testing.T) {
	t.Parallel()
	if _, err := os.Stat(filepath.Join(publicData, "stargazer.csv")); err != nil {
		t.Skip(err)
	}
	if _, err := exec.LookPath("curl"); err != nil {
		t.Skip(err)
	}
	needPsql(t)
	dir := t.TempDir()
	s := startServer(t, dir, "--http-listen", "127.0.0.1:0")
	curl := func(path, body string) outcome {
		cmd := command(t, "curl", "-q", "-sSf", "--noproxy", "*", "--data-binary", "@-",
			s.http+"/index/repository"+path)
		cmd.Stdin = strings.NewReader(body)
		return run(t, cmd)
	}
	const success = `{"success":true}` + "\n"
	curl("", "").wantOutput(t, success)
	curl("/field/language", "").wantOutput(t, success)
	curl("/field/stargazer", `{"options":{"type":"time","timeQuantum":"YMD"}}`).wantOutput(t, success)
	for _, field := range []string{"language", "stargazer"} {
		text, err := os.ReadFile(filepath.Join(publicData, field+".csv"))
		must(t, err)
		var calls strings.Builder
		for line := range strings.FieldsSeq(string(text)) {
			parts := strings.Split(line, ",")
			parts[0], parts[1] = parts[1], field+"="+parts[0]
			fmt.Fprintf(&calls, "Set(%s)\n", strings.Join(parts, ", "))
		}
		if loaded := curl("/query", calls.String()); !strings.HasPrefix(loaded.stdout, `{"results":[true,`) {
			t.Fatalf("loading %s: %.200s%s", field, loaded.stdout, loaded.stderr)
		}
	}
	s.stop(t, syscall.SIGKILL)
	s = startServer(t, dir, "--http-listen", "127.0.0.1:0")

	const count, ids = "SELECT count(*) FROM repository WHERE ",
		"SELECT string_agg(_id::text, ',' ORDER BY _id) FROM repository WHERE "
	for _, c := range []struct{ pql, result, sql, text string }{
		{"Count(Not(Union()))", "160", count + "true", "160"},
		{
			"Intersect(Row(stargazer=14), Row(stargazer=19))",
			`{"attrs":{},"columns":[2,3,362,396,416,461,464,466,470,486]}`,
			ids + "SETCONTAINSALL(stargazer, [14, 19])", "2,3,362,396,416,461,464,466,470,486",
		},
		{"Count(Union(Row(stargazer=14), Row(stargazer=19)))", "50",
			count + "SETCONTAINSANY(stargazer, [14, 19])", "50"},
		// Not also counts the 6 whose language is NULL.
		{"Count(Not(Union(Row(language=5), Row(language=1))))", "31",
			count + "NOT SETCONTAINSANY(language, [5, 1])", "25"},
		{"", "", count + "language IS NULL", "6"},
		{"", "", count + "RANGEQ(stargazer, '2015-01-01', '2015-12-31T23:59:59')", "128"},
		{
			"Row(stargazer=14, from=2016-01-01T00:00, to=2017-01-01T00:00)",
			`{"attrs":{},"columns":[3,362,466,470,484,491,514]}`,
			ids + "RANGEQ(stargazer, '2016-01-01', '2016-12-31T23:59:59') AND SETCONTAINS(stargazer, 14)",
			"3,362,466,470,484,491,514",
		},
		{
			"TopN(language, n=3)", `[{"id":5,"count":119},{"id":1,"count":50},{"id":4,"count":48}]`,
			"SELECT language, count(*) FROM repository WITH (FLATTEN(language)) GROUP BY 1 ORDER BY 2 DESC LIMIT 3",
			"5|119\n1|50\n4|48",
		},
	} {
		curl("/query", c.pql).wantOutput(t, `{"results":[`+c.result+"]}\n")
		s.psql(t, c.sql).wantOutput(t, c.text+"\n")
	}
	s.stop(t, syscall.SIGTERM)
}
