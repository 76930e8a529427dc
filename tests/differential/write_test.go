package differential

import (
	"fmt"
	"slices"
	"strings"
)

const (
	scalarDefinitions = "i int4, n bigint, m «DECIMAL(2)¦numeric(18, 2)», " +
		"f float8, s text, b bool, ts timestamptz, d date"
	definitions = scalarDefinitions + ", ids «IDSET¦int8[]», tags «STRINGSET¦text[]»"
)

var (
	valueColumns = scope{
		{sql: "i", kind: integer}, {sql: "n", kind: integer}, {sql: "m", kind: numeric}, {sql: "f", kind: float},
		{sql: "s", kind: text},
		{sql: "b", kind: boolean}, {sql: "ts", kind: moment}, {sql: "d", kind: date}, {sql: "ids", kind: ids},
		{sql: "tags", kind: tags},
	}
	idColumns = append(scope{{sql: "_id", kind: integer}}, valueColumns...)
	// tables are written to. The first spans three tiny shards.
	tables = []relation{
		{"big", idColumns, true}, {"small", idColumns, true},
		{"named", append(scope{{sql: "_id", kind: text}}, valueColumns...), true},
		{"bag", valueColumns, false}, {"strict", append(scope{{sql: "id", kind: integer}}, valueColumns...), true},
	}
	readable = append(slices.Concat(tables, tables[1:]), relation{"vacant", idColumns, true},
		relation{"recent", idColumns, true})
	schema = []string{
		"CREATE TABLE big (_id «ID¦int8 PRIMARY KEY», " + definitions + ")",
		"CREATE TABLE small (_id «ID¦int8 PRIMARY KEY», " + definitions + ")",
		"CREATE TABLE vacant (_id «ID¦int8 PRIMARY KEY», " + definitions + ")",
		"CREATE TABLE named (_id «STRING¦text PRIMARY KEY», " + definitions + ")",
		"CREATE TABLE bag (" + definitions + ")",
		"CREATE TABLE strict (id int8 PRIMARY KEY, " + definitions + ", UNIQUE (n, s), UNIQUE (m, b, d))",
		"CREATE VIEW recent AS SELECT * FROM big WHERE ts >= '2024-03-01'",
	}
	// setFunctions teach PostgreSQL fbsql's predicates, and what assigning to a set does.
	setFunctions = `
		CREATE FUNCTION setcontains(int8[], int8) RETURNS bool STRICT IMMUTABLE RETURN $1 @> ARRAY[$2];
		CREATE FUNCTION setcontains(text[], text) RETURNS bool STRICT IMMUTABLE RETURN $1 @> ARRAY[$2];
		CREATE FUNCTION setcontainsany(text[], text[]) RETURNS bool IMMUTABLE RETURN $1 && $2;
		CREATE FUNCTION setcontainsall(int8[], int8[]) RETURNS bool IMMUTABLE RETURN $1 @> $2;
		CREATE FUNCTION as_set(anyarray) RETURNS anyarray STRICT LANGUAGE sql
			AS 'SELECT ARRAY(SELECT DISTINCT unnest($1) ORDER BY 1)'`
)

// insert adds rows, merging those whose keys are known.
func (g *generator) insert(table relation, rows int) string {
	keys := g.Perm(map[string]int{"big": 150, "small": 14, "named": len(words), "bag": 6, "strict": 30}[table.name])
	sql := "INSERT INTO " + table.name + " VALUES " + commas(keys[:min(rows, len(keys))], func(key int) string {
		return "(" + commas(table.columns, func(c column) string {
			switch {
			case c.sql == "_id" && c.kind == text:
				return "'" + words[key] + "'"
			case c.sql == "_id" || c.sql == "id":
				return fmt.Sprint(key)
			case g.oneIn(5):
				return "NULL"
			}
			return "'" + g.value(c.kind) + "'"
		}) + ")"
	})
	switch {
	case !table.keyed:
		return sql
	case table.name == "strict" && rows < 10 && g.oneIn(2):
		return sql + pick(g, "", " ON CONFLICT (id) DO NOTHING", " ON CONFLICT (id) DO UPDATE SET f = excluded.f")
	case table.name == "strict" || g.oneIn(4):
		return sql + " ON CONFLICT DO NOTHING"
	case g.oneIn(4):
		both := slices.Concat(table.as(table.name).columns, table.as("excluded").columns)
		return sql + " ON CONFLICT (_id) DO UPDATE SET " + g.assignment(both) + g.where(both, nil)
	}
	return sql + "«¦ ON CONFLICT (_id) DO UPDATE SET " + commas(valueColumns, func(c column) string {
		if c.kind == ids || c.kind == tags {
			return fmt.Sprintf("%s = as_set(%s.%[1]s || excluded.%[1]s)", c.sql, table.name)
		}
		return fmt.Sprintf("%s = coalesce(excluded.%[1]s, %s.%[1]s)", c.sql, table.name)
	}) + "»"
}

// assignment keeps values small, and members valid.
func (g *generator) assignment(s scope) string {
	c := pick(g, valueColumns...)
	template := map[kind]string{
		integer: "({i}) % 9", numeric: "({n}) % 9", float: "least({f}, 9)", text: "left({s}, 3)",
		ids: "«¦as_set»(array_remove({@I} || {@I}, 2::int8))", tags: "«¦as_set»(array_remove({S}, NULL))",
	}[c.kind]
	if template == "" {
		template = "{T}"
	}
	return c.sql + " = " + g.fill(template, c.kind, s)
}

// insertQuery adds rows that may come from the table itself.
func (g *generator) insertQuery() string {
	rows := derived("("+g.query([]kind{integer, text, boolean}, nil)+")", "source", []kind{integer, text, boolean})
	first := " FROM (SELECT * FROM " + rows.sql + " ORDER BY 1, 2, 3 LIMIT 6) q"
	return pick(g,
		"INSERT INTO bag (n, s, b) SELECT c0 % 9, left(c1, 3), c2"+first,
		"INSERT INTO small (_id, s) SELECT abs(c0 % 20), min(left(c1, 3))"+first+" WHERE c0 IS NOT NULL GROUP BY 1"+
			"«¦ ON CONFLICT (_id) DO UPDATE SET s = coalesce(excluded.s, small.s)»",
		"INSERT INTO strict (id, n, s) SELECT coalesce(c0, 0) % 40, c0 % 2, left(c1, 1)"+first+
			" ORDER BY 1, 2, 3 ON CONFLICT DO NOTHING",
	) + pick(g, "", " RETURNING *")
}

// redefine leaves a table with the columns that it had.
func (g *generator) redefine() string {
	return fmt.Sprintf(pick(g,
		"ALTER TABLE %s DROP tags, ADD tags «STRINGSET¦text[]» DEFAULT '{a,b}'",
		"ALTER TABLE %s ALTER ids SET DEFAULT '{1}', ALTER f SET DEFAULT 0.5",
		"ALTER TABLE %s ALTER f DROP DEFAULT", "TRUNCATE %s",
	), pick(g, "bag", "strict"))
}

func (g *generator) write() string {
	table := pick(g, tables...)
	if g.oneIn(16) {
		return g.redefine()
	}
	if g.oneIn(6) {
		return g.insertQuery()
	}
	if g.oneIn(3) {
		return g.insert(table, pick(g, 2, 5, 60)) + pick(g, "", " RETURNING *")
	}
	target, other, where := table.as("target"), "", ""
	visible, returning := target.columns, target.columns
	if g.oneIn(3) {
		// The other table's key is matched, so that a row has one partner.
		partner := pick(g, tables[:2]...).as("other")
		visible = slices.Concat(visible, partner.columns)
		other, where, returning = partner.sql, "other._id = "+g.leaf(integer, target.columns)+" AND ", visible
	}
	where = " WHERE " + where + g.expr(boolean, visible) +
		pick(g, "", " RETURNING *", " RETURNING "+g.exprs(g.kinds(3), returning))
	joined := func(word string) string { return strings.Repeat(word+other, min(len(other), 1)) }
	if g.oneIn(3) || table.name == "bag" && g.oneIn(2) {
		return "DELETE FROM " + target.sql + joined(" USING ") + where
	}
	set := g.assignment(visible)
	if table.name == "strict" {
		// PostgreSQL checks a key after each row, so one that rows pass on may fail there.
		set = pick(g, "f = 1", "n = 1", "s = NULL", "b = true")
	}
	return "UPDATE " + target.sql + " SET " + set + joined(" FROM ") + where
}
