package pgwire_test

import (
	"context"
	"errors"
	"net"
	"os/exec"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"

	"fbsql/engine"
	"fbsql/internal/testutil/testserver"
	"fbsql/pgwire"
)

// listen starts a server that the test stops itself.
func listen(t *testing.T, o pgwire.Options) (*engine.DB, *pgwire.Server, string) {
	t.Helper()
	db, err := engine.Open(t.TempDir(), engine.Options{})
	must(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	server, served := pgwire.NewServer(db, o), make(chan error)
	go func() { served <- server.Serve(listener) }()
	t.Cleanup(func() { must(t, errors.Join(server.Shutdown(context.Background()), <-served, db.Close())) })
	return db, server, listener.Addr().String()
}

func TestShutdown(t *testing.T) {
	_, server, address := listen(t, pgwire.Options{})
	silent := dial(t, address)
	idle, loading, sleeping := connect(t, address), connect(t, address), connect(t, address)
	idle.script(`CREATE TABLE t (n int); COMMIT; BEGIN => CREATE TABLE | WARNING 25P01 | COMMIT | BEGIN | T`)
	loading.expect("CopyInResponse", &pgproto3.Query{String: "COPY t FROM STDIN"})
	sleeping.send(&pgproto3.Query{String: "SELECT pg_sleep(20) AS v"})
	idle.awaitRunning("SELECT pg_sleep(20) AS v")

	ctx, giveUp := context.WithCancel(t.Context())
	stopped := make(chan error)
	go func() { stopped <- server.Shutdown(ctx) }()
	idle.expect("FATAL 57P01 | closed")
	silent.expect("FATAL 57P01 | closed")
	loading.expect("COPY 1 | I | FATAL 57P01 | closed", &pgproto3.CopyData{Data: []byte("1\n")}, &pgproto3.CopyDone{})
	giveUp()
	sleeping.expect("<v> | FATAL 57P01 | closed")
	if err := <-stopped; !errors.Is(err, context.Canceled) {
		t.Errorf("Shutdown returned %v", err)
	}
}

func TestClosingTheDatabaseEndsConnections(t *testing.T) {
	db, _, address := listen(t, pgwire.Options{})
	idle, unread := connect(t, address), connect(t, address)
	idle.script(`BEGIN; DECLARE c CURSOR FOR SELECT 1 => BEGIN | DECLARE CURSOR | T`)
	unread.expect("<n>", &pgproto3.Query{String: "SELECT n FROM generate_series(1, 1000000000) n"})
	must(t, db.Close())
	idle.expect("FATAL 57P01 | closed")
	dial(t, address).expect("AuthenticationOk | FATAL 57P01 | closed", startup())
}

func TestStartupTimeout(t *testing.T) {
	_, _, address := listen(t, pgwire.Options{StartupTimeout: 10 * time.Millisecond})
	start := time.Now()
	dial(t, address).expect("closed")
	if time.Since(start) > 10*time.Second {
		t.Error("the server kept waiting")
	}
}

func TestPgx(t *testing.T) {
	ctx := t.Context()
	conn, err := pgx.Connect(ctx, testserver.StartTiny(t).URL)
	must(t, err)
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, "CREATE TABLE fans (_id id, likes stringset, seen timestamp, paid decimal(2))")
	must(t, err)
	type fan struct {
		ID    int64
		Likes []string
		Seen  time.Time
		Paid  float64
	}
	want := fan{1, []string{"a b", "jazz"}, time.UnixMicro(1700000000123456), 9.5}
	_, err = conn.CopyFrom(ctx, pgx.Identifier{"fans"}, []string{"_id", "likes"},
		pgx.CopyFromRows([][]any{{1, want.Likes}, {2, []string{}}}))
	must(t, err)
	_, err = conn.Exec(ctx, "UPDATE fans SET seen = $1, paid = $2 WHERE _id = $3", want.Seen, want.Paid, 1)
	must(t, err)
	rows, _ := conn.Query(ctx, "SELECT * FROM fans WHERE SETCONTAINSANY(likes, $1)", []string{"jazz", "folk"})
	got, err := pgx.CollectExactlyOneRow(rows, pgx.RowToStructByPos[fan])
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestPsql(t *testing.T) {
	if _, err := exec.LookPath("psql"); err != nil {
		t.Skip("psql is not installed")
	}
	psql := exec.Command("psql", "-XAt", "-v", "ON_ERROR_STOP=1", testserver.StartTiny(t).URL)
	psql.Stdin = strings.NewReader(`CREATE TABLE t (_id id, tags idset);
\copy t from stdin
1	{3,2}
\.
\set FETCH_COUNT 1
SELECT * FROM t;
\echo :SERVER_VERSION_NUM
`)
	if out, err := psql.CombinedOutput(); err != nil || string(out) != "CREATE TABLE\nCOPY 1\n1|{2,3}\n150000\n" {
		t.Errorf("got %s, %v", out, err)
	}
}

func BenchmarkRoundTrip(b *testing.B) {
	ctx := b.Context()
	conn, err := pgx.Connect(ctx, testserver.Start(b).URL)
	must(b, err)
	defer conn.Close(ctx)
	for _, mode := range []pgx.QueryExecMode{pgx.QueryExecModeSimpleProtocol, pgx.QueryExecModeCacheStatement} {
		b.Run(mode.String(), func(b *testing.B) {
			b.ReportAllocs()
			var n int
			for b.Loop() {
				must(b, conn.QueryRow(ctx, "SELECT 1", mode).Scan(&n))
			}
		})
	}
}
