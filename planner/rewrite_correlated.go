package planner

import (
	"slices"

	"fbsql/internal/plan"
)

const (
	// mostPatience is about how many filtered scans of a table cost as much as hashing its rows.
	mostPatience = 256
	// mostProbed is the most rows worth holding to spare a subquery its scans.
	mostProbed = 1 << 24
)

// adaptive gives a correlated query a second plan, whose cost does not grow with the product of the
// two sides. For rows R that are the same in every run, and an x that is not:
//
//	R WHERE k = x AND p            = (R, hashed by k once, probed with x) WHERE p
//	aggregates of (R WHERE k = x)  = (R grouped by k) probed with x, or else the aggregates of no rows
//
// A NULL x or k finds nothing, as with =.
func (b binder) adaptive(direct plan.Node, edge *boundary) plan.Node {
	if len(edge.params) == 0 || isVolatile(direct) {
		return direct
	}
	n := &plan.Adaptive{Direct: direct, Indexed: plan.Clone(direct), Vars: slices.Clone(direct.Output())}
	if n.Indexed == nil || !b.placeProbe(n, &n.Indexed) {
		return direct
	}
	return n
}

// placeProbe replaces the topmost filter that it can, going down through operators of one input.
func (b binder) placeProbe(n *plan.Adaptive, place *plan.Node) bool {
	inputs := (*place).Inputs()
	if len(inputs) != 1 {
		return false
	}
	filter, ok := (*inputs[0]).(*plan.Filter)
	if !ok || readsOutside(filter.Input) {
		return b.placeProbe(n, inputs[0])
	}
	correlated, own := partition(splitAnd(nil, plan.Logic(plan.And, filter.Where...)), (*plan.Expr).IsBoundOutside)
	probe := &plan.Probe{Input: filtered(filter.Input, own...), Otherwise: &plan.Values{Vars: filter.Output()}}
	_, rest := partition(correlated, func(term *plan.Expr) bool {
		// A probe computes its values before any term. Its input may fail, which only keeps the direct plan.
		failsEarly := term != correlated[0] && slices.ContainsFunc(term.Args, func(arg *plan.Expr) bool {
			return arg.IsFixed() && mayFail(arg)
		})
		return !failsEarly && addProbeKey(probe, term)
	})
	rows := b.estimate(filter.Input)
	if len(probe.Keys) == 0 {
		return false
	}
	if whole, ok := (*place).(*plan.Aggregate); ok && len(whole.Keys) == 0 && len(rest) == 0 && !ownExprHas(whole, (*plan.Expr).IsBoundOutside) {
		groupProbe(probe, whole)
		*place = probe
	} else if rows <= mostProbed {
		*inputs[0] = filtered(probe, rest...)
	} else {
		return false
	}
	probe.Vars = slices.Clone(probe.Otherwise.Output())
	n.Probe, n.Patience = probe, int64(min(2+rows/mostPatience, mostPatience))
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
	probe.Input, probe.Keys = whole, refs(whole.KeyVars)
}

// readsOutside reports whether two runs of an operator may yield different rows.
func readsOutside(node plan.Node) bool {
	switch n := node.(type) {
	case *plan.WorkTable:
		return true
	case *plan.Shared:
		return n.Query.Open
	}
	return ownExprHas(node, (*plan.Expr).IsBoundOutside) || slices.ContainsFunc(node.Inputs(), func(input *plan.Node) bool { return readsOutside(*input) })
}
