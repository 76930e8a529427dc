package httpapi

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"fbsql/engine"
	"fbsql/httpapi/internal/pql"
	"fbsql/internal/session"
)

const propertyTable = "CREATE TABLE i (_id ID, s IDSET, k STRINGSET, m STRING, n INT, b BOOL, " +
	"q IDSETQ TIMEQUANTUM 'YMD')"

// generator draws from few values, so that calls meet.
type generator struct{ *rand.Rand }

func newGenerator(t *testing.T) generator {
	seed := rand.Uint64()
	t.Log("seed", seed)
	return generator{rand.New(rand.NewPCG(seed, 0))}
}

// moment is one of a few times, of which some are the edges of periods.
func (g generator) moment() time.Time {
	return time.Date(2023, 12, 30, 0, 0, 0, 0, time.UTC).Add(time.Duration(g.IntN(8)) * 12 * time.Hour)
}

const minutes = "2006-01-02T15:04"

func (g generator) assignment() string {
	n := g.IntN(4)
	return []string{
		fmt.Sprint("s=", n), fmt.Sprintf("k='k%d'", n), fmt.Sprintf("m='m%d'", n), fmt.Sprint("n=", n-1),
		fmt.Sprint("b=", n < 2), fmt.Sprint("q=", n),
	}[g.IntN(6)]
}

// write returns a call of Set or Clear. Its columns lie in several of Pilosa's shards.
func (g generator) write(columns int) string {
	column, assignment := g.IntN(columns)*20000, g.assignment()
	switch {
	case g.IntN(3) == 0:
		return fmt.Sprintf("Clear(%d, %s)", column, assignment)
	case assignment[0] == 'q' && g.IntN(4) > 0:
		assignment += ", " + g.moment().Format(minutes)
	}
	return fmt.Sprintf("Set(%d, %s)", column, assignment)
}

// tree returns a call that gives a row, and SQL for the same columns. That is written with set
// operations, unlike the SQL that the call becomes.
func (g generator) tree(depth int) (call, query string) {
	if depth == 0 || g.IntN(5) == 0 {
		call, condition := g.leaf()
		return call, "(SELECT _id FROM i WHERE " + condition + ")"
	}
	call, query = g.tree(depth - 1)
	name := []string{"Union", "Intersect", "Difference", "Xor", "Not"}[g.IntN(5)]
	if name == "Not" {
		return "Not(" + call + ")", "(SELECT _id FROM i EXCEPT " + query + ")"
	}
	for range g.IntN(3) {
		otherCall, other := g.tree(depth - 1)
		call += ", " + otherCall
		if name == "Xor" {
			query = "(SELECT _id FROM (" + query + " UNION ALL " + other + ") GROUP BY 1 HAVING count(*) = 1)"
		} else {
			query = "(" + query + map[string]string{"Union": " UNION ", "Intersect": " INTERSECT ",
				"Difference": " EXCEPT "}[name] + other + ")"
		}
	}
	return name + "(" + call + ")", query
}

func (g generator) leaf() (call, condition string) {
	n := g.IntN(4)
	switch g.IntN(5) {
	case 0:
		from, to := g.moment(), g.moment()
		return fmt.Sprintf("Row(q=%d, from=%s, to=%s)", n, from.Format(minutes), to.Format(minutes)),
			fmt.Sprintf("RANGEQ(q, %d, %d) AND %d = ANY (q)", from.Unix(), to.Unix()-1, n)
	case 1:
		op := []string{"<", "<=", ">", ">=", "!="}[g.IntN(5)]
		return fmt.Sprintf("Row(n %s %d)", op, n), fmt.Sprintf("n + 0 %s %d", op, n)
	}
	assignment := g.assignment()
	if field, row, _ := strings.Cut(assignment, "="); strings.Contains("skq", field) {
		return "Row(" + assignment + ")", row + " = ANY (" + field + ")"
	}
	return "Row(" + assignment + ")", assignment
}

func TestRandomTreesAgreeWithSQL(t *testing.T) {
	t.Parallel()
	s, g := newSite(t, engine.Options{}), newGenerator(t)
	s.post("/sql", propertyTable)
	for range 3 {
		var writes strings.Builder
		for range 600 {
			writes.WriteString(g.write(200))
		}
		s.post("/index/i/query", writes.String())
	}
	var lastRun string
	(*session.DB)(s.db).Observe(func(e session.Event) { lastRun = e.Text })
	for range 200 {
		call, query := g.tree(3)
		want := column[int](s, "SELECT _id FROM "+query+" ORDER BY 1")
		if got := results[struct{ Columns []int }](s, call)[0].Columns; !slices.Equal(got, want) {
			t.Fatalf("%s gives %v, but\n%s gives %v", call, got, query, want)
		}
		plan := strings.Join(column[string](s, "EXPLAIN "+lastRun), "\n")
		slowSteps := []string{"residual", "bitmap of", "dictionary", "Filter"}
		inPlan := func(word string) bool { return strings.Contains(plan, word) }
		if strings.Count(plan, "Scan") != 1 || slices.ContainsFunc(slowSteps, inPlan) {
			t.Fatalf("%s is not answered from bitmaps alone:\n%s", call, plan)
		}
		if got := results[int](s, "Count("+call+")")[0]; got != len(want) {
			t.Fatalf("Count(%s) is %d, want %d", call, got, len(want))
		}
		inShard := slices.DeleteFunc(want, func(id int) bool { return id>>20 != 1 })
		if got := results[int](s, "Options(Count("+call+"), shards=[1])")[0]; got != len(inShard) {
			t.Fatalf("Count(%s) is %d in shard 1, want %d", call, got, len(inShard))
		}
	}
}

func TestWritesTogetherEqualWritesOneByOne(t *testing.T) {
	t.Parallel()
	together, apart, g := newSite(t, engine.Options{}), newSite(t, engine.Options{}), newGenerator(t)
	together.post("/sql", propertyTable)
	apart.post("/sql", propertyTable)
	state := func(s *site) (all []string) {
		all = column[string](s, "SELECT format('%s %L %L %L %L %L %L', _id, s, k, m, n, b, q) FROM i ORDER BY _id")
		return append(all, column[string](s,
			`SELECT format('%s %s %s', _id, q, at) FROM i, generate_series(1703894400, 1704240000, 43200) AS at
			WHERE RANGEQ(q, at, at) ORDER BY 1`)...)
	}
	for range 8 {
		var calls []string
		var want []bool
		for range 80 {
			calls = append(calls, g.write(2))
			want = append(want, results[bool](apart, calls[len(calls)-1])...)
		}
		if got := results[bool](together, strings.Join(calls, "")); !slices.Equal(got, want) {
			t.Fatalf("%v\n got %v\nwant %v", calls, got, want)
		}
		if got, want := state(together), state(apart); !slices.Equal(got, want) {
			t.Fatalf("%v\nleave %q\n want %q", calls, got, want)
		}
	}
}

func TestDeepestQueriesRun(t *testing.T) {
	t.Parallel()
	s := newSite(t, engine.Options{})
	s.post("/sql", propertyTable+"; INSERT INTO i (_id, s) VALUES (1, [1]), (2, [2])")
	const depth = pql.MaxDepth - 2
	for opening, want := range map[string]int{
		"Not(": 1, "Xor(Row(s=2), ": 1, "Difference(Not(Union()), ": 1, "Union(Row(s=2), ": 2,
	} {
		levels := depth - 2*strings.Count(opening, "Union()")
		got := results[int](s, "Count("+strings.Repeat(opening, levels)+"Row(s=1)"+strings.Repeat(")", levels+1))
		if got[0] != want {
			t.Errorf("%d times %s counts %d, want %d", levels, opening, got[0], want)
		}
	}
	if got := results[int](s, "Count(Xor("+strings.Repeat("Row(s=1), ", 2001)+"))"); got[0] != 1 {
		t.Errorf("an odd number of equal rows counts %d", got[0])
	}
}

// FuzzQuery has any text be answered or refused, but never meet a bug or become SQL that does not parse.
func FuzzQuery(f *testing.F) {
	for _, seed := range []string{
		"Set(1, q=2, 2024-05-06T07:08) Clear(1, k='a''b')",
		"TopN(s, Xor(Row(1 < n <= 5), Not(Row(b=true))), n=2, attrName=a, attrValues=[1.5])",
		"GroupBy(Rows(k, previous='a'), Rows(b, column=1), limit=2, filter=Row(m=\"x\"))",
		"Options(Store(Range(q=1, 2024-01-01, 2025-01-01), s=1), shards=[0])",
		"SetRowAttrs(b, true, a=null) SetColumnAttrs(1, a=-1e3) Min(Row(n >< [1, 2]), field=n) ClearRow(n=1)",
	} {
		f.Add(seed)
	}
	s := newSite(f, engine.Options{})
	s.post("/sql", propertyTable)
	f.Fuzz(func(t *testing.T, query string) {
		w := s.do("POST", "/index/i/query", query)
		code := w.Header().Get("X-Sqlstate")
		badSQL := strings.HasPrefix(code, "XX") || strings.HasPrefix(code, "42") && code != "42703"
		if _, err := pql.Parse(query); err == nil && badSQL {
			t.Errorf("%q: %s %s", query, code, w.Body)
		}
	})
}
