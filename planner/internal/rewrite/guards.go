package rewrite

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/planner/internal/expr"
)

// A term that can fail, such as v::int4 > 5, is often written after one that drops the rows it would
// fail on. So it must not move past that term, nor into an operator that drops such rows. A term that
// cannot fail moves freely.

// partitionGuarded is partition for terms that are to run before the rest. One that can fail stays
// behind any earlier term that stays.
func partitionGuarded(terms []*plan.Expr, canMove func(*plan.Expr) bool) (moved, stay []*plan.Expr) {
	guarded := false
	return expr.Partition(terms, func(term *plan.Expr) bool {
		moves := canMove(term) && (!guarded || !expr.MayFail(term))
		guarded = guarded || !moves
		return moves
	})
}

// pushBarrier moves below a barrier the terms that cannot fail. The others follow if they are sure to
// meet only rows that the input yields.
func (r rewriter) pushBarrier(n *plan.Barrier, terms []*plan.Expr) plan.Node {
	if !splitsTerms(n.Input) {
		return r.push(n.Input, terms)
	}
	above, below := expr.Partition(terms, func(term *plan.Expr) bool {
		return expr.MayFail(term) || readsFailingValue(term, n.Input)
	})
	return expr.Filtered(r.push(n.Input, below), above...)
}

// splitsTerms reports whether a term may come to run before the operator has dropped all the rows
// that it drops. As in PostgreSQL, a join hands each input its own terms, whether they can fail or not.
func splitsTerms(node plan.Node) bool {
	switch node.(type) {
	case *plan.Join, *plan.Expand:
		return true
	}
	return slices.ContainsFunc(node.Inputs(), func(input *plan.Node) bool { return splitsTerms(*input) })
}

// readsFailingValue reports whether a term would take in, on its way down, a computation that can fail.
func readsFailingValue(term *plan.Expr, node plan.Node) bool {
	fails := false
	var visit func(node plan.Node, needed []*plan.Var)
	visit = func(node plan.Node, needed []*plan.Var) {
		var vars []*plan.Var
		var values []*plan.Expr
		switch n := node.(type) {
		case *plan.Project:
			vars, values = n.Vars, n.Values
		case *plan.Aggregate:
			vars, values = n.KeyVars, n.Keys
		case *plan.SetOperation:
			vars, values = slices.Concat(n.Vars, n.Vars), expr.Refs(slices.Concat(n.Left.Vars, n.Right.Vars))
		}
		for i, v := range vars {
			if slices.Contains(needed, v) {
				fails, needed = fails || expr.MayFail(values[i]), values[i].Vars(slices.Clip(needed))
			}
		}
		for _, input := range node.Inputs() {
			visit(*input, needed)
		}
	}
	visit(node, term.Vars(nil))
	return fails
}

// projectAfterLimit computes values that can fail for only the rows that a limit keeps.
func projectAfterLimit(limit *plan.Limit) plan.Node {
	selected, ok := limit.Input.(*plan.Project)
	if !ok || limit.Ties != nil || !expr.OwnExprHas(selected, expr.MayFail) ||
		expr.OwnExprHas(selected, (*plan.Expr).IsVolatile) {
		return limit
	}
	limit.Input = selected.Input
	selected.Input = projectAfterLimit(limit)
	return selected
}
