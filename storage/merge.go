package storage

import (
	"context"
	"log/slog"
	"runtime/debug"
	"slices"
	"time"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/storage/internal/fragment"
)

const (
	// A layer is merged with those above it once they weigh this fraction of it. Layers in memory
	// are merged lazily, since a checkpoint soon rewrites them; stored ones eagerly, for queries' sake.
	memoryMergeRatio = 2
	packedMergeRatio = 8
	// maxUnmergedLayers is how many layers a column may have in memory before a merge is worth its fixed cost.
	maxUnmergedLayers = 4
	// maxMergeWeight keeps a merge's memory bounded, and its offsets within 32 bits.
	maxMergeWeight = 1 << 28
	// mergePause lets single-row commits gather, so that they are merged many at a time.
	mergePause = 2 * time.Millisecond
)

// mergeStart returns the lowest level, from floor on, from which a column should be merged to its top.
func mergeStart(column Column, floor, ratio int) int {
	from, above := len(column)-1, 0
	for level := len(column) - 1; level >= floor; level-- {
		weight := column[level].Weight()
		if weight <= ratio*above && weight+above <= maxMergeWeight {
			from = level
		}
		above += weight
	}
	return from
}

// memoryMergeStart is mergeStart for the layers that are only in memory.
func memoryMergeStart(column Column, floor int) int {
	lowest := len(column)
	for lowest > floor && !column[lowest-1].InFile() {
		lowest--
	}
	if len(column)-lowest <= maxUnmergedLayers {
		return len(column) - 1
	}
	return mergeStart(column, lowest, memoryMergeRatio)
}

// merge is a finished rewrite of some layers of a column, which start at level from.
type merge struct {
	table    catalog.RelationID
	at       columnRef
	from     int
	old, new Column
}

// withMerges installs the merges whose old layers are still in place, and not being checkpointed.
func (s *state) withMerges(merges []merge, frozen *state) *state {
	next := *s
	next.tables = slices.Clone(s.tables)
	for len(merges) > 0 {
		id := merges[0].table
		table := s.tables.get(id).edit()
		for ; len(merges) > 0 && merges[0].table == id; merges = merges[1:] {
			m := merges[0]
			column, end := table.column(m.at), m.from+len(m.old)
			if end <= len(column) && slices.Equal(column[m.from:end], m.old) && m.from >= frozen.height(id, m.at) {
				table.set(m.at, slices.Concat(column[:m.from], m.new, column[end:]))
			}
		}
		if i, found := next.tables.index(id); found {
			next.tables[i] = table.Table
		}
	}
	return &next
}

func (s *state) height(table catalog.RelationID, at columnRef) int {
	if s == nil {
		return 0
	}
	return len(s.tables.get(table).column(at))
}

// mergeInMemory merges the small layers that commits have left in memory above the frozen ones.
func (db *DB) mergeInMemory(s, frozen *state) (merges []merge, err error) {
	defer sqlerr.Recover(&err)
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	for _, table := range s.tables {
		for at, column := range table.columns() {
			if len(column) <= maxUnmergedLayers {
				continue
			}
			from := memoryMergeStart(column, frozen.height(table.id, at))
			if from == len(column)-1 {
				continue
			}
			merged, err := column[from:].Merge(db.spec(s.schema.ByID(table.id), at.column), fragment.Merging{
				Settled: true, Under: column[:from], OldestStamp: types.NoStamp,
			})
			if err != nil {
				return nil, err
			}
			merges = append(merges, merge{table.id, at, from, column[from:], Column{merged}})
		}
	}
	return merges, nil
}

// runMerger merges in-memory layers. It runs apart from checkpoints so that small layers do not pile up during a long
// one.
func (db *DB) runMerger(ctx context.Context) {
	lowerPriority()
	for {
		select {
		case <-ctx.Done():
			return
		case <-db.wakeMerger:
		}
		time.Sleep(mergePause)
		if db.writing.Lock(ctx) != nil {
			return
		}
		db.mu.Lock()
		head, frozen, pin := db.head, db.frozen, db.pinLocked(nil)
		db.mu.Unlock()
		db.writing.Unlock()
		merges, err := db.mergeInMemory(head, frozen)
		db.unpin(pin)
		if err != nil {
			slog.Error("merging failed", "error", err)
		}
		if len(merges) > 0 && db.writing.Lock(ctx) == nil {
			db.install(merges)
			db.writing.Unlock()
		}
	}
}

// install puts merges into the head. The caller holds writing.
func (db *DB) install(merges []merge) *state {
	head := db.currentHead().withMerges(merges, db.frozen)
	db.mu.Lock()
	defer db.mu.Unlock()
	db.setHeadLocked(head)
	db.merges += int64(len(merges))
	return head
}
