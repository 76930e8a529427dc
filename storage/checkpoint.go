package storage

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"fbsql/storage/internal/pack"
)

const (
	checkpointPollInterval = time.Second
	// idleCheckpointInterval is how often a quiet database is still checkpointed, if it has changed or stamps have
	// expired.
	idleCheckpointInterval = time.Minute
)

// checkpointMode tells how much a checkpoint rewrites.
type checkpointMode uint8

const (
	// flushOnly writes out the layers that are in memory.
	flushOnly checkpointMode = iota
	// compactAsNeeded also merges what has grown, and frees space once enough is wasted.
	compactAsNeeded
	// compactFully leaves no dead byte, and one fragment for each column that is not too heavy for that.
	compactFully
)

// Checkpoint writes the log's commits to packs, and merges the layers that are due.
func (db *DB) Checkpoint(ctx context.Context) error { return db.checkpoint(ctx, compactAsNeeded) }

// flushJournal checks for free space first, since Pebble would wait for ever on a full disk.
func (db *DB) flushJournal() error {
	if err := db.checkSpace(journalReserve); err != nil {
		return err
	}
	return db.journal.Flush()
}

func (db *DB) runCheckpointer(ctx context.Context) {
	lowerPriority()
	ticker := time.NewTicker(checkpointPollInterval)
	defer ticker.Stop()
	for last := db.Now(); ; {
		select {
		case <-ctx.Done():
			return
		case <-db.wakeCheckpointer:
		case <-ticker.C:
		}
		db.mu.Lock()
		due := !db.log.checkpointFailed && (db.log.unflushed > checkpointBytes || db.log.checkpointWanted)
		db.mu.Unlock()
		if !due && db.Now().Sub(last) < idleCheckpointInterval {
			continue
		}
		last = db.Now()
		if err := db.checkpoint(ctx, compactAsNeeded); err != nil && ctx.Err() == nil {
			slog.Error("checkpoint failed, and will be tried again", "error", err)
		}
	}
}

// checkpoint logs damaged columns and does not fail for them, since the log's commits are written out regardless.
func (db *DB) checkpoint(ctx context.Context, mode checkpointMode) error {
	if err := db.checkpointing.Lock(ctx); err != nil {
		return err
	}
	defer db.checkpointing.Unlock()
	damage, err := db.checkpointLocked(ctx, mode)
	if len(damage) > 0 {
		slog.Error("a checkpoint left damaged columns unmerged", "columns", len(damage), "first", damage[0])
	}
	return err
}

// checkpointLocked rewrites the head's columns into packs, makes the result the manifest, and then swaps the new
// fragments in under whatever was committed meanwhile. It returns the damage that it had to leave in place. The caller
// holds checkpointing.
func (db *DB) checkpointLocked(ctx context.Context, mode checkpointMode) (damage []error, err error) {
	if err := db.writing.Lock(ctx); err != nil {
		return nil, err
	}
	db.mu.Lock()
	frozen, flushing := db.head, db.log.unflushed
	db.frozen, db.log.checkpointWanted = frozen, false
	db.mu.Unlock()
	db.writing.Unlock()

	r := rewriter{packer: packer{db: db}, state: frozen, mode: mode, now: db.Now()}
	err = catchFaults(func() error { return r.run(ctx) })
	var merges []merge
	if err == nil {
		merges, err = r.merges, db.sync(frozen.seq)
	}
	manifest, changed := frozen.withMerges(merges, nil), flushing > 0 || len(merges) > 0
	if err == nil && changed {
		err = db.checkSpace(journalReserve)
	}
	if err != nil {
		db.removePacks(r.written)
	} else if changed {
		err = db.setManifest(manifest)
	}

	db.writing.LockUncancellable()
	defer db.writing.Unlock()
	db.frozen = nil
	if err == nil {
		// No pack may be retired while a new snapshot could still be given a state that names it.
		err = db.sync(db.install(merges).seq)
	}
	db.mu.Lock()
	var obsolete []pack.ID
	db.log.checkpointFailed = err != nil && ctx.Err() == nil
	if err == nil {
		db.log.unflushed -= flushing
		db.checkpoints++
		obsolete = db.packUsage.dropUnreferenced(manifest)
	}
	db.mu.Unlock()
	db.retire(obsolete)
	return r.damage, err
}

func (db *DB) setManifest(manifest *state) error {
	err := db.journal.SetManifest(manifest.seq, db.encode(manifest.asChange()))
	if err != nil {
		db.mu.Lock()
		defer db.mu.Unlock()
		db.log.failure = diskError(err)
		return db.log.failure
	}
	// The marker may lag, so a disk too full for it need not fail the checkpoint.
	if err := db.writeMarker(manifest.seq); err != nil {
		slog.Warn("the data directory's marker was not updated", "error", err)
	}
	return nil
}

// dropUnreferenced forgets and returns the packs that neither the manifest nor a later commit names.
func (u *packUsage) dropUnreferenced(manifest *state) (obsolete []pack.ID) {
	named := packsOf(manifest.tables)
	for id, seq := range u.committed {
		if _, found := slices.BinarySearch(named, id); !found && seq <= manifest.seq {
			obsolete = append(obsolete, id)
			delete(u.committed, id)
		}
	}
	for _, id := range named {
		u.committed[id] = manifest.seq
	}
	return obsolete
}
