package filter

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// wrappedTest returns the rows of a condition that BI tools have dressed as a value, or nil:
//
//	true(p = true) = true(p)            true(p = false) = false(p)
//	true(COALESCE(p, false)) = true(p)  false(COALESCE(p, false)) = all rows ANDNOT true(p)
//	true(CASE WHEN p THEN 1 ELSE 0 END = 1) = true(p)
func (m mapper) wrappedTest(e *plan.Expr, want bool) *plan.Bitmap {
	if e.Op == plan.Case {
		return m.caseRows(e, func(result *plan.Expr) *plan.Expr { return result }, want)
	}
	if len(e.Args) != 2 || e.Args[0].Op == plan.Column || e.Op != plan.Coalesce && !e.Calls("=") && !e.Calls("<>") {
		return nil
	}
	test, constant := e.Args[0], e.Args[1]
	if constant.Op != plan.Const || constant.Value.IsNull(0) {
		return nil
	}
	switch {
	case test.Type.Is(types.Bool) && e.Op != plan.Coalesce:
		return m.rows(test, want == (constant.Value.IsTrue(0) == e.Calls("=")))
	case test.Type.Is(types.Bool) && constant.Value.IsTrue(0) == want:
		return difference(everything, m.rows(test, !want))
	case test.Type.Is(types.Bool):
		return m.rows(test, want)
	case test.Op == plan.Case:
		return m.caseRows(test, func(result *plan.Expr) *plan.Expr {
			compared := *e
			compared.Args = []*plan.Expr{result, constant}
			return &compared
		}, want)
	}
	return nil
}

// caseRows takes a CASE of constants, of each of which judge makes a condition. Its arms are tried on
// all rows, so they must be ones that cannot fail.
func (m mapper) caseRows(e *plan.Expr, judge func(result *plan.Expr) *plan.Expr, want bool) *plan.Bitmap {
	const maxArms = 8
	if len(e.Args) > 2*maxArms+1 {
		return nil
	}
	var rows *plan.Bitmap
	for _, arm := range slices.Backward(slices.Collect(slices.Chunk(e.Args, 2))) {
		result := arm[len(arm)-1]
		if result.Op != plan.Const || !expr.IsPlainTest(arm[0]) {
			return nil
		}
		switch verdict := m.rows(judge(result), want); {
		case verdict.Op != plan.Everything && verdict.Op != plan.Nothing:
			return nil
		case len(arm) == 1:
			rows = verdict
		case verdict.Op == plan.Everything:
			rows = union(m.rows(arm[0], true), rows)
		default:
			rows = difference(rows, m.rows(arm[0], true))
		}
	}
	return rows
}
