package rewrite

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// aggregateStored has aggregates of a DECIMAL column work on its stored integers, which all have one
// scale and are NULL where it is, and scales the result.
func (r rewriter) aggregateStored(n *plan.Aggregate) plan.Node {
	scan, direct := n.Input.(*plan.Scan)
	if !direct {
		return nil
	}
	for _, call := range n.Calls {
		if len(call.Args) != 1 || expr.StoredColumn(call.Args[0]) == nil ||
			!expr.StoredColumn(call.Args[0]).Column.Scaled {
			continue
		}
		column := expr.StoredColumn(call.Args[0]).Column
		scaled := function.ScaledAggregate(call.Func.Name, column.Scale)
		if call.Func.Total == function.TotalCount {
			var err error
			scaled, err = function.ResolveAggregate("count", []types.Type{types.Int8.Type()})
			expr.Check(nil, err)
		}
		if scaled == nil {
			continue
		}
		call.Func, call.Args = scaled, []*plan.Expr{storedForm(scan, column).Ref()}
	}
	return nil
}

// storedForm returns the Var in which a scan reads a DECIMAL column's integers, which it adds if there is none.
func storedForm(scan *plan.Scan, column *catalog.Column) *plan.Var {
	i := slices.IndexFunc(scan.Vars, func(v *plan.Var) bool { return v.Column == column && v.Form == plan.Stored })
	if i >= 0 {
		return scan.Vars[i]
	}
	v := &plan.Var{Name: column.Name, Type: types.Int8.Type(), Table: scan.Table, Column: column, Form: plan.Stored}
	scan.Vars = append(scan.Vars, v)
	return v
}
