package rewrite

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// mostEagerGroups is the largest right input for which the left's groups are sure to be few.
const mostEagerGroups = 1 << 16

// aggregateBeforeJoin has a large table aggregated by its join key first, from codes or members, so
// that the join pairs groups and not rows. For calls that read only L and keys that read only R:
//
//	sum(x) of (L JOIN R ON L.k = R.k) = sum(s) of ((k, sum(x) AS s of L by k) JOIN R ON k = R.k)
//
// The group of NULL pairs with nothing, as its rows did. A count of no pairs is 0, where a sum is NULL.
func (r rewriter) aggregateBeforeJoin(n *plan.Aggregate) plan.Node {
	join, ok := n.Input.(*plan.Join)
	if !ok || join.Found == nil || len(join.LeftKeys) != 1 || len(join.On) > 0 || isKey(join.LeftKeys[0]) {
		return nil
	}
	key, left, right := expr.Uncast(join.LeftKeys[0]), join.Left.Output(), join.Right.Output()
	if r.estimate(join.Right) > mostEagerGroups || !isPlainlyEqual(key.Type) || expr.OwnExprHas(n, (*plan.Expr).IsVolatile) ||
		slices.ContainsFunc(n.Keys, func(e *plan.Expr) bool { return !expr.Within(e, right) }) ||
		slices.ContainsFunc(n.Calls, func(call *plan.AggregateCall) bool { return !splits(call, left, join.Kind) }) {
		return nil
	}
	early := &plan.Aggregate{Input: join.Left, Keys: []*plan.Expr{key}, KeyVars: []*plan.Var{key.Var}, Calls: n.Calls}
	result := &plan.Project{Input: n, Vars: n.Output(), Values: expr.Refs(n.KeyVars)}
	n.Calls = nil
	for _, call := range early.Calls {
		call.Var = &plan.Var{Name: call.Var.Name, Type: call.Var.Type}
		combiner, err := function.ResolveAggregate(call.Func.Combiner, []types.Type{call.Var.Type})
		expr.Check(nil, err)
		combined := &plan.Var{Name: combiner.Name, Type: combiner.Result}
		n.Calls = append(n.Calls, &plan.AggregateCall{
			Func: combiner, Args: []*plan.Expr{call.Var.Ref()}, Var: combined,
		})
		value := r.Convert(combined.Ref(), call.Var.Type, types.Assignment, nil)
		if call.Func.Total == function.TotalCount {
			value = &plan.Expr{Op: plan.Coalesce, Type: value.Type, Args: []*plan.Expr{value, expr.IntConstant(0)}}
		}
		result.Values = append(result.Values, value)
	}
	join.Vars = slices.Concat(early.Output(), right)
	join.Left = r.chooseAggregation(early)
	return result
}

// splits reports whether a call can run early, where it may see rows that the join would have dropped
// and so must not fail on any. It never sees the NULLs of an unpaired right row, so it must ignore them.
func splits(call *plan.AggregateCall, left []*plan.Var, kind ast.JoinKind) bool {
	if kind == ast.RightJoin && (len(call.Args) == 0 || expr.Uncast(call.Args[0]).Op != plan.Column) {
		return false
	}
	return call.Func.Combiner != "" && !call.Distinct && len(call.Order) == 0 &&
		!slices.ContainsFunc(call.Exprs(), func(e **plan.Expr) bool {
			return *e != nil && (!expr.Within(*e, left) || !expr.IsPlainTest(*e))
		})
}
