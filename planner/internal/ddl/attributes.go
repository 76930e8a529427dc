package ddl

import (
	"fmt"

	"fbsql/catalog"
	"fbsql/internal/plan"
	"fbsql/planner/internal/expr"
	"fbsql/sql"
)

// dropAttributes deletes what Pilosa's API has attached to a column, or to a whole table if that is nil.
func (d *definer) dropAttributes(table *catalog.Relation, column *catalog.Column) {
	if table.Session != 0 || table.Key() == nil || d.Env.Schema.Named(0, catalog.AttributesTable) == nil {
		return
	}
	text := fmt.Sprintf("DELETE FROM public.%s WHERE table_id = %d", catalog.AttributesTable, table.ID)
	if column != nil {
		text += fmt.Sprintf(" AND column_id = %d", column.ID)
	}
	statements, err := sql.Parse(text)
	expr.Check(nil, err)
	d.steps = append(d.steps, plan.Step{Write: d.BindStatement(statements[0]).Action.(*plan.Write)})
}
