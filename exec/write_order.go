package exec

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

// arrivals remembers the order of an insert's records, since clients pair them with what RETURNING
// yields by position. A nil one remembers nothing.
type arrivals struct {
	// rows has the row that each record updated, or NoRow if it was inserted.
	rows []storage.RowID
	// keys has the keys of those inserted, if the table has any. They are in the assignment at keyPlace.
	keys     *rowStore
	keyPlace int
}

func newArrivals(n *plan.Write, account *memory.Account) *arrivals {
	a := &arrivals{keyPlace: slices.IndexFunc(n.Inserts, func(a plan.Assignment) bool {
		return a.Column.ID == catalog.KeyColumn
	})}
	if a.keyPlace >= 0 {
		a.keys = newRowStore([]types.Type{n.Table.Key().StoredType()}, account)
	}
	return a
}

func (a *arrivals) note(row storage.RowID, times int) {
	for i := 0; a != nil && i < times; i++ {
		a.rows = append(a.rows, row)
	}
}

func (a *arrivals) keepKeys(values []*types.Vector) error {
	if a == nil || a.keys == nil {
		return nil
	}
	return a.keys.add(&types.Batch{Len: values[a.keyPlace].Len, Columns: values[a.keyPlace : a.keyPlace+1]})
}

// arrivedRows returns the row that each record went to.
func (rc *runContext) arrivedRows(w *tableWriter) (rows []storage.RowID, err error) {
	var inserted []storage.RowID
	if keys := w.arrivals.keys; keys == nil {
		// Without keys nothing merges, and rows are numbered as they arrive.
		for it := w.inserter.Rows().Iterator(); it.HasNext(); {
			inserted = append(inserted, storage.RowID(it.Next()))
		}
	} else if inserted, err = rc.written.snapshot.Table(w.Table.ID).FindKeys(keys.Columns[0]); err != nil {
		return nil, err
	}
	rows = w.arrivals.rows
	for i, row := range rows {
		if row == storage.NoRow {
			rows[i], inserted = inserted[0], inserted[1:]
		}
	}
	return rows, nil
}

// returnInOrder yields an insert's RETURNING, a row for each record. The scan under it is in the table's order.
func (rc *runContext) returnInOrder(w *tableWriter, emit sink) error {
	if w.count == 0 {
		return nil
	}
	rows, err := rc.arrivedRows(w)
	if err != nil {
		return err
	}
	shown := len(w.Returning.Vars) - 1
	emitShown := func(b *types.Batch) error { return emit(&types.Batch{Len: b.Len, Columns: b.Columns[:shown]}) }
	if slices.IsSorted(rows) && uint64(len(rows)) == rc.written.rows.GetCardinality() {
		return rc.branch(*w.Returning, emitShown)
	}
	account := rc.account()
	defer account.Close()
	results := newRowStore(varTypes(w.Returning.Vars), account)
	if err := rc.branch(*w.Returning, results.add); err != nil {
		return err
	}
	out := &types.Batch{Columns: types.NewVectors(shown)}
	for some := range slices.Chunk(rows, types.BatchRows) {
		places := make([]int32, len(some))
		for i, row := range some {
			place, _ := slices.BinarySearch(results.Columns[shown].Ints, row)
			places[i] = int32(place)
		}
		out.Len = len(some)
		for c, column := range out.Columns {
			column.Gather(results.Columns[c], places)
		}
		if err := emit(out); err != nil {
			return err
		}
	}
	return nil
}
