package exec

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// scanFilter narrows one scan by bitmaps that are not in its plan.
type scanFilter struct {
	scan    *plan.Scan
	bitmaps []*plan.Bitmap
}

// uniqueKeyColumns returns the stored column, or nil, that each left key of a join is, provided that together they
// cover a unique index of the left input, as in ON CONFLICT. Each right row then pairs with one left row at most,
// however common its first key alone is, so all the keys are worth filtering by.
func uniqueKeyColumns(n *plan.Join) []*catalog.Column {
	scan, isScan := n.Left.(*plan.Scan)
	keepsLeft := n.Kind != ast.InnerJoin && n.Kind != ast.RightJoin
	if !isScan || keepsLeft || n.ByMember || len(n.LeftKeys) == 0 || len(n.LeftKeys) == 1 && n.Found != nil {
		return nil
	}
	columns := make([]*catalog.Column, len(n.LeftKeys))
	var ids []catalog.ColumnID
	for i, key := range n.LeftKeys {
		if key.Op == plan.Cast && key.Args[0].Type.Is(types.Varchar) && key.Type == types.Text.Type() {
			key = key.Args[0]
		}
		isStored := key.Op == plan.Column && key.Var.Column != nil && key.Var.Form == plan.Value
		if isStored && !key.Type.IsList() && n.RightKeys[i].Type.Kind == n.LeftKeys[i].Type.Kind {
			columns[i], ids = key.Var.Column, append(ids, key.Var.Column.ID)
		}
	}
	isMissing := func(id catalog.ColumnID) bool { return !slices.Contains(ids, id) }
	for _, index := range scan.Table.Indexes {
		if index.Unique && !slices.ContainsFunc(index.Columns, isMissing) {
			return columns
		}
	}
	return nil
}

// filterByKeys returns a frame in which a scan skips the rows whose value in one of the columns is no key's.
func (rc *runContext) filterByKeys(
	scan *plan.Scan, columns []*catalog.Column, keys []*types.Vector,
) (*runContext, error) {
	filter := &scanFilter{scan: scan}
	for i, column := range columns {
		if column == nil {
			continue
		}
		stored, err := column.Encode(keys[i], &types.Vector{})
		if err != nil {
			continue // A key that the column cannot hold is no error in a join.
		}
		condition, err := rc.snapshot.Table(scan.Table.ID).EqualTo(column, stored)
		if err != nil {
			return nil, err
		}
		if condition != nil {
			filter.bitmaps = append(filter.bitmaps, &plan.Bitmap{Op: plan.Match, Column: column, Condition: *condition})
		}
	}
	inner := rc.bind(nil, nil)
	inner.scanFilter = filter
	return inner, nil
}

// narrow returns a scan's bitmap with the filter applied. A nil filter narrows nothing.
func (s *scanFilter) narrow(scan *plan.Scan, bitmap *plan.Bitmap) *plan.Bitmap {
	if s == nil || s.scan != scan || len(s.bitmaps) == 0 || bitmap.Op == plan.Nothing {
		return bitmap
	}
	return &plan.Bitmap{Op: plan.Intersection, Args: append(slices.Clone(s.bitmaps), bitmap)}
}
