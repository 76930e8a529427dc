package differential

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
)

// kind is a family of types, by the letter that stands for it in templates.
type kind byte

const (
	integer kind = 'i'
	numeric kind = 'n'
	float   kind = 'f'
	text    kind = 's'
	boolean kind = 'b'
	moment  kind = 't'
	date    kind = 'd'
	ids     kind = 'I'
	tags    kind = 'S'
)

var (
	scalarKinds = []kind{integer, integer, integer, text, text, numeric, float, boolean, moment, date}
	allKinds    = append([]kind{ids, tags}, scalarKinds...)
	sqlTypes    = map[kind]struct {
		name string
		oid  uint32
	}{
		integer: {"int8", pgtype.Int8OID}, numeric: {"numeric", pgtype.NumericOID}, float: {"float8", pgtype.Float8OID},
		text: {"text", pgtype.TextOID}, boolean: {"bool", pgtype.BoolOID},
		moment: {"timestamptz", pgtype.TimestamptzOID},
		date:   {"date", pgtype.DateOID}, ids: {"int8[]", pgtype.Int8ArrayOID}, tags: {"text[]", pgtype.TextArrayOID},
	}
	words = []string{"", "a", "ab", "abc", "b", "B", "ba", "c d e f g h", "c d e f g", "z%", "é"}
)

// A template has holes: {i} is an expression of that kind, {@i} a column and {#i} a constant. T is the
// kind being made, X any one kind and Y any one scalar kind. {<} is a comparison, {not} may be NOT.
// None can fail but by overflow, and floats stay exact, so that the order of evaluation cannot show.
var (
	hole             = regexp.MustCompile(`\{([@#]?[A-Za-z]|<|not)\}`)
	genericTemplates = []string{
		"coalesce({T}, {T})", "nullif({T}, {T})", "CASE WHEN {b} THEN {T} END",
		"CASE WHEN {b} THEN {T} WHEN {b} THEN {T} ELSE {T} END",
		"CASE {Y} WHEN {Y} THEN {T} ELSE {T} END", "greatest({T}, {T})", "least({T}, {T}, {T})",
	}
	templates = map[kind][]string{
		integer: {
			"({i} + {i})", "({i} - {i})", "({i} * {#i})", "({i} / nullif({i}, 0))", "({i} % 3)", "(- {i})", "abs({i})",
			"({i} & {i})",
			"length({s})", "cardinality({I})", "cardinality({S})", "({I})[{i}]", "({b})::int4", "({n})::int8",
			"({f})::int4",
			"({d} - {d})", "strpos({s}, {s})", "array_position({S}, {s})", "array_length({I}, 1)",
		},
		numeric: {
			"({n} + {n})", "({n} - {i})", "({n} * {n})", "round({n} / nullif({n}, 0), 3)", "round({n}, 1)",
			"floor({n})", "abs({n})",
			"({i})::numeric", "({n})::numeric(12, 1)", "extract(day FROM {t})", "extract(dow FROM {d})",
			"coalesce({n}, {i})",
		},
		float: {"({f} + {f})", "({f} - {i})", "({f} * 2)", "ceil({f})", "({i})::float8", "date_part('hour', {t})"},
		text: {
			"({s} || {s})", "({s} || {i})", "substr({s}, 2)", "left({s}, 1)", "replace({s}, 'a', {s})", "reverse({s})",
			"concat({s}, {i}, {b})",
			"({i})::text", "({S})[{i}]", "array_to_string({S}, ',')", "({I})::text", "to_char({t}, 'YYYY-MM')",
			"trim({s})",
		},
		boolean: {
			"({b} AND {b})", "({b} OR {b})", "({b} AND {b})", "({b} OR {b} OR {b})", "(NOT {b})", "(NOT {b})",
			"({b} IS {not} TRUE)", "({b} IS {not} FALSE)", "({b} IS {not} UNKNOWN)", "({X} IS {not} NULL)",
			"({X} {<} {X})", "({X} {<} {X})", "({i} {<} {n})", "({f} {<} {i})", "({d} {<} {t})", "({b} {<} {#b})",
			"coalesce({b}, {#b})", "({X} IS {not} DISTINCT FROM {X})",
			"({Y} {not} BETWEEN {Y} AND {Y})", "({Y} {not} IN ({Y}, {Y}))", "(({i}, {Y}) {<} ({i}, {Y}))",
			"(({i}, {s}) {not} IN (({i}, {s}), ({i}, {s})))",
			"(CASE WHEN {b} THEN {#i} WHEN {b} THEN 0 ELSE {#i} END {<} {#i})", "CASE WHEN {b} THEN {#b} ELSE {#b} END",
			"({s} {not} LIKE {s} || '%')", "({i} {<} ANY (({I})::int8[]))", "({s} {<} ALL (({S})::text[]))",
			"({S} && {S})", "({I} @> {I})",
		},
		moment: {"({t} + interval '36 hours')", "({t} - {i} * interval '1 day')", "date_trunc('day', {t})",
			"date_trunc('month', {t})", "({d})::timestamptz"},
		date: {"({d} + ({i})::int4)", "({t})::date"},
		ids:  {"ARRAY[{i}, {i}]::int8[]", "({I} || {I})", "array_remove({I}, ({i})::int8)", "({I})[2:3]"},
		tags: {"ARRAY[{s}, {s}]", "array_append({S}, {s})", "array_remove({S}, {s})", "string_to_array({s}, 'b')"},
	}
	// leafTests are the conditions that fbsql answers from bitmaps.
	leafTests = []string{
		"({@X} {<} {#X})", "({@Y} {<} {#Y})", "({#Y} {<} {@Y})", "({@i} {<} {#n})", "({@n} {<} {#i})",
		"({@t} {<} {#d})", "({@X} IS {not} NULL)", "{@b}",
		"({@Y} {not} IN ({#Y}, {#Y}, {#Y}))", "({@Y} {not} BETWEEN {#Y} AND {#Y})", "({@i} {<} ANY ({#I}))",
		"({@s} {<} ALL ({#S}))",
		"({@s} {not} LIKE 'a%')", "({@s} {not} LIKE '%b_')", "({@s} ~ '^[ab]')", "({@Y} = {@Y})",
		"setcontains({@S}, {#s})", "setcontains({@I}, {#i})", "setcontains({@I}, {@i})", "({#i} {<} ANY ({@I}))",
		"({#s} {<} ALL ({@S}))",
		"setcontainsany({@S}, «['a', 'b']¦ARRAY['a', 'b']»)", "setcontainsall({@I}, «[2, 1]¦'{1,2}'»)",
		"({@S} = «['b', 'a']¦'{a,b}'»::text[])",
		"({@S} && {#S})", "({@I} @> {#I})", "({@S} <@ {#S})", "({#I} <@ {@I})",
		"EXISTS (SELECT FROM unnest({@S}) m WHERE m {not} LIKE 'a%')",
		"EXISTS (SELECT FROM unnest({@I}) m WHERE m {<} {#i})",
		"({#s} {not} IN (SELECT unnest({@S})))", "({@i} {<} ANY (SELECT m FROM unnest({@I}) m))",
	}
)

// column is an expression that a clause may read.
type column struct {
	sql  string
	kind kind
	// local says that a subquery may not read it: it is an aggregate, or a computed key of a group.
	local bool
}

type scope []column

func (s scope) where(keep func(column) bool) scope {
	return slices.DeleteFunc(slices.Clone(s), func(c column) bool { return !keep(c) })
}

func (s scope) inherited() scope { return s.where(func(c column) bool { return !c.local }) }

func (s scope) list() string { return commas(s, func(c column) string { return c.sql }) }

func commas[T any](items []T, format func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = format(item)
	}
	return strings.Join(texts, ", ")
}

// generator writes one statement. Where the two dialects differ it writes «fbsql's¦PostgreSQL's».
type generator struct {
	*rand.Rand
	// budget is how many more compound parts the statement may have.
	budget int
	names  int
	tables []relation

	usesParams bool
	params     [][]byte
	paramTypes []uint32
}

func pick[T any](g *generator, items ...T) T { return items[g.IntN(len(items))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

// affords reports, one time in n, that there is room for a part of this cost.
func (g *generator) affords(n, cost int) bool {
	if g.budget < cost || !g.oneIn(n) {
		return false
	}
	g.budget -= cost
	return true
}

func (g *generator) name(prefix string) string {
	g.names++
	return fmt.Sprint(prefix, g.names)
}

func (g *generator) kinds(most int) []kind {
	kinds := make([]kind, 1+g.IntN(most))
	for i := range kinds {
		kinds[i] = pick(g, allKinds...)
	}
	return kinds
}

// value returns the text of a value. Domains are small so that values meet, and lists are sets.
func (g *generator) value(k kind) string {
	switch k {
	case integer:
		return fmt.Sprint(g.IntN(pick(g, 8, 8, 8, 150)) - 1)
	case numeric:
		return fmt.Sprintf("%.2f", float64(g.IntN(24)-4)/4)
	case float:
		return fmt.Sprint(float64(g.IntN(16)-4) / 2)
	case text:
		return pick(g, words...)
	case boolean:
		return pick(g, "true", "false")
	case moment:
		return fmt.Sprintf("%s %02d:00:00+00", g.value(date), 6*g.IntN(4))
	case date:
		return fmt.Sprintf("2024-%02d-%02d", 1+g.IntN(3), 1+g.IntN(3))
	}
	domain := words
	if k == ids {
		domain = strings.Fields("0 1 2 3 4 5 6")
	}
	sparseness := pick(g, 2, 4, 8)
	members := slices.DeleteFunc(slices.Clone(domain), func(string) bool { return !g.oneIn(sparseness) })
	if k == tags {
		slices.Sort(members)
	}
	return "{" + commas(members, func(m string) string { return `"` + m + `"` }) + "}"
}

func (g *generator) constant(k kind) string {
	value, sqlType := g.value(k), sqlTypes[k]
	switch {
	case g.oneIn(12):
		return "NULL::" + sqlType.name
	case g.usesParams && g.oneIn(2):
		g.params, g.paramTypes = append(g.params, []byte(value)), append(g.paramTypes, sqlType.oid)
		return fmt.Sprint("$", len(g.params))
	case k == integer || k == numeric || k == boolean:
		return "(" + value + ")"
	}
	return "'" + value + "'::" + sqlType.name
}

// leaf returns a column if there is one of this kind, and otherwise a constant.
func (g *generator) leaf(k kind, s scope) string {
	if fitting := s.where(func(c column) bool { return c.kind == k }); len(fitting) > 0 {
		return pick(g, fitting...).sql
	}
	return g.constant(k)
}

func (g *generator) expr(k kind, s scope) string {
	switch {
	case g.affords(pick(g, 3, 12), 3):
		return g.subquery(k, s.inherited())
	case g.affords(8, 1):
		return g.fill(pick(g, genericTemplates...), k, s)
	case g.affords(2, 1):
		return g.fill(pick(g, templates[k]...), k, s)
	case k == boolean:
		test := pick(g, leafTests...)
		if strings.Contains(test, "SELECT") {
			s = s.inherited()
		}
		return g.fill(test, k, s)
	case g.oneIn(5):
		return g.constant(k)
	}
	return g.leaf(k, s)
}

func (g *generator) fill(template string, k kind, s scope) string {
	chosen := map[kind]kind{'T': k, 'X': pick(g, allKinds...), 'Y': pick(g, scalarKinds...)}
	return hole.ReplaceAllStringFunc(template, func(name string) string {
		wanted := kind(name[len(name)-2])
		if actual, ok := chosen[wanted]; ok {
			wanted = actual
		}
		switch {
		case name == "{<}":
			return pick(g, "=", "=", "<>", "<", "<=", ">", ">=")
		case name == "{not}":
			return pick(g, "", "NOT")
		case name[1] == '#':
			return g.constant(wanted)
		case name[1] == '@':
			return g.leaf(wanted, s)
		}
		return g.expr(wanted, s)
	})
}

func (g *generator) subquery(k kind, s scope) string {
	switch member := pick(g, scalarKinds...); {
	case k == boolean && g.oneIn(3):
		return pick(g, "", "NOT ") + "EXISTS (" + g.query(g.kinds(1), s) + ")"
	case k == boolean && g.oneIn(4):
		return g.fill("({@i} {not} IN (", k, s) + g.keyQuery(s) + "))"
	case k == boolean && g.oneIn(10):
		keys, id := "FROM ("+g.keyQuery(s)+") keys(id))", g.fill("abs({@i})::int8", k, s)
		return "«rb64_contains((SELECT rb64_build_agg(id) ¦setcontains((SELECT array_agg(id) »" + keys + ", " + id + ")"
	case k == boolean && g.oneIn(10):
		return g.fill("(({@i}, {@s}) {not} IN ("+strings.Repeat("({#i}, {#s}), ", 70)+"(1, 'a')))", k, s)
	case k == boolean && g.oneIn(10):
		return g.fill("(({i}, {s}) {<} (", k, s) + g.unordered([]kind{integer, text}, s) + g.orderBy(2) + " LIMIT 1))"
	case k == boolean && g.oneIn(4):
		kinds := []kind{member, pick(g, allKinds...)}
		return g.fill(fmt.Sprintf("(({%c}, {%c}) {not} IN (", kinds[0], kinds[1]), k, s) + g.query(kinds, s) + "))"
	case k == boolean && !g.oneIn(4):
		return "(" + g.expr(member, s) + g.fill(pick(g, " {not} IN (", " {<} ANY (", " {<} ALL ("), k, s) +
			g.query([]kind{member}, s) + "))"
	case k == ids:
		return "ARRAY(" + g.unordered([]kind{integer}, s) + " ORDER BY 1 LIMIT 5)::int8[]"
	case k == tags:
		return "ARRAY(" + g.unordered([]kind{text}, s) + " ORDER BY 1 DESC LIMIT 5)"
	case g.oneIn(3):
		return "(" + g.unordered([]kind{k}, s) + g.orderBy(1) + " LIMIT 1)"
	}
	from := g.from(s)
	return "(SELECT " + g.aggregate(k, from.columns, false) + " FROM " + from.sql + g.where(from.columns, s) + ")"
}

var aggregates = map[kind][]string{
	integer: {"count(*)", "count(*)", "count({X})", "sum(({i})::int4)", "min({i})", "max({i})", "bit_or({i})"},
	numeric: {"sum({n})", "min({n})", "max({n})", "sum(({i})::int8)", "sum({@n})"},
	float:   {"sum({f})", "min({f})", "max({f})"},
	text:    {"min({s})", "max({s})"},
	boolean: {"bool_and({b})", "bool_or({b})"},
	moment:  {"min({t})", "max({t})"},
	date:    {"min({d})", "max({d})"},
	ids:     {"min({I})"},
	tags:    {"max({S})"},
}

// aggregate returns an aggregate call, without what a window function lacks if it is to be one.
func (g *generator) aggregate(k kind, s scope, windowed bool) string {
	filter := ""
	if g.affords(4, 1) {
		filter = " FILTER (WHERE " + g.expr(boolean, s) + ")"
	}
	if windowed && k == tags && g.oneIn(2) {
		return "array_agg('a'::text)" + filter
	}
	if windowed || g.oneIn(2) {
		return g.fill(pick(g, aggregates[k]...), k, s) + filter
	}
	switch k {
	case integer:
		return g.fill(pick(g, "count(DISTINCT {X})", "count(DISTINCT ({X}, {Y}))", "sum(DISTINCT ({i})::int4)",
			"mode() WITHIN GROUP (ORDER BY {i})"), k, s) + filter
	case numeric:
		return "round(" + g.fill(pick(g, "avg({n})", "avg({i})", "var_pop({i})", "stddev({n})"), k, s) + filter + ", 4)"
	case float:
		return g.fill("percentile_cont(0.5) WITHIN GROUP (ORDER BY {f})", k, s) + filter
	case text:
		return fmt.Sprintf("left(string_agg(%[1]s, ',' ORDER BY %[1]s DESC)%s, 20)", g.expr(text, s), filter)
	case ids:
		return fmt.Sprintf("(array_agg((%[1]s)::int8 ORDER BY %[1]s)%s)[1:6]", g.leaf(integer, s), filter)
	case tags:
		return "array_agg(DISTINCT " + g.expr(text, s) + ")" + filter
	}
	return g.fill("percentile_disc(0.3) WITHIN GROUP (ORDER BY {T})", k, s) + filter
}
