// Package system defines the virtual tables, which the ordinary planner reads: FeatureBase's fb_
// tables and listings, pg_catalog and information_schema. Tables are shared and safe for concurrent
// use. Each read computes its rows afresh from what the statement sees.
package system

import (
	"time"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
)

// Table is a virtual table.
type Table struct {
	Schema, Name string
	Columns      []types.Column
	// Relation describes the same columns, for SHOW COLUMNS. Its ID is the table's OID.
	Relation *catalog.Relation
	// Rows returns all rows, in a batch of any size that is the caller's.
	Rows func(env *function.Env, server Server) (*types.Batch, error)
}

// Find returns a virtual table, or nil. No schema means pg_catalog, which also holds the fb_ tables.
func Find(schema, name string) *Table {
	if schema == "" {
		schema = object.FixedNamespaceName(object.Catalog)
	}
	if d := definitions[tableName{schema, name}]; d != nil {
		return d.load()
	}
	return nil
}

// Server is what virtual tables show of the running server, as one connection may see it.
type Server interface {
	Started() time.Time
	Settings() []Setting
	Connections() []Connection
	// Requests returns the last 2000 statements, oldest first.
	Requests() []Request
	Counters() []Counter
	Prepared() []Prepared
	Cursors() []Cursor
}

// Setting is a row of pg_settings.
type Setting struct {
	Name, Value, Default, Unit, Kind, Description string
	ReadOnly                                      bool
}

// Connection is a row of pg_stat_activity. A zero time is NULL.
type Connection struct {
	ProcessID                                           int32
	User, Database, Application, Address, State, Query  string
	Started, TransactionStart, QueryStart, StateChanged time.Time
}

// Request is a row of fb_exec_requests.
type Request struct {
	ID                int64
	User, SQL, Status string
	Start, End        time.Time
	Rows              int64
}

// Counter is a row of fb_performance_counters.
type Counter struct {
	Subsystem, Name string
	Value           int64
	Gauge           bool
}

// Prepared is a row of pg_prepared_statements.
type Prepared struct {
	Name, SQL string
	Params    []types.Type
	FromSQL   bool
	Created   time.Time
}

// Cursor is a row of pg_cursors.
type Cursor struct {
	Name, SQL            string
	Held, Binary, Scroll bool
	Created              time.Time
}
