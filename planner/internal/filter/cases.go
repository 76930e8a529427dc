package filter

import (
	"slices"

	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// maxCases bounds the combinations of outcomes for which an expression is worked out.
const maxCases = 100

// byCases returns the rows of a condition that reads its columns only through a few tests that bitmaps answer,
// or through a default for NULL; or nil. It takes each outcome of one such test p in turn:
//
//	rows(e(p))             = (true(p) AND rows(e(TRUE))) OR (false(p) AND rows(e(FALSE)))
//	                         OR (null(p) AND rows(e(NULL)))
//	rows(e(COALESCE(c,x))) = (present(c) AND rows(e(c))) OR (absent(c) AND rows(e(x)))
//
// So "at least two of these tags", written as a sum of casts, is bitmap algebra.
func (m mapper) byCases(e *plan.Expr, want bool) *plan.Bitmap {
	var tests []*plan.Expr
	cases := 1
	rest := e.Replace(func(part *plan.Expr) *plan.Expr {
		if part == e || !isCaseOf(part) {
			return nil
		}
		if !slices.ContainsFunc(tests, part.Equal) && cases <= maxCases {
			tests, cases = append(tests, part), cases*len(outcomesOf(part))
		}
		return plan.Bool(true)
	})
	if len(tests) == 0 || cases > maxCases || e.IsVolatile() || !rest.IsFixed() && !isNullOfChoice(rest) {
		return nil
	}
	var arms []*plan.Bitmap
	for _, outcome := range outcomesOf(tests[0]) {
		given := e.Replace(func(part *plan.Expr) *plan.Expr {
			if part != e && part.Equal(tests[0]) {
				return outcome.value
			}
			return nil
		})
		rows := m.rows(withoutDecidedArms(given), want)
		if rows.Op != plan.Nothing {
			arms = append(arms, intersection(m.rows(outcome.where, true), rows))
		}
	}
	return union(arms...)
}

// isNullOfChoice reports whether e only asks if some choice among stored columns is NULL, as count(CASE ..) does.
func isNullOfChoice(e *plan.Expr) bool {
	return e.Op == plan.IsNull && e.Args[0].Op == plan.Case && !e.Has(func(part *plan.Expr) bool {
		return part.Op == plan.Call && !part.IsFixed()
	})
}

func isCaseOf(e *plan.Expr) bool {
	if e.Op == plan.Coalesce {
		return len(e.Args) == 2 && expr.StoredColumn(e.Args[0]) != nil && e.Args[1].IsFixed()
	}
	if !e.Type.Is(types.Bool) || e.IsFixed() || !expr.IsPlainTest(e) {
		return false
	}
	// A comparison of two columns is no bitmap.
	return !e.Has(func(part *plan.Expr) bool {
		return part.Func != nil && !slices.ContainsFunc(part.Args, (*plan.Expr).IsFixed)
	})
}

// outcome is a value that part of an expression has, where a condition is true.
type outcome struct{ where, value *plan.Expr }

func outcomesOf(e *plan.Expr) []outcome {
	if e.Op == plan.Coalesce {
		isNull := plan.Logic(plan.IsNull, e.Args[0])
		return []outcome{{plan.Logic(plan.Not, isNull), e.Args[0]}, {isNull, e.Args[1]}}
	}
	not := plan.Logic(plan.Not, e)
	outcomes := []outcome{{e, plan.Bool(true)}, {not, plan.Bool(false)}}
	if e.Op == plan.IsTrue || e.Op == plan.IsNull {
		return outcomes
	}
	neither := plan.Logic(plan.Not, plan.Logic(plan.IsTrue, plan.Logic(plan.Or, e, not)))
	return append(outcomes, outcome{neither, expr.NullOf(e.Type)})
}

// withoutDecidedArms drops the arms of each CASE that constants have decided.
func withoutDecidedArms(e *plan.Expr) *plan.Expr {
	return e.Replace(func(part *plan.Expr) *plan.Expr {
		if part.Op != plan.Case || part.Args[0].Op != plan.Const {
			return nil
		}
		if part.Args[0].Value.IsTrue(0) {
			return withoutDecidedArms(part.Args[1])
		}
		if len(part.Args) == 3 {
			return withoutDecidedArms(part.Args[2])
		}
		return withoutDecidedArms(&plan.Expr{Op: plan.Case, Type: part.Type, Args: part.Args[2:]})
	})
}

// nullTest returns a condition that is true just where e is NULL and is never NULL itself, in terms that bitmaps
// answer; or nil.
func nullTest(e *plan.Expr) *plan.Expr {
	switch {
	case e.Calls("array_position") && len(e.Args) == 2 && e.Args[0].Type.Shape == types.Set && !e.IsVolatile():
		equal, err := function.ResolveOperator("=", []types.Type{e.Args[1].Type, e.Args[0].Type.Elem()})
		if err != nil {
			return nil
		}
		has := &plan.Expr{Op: plan.Any, Type: equal.Result, Func: equal, Args: []*plan.Expr{e.Args[1], e.Args[0]}}
		return plan.Logic(plan.Not, plan.Logic(plan.IsTrue, has))
	case e.Type.Is(types.Bool) && e.Op != plan.Column && isCaseOf(e):
		return plan.Logic(plan.Not, plan.Logic(plan.IsTrue, plan.Logic(plan.Or, e, plan.Logic(plan.Not, e))))
	}
	return nil
}
