package storage

import (
	"cmp"
	"slices"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// commitNote tells later transactions which rows a commit wrote. Notes link forward only, so the
// collector frees those that no open transaction began before.
type commitNote struct {
	writes []rowWrites
	next   *commitNote
}

func conflict(relation *catalog.Relation, what string) error {
	return sqlerr.New(sqlerr.SerializationFailure, "could not serialize access due to concurrent %s of %q", what, relation.Name).
		WithHint("The transaction might succeed if retried.")
}

// rebase carries the private changes over to a later state. Layers mean the same wherever they lie,
// because row numbers are never shared; all that can go wrong is a conflict, or a key that another
// commit has given to a different row. It reports whether it changed the private layers.
func (tx *Tx) rebase(onto *state) (moved bool, err error) {
	old := tx.base
	if onto.seq == old.seq || !tx.HasChanges() {
		if onto != old {
			tx.base, tx.view = onto, nil
		}
		return false, nil
	}
	if onto.schema != old.schema || tx.private.altersSchema() {
		if err := tx.checkDefinitions(onto); err != nil {
			return false, err
		}
	}
	tx.base, tx.view = onto, nil
	for _, layers := range tx.private.tables {
		if onto.tables.get(layers.id).written <= old.seq {
			continue
		}
		relation := cmp.Or(tx.redefined(layers.id), onto.schema.ByID(layers.id))
		written, guarded := tx.rowsWritten(layers.id)
		if lostRace(guarded, layers.id, old.history, onto.history) {
			return false, conflict(relation, "update")
		}
		movedHere, err := tx.followKeys(relation, old, written, guarded)
		if moved = moved || movedHere; err != nil {
			return false, err
		}
		if err := tx.checkUnique(relation, written); err != nil {
			return false, err
		}
	}
	return moved, nil
}

func (tx *Tx) redefined(id catalog.RelationID) *catalog.Relation {
	if i := slices.IndexFunc(tx.private.put, func(r *catalog.Relation) bool { return r.ID == id }); i >= 0 {
		return tx.private.put[i]
	}
	return nil
}

func (tx *Tx) checkDefinitions(onto *state) error {
	before, now := tx.base.schema, onto.schema
	if tx.private.users != nil && !slices.Equal(before.Users(), now.Users()) {
		return sqlerr.New(sqlerr.SerializationFailure, "could not serialize access due to a concurrent change of users")
	}
	for _, id := range tx.private.dropped {
		if before.ByID(id) != now.ByID(id) {
			return conflict(before.ByID(id), "change")
		}
	}
	for _, relation := range tx.private.put {
		was, rival := before.ByID(relation.ID), now.Named(relation.Session, relation.Name)
		if was != now.ByID(relation.ID) || rival != nil && rival != before.Named(relation.Session, relation.Name) {
			return conflict(relation, "change")
		}
		if was != nil && onto.tables.get(relation.ID).written > tx.base.seq && !acceptsRowsOf(relation, was) {
			return conflict(relation, "update")
		}
	}
	for _, layers := range tx.private.tables {
		if was, is := before.ByID(layers.id), now.ByID(layers.id); was != is && (is == nil || !acceptsRowsOf(is, was)) {
			return conflict(was, "change")
		}
	}
	return nil
}

// acceptsRowsOf reports whether rows written under an earlier definition are sure to suit a later one.
func acceptsRowsOf(later, earlier *catalog.Relation) bool {
	for _, column := range later.Columns {
		was := earlier.ColumnByID(column.ID)
		if was == nil && (column.NotNull || column.Default != "") || was != nil && column.NotNull && !was.NotNull {
			return false
		}
	}
	return !slices.ContainsFunc(later.Indexes, func(index catalog.Index) bool {
		return index.Unique && !slices.ContainsFunc(earlier.Indexes, func(was catalog.Index) bool { return was.ID == index.ID })
	})
}

func (tx *Tx) rowsWritten(table catalog.RelationID) (written, guarded *roaring64.Bitmap) {
	written, guarded = roaring64.New(), roaring64.New()
	for _, w := range tx.writes {
		if w.table == table {
			if written.Or(w.rows); w.guarded {
				guarded.Or(w.rows)
			}
		}
	}
	return written, guarded
}

// lostRace reports whether a commit after one note, up to another, wrote any of the guarded rows.
func lostRace(guarded *roaring64.Bitmap, table catalog.RelationID, after, last *commitNote) bool {
	for note := after; note != last && !guarded.IsEmpty(); {
		note = note.next
		for _, w := range note.writes {
			if w.table == table && w.rows.Intersects(guarded) {
				return true
			}
		}
	}
	return false
}

// followKeys keeps upserts from conflicting. Where another commit has deleted a row that we merged
// into, or has added a key that we added too, our values are upserted again under that key.
func (tx *Tx) followKeys(relation *catalog.Relation, old *state, written, guarded *roaring64.Bitmap) (moved bool, err error) {
	rekeyed := &Table{shards: slices.DeleteFunc(slices.Clone(tx.base.tables.get(relation.ID).shards), func(s *Shard) bool { return s.keyed <= old.seq })}
	if relation.Key() == nil || len(rekeyed.shards) == 0 && !tx.lostShards(relation.ID, old) {
		return false, nil
	}
	layers := tx.private.tables.get(relation.ID)
	before, after := old.tables.get(relation.ID).keysUnder(layers), tx.base.tables.get(relation.ID).keysUnder(layers)
	var writer *Writer
	var reader Reader
	err = tx.db.eachBatch(written, func(first RowID, rows []uint32) error {
		strays, keys, err := tx.db.findStrays(&reader, relation, before, after, rekeyed, first, rows)
		if err != nil || len(strays) == 0 {
			return err
		}
		if slices.ContainsFunc(strays, func(row uint32) bool { return guarded.Contains(uint64(first) + uint64(row)) }) {
			return conflict(relation, "update")
		}
		if writer == nil {
			writer = tx.newWriter(relation, columnIDs(relation))
		}
		return writer.move(&reader, layers, after, first, strays, keys)
	})
	if err != nil || writer == nil {
		return false, err
	}
	return true, writer.Close()
}

// keysUnder returns the table with the keys of some layers laid over it, but not their values.
func (t *Table) keysUnder(layers *Table) *Table {
	keys := t.edit()
	for _, shard := range layers.shards {
		if at := (place{shard.First, catalog.KeyColumn}); len(layers.column(at)) > 0 {
			keys.set(at, slices.Concat(t.column(at), layers.column(at)))
		}
	}
	return keys.Table
}

// lostShards reports whether a checkpoint has removed a shard since the old state, for having no
// live rows left. That is the one way for rows to go without leaving a shard marked.
func (tx *Tx) lostShards(id catalog.RelationID, old *state) bool {
	now := tx.base.tables.get(id)
	return slices.ContainsFunc(old.tables.get(id).shards, func(s *Shard) bool { _, found := now.shardIndex(s.First); return !found })
}

// findStrays returns those of a shard's written rows that were live before the rebase, and after it
// are not the one live row of their key; and their keys.
func (db *DB) findStrays(reader *Reader, relation *catalog.Relation, before, after, rekeyed *Table, first RowID, rows []uint32) ([]uint32, *types.Vector, error) {
	all, err := db.read(reader, before, relation, place{first, catalog.KeyColumn}, rows)
	if err != nil {
		return nil, nil, err
	}
	keys, strayKeys := types.NewVector(all.Type, 0), types.NewVector(all.Type, 0)
	var live, strays []uint32
	for i, row := range rows {
		if !all.IsNull(i) {
			live = append(live, row)
			keys.AppendRow(all, i)
		}
	}
	rivals, err := rekeyed.FindKeys(keys)
	if err != nil {
		return nil, nil, err
	}
	still, err := db.read(reader, after, relation, place{first, catalog.KeyColumn}, live)
	if err != nil {
		return nil, nil, err
	}
	for i, row := range live {
		stray := still.IsNull(i)
		if rival := rivals[i]; !stray && rival != NoRow && rival != first+RowID(row) {
			// The rival does not count if it is a row that this transaction deleted.
			if stray, err = db.isLive(after, rival); err != nil {
				return nil, nil, err
			}
		}
		if stray {
			strays = append(strays, row)
			strayKeys.AppendRow(keys, i)
		}
	}
	return strays, strayKeys, nil
}

func (db *DB) isLive(table *Table, row RowID) (bool, error) {
	local := uint32(row % db.shardRows())
	live := bitset.Get(local, local+1)
	defer live.Release()
	err := table.column(place{row - RowID(local), catalog.KeyColumn}).Present(live)
	return live.Has(local), err
}

// move deletes stray rows, and upserts what the transaction's own layers had given them.
func (w *Writer) move(reader *Reader, layers, after *Table, first RowID, strays []uint32, keys *types.Vector) error {
	values := make([]*types.Vector, len(w.columns))
	for i, id := range w.columns {
		var err error
		if values[i] = keys; id != catalog.KeyColumn {
			if values[i], err = w.tx.db.read(reader, layers, w.relation, place{first, id}, strays); err != nil {
				return err
			}
		}
	}
	for _, row := range strays {
		if live, err := w.tx.db.isLive(after, first+RowID(row)); err != nil {
			return err
		} else if live {
			w.builder(place{first, catalog.KeyColumn}).Replace(row)
		}
	}
	if err := w.flush(); err != nil {
		return err
	}
	return w.Upsert(values)
}

func columnIDs(relation *catalog.Relation) []catalog.ColumnID {
	ids := make([]catalog.ColumnID, len(relation.Columns))
	for i := range ids {
		ids[i] = relation.Columns[i].ID
	}
	return ids
}

// read returns a column's stored values for some rows of a shard, in a new vector.
func (db *DB) read(reader *Reader, table *Table, relation *catalog.Relation, at place, rows []uint32) (*types.Vector, error) {
	values := types.NewVector(db.spec(relation, at.column).Type, len(rows))
	return values, reader.Read(table.column(at), rows, types.NoStamp, values)
}

// eachBatch visits rows in ascending batches that each lie in one shard.
func (db *DB) eachBatch(rows *roaring64.Bitmap, visit func(first RowID, rows []uint32) error) error {
	var batch []uint32
	for it := rows.Iterator(); it.HasNext(); batch = batch[:0] {
		first := RowID(it.PeekNext()) &^ (db.shardRows() - 1)
		for len(batch) < types.BatchRows && it.HasNext() && RowID(it.PeekNext()) < first+db.shardRows() {
			batch = append(batch, uint32(RowID(it.Next())-first))
		}
		if err := visit(first, batch); err != nil {
			return err
		}
	}
	return nil
}
