package storage

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/parallel"
	"fbsql/internal/types"
	"fbsql/storage/internal/fragment"
)

// addedKeys remembers the keys to which a writer has given rows that are in no fragment yet.
type addedKeys struct {
	// rows has the row of each key, in order of arrival.
	rows []RowID
	// ascending has the integer keys as long as they arrive in order, which spares loads the hashing.
	ascending []int64
	unordered bool
	ints      fragment.Dictionary[int64]
	texts     fragment.Dictionary[string]
	// end is one more than the highest row ever added.
	end RowID
}

func (a *addedKeys) reset() { *a = addedKeys{rows: a.rows[:0], ascending: a.ascending[:0], end: a.end} }

// find returns the index of key i in the order of arrival, and assigns the next index if it is new.
func (a *addedKeys) find(keys *types.Vector, i int) int {
	if keys.Type.Class() == types.StringClass {
		return int(fragment.TextCode(&a.texts, keys.Strings[i]))
	}
	key := keys.Ints[i]
	if !a.unordered {
		if n := len(a.ascending); n == 0 || key > a.ascending[n-1] {
			a.ascending = append(a.ascending, key)
			return n
		}
		if known, ok := slices.BinarySearch(a.ascending, key); ok {
			return known
		}
		a.unordered = true
		for _, key := range a.ascending {
			fragment.NumberCode(&a.ints, key)
		}
	}
	return int(fragment.NumberCode(&a.ints, key))
}

// Upsert adds records in order. One whose key is known merges into that row: scalars overwrite, sets
// grow, and NULL changes nothing. The columns include the key, never NULL, if the table has one.
func (w *Writer) Upsert(values []*types.Vector) error {
	w.written.upserts = true
	for total := values[0].Len; total > 0; total = values[0].Len {
		rows, isNew, filled, err := w.assignRows(values)
		if err != nil {
			return err
		}
		if err := w.addRecords(rows, isNew, values); err != nil {
			return err
		}
		// Building a shard as soon as it is full makes it one fragment, which no merge need rewrite.
		if filled {
			err = w.flush()
		} else {
			err = w.flushIfFull()
		}
		if err != nil || len(rows) == total {
			return err
		}
		values = slices.Clone(values)
		for c, v := range values {
			rest := v.Slice(len(rows), total)
			values[c] = &rest
		}
	}
	return nil
}

// Guard makes the upserts conflict, as updates do, with another commit that writes the same keys first.
func (w *Writer) Guard() { w.written.guarded = true }

// columnDefault is a column that an upsert leaves out, and fills only in the rows that it adds.
type columnDefault struct {
	column catalog.ColumnID
	// value is nil if it differs from row to row.
	value *types.Vector
}

// SetDefault says that the values of one of the columns are its DEFAULT, which an existing row does not take. value is
// the one stored value that all new rows take, or nil if they differ; it is kept. The value is needed for a row that
// exists now, but that another commit deletes first.
func (w *Writer) SetDefault(column catalog.ColumnID, value *types.Vector) {
	w.written.defaults = append(w.written.defaults, columnDefault{column, value})
}

func (w *rowWrites) isDefault(column catalog.ColumnID) bool {
	return slices.ContainsFunc(w.defaults, func(d columnDefault) bool { return d.column == column })
}

// assignRows finds or makes the rows of the leading records, stopping when new ones fill a shard.
func (w *Writer) assignRows(values []*types.Vector) (rows []RowID, isNew []bool, filled bool, err error) {
	db, added := w.tx.db, &w.added
	c := slices.Index(w.columns, catalog.KeyColumn)
	if c < 0 {
		rows, filled = w.newRows(values[0].Len)
		return rows, slices.Repeat([]bool{true}, len(rows)), filled, nil
	}
	keys := values[c]
	if rows, err = w.tx.current().tables.get(w.relation.ID).FindKeys(keys); err != nil {
		return nil, nil, false, err
	}
	room := w.roomInShard()
	known, fresh := len(added.rows), 0
	isNew = make([]bool, len(rows))
	for i := range rows {
		if rows[i] != NoRow {
			continue
		}
		arrival := added.find(keys, i)
		// The rows are not taken yet, so for now a negative number stands for the key.
		rows[i], isNew[i] = -1-RowID(arrival), arrival == known+fresh
		if isNew[i] {
			fresh++
			if fresh == room {
				rows = rows[:i+1]
				break
			}
		}
	}
	first := db.allocateRows(w.relation.ID, fresh)
	for row := range RowID(fresh) {
		added.rows, added.end = append(added.rows, first+row), first+row+1
	}
	for i, row := range rows {
		if row < 0 {
			rows[i] = added.rows[-1-row]
		}
	}
	return rows, isNew[:len(rows)], fresh == room, nil
}

// roomInShard returns how many more rows fit in the table's last shard.
func (w *Writer) roomInShard() int {
	db := w.tx.db
	return int(db.shardRows() - db.nextRow(w.relation.ID)%db.shardRows())
}

// newRows is assignRows for records without keys. The rows last until the next call.
func (w *Writer) newRows(records int) (rows []RowID, filled bool) {
	room := w.roomInShard()
	rows = types.Resize(w.keyless, min(records, room))
	first := w.tx.db.allocateRows(w.relation.ID, len(rows))
	for i := range rows {
		rows[i] = first + RowID(i)
	}
	w.keyless, w.added.end = rows, first+RowID(len(rows))
	return rows, len(rows) == room
}

func (w *Writer) addRecords(rows []RowID, isNew []bool, values []*types.Vector) error {
	// New rows are consecutive.
	if bits := w.tx.db.ShardBits; !slices.Contains(isNew, false) && rows[0]>>bits == rows[len(rows)-1]>>bits {
		return w.addNewRecords(rows, values)
	}
	if w.relation.Key() == nil {
		hidden := w.shardBuilders(catalog.KeyColumn, w.shardsOf(rows))
		for _, row := range rows {
			b, local := hidden.of(row)
			b.AddNumber(local, row)
		}
	}
	onlyNew := make([]bool, len(w.columns))
	for c, id := range w.columns {
		onlyNew[c] = id == catalog.KeyColumn || w.written.isDefault(id)
	}
	return w.addValues(rows, func(b *fragment.Builder, row uint32, c, i int) {
		v := values[c]
		if v.IsNull(i) || onlyNew[c] && !isNew[i] {
			return
		}
		if !isNew[i] && !v.Type.IsList() {
			b.Replace(row)
		}
		b.Add(row, v, i)
	})
}

// addNewRecords adds the leading records, a vector at a time, to consecutive new rows of one shard.
func (w *Writer) addNewRecords(rows []RowID, values []*types.Vector) error {
	w.markWritten(rows)
	local := rows[0] % w.tx.db.shardRows()
	if w.relation.Key() == nil {
		numbers := types.Vector{Type: types.Int8.Type(), Len: len(rows), Ints: rows}
		w.builder(columnRef{rows[0] - local, catalog.KeyColumn}).AddVector(uint32(local), &numbers)
	}
	builders := make([]*fragment.Builder, len(w.columns))
	for c, id := range w.columns {
		builders[c] = w.builder(columnRef{rows[0] - local, id})
	}
	return parallel.Each(len(builders), workersFor(len(rows)*len(builders), len(builders)), func(_, c int) error {
		leading := values[c].Slice(0, len(rows))
		builders[c].AddVector(uint32(local), &leading)
		return nil
	})
}
