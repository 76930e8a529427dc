package storage

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/types"
	"fbsql/storage/internal/fragment"
	"fbsql/storage/internal/journal"
)

// state is the whole database at one moment. It is immutable.
type state struct {
	seq          journal.Sequence
	schema       *catalog.Schema
	tables       tableList
	nextRelation catalog.RelationID
	// history is the write set of commit seq, from which later commits can be followed.
	history *writeSet
}

// change is what a commit does, and so what the log records: it drops and puts relations, and lays
// fragments over columns. Row numbers are already assigned, so applying it needs no decisions.
type change struct {
	put     []*catalog.Relation
	dropped []catalog.RelationID
	// users, unless nil, replace all users.
	users        []catalog.User
	tables       tableList
	nextRelation catalog.RelationID
}

func (c *change) altersSchema() bool { return len(c.put)+len(c.dropped) > 0 || c.users != nil }

// asChange returns the change that makes s from nothing, which is its manifest.
func (s *state) asChange() *change {
	return &change{put: s.schema.Relations(), users: s.schema.Users(), tables: s.tables, nextRelation: s.nextRelation}
}

func (s *state) apply(c *change, seq journal.Sequence) *state {
	next := *s
	next.seq, next.tables, next.nextRelation = seq, slices.Clone(s.tables), max(s.nextRelation, c.nextRelation)
	if c.altersSchema() {
		next.schema = s.schema.With(c.put, c.dropped)
		if c.users != nil {
			next.schema = next.schema.WithUsers(c.users)
		}
		next.tables = slices.DeleteFunc(next.tables, func(t *Table) bool { return next.schema.ByID(t.id) == nil })
		for _, relation := range c.put {
			if i, found := next.tables.index(relation.ID); found {
				next.tables[i] = next.tables[i].withoutDroppedColumns(relation)
			}
		}
	}
	for _, layers := range c.tables {
		if relation := next.schema.ByID(layers.id); relation != nil {
			next.tables = next.tables.put(next.tables.get(layers.id).overlaid(layers, relation, seq))
		}
	}
	return &next
}

func hasColumn(relation *catalog.Relation, id catalog.ColumnID) bool {
	return id == catalog.KeyColumn || relation.ColumnByID(id) != nil
}

func (t *Table) withoutDroppedColumns(relation *catalog.Relation) *Table {
	edited := t.edit()
	for at := range t.columns() {
		if !hasColumn(relation, at.column) {
			edited.set(at, nil)
		}
	}
	return edited.Table
}

func (t *Table) overlaid(layers *Table, relation *catalog.Relation, seq journal.Sequence) *Table {
	edited := t.edit()
	edited.writtenAt = seq
	edited.allocated = counters{
		max(t.allocated.rows, layers.allocated.rows), max(t.allocated.identifiers, layers.allocated.identifiers),
	}
	for at, column := range layers.columns() {
		if hasColumn(relation, at.column) {
			shard := edited.set(at, slices.Concat(t.column(at), column))
			if at.column == catalog.KeyColumn {
				shard.keysChangedAt = seq
			}
		}
	}
	return edited.Table
}

func (db *DB) shardRows() RowID { return 1 << db.ShardBits }

// spec returns how a column's fragments are built. The hidden key of a table without _id is each
// row's own number, which takes no space.
func (db *DB) spec(relation *catalog.Relation, id catalog.ColumnID) fragment.Spec {
	spec := fragment.Spec{
		Type: types.Int8.Type(), Key: id == catalog.KeyColumn, InvertFrom: min(256, int(db.shardRows())/8),
	}
	if column := relation.ColumnByID(id); column != nil {
		spec.Type, spec.Periods, spec.Elements = column.StoredType(), column.Periods(), column.IndexedElements()
	}
	spec.Sorted = slices.ContainsFunc(relation.Indexes, func(index catalog.Index) bool {
		return needsUniqueCheck(&index) && slices.Contains(index.Columns, id)
	})
	return spec
}
