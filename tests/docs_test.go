package tests

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/internal/testutil/testserver"
)

// TestDocs runs the examples of the README and of every page under docs/. A page gets an empty
// database and one connection, and is read from the top:
//
//   - A block fenced as "sql" is sent as one query, and must succeed. Fence as "sql norun" what needs
//     a file or another server, and as "text" an outline of syntax.
//   - A block fenced as "result" shows what the last statement before it gives: a table as fbsql sql
//     prints it, in which padding and the count of rows are optional, or "ERROR" and a SQLSTATE.
//   - In a table whose last columns are Example and Result, an example is an expression or a whole
//     statement, and its result is one value, or "ERROR" and a SQLSTATE.
func TestDocs(t *testing.T) {
	t.Parallel()
	pages, err := filepath.Glob("../docs/*.md")
	must(t, err)
	for _, path := range append(pages, "../README.md") {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			examples := readPage(t, path).examples
			if len(examples) == 0 {
				return
			}
			conn := connectToEmptyDatabase(t).PgConn()
			for _, e := range examples {
				if got, ok := e.run(t.Context(), conn); !ok {
					t.Errorf("%s:%d:\n%s\ngot:\n%s\nwant:\n%s", path, e.line, e.sql, got, strings.Join(e.want, "\n"))
				}
			}
		})
	}
}

// TestDocumentedFunctionsExist checks the names in the reference's columns headed Functions.
// pg_proc lacks those that are syntax, such as coalesce, so they need an example that calls them.
func TestDocumentedFunctionsExist(t *testing.T) {
	t.Parallel()
	reference := readPage(t, "../docs/sql.md")
	if len(reference.functions) == 0 {
		t.Fatal("the reference names no function")
	}
	conn := connectToEmptyDatabase(t).PgConn()
	for _, name := range reference.functions {
		found := conn.ExecParams(t.Context(), "SELECT 1 FROM pg_proc WHERE proname = lower($1)", [][]byte{[]byte(name)},
			nil, nil, nil).Read()
		must(t, found.Err)
		call := regexp.MustCompile(`(?i)\b` + name + `\(`)
		called := slices.ContainsFunc(reference.examples, func(e example) bool {
			return !e.fails() && call.MatchString(e.sql)
		})
		if len(found.Rows) == 0 && !called {
			t.Errorf("%s is not in pg_proc, and no example calls it", name)
		}
	}
}

func connectToEmptyDatabase(t *testing.T) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), testserver.Start(t).URL)
	must(t, err)
	t.Cleanup(func() {
		conn.Close(context.Background())
		<-conn.PgConn().CleanupDone()
	})
	return conn
}

type example struct {
	line int
	sql  string
	// want is nil if the page shows no result. It starts with the columns' names, unless bare is set.
	want []string
	bare bool
}

func (e example) fails() bool { return len(e.want) == 1 && strings.HasPrefix(e.want[0], "ERROR ") }

// run returns what the server answers, and whether the page agrees.
func (e example) run(ctx context.Context, conn *pgconn.PgConn) (answer string, ok bool) {
	results, err := conn.Exec(ctx, e.sql).ReadAll()
	if refusal, refused := errors.AsType[*pgconn.PgError](err); refused {
		return err.Error(), e.fails() && e.want[0] == "ERROR "+refusal.Code
	} else if err != nil {
		return err.Error(), false
	}
	if e.want == nil {
		return "", true
	}
	last := results[len(results)-1]
	got := tableLines(last)
	if e.bare {
		got = got[1:]
	}
	same := func(a, b string) bool { return slices.Equal(cells(a), cells(b)) }
	if len(last.FieldDescriptions) == 1 && last.FieldDescriptions[0].Name == "QUERY PLAN" {
		same = func(a, b string) bool { return a == b } // a plan's indentation is its meaning
	}
	return strings.Join(got, "\n"), slices.EqualFunc(got, e.want, same)
}

func tableLines(result *pgconn.Result) []string {
	var names []string
	for _, field := range result.FieldDescriptions {
		names = append(names, field.Name)
	}
	lines := []string{" " + strings.Join(names, " | ")}
	for _, row := range result.Rows {
		values := make([]string, len(row))
		for i, value := range row {
			values[i] = string(value)
			if value == nil {
				values[i] = "NULL"
			}
		}
		lines = append(lines, " "+strings.Join(values, " | "))
	}
	return lines
}

func cells(line string) []string {
	parts := strings.Split(line, "|")
	for i, part := range parts {
		parts[i] = strings.TrimSpace(part)
	}
	return parts
}

// page is what can be checked of a Markdown file.
type page struct {
	examples  []example
	functions []string
}

var (
	ruleOrCount    = regexp.MustCompile(`^(---[-+]*|\(\d+ rows?\))$`)
	statementStart = regexp.MustCompile(`^[A-Z]+ [^(]`)
	functionName   = regexp.MustCompile("`(\\w+)[^`]*`")
)

func readPage(t *testing.T, path string) (p page) {
	text, err := os.ReadFile(path)
	must(t, err)
	lines := strings.Split(string(text), "\n")
	var header []string
	for i := 0; i < len(lines); i++ {
		language, fenced := strings.CutPrefix(lines[i], "```")
		switch {
		case fenced:
			length := slices.Index(lines[i+1:], "```")
			if length < 0 || language == "result" && len(p.examples) == 0 {
				t.Fatalf("%s:%d: the block is not closed, or is the result of nothing", path, i+1)
			}
			p.addBlock(i+1, language, lines[i+1:i+1+length])
			i += length + 1
		case !strings.HasPrefix(lines[i], "|"):
			header = nil
		case header == nil:
			header = markdownCells(lines[i])
			i++ // the rule
		default:
			p.addRow(i+1, header, markdownCells(lines[i]))
		}
	}
	return p
}

func (p *page) addBlock(line int, language string, body []string) {
	switch language {
	case "sql":
		p.examples = append(p.examples, example{line: line, sql: strings.Join(body, "\n")})
	case "result":
		p.examples[len(p.examples)-1].want = slices.DeleteFunc(slices.Clone(body), ruleOrCount.MatchString)
	}
}

func (p *page) addRow(line int, header, row []string) {
	if at := slices.Index(header, "Functions"); at >= 0 {
		for _, match := range functionName.FindAllStringSubmatch(row[at], -1) {
			p.functions = append(p.functions, match[1])
		}
	}
	at := len(row) - 2
	if at < 0 || !slices.Equal(header[min(at, len(header)):], []string{"Example", "Result"}) || row[at] == "" {
		return
	}
	sql := strings.Trim(row[at], "`")
	if !statementStart.MatchString(sql) {
		sql = "SELECT " + sql
	}
	p.examples = append(p.examples, example{
		line: line, sql: sql, want: []string{strings.Trim(row[at+1], "`")}, bare: true,
	})
}

func markdownCells(line string) []string {
	const escapedBar = "\x00"
	row := cells(strings.Trim(strings.ReplaceAll(line, `\|`, escapedBar), "|"))
	for i, cell := range row {
		row[i] = strings.ReplaceAll(cell, escapedBar, "|")
	}
	return row
}
