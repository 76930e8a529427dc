package differential

import (
	"fmt"
	"math/rand/v2"
	"strings"
)

// arrayRoundLength is how many statements run on the table of arrays.
const arrayRoundLength = 150

// arrayColumn is a column that has an element index.
type arrayColumn struct {
	name, element string
	// comparable has the types of the scalars that PostgreSQL compares with its elements.
	comparable []string
	domain     []string
}

var (
	numberTypes  = []string{"int2", "int4", "int8", "numeric", "float8"}
	textTypes    = []string{"text", "varchar", "char(3)"}
	arrayColumns = []arrayColumn{
		{"smalls", "int2", numberTypes, strings.Fields("-32768 -1 0 1 2 256")},
		{"ints", "int4", numberTypes, strings.Fields("-70000 -1 0 1 2 2147483647")},
		{"bigs", "int8", numberTypes, strings.Fields("-9223372036854775808 -1 0 1 4294967295 9223372036854775807")},
		{"texts", "text", textTypes, []string{"", "a", "a ", "ab", "NULL", "é"}},
		{"chars", "varchar", textTypes, []string{"", "a", "a ", "ab", "B", "c,d"}},
	}
)

// arrayValue returns the text of an array in any order, with repeats and NULLs.
func (g *generator) arrayValue(c arrayColumn) string {
	return "{" + commas(make([]int, g.IntN(pick(g, 2, 4, 6))), func(int) string {
		if g.oneIn(7) {
			return "NULL"
		}
		return `"` + pick(g, c.domain...) + `"`
	}) + "}"
}

// typed returns a value as a literal or a parameter, or now and then NULL in its place.
func (g *generator) typed(value, sqlType string) string {
	switch {
	case g.oneIn(15):
		return "NULL::" + sqlType
	case g.usesParams && g.oneIn(2):
		g.params, g.paramTypes = append(g.params, []byte(value)), append(g.paramTypes, 0)
		return fmt.Sprintf("$%d::%s", len(g.params), sqlType)
	}
	return "'" + value + "'::" + sqlType
}

func (g *generator) arrayTest(depth int) string {
	if depth > 0 {
		a := g.arrayTest(g.IntN(depth))
		if g.oneIn(2) {
			return "(" + fmt.Sprintf(pick(g, "NOT %s", "NOT %s", "%s IS NULL", "%s IS NOT FALSE"), a) + ")"
		}
		return "(" + a + pick(g, " AND ", " OR ") + g.arrayTest(g.IntN(depth)) + ")"
	}
	c := pick(g, arrayColumns...)
	operator := pick(g, " @> ", " && ", " <@ ", " @> ", " && ", " = ")
	switch g.IntN(7) {
	case 0:
		return fmt.Sprintf("(id %s %d)", pick(g, "=", "<", ">"), g.IntN(600))
	case 1, 2:
		return "(" + c.name + operator + g.typed(g.arrayValue(c), c.element+"[]") + ")"
	case 3:
		return "(" + g.typed(g.arrayValue(c), c.element+"[]") + operator + c.name + ")"
	}
	value, sqlType := pick(g, c.domain...), c.element
	if g.oneIn(3) {
		value, sqlType = pick(g, c.domain[1:4]...), pick(g, c.comparable...)
	}
	return "(" + g.typed(value, sqlType) + g.fill(" {<} ", boolean, nil) + pick(g, "ANY", "ALL") + " (" + c.name + "))"
}

func (g *generator) insertArrays(firstID, rows int) string {
	id := firstID - 1
	return "INSERT INTO lists VALUES " + commas(make([]int, rows), func(int) string {
		id++
		return fmt.Sprintf("(%d, %s)", id, commas(arrayColumns, func(c arrayColumn) string {
			return g.typed(g.arrayValue(c), c.element+"[]")
		}))
	})
}

// arrayRound compares the conditions that element indexes answer, between writes.
func (c *comparison) arrayRound(seed int) {
	const firstRows, addedRows = 600, 12
	random := rand.New(rand.NewPCG(uint64(seed), 1))
	columns := commas(arrayColumns, func(c arrayColumn) string { return c.name + " " + c.element + "[]" })
	setUp := "DROP TABLE IF EXISTS lists; CREATE TABLE lists (id int4, " + columns + ");" +
		(&generator{Rand: random}).insertArrays(0, firstRows)
	for _, s := range append(c.subjects, c.reference) {
		s.must(setUp)
	}
	for i := range arrayRoundLength {
		g := &generator{Rand: random, usesParams: random.IntN(3) == 0}
		var sql string
		switch column := pick(g, arrayColumns...); g.IntN(20) {
		case 0:
			sql = g.insertArrays(firstRows+i*addedRows, addedRows)
		case 1:
			sql = fmt.Sprintf("DELETE FROM lists WHERE id %% 9 = %d AND %s", i%9, g.arrayTest(1))
		case 2, 3:
			sql = fmt.Sprintf("UPDATE lists SET %s = nullif(%[1]s[2:3] || %s, '{}') WHERE %s", column.name,
				g.typed(g.arrayValue(column), column.element+"[]"), g.arrayTest(1))
		case 4:
			c.subjects[1].must(pick(g, "CHECKPOINT", "VACUUM"))
			sql = "TABLE lists"
		default:
			sql = "SELECT " + pick(g, "id", "count(*)") + " FROM lists WHERE " + g.arrayTest(g.IntN(4))
		}
		c.compare(fmt.Sprintf("seed %d, array statement %d", seed, i+1), g, sql, false)
	}
}
