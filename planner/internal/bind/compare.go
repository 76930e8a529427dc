package bind

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

func (b Binder) bindOperator(e *ast.Operator) *plan.Expr {
	if e.Left == nil {
		return b.Operator(e.Name, e, b.bindExpr(e.Right))
	}
	if e.Name == "overlaps" {
		return b.Function(e.Name, e, append(b.bindPeriod(e.Left), b.bindPeriod(e.Right)...)...)
	}
	if query, ok := e.Right.(*ast.Subquery); ok && query.Kind == ast.ScalarSubquery && rowLength(e.Left) > 1 {
		return b.compareRows(e.Name, e, b.bindRow(e.Left), b.bindRowQuery(query, rowLength(e.Left)))
	}
	return b.compareRows(e.Name, e, b.bindRow(e.Left), b.bindRow(e.Right))
}

// bindPeriod returns the two ends of a side of OVERLAPS.
func (b Binder) bindPeriod(e ast.Expr) []*plan.Expr {
	if rowLength(e) != 2 {
		expr.Fail(e, sqlerr.SyntaxError, "each side of OVERLAPS must be a pair of values")
	}
	ends := b.bindRow(e)
	if ends[1].Type.Is(types.Interval) {
		if ends[0].Type.Is(types.Unknown) {
			ends[0] = b.Convert(ends[0], types.TimestampTZ.Type(), types.Implicit, e)
		}
		ends[1] = b.Operator("+", e, b.Reuse(ends[0]), ends[1])
	}
	return ends
}

func rowLength(e ast.Expr) int {
	if row, ok := e.(*ast.Row); ok {
		return len(row.Fields)
	}
	return 1
}

// bindRow binds an operand that may be a row. A scalar is a row of one.
func (b Binder) bindRow(e ast.Expr) []*plan.Expr {
	if row, ok := e.(*ast.Row); ok && len(row.Fields) > 0 {
		if len(row.Fields) > maxColumns {
			expr.Fail(e, sqlerr.TooManyColumns, "ROW expressions can have at most %d entries", maxColumns)
		}
		return b.bindExprs(row.Fields)
	}
	return []*plan.Expr{b.bindExpr(e)}
}

func (b Binder) reuseRow(row []*plan.Expr) []*plan.Expr {
	for _, e := range row {
		b.Reuse(e)
	}
	return row
}

func checkSameLength(left, right []*plan.Expr, at ast.Node) {
	if len(left) != len(right) {
		expr.Fail(at, sqlerr.SyntaxError, "unequal number of entries in row expressions")
	}
}

// compareRows applies an operator. Rows are equal if all their fields are, and ordered by the first
// pair that is not.
func (b Binder) compareRows(name string, at ast.Node, left, right []*plan.Expr) *plan.Expr {
	checkSameLength(left, right, at)
	if len(left) == 1 {
		return b.Operator(name, at, left[0], right[0])
	}
	rest := b.compareRows(name, at, left[1:], right[1:])
	switch name {
	case "=":
		return plan.Logic(plan.And, b.Operator(name, at, left[0], right[0]), rest)
	case "<>":
		return plan.Logic(plan.Or, b.Operator(name, at, left[0], right[0]), rest)
	case "<", "<=", ">", ">=":
		tied := plan.Logic(plan.And, b.Operator("=", at, b.Reuse(left[0]), b.Reuse(right[0])), rest)
		return plan.Logic(plan.Or, b.Operator(name[:1], at, left[0], right[0]), tied)
	}
	expr.Check(at, sqlerr.Unsupported("the operator %s on rows", name))
	return nil
}

func (b Binder) bindDistinctFrom(e *ast.DistinctFrom) *plan.Expr {
	left, right := b.bindRow(e.Left), b.bindRow(e.Right)
	checkSameLength(left, right, e)
	same := make([]*plan.Expr, len(left))
	for i := range left {
		equal := b.Operator("=", e, left[i], right[i])
		if l, r := equal.Args[0], equal.Args[1]; equal.IsVolatile() && !l.Type.IsList() {
			// This reads each side once. In arrays, NULL equals NULL.
			same[i] = b.Operator("=", e, expr.MakeList(l.Type, []*plan.Expr{l}), expr.MakeList(r.Type, []*plan.Expr{r}))
			continue
		}
		bothNull := plan.Logic(plan.And, plan.Logic(plan.IsNull, b.Reuse(equal.Args[0])),
			plan.Logic(plan.IsNull, b.Reuse(equal.Args[1])))
		same[i] = plan.Logic(plan.Or, plan.Logic(plan.IsTrue, equal), bothNull)
	}
	return plan.Logic(plan.Not, plan.Logic(plan.And, same...))
}

func (b Binder) bindBetween(e *ast.Between) *plan.Expr {
	operand, low, high := b.bindRow(e.Operand), b.bindRow(e.Low), b.bindRow(e.High)
	between := func(low, high []*plan.Expr) *plan.Expr {
		return plan.Logic(plan.And, b.compareRows(">=", e, operand, low),
			b.compareRows("<=", e, b.reuseRow(operand), high))
	}
	if e.Symmetric {
		return plan.Logic(plan.Or, between(low, high), b.Reuse(between(high, low)))
	}
	return between(low, high)
}

// bindInList makes IN an = ANY of one array where the items allow, so that it is one lookup.
func (b Binder) bindInList(e *ast.InList) *plan.Expr {
	operand := b.bindRow(e.Operand)
	if len(operand) == 1 && !operand[0].Type.IsList() {
		list, t := b.literalList(e.List), operand[0].Type
		if list != nil && list.Type.Elem().Category() == t.Category() && t.Kind != types.Bpchar {
			return b.Quantify(plan.Any, "=", e, operand[0], list)
		}
	}
	items := make([][]*plan.Expr, len(e.List))
	for i, item := range e.List {
		items[i] = b.bindRow(item)
		checkSameLength(operand, items[i], item)
	}
	var terms []*plan.Expr
	if len(operand) == 1 {
		terms, items = b.inFixedItems(operand[0], items, e)
	}
	if len(items) == 0 {
		return terms[0]
	}
	if hashed := b.inConstantRows(operand, items, e); hashed != nil {
		return plan.Logic(plan.Or, append(terms, hashed)...)
	}
	for _, item := range items {
		terms = append(terms, b.compareRows("=", e, b.reuseRow(operand), item))
	}
	return plan.Logic(plan.Or, terms...)
}

// inFixedItems makes one = ANY of the items that read no column, if there are several, and returns the
// other items. They take the type common to them and the value, which breaks ties as in PostgreSQL.
func (b Binder) inFixedItems(value *plan.Expr, items [][]*plan.Expr, e ast.Node) ([]*plan.Expr, [][]*plan.Expr) {
	members, varying := expr.Partition(slices.Concat(items...), (*plan.Expr).IsFixed)
	common, mismatch := expr.CommonType(append([]*plan.Expr{value}, members...))
	if len(members) < 2 || mismatch != nil || common.IsList() {
		return nil, items
	}
	common = common.Bare()
	if common.Kind == types.Unknown {
		common.Kind = types.Text
	}
	for i, member := range members {
		members[i] = b.Convert(member, common, types.Explicit, e)
	}
	inMembers := b.Quantify(plan.Any, "=", e, value, expr.MakeList(common, members))
	return []*plan.Expr{inMembers}, slices.Collect(slices.Chunk(varying, 1))
}

// maxComparedRows is how many rows or sets of an IN list are each compared on their own.
const maxComparedRows = 64

// inConstantRows looks a row or set up in a hash table of a long list, or returns nil. It also adds a test that each
// field is among the values of its column. The lookup implies that test, for NULL too, and a scan can answer it from
// bitmaps.
func (b Binder) inConstantRows(operand []*plan.Expr, items [][]*plan.Expr, e *ast.InList) *plan.Expr {
	varies := func(item *plan.Expr) bool { return !item.IsFixed() || item.IsBoundOutside() }
	if b.Env.Plain || len(items) <= maxComparedRows || slices.ContainsFunc(slices.Concat(items...), varies) {
		return nil
	}
	var terms []*plan.Expr
	list, left := &plan.Values{Rows: make([][]*plan.Expr, len(items))}, slices.Clone(operand)
	for c, value := range operand {
		column := []*plan.Expr{value}
		for _, item := range items {
			column = append(column, item[c])
		}
		if _, mismatch := expr.CommonType(column); mismatch != nil {
			return nil
		}
		common := b.Unify("IN", column, e)
		left[c], list.Vars = column[0], append(list.Vars, &plan.Var{Name: numbered("column", c), Type: common})
		for i, member := range column[1:] {
			list.Rows[i] = append(list.Rows[i], member)
		}
		if !common.IsList() && !value.IsVolatile() {
			terms = append(terms, b.Quantify(plan.Any, "=", e, b.Reuse(left[c]), expr.MakeList(common, column[1:])))
		}
	}
	query := &ast.Quantified{Pos: e.Pos, Query: &ast.Query{Body: &ast.Select{Where: e}}}
	return plan.Logic(plan.And,
		append(terms, b.inRows(left, RowSource{list, fieldsOf(list.Vars)}, &boundary{}, query))...)
}

func (b Binder) bindQuantified(e *ast.Quantified) *plan.Expr {
	op := plan.Any
	if e.All {
		op = plan.All
	}
	if e.Query != nil {
		return b.bindQuantifiedQuery(op, e, false)
	}
	return b.Quantify(op, e.Operator, e, b.bindExpr(e.Left), b.bindExpr(e.Array))
}
