package filter

import (
	"fbsql/catalog"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/storage"
)

// An array column is tested as a set of its elements is, except where an element is NULL:
//
//	false(x op ANY (a)) = present(a) ANDNOT true(x op ANY (a)) ANDNOT hasNull(a)
//	true(a <@ list)     = present(a) ANDNOT some element outside the list ANDNOT hasNull(a)
//
// Neither @> nor && looks at the column's NULL elements.

// indexedArray returns the column with an element index that e is, under casts that change no element; or nil.
func indexedArray(e *plan.Expr) *catalog.Column {
	for e.Op == plan.Cast && keepsElements(e.Args[0].Type, e.Type) {
		e = e.Args[0]
	}
	v := expr.StoredColumn(e)
	if v == nil || v.Column.IndexedElements() == types.Unknown {
		return nil
	}
	return v.Column
}

func keepsElements(from, to types.Type) bool {
	return from.Shape == types.Array && to.Shape == types.Array && comparesAsStored(from, to) &&
		expr.IsExactCast(from.Elem(), to.Elem())
}

// comparesAsStored reports whether values or elements of another type compare with an array's as those are stored.
func comparesAsStored(array, other types.Type) bool {
	if array.Elem().IsInteger() {
		return other.Elem().IsInteger()
	}
	return other.Kind == types.Text || other.Kind == types.Varchar
}

func (s subject) isArray() bool { return s.column.Type.Shape == types.Array }

// hasNull returns the rows that have a NULL element.
func (s subject) hasNull() *plan.Bitmap {
	if !s.isArray() {
		return nothing
	}
	return match(s.column, storage.Condition{NullElement: true})
}

func withoutNulls(values *types.Vector) *types.Vector {
	kept := types.NewVector(values.Type, 0)
	for i := range values.Len {
		if !values.IsNull(i) {
			kept.AppendRow(values, i)
		}
	}
	return kept
}
