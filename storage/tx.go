package storage

import (
	"context"
	"slices"
	"time"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/storage/internal/pack"
)

// Snapshot is the database at one moment. It keeps its packs from being removed until released.
type Snapshot struct {
	db    *DB
	state *state
	pin   *generation
}

// Schema returns the tables and views.
func (s *Snapshot) Schema() *catalog.Schema { return s.state.schema }

// Table returns a table's rows.
func (s *Snapshot) Table(id catalog.RelationID) *Table { return s.state.tables.get(id) }

// Release ends the snapshot. A second call does nothing.
func (s *Snapshot) Release() {
	if s.pin != nil {
		s.db.unpin(s.pin)
		s.pin = nil
	}
}

// Tx is a snapshot plus private changes. It holds no lock, so an idle one blocks nobody. After a
// method fails, only RollbackTo and Rollback may be called.
type Tx struct {
	db *DB
	Savepoint
	pin *generation
	// keepsPin says that a savepoint may lead back to an older base.
	keepsPin bool
	// exclusive says that the transaction holds DB.writing.
	exclusive bool
	// claim is the last claim that the transaction asked for, which may have been released.
	claim       *claim
	lockTimeout time.Duration
	// ctx stops the checking of constraints.
	ctx context.Context
	// applied caches base with the private changes applied.
	applied *state
	// packs were written for the private changes.
	packs []pack.ID
}

// Savepoint is all that a transaction has seen and done. Its parts are never changed in place.
type Savepoint struct {
	base    *state
	private change
	writes  []rowWrites
	// unchecked has the constraints that Put has added to tables, until their rows are checked.
	unchecked []tableConstraint
}

// rowWrites lists the rows that one statement wrote.
type rowWrites struct {
	table catalog.RelationID
	rows  *roaring64.Bitmap
	// guarded says that the rows were chosen or computed from what the transaction read, so a concurrent write to them
	// is a conflict. Upserts are not guarded.
	guarded bool
	// wholeTable says that the statement was meant for every row, so a concurrent write to any row is a conflict.
	wholeTable bool
	// columns are those that the statement assigned, and upserts says that it may have added rows.
	columns []catalog.ColumnID
	upserts bool
	// defaults has those of the columns that only new rows took.
	defaults []columnDefault
}

// Begin starts a transaction at the last durable commit.
func (db *DB) Begin() *Tx {
	db.mu.Lock()
	defer db.mu.Unlock()
	return &Tx{db: db, ctx: context.Background(), Savepoint: Savepoint{base: db.visible}, pin: db.pinLocked(nil)}
}

// BeginExclusive starts a transaction that cannot lose a race, because all other commits wait until it
// ends. It is for brief work; see Retry.
func (db *DB) BeginExclusive(ctx context.Context) (*Tx, error) {
	if err := db.writing.Lock(ctx); err != nil {
		return nil, err
	}
	db.mu.Lock()
	defer db.mu.Unlock()
	tx := &Tx{db: db, ctx: context.Background(), Savepoint: Savepoint{base: db.head}, exclusive: true}
	tx.pin = db.pinLocked(nil)
	return tx, nil
}

// SetContext makes the checks of constraints in later calls fail once ctx ends. Commit uses the context that it is
// passed.
func (tx *Tx) SetContext(ctx context.Context) { tx.ctx = ctx }

// HasChanges reports whether there is anything to commit.
func (tx *Tx) HasChanges() bool { return tx.private.altersSchema() || len(tx.private.tables) > 0 }

func (tx *Tx) current() *state {
	if !tx.HasChanges() {
		return tx.base
	}
	if tx.applied == nil {
		tx.applied = tx.base.apply(&tx.private, tx.base.seq)
	}
	return tx.applied
}

// Schema returns the tables and views as the transaction sees them.
func (tx *Tx) Schema() *catalog.Schema { return tx.current().schema }

// Snapshot returns what the transaction sees now. Later changes do not reach it, and it may outlive
// the transaction.
func (tx *Tx) Snapshot() *Snapshot {
	tx.db.mu.Lock()
	pin := tx.db.pinLocked(tx.pin)
	tx.db.mu.Unlock()
	return &Snapshot{db: tx.db, state: tx.current(), pin: pin}
}

// Refresh moves the transaction on to the last durable commit, keeping its changes. It fails where
// Commit would.
func (tx *Tx) Refresh() error {
	tx.db.mu.Lock()
	latest, pin := tx.db.visible, tx.db.pinLocked(nil)
	tx.db.mu.Unlock()
	defer func() { tx.db.unpin(pin) }()
	if latest.seq < tx.base.seq {
		return nil
	}
	if _, err := tx.rebase(latest); err != nil {
		return err
	}
	if !tx.keepsPin {
		tx.pin, pin = pin, tx.pin
	}
	return nil
}

// Save returns a point to which the transaction can be rolled back.
func (tx *Tx) Save() Savepoint {
	tx.keepsPin = true
	return tx.Savepoint
}

// RollbackTo undoes all that was done since Save returned the point.
func (tx *Tx) RollbackTo(point Savepoint) {
	tx.Savepoint, tx.applied = point, nil
	tx.writes = slices.Clip(tx.writes)
}

// Rollback ends the transaction without its changes. After Commit or Rollback it does nothing.
func (tx *Tx) Rollback() {
	tx.releaseLocks()
	if tx.pin != nil {
		tx.db.retire(tx.packs)
		tx.db.unpin(tx.pin)
		tx.pin = nil
	}
}

func (tx *Tx) releaseLocks() {
	if tx.exclusive {
		tx.exclusive = false
		tx.db.writing.Unlock()
	}
	tx.releaseClaim()
}

// NewRelationID returns an id that no relation or index has had.
func (tx *Tx) NewRelationID() catalog.RelationID {
	tx.db.mu.Lock()
	defer tx.db.mu.Unlock()
	tx.db.nextRelation++
	tx.private.nextRelation = tx.db.nextRelation
	return tx.db.nextRelation - 1
}

// Put creates a relation, or replaces the definition that has its id. Columns that it lacks are dropped.
// Constraints that it adds are checked by CheckConstraints, or else by Commit.
func (tx *Tx) Put(relation *catalog.Relation) {
	if was := tx.definition(relation.ID, tx.base); was != nil {
		known := constraintsOf(was)
		for _, c := range constraintsOf(relation) {
			if !slices.Contains(known, c) {
				tx.unchecked = append(slices.Clip(tx.unchecked), tableConstraint{relation.ID, c})
			}
		}
	}
	tx.removePut(relation.ID)
	tx.private.put = append(tx.private.put, relation)
}

// definition returns a relation as the transaction has put it, or else as a state has it.
func (tx *Tx) definition(id catalog.RelationID, s *state) *catalog.Relation {
	if i := slices.IndexFunc(tx.private.put, func(r *catalog.Relation) bool { return r.ID == id }); i >= 0 {
		return tx.private.put[i]
	}
	return s.schema.ByID(id)
}

// Drop removes a relation and its rows.
func (tx *Tx) Drop(id catalog.RelationID) {
	tx.removePut(id)
	tx.private.dropped = append(slices.Clip(tx.private.dropped), id)
	tx.private.tables = slices.DeleteFunc(slices.Clone(tx.private.tables), func(t *Table) bool { return t.id == id })
}

// SetUsers replaces all users.
func (tx *Tx) SetUsers(users []catalog.User) {
	tx.private.users, tx.applied = append([]catalog.User{}, users...), nil
}

func (tx *Tx) removePut(id catalog.RelationID) {
	tx.private.put = slices.DeleteFunc(slices.Clone(tx.private.put),
		func(r *catalog.Relation) bool { return r.ID == id })
	tx.applied = nil
}

// TakeIdentifiers takes n numbers from a table's counter, which starts at 1, and returns the first.
func (tx *Tx) TakeIdentifiers(table catalog.RelationID, n int) int64 {
	before := tx.db.allocateIdentifiers(table, n)
	layers := tx.private.tables.get(table).edit()
	layers.allocated.identifiers = before + int64(n)
	tx.setLayers(layers.Table)
	return before + 1
}

func (tx *Tx) setLayers(layers *Table) {
	tx.private.tables, tx.applied = slices.Clone(tx.private.tables).put(layers), nil
}
