package storage

import (
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/internal/parallel"
	"fbsql/internal/types"
	"fbsql/storage/internal/fragment"
)

const (
	// pendingBytesPerRow, times the rows of a shard, bounds what a writer holds before it builds fragments.
	pendingBytesPerRow = 320
	// loggedBytesPerRow likewise bounds what a transaction keeps for the log. More goes to packs.
	loggedBytesPerRow = 4
	// minParallelValues is the number of values from which it pays to work on columns in parallel.
	minParallelValues = 4096
)

// Writer adds one statement's writes to a transaction, in bounded memory. Values are of their
// columns' stored types, and are copied. Nothing is certain to be in the transaction before Close.
type Writer struct {
	tx       *Tx
	relation *catalog.Relation
	columns  []catalog.ColumnID

	builders map[columnRef]*fragment.Builder
	// spare has, for each column, a builder that the last flush has finished with.
	spare   map[catalog.ColumnID]*fragment.Builder
	written rowWrites
	added   addedKeys
	// keyless is the buffer of newRows.
	keyless []RowID
}

// Write starts writing the given columns of a table.
func (tx *Tx) Write(table catalog.RelationID, columns []catalog.ColumnID) *Writer {
	return tx.newWriter(tx.Schema().ByID(table), columns)
}

func (tx *Tx) newWriter(relation *catalog.Relation, columns []catalog.ColumnID) *Writer {
	return &Writer{
		tx: tx, relation: relation, columns: columns,
		builders: map[columnRef]*fragment.Builder{},
		written:  rowWrites{table: relation.ID, rows: roaring64.New(), columns: columns},
	}
}

func (w *Writer) builder(at columnRef) *fragment.Builder {
	b := w.builders[at]
	if b != nil {
		return b
	}
	if b = w.spare[at.column]; b != nil {
		delete(w.spare, at.column)
		b.Reset()
	} else {
		b = fragment.NewBuilder(w.tx.db.spec(w.relation, at.column))
	}
	w.builders[at] = b
	return b
}

// Update assigns values outright, NULL included, to live rows. A row is updated once at most.
func (w *Writer) Update(rows []RowID, values []*types.Vector) error {
	w.written.guarded = true
	err := w.addValues(rows, func(b *fragment.Builder, row uint32, c, i int) {
		b.Replace(row)
		if !values[c].IsNull(i) {
			b.Add(row, values[c], i)
		}
	})
	if err != nil {
		return err
	}
	return w.flushIfFull()
}

// Delete deletes live rows. A row is deleted once at most.
func (w *Writer) Delete(rows []RowID) error {
	w.written.guarded = true
	w.markWritten(rows)
	keys := w.shardBuilders(catalog.KeyColumn, w.shardsOf(rows))
	for _, row := range rows {
		b, local := keys.of(row)
		b.Replace(local)
	}
	return w.flushIfFull()
}

func (w *Writer) markWritten(rows []RowID) {
	for from, to := 0, 1; from < len(rows); from, to = to, to+1 {
		for to < len(rows) && rows[to] == rows[to-1]+1 {
			to++
		}
		if to == from+1 {
			w.written.rows.Add(uint64(rows[from]))
		} else {
			w.written.rows.AddRange(uint64(rows[from]), uint64(rows[to-1]+1))
		}
	}
}

// shardBuilders has a column's builders for some shards, so that goroutines need not share the map.
type shardBuilders struct {
	bits     int
	lowest   RowID
	builders []*fragment.Builder
}

func (s *shardBuilders) of(row RowID) (*fragment.Builder, uint32) {
	return s.builders[row>>s.bits-s.lowest], uint32(row & (1<<s.bits - 1))
}

// shardsOf returns, in order, the numbers of the shards in which rows lie.
func (w *Writer) shardsOf(rows []RowID) (shards []RowID) {
	last := RowID(-1)
	for _, row := range rows {
		if shard := row >> w.tx.db.ShardBits; shard != last {
			if i, found := slices.BinarySearch(shards, shard); !found {
				shards = slices.Insert(shards, i, shard)
			}
			last = shard
		}
	}
	return shards
}

func (w *Writer) shardBuilders(column catalog.ColumnID, shards []RowID) shardBuilders {
	if len(shards) == 0 {
		return shardBuilders{}
	}
	s := shardBuilders{w.tx.db.ShardBits, shards[0], make([]*fragment.Builder, shards[len(shards)-1]-shards[0]+1)}
	for _, shard := range shards {
		s.builders[shard-s.lowest] = w.builder(columnRef{shard << s.bits, column})
	}
	return s
}

// addValues calls add for each record i and each column c, with the builder and the row that the value is for.
func (w *Writer) addValues(rows []RowID, add func(b *fragment.Builder, row uint32, c, i int)) error {
	w.markWritten(rows)
	shards := w.shardsOf(rows)
	builders := make([]shardBuilders, len(w.columns))
	for c, id := range w.columns {
		builders[c] = w.shardBuilders(id, shards)
	}
	return parallel.Each(len(w.columns), workersFor(len(rows)*len(w.columns), len(w.columns)), func(_, c int) error {
		for i, row := range rows {
			b, local := builders[c].of(row)
			add(b, local, c, i)
		}
		return nil
	})
}

func workersFor(values, tasks int) int {
	if values < minParallelValues {
		return 1
	}
	return parallel.Workers(tasks)
}

func (w *Writer) pendingBytes() (size int) {
	for _, b := range w.builders {
		size += b.Size()
	}
	return size
}

func (w *Writer) flushIfFull() error {
	if w.pendingBytes() < pendingBytesPerRow*int(w.tx.db.shardRows()) {
		return nil
	}
	return w.flush()
}

// flush builds what is pending into layers of the transaction.
func (w *Writer) flush() error {
	maps.DeleteFunc(w.builders, func(_ columnRef, b *fragment.Builder) bool { return b.Size() == 0 })
	if len(w.builders) == 0 {
		return nil
	}
	// The largest go first, so that the cores finish together.
	refs := slices.SortedFunc(maps.Keys(w.builders), func(a, b columnRef) int {
		return w.builders[b].Size() - w.builders[a].Size()
	})
	old := w.tx.private.tables.get(w.relation.ID)
	columns := make([]Column, len(refs))
	err := parallel.Each(len(refs), workersFor(w.pendingBytes()/8, len(refs)), func(_, i int) error {
		built, err := w.builders[refs[i]].Build()
		if err != nil {
			return err
		}
		columns[i] = append(slices.Clip(old.column(refs[i])), built)
		if from := memoryMergeStart(columns[i], 0); from < len(columns[i])-1 {
			built, err = columns[i][from:].Merge(w.tx.db.spec(w.relation, refs[i].column),
				fragment.Merging{OldestStamp: types.NoStamp})
			columns[i] = append(columns[i][:from], built)
		}
		return err
	})
	if err != nil {
		return err
	}
	layers := old.edit()
	layers.allocated.rows = max(layers.allocated.rows, w.added.end)
	w.spare = map[catalog.ColumnID]*fragment.Builder{}
	for i, at := range refs {
		layers.set(at, columns[i])
		w.spare[at.column] = w.builders[at]
	}
	clear(w.builders)
	w.added.reset()
	if err := w.tx.spill(layers); err != nil {
		return err
	}
	w.tx.setLayers(layers.Table)
	return nil
}

// spill moves a table's private layers to a pack if they are too large for the log.
func (tx *Tx) spill(layers tableEdit) error {
	size := 0
	for _, column := range layers.columns() {
		for _, f := range column {
			if !f.InFile() {
				size += len(f.Bytes())
			}
		}
	}
	if size < loggedBytesPerRow*int(tx.db.shardRows()) {
		return nil
	}
	packer := packer{db: tx.db}
	for at, column := range layers.columns() {
		column = slices.Clone(column)
		layers.set(at, column)
		for i := range column {
			if !column[i].InFile() {
				packer.add(&column[i])
			}
		}
	}
	err := packer.store()
	tx.packs = append(tx.packs, packer.written...)
	return err
}

// Rows returns the rows written so far. The bitmap is not to be changed.
func (w *Writer) Rows() *roaring64.Bitmap { return w.written.rows }

// GuardTable says that the write is meant for every row of the table. It then conflicts with any commit that
// writes a row first, even a new one.
func (w *Writer) GuardTable() { w.written.wholeTable = true }

// Close adds the writes to the transaction, and checks the table's constraints.
func (w *Writer) Close() error {
	if err := w.finish(); err != nil || w.written.rows.IsEmpty() {
		return err
	}
	var scope checkScope
	for _, c := range constraintsOf(w.relation) {
		if c.isAffectedBy(w.relation, &w.written) {
			written := rowCheck{tableConstraint: tableConstraint{w.relation.ID, c}, rows: w.written.rows}
			scope.rows = append(scope.rows, written)
		}
	}
	return w.tx.validate(scope)
}

func (w *Writer) finish() error {
	err := w.flush()
	w.spare = nil
	if err != nil || w.written.rows.IsEmpty() && !w.written.wholeTable {
		return err
	}
	// A write that added no layer is a change too, since another commit may delete its keys or add to its table.
	if _, found := w.tx.private.tables.index(w.relation.ID); !found {
		w.tx.setLayers(&Table{id: w.relation.ID})
	}
	w.tx.writes = append(w.tx.writes, w.written)
	return nil
}
