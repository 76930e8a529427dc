package rewrite

import (
	"cmp"
	"slices"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// countFromBitmaps answers an aggregate that only counts from the sizes of bitmaps:
//
//	count(c) FILTER (WHERE p)          = |scan AND rows(p) AND present(c)|
//	sum(CASE WHEN p THEN 2 ELSE 0 END) = 2 × |scan AND rows(p)|, or NULL if the scan has no rows
func (r rewriter) countFromBitmaps(n *plan.Aggregate) plan.Node {
	scan, direct := n.Input.(*plan.Scan)
	if !direct || len(n.Keys) > 0 || expr.OwnExprHas(n, (*plan.Expr).IsVolatile) {
		return nil
	}
	count := &plan.Count{Scan: scan}
	result, onlyCounts := &plan.Project{Input: count, Vars: n.Output()}, true
	for _, call := range n.Calls {
		countWhere := func(v *plan.Var, terms ...*plan.Expr) *plan.Expr {
			var filter *plan.Expr
			if call.Filter != nil {
				terms = append([]*plan.Expr{inlineKeyQueries(scan, call.Filter)}, terms...)
			}
			if terms != nil {
				filter = plan.Logic(plan.And, terms...)
			}
			count.Filters, count.Vars = append(count.Filters, filter), append(count.Vars, v)
			return v.Ref()
		}
		var known []*plan.Expr
		for _, arg := range call.Args {
			if test := castTest(arg); test != nil {
				known = append(known, plan.Logic(plan.Or, test, plan.Logic(plan.Not, test)))
			} else {
				known = append(known, plan.Logic(plan.Not, plan.Logic(plan.IsNull, arg)))
			}
		}
		if call.Func.Total == function.TotalCount && (!call.Distinct || isKeyOrNull(call.Args[0])) {
			result.Values = append(result.Values, countWhere(call.Var, known...))
			continue
		}
		sumsIntegers := call.Func.Name == "sum" && !call.Distinct && call.Args[0].Type.IsInteger()
		if !sumsIntegers || weightsOf(call.Args[0]) == nil {
			return nil
		}
		newCount := func() *plan.Var { return &plan.Var{Name: "count", Type: types.Int8.Type()} }
		// The sum of bigints is a numeric, and cannot overflow.
		asResult := func(e *plan.Expr) *plan.Expr { return r.Convert(e, call.Var.Type, types.Implicit, nil) }
		total := asResult(expr.IntConstant(0))
		for _, weight := range weightsOf(call.Args[0]) {
			hasWeight := cmp.Or(castTest(call.Args[0]), r.Operator("=", nil, call.Args[0], expr.IntConstant(weight)))
			rows := asResult(countWhere(newCount(), hasWeight))
			total = r.Operator("+", nil, total, r.Operator("*", nil, rows, expr.IntConstant(weight)))
		}
		hasValues := r.Operator(">", nil, countWhere(newCount(), known...), expr.IntConstant(0))
		result.Values, onlyCounts = append(result.Values, expr.OnlyIf(hasValues, total)), false
	}
	scan.Vars = nil
	if onlyCounts {
		return count
	}
	return result
}

// isKeyOrNull reports whether e is a record's key wherever it is not NULL.
func isKeyOrNull(e *plan.Expr) bool {
	if e.Op == plan.Case && len(e.Args) == 3 {
		return isKey(e.Args[1]) && e.Args[2].Op == plan.Const && e.Args[2].Value.IsNull(0)
	}
	return isKey(e)
}

// castTest returns the plain test that e casts, as in (a > 1)::int, or nil.
func castTest(e *plan.Expr) *plan.Expr {
	if e.Op == plan.Cast && e.Args[0].Type.Is(types.Bool) && expr.IsPlainTest(e.Args[0]) {
		return e.Args[0]
	}
	return nil
}

// weightsOf returns the values other than 0 of an integer that only plain tests decide, or nil.
func weightsOf(e *plan.Expr) (weights []int64) {
	const maxArms = 4
	if castTest(e) != nil {
		return []int64{1}
	}
	if e.Op != plan.Case || len(e.Args) > 2*maxArms+1 {
		return nil
	}
	for arm := range slices.Chunk(e.Args, 2) {
		if result := arm[len(arm)-1]; result.Op != plan.Const || !expr.IsPlainTest(arm[0]) {
			return nil
		} else if weight, _ := constantInt(result); weight != 0 && !slices.Contains(weights, weight) {
			weights = append(weights, weight)
		}
	}
	return weights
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
