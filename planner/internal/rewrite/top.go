package rewrite

import (
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// limitSort tells a sort under a limit how few rows it need keep, and a scan under that by which
// stored number it may drop the others before it fetches anything else.
func limitSort(limit *plan.Limit) {
	below := limit.Input
	for project, ok := below.(*plan.Project); ok; project, ok = below.(*plan.Project) {
		below = project.Input
	}
	sort, ok := below.(*plan.Sort)
	if !ok || limit.Limit == nil || limit.Ties != nil || limit.Limit.IsVolatile() || limit.Skip != nil && limit.Skip.IsVolatile() {
		return
	}
	sort.Limit, sort.Skip = limit.Limit, limit.Skip

	below = sort.Input
	for project, ok := below.(*plan.Project); ok; project, ok = below.(*plan.Project) {
		below = project.Input
	}
	key := expr.StoredColumn(sort.Keys[0].Value)
	// Zero and minus zero are tied, though stored apart.
	if scan, ok := below.(*plan.Scan); ok && key != nil && key.Column.Ordered() && key.Column.StoredType().Is(types.Int8) && (key.Type.Class() != types.FloatClass || len(sort.Keys) == 1) {
		scan.Top = &plan.Top{Ties: len(sort.Keys) > 1, Key: sort.Keys[0], Limit: limit.Limit, Skip: limit.Skip}
	}
}
