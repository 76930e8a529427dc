package session

import (
	"io"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/storage"
)

// recorder is a Client that keeps the values of the first column and the command tags.
type recorder struct {
	output []string
	mark   int
	// onRows, if set, runs once, at the next batch of rows.
	onRows func()
	// cannotRetract and cannotConfirm imitate a client that has been sent output already.
	cannotRetract, cannotConfirm bool
}

func (r *recorder) Rows(env *types.Env, rows *types.Batch, _ Formats) error {
	for i := range rows.Len {
		r.output = append(r.output, string(types.AppendText(nil, env, rows.Columns[0], i)))
	}
	if onRows := r.onRows; onRows != nil {
		r.onRows = nil
		onRows()
	}
	return nil
}

func (r *recorder) Retract() bool {
	if !r.cannotRetract {
		r.output = r.output[:r.mark]
	}
	return !r.cannotRetract
}

func (r *recorder) Complete(tag Tag)                   { r.output = append(r.output, string(tag.Append(nil))) }
func (r *recorder) Mark()                              { r.mark = len(r.output) }
func (r *recorder) Confirm() bool                      { return !r.cannotConfirm }
func (*recorder) Columns([]types.Column, Formats)      {}
func (*recorder) Notice(string, *sqlerr.Error)         {}
func (*recorder) CopyIn(int, bool) (io.Reader, error)  { return strings.NewReader(""), nil }
func (*recorder) CopyOut(int, bool) (io.Writer, error) { return io.Discard, nil }
func (*recorder) Interrupt()                           {}

// connectTwo returns two connections to a new database, whose table t has one row with n = 0.
func connectTwo(t *testing.T, client *recorder) (a, b *Conn) {
	t.Helper()
	db, err := Open("/data", Options{}, storage.Options{FS: vfs.NewMem()})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := db.Close(); err != nil {
			t.Error(err)
		}
	})
	connect := func(client *recorder) *Conn {
		c, err := db.Connect(Startup{User: "test", Identity: Trusted}, client)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(c.Close)
		return c
	}
	a, b = connect(client), connect(&recorder{})
	expect(t, b, "CREATE TABLE t (_id id, n int); INSERT INTO t VALUES (1, 0)", "CREATE TABLE, INSERT 0 1")
	return a, b
}

// expect checks the output of a query, or its SQLSTATE if it fails.
func expect(t *testing.T, c *Conn, sql, want string) {
	t.Helper()
	client := c.client.(*recorder)
	client.output = nil
	err := c.Query(sql)
	got := strings.Join(client.output, ", ")
	if err != nil {
		got = string(sqlerr.From(err).Code)
	}
	if got != want {
		t.Errorf("%s: got %q with error %v, want %q", sql, got, err, want)
	}
}

func TestTransactionStatus(t *testing.T) {
	c, _ := connectTwo(t, &recorder{})
	for _, step := range []struct {
		sql, want string
		status    Status
	}{
		{"UPDATE t SET n = 1; SELECT nope", "42703", Idle},
		{"SAVEPOINT s", "25P01", Idle},
		{"BEGIN; SAVEPOINT s; UPDATE t SET n = 2", "BEGIN, SAVEPOINT, UPDATE 1", InTransaction},
		{"SELECT nope", "42703", Failed},
		{"SELECT 1", "25P02", Failed},
		{"ROLLBACK TO s", "ROLLBACK", InTransaction},
		{"COMMIT AND CHAIN", "COMMIT", InTransaction},
		{"UPDATE t SET n = 3; VACUUM", "25001", Failed},
		{"COMMIT", "ROLLBACK", Idle},
		{"SELECT n FROM t", "0, SELECT 1", Idle},
	} {
		expect(t, c, step.sql, step.want)
		if c.Status() != step.status {
			t.Errorf("%s: the status is %c, want %c", step.sql, c.Status(), step.status)
		}
	}
}

func TestSnapshotOfEachIsolationLevel(t *testing.T) {
	for level, want := range map[string]string{"READ COMMITTED": "10", "REPEATABLE READ": "0"} {
		a, b := connectTwo(t, &recorder{})
		expect(t, a, "BEGIN ISOLATION LEVEL "+level+"; SELECT n FROM t", "BEGIN, 0, SELECT 1")
		expect(t, b, "UPDATE t SET n = 10", "UPDATE 1")
		expect(t, a, "SELECT n FROM t", want+", SELECT 1")
	}
}

// TestRetryAfterAConflict has another connection add 10 to the row between an update and its commit.
func TestRetryAfterAConflict(t *testing.T) {
	const update = "UPDATE t SET n = n + 1 RETURNING n"
	for _, c := range []struct {
		name, sql    string
		client       recorder
		want, stored string
		retries      int64
	}{
		{"one statement", update, recorder{}, "11, UPDATE 1", "11", 1},
		{"several statements", update + "; SELECT n FROM t", recorder{}, "11, UPDATE 1, 11, SELECT 1", "11", 1},
		{"after PREPARE", "PREPARE p AS " + update + "; EXECUTE p", recorder{}, "PREPARE, 11, UPDATE 1", "11", 1},
		{"inside BEGIN", "BEGIN; " + update + "; COMMIT", recorder{}, "40001", "10", 0},
		{"with COPY", "COPY t TO STDOUT; " + update, recorder{}, "40001", "10", 0},
		{"output that cannot be retracted", update, recorder{cannotRetract: true}, "40001", "10", 0},
		{"output that differs", update, recorder{cannotConfirm: true}, "40001", "10", 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			a, b := connectTwo(t, &c.client)
			c.client.onRows = func() { expect(t, b, "UPDATE t SET n = n + 10", "UPDATE 1") }
			expect(t, a, c.sql, c.want)
			expect(t, b, "SELECT n FROM t", c.stored+", SELECT 1")
			if got := a.db.counts.retries.Load(); got != c.retries {
				t.Errorf("got %d retries, want %d", got, c.retries)
			}
		})
	}
}

func TestRedact(t *testing.T) {
	for text, want := range map[string]string{
		"SELECT 1":                        "SELECT 1",
		"SELECT passwords FROM t":         "SELECT passwords FROM t",
		"CREATE USER ann":                 "CREATE USER ann",
		"CREATE USER ann PASSWORD 'x'":    "CREATE USER ann <hidden>",
		"alter\nrole \"Ann\" pasword 'x'": "alter\nrole <hidden>",
		"CRATE USER ann Password 'x'":     "CRATE USER ann Password <hidden>",
	} {
		if got := Redact(text); got != want {
			t.Errorf("Redact(%q) = %q, want %q", text, got, want)
		}
	}
}
