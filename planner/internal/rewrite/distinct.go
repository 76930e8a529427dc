package rewrite

import (
	"slices"

	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

const (
	// maxDistinctBits bounds the bitmaps of one count(DISTINCT), were all of its groups to occur.
	maxDistinctBits = 1 << 31
	// maxBitsPerRow keeps a few rows from paying for a wide range.
	maxBitsPerRow = 512
	// minPartitionedGroups is from how many groups on their partitions share the work of a DISTINCT evenly.
	minPartitionedGroups = 256
)

// countDistinctByBitmaps marks the counts of distinct integers for which each group can have a bit for every value.
func (r rewriter) countDistinctByBitmaps(n *plan.Aggregate) plan.Node {
	for _, call := range n.Calls {
		if !call.Distinct || call.Func.Total != function.TotalCount || len(call.Args) != 1 || len(call.Order) > 0 {
			continue
		}
		scan, _ := n.Input.(*plan.Scan)
		if v := expr.StoredColumn(call.Args[0]); scan != nil && v != nil && v.Column.Scaled {
			call.Args = []*plan.Expr{storedForm(scan, v.Column).Ref()}
			call.Func = expr.AggregateCall("count", call.Args[0]).Func
		}
		least, greatest, ok := r.boundsOf(call.Args[0])
		// The executor starts again if there are too many groups after all.
		if ok && !expr.IsVolatile(n) {
			bits := (float64(greatest) - float64(least) + 1) * r.estimate(n)
			call.ByBitmaps = bits <= min(maxDistinctBits, 1<<16+maxBitsPerRow*r.estimate(n.Input))
		}
	}
	return nil
}

func needsHashing(call *plan.AggregateCall) bool { return call.Distinct && !call.ByBitmaps }

// distinctByGrouping finds the distinct values of a few large groups by grouping on them too, which uses all
// cores, codes and spilling:
//
//	count(DISTINCT x), sum(y) by k = count(x), sum(s) by k of (sum(y) AS s by k, x)
func (r rewriter) distinctByGrouping(n *plan.Aggregate) plan.Node {
	i := slices.IndexFunc(n.Calls, needsHashing)
	if i < 0 || n.HasSets || expr.OwnExprHas(n, (*plan.Expr).IsVolatile) {
		return nil
	}
	args := n.Calls[i].Args
	fits := func(call *plan.AggregateCall) bool {
		isAlike := call.Filter == nil && len(call.Order) == 0 && slices.EqualFunc(call.Args, args, (*plan.Expr).Equal)
		return call.Distinct && isAlike || canSplit(call)
	}
	if slices.ContainsFunc(n.Calls, func(call *plan.AggregateCall) bool { return !fits(call) }) {
		return r.distinctsApart(n)
	}
	if len(n.Keys) > 0 && r.estimate(n) >= minPartitionedGroups {
		return nil
	}
	fine := &plan.Aggregate{Input: n.Input, Keys: slices.Concat(n.Keys, args)}
	for _, key := range fine.Keys {
		fine.KeyVars = append(fine.KeyVars, &plan.Var{Name: key.String(), Type: key.Type})
	}
	p, result := &partials{rewriter: r}, &plan.Project{Input: n, Vars: n.Output(), Values: expr.Refs(n.Output())}
	var distinct []*plan.AggregateCall
	for c, call := range n.Calls {
		if call.Distinct {
			values := expr.Refs(fine.KeyVars[len(n.Keys):])
			distinct = append(distinct, &plan.AggregateCall{Func: call.Func, Args: values, Var: call.Var})
		} else {
			result.Values[len(n.Keys)+c] = p.split(call)
		}
	}
	fine.Calls, n.Calls, n.Keys = p.first, append(distinct, p.second...), expr.Refs(fine.KeyVars[:len(n.Keys)])
	n.Input = r.chooseAggregation(fine)
	return result
}

// distinctsApart gives each DISTINCT of a whole table's aggregate a scan of its own, so that distinctByGrouping
// applies.
func (r rewriter) distinctsApart(n *plan.Aggregate) plan.Node {
	scan, ok := n.Input.(*plan.Scan)
	if !ok || len(n.Keys) > 0 || len(n.Calls) == 1 || expr.IsVolatile(scan) {
		return nil
	}
	result, calls := &plan.Project{Vars: n.Output(), Values: expr.Refs(n.Output())}, n.Calls
	n.Calls = nil
	for i, call := range calls {
		if needsHashing(call) {
			result.Values[i] = r.totalOf(scan, call)
		} else {
			n.Calls = append(n.Calls, call)
		}
	}
	result.Input = expr.OneRow()
	if n.Calls != nil {
		result.Input = r.chooseAggregation(n)
	}
	return result
}

// totalOf returns a subquery for one aggregate of all the rows of an optimized scan.
func (r rewriter) totalOf(scan *plan.Scan, call *plan.AggregateCall) *plan.Expr {
	own := *call
	own.Var = &plan.Var{Name: call.Var.Name, Type: call.Var.Type}
	total, vars := &plan.Aggregate{Input: plan.Clone(scan), Calls: []*plan.AggregateCall{&own}}, []*plan.Var{own.Var}
	open := expr.HasExpr(total, (*plan.Expr).IsBoundOutside)
	query := &plan.Subquery{Root: prune(r.chooseAggregation(total), vars), Vars: vars, Open: open}
	return &plan.Expr{Op: plan.Scalar, Type: own.Var.Type, Query: query}
}

// selectPercentiles has a percentile of numbers found by selection, which needs no order.
func (rewriter) selectPercentiles(n *plan.Aggregate) plan.Node {
	scan, _ := n.Input.(*plan.Scan)
	for _, call := range n.Calls {
		if len(call.Order) != 1 || call.Order[0].Desc || len(call.Args) != 2 {
			continue
		}
		v, scale := expr.StoredColumn(call.Args[1]), int32(-1)
		if scan != nil && v != nil && v.Column.Scaled && call.Args[1].Type.Is(types.Numeric) {
			scale = v.Column.Scale
		}
		if selecting := function.SelectingPercentile(call.Func, scale); selecting != nil {
			call.Func, call.Order = selecting, nil
			if scale >= 0 {
				call.Args = []*plan.Expr{call.Args[0], storedForm(scan, v.Column).Ref()}
			}
		}
	}
	return nil
}
