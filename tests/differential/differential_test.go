// Package differential runs random statements on fbsql and on PostgreSQL, and compares the results.
// FBSQL_SEEDS sets how many rounds are run, and FBSQL_FIRST_SEED the seed of the first.
package differential

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"fbsql/internal/sqlerr"
	"fbsql/internal/testutil/testpostgres"
	"fbsql/internal/testutil/testserver"
)

const (
	// roundLength is how many statements run before the tables are made anew.
	roundLength      = 250
	maxShownFailures = 12
)

func setting(t *testing.T, name string, otherwise int) int {
	value, err := strconv.Atoi(cmp.Or(os.Getenv(name), strconv.Itoa(otherwise)))
	if err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	return value
}

func TestAgainstPostgreSQL(t *testing.T) {
	first, seeds := setting(t, "FBSQL_FIRST_SEED", 1), setting(t, "FBSQL_SEEDS", 2)
	c := &comparison{
		passedOver: map[string]int{},
		reference:  connect(t, "PostgreSQL", testpostgres.Start(t).URL, "$2"),
		subjects: []*server{
			connect(t, "fbsql", testserver.Start(t).URL, "$1"),
			connect(t, "fbsql with tiny shards", testserver.StartTiny(t).URL, "$1"),
			connect(t, "fbsql without its optimizer", testserver.Start(t).PlainURL(), "$1"),
		},
	}
	c.reference.must("SET jit = off; SET statement_timeout = '500ms';" + setFunctions)
	for seed := first; seed < first+seeds; seed++ {
		c.round(seed)
		c.arrayRound(seed)
	}
	t.Logf("%d statements agreed, %d of them with rows; passed over: %v", c.agreed, c.withRows, c.passedOver)
	if count := seeds * (roundLength + arrayRoundLength); c.withRows < count/3 {
		t.Errorf("only %d of %d statements had rows to compare", c.withRows, count)
	}
	slices.SortFunc(c.differences, func(a, b string) int { return len(a) - len(b) })
	for _, difference := range c.differences[:min(len(c.differences), maxShownFailures)] {
		t.Errorf("one of %d differences: %s", len(c.differences), difference)
	}
}

type server struct {
	t    *testing.T
	name string
	conn *pgconn.PgConn
	// dialect is the group of the pattern alternatives that it takes.
	dialect string
}

var alternatives = regexp.MustCompile(`«([^¦]*)¦([^»]*)»`)

func connect(t *testing.T, name, url, dialect string) *server {
	conn, err := pgconn.Connect(t.Context(), url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = conn.Conn().Close() })
	s := &server{t, name, conn, dialect}
	s.must("SET TIME ZONE 'UTC'; SET statement_timeout = '20s'")
	return s
}

func (s *server) spell(sql string) string { return alternatives.ReplaceAllString(sql, s.dialect) }

func (s *server) must(sql string) {
	if err := s.conn.Exec(s.t.Context(), s.spell(sql)).Close(); err != nil {
		s.t.Fatalf("%s: %s: %v", s.name, s.spell(sql), err)
	}
}

// run returns a statement's tag and types, and then its rows, as lines.
func (s *server) run(g *generator, sql string, ordered bool) ([]string, error) {
	result := s.conn.ExecParams(s.t.Context(), s.spell(sql), g.params, g.paramTypes, nil, nil)
	fields, lines := slices.Clone(result.FieldDescriptions()), []string{""}
	for result.NextRow() {
		var line strings.Builder
		for i, value := range result.Values() {
			line.WriteString(normalized(value, fields[i].DataTypeOID) + " | ")
		}
		lines = append(lines, line.String())
	}
	tag, err := result.Close()
	lines[0] = tag.String() + " of types " + commas(fields, func(f pgconn.FieldDescription) string {
		return fmt.Sprint(f.DataTypeOID)
	})
	if !ordered {
		slices.Sort(lines[1:])
	}
	return lines, err
}

// normalized drops what tells equal numbers apart, since either may stand for a group.
func normalized(value []byte, oid uint32) string {
	s := string(value)
	switch {
	case value == nil:
		return "NULL"
	case oid == pgtype.NumericOID && strings.Contains(s, "."):
		return strings.TrimSuffix(strings.TrimRight(s, "0"), ".")
	case oid == pgtype.Float8OID && s == "-0":
		return "0"
	}
	return s
}

type comparison struct {
	reference *server
	subjects  []*server

	agreed, withRows int
	// passedOver counts the statements that had no result to compare, by their error.
	passedOver  map[string]int
	differences []string
}

// round runs the statements of one seed, which depend on no other round.
func (c *comparison) round(seed int) {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	setUp := slices.Concat([]string{"DROP TABLE IF EXISTS big, small, vacant, named, bag, strict CASCADE"}, schema)
	for _, table := range tables {
		setUp = append(setUp, (&generator{Rand: random}).insert(table, 140))
	}
	if seed%10 == 0 {
		// More rows than one batch holds.
		setUp = append(setUp, "INSERT INTO big SELECT _id + 150 * k, "+valueColumns.list()+
			" FROM big, generate_series(1, 16) k")
	}
	for _, s := range append(c.subjects, c.reference) {
		s.must(strings.Join(setUp, ";"))
	}
	for i := range roundLength {
		g := &generator{Rand: random, tables: readable, budget: 1 + random.IntN(14), usesParams: random.IntN(4) == 0}
		at := fmt.Sprintf("seed %d, statement %d", seed, i+1)
		if g.oneIn(8) {
			if !c.compareWrite(at, g) {
				return
			}
			continue
		}
		kinds := g.kinds(3)
		if g.oneIn(4) {
			c.compare(at, g, g.unordered(kinds, nil)+g.orderBy(len(kinds))+pick(g, "", g.limit()), true)
		} else {
			c.compare(at, g, g.query(kinds, nil), false)
		}
	}
}

// compareWrite reports whether the servers can still be taken to hold the same rows.
func (c *comparison) compareWrite(at string, g *generator) bool {
	all, before := append(c.subjects, c.reference), len(c.differences)
	for _, s := range all {
		s.must("BEGIN")
	}
	end := "ROLLBACK"
	if sql := g.write(); c.compare(at, g, sql, false) {
		for _, table := range tables {
			c.compare(at+", after "+sql, &generator{}, "TABLE "+table.name, false)
		}
		end = pick(g, "COMMIT", "COMMIT", "COMMIT", "ROLLBACK")
	}
	for _, s := range all {
		s.must(end)
	}
	if g.oneIn(4) {
		c.subjects[1].must("CHECKPOINT")
	}
	return end == "ROLLBACK" || len(c.differences) == before
}

func codeOf(err error) sqlerr.Code {
	if failure := new(pgconn.PgError); errors.As(err, &failure) {
		return sqlerr.Code(failure.Code)
	}
	return ""
}

// compare reports whether a statement succeeded everywhere, with one result.
func (c *comparison) compare(at string, g *generator, sql string, ordered bool) bool {
	want, wantErr := c.reference.run(g, sql, ordered)
	// PostgreSQL has only some full joins, and can fail on max() WITH TIES. Whether an overflow is
	// reached depends on the plan.
	excused := []sqlerr.Code{sqlerr.FeatureNotSupported, sqlerr.QueryCanceled, sqlerr.NumericValueOutOfRange}
	if slices.Contains(excused, codeOf(wantErr)) ||
		codeOf(wantErr) == sqlerr.CardinalityViolation && strings.Contains(sql, "WITH TIES") {
		c.passedOver["PostgreSQL "+string(codeOf(wantErr))]++
		return false
	}
	for _, s := range c.subjects {
		got, err := s.run(g, sql, ordered)
		var difference string
		switch code := codeOf(err); {
		case code != "" && code == codeOf(wantErr):
			c.passedOver["both "+string(code)]++
			return false
		case code == sqlerr.NumericValueOutOfRange && wantErr == nil:
			c.passedOver["fbsql "+string(code)]++
			return false
		case err != nil || wantErr != nil:
			difference = fmt.Sprintf("got error %v\nwant error %v", err, wantErr)
		case !slices.Equal(got, want):
			difference = firstDifference(got, want)
		default:
			continue
		}
		c.differences = append(c.differences,
			fmt.Sprintf("%s, on %s\n%s\nwith %q\n%s", at, s.name, s.spell(sql), g.params, difference))
		return false
	}
	c.agreed++
	if len(want) > 1 {
		c.withRows++
	}
	return true
}

func firstDifference(got, want []string) string {
	i := 1
	for i < len(got) && i < len(want) && got[i] == want[i] {
		i++
	}
	return fmt.Sprintf("got  %s, from row %d %q\nwant %s, from row %[2]d %[5]q", got[0], i, got[i:min(i+2, len(got))],
		want[0], want[i:min(i+2, len(want))])
}
