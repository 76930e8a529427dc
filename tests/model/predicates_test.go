package model

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
)

// truth is ordered so that AND is the least, OR the greatest, and NOT the negative.
type truth int

const (
	no truth = iota - 1
	unknown
	yes
)

func truthOf(b bool) truth {
	if b {
		return yes
	}
	return no
}

type window struct{ from, to int64 }

func (w window) holds(stamps []int64) bool {
	return slices.ContainsFunc(stamps, func(s int64) bool { return w.from <= s && s <= w.to })
}

type predicate struct {
	sql string
	// test is given the row as stored, and as the windows narrow it.
	test func(stored, narrowed record) truth
	// windows are those of its top-level RANGEQ terms.
	windows []window
}

// narrow keeps the members that have a stamp in each window.
func (p predicate) narrow(r record) record {
	if len(p.windows) == 0 || r.sets[stampedColumn] == nil {
		return r
	}
	kept := maps.Clone(r.sets[stampedColumn])
	for _, w := range p.windows {
		maps.DeleteFunc(kept, func(_ string, stamps []int64) bool { return !w.holds(stamps) })
	}
	r.sets = maps.Clone(r.sets)
	r.sets[stampedColumn] = kept
	return r
}

func (g generator) predicate(depth int) predicate {
	if depth == 0 {
		return pick(g, g.onScalar, g.onScalar, g.onSet, g.onSet, g.onArray, g.onStamps)()
	}
	a, b := g.predicate(g.IntN(depth)), g.predicate(g.IntN(depth))
	switch g.IntN(3) {
	case 0:
		return predicate{sql: "NOT (" + a.sql + ")", test: func(s, n record) truth { return -a.test(s, n) }}
	case 1:
		return predicate{
			sql: "(" + a.sql + " OR " + b.sql + ")", test: func(s, n record) truth {
				return max(a.test(s, n), b.test(s, n))
			},
		}
	}
	return predicate{
		"(" + a.sql + " AND " + b.sql + ")",
		func(s, n record) truth { return min(a.test(s, n), b.test(s, n)) },
		slices.Concat(a.windows, b.windows),
	}
}

func (g generator) onScalar() predicate {
	column := pick(g, append(scalarColumns, "_id")...)
	x, y := g.value(column), g.value(column)
	strict := func(sql string, test func(value string) truth) predicate {
		return predicate{sql: column + " " + sql, test: func(r, _ record) truth {
			if value, ok := r.scalars[column]; ok {
				return test(value)
			}
			return unknown
		}}
	}
	switch g.IntN(8) {
	case 0:
		return predicate{
			sql: column + " IS NULL", test: func(r, _ record) truth { return truthOf(r.scalars[column] == "") },
		}
	case 1:
		return strict("BETWEEN "+x+" AND "+y, func(v string) truth {
			return truthOf(compareLiterals(x, v) <= 0 && compareLiterals(v, y) <= 0)
		})
	case 2:
		return strict("IN ("+x+", "+y+")", func(v string) truth { return truthOf(v == x || v == y) })
	case 3:
		return strict("NOT IN ("+x+", NULL)", func(v string) truth { return min(truthOf(v != x), unknown) })
	case 4:
		// The cast leaves no bitmap form.
		return strict("::text LIKE '%1%'", func(v string) truth { return truthOf(strings.Contains(v, "1")) })
	}
	accepted := map[string][]int{"=": {0}, "<>": {-1, 1}, "<": {-1}, "<=": {-1, 0}, ">": {1}, ">=": {0, 1}}
	operator := pick(g, "=", "<>", "<", "<=", ">", ">=")
	return strict(operator+" "+x, func(v string) truth {
		return truthOf(slices.Contains(accepted[operator], compareLiterals(v, x)))
	})
}

func (g generator) onSet() predicate {
	column := pick(g, setColumns...)
	one, list := g.value(column), g.values(column, 3)
	strict := func(sql string, test func(set members) bool) predicate {
		sql = strings.NewReplacer("$c", column, "$one", one, "$list", setLiteral(list)).Replace(sql)
		return predicate{sql: sql, test: func(_, r record) truth {
			if set, ok := r.sets[column]; ok {
				return truthOf(test(set))
			}
			return unknown
		}}
	}
	found := func(set members) (n int) {
		for _, member := range list {
			n += min(len(set[member]), 1)
		}
		return n
	}
	switch g.IntN(9) {
	case 0:
		return predicate{
			sql: column + " IS NULL", test: func(r, _ record) truth { return truthOf(r.sets[column] == nil) },
		}
	case 1:
		return strict(pick(g, "$c = []", "cardinality($c) = 0"), func(set members) bool { return len(set) == 0 })
	case 2, 3, 4:
		return strict(pick(g, "SETCONTAINS($c, $one)", "$one = ANY($c)"), func(set members) bool {
			return set[one] != nil
		})
	case 5, 6:
		return strict(pick(g, "SETCONTAINSANY($c, $list)", "$c && $list"), func(set members) bool {
			return found(set) > 0
		})
	}
	return strict(pick(g, "SETCONTAINSALL($c, $list)", "$c @> $list"), func(set members) bool {
		return found(set) == len(list)
	})
}

func (g generator) onArray() predicate {
	x, y := g.element(), g.element()
	strict := func(sql string, test func(elements []string) truth) predicate {
		sql = strings.NewReplacer("$c", arrayColumn, "$x", x, "$y", y).Replace(sql)
		return predicate{sql: sql, test: func(r, _ record) truth {
			if array, ok := r.scalars[arrayColumn]; ok {
				return test(strings.FieldsFunc(array, func(c rune) bool { return strings.ContainsRune("'{,}", c) }))
			}
			return unknown
		}}
	}
	has := func(elements []string, e string) truth { return truthOf(e != "NULL" && slices.Contains(elements, e)) }
	switch g.IntN(3) {
	case 0:
		return strict("$c @> '{$x,$y}'", func(all []string) truth { return min(has(all, x), has(all, y)) })
	case 1:
		return strict("$c && '{$x,$y}'", func(all []string) truth { return max(has(all, x), has(all, y)) })
	}
	return strict("$x = ANY ($c)", func(elements []string) truth {
		if slices.Contains(elements, "NULL") || x == "NULL" && len(elements) > 0 {
			return max(has(elements, x), unknown)
		}
		return has(elements, x)
	})
}

func (g generator) onStamps() predicate {
	bound := func(open int64) (int64, string) {
		if g.IntN(6) == 0 {
			return open, "NULL"
		}
		stamp := g.stamp()
		return stamp, fmt.Sprint(stamp)
	}
	from, fromSQL := bound(math.MinInt64)
	to, toSQL := bound(math.MaxInt64)
	w := window{from, to}
	return predicate{fmt.Sprintf("RANGEQ(%s, %s, %s)", stampedColumn, fromSQL, toSQL), func(r, _ record) truth {
		set, ok := r.sets[stampedColumn]
		if !ok {
			return unknown
		}
		return truthOf(slices.ContainsFunc(slices.Collect(maps.Values(set)), w.holds))
	}, []window{w}}
}
