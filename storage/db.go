// Package storage keeps tables as shards of immutable column fragments, and changes them by
// transactions. It knows no SQL: values are int64s, strings, and sets of either.
//
// A DB, a Snapshot and all that a Snapshot returns are safe for concurrent use; a Tx and its writers
// serve one goroutine. Readers never wait. Strings that are read point into stored data, and last
// until their Snapshot is released.
package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
	"fbsql/storage/internal/journal"
	"fbsql/storage/internal/pack"
)

const (
	// defaultShardBits is also the maximum, since a key's slot has room for no larger position.
	defaultShardBits = 20
)

// Options let tests replace the file system, the shard size and the clock. The zero value is right for real use.
type Options struct {
	FS vfs.FS
	// ShardBits makes a new database's shards hold 2^ShardBits rows. It is at most 20.
	ShardBits int
	Now       func() time.Time
}

// DB is an open data directory.
type DB struct {
	Options
	dir     string
	lock    io.Closer
	journal *journal.Journal
	packs   *pack.Store

	// writing is held by whoever derives the next head from the present one.
	writing ctxMutex
	// frozen is the state that a checkpoint is rewriting. It is guarded by writing.
	frozen *state
	// checkpointing is held for the whole of a checkpoint.
	checkpointing ctxMutex

	// ampleAt is when the disk was last seen to have ample room.
	ampleAt atomic.Pointer[time.Time]

	stop                         context.CancelFunc
	background                   sync.WaitGroup
	wakeMerger, wakeCheckpointer chan struct{}

	// mu guards the rest, and is never held for long.
	mu sync.Mutex
	// head has every commit, and visible those that are durable.
	head, visible       *state
	log                 commitLog
	packUsage           packUsage
	claims              claimTable
	counters            map[catalog.RelationID]*counters
	nextRelation        catalog.RelationID
	merges, checkpoints int64
}

// Schema returns the definitions as of the last durable commit.
func (db *DB) Schema() *catalog.Schema {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.visible.schema
}

// Stats counts a database's work since it was opened, and what it holds now.
type Stats struct {
	Commits, Merges, Checkpoints int64
	// Files counts the packs, and LogBytes what a restart would replay.
	Files, LogBytes int64
}

// Stats returns the present counts.
func (db *DB) Stats() Stats {
	db.mu.Lock()
	defer db.mu.Unlock()
	return Stats{
		int64(db.log.synced - db.log.opened), db.merges, db.checkpoints, int64(len(db.packUsage.committed)),
		int64(db.log.unflushed),
	}
}

// counters allocate row numbers and identifiers outside transactions, so that concurrent writers never get the same
// one. The numbers of a failed transaction are not reused.
type counters struct {
	rows        RowID
	identifiers int64
}

// Open opens a data directory, or creates it. It fails if another process has it open.
func Open(dir string, options Options) (*DB, error) {
	db, err := openIdle(dir, options)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	db.stop = stop
	db.background.Go(func() { db.runMerger(ctx) })
	db.background.Go(func() { db.runCheckpointer(ctx) })
	return db, nil
}

// openIdle opens a directory without starting the merger and the checkpointer.
func openIdle(dir string, options Options) (_ *DB, err error) {
	db := &DB{
		Options: options, dir: dir,
		writing: newCtxMutex(), checkpointing: newCtxMutex(),
		wakeMerger: make(chan struct{}, 1), wakeCheckpointer: make(chan struct{}, 1),
		counters: map[catalog.RelationID]*counters{}, claims: claimTable{held: map[claimKey]*claim{}},
	}
	db.FS, db.ShardBits = cmp.Or(db.FS, vfs.Default), min(cmp.Or(db.ShardBits, defaultShardBits), defaultShardBits)
	if db.Now == nil {
		db.Now = time.Now
	}
	db.log.changed.L = &db.mu
	defer func() {
		if err != nil {
			err = errors.Join(err, db.closeFiles())
		}
	}()
	if err := db.lockDirectory(); err != nil {
		return nil, err
	}
	if err := db.recover(); err != nil {
		return nil, err
	}
	return db, nil
}

// Close ends background work, writes the log's commits out so that the next start is quick, and
// releases the directory. Every transaction and snapshot must have ended.
func (db *DB) Close() error {
	db.stop()
	db.background.Wait()
	err := db.checkpoint(context.Background(), flushOnly)
	if err == nil {
		// Pebble always detects damage to an SSTable, but can mistake damage to its write-ahead log for a crash.
		err = db.flushJournal()
	}
	if sqlerr.Is(err, sqlerr.DiskFull) {
		err = nil // The log still has every commit.
	}
	if pins := db.pinCount(); pins > 0 {
		// Unmapping packs under a reader would crash it.
		db.packs = nil
		err = errors.Join(err, fmt.Errorf("%d snapshots are still open", pins))
	}
	return errors.Join(err, db.closeFiles())
}

func (db *DB) closeFiles() (err error) {
	if db.packs != nil {
		err = db.packs.Close()
	}
	if db.journal != nil {
		err = errors.Join(err, db.journal.Close())
	}
	if db.lock != nil {
		err = errors.Join(err, db.lock.Close())
	}
	return err
}

func wake(signal chan struct{}) {
	select {
	case signal <- struct{}{}:
	default:
	}
}

func (db *DB) currentHead() *state {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.head
}

// nextRow returns the row number that a table's next new row would get.
func (db *DB) nextRow(table catalog.RelationID) RowID {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.countersLocked(table).rows
}

// allocateRows reserves n row numbers of a table, and returns the first.
func (db *DB) allocateRows(table catalog.RelationID, n int) RowID {
	db.mu.Lock()
	defer db.mu.Unlock()
	c := db.countersLocked(table)
	first := c.rows
	c.rows += RowID(n)
	return first
}

// allocateIdentifiers reserves n of a table's identifiers, and returns how many were reserved before.
func (db *DB) allocateIdentifiers(table catalog.RelationID, n int) int64 {
	db.mu.Lock()
	defer db.mu.Unlock()
	c := db.countersLocked(table)
	before := c.identifiers
	c.identifiers += int64(n)
	return before
}

func (db *DB) countersLocked(table catalog.RelationID) *counters {
	c := db.counters[table]
	if c == nil {
		c = &counters{}
		db.counters[table] = c
	}
	return c
}
