package rewrite

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/planner/internal/expr"
)

const (
	// maxRunsBeforeIndex is about how many filtered scans of a table cost as much as hashing its rows.
	maxRunsBeforeIndex = 256
	// maxProbed is the most rows worth holding to spare a subquery its scans.
	maxProbed = 1 << 24
)

// Adaptive gives a correlated query a second plan, whose cost does not grow with the product of the
// two sides. For rows R that are the same in every run, and an x that is not:
//
//	R WHERE k = x AND p            = (R, hashed by k once, probed with x) WHERE p
//	aggregates of (R WHERE k = x)  = (R grouped by k) probed with x, or else the aggregates of no rows
//
// A NULL x or k finds nothing, as with =.
func Adaptive(b expr.Builder, direct plan.Node, params []*plan.Var) plan.Node {
	r := rewriter{Builder: b}
	if b.Env.Plain || len(params) == 0 || expr.IsVolatile(direct) {
		return direct
	}
	n := &plan.Adaptive{Direct: direct, Indexed: plan.Clone(direct), Vars: slices.Clone(direct.Output())}
	if n.Indexed == nil || !r.placeProbe(n, &n.Indexed) {
		return direct
	}
	return n
}

// placeProbe replaces the topmost filter that it can, going down through operators of one input.
func (r rewriter) placeProbe(n *plan.Adaptive, place *plan.Node) bool {
	inputs := (*place).Inputs()
	if len(inputs) != 1 {
		return false
	}
	filter, ok := (*inputs[0]).(*plan.Filter)
	if !ok || readsOutside(filter.Input) {
		return r.placeProbe(n, inputs[0])
	}
	correlated, own := expr.Partition(expr.SplitAnd(nil, plan.Logic(plan.And, filter.Where...)),
		(*plan.Expr).IsBoundOutside)
	probe := &plan.Probe{Input: expr.Filtered(filter.Input, own...), Otherwise: &plan.Values{Vars: filter.Output()}}
	_, rest := expr.Partition(correlated, func(term *plan.Expr) bool {
		// A probe computes its values before any term. Its input may fail, which only keeps the direct plan.
		failsEarly := term != correlated[0] && slices.ContainsFunc(term.Args, func(arg *plan.Expr) bool {
			return arg.IsFixed() && expr.MayFail(arg)
		})
		return !failsEarly && addProbeKey(probe, term)
	})
	rows := r.estimate(filter.Input)
	if len(probe.Keys) == 0 {
		return false
	}
	if whole, ok := (*place).(*plan.Aggregate); ok && len(whole.Keys) == 0 && len(rest) == 0 &&
		!expr.OwnExprHas(whole, (*plan.Expr).IsBoundOutside) {
		groupProbe(probe, whole)
		*place = probe
	} else if rows <= maxProbed {
		*inputs[0] = expr.Filtered(probe, rest...)
	} else {
		return false
	}
	probe.Vars = slices.Clone(probe.Otherwise.Output())
	n.Probe, n.Patience = probe, int64(min(2+rows/maxRunsBeforeIndex, maxRunsBeforeIndex))
	return true
}

func addProbeKey(probe *plan.Probe, term *plan.Expr) bool {
	if !term.Calls("=") {
		return false
	}
	key, value := term.Args[0], term.Args[1]
	if key.IsFixed() {
		key, value = value, key
	}
	if key.IsBoundOutside() || !value.IsFixed() {
		return false
	}
	probe.Keys, probe.Values = append(probe.Keys, key), append(probe.Values, value)
	return true
}

// groupProbe moves an aggregate of the probed rows below the probe.
func groupProbe(probe *plan.Probe, whole *plan.Aggregate) {
	whole.Input = probe.Otherwise
	probe.Otherwise = plan.Clone(whole)
	whole.Input, whole.Keys = probe.Input, probe.Keys
	for _, key := range whole.Keys {
		whole.KeyVars = append(whole.KeyVars, &plan.Var{Name: key.String(), Type: key.Type})
	}
	probe.Input, probe.Keys = whole, expr.Refs(whole.KeyVars)
}

// readsOutside reports whether two runs of an operator may yield different rows.
func readsOutside(node plan.Node) bool {
	switch n := node.(type) {
	case *plan.WorkTable:
		return true
	case *plan.Shared:
		return n.Query.Open
	}
	return expr.OwnExprHas(node, (*plan.Expr).IsBoundOutside) ||
		slices.ContainsFunc(node.Inputs(), func(input *plan.Node) bool { return readsOutside(*input) })
}
