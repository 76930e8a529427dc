package bind

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/planner/internal/rewrite"
)

// maxRepeated is the most items of FROM that an entry may stand for and be written out at every use.
// A chain of entries that each read the last twice would otherwise double at each link.
const maxRepeated = 16

// commonTables is a chain of WITH entries, the latest first. Each use has a plan of its own, so that
// the user's filters reach the tables inside.
type commonTables struct {
	ast.CommonTable
	earlier *commonTables
	// home is where the entry was written, and boundaries how many subqueries were open there.
	home       Binder
	boundaries int
	recursive  bool

	// items and height measure the entry once it has been bound; open says that it reads from outside.
	items, height int
	bound, open   bool
	// spare is the plan that was made to check it, which its first use takes.
	spare *RowSource
	// shared is the one plan of an entry that is volatile or large, and fields are over its Vars.
	shared *plan.Subquery
	fields []*Field
	// uses is shared by the uses of an entry that is not, in case the optimizer finds that worth it.
	uses plan.CommonTable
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

func (b Binder) bindWith(with *ast.With) Binder {
	if with == nil {
		return b
	}
	entries := make([]*commonTables, len(with.Tables))
	for i, table := range with.Tables {
		if slices.ContainsFunc(with.Tables[:i], func(t ast.CommonTable) bool { return t.Name == table.Name }) {
			expr.Fail(table, sqlerr.DuplicateAlias, "WITH query name %q specified more than once", table.Name)
		}
		entries[i] = &commonTables{
			CommonTable: table, earlier: b.tables, home: b, boundaries: len(b.boundaries), recursive: with.Recursive,
		}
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

func (b Binder) bindCommonTable(c *commonTables, at ast.Node) RowSource {
	switch {
	case c.seeding:
		expr.Fail(at, sqlerr.InvalidRecursion,
			"recursive reference to query %q must be in the second term of a UNION", c.Name)
	case c.working != nil:
		if c.reader != nil && c.reader.Offset() != at.Offset() {
			expr.Fail(at, sqlerr.InvalidRecursion,
				"recursive reference to query %q must not appear more than once", c.Name)
		}
		c.reader = at
		b.openFrom(c.workingAt)
		table := &plan.WorkTable{Of: c.working, Vars: expr.CopyVars(c.working.Vars)}
		return RowSource{table, fieldsOf(table.Vars)}
	}
	var rows RowSource
	if c.shared == nil {
		repeated := c.bound && c.spare == nil
		if c.spare != nil {
			rows, c.spare = *c.spare, nil
		} else {
			rows = b.writeOut(c)
		}
		if expr.IsVolatile(rows.Node) || repeated && c.items > maxRepeated {
			b.share(c, rows)
		}
	}
	b.descendTo(b.depth+c.height, at)
	if c.open {
		b.openFrom(c.boundaries)
	}
	if c.shared == nil {
		b.items += c.items
		rows = c.use(rows)
		if c.Materialized {
			rows.Node = &plan.Barrier{Input: rows.Node}
		}
		return rows
	}
	return c.readShared()
}

// use marks a use of a table that groups or ranks its rows, and so costs more to compute than to keep.
func (c *commonTables) use(rows RowSource) RowSource {
	isCostly := func(node plan.Node) bool {
		switch node.(type) {
		case *plan.Aggregate, *plan.Window, *plan.Recursive:
			return true
		}
		return false
	}
	if c.open || !plan.Contains(rows.Node, isCostly) {
		return rows
	}
	c.uses.Uses++
	common := &plan.Common{Input: rows.Node, Table: &c.uses}
	for _, f := range rows.Fields {
		common.Vars = f.Value.Vars(common.Vars)
		for _, part := range f.parts {
			common.Vars = part.Value.Vars(common.Vars)
		}
	}
	return RowSource{common, rows.Fields}
}

func (c *commonTables) readShared() RowSource {
	shared := &plan.Shared{Query: c.shared, Vars: expr.CopyVars(c.shared.Vars)}
	return RowSource{shared, fieldsOver(c.fields, c.shared.Vars, expr.Refs(shared.Vars))}
}

// writeOut binds an entry and measures it.
func (b Binder) writeOut(c *commonTables) RowSource {
	items, maxDepth, edge, home := b.items, b.maxDepth, &boundary{}, c.home
	home.depth, b.maxDepth, b.boundaries = b.depth, b.depth, append(b.boundaries, edge)
	rows := home.bindEntry(c)
	c.items, c.height, c.bound, c.open = b.items-items, b.maxDepth-b.depth, true, edge.open
	b.items, b.maxDepth, b.boundaries = items, max(maxDepth, b.maxDepth), b.boundaries[:len(b.boundaries)-1]
	return rows
}

func (b Binder) share(c *commonTables, rows RowSource) {
	rows = project(rows.Node, rows.Fields)
	branch := rewrite.Optimize(b.Builder, plan.Branch{Root: rows.Node, Vars: rows.Node.Output()})
	c.shared, c.fields = &plan.Subquery{Root: branch.Root, Vars: branch.Vars, Open: c.open}, rows.Fields
}

// fieldsOver returns settled fields with values in the place of vars.
func fieldsOver(fields []*Field, vars []*plan.Var, values []*plan.Expr) (copies []*Field) {
	for _, f := range fields {
		out := &Field{
			Name: f.Name, Value: expr.Substitute(f.Value, vars, values), parts: fieldsOver(f.parts, vars, values),
		}
		copies = append(copies, out)
	}
	return copies
}

func (b Binder) bindEntry(c *commonTables) RowSource {
	c.seeding = c.recursive
	defer func() { c.seeding, c.working = false, nil }()
	if union, ok := c.Query.Body.(*ast.SetOperation); ok && c.recursive && union.Operator == ast.Union {
		if rows, recurses := b.bindRecursive(c, union); recurses {
			return rows
		}
	}
	rows := b.ToColumns(b.BindQuery(c.Query))
	Rename(rows.Fields, c.Columns, c.Name, c)
	return rows
}

func (b Binder) bindRecursive(c *commonTables, union *ast.SetOperation) (_ RowSource, recurses bool) {
	b = b.bindWith(c.Query.With)
	seed := b.ToColumns(b.bindBody(union.Left))
	Rename(seed.Fields, c.Columns, c.Name, c)
	node := &plan.Recursive{All: union.All}
	for _, f := range seed.Fields {
		f.Value = b.HideStamps(f.Value)
		t := f.Value.Type
		t.Mod = 0
		node.Vars = append(node.Vars, &plan.Var{Name: f.Name, Type: t})
	}
	var step RowSource
	for widened := true; widened; widened = widenLists(node.Vars, step.Fields) {
		c.seeding, c.working, c.workingAt, c.reader = false, node, len(b.boundaries), nil
		step = b.bindBody(union.Right)
		c.seeding, c.working = true, nil
		if c.reader == nil {
			return RowSource{}, false
		}
		if len(step.Fields) != len(seed.Fields) {
			expr.Fail(union, sqlerr.SyntaxError, "each UNION query must have the same number of columns")
		}
	}
	if c.Query.OrderBy != nil || c.Query.Limit != nil || c.Query.Skip != nil {
		expr.Check(c, sqlerr.Unsupported("ORDER BY, LIMIT or OFFSET in a recursive query"))
	}
	branch := func(rows RowSource) plan.Branch {
		for i, f := range rows.Fields {
			value := b.TryConvert(f.Value, node.Vars[i].Type, types.Implicit)
			if value == nil {
				expr.Fail(union, sqlerr.DatatypeMismatch,
					"recursive query %q column %d has type %s in non-recursive term but type %s overall",
					c.Name, i+1, node.Vars[i].Type, f.Value.Type)
			}
			rows.Fields[i] = &Field{Name: f.Name, Value: value}
		}
		return project(rows.Node, rows.Fields).branch()
	}
	node.Seed, node.Step = branch(seed), branch(step)
	return RowSource{node, fieldsOf(node.Vars)}, true
}

// widenLists lets a recursion's columns hold what its step yields, where clients would see no other
// type: a set becomes an array, and a list gains stamps. It reports whether any changed.
func widenLists(vars []*plan.Var, step []*Field) (widened bool) {
	for i, v := range vars {
		was, yielded := v.Type, step[i].Value.Type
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

// readView returns one use of a view. As with a WITH entry, a large one that is used again is computed once.
func (b Binder) readView(view *catalog.Relation, at ast.Node) RowSource {
	if b.views == nil {
		b.views = map[*catalog.Relation]*commonTables{}
	}
	c, repeated := b.views[view]
	if !repeated {
		c = &commonTables{}
		b.views[view] = c
	}
	if c.shared != nil {
		return c.readShared()
	}
	items := b.items
	rows := b.BindView(view, at)
	switch {
	case expr.IsVolatile(rows.Node): // Each use of a view draws anew.
		return rows
	case repeated && b.items-items > maxRepeated:
		b.items = items
		b.share(c, rows)
		return c.readShared()
	}
	return c.use(rows)
}
