package filter

import (
	"math"
	"strings"
	"time"

	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/storage"
)

// The days of the years 1 and 9999 that bound the search of compareRising.
const firstDay, lastDay = -719162 + 31, 2932896 - 31

// compareRising returns the verdict of a comparison of a constant with a function of a time column that never falls
// as the time rises, such as a cast to date; or nil. It finds where the outcome changes by bisection.
func (m mapper) compareRising(e *plan.Expr, subject *plan.Var) *verdict {
	if e.Op != plan.Call || mirrored[e.Func.Name] == "" {
		return nil
	}
	operator, value, constant := e.Func.Name, e.Args[0], e.Args[1]
	if value.IsFixed() {
		operator, value, constant = mirrored[operator], constant, value
	}
	if !constant.IsFixed() || !m.rises(value, subject) {
		return nil
	}
	bound, err := m.evaluate(constant)
	if err != nil || bound.IsNull(0) {
		return nil
	}
	first, ok := m.firstReaching(value, subject, bound, 0)
	past, ok2 := m.firstReaching(value, subject, bound, 1)
	if !ok || !ok2 {
		return nil
	}
	var c storage.Condition
	if operator[0] == '<' {
		c.Ints = append(c.Ints, storage.IntRange{Lo: math.MinInt64, Hi: first - 1})
	}
	if strings.HasSuffix(operator, "=") && first < past {
		c.Ints = append(c.Ints, storage.IntRange{Lo: first, Hi: past - 1})
	}
	if strings.Contains(operator, ">") {
		c.Ints = append(c.Ints, storage.IntRange{Lo: past, Hi: math.MaxInt64})
	}
	return &verdict{accepted: normalized(c)}
}

func isTime(t types.Type) bool {
	return t.Is(types.Date) || t.Is(types.Timestamp) || t.Is(types.TimestampTZ)
}

// rises reports whether e is such a function. Only in UTC does a wall clock never go back.
func (m mapper) rises(e *plan.Expr, subject *plan.Var) bool {
	if e.Op == plan.Column {
		return e.Var == subject && isTime(e.Type)
	}
	if e.Type.Is(types.TimestampTZ) || len(e.Args) > 0 && e.Args[len(e.Args)-1].Type.Is(types.TimestampTZ) {
		if m.env.Zone != time.UTC {
			return false
		}
	}
	hasUnit := e.Op == plan.Call && len(e.Args) == 2 && e.Args[0].Op == plan.Const && e.Args[0].Type.Is(types.Text) &&
		!e.Args[0].Value.IsNull(0)
	switch {
	case e.Op == plan.Cast && isTime(e.Type), e.Calls("date") && len(e.Args) == 1:
		return m.rises(e.Args[0], subject)
	case hasUnit && e.Calls("date_trunc"):
		return m.rises(e.Args[1], subject)
	case hasUnit && (e.Calls("extract") || e.Calls("date_part")):
		return strings.EqualFold(e.Args[0].Value.Strings[0], "year") && m.rises(e.Args[1], subject)
	}
	return false
}

// firstReaching returns the least stored value at which a rising function compares with a bound as at least
// order. It reports false unless that lies within the years that it searches.
func (m mapper) firstReaching(value *plan.Expr, subject *plan.Var, bound *types.Vector, order int) (int64, bool) {
	low, high := int64(firstDay), int64(lastDay)
	if !subject.Type.Is(types.Date) {
		low, high = low*types.MicrosPerDay, high*types.MicrosPerDay
	}
	failed := false
	reaches := func(stored int64) bool {
		probe := plan.Constant(types.IntValue(subject.Type.Kind, stored))
		result, err := m.evaluate(expr.Substitute(value, []*plan.Var{subject}, []*plan.Expr{probe}))
		failed = failed || err != nil || result.IsNull(0)
		return failed || types.Compare(result, 0, bound, 0) >= order
	}
	if reaches(low) || !reaches(high) {
		return 0, false
	}
	for high-low > 1 {
		if middle := low + (high-low)/2; reaches(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high, !failed
}
