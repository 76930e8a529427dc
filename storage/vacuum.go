package storage

import (
	"context"
	"maps"
	"slices"
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/pack"
)

// Vacuum merges all layers, and erases what was deleted, overwritten, dropped or has expired before it began: from the
// packs, and from the journal. Packs that open snapshots read stay until those end; see AwaitErasure. A damaged column
// is left as it is, and is reported once the rest is done.
func (db *DB) Vacuum(ctx context.Context) error {
	if err := db.checkpointing.Lock(ctx); err != nil {
		return err
	}
	defer db.checkpointing.Unlock()
	damage, err := db.checkpointLocked(ctx, compactFully)
	if err != nil {
		return err
	}
	// Pebble would wait for ever on a full disk.
	if err := db.checkSpace(journalReserve); err != nil {
		return err
	}
	if err := db.journal.Erase(ctx); err != nil {
		if cause := context.Cause(ctx); cause != nil {
			return cause
		}
		return diskError(err)
	}
	if len(damage) > 0 {
		return sqlerr.New(sqlerr.DataCorrupted, "%v", damage[0]).
			WithDetail("The damaged file may still hold deleted values. All other files were rewritten.")
	}
	return nil
}

// AwaitErasure waits until the packs that have been replaced so far are removed, or ctx ends. It returns how many are
// still there.
func (db *DB) AwaitErasure(ctx context.Context) (files int) {
	const pollInterval = 5 * time.Millisecond
	db.mu.Lock()
	waiting := slices.Collect(maps.Keys(db.packUsage.retired))
	db.mu.Unlock()
	for len(waiting) > 0 && ctx.Err() == nil {
		time.Sleep(pollInterval)
		db.mu.Lock()
		waiting = slices.DeleteFunc(waiting, func(packID pack.ID) bool { return !db.packUsage.retired[packID] })
		db.mu.Unlock()
	}
	return len(waiting)
}
