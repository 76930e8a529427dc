package feed_test

import (
	"fmt"
	"slices"
	"testing"

	"fbsql/internal/feed"
	"fbsql/internal/sqlerr"
	"fbsql/internal/testutil/feedtest"
	"fbsql/internal/testutil/testserver"
)

func connect(t *testing.T) (*feed.Conn, *feedtest.Database) {
	server := testserver.StartTiny(t)
	config, err := feed.ParseURL(server.URL)
	feedtest.Must(t, err)
	conn := feed.NewConn(config)
	t.Cleanup(conn.Close)
	return conn, feedtest.Open(t, server.URL)
}

func TestDefinition(t *testing.T) {
	for definition, want := range map[string][]string{
		"CREATE TABLE t (_id STRING)": {"CREATE TABLE IF NOT EXISTS t (_id string)"},
		`CREATE TABLE "T (" (_id ID, "a b" INT MAX 9 NOT NULL, s STRING DEFAULT ');')`: {
			`CREATE TABLE IF NOT EXISTS "T (" (_id id, "a b" int max 9 not null, s string default ');')`,
			`ALTER TABLE "T (" ADD COLUMN IF NOT EXISTS "a b" int max 9 not null, ` +
				`ADD COLUMN IF NOT EXISTS s string default ');'`,
		},
	} {
		table, err := feed.ParseTable(definition)
		feedtest.Must(t, err)
		var got []string
		for _, step := range feed.Definition(table) {
			got = append(got, step.SQL)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s gives %q, want %q", definition, got, want)
		}
	}
}

// Each case starts from the table that the one before it left.
func TestEnsure(t *testing.T) {
	conn, db := connect(t)
	for _, c := range []struct {
		columns, want string
		mismatch      bool
	}{
		{"_id id, n int", "_id id, n int", false},
		{"_id id, n decimal(2)", "_id id, n int", false},
		{"_id id, s idset", "_id id, n int, s idset", false},
		{"_id id, b bool, n string", "_id id, n int, s idset", true},
		{"_id string", "_id id, n int, s idset", true},
	} {
		table, err := feed.ParseTable("CREATE TABLE t (" + c.columns + ")")
		feedtest.Must(t, err)
		_, err = conn.Ensure(t.Context(), table)
		if c.mismatch && !sqlerr.Is(err, sqlerr.DatatypeMismatch) || !c.mismatch && err != nil {
			t.Errorf("%s gives the error %v", c.columns, err)
		}
		db.Want("SHOW CREATE TABLE t", "create table t ("+c.want+");")
	}
}

func TestWrite(t *testing.T) {
	conn, db := connect(t)
	db.Exec(`CREATE TABLE t (_id id, "n: m" int max 9, s idset)`)
	table, err := conn.Describe(t.Context(), "t")
	feedtest.Must(t, err)
	statement := feed.CopyStatement("t", []string{"n: m", "s"})
	row := func(key, n, s string) feed.Change {
		return feed.Change{Key: []byte(key), Copy: statement, Row: []byte("\t" + n + "\t" + s)}
	}
	edit := func(key string, edits ...feed.Edit) feed.Change { return feed.Change{Key: []byte(key), Edits: edits} }
	remove := func(member string) feed.Edit {
		return feed.Edit{Column: table.Column("s"), Removes: true, Member: member}
	}
	clearN := feed.Edit{Column: table.Column("n: m")}

	for _, c := range []struct {
		name          string
		changes       []feed.Change
		stop          bool
		rows, refused []string
	}{
		{name: "rows merge", changes: []feed.Change{row("1", "5", "{1}"), row("1", feed.Null, "{2}")},
			rows: []string{"1|5|{1,2}"}},
		{name: "edits keep their order", changes: []feed.Change{
			row("1", "5", "{1,2,3}"), edit("1", remove("1"), remove("2"), clearN), row("1", feed.Null, "{2}"),
		}, rows: []string{"1|NULL|{2,3}"}},
		{name: "an edit makes no record", changes: []feed.Change{edit("1", clearN)}},
		{name: "bad changes are left out",
			changes: []feed.Change{row("1", "x", "{1}"), row("2", "2", "{2}"), row("3", "10", "{3}")},
			rows:    []string{"2|2|{2}"},
			refused: []string{
				`0 22P02 column n: m: invalid input syntax for type bigint: "x"`,
				`2 22003 value 10 is out of range for column "n: m"`,
			}},
		{name: "stop at a refusal", stop: true,
			changes: []feed.Change{row("1", "1", "{1}"), edit("1", remove("\x00")), row("3", "3", "{3}")},
			rows:    []string{"1|1|{1}"},
			refused: []string{`1 22021 invalid byte sequence for encoding "UTF8"`}},
	} {
		db.Exec("DELETE FROM t")
		outcome, err := conn.Write(t.Context(), feed.Batch{Table: table, Changes: c.changes, StopAtRefusal: c.stop})
		feedtest.Must(t, err)
		var refused []string
		for _, r := range outcome.Refused {
			refused = append(refused, fmt.Sprintf("%d %s %s%s", r.Change, r.Err.Code, r.Err.Message, r.Err.Where))
		}
		rows := db.Exec("SELECT * FROM t ORDER BY _id")
		if !slices.Equal(rows, c.rows) || !slices.Equal(refused, c.refused) {
			t.Errorf("%s: stored %q and refused %q; want %q and %q", c.name, rows, refused, c.rows, c.refused)
		}
	}
}
