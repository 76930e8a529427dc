package storage

import (
	"cmp"
	"context"
	"iter"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/types"
)

// read returns a column's stored values for some rows of a shard, in a new vector.
func (db *DB) read(
	reader *Reader, table *Table, relation *catalog.Relation, at columnRef, rows []uint32,
) (*types.Vector, error) {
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

// eachWindow visits each shard in which some of the rows lie, with all live rows of a window that covers those.
// visit may change the set. nil rows stand for all.
func (t *Table) eachWindow(ctx context.Context, rows *roaring64.Bitmap, visit func(*Shard, *bitset.Set) error) error {
	if rows != nil && rows.IsEmpty() {
		return nil
	}
	for _, shard := range t.shards {
		lo, hi := uint32(0), shard.End()
		if rows != nil {
			lo, hi = shard.bounds(rows)
		}
		if lo >= hi {
			continue
		}
		live, err := shard.Live(lo, hi)
		if err == nil {
			err = cmp.Or(context.Cause(ctx), visit(shard, live))
		}
		live.Release()
		if err != nil {
			return err
		}
	}
	return nil
}

// bounds returns a window of the shard that covers those of a table's rows which lie in it. There are some rows.
func (s *Shard) bounds(rows *roaring64.Bitmap) (lo, hi uint32) {
	for lo := range s.within(rows, 0, s.End()) {
		return lo, uint32(min(RowID(s.End()), RowID(rows.Maximum())+1-s.First))
	}
	return 0, 0
}

// within yields those of a table's rows that lie in a window of the shard.
func (s *Shard) within(rows *roaring64.Bitmap, lo, hi uint32) iter.Seq[uint32] {
	return func(yield func(uint32) bool) {
		it := rows.Iterator()
		it.AdvanceIfNeeded(uint64(s.First) + uint64(lo))
		for it.HasNext() {
			row := RowID(it.Next()) - s.First
			if row >= RowID(hi) || !yield(uint32(row)) {
				return
			}
		}
	}
}

// keepOnly removes from a set of the shard's rows all but some rows of its table. nil rows stand for all.
func (s *Shard) keepOnly(set *bitset.Set, rows *roaring64.Bitmap) {
	if rows == nil {
		return
	}
	kept := set.Empty()
	defer kept.Release()
	for row := range s.within(rows, set.Lo, min(set.Hi(), s.End())) {
		kept.Add(row)
	}
	set.And(kept)
}
