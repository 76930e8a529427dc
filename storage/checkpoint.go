package storage

import (
	"context"
	"log/slog"
	"runtime/debug"
	"slices"
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/blob"
)

const (
	keeperTick = time.Second
	// A quiet database is still checkpointed this often, if it has changed or stamps have expired.
	idleCheckpoint = time.Minute
)

// effort tells how much a checkpoint rewrites.
type effort uint8

const (
	// flushOnly writes out the layers that are in memory.
	flushOnly effort = iota
	// asNeeded also merges what has grown, and frees space once enough is wasted.
	asNeeded
	// everything leaves one fragment a column, and no dead byte.
	everything
)

// Checkpoint writes the log's commits to files, and merges the layers that are due.
func (db *DB) Checkpoint(ctx context.Context) error { return db.checkpoint(ctx, asNeeded) }

// Vacuum merges all layers, and frees the space of deleted rows and expired stamps.
func (db *DB) Vacuum(ctx context.Context) error {
	if err := db.checkpoint(ctx, everything); err != nil {
		return err
	}
	return db.flushJournal()
}

// flushJournal looks at the disk first, since Pebble would wait for room for ever.
func (db *DB) flushJournal() error {
	if err := db.checkSpace(journalReserve); err != nil {
		return err
	}
	return db.journal.Flush()
}

func (db *DB) runKeeper(ctx context.Context) {
	yieldToQueries()
	ticker := time.NewTicker(keeperTick)
	defer ticker.Stop()
	for last := db.Now(); ; {
		select {
		case <-ctx.Done():
			return
		case <-db.wakeKeeper:
		case <-ticker.C:
		}
		db.mu.Lock()
		due := !db.log.stalled && (db.log.unflushed > checkpointBytes || db.log.untidy)
		db.mu.Unlock()
		if !due && db.Now().Sub(last) < idleCheckpoint {
			continue
		}
		last = db.Now()
		if err := db.checkpoint(ctx, asNeeded); err != nil && ctx.Err() == nil {
			slog.Error("checkpoint failed, and will be tried again", "error", err)
		}
	}
}

// checkpoint rewrites the head's columns into files, makes that the manifest, and then swaps the new
// fragments in under whatever was committed meanwhile.
func (db *DB) checkpoint(ctx context.Context, how effort) (err error) {
	if err := acquire(ctx, db.checkpointing); err != nil {
		return err
	}
	defer func() { <-db.checkpointing }()
	if err := acquire(ctx, db.writing); err != nil {
		return err
	}
	db.mu.Lock()
	frozen, flushing := db.head, db.log.unflushed
	db.frozen, db.log.untidy = frozen, false
	db.mu.Unlock()
	<-db.writing

	merges, written, err := db.rewrite(ctx, frozen, how)
	if err == nil {
		err = db.sync(frozen.seq)
	}
	manifest, changed := frozen.withMerges(merges, nil), flushing > 0 || len(merges) > 0
	if err == nil && changed {
		err = db.checkSpace(journalReserve)
	}
	if err != nil {
		db.removeFiles(written)
	} else if changed {
		err = db.setManifest(manifest)
	}

	db.writing <- struct{}{}
	defer func() { <-db.writing }()
	if db.frozen = nil; err == nil {
		// No file may be retired while a new snapshot could still be given a state that names it.
		err = db.sync(db.install(merges).seq)
	}
	db.mu.Lock()
	var obsolete []blob.ID
	if db.log.stalled = err != nil && ctx.Err() == nil; err == nil {
		db.log.unflushed -= flushing
		db.checkpoints++
		obsolete = db.files.keepOnly(manifest)
	}
	db.mu.Unlock()
	db.retire(obsolete)
	return err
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

// keepOnly forgets and returns the files that neither the manifest nor a later commit names.
func (u *fileUse) keepOnly(manifest *state) (obsolete []blob.ID) {
	named := filesOf(manifest.tables)
	for file, seq := range u.committed {
		if _, found := slices.BinarySearch(named, file); !found && seq <= manifest.seq {
			obsolete = append(obsolete, file)
			delete(u.committed, file)
		}
	}
	for _, file := range named {
		u.committed[file] = manifest.seq
	}
	return obsolete
}

// rewrite returns the merges that leave no layer of s in memory, and the files that it wrote for them.
func (db *DB) rewrite(ctx context.Context, s *state, how effort) ([]merge, []blob.ID, error) {
	r := rewriter{packer: packer{db: db}, state: s, how: how, now: db.Now()}
	err := func() (err error) {
		defer sqlerr.Recover(&err)
		defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
		return r.run(ctx)
	}()
	if err != nil {
		return nil, r.written, err
	}
	return r.merges, r.written, nil
}
