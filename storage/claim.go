package storage

import (
	"context"
	"maps"
	"slices"
	"time"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
)

// claimKey is something that a commit writes: a relation by its id, or a name that it gives or frees. The zero
// claimKey stands for the users.
type claimKey struct {
	relation catalog.RelationID
	session  int32
	name     string
}

// claim is a write lock on a set of keys: other commits that write any of them wait. A transaction has one claim at
// most, which is granted whole, and it never waits for a claim while it holds one. So there is no deadlock.
type claim struct {
	keys    map[claimKey]bool
	granted chan struct{}
}

// claimTable is guarded by DB.mu. A waiting claim blocks nobody. Otherwise a retry on one table could, through a claim
// that waits for two, block the writers of the other table.
type claimTable struct {
	held    map[claimKey]*claim
	waiting []*claim
}

// isFree reports whether no claim but own, which may be nil, holds any of the keys.
func (t *claimTable) isFree(keys map[claimKey]bool, own *claim) bool {
	for key := range keys {
		if holder := t.held[key]; holder != nil && holder != own {
			return false
		}
	}
	return true
}

// grant serves the waiting claims in order of arrival.
func (t *claimTable) grant() {
	t.waiting = slices.DeleteFunc(t.waiting, func(c *claim) bool {
		if !t.isFree(c.keys, nil) {
			return false
		}
		for key := range c.keys {
			t.held[key] = c
		}
		close(c.granted)
		return true
	})
}

// release ends a claim, whether it is held, waits, or has ended already.
func (t *claimTable) release(c *claim) {
	t.waiting = slices.DeleteFunc(t.waiting, func(other *claim) bool { return other == c })
	for key := range c.keys {
		if t.held[key] == c {
			delete(t.held, key)
		}
	}
	t.grant()
}

// SetLockTimeout limits each wait, of Commit or Retry, for a transaction that Retry began. A longer one fails
// with 55P03. Zero means no limit.
func (tx *Tx) SetLockTimeout(limit time.Duration) { tx.lockTimeout = limit }

// Retry begins a transaction in which to do again the work of tx, whose commit has lost a race. Until it ends,
// other commits wait if they write what tx wrote, so it can lose again only over something else.
func (tx *Tx) Retry(ctx context.Context) (*Tx, error) {
	db := tx.db
	next := &Tx{db: db, ctx: context.Background(), lockTimeout: tx.lockTimeout}
	err := next.awaitClaim(ctx, tx.claimKeys())
	if err == nil {
		// A commit that checked the claims before this one was granted may still be building the next head.
		err = db.writing.Lock(ctx)
	}
	if err != nil {
		next.releaseClaim()
		return nil, err
	}
	defer db.writing.Unlock()
	db.mu.Lock()
	defer db.mu.Unlock()
	next.base, next.pin = db.head, db.pinLocked(nil)
	return next, nil
}

// claimKeys returns what the transaction writes, and what it has claimed.
func (tx *Tx) claimKeys() map[claimKey]bool {
	keys := map[claimKey]bool{}
	if tx.claim != nil {
		maps.Copy(keys, tx.claim.keys)
	}
	addRelation := func(relation *catalog.Relation) {
		if relation == nil {
			return
		}
		keys[claimKey{relation: relation.ID}] = true
		for _, name := range namesOf(relation) {
			keys[claimKey{session: relation.Session, name: name}] = true
		}
	}
	for _, layers := range tx.private.tables {
		keys[claimKey{relation: layers.id}] = true
	}
	for _, relation := range tx.private.put {
		addRelation(relation)
		addRelation(tx.base.schema.ByID(relation.ID))
	}
	for _, id := range tx.private.dropped {
		addRelation(tx.base.schema.ByID(id))
	}
	if tx.private.users != nil {
		keys[claimKey{}] = true
	}
	return keys
}

// awaitClaim gives up the transaction's claim, and waits for a new one.
func (tx *Tx) awaitClaim(ctx context.Context, keys map[claimKey]bool) error {
	tx.releaseClaim()
	tx.claim = &claim{keys: keys, granted: make(chan struct{})}
	tx.db.mu.Lock()
	tx.db.claims.waiting = append(tx.db.claims.waiting, tx.claim)
	tx.db.claims.grant()
	tx.db.mu.Unlock()
	var timeout <-chan time.Time
	if tx.lockTimeout > 0 {
		timeout = time.After(tx.lockTimeout)
	}
	select {
	case <-tx.claim.granted:
		return nil
	case <-ctx.Done():
		return context.Cause(ctx)
	case <-timeout:
		return sqlerr.New(sqlerr.LockNotAvailable, "canceling statement due to lock timeout")
	}
}

func (tx *Tx) releaseClaim() {
	if tx.claim != nil {
		tx.db.mu.Lock()
		defer tx.db.mu.Unlock()
		tx.db.claims.release(tx.claim)
	}
}

// lockHead takes DB.writing at a moment when no other transaction has claimed what this one writes.
func (tx *Tx) lockHead(ctx context.Context) error {
	db := tx.db
	for !tx.exclusive {
		if err := db.writing.Lock(ctx); err != nil {
			return err
		}
		db.mu.Lock()
		tx.exclusive = len(db.claims.held) == 0 || db.claims.isFree(tx.claimKeys(), tx.claim)
		db.mu.Unlock()
		if tx.exclusive {
			break
		}
		db.writing.Unlock()
		if err := tx.awaitClaim(ctx, tx.claimKeys()); err != nil {
			return err
		}
	}
	return nil
}
