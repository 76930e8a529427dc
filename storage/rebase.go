package storage

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
)

// writeSet tells later transactions which rows a commit wrote. Write sets link forward only, so the garbage collector
// frees those that are older than every open transaction.
type writeSet struct {
	writes []rowWrites
	next   *writeSet
}

const retryHint = "The transaction might succeed if retried."

func conflict(relation *catalog.Relation, what string) error {
	const format = "could not serialize access due to concurrent %s of %q"
	return sqlerr.New(sqlerr.SerializationFailure, format, what, relation.Name).WithHint(retryHint)
}

// rebase carries the private changes over to a later state, and validates the result. A layer is valid on top of any
// state, because row numbers are never shared. The only thing to repair is a key that another commit has given to a
// different row. rebase reports whether it changed the private layers.
func (tx *Tx) rebase(onto *state) (moved bool, err error) {
	old := tx.base
	if onto.seq == old.seq || !tx.HasChanges() {
		if onto != old {
			tx.base, tx.applied = onto, nil
		}
		return false, nil
	}
	var scope checkScope
	if onto.schema != old.schema {
		if err := tx.checkDefinitions(onto); err != nil {
			return false, err
		}
		if tx.private.altersSchema() {
			scope.definitionsSince, scope.raced = onto.schema, true
		}
	}
	tx.base, tx.applied = onto, nil
	for _, id := range tx.changedTables() {
		wasWritten := onto.tables.get(id).writtenAt > old.seq
		if !wasWritten && onto.schema.ByID(id) == old.schema.ByID(id) {
			continue
		}
		r := tableRebase{tx: tx, old: old, relation: tx.definition(id, onto), ours: writesTo(id, tx.writes)}
		if wasWritten {
			if err := r.resolveConflicts(); err != nil {
				return false, err
			}
		}
		moved = moved || len(r.moved) > 0
		scope.rows = append(scope.rows, r.rowChecks()...)
	}
	return moved, tx.validate(scope)
}

// changedTables returns the tables whose rows or definition the transaction has changed.
func (tx *Tx) changedTables() (ids []catalog.RelationID) {
	for _, layers := range tx.private.tables {
		ids = append(ids, layers.id)
	}
	for _, relation := range tx.private.put {
		if _, written := tx.private.tables.index(relation.ID); !written && !relation.IsView() {
			ids = append(ids, relation.ID)
		}
	}
	return ids
}

// tableRebase rebases a transaction's changes to one table over the commits between old and its new base. "Ours" are
// the transaction's writes, and "theirs" those of the commits.
type tableRebase struct {
	tx       *Tx
	old      *state
	relation *catalog.Relation
	// moved has the writes that upserted our values again, for keys that now belong to other rows.
	ours, theirs, moved []*rowWrites
}

// resolveConflicts fails with 40001 if another commit wrote a guarded row. Otherwise it moves our values to follow the
// keys that those commits added or deleted.
func (r *tableRebase) resolveConflicts() error {
	guarded := unionOf(r.ours, func(w *rowWrites) bool { return w.guarded })
	wholeTable := slices.ContainsFunc(r.ours, func(w *rowWrites) bool { return w.wholeTable })
	if wholeTable || !guarded.IsEmpty() || len(constraintsOf(r.relation)) > 0 {
		for commit := r.old.history; commit != r.tx.base.history; {
			commit = commit.next
			r.theirs = append(r.theirs, writesTo(r.relation.ID, commit.writes)...)
		}
	}
	for _, w := range r.theirs {
		if wholeTable && !w.rows.IsEmpty() || w.rows.Intersects(guarded) {
			return conflict(r.relation, "update")
		}
	}
	known := len(r.tx.writes)
	err := r.resolveKeyConflicts(guarded)
	r.moved = writesTo(r.relation.ID, r.tx.writes[known:])
	return err
}

// rowChecks returns the rows that may break each constraint. Each side's rows have already been checked against the
// constraints that existed in its own snapshot.
func (r *tableRebase) rowChecks() (found []rowCheck) {
	id := r.relation.ID
	for _, c := range constraintsOf(r.relation) {
		affects := func(w *rowWrites) bool { return c.isAffectedBy(r.relation, w) }
		ours, theirs := unionOf(r.ours, affects), unionOf(r.theirs, affects)
		s := rowCheck{tableConstraint: tableConstraint{id, c}, rows: unionOf(r.moved, affects)}
		switch {
		case !slices.Contains(constraintsOf(r.tx.definition(id, r.old)), c):
			s.rows.Or(ours)
			s.raced = true
		case !slices.Contains(constraintsOf(r.tx.base.schema.ByID(id)), c):
			s.rows.Or(theirs)
			s.raced = true
		default:
			// A row that both wrote has a mix of values that neither has seen.
			s.rows.Or(roaring64.And(ours, theirs))
			s.ours, s.theirs = ours, theirs
		}
		found = append(found, s)
	}
	return found
}

func writesTo(table catalog.RelationID, all []rowWrites) (writes []*rowWrites) {
	for i := range all {
		if all[i].table == table {
			writes = append(writes, &all[i])
		}
	}
	return writes
}

// unionOf returns, in a new bitmap, the rows of the writes that are wanted.
func unionOf(writes []*rowWrites, wanted func(*rowWrites) bool) *roaring64.Bitmap {
	rows := roaring64.New()
	for _, w := range writes {
		if wanted(w) {
			rows.Or(w.rows)
		}
	}
	return rows
}

// checkDefinitions fails if another commit has changed a definition that this one changes or wrote rows under.
func (tx *Tx) checkDefinitions(onto *state) error {
	before, now := tx.base.schema, onto.schema
	if tx.private.users != nil && !slices.Equal(before.Users(), now.Users()) {
		return sqlerr.New(sqlerr.SerializationFailure, "could not serialize access due to a concurrent change of users")
	}
	for _, id := range tx.private.dropped {
		if before.ByID(id) != now.ByID(id) {
			return conflict(before.ByID(id), "change")
		}
	}
	for _, relation := range tx.private.put {
		if before.ByID(relation.ID) != now.ByID(relation.ID) {
			return conflict(relation, "change")
		}
	}
	for _, layers := range tx.private.tables {
		was, is := before.ByID(layers.id), now.ByID(layers.id)
		if was != is && (is == nil || addsDefault(is, was)) {
			return conflict(was, "change")
		}
	}
	return nil
}

// addsDefault reports whether a later definition has a new column whose DEFAULT rows of an earlier one lack.
func addsDefault(later, earlier *catalog.Relation) bool {
	return slices.ContainsFunc(later.Columns, func(c catalog.Column) bool {
		return c.Default != "" && earlier.ColumnByID(c.ID) == nil
	})
}
