package system

import (
	"context"
	"testing"
	"time"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
)

const ownSession, otherSession = 7, 8

var newYear = time.Date(2024, 1, 1, 0, 0, 0, 0, time.UTC)

// testEnv is a statement of ann's, who has a temporary table that hides the permanent "log".
func testEnv(t testing.TB) *function.Env {
	column := func(name, typeName string, mods []int, options ...ast.Option) catalog.Column {
		c, err := catalog.Declare(ast.ColumnDef{
			Ident: ast.Ident{Name: name}, Type: ast.TypeName{Name: typeName, Mods: mods}, Options: options,
		})
		if err != nil {
			t.Fatal(err)
		}
		return c
	}
	next := catalog.FirstRelationID
	relation := func(name string, session int32, columns ...catalog.Column) *catalog.Relation {
		for i := range columns {
			// The gaps are those that dropped columns leave.
			if columns[i].Name != catalog.KeyName {
				columns[i].ID = catalog.ColumnID(10 + 10*i)
			}
		}
		next++
		return &catalog.Relation{
			ID: next - 1, Name: name, Session: session, Columns: columns, Owner: "bob", UpdatedBy: "ann",
			CreatedAt: newYear, UpdatedAt: newYear,
		}
	}
	fans := relation("fans", 0,
		column("age", "int", nil, ast.Option{Name: "min", Value: "0"}), column("_id", "id", nil),
		column("Nick", "character varying", []int{10}),
		column("paid", "decimal", []int{2}, ast.Option{Name: "max", Value: "9.5"}), column("likes", "stringset", nil),
		column("seen", "idsetq", nil, ast.Option{Name: "timequantum", Value: "YMD"},
			ast.Option{Name: "ttl", Value: "1h"}),
		column("at", "timestamp", nil, ast.Option{Name: "epoch", Value: "1970-01-02"}),
		column("note", "string", []int{5}))
	fans.Comment = "who listens"
	fans.Columns[0].NotNull, fans.Columns[0].Default, fans.Columns[0].Comment = true, "18", "in years"
	fans.Indexes = []catalog.Index{
		{ID: 17000, Name: "fans_once", Columns: []catalog.ColumnID{30, 10}, Unique: true, Constraint: true},
		{ID: 17001, Name: "log_pkey", Columns: []catalog.ColumnID{50}, Method: "gin", Comment: "takes a name"},
	}
	log := relation("log", 0, column("_id", "string", nil))
	codes := relation("codes", 0, column("word", "text", nil), column("code", "int2", nil))
	codes.Indexes = []catalog.Index{{ID: 17002, Name: "codes_pkey", Columns: []catalog.ColumnID{20}, Unique: true,
		Primary: true, Constraint: true}}
	ages := relation("ages", 0, column("age", "int", nil))
	ages.Query = "select age from fans"
	ages.Reads = []catalog.Dependency{{Name: "fans", Relation: fans.ID, Used: []catalog.ColumnID{10}}}
	own := relation("log", ownSession, column("line", "text", nil))
	other := relation("secret", otherSession, column("_id", "id", nil))

	schema := new(catalog.Schema).With([]*catalog.Relation{fans, log, codes, ages, own, other}, nil).
		WithUsers([]catalog.User{{ID: 18000, Name: "app", Writes: true}})
	return &function.Env{
		Env:     types.Env{Now: newYear, Objects: function.Objects(schema, ownSession, object.Path{object.Public})},
		Context: context.Background(), Session: testSession{}, Schema: schema,
		TableSize: func(id catalog.RelationID) (rows, bytes int64) {
			if id == fans.ID {
				return 3, 10000
			}
			return 0, 100
		},
	}
}

type testSession struct{ function.Session }

func (testSession) User() string     { return "ann" }
func (testSession) Database() string { return "shop" }
func (testSession) ProcessID() int32 { return ownSession }

func (testSession) Setting(string) (string, error) { return object.DefaultPath, nil }

type testServer struct{}

func (testServer) Started() time.Time { return newYear.Add(time.Hour) }

func (testServer) Settings() []Setting {
	return []Setting{
		{Name: "statement_timeout", Value: "5", Default: "0", Unit: "ms", Kind: "integer"},
		{Name: "max_index_keys", Value: "32", Default: "32", Kind: "integer", ReadOnly: true},
	}
}

func (testServer) Connections() []Connection {
	return []Connection{
		{ProcessID: ownSession, User: "ann", Address: "[::1]:4000", State: "active", Started: newYear,
			QueryStart: newYear},
		{ProcessID: otherSession, User: "bob", State: "idle", Started: newYear},
	}
}

func (testServer) Requests() []Request {
	return []Request{{ID: 1, User: "ann", SQL: "select 1", Status: "complete", Start: newYear,
		End: newYear.Add(time.Millisecond), Rows: 1}}
}

func (testServer) Counters() []Counter {
	return []Counter{
		{Subsystem: "sql", Name: "statements", Value: 4}, {Subsystem: "memory", Name: "bytes", Value: 9, Gauge: true},
	}
}

func (testServer) Prepared() []Prepared {
	return []Prepared{{Name: "p", SQL: "select $1, $2", Params: []types.Type{types.Int8.Type(), types.Text.Set()},
		FromSQL: true}}
}

func (testServer) Cursors() []Cursor { return []Cursor{{Name: "c", SQL: "select 1", Created: newYear}} }
