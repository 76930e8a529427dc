// Package session runs SQL on connections: it owns transactions, settings, prepared statements and portals, and passes
// the rest to the planner and the executor. Package engine is its public API.
//
// A DB is safe for concurrent use. A Conn serves one goroutine, except where a method says otherwise.
//
// Whatever a connection does outside BEGIN is one implicit transaction, up to the end of a Query or to a Sync. If its
// commit conflicts with another, it is retried while other writers of its tables wait, provided that the Client can
// retract the output of the first attempt.
package session

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"maps"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"fbsql/catalog"
	"fbsql/ingest"
	"fbsql/internal/memory"
	"fbsql/internal/setting"
	"fbsql/internal/sqlerr"
	"fbsql/storage"
)

// Options are those of engine.Options.
type Options struct {
	ImportDir                 string
	ImportHosts, SecretFiles  []string
	QueryMemory, ServerMemory int64
}

// ErrShutdown is why a connection ends when the database closes or another terminates it.
var ErrShutdown = sqlerr.New(sqlerr.AdminShutdown, "terminating connection due to administrator command")

// DB is an open database. It exports no field, since engine.DB is defined as the same struct.
type DB struct {
	store       *storage.DB
	sources     ingest.Sources
	memory      *memory.Account
	queryMemory int64
	started     time.Time
	requests    requestLog
	counts      counts
	passwords   passwordCache
	observer    atomic.Pointer[func(Event)]

	connected sync.WaitGroup
	closeOnce func() error

	// mu guards the rest.
	mu          sync.Mutex
	connections map[int32]*Conn
	lastID      int32
	closed      bool
}

// Open opens a data directory, or creates it.
func Open(dir string, o Options, seams storage.Options) (*DB, error) {
	if o.QueryMemory < 0 || o.ServerMemory < 0 {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "a memory limit cannot be negative")
	}
	store, err := storage.Open(dir, seams)
	if err != nil {
		return nil, err
	}
	// The other half is for the garbage collector's headroom and for the pages of mapped files.
	serverMemory := cmp.Or(o.ServerMemory, max(memory.Available()/2, o.QueryMemory))
	db := &DB{
		store: store, started: store.Now(), connections: map[int32]*Conn{},
		sources: ingest.Sources{
			ImportDir: o.ImportDir, DataDir: dir, Hosts: slices.Clone(o.ImportHosts),
			Secrets: slices.Clone(o.SecretFiles),
		},
		memory:      memory.NewAccount("the server", serverMemory, nil),
		queryMemory: cmp.Or(o.QueryMemory, serverMemory-serverMemory/4),
	}
	db.passwords.byUser = map[catalog.RelationID][sha256.Size]byte{}
	db.closeOnce = sync.OnceValue(db.close)
	// A crash leaves temporary relations behind. They are invisible to all but their owner, so if
	// the disk is too full to drop them it is enough that their owners' ids are not given out.
	err = db.dropRelations(func(r *catalog.Relation) bool {
		db.lastID = max(db.lastID, r.Session)
		return r.Session != 0
	})
	if err != nil && !sqlerr.Is(err, sqlerr.DiskFull) {
		return nil, errors.Join(err, store.Close())
	}
	return db, nil
}

// Close ends every connection and then releases the directory. A second call does nothing more.
func (db *DB) Close() error { return db.closeOnce() }

func (db *DB) close() error {
	db.mu.Lock()
	db.closed = true
	db.mu.Unlock()
	for _, c := range db.allConnections() {
		c.Terminate(ErrShutdown)
	}
	db.connected.Wait()
	return db.store.Close()
}

// NewAccount returns a budget of the size that one statement may use.
func (db *DB) NewAccount() *memory.Account {
	return memory.NewAccount("the statement", db.queryMemory, db.memory)
}

func (db *DB) dropRelations(matches func(*catalog.Relation) bool) error {
	tx, err := db.store.BeginExclusive(context.Background())
	if err != nil {
		return err
	}
	dropRelations(tx, matches)
	return tx.Commit(context.Background())
}

func dropRelations(tx *storage.Tx, matches func(*catalog.Relation) bool) {
	for _, relation := range tx.Schema().Relations() {
		if matches(relation) {
			tx.Drop(relation.ID)
		}
	}
}

// register gives a connection its process id.
func (db *DB) register(c *Conn) error {
	db.mu.Lock()
	defer db.mu.Unlock()
	switch {
	case db.closed:
		return sqlerr.New(sqlerr.AdminShutdown, "the database is closed")
	case len(db.connections) >= setting.MaxConnections:
		return sqlerr.New(sqlerr.TooManyConnections, "sorry, too many clients already")
	}
	for c.id == 0 || db.connections[c.id] != nil {
		db.lastID = db.lastID%math.MaxInt32 + 1
		c.id = db.lastID
	}
	db.connections[c.id] = c
	db.connected.Add(1)
	return nil
}

func (db *DB) unregister(c *Conn) {
	db.mu.Lock()
	defer db.mu.Unlock()
	delete(db.connections, c.id)
	db.connected.Done()
}

func (db *DB) connection(id int32) *Conn {
	db.mu.Lock()
	defer db.mu.Unlock()
	return db.connections[id]
}

func (db *DB) allConnections() []*Conn {
	db.mu.Lock()
	defer db.mu.Unlock()
	return slices.SortedFunc(maps.Values(db.connections), func(a, b *Conn) int { return cmp.Compare(a.id, b.id) })
}
