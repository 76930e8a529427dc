package exec_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"fbsql/engine"
	"fbsql/internal/sqlerr"
)

// connect also closes the database when the test ends.
func connect(t *testing.T, db *engine.DB) *engine.Conn {
	conn, err := db.Connect()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		conn.Close()
		if err := db.Close(); err != nil {
			t.Error(err)
		}
	})
	return conn
}

func connectWithMemory(t *testing.T, queryMemory int64) *engine.Conn {
	db, err := engine.Open(t.TempDir(), engine.Options{QueryMemory: queryMemory})
	if err != nil {
		t.Fatal(err)
	}
	conn := connect(t, db)
	if _, err := conn.Exec(t.Context(), `CREATE TABLE t (_id ID, n INT, tags IDSET);
		INSERT INTO t SELECT i, i, ARRAY[1, 2] FROM generate_series(1, 100000) i;
		CREATE VIEW huge AS SELECT ARRAY(SELECT generate_series(1, 50000)) AS list, repeat('x', 1000000) AS word;
		CREATE VIEW endless AS SELECT i FROM generate_series(1, 1000000000000) i`); err != nil {
		t.Fatal(err)
	}
	return conn
}

// Each statement would run for minutes in one operator, so the test would time out if that never looked up.
func TestOperatorsNoticeCancellation(t *testing.T) {
	conn := connectWithMemory(t, 0)
	for _, sql := range []string{
		"SELECT count(*) FROM endless",
		"SELECT i FROM endless WHERE i < 0",
		"SELECT i FROM endless ORDER BY i DESC LIMIT 1",
		"SELECT DISTINCT ON (i % 2) i FROM endless",
		"SELECT i FROM endless EXCEPT ALL SELECT 1 FROM endless",
		"SELECT FROM t a JOIN t b ON a.n + b.n < 0",
		"SELECT FROM t a LEFT JOIN t b ON SETCONTAINS(a.tags, b.n % 2 + 1) AND a.n + b.n < 0",
		"SELECT FROM t a, LATERAL (SELECT FROM t b WHERE a.n + b.n < 0) x",
		"SELECT FROM t a WHERE EXISTS (SELECT FROM t b WHERE a.n % 1 = b.n % 1 AND a.n + b.n < 0)",
		"SELECT FROM t WHERE n + 0 < ALL (SELECT -n FROM t)",
		"SELECT FROM t WHERE (nullif(n, n), -n) IN (SELECT n, n FROM t)",
		"SELECT max(n::numeric) OVER (ORDER BY n ROWS 50000 PRECEDING) FROM t",
		"WITH RECURSIVE r AS (SELECT 1 UNION ALL SELECT * FROM r) SELECT count(*) FROM r",
		"SELECT max(length(coalesce(list, ARRAY[n::int4])::text)) FROM t, huge",
		"SELECT FROM endless WHERE " + series(5000, "i + %[1]d = 0", " OR "),
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 80*time.Millisecond)
		if _, err := conn.Exec(ctx, sql); !sqlerr.Is(err, sqlerr.QueryCanceled) {
			t.Errorf("%s: got %v, want 57014", sql, err)
		}
		cancel()
	}
}

func TestOperatorsChargeTheirMemory(t *testing.T) {
	conn := connectWithMemory(t, 8<<20)
	for _, sql := range []string{
		"SELECT i FROM endless ORDER BY i",
		"SELECT i FROM endless GROUP BY i",
		"SELECT count(DISTINCT i) FROM endless",
		"SELECT array_agg(i) FROM endless",
		"SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY i) FROM endless",
		"SELECT DISTINCT ON (i) i FROM endless",
		"SELECT i FROM endless UNION SELECT 1",
		"SELECT 1 INTERSECT SELECT i FROM endless",
		"SELECT FROM endless a JOIN endless b USING (i)",
		"SELECT rank() OVER (ORDER BY i) FROM endless",
		"SELECT array_agg(n) OVER (ORDER BY n) FROM t WHERE n < 10000",
		"SELECT 0 IN (SELECT i FROM endless)",
		"SELECT (0, 0) IN (SELECT i, i FROM endless)",
		"SELECT ARRAY(SELECT b.n FROM t b WHERE b.n > a.n) FROM t a",
		"SELECT generate_series(1, 1000000000), generate_series(1, 2)",
		"SELECT FROM t GROUP BY (SELECT word FROM huge), n",
		"SELECT first_value(CASE WHEN n = 1 THEN (SELECT list FROM huge) END) OVER (ORDER BY n) FROM t WHERE n < 9000",
		"SELECT CASE WHEN n > 0 THEN (SELECT list FROM huge) END::text FROM t",
		"SELECT " + series(1000, "sum(n + %[1]d)", ", ") + " FROM t",
		"WITH c AS (SELECT random() FROM endless) SELECT count(*) FROM c",
		"WITH RECURSIVE r AS (SELECT 1 UNION ALL SELECT 1 FROM r, t) SELECT count(*) FROM r",
	} {
		ctx, cancel := context.WithTimeout(t.Context(), 20*time.Second)
		if _, err := conn.Exec(ctx, sql); !sqlerr.Is(err, sqlerr.OutOfMemory) {
			t.Errorf("%.200s: got %v, want 53200", sql, err)
		}
		cancel()
	}
}

// series joins the format of each i from 1 to n. It may also use i-1, as %[2]d.
func series(n int, format, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i+1, i)
	}
	return strings.Join(parts, separator)
}

func TestLongStatements(t *testing.T) {
	conn := connectWithMemory(t, 0)
	for sql, want := range map[string]int64{
		"SELECT FROM t WHERE n IN (" + series(100000, "%[1]d0", ",") +
			")": 10000,
		"SELECT FROM t WHERE SETCONTAINSANY(tags, [" + series(100000, "%[1]d", ",") +
			"])": 100000,
		"SELECT FROM t WHERE " +
			series(2000, "(n = %[1]d AND SETCONTAINS(tags, %[1]d))", " OR "): 2,
		"SELECT FROM t WHERE (n, _id) IN (" + series(20000, "(%[1]d, %[1]d)", ",") +
			")": 20000,
		"SELECT FROM t WHERE " +
			series(20000, "n <> %[1]d0", " AND "): 90000,
		"SELECT FROM t WHERE n <= 2000 AND CASE n " + series(5000, "WHEN %[1]d0 THEN true", " ") +
			" END": 200,
		"SELECT FROM t t0 " + series(63, "JOIN t t%d ON t%[1]d._id = t%[2]d.n + 1", " ") +
			" WHERE t0.n < 9 AND t63.n < 70000": 8,
		"SELECT FROM (" + strings.Repeat("WITH c AS (", 100) + "SELECT 1" + strings.Repeat(") SELECT * FROM c", 100) +
			")": 1,
	} {
		if got, err := conn.Exec(t.Context(), sql); err != nil || got != want {
			t.Errorf("%.60s...: got %d rows and error %v, want %d", sql, got, err, want)
		}
	}
	for sql, want := range map[string]sqlerr.Code{
		"SELECT " + strings.Repeat("NOT ", 100000) + "true":                          sqlerr.StatementTooComplex,
		"SELECT 1" + strings.Repeat("::int", 100000):                                 sqlerr.StatementTooComplex,
		"SELECT 1" + strings.Repeat(" + 1", 100000):                                  sqlerr.StatementTooComplex,
		"WITH c0 AS (SELECT), " + series(2000, "c%d AS (TABLE c%d)", ",") + "SELECT": sqlerr.StatementTooComplex,
		"SELECT (1" + strings.Repeat(", 1", 2000) + ") < (1, 1)":                     sqlerr.TooManyColumns,
	} {
		if _, err := conn.Exec(t.Context(), sql); !sqlerr.Is(err, want) {
			t.Errorf("%.60s...: got %v, want %s", sql, err, want)
		}
	}
}
