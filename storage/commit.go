package storage

import (
	"context"
	"slices"
	"sync"
	"time"

	"fbsql/internal/types"
	"fbsql/storage/internal/journal"
)

// checkpointBytes is how long the log grows before a checkpoint, which bounds the work of a restart.
const checkpointBytes = 16 << 20

// commitLog queues commits so that concurrent ones share a sync. DB.mu guards it.
type commitLog struct {
	queue          [][]byte
	opened, synced journal.Sequence
	syncing        bool
	changed        sync.Cond
	// failure stops all writing, since it is unknown how much of the failed write reached the disk.
	failure error
	// unflushed counts the bytes logged since the manifest.
	unflushed int
	// checkpointWanted says that a checkpoint would free or merge something though the log is short.
	checkpointWanted bool
	// checkpointFailed says that the last checkpoint failed, so waiting for the next is no use.
	checkpointFailed bool
}

// Commit makes the changes durable and visible, all or none, and ends the transaction. It fails with
// 40001 if another commit came first to a row that this one updated or deleted, or to a definition
// that it relies on; and with the constraint's own error if the two break one between them.
func (tx *Tx) Commit(ctx context.Context) error {
	defer tx.Rollback()
	tx.ctx = ctx
	seq := tx.base.seq
	if tx.HasChanges() {
		var err error
		if seq, err = tx.enqueue(ctx); err != nil {
			return err
		}
	}
	tx.releaseLocks()
	return tx.db.sync(seq)
}

func (tx *Tx) enqueue(ctx context.Context) (journal.Sequence, error) {
	db := tx.db
	if err := tx.prepare(); err != nil {
		return 0, err
	}
	record := db.encode(&tx.private)
	needed := len(record) + diskReserve
	if len(tx.private.tables) == 0 {
		needed /= 2 // DROP TABLE frees space, so it must work on a nearly full disk.
	}
	if err := db.checkSpace(needed); err != nil {
		return 0, err
	}
	if !tx.exclusive {
		if err := db.awaitCheckpoint(ctx); err != nil {
			return 0, err
		}
	}
	if err := tx.lockHead(ctx); err != nil {
		return 0, err
	}
	head := db.currentHead()
	moved, err := tx.rebase(head)
	if err != nil {
		return 0, err
	}
	if moved {
		record = db.encode(&tx.private)
	}
	next := head.apply(&tx.private, head.seq+1)
	next.history = &writeSet{writes: tx.writes}

	db.mu.Lock()
	defer db.mu.Unlock()
	if db.log.failure != nil {
		return 0, db.log.failure
	}
	head.history.next, db.head = next.history, next
	db.log.queue = append(db.log.queue, record)
	db.log.unflushed += len(record)
	db.log.checkpointWanted = db.log.checkpointWanted || len(tx.packs) > 0 || tx.private.altersSchema() ||
		slices.ContainsFunc(tx.writes, isLargeRewrite)
	for _, id := range tx.packs {
		db.packUsage.committed[id] = next.seq
	}
	tx.packs = nil
	if db.log.unflushed > checkpointBytes {
		wake(db.wakeCheckpointer)
	}
	wake(db.wakeMerger)
	return next.seq, nil
}

// prepare does the part of a commit's checking that can be done while others commit.
func (tx *Tx) prepare() error {
	if err := tx.CheckConstraints(); err != nil {
		return err
	}
	if tx.private.altersSchema() {
		if err := tx.validate(checkScope{definitionsSince: tx.base.schema}); err != nil {
			return err
		}
	}
	var written uint64
	for _, w := range tx.writes {
		written += w.rows.GetCardinality()
	}
	if written < types.BatchRows && !tx.private.altersSchema() {
		return nil
	}
	// Rebasing a large commit now leaves only the commits that arrive meanwhile to be checked under the lock.
	_, err := tx.rebase(tx.db.currentHead())
	return err
}

func isLargeRewrite(w rowWrites) bool { return w.guarded && w.rows.GetCardinality() >= 1<<16 }

// awaitCheckpoint slows writers that outrun checkpoints, since the log's commits are held in memory.
func (db *DB) awaitCheckpoint(ctx context.Context) error {
	for {
		db.mu.Lock()
		behind := db.log.unflushed > 8*checkpointBytes && !db.log.checkpointFailed
		db.mu.Unlock()
		if !behind {
			return nil
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(10 * time.Millisecond):
		}
	}
}

// sync returns once commit seq is durable and visible. The first caller to find no sync under way writes all queued
// commits, as a group commit.
func (db *DB) sync(seq journal.Sequence) error {
	db.mu.Lock()
	defer db.mu.Unlock()
	log := &db.log
	for log.synced < seq {
		if log.failure != nil {
			return log.failure
		}
		if log.syncing {
			log.changed.Wait()
			continue
		}
		first, records, reached := log.synced+1, log.queue, db.head
		log.queue, log.syncing = nil, true
		db.mu.Unlock()
		err := db.journal.Append(first, records)
		db.mu.Lock()
		log.syncing = false
		if err != nil {
			log.failure = diskError(err)
		} else {
			log.synced, db.visible = reached.seq, reached
			db.setHeadLocked(db.head)
		}
		log.changed.Broadcast()
	}
	return nil
}

// setHeadLocked installs a state that has the same commits as the head, and makes it visible if they are durable.
func (db *DB) setHeadLocked(head *state) {
	db.head = head
	if head.seq == db.log.synced {
		db.visible = head
	}
}
