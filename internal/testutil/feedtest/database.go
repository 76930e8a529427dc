// Package feedtest helps the tests of what writes batches: it reads a database back, replays logs
// and cuts connections.
package feedtest

import (
	"bytes"
	"context"
	"io"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/internal/replay"
	"fbsql/internal/testutil/testserver"
)

// maxWait bounds every wait. It is long because the machine may be busy.
const maxWait = time.Minute

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Database is a connection that lasts as long as its test.
type Database struct {
	URL  string
	t    testing.TB
	conn *pgconn.PgConn
}

// Open connects to a server.
func Open(t testing.TB, url string) *Database {
	t.Helper()
	conn, err := pgconn.Connect(t.Context(), url)
	Must(t, err)
	t.Cleanup(func() {
		conn.Close(context.Background())
		<-conn.CleanupDone()
	})
	return &Database{url, t, conn}
}

func (d *Database) query(sql string) (lines []string, err error) {
	results, err := d.conn.Exec(d.t.Context(), sql).ReadAll()
	if err != nil {
		return nil, err
	}
	for _, row := range results[len(results)-1].Rows {
		values := make([]string, len(row))
		for i, value := range row {
			values[i] = string(value)
			if value == nil {
				values[i] = "NULL"
			}
		}
		lines = append(lines, strings.Join(values, "|"))
	}
	return lines, nil
}

// Exec returns a line for each row, with bars between its values.
func (d *Database) Exec(sql string) []string {
	d.t.Helper()
	lines, err := d.query(sql)
	Must(d.t, err)
	return lines
}

// Want checks the lines that Exec gives.
func (d *Database) Want(sql string, want ...string) {
	d.t.Helper()
	if got := d.Exec(sql); !slices.Equal(got, want) {
		d.t.Errorf("%s gives\n%s\nwant\n%s", sql, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// Await waits until Want would pass.
func (d *Database) Await(sql string, want ...string) {
	d.t.Helper()
	for deadline := time.Now().Add(maxWait); ; time.Sleep(10 * time.Millisecond) {
		got, err := d.query(sql)
		if err == nil && slices.Equal(got, want) {
			return
		}
		if time.Now().After(deadline) {
			d.t.Fatalf("%s still gives %q, %v; want %q", sql, got, err, want)
		}
	}
}

// Replay applies a log.
func (d *Database) Replay(log []byte) (replay.Progress, error) {
	return replay.Apply(bytes.NewReader(log), replayed{d})
}

type replayed struct{ db *Database }

func (r replayed) Exec(sql string) error {
	_, err := r.db.query(sql)
	return err
}

func (r replayed) CopyFrom(sql string, data io.Reader) error {
	_, err := r.db.conn.CopyFrom(r.db.t.Context(), data, sql)
	return err
}

// WantReplayed checks that a complete log gives an empty server the same table, stamps included.
func (d *Database) WantReplayed(log []byte, table string) {
	d.t.Helper()
	other := Open(d.t, testserver.StartTiny(d.t).URL)
	if progress, err := other.Replay(log); err != nil || progress.CutShort {
		d.t.Fatalf("replaying: %+v, %v", progress, err)
	}
	if got, want := other.dump(table), d.dump(table); !slices.Equal(got, want) {
		d.t.Errorf("the log gives\n%s\nwant\n%s", strings.Join(got, ""), strings.Join(want, ""))
	}
}

// stampedGroups come in no promised order.
var stampedGroups = regexp.MustCompile(`\{\{[^\t]*\}\}`)

func (d *Database) dump(table string) []string {
	d.t.Helper()
	var out strings.Builder
	_, err := d.conn.CopyTo(d.t.Context(), &out, "COPY "+table+" TO STDOUT")
	Must(d.t, err)
	var lines []string
	for line := range strings.Lines(out.String()) {
		lines = append(lines, stampedGroups.ReplaceAllStringFunc(line, func(groups string) string {
			return strings.Join(slices.Sorted(strings.SplitSeq(groups[2:len(groups)-2], "},{")), " ")
		}))
	}
	slices.Sort(lines)
	return lines
}
