package planner

import (
	"slices"

	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// A term that can fail, such as v::int4 > 5, is often written after one that drops the rows it would
// fail on. So it must not move past that term, nor into an operator that drops such rows. A term that
// cannot fail moves freely.

// mayFail reports whether e can raise an error for some rows and not for others.
func mayFail(e *plan.Expr) bool {
	return e.Has(func(e *plan.Expr) bool { return mayFailItself(e) && !isConstant(e) })
}

func isConstant(e *plan.Expr) bool { return e.IsFixed() && !e.IsBoundOutside() }

func mayFailItself(e *plan.Expr) bool {
	switch {
	case e.Op == plan.Cast:
		from := e.Args[0].Type
		return !isExactCast(from, e.Type) && !e.Type.Is(types.Text) && (!from.IsInteger() || !e.Type.Is(types.Float8))
	case e.Op == plan.HasMember:
		return mayFail(e.Test)
	case e.Func == nil:
		return e.Query != nil && e.Op != plan.InRows
	case e.Func.Failure == function.FailsByFirstArg:
		return !isConstant(e.Args[0])
	case e.Func.Failure == function.FailsBySecondArg:
		return !isConstant(e.Args[1])
	}
	return e.Func.Failure != function.NeverFails
}

// partitionGuarded is partition for terms that are to run before the rest. One that can fail stays
// behind any earlier term that stays.
func partitionGuarded(terms []*plan.Expr, canMove func(*plan.Expr) bool) (moved, stay []*plan.Expr) {
	guarded := false
	return partition(terms, func(term *plan.Expr) bool {
		moves := canMove(term) && (!guarded || !mayFail(term))
		guarded = guarded || !moves
		return moves
	})
}

// pushBarrier moves below a barrier the terms that cannot fail. The others follow if they are sure to
// meet only rows that the input yields.
func (b binder) pushBarrier(n *plan.Barrier, terms []*plan.Expr) plan.Node {
	if !splitsTerms(n.Input) {
		return b.push(n.Input, terms)
	}
	above, below := partition(terms, func(term *plan.Expr) bool {
		return mayFail(term) || readsFailingValue(term, n.Input)
	})
	return filtered(b.push(n.Input, below), above...)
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
			vars, values = slices.Concat(n.Vars, n.Vars), refs(slices.Concat(n.Left.Vars, n.Right.Vars))
		}
		for i, v := range vars {
			if slices.Contains(needed, v) {
				fails, needed = fails || mayFail(values[i]), values[i].Vars(slices.Clip(needed))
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
	if !ok || limit.Ties != nil || !ownExprHas(selected, mayFail) || ownExprHas(selected, (*plan.Expr).IsVolatile) {
		return limit
	}
	limit.Input = selected.Input
	selected.Input = projectAfterLimit(limit)
	return selected
}
