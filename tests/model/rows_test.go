package model

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"
)

// record is a row of the model. A column that is in neither map is NULL. Every value is kept as its
// SQL literal, and only stamped members have stamps.
type record struct {
	scalars map[string]string
	sets    map[string]members
}

type members map[string][]int64

func (m members) sorted() []string { return slices.SortedFunc(maps.Keys(m), compareLiterals) }

func compareLiterals(a, b string) int {
	x, errA := strconv.ParseFloat(a, 64)
	y, errB := strconv.ParseFloat(b, 64)
	switch {
	case errA != nil || errB != nil:
		return strings.Compare(strings.Trim(a, "'"), strings.Trim(b, "'"))
	case x < y:
		return -1
	case x > y:
		return 1
	}
	return 0
}

var (
	scalarColumns = []string{"n", "cost", "word", "flag", "seen"}
	setColumns    = []string{"tags", "nums", stampedColumn}
	allColumns    = slices.Concat(scalarColumns, setColumns, []string{arrayColumn})
)

const (
	stampedColumn = "events"
	// arrayColumn is written and read whole, as a scalar is.
	arrayColumn = "path"
)

// generator draws values from domains small enough for predicates to hit.
type generator struct {
	*rand.Rand
	stringKeys bool
}

func pick[T any](g generator, from ...T) T { return from[g.IntN(len(from))] }

func (g generator) table() string {
	key := "id"
	if g.stringKeys {
		key = "string"
	}
	return fmt.Sprintf(`CREATE TABLE t (_id %s, n int, cost decimal(2), word string, flag bool, seen timestamp,
		path int[], tags stringset, nums idset, events stringsetq timequantum '%s')`, key,
		pick(g, "Y", "YM", "YMD", "YMDH", "MD", "D", "DH", "H"))
}

func (g generator) key() string {
	k := g.IntN(400)
	if g.stringKeys {
		return fmt.Sprintf("'k%d'", k)
	}
	return strconv.Itoa(k * (1 + k%2<<40))
}

// stamp lies at or near the edge of a period.
func (g generator) stamp() int64 {
	edge := time.Date(2023+g.IntN(2), pick[time.Month](g, 1, 2, 3, 12), pick(g, 1, 2, 29), pick(g, 0, 0, 1, 23), 0, 0,
		0, time.UTC)
	return edge.Unix() + pick[int64](g, -1, 0, 0, 1, 1800)
}

// value returns a column's value, or a member of it.
func (g generator) value(column string) string {
	skewed := g.IntN(1 + g.IntN(30))
	switch column {
	case "_id":
		return g.key()
	case "n":
		return strconv.Itoa(pick(g, 1, 1, -1, 70000) * skewed)
	case "cost":
		return fmt.Sprintf("%.2f", float64(skewed-5)/4)
	case "flag":
		return strconv.FormatBool(skewed%2 == 0)
	case "seen":
		return time.Unix(g.stamp(), 0).UTC().Format("'2006-01-02 15:04:05+00'")
	case arrayColumn:
		elements := make([]string, g.IntN(4))
		for i := range elements {
			elements[i] = g.element()
		}
		return "'{" + strings.Join(elements, ",") + "}'"
	case "nums":
		return strconv.Itoa(skewed * (1 + skewed%2<<33))
	}
	return "'" + strings.Repeat("w", min(skewed, 1)) + strings.Repeat(strconv.Itoa(skewed), min(skewed, 1)) + "'"
}

func (g generator) element() string { return pick(g, "-1", "0", "1", "2", "70000", "NULL") }

func (g generator) values(column string, most int) (list []string) {
	for range g.IntN(most + 1) {
		list = append(list, g.value(column))
	}
	return list
}

func setLiteral(list []string) string { return "[" + strings.Join(list, ", ") + "]" }

// change is a value for a column, and what upserting it does.
func (g generator) change(column string) (sql string, upsert func(record)) {
	if g.IntN(6) == 0 {
		return "NULL", func(record) {}
	}
	if !slices.Contains(setColumns, column) {
		value := g.value(column)
		return value, func(r record) { r.scalars[column] = value }
	}
	list, stamp := g.values(column, 4), g.stamp()
	sql = setLiteral(list)
	if column == stampedColumn {
		sql = fmt.Sprintf("{%d, %s}", stamp, sql)
	}
	return sql, func(r record) {
		if r.sets[column] == nil {
			r.sets[column] = members{}
		}
		for _, member := range list {
			r.sets[column][member] = append(r.sets[column][member], stamp)
		}
	}
}

// text is what casting the column to text gives.
func (r record) text(column string) string {
	if value, ok := r.scalars[column]; ok {
		return strings.Trim(value, "'")
	}
	set, ok := r.sets[column]
	if !ok {
		return "NULL"
	}
	return "{" + strings.NewReplacer("''", `""`, "'", "").Replace(strings.Join(set.sorted(), ",")) + "}"
}
