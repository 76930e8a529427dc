package session

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"log/slog"
	"runtime/debug"
	"sync"
	"sync/atomic"
	"time"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/pgcatalog/system"
	"fbsql/internal/setting"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

var (
	errCanceled          = sqlerr.New(sqlerr.QueryCanceled, "canceling statement due to user request")
	errTimeout           = sqlerr.New(sqlerr.QueryCanceled, "canceling statement due to statement timeout")
	errIdle              = sqlerr.New(sqlerr.IdleSessionTimeout, "terminating connection due to idle-session timeout")
	errIdleInTransaction = sqlerr.New(sqlerr.IdleInTransactionTimeout,
		"terminating connection due to idle-in-transaction timeout")
)

// Startup says who connects. Parameters are settings.
type Startup struct {
	User, Database, Address string
	Identity                Identity
	Parameters              map[string]string
}

// Conn is a connection.
type Conn struct {
	db             *DB
	client         Client
	id             int32
	secret         [4]byte
	user, database string
	identity       Identity
	// access is the user's access level, as read from the schema accessFrom.
	access     catalog.Access
	accessFrom *catalog.Schema
	// event describes the latest statement, until it is published.
	event Event

	tx       transaction
	cache    statementCache
	prepared map[string]*Prepared
	portals  map[string]*Portal
	// portalCount counts the portals made so far.
	portalCount int64
	// mayOwnRelations says that there may be temporary relations to drop.
	mayOwnRelations bool
	// mayActOnCommit says that one of them may have ON COMMIT.
	mayActOnCommit bool
	random         function.Random

	// current has the settings in force, and onCommit what they will be after a commit.
	current           atomic.Pointer[setting.Values]
	initial, onCommit *setting.Values

	// formatEnv holds the time zone and the rest of what parsing and printing values needs. Its Objects are those of
	// schema and path.
	formatEnv types.Env
	schema    *catalog.Schema
	path      object.Path
	// now is when the present operation arrived.
	now time.Time

	// ctx is reused across operations to avoid allocating one for each; a cancel replaces it.
	parent, ctx context.Context
	// running is ctx with the statement's timeout.
	running   context.Context
	idleTimer *time.Timer
	ended     atomic.Pointer[sqlerr.Error]

	// mu guards the fields below, which other goroutines use. It also serializes changes of settings by a statement's
	// workers.
	mu       sync.Mutex
	cancel   context.CancelCauseFunc
	activity system.Connection
	// usedCounters has the tables whose IDENTIFIER() counters the running statement has advanced.
	usedCounters []catalog.RelationID
}

// Connect opens a connection, which must be closed.
func (db *DB) Connect(startup Startup, client Client) (*Conn, error) {
	now := db.store.Now()
	c := &Conn{
		db: db, client: client, user: startup.User, database: startup.Database,
		prepared: map[string]*Prepared{}, portals: map[string]*Portal{}, parent: context.Background(),
		activity: system.Connection{
			User: startup.User, Database: startup.Database, Address: startup.Address, State: stateIdle, Started: now,
			StateChanged: now,
		},
	}
	if err := c.identify(startup.Identity); err != nil {
		return nil, err
	}
	values, err := setting.Start(c.user, c.access == catalog.Admin, startup.Parameters)
	if err != nil {
		return nil, err
	}
	c.initial, c.onCommit = values, values
	c.current.Store(values)
	c.ctx, c.cancel = context.WithCancelCause(c.parent)
	rand.Read(c.secret[:])
	if err := db.register(c); err != nil {
		return nil, err
	}
	c.startIdleTimer()
	return c, nil
}

// Close rolls back, drops the connection's temporary relations and ends it. It is called once.
func (c *Conn) Close() {
	defer c.db.unregister(c)
	c.stopIdleTimer()
	c.Cancel()
	c.rollback()
	c.publishEvent()
	c.closePortals(func(*Portal) bool { return true })
	if c.mayOwnRelations {
		if err := c.db.dropRelations(c.owns); err != nil {
			slog.Warn("temporary tables stay on disk until the next start", "cause", err)
		}
	}
}

func (c *Conn) owns(relation *catalog.Relation) bool { return relation.Session == c.id }

// Key returns what DB.Cancel needs to find the connection.
func (c *Conn) Key() (processID int32, secret []byte) { return c.id, c.secret[:] }

// Cancel cancels what the connection with this key is running, if there is one.
func (db *DB) Cancel(processID int32, secret []byte) {
	if c := db.connection(processID); c != nil && subtle.ConstantTimeCompare(secret, c.secret[:]) == 1 {
		c.Cancel()
	}
}

// Cancel fails the operation that is running, if any. Any goroutine may call it.
func (c *Conn) Cancel() { c.interrupt(errCanceled) }

func (c *Conn) interrupt(cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cancel(cause)
}

// Terminate fails the running operation and all later ones. Any goroutine may call it.
func (c *Conn) Terminate(cause *sqlerr.Error) {
	if c.ended.CompareAndSwap(nil, cause) {
		c.interrupt(cause)
		c.client.Interrupt()
	}
}

// Ended returns why the connection was terminated, or nil. Any goroutine may call it.
func (c *Conn) Ended() *sqlerr.Error { return c.ended.Load() }

// SetContext makes later operations fail once ctx ends.
func (c *Conn) SetContext(ctx context.Context) {
	c.parent = ctx
	c.Cancel()
}

// Settings returns the settings in force. Any goroutine may call it.
func (c *Conn) Settings() *setting.Values { return c.current.Load() }

// Schema returns the definitions that the transaction last saw, or the latest if it has seen none.
func (c *Conn) Schema() *catalog.Schema {
	if c.tx.store != nil {
		return c.tx.store.Schema()
	}
	return c.db.store.Schema()
}

// runOperation runs one request of a client inside a transaction. An error fails the transaction.
func (c *Conn) runOperation(text string, do func() error) error {
	err := c.beginOperation(text)
	if err == nil {
		err = catchPanics(do)
	}
	if err != nil {
		c.Fail()
		err = toSQLError(c.ctx, err)
		c.failEvent(text, sqlerr.From(err).Code)
	}
	c.endEvent(c.db.store.Now())
	return err
}

func (c *Conn) beginOperation(text string) error {
	c.stopIdleTimer()
	if text != "" {
		c.publishEvent()
	}
	if revoked := c.refreshAccess(); revoked != nil {
		c.Terminate(revoked)
	}
	c.now = c.db.store.Now()
	c.begin()
	c.mu.Lock()
	// A cancel that arrived between operations is dropped, but a retry counts as one operation.
	if c.ctx.Err() != nil && !c.tx.retrying {
		c.ctx, c.cancel = context.WithCancelCause(c.parent)
	}
	c.reportActive(text)
	c.mu.Unlock()
	c.running = c.ctx
	if cause := c.Ended(); cause != nil {
		return cause
	}
	return c.ctx.Err()
}

// catchPanics keeps a bug, or a mapped file that cannot be read, from ending more than one statement.
func catchPanics(do func() error) (err error) {
	defer sqlerr.Recover(&err)
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	return do()
}

// toSQLError gives an error a SQLSTATE, and a cancellation its reason.
func toSQLError(ctx context.Context, err error) error {
	known := sqlerr.From(err)
	if known.Code == sqlerr.QueryCanceled && ctx.Err() != nil {
		return sqlerr.From(context.Cause(ctx))
	}
	return known
}

// becomeIdle notes that the connection now waits for its client.
func (c *Conn) becomeIdle() {
	c.publishEvent()
	c.reportIdle()
	c.startIdleTimer()
}

func (c *Conn) startIdleTimer() {
	c.stopIdleTimer()
	limit, cause := c.Settings().IdleTimeout, errIdle
	if c.tx.explicit {
		limit, cause = c.Settings().IdleInTransactionTimeout, errIdleInTransaction
	}
	if limit > 0 {
		c.idleTimer = c.terminateAfter(limit, cause)
	}
}

func (c *Conn) terminateAfter(limit time.Duration, cause *sqlerr.Error) *time.Timer {
	return time.AfterFunc(limit, func() { c.Terminate(cause) })
}

func (c *Conn) stopIdleTimer() {
	if c.idleTimer != nil {
		c.idleTimer.Stop()
		c.idleTimer = nil
	}
}

func (c *Conn) warn(code sqlerr.Code, format string, args ...any) {
	if c.Settings().Warnings {
		c.client.Notice("WARNING", sqlerr.New(code, format, args...))
	}
}

// notice passes on a message from the executor.
func (c *Conn) notice(notice *sqlerr.Error) {
	if notice.Code == sqlerr.Warning {
		c.warn(notice.Code, "%s", notice.Message)
	} else if c.Settings().Notices {
		c.client.Notice("NOTICE", notice)
	}
}
