package sql

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
)

var update = flag.Bool("update", false, "rewrite the expected results in testdata")

// arrow parts a case's SQL from its printed tree or error. In the SQL, ↵ stands for a line break.
const arrow = " ==> "

func describe(p printer, tree any, err error) string {
	if err != nil {
		failure := sqlerr.From(err)
		return fmt.Sprintf("%s at %d: %s", failure.Code, failure.Position, p.print(failure.Message))
	}
	return p.print(tree)
}

func describeStatements(p printer, text string) string {
	statements, err := Parse(text)
	if len(statements) == 1 {
		return describe(p, statements[0], err)
	}
	return describe(p, statements, err)
}

func describeExpr(text string) string {
	expr, err := ParseExpr(text)
	return describe(printer{}, expr, err)
}

// describeCase runs a case as the name of its file says.
func describeCase(file, text string) string {
	text = strings.ReplaceAll(text, "↵", "\n")
	if strings.HasPrefix(filepath.Base(file), "expr-") {
		return describeExpr(text)
	}
	return describeStatements(printer{offsets: filepath.Base(file) == "offsets.txt"}, text)
}

// caseFiles returns the lines of each file of cases.
func caseFiles(t testing.TB) map[string][]string {
	files, err := filepath.Glob("testdata/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no cases found: %v", err)
	}
	lines := map[string][]string{}
	for _, file := range files {
		content, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		lines[file] = strings.Split(string(content), "\n")
	}
	return lines
}

func splitCase(line string) (text, want string, isCase bool) {
	text, want, _ = strings.Cut(line, arrow)
	return text, want, line != "" && !strings.HasPrefix(line, "# ")
}

// TestCases runs the files at once, which also shows that parsers share nothing.
func TestCases(t *testing.T) {
	var running sync.WaitGroup
	for file, lines := range caseFiles(t) {
		running.Go(func() { checkFile(t, file, lines) })
	}
	running.Wait()
}

func checkFile(t *testing.T, file string, lines []string) {
	for i, line := range lines {
		text, want, isCase := splitCase(line)
		if !isCase {
			continue
		}
		got := describeCase(file, text)
		lines[i] = text + arrow + got
		if got != want && !*update {
			t.Errorf("%s:%d: %s\n got %s\nwant %s", file, i+1, text, got, want)
		}
	}
	if *update {
		if err := os.WriteFile(file, []byte(strings.Join(lines, "\n")), 0o644); err != nil {
			t.Error(err)
		}
	}
}

func TestInvalidBytes(t *testing.T) {
	for text, want := range map[string]string{
		"SELECT 'a\xff'":    `22021 at 10: invalid byte sequence for encoding "UTF8": 0xff`,
		"SELECT 1 -- \x00":  `22021 at 13: invalid byte sequence for encoding "UTF8": 0x00`,
		"SELECT \uFFFD\xc3": `22021 at 11: invalid byte sequence for encoding "UTF8": 0xc3`,
	} {
		if got := describeStatements(printer{}, text); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func TestDepthLimit(t *testing.T) {
	// Each shape is: what starts the statement, what repeats before the core, the core, and what repeats after it.
	for _, shape := range [][4]string{
		{"SELECT ", "(", "1", ")"},
		{"SELECT ", "NOT ", "a", ""},
		{"SELECT ", "- ", "1", ""},
		{"SELECT ", "~ ", "a", ""},
		{"SELECT ", "", "a", "::int"},
		{"SELECT ", "", "a", "[1]"},
		{"SELECT ", "", "a", " + a"},
		{"SELECT ", "", "a", " + a * b"},
		{"SELECT ", "", "a", " || a::text"},
		{"SELECT ", "", "a", " IS NULL"},
		{"SELECT ", "", "a", " AT TIME ZONE z"},
		{"SELECT ", "1 + (", "a", ")"},
		{"SELECT ", "a AND (", "a", ")"},
		{"SELECT ", "f(", "a + 1", ")"},
		{"SELECT ", "CASE WHEN a THEN ", "1", " END"},
		{"SELECT ", "(SELECT ", "a + 1", ")"},
		{"", "SELECT * FROM (", "SELECT 1", ")"},
		{"", "WITH w AS (", "SELECT 1", ") TABLE w"},
		{"", "", "SELECT 1", strings.Repeat(" UNION SELECT 1", ast.SetOperationsPerLevel)},
		{"SELECT * FROM t", "", "", " JOIN t ON a"},
		{"SELECT * FROM t", " JOIN t", "", " ON a"},
		{"SELECT * FROM t", "", "", ", t"},
		{"SELECT * FROM ", "(", "t JOIN t ON a", ")"},
		{"SELECT ", "CAST(", "a", " AS int)"},
		{"SELECT ", "", "a", " COLLATE c"},
		{"SELECT ", "! ", "a", ""},
		{"SELECT ", "[", "a", "]"},
		{"SELECT ", "{1, ", "a", "}"},
		{"SELECT ", "a[", "1", "]"},
		{"SELECT ", "a IN (", "b", ")"},
		{"SELECT ", "", "a", " IN (b)"},
		{"SELECT ", "", "a", " = ANY (b)"},
		{"SELECT ", "f() OVER (ORDER BY ", "a", ")"},
		{"SELECT 1 GROUP BY ", "GROUPING SETS (", "a", ")"},
		{"", "(", "SELECT 1", ")"},
	} {
		for levels, wantTooDeep := range map[int]bool{990: false, 1001: true, 10_000: true} {
			_, err := Parse(shape[0] + strings.Repeat(shape[1], levels) + shape[2] + strings.Repeat(shape[3], levels))
			if wantTooDeep && !sqlerr.Is(err, sqlerr.StatementTooComplex) || !wantTooDeep && err != nil {
				t.Errorf("%q at %d levels: got %v", shape, levels, err)
			}
		}
	}
}

func TestDepthOfChainsAddsUp(t *testing.T) {
	chain := strings.Repeat(" + 1", 400)
	for _, text := range []string{
		"SELECT ((a" + chain + ")" + chain + ")" + chain,
		"SELECT a" + strings.Repeat(chain+" IS NULL", 3),
		"SELECT (SELECT a" + chain + " FROM t)" + chain +
			strings.Repeat(" UNION SELECT 1", 400*ast.SetOperationsPerLevel),
	} {
		if _, err := Parse(text); !sqlerr.Is(err, sqlerr.StatementTooComplex) {
			t.Errorf("%.30s...: got %v, want 54001", text, err)
		}
	}
}

func TestLongListsStayFlat(t *testing.T) {
	const length = 100_000
	repeat := func(item, separator string) string { return strings.Repeat(item+separator, length-1) + item }
	where := func(s ast.Statement) ast.Expr { return s.(*ast.Delete).Where }
	terms := func(s ast.Statement) []ast.Expr { return where(s).(*ast.Logic).Terms }
	members := func(s ast.Statement) []ast.Expr { return where(s).(*ast.InList).List }
	firstColumn := func(s ast.Statement) (column []ast.Expr) {
		for _, row := range s.(*ast.Insert).Source.Body.(*ast.Values).Rows {
			column = append(column, row[0])
		}
		return column
	}
	for _, c := range []struct {
		text string
		list func(ast.Statement) []ast.Expr
		last string
	}{
		{"DELETE FROM t WHERE " + repeat("a = 1", " OR "), terms, "(a = 1)"},
		{"DELETE FROM t WHERE " + repeat("a IS NULL", " AND "), terms, "(a IS null)"},
		{"DELETE FROM t WHERE a IN (" + repeat("-1", ",") + ")", members, "-1"},
		{"INSERT INTO t VALUES " + repeat("(NULL, 'a', [1, 2])", ","), firstColumn, "NULL"},
		{"INSERT INTO t VALUES " + repeat("(f(1))", ","), firstColumn, "f(1)"},
	} {
		statements, err := Parse(c.text)
		if err != nil {
			t.Fatalf("%.40s...: %v", c.text, err)
		}
		list := c.list(statements[0])
		if last := (printer{}).print(list[len(list)-1]); len(list) != length || last != c.last {
			t.Errorf("%.40s...: got %d items ending in %s", c.text, len(list), last)
		}
	}
}

func BenchmarkParse(b *testing.B) {
	anyOf := func(count int) string {
		members := make([]string, count)
		for i := range members {
			members[i] = fmt.Sprint(100 + 23*i)
		}
		return "SELECT count(*) FROM audience WHERE SETCONTAINSANY(segments,[" + strings.Join(members, ",") + "])"
	}
	for _, c := range [][2]string{
		{"point", "SELECT _id, country, plan, age, spend, signup, active, interests FROM audience WHERE _id = 4042340"},
		{"insert", "INSERT INTO audience (_id, country, age, interests) VALUES (17, 'c001', 42, ['i004', 'i000'])"},
		{"group", "SELECT country, count(*), sum(spend) FROM audience " +
			"WHERE age >= 38 AND plan = 'pro' GROUP BY 1 LIMIT 9"},
		{"any1", anyOf(1)},
		{"any200", anyOf(200)},
	} {
		b.Run(c[0], func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Parse(c[1]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
