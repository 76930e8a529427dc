package rewrite

import (
	"slices"

	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// partials splits aggregate calls into two steps, so that the first can run earlier or over finer groups:
//
//	count = sum of counts     sum = sum of sums     min = min of mins     avg = sum of sums / sum of counts
//
// A count of no rows is 0, where a sum is NULL.
type partials struct {
	rewriter
	first, second []*plan.AggregateCall
}

// canSplit reports whether partials takes a call.
func canSplit(call *plan.AggregateCall) bool {
	return !call.Distinct && len(call.Order) == 0 && (call.Func.Combiner != "" || isExactAverage(call))
}

func isExactAverage(call *plan.AggregateCall) bool {
	return call.Func.Name == "avg" && call.Func.Result.Is(types.Numeric)
}

// split returns a call's result in terms of the second step.
func (p *partials) split(call *plan.AggregateCall) *plan.Expr {
	if isExactAverage(call) {
		sum, count := averageParts(call)
		return p.divide(p.split(sum), p.split(count))
	}
	i := slices.IndexFunc(p.first, func(other *plan.AggregateCall) bool { return isSameCall(call, other) })
	if i < 0 {
		own := *call
		own.Var = &plan.Var{Name: call.Var.Name, Type: call.Var.Type}
		i, p.first = len(p.first), append(p.first, &own)
		p.second = append(p.second, expr.AggregateCall(call.Func.Combiner, own.Var.Ref()))
	}
	value := p.Convert(p.second[i].Var.Ref(), call.Var.Type, types.Assignment, nil)
	if call.Var.Type.KeepsStamps {
		value = p.second[i].Var.Ref()
	}
	if call.Func.Total == function.TotalCount {
		return &plan.Expr{Op: plan.Coalesce, Type: value.Type, Args: []*plan.Expr{value, expr.IntConstant(0)}}
	}
	return value
}

func averageParts(call *plan.AggregateCall) (sum, count *plan.AggregateCall) {
	sum, count = expr.AggregateCall("sum", call.Args[0]), expr.AggregateCall("count", call.Args[0])
	sum.Filter, count.Filter = call.Filter, call.Filter
	return sum, count
}

// divide gives what avg does. The sum of no values is NULL, so their count of 0 divides nothing.
func (r rewriter) divide(sum, count *plan.Expr) *plan.Expr {
	return r.Operator("/", nil, r.Convert(sum, types.Numeric.Type(), types.Implicit, nil), count)
}

func isSameCall(a, b *plan.AggregateCall) bool {
	same := func(a, b *plan.Expr) bool { return a == b || a != nil && b != nil && a.Equal(b) && !a.IsVolatile() }
	return a.Func == b.Func && a.Distinct == b.Distinct && len(a.Order)+len(b.Order) == 0 &&
		slices.EqualFunc(a.Args, b.Args, same) && same(a.Filter, b.Filter)
}

// splitAll leaves the second step in n, and returns the first step's calls and the operator that yields n's old
// columns.
func (r rewriter) splitAll(n *plan.Aggregate) ([]*plan.AggregateCall, *plan.Project) {
	p, result := &partials{rewriter: r}, &plan.Project{Input: n, Vars: n.Output(), Values: expr.Refs(n.KeyVars)}
	for _, call := range n.Calls {
		result.Values = append(result.Values, p.split(call))
	}
	n.Calls = p.second
	return p.first, result
}

func canSplitAll(n *plan.Aggregate) bool {
	return !slices.ContainsFunc(n.Calls, func(call *plan.AggregateCall) bool { return !canSplit(call) }) &&
		!expr.OwnExprHas(n, (*plan.Expr).IsVolatile)
}

// minLateAverageGroups is from how many groups on dividing for each is a cost worth putting off.
const minLateAverageGroups = 1 << 12

// divideLate computes averages above an aggregate of many groups, where a limit may have left few.
func (r rewriter) divideLate(n *plan.Aggregate) plan.Node {
	isLate := func(call *plan.AggregateCall) bool { return isExactAverage(call) && canSplit(call) }
	if len(n.Keys) == 0 || !slices.ContainsFunc(n.Calls, isLate) || expr.OwnExprHas(n, (*plan.Expr).IsVolatile) ||
		r.estimate(n) < minLateAverageGroups {
		return nil
	}
	result, calls := &plan.Project{Vars: n.Output(), Values: expr.Refs(n.Output())}, n.Calls
	n.Calls = nil
	for i, call := range calls {
		if !isLate(call) {
			n.Calls = append(n.Calls, call)
			continue
		}
		sum, count := averageParts(call)
		n.Calls, result.Values[len(n.Keys)+i] = append(n.Calls, sum, count), r.divide(sum.Var.Ref(), count.Var.Ref())
	}
	result.Input = r.chooseAggregation(n)
	return result
}
