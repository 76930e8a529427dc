package pgwire_test

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"

	"fbsql/internal/testutil/testserver"
)

const increment = "UPDATE t SET n = n + 1 RETURNING n"

// overtake makes a's messages lose a race to b's statement, which commits before a sends the rest.
func overtake(a, b *client, first messages, sql string) {
	a.t.Helper()
	a.send(append(first, run("SELECT 'waiting'")...)...)
	b.await("SELECT count(*) FROM pg_stat_activity WHERE state = 'active' AND query = 'SELECT ''waiting'''", "(1)")
	if got := b.query(sql); strings.Contains(got, "ERROR") {
		a.t.Fatal(got)
	}
}

const waited = bound + "(waiting) | SELECT 1 | "

func TestLostRaceIsRunAgain(t *testing.T) {
	address := serve(t)
	a, b := connect(t, address), connect(t, address)
	a.script(makeCounter)

	named := messages{
		&pgproto3.Parse{Name: "s", Query: increment}, &pgproto3.Bind{PreparedStatement: "s"}, &pgproto3.Execute{},
	}
	overtake(a, b, named, "UPDATE t SET n = 10")
	a.expect(bound+"(11) | UPDATE 1 | "+waited+bound+"(12) | UPDATE 1 | I", run(increment, syncMessage)...)

	// Output that has left is no obstacle if the second run repeats it.
	a.expect(bound+"UPDATE 1", run("UPDATE t SET n = n + 1", flushMessage)...)
	b.script(`UPDATE t SET n = 20 => UPDATE 1 | I`)
	a.expect("I", syncMessage)
	a.expect(bound+"(22) | UPDATE 1", run(increment, flushMessage)...)
	b.script(`UPDATE t SET n = 30 => UPDATE 1 | I`)
	a.expect("ERROR 40001 | I", syncMessage)
	a.script(`EXECUTE s => <n> | (31) | UPDATE 1 | I`)

	// The second run fails where the first would have, had it come later.
	a.script(`CREATE TABLE u (k int UNIQUE) => CREATE TABLE | I`)
	overtake(a, b, run("INSERT INTO u VALUES (1)"), "INSERT INTO u VALUES (1)")
	a.expect(bound+"ERROR 23505 | I", syncMessage)
	overtake(a, b, run("INSERT INTO u VALUES (2) ON CONFLICT DO NOTHING"), "INSERT INTO u VALUES (2)")
	a.expect(bound+"INSERT 0 0 | "+waited+"I", syncMessage)

	// A held cursor cannot give its row twice, and the last tag is kept back from a failed commit.
	a.script(`DECLARE h CURSOR WITH HOLD FOR SELECT 1 => DECLARE CURSOR | I`)
	overtake(a, b, run("MOVE h", run(increment)...), "UPDATE t SET n = 40")
	a.expect(bound+"MOVE 1 | "+bound+"(32) | UPDATE 1 | "+bound+"(waiting) | ERROR 40001 | I", syncMessage)
	b.script(`SELECT n FROM t => <n> | (40) | SELECT 1 | I`)
}

// pgbench prepares inside its transactions, and does not prepare again when it retries one.
func TestLostRaceDoesNotFailParse(t *testing.T) {
	address := serve(t)
	a, b := connect(t, address), connect(t, address)
	a.script(makeCounter)
	a.script(`BEGIN; UPDATE t SET n = 5 => BEGIN | UPDATE 1 | T`)
	b.script(`UPDATE t SET n = 10 => UPDATE 1 | I`)
	a.expect("ParseComplete | T", &pgproto3.Parse{Name: "s", Query: increment}, syncMessage)
	a.expect("ERROR 40001 | E", &pgproto3.Bind{PreparedStatement: "s"}, &pgproto3.Execute{}, syncMessage)
	a.script(`ROLLBACK; EXECUTE s => ROLLBACK | <n> | (11) | UPDATE 1 | I`)
}

func TestLongResultIsHeldForSecondRun(t *testing.T) {
	address := serve(t)
	a, b := connect(t, address), connect(t, address)
	a.script(makeCounter)
	overtake(a, b, run("UPDATE t SET n = n + 1 RETURNING repeat(n::text, 200000)"), "UPDATE t SET n = 6")
	a.expect(bound+"("+strings.Repeat("7", 200000)+") | UPDATE 1 | "+waited+"I", syncMessage)
}

func TestConcurrentIncrementsLoseNothing(t *testing.T) {
	url, ctx := testserver.Start(t).URL, t.Context()
	open := func() *pgx.Conn {
		conn, err := pgx.Connect(ctx, url)
		must(t, err)
		t.Cleanup(func() { conn.Close(ctx) })
		return conn
	}
	_, err := open().Exec(ctx, "CREATE TABLE t (_id id, n int); INSERT INTO t VALUES (1, 0)")
	must(t, err)

	const rounds = 50
	var seen sync.Map
	note := func(row pgx.Row) error {
		var n int64
		if err := row.Scan(&n); err != nil {
			return err
		}
		if _, twice := seen.LoadOrStore(n, true); twice {
			return fmt.Errorf("%d was returned twice", n)
		}
		return nil
	}
	twiceIn := func(mode pgx.QueryExecMode) func(*pgx.Conn) error {
		return func(conn *pgx.Conn) error {
			if err := note(conn.QueryRow(ctx, increment, mode)); err != nil {
				return err
			}
			return note(conn.QueryRow(ctx, increment, mode))
		}
	}
	ways := []func(*pgx.Conn) error{
		twiceIn(pgx.QueryExecModeSimpleProtocol), twiceIn(pgx.QueryExecModeCacheStatement),
		twiceIn(pgx.QueryExecModeExec),
		func(conn *pgx.Conn) error {
			var batch pgx.Batch
			batch.Queue(increment).QueryRow(note)
			batch.Queue(increment).QueryRow(note)
			return conn.SendBatch(ctx, &batch).Close()
		},
		func(conn *pgx.Conn) error {
			results, err := conn.PgConn().Exec(ctx, "BEGIN; COMMIT;"+increment+";"+increment).ReadAll()
			if err == nil && len(results) != 4 {
				err = fmt.Errorf("%d results", len(results))
			}
			return err
		},
		// Inside BEGIN the client tries again. The others end, so in time it wins.
		func(conn *pgx.Conn) error {
			for {
				_, err := conn.Exec(ctx, "BEGIN;"+increment+";"+increment+";COMMIT")
				if failure, ok := errors.AsType[*pgconn.PgError](err); !ok || failure.Code != "40001" {
					return err
				}
				if _, err := conn.Exec(ctx, "ROLLBACK"); err != nil {
					return err
				}
			}
		},
	}
	var running sync.WaitGroup
	for i, way := range ways {
		conn := open()
		running.Go(func() {
			for range rounds {
				if err := way(conn); err != nil {
					t.Errorf("way %d: %v", i, err)
					return
				}
			}
		})
	}
	running.Wait()
	var n int
	must(t, open().QueryRow(ctx, "SELECT n FROM t").Scan(&n))
	if n != 2*rounds*len(ways) {
		t.Errorf("n is %d", n)
	}
}
