package planner

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// mostRepeated is the most items of FROM that an entry may stand for and be written out at every use.
// A chain of entries that each read the last twice would otherwise double at each link.
const mostRepeated = 16

// commonTables is a chain of WITH entries, the latest first. Each use has a plan of its own, so that
// the user's filters reach the tables inside.
type commonTables struct {
	ast.CommonTable
	earlier *commonTables
	// home is where the entry was written, and boundaries how many subqueries were open there.
	home       binder
	boundaries int
	recursive  bool

	// items and height measure the entry once it has been bound; open says that it reads from outside.
	items, height int
	bound, open   bool
	// spare is the plan that was made to check it, which its first use takes.
	spare *rowSource
	// shared is the one plan of an entry that is volatile or large, and fields are over its Vars.
	shared *plan.Subquery
	fields []*field
	// working is set while the recursive term is bound, and seeding while the other is.
	working   *plan.Recursive
	workingAt int
	reader    ast.Node
	seeding   bool
}

func (c *commonTables) find(name ast.Name) *commonTables {
	for ; c != nil && name.Schema == ""; c = c.earlier {
		if c.Name == name.Name {
			return c
		}
	}
	return nil
}

func (b binder) bindWith(with *ast.With) binder {
	if with == nil {
		return b
	}
	entries := make([]*commonTables, len(with.Tables))
	for i, table := range with.Tables {
		if slices.ContainsFunc(with.Tables[:i], func(t ast.CommonTable) bool { return t.Name == table.Name }) {
			fail(table, sqlerr.DuplicateAlias, "WITH query name %q specified more than once", table.Name)
		}
		entries[i] = &commonTables{CommonTable: table, earlier: b.tables, home: b, boundaries: len(b.boundaries), recursive: with.Recursive}
		b.tables = entries[i]
	}
	for _, entry := range entries {
		if with.Recursive {
			entry.home.tables = b.tables
		}
	}
	for _, entry := range entries {
		// An entry that nothing uses must still be right.
		if !entry.bound {
			rows := b.writeOut(entry)
			entry.spare = &rows
		}
	}
	return b
}

func (b binder) bindCommonTable(c *commonTables, at ast.Node) rowSource {
	switch {
	case c.seeding:
		fail(at, sqlerr.InvalidRecursion, "recursive reference to query %q must be in the second term of a UNION", c.Name)
	case c.working != nil:
		if c.reader != nil && c.reader.Offset() != at.Offset() {
			fail(at, sqlerr.InvalidRecursion, "recursive reference to query %q must not appear more than once", c.Name)
		}
		c.reader = at
		b.openFrom(c.workingAt)
		table := &plan.WorkTable{Of: c.working, Vars: copyVars(c.working.Vars)}
		return rowSource{table, fieldsOf(table.Vars)}
	}
	var rows rowSource
	if c.shared == nil {
		repeated := c.bound && c.spare == nil
		if c.spare != nil {
			rows, c.spare = *c.spare, nil
		} else {
			rows = b.writeOut(c)
		}
		if isVolatile(rows.node) || repeated && c.items > mostRepeated {
			b.share(c, rows)
		}
	}
	if b.descendTo(b.depth+c.height, at); c.open {
		b.openFrom(c.boundaries)
	}
	if c.shared == nil {
		b.items += c.items
		if c.Materialized {
			rows.node = &plan.Barrier{Input: rows.node}
		}
		return rows
	}
	shared := &plan.Shared{Query: c.shared, Vars: copyVars(c.shared.Vars)}
	return rowSource{shared, fieldsOver(c.fields, c.shared.Vars, refs(shared.Vars))}
}

// writeOut binds an entry and measures it.
func (b binder) writeOut(c *commonTables) rowSource {
	items, deepest, edge, home := b.items, b.deepest, &boundary{}, c.home
	home.depth, b.deepest, b.boundaries = b.depth, b.depth, append(b.boundaries, edge)
	rows := home.bindEntry(c)
	c.items, c.height, c.bound, c.open = b.items-items, b.deepest-b.depth, true, edge.open
	b.items, b.deepest, b.boundaries = items, max(deepest, b.deepest), b.boundaries[:len(b.boundaries)-1]
	return rows
}

func (b binder) share(c *commonTables, rows rowSource) {
	rows = project(rows.node, rows.fields)
	branch := b.optimize(plan.Branch{Root: rows.node, Vars: rows.node.Output()})
	c.shared, c.fields = &plan.Subquery{Root: branch.Root, Vars: branch.Vars, Open: c.open}, rows.fields
}

// fieldsOver returns settled fields with values in the place of vars.
func fieldsOver(fields []*field, vars []*plan.Var, values []*plan.Expr) (copies []*field) {
	for _, f := range fields {
		out := &field{name: f.name, value: substitute(f.value, vars, values), parts: fieldsOver(f.parts, vars, values)}
		copies = append(copies, out)
	}
	return copies
}

func copyVars(vars []*plan.Var) []*plan.Var {
	copies := make([]*plan.Var, len(vars))
	for i, v := range vars {
		copies[i] = &plan.Var{Name: v.Name, Type: v.Type}
	}
	return copies
}

func (b binder) bindEntry(c *commonTables) rowSource {
	c.seeding = c.recursive
	defer func() { c.seeding, c.working = false, nil }()
	if union, ok := c.Query.Body.(*ast.SetOperation); ok && c.recursive && union.Operator == ast.Union {
		if rows, recurses := b.bindRecursive(c, union); recurses {
			return rows
		}
	}
	rows := b.settle(b.bindQuery(c.Query))
	rename(rows.fields, c.Columns, c.Name, c)
	return rows
}

func (b binder) bindRecursive(c *commonTables, union *ast.SetOperation) (_ rowSource, recurses bool) {
	b = b.bindWith(c.Query.With)
	seed := b.settle(b.bindBody(union.Left))
	rename(seed.fields, c.Columns, c.Name, c)
	node := &plan.Recursive{All: union.All}
	for _, f := range seed.fields {
		f.value = b.hideStamps(f.value)
		t := f.value.Type
		t.Mod = 0
		node.Vars = append(node.Vars, &plan.Var{Name: f.name, Type: t})
	}
	var step rowSource
	for widened := true; widened; widened = widenLists(node.Vars, step.fields) {
		c.seeding, c.working, c.workingAt, c.reader = false, node, len(b.boundaries), nil
		step = b.bindBody(union.Right)
		c.seeding, c.working = true, nil
		if c.reader == nil {
			return rowSource{}, false
		}
		if len(step.fields) != len(seed.fields) {
			fail(union, sqlerr.SyntaxError, "each UNION query must have the same number of columns")
		}
	}
	if c.Query.OrderBy != nil || c.Query.Limit != nil || c.Query.Skip != nil {
		check(c, sqlerr.Unsupported("ORDER BY, LIMIT or OFFSET in a recursive query"))
	}
	branch := func(rows rowSource) plan.Branch {
		for i, f := range rows.fields {
			value := b.tryConvert(f.value, node.Vars[i].Type, types.Implicit)
			if value == nil {
				fail(union, sqlerr.DatatypeMismatch, "recursive query %q column %d has type %s in non-recursive term but type %s overall",
					c.Name, i+1, node.Vars[i].Type, f.value.Type)
			}
			rows.fields[i] = &field{name: f.name, value: value}
		}
		return project(rows.node, rows.fields).branch()
	}
	node.Seed, node.Step = branch(seed), branch(step)
	return rowSource{node, fieldsOf(node.Vars)}, true
}

// widenLists lets a recursion's columns hold what its step yields, where clients would see no other
// type: a set becomes an array, and a list gains stamps. It reports whether any changed.
func widenLists(vars []*plan.Var, step []*field) (widened bool) {
	for i, v := range vars {
		was, yielded := v.Type, step[i].value.Type
		if was.Shape == types.Set && yielded.Shape == types.Array {
			v.Type.Shape = types.Array
		}
		if was.IsList() && yielded.HasStamps() {
			v.Type = v.Type.WithStamps()
		}
		widened = widened || v.Type != was
	}
	return widened
}
