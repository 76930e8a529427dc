package exec_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/engine"
	"fbsql/internal/parallel"
	"fbsql/internal/sqlerr"
	"fbsql/internal/testutil/enginetest"
	"fbsql/internal/testutil/testserver"
	"fbsql/storage"
)

const smallMemory = 3 << 20

// useCores makes what fits in smallMemory the same on every machine, since each worker holds some rows.
func useCores(t *testing.T, n int) {
	cores := parallel.Cores
	parallel.Cores = n
	t.Cleanup(func() { parallel.Cores = cores })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func readTestdata(t *testing.T, name string) string {
	data, err := os.ReadFile(filepath.Join("testdata", name))
	must(t, err)
	return string(data)
}

func dial(t *testing.T, url string) *pgconn.PgConn {
	conn, err := pgconn.Connect(t.Context(), url)
	must(t, err)
	t.Cleanup(func() { _ = conn.Conn().Close() })
	return conn
}

var endsInOrder = regexp.MustCompile(`ORDER\s+BY\s[^()]*$`)

// rowsOf returns a query's rows as lines, which are sorted unless the query orders them.
func rowsOf(t *testing.T, conn *pgconn.PgConn, sql string) []string {
	t.Helper()
	rows, err := tryRows(t, conn, sql)
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return rows
}

func tryRows(t *testing.T, conn *pgconn.PgConn, sql string) (rows []string, _ error) {
	result := conn.ExecParams(t.Context(), sql, nil, nil, nil, nil)
	var line []byte
	for result.NextRow() {
		line = line[:0]
		for _, value := range result.Values() {
			if value == nil {
				line = append(line, "NULL"...)
			}
			line = append(append(line, value...), '|')
		}
		rows = append(rows, string(line))
	}
	if _, err := result.Close(); err != nil {
		return nil, err
	}
	if !endsInOrder.MatchString(sql) {
		slices.Sort(rows)
	}
	return rows, nil
}

func compareRows(t *testing.T, how string, got, want []string) {
	t.Helper()
	same := 0
	for same < min(len(got), len(want)) && got[same] == want[same] {
		same++
	}
	if same < max(len(got), len(want)) {
		t.Errorf("%s: got %d rows, want %d; row %d is %q, want %q", how, len(got), len(want), same,
			got[same:min(same+1, len(got))], want[same:min(same+1, len(want))])
	}
}

// TestLargeQueries wants the same rows with ample memory, with little, and without the optimizer. A query's
// comments say that it must spill, that it cannot, or that it has too many pairs to run without the optimizer.
func TestLargeQueries(t *testing.T) {
	useCores(t, 2)
	tables := strings.NewReplacer("$rows", "50000", "$seed", "1").Replace(readTestdata(t, "large_tables.sql"))
	server := testserver.Start(t)
	// The tables are loaded with ample memory, and in many shards, so that scans are parallel.
	dir, shards := t.TempDir(), storage.Options{ShardBits: 12}
	db, err := enginetest.Open(dir, engine.Options{}, shards)
	must(t, err)
	loader, err := db.Connect()
	must(t, err)
	ample, plain := dial(t, server.URL), dial(t, server.PlainURL())
	for sql := range strings.SplitSeq(tables, ";\n") {
		_, err = loader.Exec(t.Context(), sql)
		must(t, errors.Join(err, ample.Exec(t.Context(), sql).Close()))
	}
	must(t, db.Close())
	small := dial(t, testserver.StartWith(t, dir, engine.Options{QueryMemory: smallMemory}, shards).URL)

	for sql := range strings.SplitSeq(strings.TrimSuffix(readTestdata(t, "large_queries.sql"), ";\n"), ";\n") {
		t.Run("", func(t *testing.T) {
			t.Log(sql)
			want := rowsOf(t, ample, sql)
			if len(want) == 0 {
				t.Error("the query has no rows to compare")
			}
			if !strings.Contains(sql, "/* pairs */") {
				compareRows(t, "without the optimizer", rowsOf(t, plain, sql), want)
			}
			if strings.Contains(sql, "/* in memory */") {
				return
			}
			// So small a limit is only a few batches for each worker, and whether two workers pass it depends on their
			// timing. They may run out of memory, but never answer wrongly. One worker must always finish.
			var failure *pgconn.PgError
			if got, err := tryRows(t, small, sql); !errors.As(err, &failure) || failure.Code != "53200" {
				must(t, err)
				compareRows(t, "with little memory and two workers", got, want)
			}
			useCores(t, 1)
			compareRows(t, "with little memory", rowsOf(t, small, sql), want)
			if strings.Contains(sql, "/* spills */") {
				plan := strings.Join(rowsOf(t, small, "EXPLAIN ANALYZE "+sql), "\n")
				if !strings.Contains(plan, "(spilled ") {
					t.Errorf("nothing spilled in\n%s", plan)
				}
			}
		})
	}
}

// Each query would pass the limit if an operator held all its rows, or a table of them.
func TestOperatorsSpill(t *testing.T) {
	useCores(t, 1)
	conn := connectWithMemory(t, smallMemory)
	_, err := conn.Exec(t.Context(), `CREATE VIEW wide AS
		SELECT i, repeat('x', 80) || i % 60000 AS s FROM generate_series(1, (SELECT 120000)) i`)
	must(t, err)
	for sql, want := range map[string]int64{
		"SELECT FROM t a JOIN t b ON a.n * 999 = b.n * 999 AND b.n <= 80000": 80000,
		"SELECT FROM t a JOIN t b ON a.n * 100 = b.n * 100 AND b.n <= 10000": 10000,
		"SELECT b.s FROM wide a FULL JOIN wide b ON a.i = nullif(b.i, b.i)":  240000,
		"SELECT s FROM wide UNION SELECT 'y'":                                60001,
		"SELECT s FROM wide EXCEPT SELECT s FROM wide WHERE i <= 10":         59990,
		"SELECT DISTINCT ON (s) i FROM wide ORDER BY s, i":                   60000,
		"SELECT s FROM wide ORDER BY i DESC LIMIT 30000":                     30000,
		"SELECT sum(i * 2 + 1 - i) OVER (PARTITION BY i % 500) FROM wide":    120000,
		"SELECT FROM t WHERE n::text IN (SELECT (2 * n)::text FROM t)":       50000,
	} {
		if got, err := conn.Exec(t.Context(), sql); err != nil || got != want {
			t.Errorf("%s: got %d rows and error %v, want %d", sql, got, err, want)
		}
	}
}

// spillDisk counts the spill files that are open, and calls onSpill as it opens one.
type spillDisk struct {
	vfs.FS
	open    atomic.Int64
	isFull  atomic.Bool
	onSpill func()
}

type spillFile struct {
	vfs.File
	disk *spillDisk
}

func (f spillFile) Close() error {
	f.disk.open.Add(-1)
	return f.File.Close()
}

func (d *spillDisk) OpenReadWrite(name string, c vfs.DiskWriteCategory, o ...vfs.OpenOption) (vfs.File, error) {
	file, err := d.FS.OpenReadWrite(name, c, o...)
	if err != nil || d.PathBase(d.PathDir(name)) != "spill" {
		return file, err
	}
	d.open.Add(1)
	d.onSpill()
	return spillFile{file, d}, nil
}

func (d *spillDisk) GetDiskUsage(string) (vfs.DiskUsage, error) {
	if d.isFull.Load() {
		return vfs.DiskUsage{}, nil
	}
	return vfs.DiskUsage{AvailBytes: 1 << 40}, nil
}

func TestSpillFilesAreRemoved(t *testing.T) {
	useCores(t, 2)
	dir, disk := t.TempDir(), &spillDisk{FS: vfs.Default}
	spillDir := filepath.Join(dir, "spill")
	start := func() *engine.DB {
		db, err := enginetest.Open(dir, engine.Options{QueryMemory: smallMemory}, storage.Options{FS: disk})
		must(t, err)
		return db
	}
	checkEmpty := func(after string) {
		if files, _ := os.ReadDir(spillDir); len(files) > 0 || disk.open.Load() != 0 {
			t.Errorf("after %s: %d files are left and %d are open", after, len(files), disk.open.Load())
		}
	}
	must(t, start().Close())
	must(t, errors.Join(os.MkdirAll(spillDir, 0o700), os.WriteFile(filepath.Join(spillDir, "1"), []byte("x"), 0o600)))
	conn := connect(t, start())
	checkEmpty("a crash")

	const rows = "(SELECT i, repeat('x', 80) || i AS s, 1 / (i - 50000) AS q FROM generate_series(1, 50000) i)"
	for _, sql := range []string{
		"SELECT * FROM " + rows + " ORDER BY s",
		"SELECT s, sum(q) FROM " + rows + " GROUP BY s",
		"SELECT * FROM " + rows + " a JOIN " + rows + " b USING (s)",
		"SELECT sum(q) OVER (PARTITION BY s) FROM " + rows,
		"WITH c AS (SELECT *, random() FROM " + rows + ") SELECT * FROM c, c d WHERE c.i = d.q",
	} {
		for _, want := range []sqlerr.Code{sqlerr.DivisionByZero, sqlerr.QueryCanceled, sqlerr.DiskFull} {
			ctx, cancel := context.WithCancel(t.Context())
			var spilled atomic.Bool
			disk.onSpill = func() {
				spilled.Store(true)
				disk.isFull.Store(want == sqlerr.DiskFull)
				if want == sqlerr.QueryCanceled {
					cancel()
				}
			}
			if _, err := conn.Exec(ctx, sql); !sqlerr.Is(err, want) || !spilled.Load() {
				t.Errorf("%s: got %v, want %s; spilled: %t", sql, err, want, spilled.Load())
			}
			cancel()
			disk.isFull.Store(false)
			checkEmpty(string(want) + " in " + sql)
		}
	}
}
