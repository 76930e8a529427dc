package storage

import (
	"cmp"
	"context"
	"errors"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
)

func TestARetryHoldsUpOnlyTheWritersOfItsTables(t *testing.T) {
	db := open(t, Options{FS: vfs.NewMem()})
	createTable(t, db)
	setup := db.Begin()
	second := db.Schema().ByID(testTable).Clone()
	second.ID, second.Name = setup.NewRelationID(), "second"
	setup.Put(second)
	must(t, setup.Commit(t.Context()))
	write := func(tx *Tx, tables ...catalog.RelationID) *Tx {
		for _, table := range tables {
			w := tx.Write(table, allColumns)
			must(t, cmp.Or(w.Upsert(vectorsOf([]int64{1}, []record{{}})), w.Close()))
		}
		return tx
	}
	retry := func(table catalog.RelationID) *Tx {
		lost := write(db.Begin(), table)
		lost.Rollback()
		tx, err := lost.Retry(t.Context())
		must(t, err)
		return tx
	}
	done := make(chan error)
	commitBehind := func(tx *Tx) {
		go func() { done <- tx.Commit(t.Context()) }()
		for waiting := 0; waiting == 0; time.Sleep(time.Millisecond) {
			db.mu.Lock()
			waiting = len(db.claims.waiting)
			db.mu.Unlock()
		}
	}

	rerun := retry(testTable)
	ctx, stop := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer stop()
	if err := write(db.Begin(), testTable).Commit(ctx); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a writer of its table got %v", err)
	}
	impatient := write(db.Begin(), testTable)
	impatient.SetLockTimeout(time.Millisecond)
	if err := impatient.Commit(t.Context()); !sqlerr.Is(err, sqlerr.LockNotAvailable) {
		t.Errorf("a writer with a lock timeout got %v", err)
	}
	// A writer of both tables waits, but must not pass the wait on.
	commitBehind(write(db.Begin(), testTable, second.ID))
	must(t, write(db.Begin(), second.ID).Commit(t.Context()))
	must(t, db.Vacuum(t.Context()))
	must(t, cmp.Or(write(rerun, testTable).Commit(t.Context()), <-done))

	// Two reruns that each turn out to write the other's table must not wait for each other.
	a, b := retry(testTable), retry(second.ID)
	commitBehind(write(a, second.ID))
	must(t, cmp.Or(write(b, testTable).Commit(t.Context()), <-done))
	must(t, db.Close())
}
