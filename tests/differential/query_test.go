package differential

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// relation is a table, a view or a common table.
type relation struct {
	name    string
	columns scope
	// keyed says that its first column tells its rows apart.
	keyed bool
}

// source is a FROM clause.
type source struct {
	sql     string
	columns scope
	// identity has columns in which only rows that are wholly equal agree.
	identity scope
}

func (r relation) as(alias string) source {
	s := source{sql: r.name + " " + alias}
	for _, c := range r.columns {
		s.columns = append(s.columns, column{sql: alias + "." + c.sql, kind: c.kind})
	}
	s.identity = s.columns
	if r.keyed {
		s.identity = s.columns[:1]
	}
	return s
}

func numberedColumns(kinds []kind) (columns scope) {
	for i, k := range kinds {
		columns = append(columns, column{sql: fmt.Sprint("c", i), kind: k})
	}
	return columns
}

func derived(sql, alias string, kinds []kind) source {
	columns := numberedColumns(kinds)
	s := relation{name: sql, columns: columns}.as(alias)
	s.sql += "(" + columns.list() + ")"
	return s
}

// item returns one item of FROM. Only a lateral one reads left.
func (g *generator) item(outer, left scope) source {
	alias, kinds, visible := g.name("t"), g.kinds(4), slices.Concat(outer, left)
	switch {
	case g.affords(4, 2):
		return derived("("+g.query(kinds, outer)+")", alias, kinds)
	case left != nil && g.affords(6, 2):
		return derived("LATERAL ("+g.query(kinds, visible)+")", alias, kinds)
	case g.affords(16, 1):
		return derived("("+g.values(kinds, outer)+")", alias, kinds)
	case g.affords(12, 1):
		return g.flattened(alias)
	case g.affords(10, 1):
		return g.joinUsing(alias)
	case left != nil && g.oneIn(4):
		return pick(g,
			derived(g.fill("unnest({@S})", 0, visible), alias, []kind{text}),
			derived(g.fill("unnest({@I})", 0, visible), alias, []kind{integer}),
			derived(g.fill("unnest({@S}) WITH ORDINALITY", 0, visible), alias, []kind{text, integer}),
			derived(g.fill("generate_series(1, {@i} % 4)", 0, visible), alias, []kind{integer}))
	}
	return pick(g, g.tables...).as(alias)
}

// flattened lists the members of a set, beside other columns.
func (g *generator) flattened(alias string) source {
	table, set, member := pick(g, tables...).as("flat"), "tags", text
	if g.oneIn(2) {
		set, member = "ids", integer
	}
	sql := fmt.Sprintf("(SELECT «%[1]s¦unnest(%[1]s)», n, b FROM %[2]s« WITH (FLATTEN(%[1]s))¦»%[3]s)", set, table.sql,
		g.where(table.columns, nil))
	return derived(sql, alias, []kind{member, integer, boolean})
}

// joinUsing joins two queries by the names of their columns.
func (g *generator) joinUsing(alias string) source {
	shared, own := g.kinds(2), pick(g, allKinds...)
	left := derived("("+g.query(append(slices.Clone(shared), own), nil)+")", g.name("t"),
		append(slices.Clone(shared), own))
	right := derived("("+g.query(shared, nil)+")", g.name("t"), shared)
	join := pick(g, "JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN")
	sql := fmt.Sprintf(pick(g, "(%s %s %s USING (%s))", "(%s NATURAL %s %s%.0s)"), left.sql, join, right.sql,
		numberedColumns(shared).list())
	return derived(sql, alias, append(shared, own))
}

func (g *generator) from(outer scope) source {
	all := g.item(outer, nil)
	for joins := 0; joins < 3 && g.affords(3, 1); joins++ {
		join := pick(g, "JOIN", "JOIN", "LEFT JOIN", "LEFT JOIN", "RIGHT JOIN", "FULL JOIN")
		var right source
		switch {
		case g.affords(10, 2):
			right = g.from(outer)
			if strings.HasSuffix(right.sql, joinEnd) {
				right.sql = "(" + right.sql + ")"
			}
		case join == "JOIN" || join == "LEFT JOIN":
			right = g.item(outer, all.columns)
		default:
			right = g.item(outer, nil)
		}
		on := g.link(all.columns, right.columns, join == "FULL JOIN")
		all.columns, all.identity = slices.Concat(all.columns, right.columns),
			slices.Concat(all.identity, right.identity)
		if g.oneIn(3) {
			on += " AND " + g.expr(boolean, slices.Concat(all.columns, outer))
		}
		all.sql += fmt.Sprintf(" %s %s ON (%s%s", join, right.sql, on, joinEnd)
	}
	return all
}

// joinEnd ends a join and nothing else, since only a join may stand in parentheses.
const joinEnd = " )"

// link returns a condition between two sets of columns.
func (g *generator) link(left, right scope, onlyEquality bool) string {
	if g.oneIn(2) {
		left, right = right, left
	}
	c := pick(g, left...)
	if g.oneIn(8) && left[0].kind == right[0].kind {
		return left[0].sql + " = " + right[0].sql
	}
	other := g.leaf(c.kind, right)
	switch {
	case onlyEquality:
	case c.kind == ids && !g.oneIn(4):
		return fmt.Sprintf(pick(g, "setcontains(%s, %s)", "%[2]s = ANY (%[1]s)", "%s @> ARRAY[(%s)::int8]"), c.sql,
			g.leaf(integer, right))
	case c.kind == tags && !g.oneIn(4):
		return fmt.Sprintf("setcontains(%s, %s)", c.sql, g.leaf(text, right))
	case g.oneIn(8):
		return c.sql + pick(g, " < ", " <> ", " IS NOT DISTINCT FROM ") + other
	case c.kind == integer && g.oneIn(6):
		return c.sql + pick(g, " + 1 = "+other, " = "+g.leaf(numeric, right), " = "+g.leaf(float, right))
	case g.oneIn(12):
		return fmt.Sprintf(pick(g, "(%s = %s OR %[1]s IS NULL AND %[2]s IS NULL%.0[3]s)",
			"(%s = %s AND %s OR %[1]s = %[2]s AND %[1]s > %[1]s)"), c.sql, other, g.expr(boolean, left))
	case g.oneIn(4):
		return c.sql + " = " + other + " AND " + g.link(left, right, false)
	}
	return c.sql + " = " + other
}

func (g *generator) where(own, outer scope) string {
	var terms []string
	if len(outer) > 0 && !g.oneIn(3) {
		terms = append(terms, g.link(own, outer, false))
	}
	for len(terms) < 3 && g.oneIn(2+len(terms)) {
		terms = append(terms, g.expr(boolean, pick(g, own, own, slices.Concat(own, outer))))
	}
	if terms == nil {
		return ""
	}
	return " WHERE " + strings.Join(terms, " AND ")
}

func (g *generator) exprs(kinds []kind, s scope) string {
	return commas(kinds, func(k kind) string { return g.expr(k, s) })
}

func (g *generator) values(kinds []kind, s scope) string {
	return "VALUES " + commas(make([]int, 1+g.IntN(3)), func(int) string { return "(" + g.exprs(kinds, s) + ")" })
}

func (g *generator) direction() string {
	return pick(g, "", "", " DESC", " NULLS FIRST", " DESC NULLS LAST")
}

// orderBy orders by all the columns, so that rows tie only if they are equal.
func (g *generator) orderBy(columns int) string {
	return " ORDER BY " + commas(g.Perm(columns), func(i int) string { return fmt.Sprint(i+1, g.direction()) })
}

func (g *generator) limit() string {
	return pick(g, " LIMIT 1", " LIMIT 7", " LIMIT 4 OFFSET 2", " OFFSET 3", " FETCH FIRST 3 ROWS WITH TIES")
}

func (g *generator) query(kinds []kind, outer scope) string {
	if g.affords(10, 2) {
		return g.with(kinds, outer)
	}
	sql := g.unordered(kinds, outer)
	if g.oneIn(6) {
		sql += g.orderBy(len(kinds)) + g.limit()
	}
	return sql
}

func (g *generator) with(kinds []kind, outer scope) string {
	name, own := g.name("w"), g.kinds(3)
	var with, body string
	if g.oneIn(4) {
		own = []kind{integer, pick(g, allKinds...)}
		last, cast := relation{name: name, columns: numberedColumns(own)}.as(g.name("t")), "::"+sqlTypes[own[1]].name
		seed := derived("("+g.query(own[1:], outer)+")", g.name("t"), own[1:])
		with = "WITH RECURSIVE"
		body = fmt.Sprintf("SELECT 0, %s%s FROM %s %s SELECT %s + 1, (%s)%s FROM %s WHERE %[5]s < 2",
			seed.columns[0].sql, cast, seed.sql, pick(g, "UNION", "UNION ALL"), last.columns[0].sql,
			g.expr(own[1], last.columns), cast, last.sql)
	} else {
		with, body = "WITH", g.query(own, outer)
	}
	common, before := relation{name: name, columns: numberedColumns(own)}, g.tables
	g.tables = append(slices.Repeat([]relation{common}, len(before)), before...)
	defer func() { g.tables = before }()
	return fmt.Sprintf("%s %s(%s) AS (%s) %s", with, name, common.columns.list(), body, g.unordered(kinds, outer))
}

func (g *generator) setOperator() string {
	return pick(g, " UNION ", " INTERSECT ", " EXCEPT ") + pick(g, "", "ALL ")
}

// keyQuery lists keys, in the forms that become one bitmap.
func (g *generator) keyQuery(outer scope) string {
	if g.affords(3, 1) {
		return "(" + g.keyQuery(outer) + ")" + g.setOperator() + "(" + g.keyQuery(outer) + ")"
	}
	from := pick(g, tables[0], tables[0], tables[1]).as(g.name("t"))
	if g.oneIn(5) {
		return "SELECT " + pick(g, "", "DISTINCT ") + from.columns[0].sql + " FROM " + g.withMembers(from)
	}
	return "SELECT " + from.columns[0].sql + " FROM " + from.sql + g.where(from.columns, pick(g, nil, nil, outer))
}

// withMembers repeats a table's rows for those of their members that pass a test.
func (g *generator) withMembers(table source) string {
	members := derived(g.fill("unnest({@S})", 0, table.columns), g.name("t"), []kind{text})
	return table.sql + ", " + members.sql + " WHERE " +
		g.fill(pick(g, "{@s} {not} LIKE '%b%'", "{@s} {<} {#s}", "{b}"), 0, members.columns)
}

// unordered returns a query to which ORDER BY may be added.
func (g *generator) unordered(kinds []kind, outer scope) string {
	if g.affords(8, 2) {
		return "(" + g.query(kinds, outer) + ")" + g.setOperator() + "(" + g.query(kinds, outer) + ")"
	}
	if slices.Equal(kinds, []kind{integer}) && g.oneIn(6) {
		return g.keyQuery(outer)
	}
	if g.affords(12, 1) {
		return g.starJoin(kinds)
	}
	if g.affords(20, 1) {
		table := pick(g, tables...).as(g.name("t"))
		return g.grouped(kinds, table.columns, " FROM "+g.withMembers(table))
	}
	from := g.from(outer)
	where := g.where(from.columns, outer)
	if g.affords(8, 1) {
		other := g.item(outer, from.columns)
		where = cmp.Or(where, " WHERE true") + " AND " + g.link(from.columns, other.columns, false)
		from = source{
			from.sql + ", " + other.sql, slices.Concat(from.columns, other.columns),
			slices.Concat(from.identity, other.identity),
		}
	}
	rest, visible := " FROM "+from.sql+where, slices.Concat(from.columns, from.columns, outer)
	switch {
	case g.affords(3, 1):
		return g.grouped(kinds, from.columns, rest)
	case g.affords(4, 1):
		return "SELECT " + g.windows(kinds, from) + rest
	case g.affords(10, 1):
		alias, key := g.name("t"), g.expr(pick(g, allKinds...), from.columns)
		return fmt.Sprintf("SELECT * FROM (SELECT DISTINCT ON (%s) %s%s ORDER BY %[1]s%[4]s, %s) %s", key,
			g.exprs(kinds, visible), rest, g.direction(), from.identity.list(), alias)
	case kinds[0] == text && g.affords(8, 1):
		return "SELECT " + strings.TrimSuffix(g.fill("unnest({S}), ", 0, visible)+g.exprs(kinds[1:], visible),
			", ") + rest
	}
	return "SELECT " + pick(g, "", "", "", "DISTINCT ") + g.exprs(kinds, visible) + rest
}

// starJoin aggregates a large table's columns by a small one's.
func (g *generator) starJoin(kinds []kind) string {
	facts, dimension := tables[0].as(g.name("t")), pick(g, tables...).as(g.name("t"))
	results, groupBy := scope{}, ""
	for _, k := range kinds {
		results = append(results, column{g.aggregate(k, facts.columns, true), k, true})
	}
	if g.oneIn(2) {
		key := pick(g, dimension.columns...)
		results, groupBy = append(results, key), " GROUP BY "+key.sql
	}
	return fmt.Sprintf("SELECT %s FROM %s %s %s ON %s%s%s", commas(kinds, func(k kind) string {
		return g.leaf(k, results)
	}),
		facts.sql, pick(g, "JOIN", "JOIN", "RIGHT JOIN"), dimension.sql,
		g.link(facts.columns, dimension.columns, false), g.where(dimension.columns, nil), groupBy)
}

func (g *generator) grouped(kinds []kind, input scope, rest string) string {
	var keys scope
	// Before version 18, PostgreSQL loses track of a key of grouping sets that has a subquery.
	sets, template := g.oneIn(3), "coalesce(%s, {T})"
	if sets {
		template = "coalesce(%s, {@T})"
	}
	for range g.IntN(4) {
		key := pick(g, input...)
		if g.oneIn(3) {
			key = column{g.fill(fmt.Sprintf(template, key.sql), key.kind, input), key.kind, true}
		}
		if g.oneIn(8) && slices.ContainsFunc(input, func(c column) bool { return c.kind == tags }) {
			key = column{
				g.fill(pick(g, "setcontains({@S}, 'a')", "({@S} && ARRAY['b'] OR NOT {@S} @> ARRAY['a'])"), 0, input),
				boolean, true,
			}
		}
		keys = append(keys, key)
	}
	results := slices.Clone(keys)
	for _, k := range append(g.kinds(1), kinds...) {
		results = append(results, column{g.aggregate(k, input, false), k, true})
	}
	if len(keys) > 0 && sets {
		rest += " GROUP BY " + fmt.Sprintf(pick(g, "ROLLUP (%s)", "CUBE (%s)", "GROUPING SETS ((%[1]s), (), %[1]s)",
			keys[0].sql+", ROLLUP (%s)"), keys.list())
		results = append(results, column{"grouping(" + keys.list() + ")", integer, true})
	} else if len(keys) > 0 {
		rest += " GROUP BY " + keys.list()
	}
	if g.oneIn(4) {
		rest += " HAVING " + g.expr(boolean, results)
	}
	return "SELECT " + g.exprs(kinds, results) + rest
}

// windows returns a select list with window functions. Only one sees the order of equal rows.
func (g *generator) windows(kinds []kind, from source) string {
	byRow := g.oneIn(2)
	return commas(kinds, func(k kind) string {
		if g.oneIn(3) {
			return g.leaf(k, from.columns)
		}
		defer func() { byRow = false }()
		return g.window(k, from, byRow)
	})
}

func (g *generator) window(k kind, from source, byRow bool) string {
	s, key := from.columns, pick(g, from.columns...)
	call, over := g.aggregate(k, s, true), pick(g, "", "PARTITION BY "+g.expr(pick(g, allKinds...), s))
	order, unit, offsets := " ORDER BY "+key.sql+g.direction(), "GROUPS", []string{"0", "1", "3"}
	switch {
	case byRow:
		order, unit = order+", "+from.identity.list(), "ROWS"
		calls := []string{"lag({T})", "lead({T}, 2, {T})", "first_value({T})", "last_value({T})", "nth_value({T}, 2)"}
		if k == integer {
			calls = append(calls, "row_number()", "ntile(4)")
		}
		call = pick(g, call, g.fill(pick(g, calls...), k, s))
	case k == integer && g.oneIn(2):
		call = pick(g, "rank()", "dense_rank()")
	case k == float && g.oneIn(2):
		return "floor(64 * " + pick(g, "percent_rank()", "cume_dist()") + " OVER (" + over + order + "))"
	case g.oneIn(4):
		return call + " OVER (" + over + ")"
	case key.kind == moment || key.kind == date:
		unit, offsets = "RANGE", []string{"interval '6 hours'", "interval '1 month'"}
	case key.kind == integer || key.kind == numeric || key.kind == float:
		unit = "RANGE"
	}
	if g.oneIn(3) {
		return call + " OVER (" + over + order + ")"
	}
	bounds := func() []string {
		return []string{
			"UNBOUNDED PRECEDING", pick(g, offsets...) + " PRECEDING", "CURRENT ROW",
			pick(g, offsets...) + " FOLLOWING", "UNBOUNDED FOLLOWING",
		}
	}
	start := g.IntN(4)
	return fmt.Sprintf("%s OVER (%s%s %s BETWEEN %s AND %s%s)", call, over, order, unit, bounds()[start],
		pick(g, bounds()[max(start, 1):]...),
		pick(g, "", "", "", " EXCLUDE CURRENT ROW", " EXCLUDE GROUP", " EXCLUDE TIES"))
}
