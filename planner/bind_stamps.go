package planner

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// A stamped set flows through a query as a set or array whose type KeepsStamps. Operators copy the
// stamps with the members, so the planner need only see to the types, and to the places where equal
// values become one.

// hideStamps turns a value of the Stamped shape, such as a TUPLE, into one that compares by its members.
func (b binder) hideStamps(e *plan.Expr) *plan.Expr {
	if e.Type.Shape != types.Stamped {
		return e
	}
	return b.asStampedSet(e)
}

// asStampedSet converts a list of integers or strings to a set that keeps its stamps.
func (b binder) asStampedSet(list *plan.Expr) *plan.Expr {
	return b.convert(list, types.Type{Kind: memberKind(list.Type), Shape: types.Set, KeepsStamps: true}, types.Assignment, nil)
}

func memberKind(list types.Type) types.Kind {
	if list.Elem().IsInteger() {
		return types.Int8
	}
	return types.Text
}

// isStampedSet reports whether values of t have stamps, and members that a set can hold.
func isStampedSet(t types.Type) bool {
	return t.HasStamps() && (t.Elem().IsInteger() || t.Elem().Category() == 'S')
}

// resultType returns the type of a call's result. A list that is made of stamped members keeps their stamps.
func resultType(declared types.Type, args []*plan.Expr) types.Type {
	isSource := func(arg *plan.Expr) bool { return arg.Type.KeepsStamps && arg.Type.Kind == declared.Kind }
	if declared.IsList() && !declared.HasStamps() && slices.ContainsFunc(args, isSource) {
		return declared.WithStamps()
	}
	return declared
}

// groupBy adds a key to an aggregate, whose value for each group is v. Lists that have the same
// members are one group, which has the stamps of them all.
func groupBy(n *plan.Aggregate, key *plan.Expr, v *plan.Var) {
	if key.Type.KeepsStamps {
		if key.IsVolatile() {
			p := &projection{plan.Project{Input: n.Input, Vars: slices.Clone(n.Input.Output()), Values: refs(n.Input.Output())}}
			n.Input, key = &p.Project, p.add(v.Name, key)
		}
		n.Calls = append(slices.Clip(n.Calls), &plan.AggregateCall{Func: function.MergeStamps(key.Type), Args: []*plan.Expr{key}, Var: v})
		v = &plan.Var{Name: v.Name, Type: v.Type}
	}
	n.Keys, n.KeyVars = append(n.Keys, key), append(n.KeyVars, v)
}

// mergingSetOperation plans UNION, INTERSECT or EXCEPT of rows that have stamps as a grouping of both
// inputs, since a row must have the stamps of all that equal it before it is yielded.
func (b binder) mergingSetOperation(n *plan.SetOperation) plan.Node {
	vars, isRight := n.Vars, &plan.Var{Name: "in the right input", Type: types.Bool.Type()}
	both := &plan.SetOperation{Operator: ast.Union, All: true, Vars: append(slices.Clip(vars), isRight)}
	tagged := func(side plan.Branch, tag bool) plan.Branch {
		return project(side.Root, append(fieldsOf(side.Vars), &field{name: isRight.Name, value: plan.Bool(tag)})).branch()
	}
	both.Left, both.Right = tagged(n.Left, false), tagged(n.Right, true)
	grouped := &plan.Aggregate{Input: both}
	for _, v := range vars {
		groupBy(grouped, v.Ref(), v)
	}
	overGroup := func(name string) *plan.Expr {
		resolved, err := function.ResolveAggregate(name, []types.Type{isRight.Type})
		check(nil, err)
		call := &plan.AggregateCall{Func: resolved, Args: []*plan.Expr{isRight.Ref()}, Var: &plan.Var{Name: name, Type: isRight.Type}}
		grouped.Calls = append(grouped.Calls, call)
		return call.Var.Ref()
	}
	switch n.Operator {
	case ast.Intersect:
		return filtered(grouped, overGroup("bool_or"), plan.Logic(plan.Not, overGroup("bool_and")))
	case ast.Except:
		return filtered(grouped, plan.Logic(plan.Not, overGroup("bool_or")))
	}
	return grouped
}

// restamped makes the new value of a stamped column keep the old stamps of the members that stay, if it
// is computed from the old value in a way that drops them, as by unnesting and collecting it again.
func (b binder) restamped(value, old *plan.Expr) *plan.Expr {
	if value.Op != plan.Cast || !value.Args[0].Type.IsList() || value.Args[0].Type.Shape == types.Stamped || !slices.Contains(value.Vars(nil), old.Var) {
		return value
	}
	members := b.convert(value.Args[0], old.Type.Kind.Array().WithStamps(), types.Explicit, nil)
	merged := &plan.Expr{Op: plan.Restamp, Type: members.Type, Args: []*plan.Expr{members, old}}
	return b.convert(merged, value.Type, types.Assignment, nil)
}
