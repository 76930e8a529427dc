package rewrite

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
)

// prune drops the columns, and the computations, that nothing above needs.
func prune(node plan.Node, needed []*plan.Var) plan.Node {
	unneeded := func(v *plan.Var) bool { return !slices.Contains(needed, v) }
	switch n := node.(type) {
	case *plan.Scan:
		n.Vars = slices.DeleteFunc(slices.Clone(n.Vars), unneeded)
		return n
	case *plan.Project:
		var kept plan.Project
		for i, v := range n.Vars {
			if !unneeded(v) || n.Values[i].IsVolatile() {
				kept.Vars, kept.Values = append(kept.Vars, v), append(kept.Values, n.Values[i])
			}
		}
		n.Vars, n.Values, needed = kept.Vars, kept.Values, nil
	case *plan.Aggregate:
		n.Calls = slices.DeleteFunc(n.Calls, func(call *plan.AggregateCall) bool { return unneeded(call.Var) })
		needed = nil
	case *plan.Expand:
		n.Keep = slices.DeleteFunc(slices.Clone(n.Keep), unneeded)
	case *plan.Apply:
		if unneeded(n.Result) {
			return prune(n.Input, needed)
		}
	case *plan.Fetch:
		n.Vars = slices.DeleteFunc(n.Vars, unneeded)
		if len(n.Vars) == 0 {
			return prune(n.Input, needed)
		}
	case *plan.Adaptive:
		n.Vars = slices.DeleteFunc(n.Vars, unneeded)
	case *plan.Probe:
		n.Vars = slices.DeleteFunc(n.Vars, unneeded)
	case *plan.Join:
		n.Vars = slices.DeleteFunc(n.Vars, unneeded)
	case *plan.SetOperation:
		for i := len(n.Vars) - 1; i >= 0 && n.All && n.Operator == ast.Union; i-- {
			if unneeded(n.Vars[i]) {
				n.Vars, n.Left.Vars, n.Right.Vars = slices.Delete(n.Vars, i, i+1), slices.Delete(n.Left.Vars, i, i+1),
					slices.Delete(n.Right.Vars, i, i+1)
			}
		}
		n.Left.Root, n.Right.Root = prune(n.Left.Root, n.Left.Vars), prune(n.Right.Root, n.Right.Vars)
		return n
	case *plan.Recursive:
		n.Seed.Root, n.Step.Root = prune(n.Seed.Root, n.Seed.Vars), prune(n.Step.Root, n.Step.Vars)
		return n
	}
	inputs := node.Inputs()
	if len(inputs) == 0 {
		return node
	}
	needed = slices.Clip(needed)
	for _, e := range node.Exprs() {
		if *e != nil {
			needed = (*e).Vars(needed)
		}
	}
	for _, input := range inputs {
		*input = prune(*input, needed)
	}
	return node
}
