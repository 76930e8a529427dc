package storage

import (
	"context"
	"slices"
	"time"

	"fbsql/catalog"
	"fbsql/internal/types"
	"fbsql/storage/internal/blob"
	"fbsql/storage/internal/fragment"
)

// purgeRatio: a shard is rewritten whole once this fraction of its rows is deleted.
const purgeRatio = 8

// rewriter does a checkpoint's work: it chooses layers, merges them, and packs them into files.
type rewriter struct {
	packer
	state *state
	how   effort
	now   time.Time

	// wasteful has the files whose fragments are copied out so that the rest of them can go.
	wasteful map[blob.ID]bool
	merges   []merge
	// postponed has the shards whose oldest fragments are due to be merged, but wait for their turn.
	postponed map[*Shard]bool
}

func (r *rewriter) run(ctx context.Context) error {
	r.postpone()
	if err := r.findWasteful(); err != nil {
		return err
	}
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

// postpone lets one checkpoint rewrite about a shard's worth of oldest fragments. Under random writes all
// shards fall due together, and while they were merged the layers in memory would pile up.
func (r *rewriter) postpone() {
	r.postponed = map[*Shard]bool{}
	rows := 0
	for _, table := range r.state.tables {
		for _, shard := range table.shards {
			due := slices.ContainsFunc(shard.columns, func(c Column) bool { return len(c) > 1 && c[0].InFile() && mergeRun(c, 0, storedRatio) == 0 })
			overdue := slices.ContainsFunc(shard.columns, func(c Column) bool { return len(c) > 1 && mergeRun(c, 0, recentRatio) == 0 })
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
	from := len(column)
	for from > 0 && !column[from-1].InFile() {
		from--
	}
	if r.how == flushOnly {
		return from
	}
	born, deleted := shard.census()
	// Merging the keys to the bottom forgets which rows were deleted, so their values go with them.
	purges := deleted > 0 && (deleted*purgeRatio >= born || mergeRun(shard.Column(catalog.KeyColumn), 0, storedRatio) == 0)
	if purges || born == 0 || r.how == everything && weight(column) <= heaviestMerge {
		return 0
	}
	floor := 0
	if r.postponed[shard] {
		floor = 1
	}
	if run := mergeRun(column, floor, storedRatio); run < len(column)-1 {
		from = min(from, run)
	}
	oldest := r.oldestStamp(relation, id)
	if level := slices.IndexFunc(column, func(f *fragment.Fragment) bool { return f.HasStampsBefore(oldest) }); level >= 0 {
		from = min(from, level)
	}
	return from
}

func weight(column Column) (weight int) {
	for _, f := range column {
		weight += f.Weight()
	}
	return weight
}

func (r *rewriter) findWasteful() error {
	if r.how == flushOnly {
		return nil
	}
	kept := map[blob.ID]int{}
	for _, table := range r.state.tables {
		for at, column := range table.columns() {
			for _, f := range column[:r.mergeFrom(r.state.schema.ByID(table.id), table.ShardOf(at.first), at.column)] {
				if f.InFile() {
					kept[f.Origin().FileID] += len(f.Bytes())
				}
			}
		}
	}
	r.wasteful = map[blob.ID]bool{}
	for file, size := range kept {
		data, err := r.db.blobs.Read(file)
		if err != nil {
			return err
		}
		wasted := len(data) - blob.HeaderLen - size
		r.wasteful[file] = wasted > size/2 || wasted > 0 && r.how == everything
	}
	return nil
}

func (r *rewriter) rewriteShard(ctx context.Context, relation *catalog.Relation, shard *Shard) error {
	for id, old := range shard.columns {
		if err := context.Cause(ctx); err != nil {
			return err
		}
		if len(old) == 0 {
			continue
		}
		at := place{shard.First, catalog.ColumnID(id)}
		from := r.mergeFrom(relation, shard, at.column)
		moves := func(f *fragment.Fragment) bool { return !f.InFile() || r.wasteful[f.Origin().FileID] }
		if from == len(old) && !slices.ContainsFunc(old, moves) {
			continue
		}
		merged, err := r.merge(relation, shard, at.column, from)
		if err != nil {
			return err
		}
		column := slices.Concat(old[:from], merged)
		for i, f := range column {
			if moves(f) {
				r.add(&column[i])
			}
		}
		r.merges = append(r.merges, merge{table: relation.ID, at: at, old: old, new: column})
	}
	return nil
}

// merge returns one fragment, or none, for a column's layers from a level up.
func (r *rewriter) merge(relation *catalog.Relation, shard *Shard, id catalog.ColumnID, from int) (Column, error) {
	layers := shard.Column(id)[from:]
	if len(layers) == 0 {
		return nil, nil
	}
	live, err := shard.Live(0, shard.End())
	defer live.Release()
	if err != nil {
		return nil, err
	}
	merged, err := layers.Merge(r.db.spec(relation, id), fragment.Merging{Settled: true, Under: shard.Column(id)[:from], Live: live, OldestStamp: r.oldestStamp(relation, id)})
	if err != nil || merged.Weight() == 0 {
		return nil, err
	}
	return Column{merged}, nil
}
