package planner

import (
	"slices"

	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// aggregateStored has aggregates of a DECIMAL column work on its stored integers, which all have one
// scale and are NULL where it is, and scales the result.
func (b binder) aggregateStored(n *plan.Aggregate, scan *plan.Scan) {
	for _, call := range n.Calls {
		if len(call.Args) != 1 || storedColumn(call.Args[0]) == nil || !storedColumn(call.Args[0]).Column.Scaled {
			continue
		}
		column := storedColumn(call.Args[0]).Column
		scaled := function.ScaledAggregate(call.Func.Name, column.Scale)
		if call.Func.Name == "count" {
			var err error
			scaled, err = function.ResolveAggregate("count", []types.Type{types.Int8.Type()})
			check(nil, err)
		}
		if scaled == nil {
			continue
		}
		i := slices.IndexFunc(scan.Vars, func(v *plan.Var) bool { return v.Column == column && v.Form == plan.Stored })
		if i < 0 {
			i = len(scan.Vars)
			scan.Vars = append(scan.Vars, &plan.Var{Name: column.Name, Type: types.Int8.Type(), Table: scan.Table, Column: column, Form: plan.Stored})
		}
		call.Func, call.Args = scaled, []*plan.Expr{scan.Vars[i].Ref()}
	}
}
