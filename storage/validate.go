package storage

import (
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/sqlerr"
)

// Every committed state keeps these rules:
//
//   - No two tables, views or indexes have one name.
//   - What a view reads exists, with the columns and types that the view was bound to.
//   - No view reads itself, however indirectly.
//   - The rows of each table meet its constraints.
//
// state.violations is the only code that checks them. Statements, commits and Check differ only in the scope that they
// pass it. The scope is only what a change touches, so data that already breaks a rule does not block other commits.

// constraint is a rule for the rows of a table. Two values are equal if they are the same rule, through renames.
// A new kind needs an implementation and a line in constraintsOf.
type constraint interface {
	// isAffectedBy reports whether a write can break it.
	isAffectedBy(relation *catalog.Relation, w *rowWrites) bool
	// check fails if a live row in the scope breaks it in a state.
	check(ctx context.Context, s *state, scope rowCheck) error
}

func constraintsOf(relation *catalog.Relation) (constraints []constraint) {
	for i := range relation.Columns {
		if column := &relation.Columns[i]; column.NotNull && column.ID != catalog.KeyColumn {
			constraints = append(constraints, notNull{column.ID})
		}
	}
	for i := range relation.Indexes {
		if index := &relation.Indexes[i]; needsUniqueCheck(index) {
			constraints = append(constraints, unique{index.ID})
		}
	}
	return constraints
}

type tableConstraint struct {
	table catalog.RelationID
	constraint
}

// checkScope lists the parts of a state that are not known to keep the rules.
type checkScope struct {
	// definitionsSince, if set, puts in scope the definitions that differ from this schema's.
	definitionsSince *catalog.Schema
	// raced says that those definitions were valid before another commit came first.
	raced bool
	rows  []rowCheck
}

// rowCheck lists the rows that may break one constraint.
type rowCheck struct {
	tableConstraint
	// rows have not been checked at all. nil stands for all of the table's.
	rows *roaring64.Bitmap
	// ours and theirs, if set, were each checked in a state that lacked the other.
	ours, theirs *roaring64.Bitmap
	// raced says that another commit came first, with the constraint or with the rows.
	raced bool
}

// fullScope is what Check verifies.
func fullScope(s *state) checkScope {
	all := checkScope{definitionsSince: &catalog.Schema{}}
	for _, relation := range s.schema.Relations() {
		for _, c := range constraintsOf(relation) {
			all.rows = append(all.rows, rowCheck{tableConstraint: tableConstraint{relation.ID, c}})
		}
	}
	return all
}

// violations yields an error for each rule that a state breaks within the scope, or that could not be checked.
func (s *state) violations(ctx context.Context, scope checkScope) iter.Seq[error] {
	return func(yield func(error) bool) {
		if before := scope.definitionsSince; before != nil {
			for _, err := range slices.Concat(repeatedNames(before, s.schema), brokenViews(before, s.schema)) {
				if !yield(asSerializationFailure(err, scope.raced)) {
					return
				}
			}
		}
		for _, rows := range scope.rows {
			if err := rows.check(ctx, s, rows); err != nil && !yield(asSerializationFailure(err, rows.raced)) {
				return
			}
		}
	}
}

// asSerializationFailure turns a violation into 40001 if it is caused by a definition that one of two concurrent
// transactions could not see. A retry may succeed, or else it fails at the statement that is at fault.
func asSerializationFailure(err error, raced bool) error {
	if class := sqlerr.From(err).Code[:2]; !raced || class != "23" && class != "42" {
		return err
	}
	return sqlerr.New(sqlerr.SerializationFailure, "could not serialize access due to a concurrent change: %v", err).
		WithHint(retryHint)
}

// validate returns the first violation in the state that the transaction would commit.
func (tx *Tx) validate(scope checkScope) error {
	if scope.definitionsSince == nil && len(scope.rows) == 0 {
		return nil
	}
	for err := range tx.current().violations(tx.ctx, scope) {
		return err
	}
	return nil
}

// CheckConstraints fails if the rows of a table break a constraint that Put has added.
func (tx *Tx) CheckConstraints() error {
	var scope checkScope
	for _, c := range tx.unchecked {
		relation := tx.Schema().ByID(c.table)
		if relation != nil && slices.Contains(constraintsOf(relation), c.constraint) {
			scope.rows = append(scope.rows, rowCheck{tableConstraint: c})
		}
	}
	if err := tx.validate(scope); err != nil {
		return err
	}
	tx.unchecked = nil
	return nil
}

func (tx *Tx) interrupted() error { return context.Cause(tx.ctx) }

// namesOf yields the id and name of a relation, and of each of its indexes. A nil relation has none.
func namesOf(relation *catalog.Relation) iter.Seq2[catalog.RelationID, string] {
	return func(yield func(catalog.RelationID, string) bool) {
		if relation == nil || !yield(relation.ID, relation.Name) {
			return
		}
		for i := range relation.Indexes {
			if !yield(relation.Indexes[i].ID, relation.Indexes[i].Name) {
				return
			}
		}
	}
}

// repeatedNames finds the names that were given since before, and that something else has too.
func repeatedNames(before, after *catalog.Schema) (faults []error) {
	type scopedName struct {
		session int32
		name    string
	}
	given := map[scopedName]catalog.RelationID{}
	for relation := range after.All() {
		if was := before.ByID(relation.ID); was != relation {
			had := maps.Collect(namesOf(was))
			for id, name := range namesOf(relation) {
				if had[id] != name {
					given[scopedName{relation.Session, name}] = id
				}
			}
		}
	}
	if len(given) == 0 {
		return nil
	}
	for relation := range after.All() {
		for id, name := range namesOf(relation) {
			if owner, ok := given[scopedName{relation.Session, name}]; ok && owner != id {
				faults = append(faults, sqlerr.New(sqlerr.DuplicateTable, "two relations are named %q", name))
			}
		}
	}
	return faults
}

// brokenViews finds the views that have changed since before, or whose sources have, and that cannot be read.
func brokenViews(before, after *catalog.Schema) (faults []error) {
	hasChanged := func(id catalog.RelationID) bool { return before.ByID(id) != after.ByID(id) }
	readsChange := func(read catalog.Dependency) bool { return hasChanged(read.Relation) }
	for view := range after.All() {
		if !view.IsView() || !hasChanged(view.ID) && !slices.ContainsFunc(view.Reads, readsChange) {
			continue
		}
		err := checkView(after, view)
		if err == nil {
			continue
		}
		was := before.ByID(view.ID)
		if was == nil || was.Query != view.Query || checkView(before, was) == nil {
			faults = append(faults, err)
		}
	}
	return faults
}

func checkView(schema *catalog.Schema, view *catalog.Relation) error {
	for _, read := range view.Reads {
		source := schema.ByID(read.Relation)
		if source == nil {
			return sqlerr.New(sqlerr.UndefinedTable, "view %q reads %q, which does not exist", view.Name, read.Name)
		}
		if !read.Fits(source) {
			const format = "view %q reads columns of %q that were dropped or changed"
			return sqlerr.New(sqlerr.InvalidTableDefinition, format, view.Name, source.Name)
		}
	}
	return schema.CheckAcyclic(view)
}

// notNull is the constraint NOT NULL.
type notNull struct{ column catalog.ColumnID }

func (n notNull) isAffectedBy(_ *catalog.Relation, w *rowWrites) bool {
	return w.upserts || slices.Contains(w.columns, n.column)
}

func (n notNull) check(ctx context.Context, s *state, scope rowCheck) error {
	relation := s.schema.ByID(scope.table)
	column := relation.ColumnByID(n.column)
	return s.tables.get(relation.ID).eachWindow(ctx, scope.rows, func(shard *Shard, nulls *bitset.Set) error {
		present := nulls.Empty()
		defer present.Release()
		if err := shard.Column(n.column).Present(present); err != nil {
			return err
		}
		nulls.AndNot(present)
		if nulls.Count() > 0 {
			shard.keepOnly(nulls, scope.rows)
		}
		switch {
		case nulls.Count() == 0:
			return nil
		case scope.rows != nil:
			return column.NullError(relation)
		}
		const format = "column %q of relation %q contains null values"
		return sqlerr.New(sqlerr.NotNullViolation, format, column.Name, relation.Name)
	})
}
