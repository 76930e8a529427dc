package planner

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func (b binder) operator(name string, at ast.Node, args ...*plan.Expr) *plan.Expr {
	resolved, err := function.ResolveOperator(name, argTypes(args))
	check(at, err)
	return b.call(resolved, args, at)
}

func (b binder) bindOperator(e *ast.Operator) *plan.Expr {
	if e.Left == nil {
		return b.operator(e.Name, e, b.bindExpr(e.Right))
	}
	if e.Name == "overlaps" {
		return b.function(e.Name, e, append(b.bindPeriod(e.Left), b.bindPeriod(e.Right)...)...)
	}
	if query, ok := e.Right.(*ast.Subquery); ok && query.Kind == ast.ScalarSubquery && rowLength(e.Left) > 1 {
		return b.compareRows(e.Name, e, b.bindRow(e.Left), b.bindRowQuery(query, rowLength(e.Left)))
	}
	return b.compareRows(e.Name, e, b.bindRow(e.Left), b.bindRow(e.Right))
}

// bindPeriod returns the two ends of a side of OVERLAPS.
func (b binder) bindPeriod(e ast.Expr) []*plan.Expr {
	if rowLength(e) != 2 {
		fail(e, sqlerr.SyntaxError, "each side of OVERLAPS must be a pair of values")
	}
	ends := b.bindRow(e)
	if ends[1].Type.Is(types.Interval) {
		if ends[0].Type.Is(types.Unknown) {
			ends[0] = b.convert(ends[0], types.TimestampTZ.Type(), types.Implicit, e)
		}
		ends[1] = b.operator("+", e, b.reuse(ends[0]), ends[1])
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
func (b binder) bindRow(e ast.Expr) []*plan.Expr {
	if row, ok := e.(*ast.Row); ok && len(row.Fields) > 0 {
		if len(row.Fields) > mostColumns {
			fail(e, sqlerr.TooManyColumns, "ROW expressions can have at most %d entries", mostColumns)
		}
		return b.bindExprs(row.Fields)
	}
	return []*plan.Expr{b.bindExpr(e)}
}

func (b binder) reuseRow(row []*plan.Expr) []*plan.Expr {
	for _, e := range row {
		b.reuse(e)
	}
	return row
}

func checkSameLength(left, right []*plan.Expr, at ast.Node) {
	if len(left) != len(right) {
		fail(at, sqlerr.SyntaxError, "unequal number of entries in row expressions")
	}
}

// compareRows applies an operator. Rows are equal if all their fields are, and ordered by the first
// pair that is not.
func (b binder) compareRows(name string, at ast.Node, left, right []*plan.Expr) *plan.Expr {
	if checkSameLength(left, right, at); len(left) == 1 {
		return b.operator(name, at, left[0], right[0])
	}
	rest := b.compareRows(name, at, left[1:], right[1:])
	switch name {
	case "=":
		return plan.Logic(plan.And, b.operator(name, at, left[0], right[0]), rest)
	case "<>":
		return plan.Logic(plan.Or, b.operator(name, at, left[0], right[0]), rest)
	case "<", "<=", ">", ">=":
		tied := plan.Logic(plan.And, b.operator("=", at, b.reuse(left[0]), b.reuse(right[0])), rest)
		return plan.Logic(plan.Or, b.operator(name[:1], at, left[0], right[0]), tied)
	}
	check(at, sqlerr.Unsupported("the operator %s on rows", name))
	return nil
}

func (b binder) bindDistinctFrom(e *ast.DistinctFrom) *plan.Expr {
	left, right := b.bindRow(e.Left), b.bindRow(e.Right)
	checkSameLength(left, right, e)
	same := make([]*plan.Expr, len(left))
	for i := range left {
		equal := b.operator("=", e, left[i], right[i])
		if l, r := equal.Args[0], equal.Args[1]; equal.IsVolatile() && !l.Type.IsList() {
			// This reads each side once. In arrays, NULL equals NULL.
			same[i] = b.operator("=", e, makeList(l.Type, []*plan.Expr{l}), makeList(r.Type, []*plan.Expr{r}))
			continue
		}
		bothNull := plan.Logic(plan.And, plan.Logic(plan.IsNull, b.reuse(equal.Args[0])), plan.Logic(plan.IsNull, b.reuse(equal.Args[1])))
		same[i] = plan.Logic(plan.Or, plan.Logic(plan.IsTrue, equal), bothNull)
	}
	return plan.Logic(plan.Not, plan.Logic(plan.And, same...))
}

func (b binder) bindBetween(e *ast.Between) *plan.Expr {
	operand, low, high := b.bindRow(e.Operand), b.bindRow(e.Low), b.bindRow(e.High)
	between := func(low, high []*plan.Expr) *plan.Expr {
		return plan.Logic(plan.And, b.compareRows(">=", e, operand, low), b.compareRows("<=", e, b.reuseRow(operand), high))
	}
	if e.Symmetric {
		return plan.Logic(plan.Or, between(low, high), b.reuse(between(high, low)))
	}
	return between(low, high)
}

// bindInList makes IN an = ANY of one array where the items allow, so that it is one lookup.
func (b binder) bindInList(e *ast.InList) *plan.Expr {
	operand := b.bindRow(e.Operand)
	if len(operand) == 1 && !operand[0].Type.IsList() {
		if list := b.literalList(e.List); list != nil && list.Type.Elem().Category() == operand[0].Type.Category() && operand[0].Type.Kind != types.Bpchar {
			return b.quantify(plan.Any, "=", e, operand[0], list)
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
func (b binder) inFixedItems(value *plan.Expr, items [][]*plan.Expr, e ast.Node) ([]*plan.Expr, [][]*plan.Expr) {
	members, varying := partition(slices.Concat(items...), (*plan.Expr).IsFixed)
	common, misfit := commonType(append([]*plan.Expr{value}, members...))
	if len(members) < 2 || misfit != nil || common.IsList() {
		return nil, items
	}
	common = common.Bare()
	if common.Kind == types.Unknown {
		common.Kind = types.Text
	}
	for i, member := range members {
		members[i] = b.convert(member, common, types.Explicit, e)
	}
	inMembers := b.quantify(plan.Any, "=", e, value, makeList(common, members))
	return []*plan.Expr{inMembers}, slices.Collect(slices.Chunk(varying, 1))
}

// mostRowsListed is how many rows or sets of an IN list are each compared on their own.
const mostRowsListed = 64

// inConstantRows looks a row or set up in a hash table of a long list, or returns nil. That each field
// is among those of its column follows from that, also as to NULL, and gives a scan its bitmaps.
func (b binder) inConstantRows(operand []*plan.Expr, items [][]*plan.Expr, e *ast.InList) *plan.Expr {
	varies := func(item *plan.Expr) bool { return !item.IsFixed() || item.IsBoundOutside() }
	if len(items) <= mostRowsListed || slices.ContainsFunc(slices.Concat(items...), varies) {
		return nil
	}
	var terms []*plan.Expr
	list, left := &plan.Values{Rows: make([][]*plan.Expr, len(items))}, slices.Clone(operand)
	for c, value := range operand {
		column := []*plan.Expr{value}
		for _, item := range items {
			column = append(column, item[c])
		}
		if _, misfit := commonType(column); misfit != nil {
			return nil
		}
		common := b.unify("IN", column, e)
		left[c], list.Vars = column[0], append(list.Vars, &plan.Var{Name: numbered("column", c), Type: common})
		for i, member := range column[1:] {
			list.Rows[i] = append(list.Rows[i], member)
		}
		if !common.IsList() && !value.IsVolatile() {
			terms = append(terms, b.quantify(plan.Any, "=", e, b.reuse(left[c]), makeList(common, column[1:])))
		}
	}
	query := &ast.Quantified{Pos: e.Pos, Query: &ast.Query{Body: &ast.Select{Where: e}}}
	return plan.Logic(plan.And, append(terms, b.inRows(left, rowSource{list, fieldsOf(list.Vars)}, &boundary{}, query))...)
}

func (b binder) bindQuantified(e *ast.Quantified) *plan.Expr {
	op := plan.Any
	if e.All {
		op = plan.All
	}
	if e.Query != nil {
		return b.bindQuantifiedQuery(op, e, false)
	}
	return b.quantify(op, e.Operator, e, b.bindExpr(e.Left), b.bindExpr(e.Array))
}

// quantify compares a value with each member of a list.
func (b binder) quantify(op plan.Op, name string, at ast.Node, value, list *plan.Expr) *plan.Expr {
	list = b.hideStamps(list)
	if !list.Type.IsList() && list.Type.Kind != types.Unknown {
		fail(at, sqlerr.WrongObjectType, "op ANY/ALL (array) requires array on right side")
	}
	resolved, err := function.ResolveOperator(name, []types.Type{value.Type, list.Type.Elem()})
	check(at, err)
	if !resolved.Result.Is(types.Bool) || resolved.Args[1].IsList() {
		fail(at, sqlerr.WrongObjectType, "op ANY/ALL (array) requires operator to yield boolean")
	}
	listType := resolved.Args[1].Kind.Array()
	if list.Type.IsList() && list.Type.Kind == listType.Kind {
		listType = list.Type.Bare()
	}
	args := b.convertArgs([]*plan.Expr{value, list}, []types.Type{resolved.Args[0], listType}, at)
	return &plan.Expr{Op: op, Type: resolved.Result, Func: resolved, Args: args}
}
