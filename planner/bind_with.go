package planner

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// commonTables is a chain of WITH entries, the latest first. Each use binds its entry anew, so that
// the user's filters reach the tables inside.
type commonTables struct {
	ast.CommonTable
	earlier *commonTables
	// home is where the entry was written, and boundaries how many subqueries were open there.
	home       binder
	boundaries int
	recursive  bool

	// shared is the one plan of a volatile entry.
	shared *plan.Subquery
	names  []string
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
		b.bindCommonTable(entry, entry)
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
	case c.shared == nil:
		home := c.home
		home.depth = b.depth
		rows := home.bindEntry(c)
		if !isVolatile(rows.node) {
			return rows
		}
		branch := b.optimize(rows.branch())
		c.shared = &plan.Subquery{Root: branch.Root, Vars: branch.Vars, Open: c.boundaries > 0}
		for _, f := range rows.fields {
			c.names = append(c.names, f.name)
		}
	}
	if c.shared.Open {
		b.openFrom(c.boundaries)
	}
	shared := &plan.Shared{Query: c.shared, Vars: copyVars(c.shared.Vars)}
	rows := rowSource{shared, fieldsOf(shared.Vars)}
	rename(rows.fields, c.names, c.Name, at)
	return rows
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
	node := &plan.Recursive{Seed: seed.branch(), All: union.All}
	for _, f := range seed.fields {
		node.Vars = append(node.Vars, &plan.Var{Name: f.name, Type: f.value.Type.Bare()})
	}
	c.seeding, c.working, c.workingAt, c.reader = false, node, len(b.boundaries), nil
	step := b.bindBody(union.Right)
	if c.seeding, c.working = true, nil; c.reader == nil {
		return rowSource{}, false
	}
	if c.Query.OrderBy != nil || c.Query.Limit != nil || c.Query.Skip != nil {
		check(c, sqlerr.Unsupported("ORDER BY, LIMIT or OFFSET in a recursive query"))
	}
	if len(step.fields) != len(seed.fields) {
		fail(union, sqlerr.SyntaxError, "each UNION query must have the same number of columns")
	}
	for i, f := range step.fields {
		value := b.tryConvert(f.value, node.Vars[i].Type, types.Implicit)
		if value == nil {
			fail(union, sqlerr.DatatypeMismatch, "recursive query %q column %d has type %s in non-recursive term but type %s overall", c.Name, i+1, node.Vars[i].Type, f.value.Type)
		}
		step.fields[i] = &field{name: f.name, value: value}
	}
	node.Step = project(step.node, step.fields).branch()
	return rowSource{node, fieldsOf(node.Vars)}, true
}
