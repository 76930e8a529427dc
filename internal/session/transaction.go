package session

import (
	"context"
	"maps"
	"slices"
	"time"

	"fbsql/internal/setting"
	"fbsql/internal/sqlerr"
	"fbsql/storage"
)

var errFailed = sqlerr.New(sqlerr.InFailedTransaction,
	"current transaction is aborted, commands ignored until end of transaction block")

// transaction is the state of a connection's transaction. The zero value is none.
type transaction struct {
	open, explicit, failed bool
	// implicitBlock says that the transaction is implicit and spans the statements of one Query.
	implicitBlock bool
	started       time.Time
	// store is nil until a statement needs a snapshot.
	store      *storage.Tx
	start      savepoint
	savepoints []savepoint

	// hasSnapshot says that a statement has taken a snapshot, and wrote that a writing statement has started.
	hasSnapshot, wrote bool
	// noRetry says that the transaction did something that a rollback does not undo, or that could keep other commits
	// waiting for too long.
	noRetry bool
	// hasConflict says that the commit is sure to fail with a conflict.
	hasConflict bool
	// preparing says that the present operation is a Prepare.
	preparing bool
	// retrying says that this is not the first attempt.
	retrying bool
	// replaced has the prepared statements that the transaction added, replaced or removed, as they were before.
	replaced []namedStatement
}

// savepoint is what a rollback returns to.
type savepoint struct {
	name              string
	store             storage.Savepoint
	current, onCommit *setting.Values
	// portalCount is how many portals had been made.
	portalCount int64
}

// Status is the state of a connection's transaction, as the protocol spells it.
type Status byte

// The states.
const (
	Idle          Status = 'I'
	InTransaction Status = 'T'
	Failed        Status = 'E'
)

// Status tells whether an explicit transaction is open.
func (c *Conn) Status() Status {
	switch {
	case c.tx.failed:
		return Failed
	case c.tx.explicit:
		return InTransaction
	}
	return Idle
}

// MayRetry reports whether output is worth holding back, because the transaction may be retried.
func (c *Conn) MayRetry() bool { return c.tx.wrote && !c.tx.explicit && !c.tx.noRetry }

// begin starts an implicit transaction unless one is open.
func (c *Conn) begin() {
	if !c.tx.open {
		c.openTransaction()
		c.client.Mark()
	}
}

func (c *Conn) openTransaction() {
	c.tx = transaction{open: true, started: c.now, start: c.newSavepoint(""), replaced: c.tx.replaced}
	c.formatEnv.Now, c.formatEnv.Zone = c.now, c.Settings().Zone
}

func (c *Conn) newSavepoint(name string) savepoint {
	return savepoint{name: name, current: c.Settings(), onCommit: c.onCommit, portalCount: c.portalCount}
}

// takeSnapshot gives the transaction the snapshot for its next statement: the latest commit under READ COMMITTED, and
// the first snapshot under REPEATABLE READ or in a retry.
func (c *Conn) takeSnapshot() error {
	tx := &c.tx
	if tx.store != nil {
		tx.store.SetContext(c.running)
	}
	switch {
	case tx.store == nil:
		tx.store = c.db.store.Begin()
		for i := range tx.savepoints {
			tx.savepoints[i].store = tx.store.Save()
		}
	case c.Settings().Repeatable || tx.retrying:
	case c.MayRetry():
		c.refreshOrMarkConflict()
	case tx.preparing && tx.wrote:
		// Clients expect a conflict only when they execute a statement, which will refresh again.
		tx.tryRefresh()
	default:
		if err := tx.store.Refresh(); err != nil {
			return err
		}
	}
	tx.hasSnapshot = true
	c.useSchema(tx.store.Schema())
	return nil
}

// refreshOrMarkConflict refreshes the snapshot, but leaves a conflict for the commit to report. Only then is the whole
// transaction known, so that it can be retried without waiting for the client.
func (c *Conn) refreshOrMarkConflict() {
	c.tx.hasConflict = c.tx.hasConflict || !c.tx.tryRefresh()
}

// tryRefresh refreshes the snapshot. On a conflict it reports false, and leaves the transaction as it was.
func (tx *transaction) tryRefresh() bool {
	before := tx.store.Save()
	refreshed := tx.store.Refresh() == nil
	if !refreshed {
		tx.store.RollbackTo(before)
	}
	return refreshed
}

// Fail rolls an implicit transaction back, and marks an explicit one as aborted.
func (c *Conn) Fail() {
	if c.tx.explicit {
		c.tx.failed = true
	} else {
		c.rollback()
	}
}

func (c *Conn) rollback() {
	if !c.tx.open {
		return
	}
	if c.tx.store != nil {
		c.tx.store.Rollback()
		c.db.counts.rollbacks.Add(1)
	}
	c.restore(&c.tx.start)
	c.endTransaction()
}

// restore undoes what was done to the connection itself since a savepoint.
func (c *Conn) restore(point *savepoint) {
	c.closePortals(func(p *Portal) bool { return p.serial > point.portalCount })
	c.current.Store(point.current)
	c.onCommit = point.onCommit
}

func (c *Conn) endTransaction() {
	c.closePortals(func(p *Portal) bool { return !p.held })
	if c.onCommit != c.tx.start.onCommit {
		c.onCommit = c.onCommit.ForNewTransaction()
	}
	c.current.Store(c.onCommit)
	clear(c.tx.replaced)
	c.tx = transaction{replaced: c.tx.replaced[:0]}
}

// commit ends the transaction, unless it fails.
func (c *Conn) commit() error {
	if store := c.tx.store; store != nil {
		if err := c.actOnCommit(); err != nil {
			return err
		}
		ctx, stop := c.limitWaits(store)
		defer stop()
		if err := store.Commit(ctx); err != nil {
			return err
		}
		c.db.counts.commits.Add(1)
	}
	c.endTransaction()
	return nil
}

// limitWaits puts a commit, or the start of a retry, under the connection's timeouts. Either may come after the last
// statement has ended, so each gets a full statement_timeout.
func (c *Conn) limitWaits(store *storage.Tx) (context.Context, context.CancelFunc) {
	values := c.Settings()
	store.SetLockTimeout(values.LockTimeout)
	if values.StatementTimeout == 0 {
		return c.ctx, func() {}
	}
	return context.WithTimeoutCause(c.ctx, values.StatementTimeout, errTimeout)
}

// Sync commits an implicit transaction. For a retry, replay must repeat every operation since Client.Mark.
func (c *Conn) Sync(replay func() error) error {
	defer c.becomeIdle()
	if !c.tx.open || c.tx.explicit {
		return nil
	}
	return c.runOperation("", func() error { return c.commitOrRetry(replay) })
}

// maxRetries bounds the retries of a transaction. A second retry is needed only if the conflict is over something that
// the first attempt had not written, such as a new view of a table that it drops.
const maxRetries = 10

// commitOrRetry commits an implicit transaction. After a conflict it has replay run the transaction again, if it may.
func (c *Conn) commitOrRetry(replay func() error) error {
	if !c.tx.open || c.tx.explicit {
		return nil
	}
	for retries := 0; ; retries++ {
		err := c.commit()
		if err == nil || !isCommitConflict(err) || retries == maxRetries || c.tx.noRetry || !c.client.Retract() {
			return err
		}
		c.db.counts.retries.Add(1)
		afterConflict := maps.Clone(c.prepared)
		retryErr := catchPanics(func() error { return c.retry(replay) })
		if !c.client.Confirm() {
			c.prepared = afterConflict
			return err
		}
		if retryErr != nil {
			return retryErr
		}
	}
}

// isCommitConflict reports whether a commit failed because of a concurrent commit. Each statement has checked its own
// constraints, so a violation that only the commit finds is of that kind.
func isCommitConflict(err error) bool {
	const integrityClass = "23"
	code := sqlerr.From(err).Code
	return code == sqlerr.SerializationFailure || code[:2] == integrityClass
}

// retry repeats a transaction from the start, while other writers of its tables wait.
func (c *Conn) retry(replay func() error) (err error) {
	for _, was := range slices.Backward(c.tx.replaced) {
		c.putStatement(was.name, was.statement)
	}
	block, failed := c.tx.implicitBlock, c.tx.store
	ctx, stop := c.limitWaits(failed)
	defer stop()
	c.rollback()
	c.openTransaction()
	c.tx.retrying, c.tx.implicitBlock = true, block
	if c.tx.store, err = failed.Retry(ctx); err != nil {
		return err
	}
	return replay()
}
