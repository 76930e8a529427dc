package storage

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/types"
)

// resolveKeyConflicts keeps upserts from conflicting. Where another commit has deleted a row that we merged
// into, or has added a key that we added too, our values are upserted again under that key.
func (r *tableRebase) resolveKeyConflicts(guarded *roaring64.Bitmap) error {
	tx, id := r.tx, r.relation.ID
	base := tx.base.tables.get(id)
	isUnchanged := func(s *Shard) bool { return s.keysChangedAt <= r.old.seq }
	rekeyed := &Table{shards: slices.DeleteFunc(slices.Clone(base.shards), isUnchanged)}
	if r.relation.Key() == nil || len(rekeyed.shards) == 0 && !tx.lostShards(id, r.old) {
		return nil
	}
	layers := tx.private.tables.get(id)
	before, after := r.old.tables.get(id).keysUnder(layers), base.keysUnder(layers)
	var reader Reader
	written := unionOf(r.ours, func(*rowWrites) bool { return true })
	return tx.db.eachBatch(written, func(first RowID, rows []uint32) error {
		if err := tx.interrupted(); err != nil {
			return err
		}
		displaced, keys, err := tx.db.findDisplaced(&reader, r.relation, before, after, rekeyed, first, rows)
		if err != nil || len(displaced) == 0 {
			return err
		}
		isGuarded := func(row uint32) bool { return guarded.Contains(uint64(first) + uint64(row)) }
		if slices.ContainsFunc(displaced, isGuarded) {
			return conflict(r.relation, "update")
		}
		m := rowMove{tableRebase: r, layers: layers, first: first, rows: displaced, keys: keys}
		return m.run(&reader, after)
	})
}

// keysUnder returns the table with the keys of some layers laid over it, but not their values.
func (t *Table) keysUnder(layers *Table) *Table {
	keys := t.edit()
	for _, shard := range layers.shards {
		if at := (columnRef{shard.First, catalog.KeyColumn}); len(layers.column(at)) > 0 {
			keys.set(at, slices.Concat(t.column(at), layers.column(at)))
		}
	}
	return keys.Table
}

// lostShards reports whether a checkpoint has removed a shard since the old state, for having no live rows left. That
// is the one way for rows to go without a shard's keysChangedAt showing it.
func (tx *Tx) lostShards(id catalog.RelationID, old *state) bool {
	now := tx.base.tables.get(id)
	return slices.ContainsFunc(old.tables.get(id).shards, func(s *Shard) bool {
		_, found := now.shardIndex(s.First)
		return !found
	})
}

// findDisplaced returns those of a shard's written rows that were live before the rebase, and after it
// are not the one live row of their key; and their keys.
func (db *DB) findDisplaced(
	reader *Reader, relation *catalog.Relation, before, after, rekeyed *Table, first RowID, rows []uint32,
) ([]uint32, *types.Vector, error) {
	all, err := db.read(reader, before, relation, columnRef{first, catalog.KeyColumn}, rows)
	if err != nil {
		return nil, nil, err
	}
	keys, displacedKeys := types.NewVector(all.Type, 0), types.NewVector(all.Type, 0)
	var live, displaced []uint32
	for i, row := range rows {
		if !all.IsNull(i) {
			live = append(live, row)
			keys.AppendRow(all, i)
		}
	}
	owners, err := rekeyed.FindKeys(keys)
	if err != nil {
		return nil, nil, err
	}
	still, err := db.read(reader, after, relation, columnRef{first, catalog.KeyColumn}, live)
	if err != nil {
		return nil, nil, err
	}
	for i, row := range live {
		isDisplaced := still.IsNull(i)
		if owner := owners[i]; !isDisplaced && owner != NoRow && owner != first+RowID(row) {
			// The rival does not count if it is a row that this transaction deleted.
			if isDisplaced, err = db.isLive(after, owner); err != nil {
				return nil, nil, err
			}
		}
		if isDisplaced {
			displaced = append(displaced, row)
			displacedKeys.AppendRow(keys, i)
		}
	}
	return displaced, displacedKeys, nil
}

func (db *DB) isLive(table *Table, row RowID) (bool, error) {
	local := uint32(row % db.shardRows())
	live := bitset.Get(local, local+1)
	defer live.Release()
	err := table.column(columnRef{row - RowID(local), catalog.KeyColumn}).Present(live)
	return live.Has(local), err
}

// rowMove moves the values of a shard's displaced rows to the rows that their keys now have, or to new ones.
type rowMove struct {
	*tableRebase
	// layers are the transaction's, from before any move.
	layers *Table
	first  RowID
	rows   []uint32
	keys   *types.Vector
	// values has what the layers gave the rows, in the order of the relation's columns.
	values []*types.Vector
}

func (m *rowMove) run(reader *Reader, after *Table) error {
	db := m.tx.db
	var columns []catalog.ColumnID
	for _, column := range m.relation.Columns {
		values := m.keys
		if column.ID != catalog.KeyColumn {
			var err error
			if values, err = db.read(reader, m.layers, m.relation, columnRef{m.first, column.ID}, m.rows); err != nil {
				return err
			}
		}
		columns, m.values = append(columns, column.ID), append(m.values, values)
	}
	w := m.tx.newWriter(m.relation, columns)
	for _, row := range m.rows {
		live, err := db.isLive(after, m.first+RowID(row))
		if err != nil {
			return err
		}
		if live {
			w.builder(columnRef{m.first, catalog.KeyColumn}).Replace(row)
		}
	}
	if err := w.flush(); err != nil {
		return err
	}
	if err := m.upsertDefaults(); err != nil {
		return err
	}
	if err := w.Upsert(m.values); err != nil {
		return err
	}
	return w.finish()
}

// upsertDefaults decides again whether each row takes the defaults of the first statement that wrote it, which it does
// only if its key is new. The defaults are taken out of m.values, so that they overwrite nothing.
func (m *rowMove) upsertDefaults() error {
	if !slices.ContainsFunc(m.ours, func(w *rowWrites) bool { return len(w.defaults) > 0 }) {
		return nil
	}
	pending := roaring64.New()
	for _, row := range m.rows {
		pending.Add(uint64(m.first) + uint64(row))
	}
	for _, write := range m.ours {
		rows := roaring64.And(pending, write.rows)
		pending.AndNot(rows)
		if rows.IsEmpty() || len(write.defaults) == 0 {
			continue
		}
		var indexes []int32
		for _, row := range rows.ToArray() {
			i, _ := slices.BinarySearch(m.rows, uint32(RowID(row)-m.first))
			indexes = append(indexes, int32(i))
		}
		if err := m.upsertDefaultsOf(write, indexes); err != nil {
			return err
		}
	}
	return nil
}

func (m *rowMove) upsertDefaultsOf(write *rowWrites, indexes []int32) error {
	keys := &types.Vector{}
	keys.Gather(m.keys, indexes)
	targets, err := m.tx.current().tables.get(m.relation.ID).FindKeys(keys)
	if err != nil {
		return err
	}
	columns, values := []catalog.ColumnID{catalog.KeyColumn}, []*types.Vector{keys}
	for _, d := range write.defaults {
		c := slices.IndexFunc(m.relation.Columns, func(c catalog.Column) bool { return c.ID == d.column })
		if c < 0 {
			continue
		}
		defaults := types.NewVector(m.values[c].Type, 0)
		for k, i := range indexes {
			if err := m.appendDefault(defaults, d, m.values[c], int(i), targets[k] == NoRow); err != nil {
				return err
			}
		}
		columns, values = append(columns, d.column), append(values, defaults)
	}
	w := m.tx.newWriter(m.relation, columns)
	w.written.defaults = write.defaults
	if err := w.Upsert(values); err != nil {
		return err
	}
	return w.finish()
}

// appendDefault appends the default for row i, and takes it out of values if the row had it. It fails with 40001
// if the default was never computed, or is mixed with members that a later statement added.
func (m *rowMove) appendDefault(
	defaults *types.Vector, d columnDefault, values *types.Vector, i int, isNew bool,
) error {
	row := m.first + RowID(m.rows[i])
	wasNew, err := m.tx.db.isLive(m.layers, row)
	if err != nil {
		return err
	}
	overwritten, err := m.layers.column(columnRef{m.first, d.column}).Hides(m.rows[i])
	if err != nil {
		return err
	}
	addsMembers := func(w *rowWrites) bool {
		return slices.Contains(w.columns, d.column) && !w.isDefault(d.column) && w.rows.Contains(uint64(row))
	}
	switch {
	case overwritten:
		defaults.AppendNull()
	case wasNew && values.Type.IsList() && slices.ContainsFunc(m.ours, addsMembers):
		return conflict(m.relation, "update")
	case wasNew:
		defaults.AppendRow(values, i)
		values.SetNull(i)
	case !isNew:
		defaults.AppendNull()
	case d.value == nil:
		return conflict(m.relation, "update")
	default:
		defaults.AppendRow(d.value, 0)
	}
	return nil
}
