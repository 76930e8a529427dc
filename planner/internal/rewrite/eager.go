package rewrite

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/planner/internal/expr"
)

// maxEagerGroups is the largest right input for which the left's groups are sure to be few.
const maxEagerGroups = 1 << 16

// aggregateBeforeJoin has a large table aggregated by its join key first, from codes or members, so
// that the join pairs groups and not rows. For calls that read only L and keys that read only R:
//
//	sum(x) of (L JOIN R ON L.k = R.k) = sum(s) of ((k, sum(x) AS s of L by k) JOIN R ON k = R.k)
//
// The group of NULL pairs with nothing, as its rows did.
func (r rewriter) aggregateBeforeJoin(n *plan.Aggregate) plan.Node {
	join, ok := n.Input.(*plan.Join)
	if !ok || len(join.LeftKeys) != 1 || len(join.On) > 0 || join.KeepsLeft() {
		return nil
	}
	key, right := expr.Uncast(join.LeftKeys[0]), join.Right.Output()
	if key.Op != plan.Column || key.Type.IsList() || !isPlainlyEqual(key.Type) || isUnique(key) ||
		!readsOneTable(join.Left) {
		return nil
	}
	if !canAggregateEarly(n, join.Left.Output(), right, join.KeepsRight()) || r.estimate(join.Right) > maxEagerGroups {
		return nil
	}
	calls, result := r.splitAll(n)
	early := &plan.Aggregate{Input: join.Left, Keys: []*plan.Expr{key}, KeyVars: []*plan.Var{key.Var}, Calls: calls}
	join.Vars = slices.Concat(early.Output(), right)
	join.Left, join.Rows = r.chooseAggregation(early), 0
	return result
}

func readsOneTable(node plan.Node) bool {
	switch node.(type) {
	case *plan.Filter, *plan.Expand:
		return readsOneTable(*node.Inputs()[0])
	}
	_, isScan := node.(*plan.Scan)
	return isScan
}

// canAggregateEarly reports whether the calls can run on one input of a join, with the keys read from the other.
// They may see rows there that the join would have dropped, and so must not fail on any. They never see the NULLs
// of an unpaired row, so if the join keeps those, the calls must ignore them.
func canAggregateEarly(n *plan.Aggregate, early, late []*plan.Var, keepsUnpaired bool) bool {
	if !canSplitAll(n) || slices.ContainsFunc(n.Keys, func(e *plan.Expr) bool { return !expr.Within(e, late) }) {
		return false
	}
	isLate := func(e **plan.Expr) bool { return *e != nil && (!expr.Within(*e, early) || !expr.IsPlainTest(*e)) }
	return !slices.ContainsFunc(n.Calls, func(call *plan.AggregateCall) bool {
		countsNulls := len(call.Args) == 0 || expr.Uncast(call.Args[0]).Op != plan.Column
		return keepsUnpaired && countsNulls || slices.ContainsFunc(call.Exprs(), isLate)
	})
}

// aggregateEachScan totals the scan that a lateral join makes for each row, which bitmaps may then count:
//
//	sum(x) of (L JOIN LATERAL R) = sum(s) of (L JOIN LATERAL (sum(x) AS s of R, if it has rows))
func (r rewriter) aggregateEachScan(n *plan.Aggregate) plan.Node {
	join, ok := n.Input.(*plan.Join)
	if !ok || len(join.Params) == 0 || len(join.On) > 0 {
		return nil
	}
	scan, ok := join.Right.(*plan.Scan)
	if !ok || !canAggregateEarly(n, scan.Vars, join.Left.Output(), join.KeepsLeft()) {
		return nil
	}
	calls, result := r.splitAll(n)
	i := slices.IndexFunc(calls, func(call *plan.AggregateCall) bool {
		return len(call.Args) == 0 && call.Filter == nil
	})
	if i < 0 {
		i, calls = len(calls), append(calls, expr.AggregateCall("count"))
	}
	early := &plan.Aggregate{Input: scan, Calls: calls}
	hasRows := r.Operator(">", nil, calls[i].Var.Ref(), expr.IntConstant(0))
	join.Vars = slices.Concat(join.Left.Output(), early.Output())
	join.Right, join.Rows = expr.Filtered(r.chooseAggregation(early), hasRows), 0
	return result
}

// aggregateBeforeSets groups by all the keys of some grouping sets first, so that groups are repeated for each set,
// and not rows.
func (r rewriter) aggregateBeforeSets(n *plan.Aggregate) plan.Node {
	const minRowsPerGroup = 4
	expand, ok := n.Input.(*plan.Expand)
	if !ok || !n.HasSets || !canSplitAll(n) {
		return nil
	}
	early := &plan.Aggregate{Input: expand.Input}
	for _, key := range n.Keys[1:] {
		// Each key is CASE WHEN the set has it THEN value END.
		if key.Op != plan.Case || !expr.Within(key.Args[1], expand.Keep) || !isPlainlyEqual(key.Type) {
			return nil
		}
		early.Keys = append(early.Keys, key.Args[1])
		early.KeyVars = append(early.KeyVars, &plan.Var{Name: key.Args[1].String(), Type: key.Args[1].Type})
	}
	if len(early.Keys) == 0 || r.estimate(early)*minRowsPerGroup > r.estimate(expand.Input) {
		return nil
	}
	for i, v := range early.KeyVars {
		key := *n.Keys[i+1]
		key.Args = []*plan.Expr{key.Args[0], v.Ref(), key.Args[2]}
		n.Keys[i+1] = &key
	}
	var result *plan.Project
	early.Calls, result = r.splitAll(n)
	for absorbProject(early) {
	}
	expand.Keep = early.Output()
	expand.Input = r.chooseAggregation(early)
	return result
}
