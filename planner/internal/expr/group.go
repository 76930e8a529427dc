package expr

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// GroupBy adds a key to an aggregate, whose value for each group is v. Lists that have the same
// members are one group, which has the stamps of them all.
func GroupBy(n *plan.Aggregate, key *plan.Expr, v *plan.Var) {
	if key.Type.KeepsStamps {
		if key.IsVolatile() {
			computed := &plan.Var{Name: v.Name, Type: key.Type}
			n.Input, key = WithColumn(n.Input, computed, key), computed.Ref()
		}
		merge := &plan.AggregateCall{Func: function.MergeStamps(key.Type), Args: []*plan.Expr{key}, Var: v}
		n.Calls, v = append(slices.Clip(n.Calls), merge), &plan.Var{Name: v.Name, Type: v.Type}
	}
	n.Keys, n.KeyVars = append(n.Keys, key), append(n.KeyVars, v)
}

// SetOperationByGrouping plans a UNION, INTERSECT or EXCEPT without ALL as a grouping of both inputs, which
// takes NULL as equal to NULL just as they do.
func SetOperationByGrouping(n *plan.SetOperation) plan.Node {
	both := &plan.SetOperation{Operator: ast.Union, All: true, Left: n.Left, Right: n.Right, Vars: slices.Clone(n.Vars)}
	grouped := &plan.Aggregate{Input: both}
	for _, v := range n.Vars {
		GroupBy(grouped, v.Ref(), v)
	}
	if n.Operator == ast.Union {
		return grouped
	}
	isRight := &plan.Var{Name: "in the right input", Type: types.Bool.Type()}
	both.Vars = append(both.Vars, isRight)
	for _, side := range []*plan.Branch{&both.Left, &both.Right} {
		tag := &plan.Var{Name: isRight.Name, Type: isRight.Type}
		side.Root = WithColumn(side.Root, tag, plan.Bool(side == &both.Right))
		side.Vars = append(slices.Clip(side.Vars), tag)
	}
	overGroup := func(name string) *plan.Expr {
		call := AggregateCall(name, isRight.Ref())
		grouped.Calls = append(grouped.Calls, call)
		return call.Var.Ref()
	}
	if n.Operator == ast.Intersect {
		return Filtered(grouped, overGroup("bool_or"), plan.Logic(plan.Not, overGroup("bool_and")))
	}
	return Filtered(grouped, plan.Logic(plan.Not, overGroup("bool_or")))
}
