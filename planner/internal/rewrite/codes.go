package rewrite

import (
	"slices"
	"strings"

	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// granules gives, for a unit of date_trunc or extract, the span within which it cannot tell times apart.
var granules = map[string]int64{
	"minute": types.MicrosPerMinute, "hour": types.MicrosPerHour,
	"day": types.MicrosPerDay, "dow": types.MicrosPerDay, "isodow": types.MicrosPerDay, "doy": types.MicrosPerDay,
	"week": types.MicrosPerDay, "month": types.MicrosPerDay, "quarter": types.MicrosPerDay,
	"year": types.MicrosPerDay, "isoyear": types.MicrosPerDay,
}

// groupByCodes notes which stored columns decide a row's group. Rows that agree in those, or are NULL
// in the same ones, are in one group, whatever the keys compute from them.
func (rewriter) groupByCodes(n *plan.Aggregate) plan.Node {
	if _, direct := n.Input.(*plan.Scan); !direct {
		return nil
	}
	var codes []plan.CodedColumn
	var visit func(e *plan.Expr, granule int64) bool
	visit = func(e *plan.Expr, granule int64) bool {
		if e.Op != plan.Column {
			granule = granuleOf(e)
			return !slices.ContainsFunc(e.Args, func(arg *plan.Expr) bool { return !visit(arg, granule) })
		}
		if !e.Type.Is(types.TimestampTZ) && !e.Type.Is(types.Timestamp) {
			granule = 1
		}
		if i := slices.IndexFunc(codes, func(c plan.CodedColumn) bool { return c.Var == e.Var }); i >= 0 {
			codes[i].Granule = min(codes[i].Granule, granule)
		} else {
			codes = append(codes, plan.CodedColumn{Var: e.Var, Granule: granule})
		}
		return expr.StoredColumn(e) != nil && !e.Type.IsList()
	}
	if !slices.ContainsFunc(n.Keys, func(key *plan.Expr) bool { return key.IsVolatile() || !visit(key, 1) }) {
		n.Codes = codes
	}
	return nil
}

// granuleOf returns how coarsely e looks at a timestamp that is its argument.
func granuleOf(e *plan.Expr) int64 {
	if e.Op == plan.Cast && e.Type.Is(types.Date) || e.Calls("date") {
		return types.MicrosPerDay
	}
	if (e.Calls("date_trunc") || e.Calls("extract") || e.Calls("date_part")) && len(e.Args) == 2 &&
		e.Args[0].Op == plan.Const && !e.Args[0].Value.IsNull(0) {
		return max(granules[strings.ToLower(e.Args[0].Value.Strings[0])], 1)
	}
	return 1
}
