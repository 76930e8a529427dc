package engine_test

import (
	"context"
	"reflect"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/goleak"

	"fbsql/engine"
	"fbsql/internal/sqlerr"
	"fbsql/internal/testutil/enginetest"
	"fbsql/storage"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, fs vfs.FS, o engine.Options) (*engine.DB, *engine.Conn) {
	t.Helper()
	db, err := enginetest.Open("/db", o, storage.Options{FS: fs, ShardBits: 6})
	must(t, err)
	t.Cleanup(func() { must(t, db.Close()) })
	conn, err := db.Connect()
	must(t, err)
	return db, conn
}

func execute(t *testing.T, conn *engine.Conn, sql string) {
	t.Helper()
	_, err := conn.Exec(t.Context(), sql)
	must(t, err)
}

func expect(t *testing.T, conn *engine.Conn, want any, sql string, args ...any) {
	t.Helper()
	result, err := conn.Query(t.Context(), sql, args...)
	if code, fails := want.(sqlerr.Code); fails {
		if !sqlerr.Is(err, code) {
			t.Errorf("%s: got %v, want %s", sql, err, code)
		}
	} else if err != nil || !reflect.DeepEqual(result.Rows, [][]any{{want}}) {
		t.Errorf("%s: got %#v, %v; want %#v", sql, result, err, want)
	}
}

func TestValues(t *testing.T) {
	_, conn := open(t, vfs.NewMem(), engine.Options{})
	moment := time.Date(2024, 5, 6, 7, 8, 9, 123456000, time.UTC)
	for _, c := range []struct {
		typeName  string
		arg, want any
	}{
		{"text", nil, nil},
		{"text", "", ""},
		{"text", (*string)(nil), nil},
		{"bool", true, true},
		{"int2", new(uint8(7)), int64(7)},
		{"float8", 0.1, 0.1},
		{"numeric(4,2)", 1.5, "1.50"},
		{"bytea", []byte{0, 255}, []byte{0, 255}},
		{"timestamptz", moment.In(time.FixedZone("", 3600)), moment},
		{"timestamptz", 2024, time.Unix(2024, 0).UTC()},
		{"timestamptz[]", []int{-1}, []any{time.Unix(-1, 0).UTC()}},
		{"timestamptz", "2024", sqlerr.InvalidDatetimeFormat},
		{"timestamptz", "infinity", "infinity"},
		{"date", "1969-12-31", time.Unix(-86400, 0).UTC()},
		{"interval", 90 * time.Minute, "01:30:00"},
		{"idset", []int{3, 1, 3}, []any{int64(1), int64(3)}},
		{"text[]", []any{`a"\`, nil, "NULL"}, []any{`a"\`, nil, "NULL"}},
		{"int", "x", sqlerr.InvalidTextRepresentation},
		{"text", struct{}{}, sqlerr.DatatypeMismatch},
		{"int[]", [][]int{{1}}, sqlerr.DatatypeMismatch},
	} {
		expect(t, conn, c.want, "SELECT $1::"+c.typeName, c.arg)
	}
	expect(t, conn, int64(2), "SELECT 1; SELECT 2")
	expect(t, conn, sqlerr.FeatureNotSupported, "COPY (SELECT 1) TO STDOUT")
}

func TestContextEndsOneStatement(t *testing.T) {
	_, conn := open(t, vfs.NewMem(), engine.Options{})
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	for range 2 {
		if _, err := conn.Exec(ctx, "SELECT pg_sleep($1)", 20); !sqlerr.Is(err, sqlerr.QueryCanceled) {
			t.Errorf("got %v", err)
		}
	}
	expect(t, conn, int64(1), "SELECT 1")
}

func TestMemoryIsLimitedAndGivenBack(t *testing.T) {
	_, conn := open(t, vfs.NewMem(), engine.Options{QueryMemory: 1 << 20, ServerMemory: 1 << 20})
	const holdSome = "DECLARE c CURSOR WITH HOLD FOR SELECT generate_series(1, 80000);"
	expect(t, conn, sqlerr.OutOfMemory, "SELECT generate_series(1, 1000000)")
	expect(t, conn, sqlerr.OutOfMemory, "DECLARE c CURSOR WITH HOLD FOR SELECT generate_series(1, 1000000)")
	expect(t, conn, sqlerr.OutOfMemory, holdSome+"DECLARE d CURSOR WITH HOLD FOR SELECT generate_series(1, 80000)")
	execute(t, conn, holdSome+"CLOSE c;"+holdSome)
}

func TestConcurrentIncrements(t *testing.T) {
	db, first := open(t, vfs.NewMem(), engine.Options{})
	execute(t, first, "CREATE TABLE t (_id id, n int); INSERT INTO t VALUES (1, 0)")
	var running sync.WaitGroup
	for range 4 {
		conn, err := db.Connect()
		must(t, err)
		running.Go(func() {
			for range 100 {
				result, err := conn.Query(t.Context(), "UPDATE t SET n = n + $1 RETURNING n", 1)
				if err != nil || len(result.Rows) != 1 {
					t.Errorf("got %v, %v", result, err)
				}
			}
		})
	}
	running.Wait()
	expect(t, first, int64(400), "SELECT n FROM t")
}

func TestCrashKeepsCommitsAndDropsTemporaryTables(t *testing.T) {
	fs := vfs.NewCrashableMem()
	_, conn := open(t, fs, engine.Options{})
	execute(t, conn, "CREATE TABLE t (_id id); CREATE TEMP VIEW v AS SELECT _id FROM t; "+
		"INSERT INTO t VALUES (IDENTIFIER('t'))")
	expect(t, conn, int64(2), "SELECT IDENTIFIER('t')")
	execute(t, conn, "BEGIN; INSERT INTO t VALUES (9)")

	_, conn = open(t, fs.CrashClone(vfs.CrashCloneCfg{}), engine.Options{})
	expect(t, conn, int64(1), "SELECT _id FROM t")
	expect(t, conn, int64(3), "SELECT IDENTIFIER('t')")
	execute(t, conn, "DROP TABLE t")
}

func TestCloseEndsConnections(t *testing.T) {
	db, conn := open(t, vfs.NewMem(), engine.Options{})
	busy, err := db.Connect()
	must(t, err)
	var running sync.WaitGroup
	running.Go(func() { expect(t, busy, sqlerr.AdminShutdown, "SELECT pg_sleep(20)") })
	for active := 0; active < 2; {
		result, err := conn.Query(t.Context(), "SELECT pid FROM pg_stat_activity WHERE state = 'active'")
		must(t, err)
		active = len(result.Rows)
	}
	execute(t, conn, "BEGIN; DECLARE c CURSOR FOR SELECT 1")
	must(t, db.Close())
	running.Wait()
	expect(t, conn, sqlerr.ConnectionFailure, "SELECT 1")
	if _, err := db.Connect(); !sqlerr.Is(err, sqlerr.AdminShutdown) {
		t.Errorf("Connect: %v", err)
	}
}

// race runs each statement many times on a connection of its own, all at once.
func race(t *testing.T, db *engine.DB, statements ...string) {
	var running sync.WaitGroup
	for _, sql := range statements {
		conn, err := db.Connect()
		must(t, err)
		running.Go(func() {
			for range 100 {
				if _, err := conn.Exec(t.Context(), sql); err != nil {
					t.Errorf("%s: %v", sql, err)
				}
			}
		})
	}
	running.Wait()
}

func TestRacesOutsideBeginAreRerun(t *testing.T) {
	db, conn := open(t, vfs.NewMem(), engine.Options{})
	execute(t, conn, "CREATE TABLE a AS SELECT 0 AS n; CREATE TABLE b AS SELECT 0 AS n; CREATE TABLE loads (n int)")
	const bumpA, bumpB = "UPDATE a SET n = n + 1;", "UPDATE b SET n = n + 1;"
	race(t, db, bumpA, bumpB, bumpA+bumpB, bumpB+bumpA)
	expect(t, conn, int64(600), "SELECT (a.n + b.n)::bigint FROM a, b")

	const reload = "TRUNCATE loads; INSERT INTO loads VALUES (1), (2)"
	race(t, db, reload, reload, "TRUNCATE loads; INSERT INTO loads VALUES (3), (4)")
	expect(t, conn, int64(2), "SELECT count(*) FROM loads")

	const remake = "DROP TABLE IF EXISTS made CASCADE; CREATE TABLE made (n int); " +
		"CREATE VIEW shown AS SELECT n FROM made"
	race(t, db, remake, remake, remake)
	expect(t, conn, int64(0), "SELECT count(*) FROM shown")
}

func TestWaitsForARerunHeedTimeouts(t *testing.T) {
	db, conn := open(t, vfs.NewMem(), engine.Options{})
	execute(t, conn, "CREATE TABLE hot AS SELECT 0 AS n; CREATE TABLE other (n int)")
	slow, err := db.Connect()
	must(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		// It is quick until its rerun, which finds the UPDATE listed twice.
		const sql = "UPDATE hot SET n = n + 1; SELECT pg_sleep(CASE WHEN count(*) > 1 THEN 60 ELSE 0.2 END) " +
			"FROM fb_exec_requests WHERE sql LIKE 'UPDATE hot SET n = n + 1%'"
		if _, err := slow.Exec(ctx, sql); !sqlerr.Is(err, sqlerr.QueryCanceled) {
			t.Errorf("the rerun ended with %v", err)
		}
	})
	execute(t, conn, "SET lock_timeout = 10")
	for ; err == nil; time.Sleep(10 * time.Millisecond) {
		_, err = conn.Exec(t.Context(), "UPDATE hot SET n = 0")
	}
	if !sqlerr.Is(err, sqlerr.LockNotAvailable) {
		t.Errorf("a writer of its table got %v", err)
	}
	execute(t, conn, "RESET lock_timeout; SET statement_timeout = 200")
	expect(t, conn, sqlerr.QueryCanceled, "INSERT INTO hot VALUES (1)")
	execute(t, conn, "RESET statement_timeout")
	execute(t, conn, "INSERT INTO other VALUES (1); CREATE TABLE another (n int)")
	cancel()
	running.Wait()
	expect(t, conn, int64(1), "INSERT INTO hot VALUES (1) RETURNING n::bigint")
}
