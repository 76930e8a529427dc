package bind

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// groupBy adds a key to an aggregate, whose value for each group is v. Lists that have the same
// members are one group, which has the stamps of them all.
func groupBy(n *plan.Aggregate, key *plan.Expr, v *plan.Var) {
	if key.Type.KeepsStamps {
		if key.IsVolatile() {
			p := &projection{plan.Project{
				Input: n.Input, Vars: slices.Clone(n.Input.Output()), Values: expr.Refs(n.Input.Output()),
			}}
			n.Input, key = &p.Project, p.add(v.Name, key)
		}
		n.Calls = append(slices.Clip(n.Calls), &plan.AggregateCall{
			Func: function.MergeStamps(key.Type), Args: []*plan.Expr{key}, Var: v,
		})
		v = &plan.Var{Name: v.Name, Type: v.Type}
	}
	n.Keys, n.KeyVars = append(n.Keys, key), append(n.KeyVars, v)
}

// mergingSetOperation plans UNION, INTERSECT or EXCEPT of rows that have stamps as a grouping of both
// inputs, since a row must have the stamps of all that equal it before it is yielded.
func (b Binder) mergingSetOperation(n *plan.SetOperation) plan.Node {
	vars, isRight := n.Vars, &plan.Var{Name: "in the right input", Type: types.Bool.Type()}
	both := &plan.SetOperation{Operator: ast.Union, All: true, Vars: append(slices.Clip(vars), isRight)}
	tagged := func(side plan.Branch, tag bool) plan.Branch {
		fields := append(fieldsOf(side.Vars), &Field{Name: isRight.Name, Value: plan.Bool(tag)})
		return project(side.Root, fields).branch()
	}
	both.Left, both.Right = tagged(n.Left, false), tagged(n.Right, true)
	grouped := &plan.Aggregate{Input: both}
	for _, v := range vars {
		groupBy(grouped, v.Ref(), v)
	}
	overGroup := func(name string) *plan.Expr {
		resolved, err := function.ResolveAggregate(name, []types.Type{isRight.Type})
		expr.Check(nil, err)
		call := &plan.AggregateCall{
			Func: resolved, Args: []*plan.Expr{isRight.Ref()}, Var: &plan.Var{Name: name, Type: isRight.Type},
		}
		grouped.Calls = append(grouped.Calls, call)
		return call.Var.Ref()
	}
	switch n.Operator {
	case ast.Intersect:
		return expr.Filtered(grouped, overGroup("bool_or"), plan.Logic(plan.Not, overGroup("bool_and")))
	case ast.Except:
		return expr.Filtered(grouped, plan.Logic(plan.Not, overGroup("bool_or")))
	}
	return grouped
}

// restamped makes the new value of a stamped column keep the old stamps of the members that stay, if it
// is computed from the old value in a way that drops them, as by unnesting and collecting it again.
func (b Binder) restamped(value, old *plan.Expr) *plan.Expr {
	lostStamps := value.Op == plan.Cast && value.Args[0].Type.IsList() && value.Args[0].Type.Shape != types.Stamped
	if !lostStamps || !slices.Contains(value.Vars(nil), old.Var) {
		return value
	}
	members := b.Convert(value.Args[0], old.Type.Kind.Array().WithStamps(), types.Explicit, nil)
	merged := &plan.Expr{Op: plan.Restamp, Type: members.Type, Args: []*plan.Expr{members, old}}
	return b.Convert(merged, value.Type, types.Assignment, nil)
}
