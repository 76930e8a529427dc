package rewrite

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// push returns an operator for the rows of node of which all terms are true, with each term as near
// the scans as it can go, where it becomes a bitmap. A row for which a term is NULL is dropped as one
// for which it is false, wherever the term stands. The other rewrites are applied on the way back up.
func (r rewriter) push(node plan.Node, terms []*plan.Expr) plan.Node {
	switch node.(type) {
	case *plan.Limit:
		r.mayStopEarly = true
	case *plan.Sort, *plan.Aggregate, *plan.Window:
		r.mayStopEarly = false
	}
	switch n := node.(type) {
	case *plan.Filter:
		return r.pushFilter(n, terms)
	case *plan.Common:
		return r.pushCommon(n, terms)
	case *plan.Barrier:
		return r.pushBarrier(n, terms)
	case *plan.Scan:
		for _, term := range terms {
			n.Where = append(n.Where, inlineKeyQueries(n, term))
		}
		return n
	case *plan.Project:
		return r.pushProject(n, terms)
	case *plan.Join:
		return r.pushJoin(n, terms)
	case *plan.Expand:
		below, above := expr.Partition(terms, expr.Over(n.Keep))
		n.Input = r.push(n.Input, append(below, impliedByMembers(n, above)...))
		return expr.Filtered(n, above...)
	case *plan.Aggregate:
		return r.pushAggregate(n, terms)
	case *plan.Sort:
		n.Input = r.push(n.Input, terms)
		return n
	case *plan.Adaptive:
		n.Direct, n.Indexed = r.push(n.Direct, slices.Clip(terms)), r.push(n.Indexed, slices.Clip(terms))
		return n
	case *plan.Window:
		return r.pushWindow(n, terms)
	case *plan.Distinct:
		return r.pushByKeys(n, n.Keys, terms)
	case *plan.SetOperation:
		return r.pushSetOperation(n, terms)
	}
	for _, input := range node.Inputs() {
		*input = r.push(*input, nil)
	}
	if limit, ok := node.(*plan.Limit); ok {
		node = limitSort(limit)
	}
	return expr.Filtered(node, terms...)
}

// pushSetOperation gives both inputs the terms. Only a union yields every row that they meet there.
func (r rewriter) pushSetOperation(n *plan.SetOperation, terms []*plan.Expr) plan.Node {
	var above []*plan.Expr
	if n.Operator != ast.Union {
		above, terms = expr.Partition(terms, expr.MayFail)
	}
	for _, side := range []*plan.Branch{&n.Left, &n.Right} {
		own, _ := inlineTerms(terms, n.Vars, expr.Refs(side.Vars))
		side.Root = r.push(side.Root, own)
	}
	combined := combineKeyScans(n)
	if combined != n && above != nil {
		return r.push(combined, above)
	}
	if combined == n && !n.All && (r.mayBeLarge(n.Left.Root) || r.mayBeLarge(n.Right.Root)) {
		combined = expr.SetOperationByGrouping(n)
	}
	return expr.Filtered(combined, above...)
}

// mayBeLarge reports whether a set operation on an input is better a grouping, which uses all cores and can spill.
// The size of a join, a function's rows or a file is only a guess.
func (r rewriter) mayBeLarge(input plan.Node) bool {
	const minGroupedSetRows = 1 << 13
	return r.estimate(input) >= minGroupedSetRows || !r.mayStopEarly && plan.Contains(input, func(node plan.Node) bool {
		switch node.(type) {
		case *plan.Join, *plan.Expand, *plan.Load:
			return true
		}
		return false
	})
}

// pushFilter keeps back the terms whose subqueries are to be joined, so that those meet only the rows that the
// others leave.
func (r rewriter) pushFilter(n *plan.Filter, terms []*plan.Expr) plan.Node {
	var own []*plan.Expr
	for _, term := range n.Where {
		own = expr.SplitAnd(own, term)
	}
	volatile, stable := expr.Partition(own, (*plan.Expr).IsVolatile)
	all := append(stable, terms...)
	var semiJoins []*plan.Expr
	if large, others := expr.Partition(all, r.isLargeMembership); large != nil {
		others = slices.DeleteFunc(others, r.canApply)
		semiJoins = r.chooseSemiJoins(n.Input, large, others)
	}
	below, above := partitionGuarded(all, func(term *plan.Expr) bool {
		return !slices.Contains(semiJoins, term) && !r.canApply(term)
	})
	node := r.push(n.Input, below)
	for _, term := range above {
		if slices.Contains(semiJoins, term) {
			node = r.semiJoin(node, term)
			continue
		}
		term = r.applySubqueries(&node, term, true)
		node = expr.Filtered(node, term)
	}
	return expr.Filtered(node, volatile...)
}

// pushCommon has the uses of a costly table share its rows, unless conditions narrow this use and no other
// needs them all.
func (r rewriter) pushCommon(n *plan.Common, terms []*plan.Expr) plan.Node {
	table := n.Table
	if table.Query == nil && (table.Uses < 2 || len(terms) > 0) {
		return r.push(n.Input, terms)
	}
	if table.Query == nil {
		rows := Optimize(r.Builder, plan.Branch{Root: n.Input, Vars: n.Vars})
		table.Query = &plan.Subquery{Root: rows.Root, Vars: rows.Vars}
	}
	return expr.Filtered(&plan.Shared{Query: table.Query, Vars: n.Vars}, terms...)
}

// pushByKeys moves terms below an operator that treats the rows of each value of keys on their own,
// if they read only those keys and so keep or drop such rows together.
func (r rewriter) pushByKeys(node plan.Node, keys, terms []*plan.Expr) plan.Node {
	var vars []*plan.Var
	for _, key := range keys {
		if key.Op == plan.Column && isPlainlyEqual(key.Type) {
			vars = append(vars, key.Var)
		}
	}
	below, above := partitionGuarded(terms, expr.Over(vars))
	input := node.Inputs()[0]
	*input = r.push(*input, below)
	return expr.Filtered(node, above...)
}

// isPlainlyEqual reports whether equal values of a type are the same, as 1.0 and 1.00 are not, nor
// two sets with different stamps.
func isPlainlyEqual(t types.Type) bool {
	class := t.Elem().Class()
	return !t.HasStamps() && (class == types.IntClass || class == types.StringClass && t.Kind != types.Bpchar)
}

// inlineTerms returns the terms that can be written in terms of values, so written, and the rest.
// One that can fail stays behind any earlier term that stays.
func inlineTerms(terms []*plan.Expr, vars []*plan.Var, values []*plan.Expr) (moved, stay []*plan.Expr) {
	for _, term := range terms {
		if e, ok := expr.Inlined(term, vars, values); ok && expr.Within(term, vars) &&
			(stay == nil || !expr.MayFail(e)) {
			moved = expr.SplitAnd(moved, e)
		} else {
			stay = append(stay, term)
		}
	}
	return moved, stay
}

func (r rewriter) pushProject(n *plan.Project, terms []*plan.Expr) plan.Node {
	below, above := inlineTerms(terms, n.Vars, n.Values)
	n.Input = r.push(n.Input, below)
	for i, value := range n.Values {
		n.Values[i] = r.applySubqueries(&n.Input, value, true)
	}
	if isIdentity(n) {
		return expr.Filtered(n.Input, above...)
	}
	return expr.Filtered(n, above...)
}

func (r rewriter) pushAggregate(n *plan.Aggregate, terms []*plan.Expr) plan.Node {
	// A group of no rows would survive a term that had been moved below it.
	var below []*plan.Expr
	if len(n.Keys) > 0 && n.Always == nil {
		below, terms = inlineTerms(terms, n.KeyVars, n.Keys)
	}
	n.Input = r.push(n.Input, below)
	for absorbProject(n) {
	}
	return expr.Filtered(r.chooseAggregation(n), terms...)
}

// absorbProject writes a Project that an aggregate reads into the aggregate's own expressions, so
// that the rewrites of an aggregate over a scan reach through views and subqueries.
func absorbProject(n *plan.Aggregate) bool {
	below, ok := n.Input.(*plan.Project)
	if !ok {
		return false
	}
	places := slices.DeleteFunc(n.Exprs(), func(e **plan.Expr) bool { return *e == nil })
	rewritten := make([]*plan.Expr, len(places))
	for i, place := range places {
		if rewritten[i], ok = expr.Inlined(*place, below.Vars, below.Values); !ok {
			return false
		}
	}
	for i, place := range places {
		*place = rewritten[i]
	}
	n.Input = below.Input
	return true
}

func (r rewriter) pushJoin(n *plan.Join, terms []*plan.Expr) plan.Node {
	left, right := n.Left.Output(), n.Right.Output()
	rejects := func(vars []*plan.Var) bool {
		return slices.ContainsFunc(terms, func(term *plan.Expr) bool { return isNullWithout(term, vars) })
	}
	if n.Kind == ast.FullJoin && rejects(right) {
		n.Left, n.Right, left, right = n.Right, n.Left, right, left
	}
	if n.Kind == ast.FullJoin && rejects(left) {
		n.Kind = ast.LeftJoin
	}
	if n.Kind == ast.LeftJoin && rejects(right) {
		n.Kind = ast.InnerJoin
	}
	if isReorderable(n) {
		return r.orderJoins(n, terms)
	}
	var toLeft, toRight []*plan.Expr
	if n.Kind != ast.FullJoin {
		toLeft, terms = expr.Partition(terms, expr.Over(left))
		toRight, n.On = expr.Partition(n.On, func(e *plan.Expr) bool {
			return expr.Within(e, right) && !e.IsVolatile()
		})
	}
	n.Left, n.Right = r.push(n.Left, toLeft), r.push(n.Right, toRight)
	if len(n.Params) == 0 {
		r.chooseMethod(n, r.estimate(n.Left), r.estimate(n.Right))
	}
	return expr.Filtered(n, terms...)
}

// isNullWithout reports whether e is NULL, or as a term false, when all these columns are NULL.
func isNullWithout(term *plan.Expr, vars []*plan.Var) bool {
	if term.Op == plan.Not && term.Args[0].Op == plan.IsNull {
		term = term.Args[0].Args[0]
	} else if term.Op == plan.Any {
		term = term.Args[0]
	}
	var isNull func(e *plan.Expr) bool
	isNull = func(e *plan.Expr) bool {
		if e.Op == plan.Cast || e.Op == plan.Not || e.Op == plan.Call && e.Func.Strict {
			return slices.ContainsFunc(e.Args, isNull)
		}
		return e.Op == plan.Column && slices.Contains(vars, e.Var)
	}
	return isNull(term)
}
