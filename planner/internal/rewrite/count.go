package rewrite

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// countFromBitmaps answers an aggregate that only counts from the sizes of bitmaps:
//
//	count(c) FILTER (WHERE p) = |scan AND rows(p) AND present(c)|
func (rewriter) countFromBitmaps(n *plan.Aggregate) plan.Node {
	scan, direct := n.Input.(*plan.Scan)
	if !direct || len(n.Keys) > 0 {
		return nil
	}
	count := &plan.Count{Scan: scan}
	for _, call := range n.Calls {
		if call.Func.Total != function.TotalCount || call.Distinct && !isKey(call.Args[0]) {
			return nil
		}
		var terms []*plan.Expr
		if call.Filter != nil {
			terms = append(terms, inlineKeyQueries(scan, call.Filter))
		}
		for _, arg := range call.Args {
			terms = append(terms, plan.Logic(plan.Not, plan.Logic(plan.IsNull, arg)))
		}
		var filter *plan.Expr
		if terms != nil {
			filter = plan.Logic(plan.And, terms...)
			if filter.IsVolatile() {
				return nil
			}
		}
		count.Filters, count.Vars = append(count.Filters, filter), append(count.Vars, call.Var)
	}
	scan.Vars = nil
	return count
}

func isKey(e *plan.Expr) bool {
	v := expr.StoredColumn(e)
	return v != nil && v.Column.ID == catalog.KeyColumn
}

// testByBitmaps has the scan work out an aggregate's FILTERs and CASE conditions on sets from
// bitmaps, instead of fetching each row's members. Both take NULL as false, as a bitmap does. A test
// that is a key takes two: p = CASE WHEN p THEN true WHEN NOT p THEN false END.
func (rewriter) testByBitmaps(n *plan.Aggregate) plan.Node {
	scan, direct := n.Input.(*plan.Scan)
	if !direct {
		return nil
	}
	byBitmap := func(test *plan.Expr) *plan.Expr {
		if !isPlainSetTest(test) {
			return test
		}
		v := &plan.Var{Type: types.Bool.Type(), Table: scan.Table, Form: plan.Matches, Test: test}
		scan.Vars = append(scan.Vars, v)
		return v.Ref()
	}
	var inCases func(e *plan.Expr) *plan.Expr
	inCases = func(e *plan.Expr) *plan.Expr {
		if e.Op != plan.Case {
			return nil
		}
		rewritten := *e
		rewritten.Args = slices.Clone(e.Args)
		for i, arg := range e.Args {
			if i%2 == 0 && i < len(e.Args)-1 {
				arg = byBitmap(arg)
			}
			rewritten.Args[i] = arg.Replace(inCases)
		}
		return &rewritten
	}
	for i, key := range n.Keys {
		if key.Type.Is(types.Bool) && isPlainSetTest(key) {
			n.Keys[i] = &plan.Expr{
				Op: plan.Case, Type: key.Type, Args: []*plan.Expr{
					key, plan.Bool(true), plan.Logic(plan.Not, key), plan.Bool(false), expr.NullOf(key.Type),
				},
			}
		}
	}
	for _, call := range n.Calls {
		if call.Filter != nil {
			call.Filter = byBitmap(call.Filter)
		}
	}
	for _, place := range n.Exprs() {
		if *place != nil {
			*place = (*place).Replace(inCases)
		}
	}
	return nil
}

func isPlainSetTest(e *plan.Expr) bool {
	return expr.IsPlainTest(e) && slices.ContainsFunc(e.Vars(nil), func(v *plan.Var) bool { return v.Type.IsList() })
}
