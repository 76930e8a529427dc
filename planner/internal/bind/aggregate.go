package bind

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/planner/internal/expr"
)

// bindAggregate binds an aggregate call, and assigns it to the innermost query whose columns it reads.
func (b Binder) bindAggregate(e *ast.Call) *plan.Expr {
	forget := b.markParams()
	call := b.in("the arguments of another aggregate").aggregateCall(e)
	if owner := b.ownerOf(call); owner != nil {
		forget()
		return b.outerRef(reference{&Field{Name: e.Name}, owner}, owner.outer.bindAggregate(e))
	}
	if b.allowed&aggregateCalls == 0 {
		expr.Fail(e, sqlerr.GroupingError, "aggregate functions are not allowed in %s", b.Clause)
	}
	b.Spend(len(b.block.aggregates) / 8)
	for _, other := range b.block.aggregates {
		if sameAggregate(call, other) {
			return other.Var.Ref()
		}
	}
	b.block.aggregates = append(b.block.aggregates, call)
	return call.Var.Ref()
}

// markParams returns a function that drops the parameters which the open boundaries have gained since.
func (b Binder) markParams() (forget func()) {
	known := make([]int, len(b.boundaries))
	for i, edge := range b.boundaries {
		known[i] = len(edge.params)
	}
	return func() {
		for i, edge := range b.boundaries {
			edge.params, edge.args = edge.params[:known[i]], edge.args[:known[i]]
		}
	}
}

// ownerOf returns the innermost boundary across which a call reads, if it reads no column of the current query.
func (b Binder) ownerOf(call *plan.AggregateCall) *boundary {
	reads := func(test func(*plan.Expr) bool) bool {
		return slices.ContainsFunc(call.Exprs(), func(e **plan.Expr) bool { return *e != nil && (*e).Has(test) })
	}
	if reads(func(e *plan.Expr) bool { return e.Op == plan.Column }) {
		return nil
	}
	for _, edge := range slices.Backward(b.boundaries) {
		if reads(func(e *plan.Expr) bool { return e.Op == plan.Outer && slices.Contains(edge.params, e.Var) }) {
			return edge
		}
	}
	return nil
}

func (b Binder) aggregateCall(e *ast.Call) *plan.AggregateCall {
	if e.Name == "count" && len(e.Args) == 0 && !e.Star {
		expr.Fail(e, sqlerr.WrongObjectType, "count(*) must be used to call a parameterless aggregate function")
	}
	if e.WithinGroup && isWindowFunction(e.Name) {
		expr.Check(e, sqlerr.Unsupported("%s with WITHIN GROUP", e.Name))
	}
	if e.Name == "count" && e.Distinct && len(e.Args) == 1 && e.OrderBy == nil && rowLength(e.Args[0]) > 1 {
		return b.countDistinctRows(e)
	}
	call := &plan.AggregateCall{Args: b.bindExprs(e.Args), Distinct: e.Distinct, Order: b.bindInnerOrder(e.OrderBy)}
	for i := 0; e.Distinct && i < len(call.Args); i++ {
		call.Args[i] = b.HideStamps(call.Args[i])
	}
	if e.WithinGroup {
		for _, key := range call.Order {
			call.Args = append(call.Args, key.Value)
		}
	}
	resolved, err := function.ResolveAggregate(e.Name, expr.ArgTypes(call.Args))
	expr.Check(e, err)
	if resolved.WithinGroup && !e.WithinGroup {
		expr.Fail(e, sqlerr.WrongObjectType, "WITHIN GROUP is required for ordered-set aggregate %s", e.Name)
	} else if e.WithinGroup && !resolved.WithinGroup {
		expr.Fail(e, sqlerr.WrongObjectType,
			"%s is not an ordered-set aggregate, so it cannot have WITHIN GROUP", e.Name)
	}
	for i, key := range call.Order {
		if e.Distinct && !slices.ContainsFunc(call.Args, key.Value.Equal) {
			expr.Fail(e.OrderBy[i].Expr, sqlerr.InvalidColumnReference,
				"in an aggregate with DISTINCT, ORDER BY expressions must appear in argument list")
		}
	}
	call.Func, call.Args = resolved, b.ConvertArgs(call.Args, resolved.Args, e)
	if e.Distinct && resolved.Ordered && len(call.Order) == 0 {
		// PostgreSQL sorts to find what is distinct, and users rely on the order that results.
		for _, arg := range call.Args {
			call.Order = append(call.Order, plan.SortKey{Value: arg})
		}
	}
	if e.Filter != nil {
		call.Filter = b.in("FILTER").bindCondition(e.Filter, "FILTER")
	}
	call.Var = &plan.Var{Name: e.Name, Type: expr.ResultType(resolved.Result, call.Args)}
	return call
}

// countDistinctRows binds count(DISTINCT (a, b)) as count(true) where the fields are distinct, since no row is NULL.
func (b Binder) countDistinctRows(e *ast.Call) *plan.AggregateCall {
	call := b.aggregateCall(&ast.Call{
		Pos: e.Pos, Name: e.Name, Args: []ast.Expr{&ast.Literal{Kind: ast.BoolLiteral, Text: "true"}}, Filter: e.Filter,
	})
	call.Distinct = true
	for _, part := range b.bindRow(e.Args[0]) {
		call.Args = append(call.Args, b.Typed(part))
	}
	return call
}

// groupParameter returns the argument that must be constant within a group, such as a percentile's fraction, or nil.
func groupParameter(call *plan.AggregateCall) *plan.Expr {
	switch {
	case call.Func.WithinGroup && len(call.Args) > 1:
		return call.Args[0]
	case call.Func.Name == "percentile":
		return call.Args[1]
	}
	return nil
}

func sameKeys(a, b []plan.SortKey) bool {
	return slices.EqualFunc(a, b, func(a, b plan.SortKey) bool {
		return a.Desc == b.Desc && a.NullsFirst == b.NullsFirst && a.Value.Equal(b.Value)
	})
}

func sameAggregate(a, b *plan.AggregateCall) bool {
	return a.Func.Name == b.Func.Name && a.Distinct == b.Distinct && sameKeys(a.Order, b.Order) &&
		slices.EqualFunc(a.Args, b.Args, sameResult) && sameResult(a.Filter, b.Filter)
}

// sameResult reports whether two expressions are both absent, or sure to have one value.
func sameResult(a, b *plan.Expr) bool {
	return a == b || a != nil && b != nil && a.Equal(b) && !a.IsVolatile()
}
