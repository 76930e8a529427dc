package storage

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/storage/internal/fragment"
	"fbsql/storage/internal/pack"
)

// purgeRatio: a shard is rewritten whole once this fraction of its rows is deleted.
const purgeRatio = 8

// rewriter does a checkpoint's work: it chooses layers, merges them, and writes them to packs.
type rewriter struct {
	packer
	state *state
	mode  checkpointMode
	now   time.Time

	// sparsePacks has the packs with so much dead space that their live fragments are copied out and they are removed.
	sparsePacks map[pack.ID]bool
	merges      []merge
	// postponed has the shards whose oldest fragments are due to be merged, but wait for their turn.
	postponed map[*Shard]bool
	// damage has an error for each column in which stored layers could not be read, and were left as they are.
	damage []error
}

func (r *rewriter) run(ctx context.Context) error {
	r.postpone()
	r.findSparsePacks()
	for _, table := range r.state.tables {
		for _, shard := range table.shards {
			if err := r.rewriteShard(ctx, r.state.schema.ByID(table.id), shard); err != nil {
				return err
			}
			if err := r.storeIfFull(); err != nil {
				return err
			}
		}
	}
	return r.store()
}

// postpone limits one checkpoint to rewriting about a shard's worth of bottom layers. Under random writes all shards
// fall due together, and while they were merged the layers in memory would pile up.
func (r *rewriter) postpone() {
	r.postponed = map[*Shard]bool{}
	rows := 0
	for _, table := range r.state.tables {
		for _, shard := range table.shards {
			due := slices.ContainsFunc(shard.columns, func(c Column) bool {
				return len(c) > 1 && c[0].InFile() && mergeStart(c, 0, packedMergeRatio) == 0
			})
			overdue := slices.ContainsFunc(shard.columns, func(c Column) bool {
				return len(c) > 1 && mergeStart(c, 0, memoryMergeRatio) == 0
			})
			if due && !overdue && rows >= int(r.db.shardRows())/2 {
				r.postponed[shard] = true
			} else if due {
				rows += int(shard.End())
			}
		}
	}
}

func (r *rewriter) oldestStamp(relation *catalog.Relation, id catalog.ColumnID) int64 {
	if column := relation.ColumnByID(id); column != nil {
		return column.OldestStamp(r.now)
	}
	return types.NoStamp
}

// mergeFrom returns the level from which a column is merged, or its height if it is not.
func (r *rewriter) mergeFrom(relation *catalog.Relation, shard *Shard, id catalog.ColumnID) int {
	column := shard.Column(id)
	from := packedLayers(column)
	if r.mode == flushOnly {
		return from
	}
	inserted, deleted := shard.rowCounts()
	// Merging the keys to the bottom forgets which rows were deleted, so their values go with them.
	purges := deleted > 0 &&
		(deleted*purgeRatio >= inserted || mergeStart(shard.Column(catalog.KeyColumn), 0, packedMergeRatio) == 0)
	if purges || inserted == 0 || r.mode == compactFully && weight(column) <= maxMergeWeight {
		return 0
	}
	floor := 0
	if r.postponed[shard] {
		floor = 1
	}
	if run := mergeStart(column, floor, packedMergeRatio); run < len(column)-1 {
		from = min(from, run)
	}
	oldest, spec := r.oldestStamp(relation, id), r.db.spec(relation, id)
	isStale := func(f *fragment.Fragment) bool { return f.HasStampsBefore(oldest) || f.LacksOrder(spec) }
	if level := slices.IndexFunc(column, isStale); level >= 0 {
		from = min(from, level)
	}
	return from
}

// packedLayers returns how many layers lie under those that are only in memory.
func packedLayers(column Column) int {
	stored := len(column)
	for stored > 0 && !column[stored-1].InFile() {
		stored--
	}
	return stored
}

func weight(column Column) (weight int) {
	for _, f := range column {
		weight += f.Weight()
	}
	return weight
}

func (r *rewriter) findSparsePacks() {
	if r.mode == flushOnly {
		return
	}
	kept := map[pack.ID]int{}
	for _, table := range r.state.tables {
		for at, column := range table.columns() {
			for _, f := range column[:r.mergeFrom(r.state.schema.ByID(table.id), table.ShardOf(at.first), at.column)] {
				if f.InFile() {
					kept[f.Origin().FileID] += len(f.Bytes())
				}
			}
		}
	}
	r.sparsePacks = map[pack.ID]bool{}
	for id, size := range kept {
		wasted := r.db.packs.Size(id) - pack.HeaderLen - size
		r.sparsePacks[id] = wasted > size/2 || wasted > 0 && r.mode == compactFully
	}
}

func (r *rewriter) rewriteShard(ctx context.Context, relation *catalog.Relation, shard *Shard) error {
	for id, old := range shard.columns {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		if len(old) == 0 {
			continue
		}
		at := columnRef{shard.First, catalog.ColumnID(id)}
		column, err := r.rewriteColumn(relation, shard, at.column)
		if err != nil {
			r.damage = append(r.damage, fmt.Errorf("table %q: %w", relation.Name, err))
			if column, err = r.rewriteAboveDamage(relation, shard, at.column); err != nil {
				return err
			}
		}
		if !slices.Equal(column, old) || slices.ContainsFunc(column, r.needsPacking) {
			r.replace(relation, at, old, column)
		}
	}
	return nil
}

// needsPacking reports whether a fragment is to be written to a new pack.
func (r *rewriter) needsPacking(f *fragment.Fragment) bool {
	return !f.InFile() || r.sparsePacks[f.Origin().FileID] && verify(f) == nil
}

func (r *rewriter) replace(relation *catalog.Relation, at columnRef, old, column Column) {
	for i, f := range column {
		if r.needsPacking(f) {
			r.add(&column[i])
		}
	}
	r.merges = append(r.merges, merge{table: relation.ID, at: at, old: old, new: column})
}

// rewriteColumn returns a column's layers, in a new slice, with those that are due merged.
func (r *rewriter) rewriteColumn(relation *catalog.Relation, shard *Shard, id catalog.ColumnID) (Column, error) {
	old, from := shard.Column(id), r.mergeFrom(relation, shard, id)
	if from == len(old) && r.mode != compactFully {
		return slices.Clone(old), nil
	}
	var column Column
	err := catchFaults(func() error {
		live, err := shard.Live(0, shard.End())
		defer live.Release()
		if err != nil {
			return err
		}
		if column, err = r.merge(relation, id, old, from, live); err == nil && from > 0 && r.mode == compactFully {
			// The column is too heavy to be one fragment, so each layer is purged of dead values separately.
			column, err = column.Purge(r.db.spec(relation, id), live)
		}
		return err
	})
	return column, err
}

// rewriteAboveDamage merges only layers that lie above the last damaged one, so that the log can be truncated even if a
// column cannot be read. It keeps deleted rows, since the keys may be what is damaged.
func (r *rewriter) rewriteAboveDamage(relation *catalog.Relation, shard *Shard, id catalog.ColumnID) (Column, error) {
	old := shard.Column(id)
	floor := len(old)
	for floor > 0 && verify(old[floor-1]) == nil {
		floor--
	}
	from := packedLayers(old)
	if run := mergeStart(old, floor, packedMergeRatio); run < len(old)-1 {
		from = min(from, run)
	}
	layers := old[from:]
	if len(layers) < 2 {
		return slices.Clone(old), nil
	}
	merged, err := layers.Merge(r.db.spec(relation, id), fragment.Merging{OldestStamp: types.NoStamp})
	return append(slices.Clone(old[:from]), merged), err
}

// catchFaults turns the failure to read a mapped file into an error.
func catchFaults(read func() error) (err error) {
	defer sqlerr.Recover(&err)
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	return read()
}

func verify(f *fragment.Fragment) error { return catchFaults(f.Verify) }

// merge returns a column, in a new slice, with one fragment or none for its layers from a level up.
func (r *rewriter) merge(
	relation *catalog.Relation, id catalog.ColumnID, column Column, from int, live *bitset.Set,
) (Column, error) {
	under := slices.Clone(column[:from])
	if from == len(column) {
		return under, nil
	}
	how := fragment.Merging{Settled: true, Under: under, Live: live, OldestStamp: r.oldestStamp(relation, id)}
	merged, err := column[from:].Merge(r.db.spec(relation, id), how)
	if err != nil || merged.Weight() == 0 {
		return under, err
	}
	return append(under, merged), nil
}
