package model

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Each query returns its text, and the lines that it must give for the matching rows.

func (g generator) fetch(rows []record) (sql string, want []string) {
	columns := []string{"_id", pick(g, allColumns...), pick(g, allColumns...)}
	for _, r := range rows {
		want = append(want, r.text(columns[0])+" "+r.text(columns[1])+" "+r.text(columns[2]))
	}
	return fmt.Sprintf("SELECT _id, %s::text, %s::text FROM t $where ORDER BY _id", columns[1], columns[2]), want
}

func (g generator) count(rows []record) (sql string, want []string) {
	return "SELECT count(*) FROM t $where", []string{strconv.Itoa(len(rows))}
}

func (g generator) tally(rows []record) (sql string, want []string) {
	column, counts := pick(g, setColumns...), map[string]int{}
	for _, r := range rows {
		for member := range r.sets[column] {
			counts[member]++
		}
	}
	ranked := slices.SortedFunc(maps.Keys(counts), func(a, b string) int {
		return cmp.Or(counts[b]-counts[a], compareLiterals(a, b))
	})
	for _, member := range ranked[:min(len(ranked), 7)] {
		want = append(want, fmt.Sprint(strings.Trim(member, "'"), " ", counts[member]))
	}
	from := pick(g, "SELECT m, count(*) FROM t, unnest($c) AS m", "SELECT $c, count(*) FROM t WITH (FLATTEN($c))")
	return strings.ReplaceAll(from, "$c", column) + " $where GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 7", want
}

// nullsLast orders the literals of a scalar column, in which NULL is empty.
func nullsLast(a, b string) int {
	if a == "" || b == "" {
		return len(b) - len(a)
	}
	return compareLiterals(a, b)
}

func (g generator) group(rows []record) (sql string, want []string) {
	column, groups := pick(g, scalarColumns...), map[string][]record{}
	for _, r := range rows {
		groups[r.scalars[column]] = append(groups[r.scalars[column]], r)
	}
	for _, key := range slices.SortedFunc(maps.Keys(groups), nullsLast) {
		sum, total, distinct := "NULL", 0.0, map[string]bool{}
		for _, r := range groups[key] {
			if cost, err := strconv.ParseFloat(r.scalars["cost"], 64); err == nil {
				total += cost // exact, as costs are quarters
				sum = fmt.Sprintf("%.2f", total)
			}
			distinct[r.scalars["n"]] = true
		}
		delete(distinct, "")
		want = append(want, fmt.Sprint(groups[key][0].text(column), " ", len(groups[key]), " ", sum, " ",
			len(distinct)))
	}
	const template = "SELECT $c::text AS k, count(*), sum(cost), count(DISTINCT n) FROM t " +
		"$where GROUP BY $c ORDER BY $c"
	return strings.ReplaceAll(template, "$c", column), want
}

func (g generator) top(rows []record) (sql string, want []string) {
	column, sign := pick(g, scalarColumns...), pick(g, 1, -1)
	slices.SortStableFunc(rows, func(a, b record) int { return sign * nullsLast(a.scalars[column], b.scalars[column]) })
	for _, r := range rows[:min(len(rows), 5)] {
		want = append(want, r.text("_id"))
	}
	return fmt.Sprintf("SELECT _id FROM t $where ORDER BY %s %s, _id LIMIT 5", column,
		map[int]string{1: "ASC", -1: "DESC"}[sign]), want
}
