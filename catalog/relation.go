// Package catalog defines tables, views and their columns, and how a column's values are stored.
// Definitions are immutable once they are in a Schema: change a Clone. Their JSON form is part of
// the storage format.
package catalog

import (
	"maps"
	"slices"
	"time"

	"fbsql/internal/ast"
	"fbsql/internal/types"
)

// RelationID identifies a table or view for its whole life, and is its OID.
type RelationID uint32

// FirstRelationID is the lowest id of a user's relation; PostgreSQL's own objects lie below it.
const FirstRelationID RelationID = 16384

// KeyName is the name of the column that identifies a record.
const KeyName = "_id"

// AttributesTable names the table in which Pilosa's API keeps attributes, once there are any. Lists of
// tables leave it out. Its rows go with the table or column that their table_id and column_id name.
const AttributesTable = "fb_attributes"

// Relation is a table or a view.
type Relation struct {
	ID      RelationID `json:"id"`
	Name    string     `json:"name"`
	Columns []Column   `json:"columns"`
	// LastColumn is the highest ColumnID given out, so that a dropped column's is not used again.
	LastColumn ColumnID `json:"last_column,omitempty"`
	Indexes    []Index  `json:"indexes,omitempty"`

	// Query is a view's text, and empty for a table.
	Query string `json:"query,omitempty"`
	// Reads lists what a view depends on.
	Reads []Dependency `json:"reads,omitempty"`
	// Origin tells how a view's literals are read. One stored by format 1 has none.
	Origin *Origin `json:"origin,omitempty"`

	// Session is the process id of the connection that owns a temporary relation, else 0.
	Session int32 `json:"session,omitempty"`
	// OnCommit is what each commit does to a temporary table.
	OnCommit ast.CommitAction `json:"on_commit,omitempty"`

	KeyPartitions int       `json:"key_partitions,omitempty"`
	Comment       string    `json:"comment,omitempty"`
	Owner         string    `json:"owner"`
	UpdatedBy     string    `json:"updated_by"`
	CreatedAt     time.Time `json:"created_at"`
	UpdatedAt     time.Time `json:"updated_at"`
}

// Index is a declared index or constraint. Every column is indexed anyway, so only Unique has effect.
type Index struct {
	// ID comes from the same sequence as the ids of relations.
	ID         RelationID `json:"id"`
	Name       string     `json:"name"`
	Columns    []ColumnID `json:"columns"`
	Method     string     `json:"method,omitempty"`
	Unique     bool       `json:"unique,omitempty"`
	Primary    bool       `json:"primary,omitempty"`
	Constraint bool       `json:"constraint,omitempty"`
	Comment    string     `json:"comment,omitempty"`
}

// Dependency is a relation that a view reads, with what the view's text calls it and its columns.
// The text keeps its meaning through these when they are renamed or added to.
type Dependency struct {
	Name     string              `json:"name"`
	Relation RelationID          `json:"relation"`
	Columns  map[ColumnID]string `json:"columns"`
	Used     []ColumnID          `json:"used,omitempty"`
	// Types has what the view was bound to: the used columns of a table, or all of a view's. Format 1 lacks it.
	Types map[ColumnID]types.Type `json:"types,omitempty"`
}

// BoundTo returns d with the present types of its source. A view's columns are found by name and listed by position
// whenever they are read, so all of them are recorded again.
func (d Dependency) BoundTo(source *Relation) Dependency {
	d.Types = map[ColumnID]types.Type{}
	if source.IsView() {
		d.Columns = map[ColumnID]string{}
	}
	for _, column := range source.Columns {
		if source.IsView() {
			d.Columns[column.ID] = column.Name
		}
		if source.IsView() || slices.Contains(d.Used, column.ID) {
			d.Types[column.ID] = column.Type.Bare()
		}
	}
	return d
}

// Fits reports whether the source still has what d was bound to.
func (d Dependency) Fits(source *Relation) bool {
	now := d.BoundTo(source)
	if !source.IsView() && slices.ContainsFunc(d.Used, func(id ColumnID) bool { return source.ColumnByID(id) == nil }) {
		return false
	}
	return len(d.Types) == 0 || maps.Equal(d.Types, now.Types) && maps.Equal(d.Columns, now.Columns)
}

// Origin is what the literals of a view or default meant to the statement that defined it.
type Origin struct {
	// Zone is the setting TimeZone, and Time is what 'now' was.
	Zone string    `json:"zone"`
	Time time.Time `json:"time"`
	// Classes gives, for the text of each regclass literal, that text with OIDs in place of names.
	Classes map[string]string `json:"classes,omitempty"`
}

// IsView reports whether r is a view.
func (r *Relation) IsView() bool { return r.Query != "" }

// HoldsAttributes reports whether r is AttributesTable.
func (r *Relation) HoldsAttributes() bool { return r.Name == AttributesTable && r.Session == 0 }

// Column returns the column with this name, or nil.
func (r *Relation) Column(name string) *Column {
	for i := range r.Columns {
		if r.Columns[i].Name == name {
			return &r.Columns[i]
		}
	}
	return nil
}

// ColumnByID returns the column with this id, or nil.
func (r *Relation) ColumnByID(id ColumnID) *Column {
	for i := range r.Columns {
		if r.Columns[i].ID == id {
			return &r.Columns[i]
		}
	}
	return nil
}

// Key returns a table's _id column, or nil if the table only appends.
func (r *Relation) Key() *Column { return r.ColumnByID(KeyColumn) }

// Clone returns a copy whose fields, columns and indexes may be changed.
func (r *Relation) Clone() *Relation {
	clone := *r
	clone.Columns = slices.Clone(r.Columns)
	clone.Indexes = slices.Clone(r.Indexes)
	return &clone
}
