package tests

import (
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"fbsql/internal/version"
)

// endless runs until it is cancelled.
const endless = "SELECT SUM(a + b) FROM generate_series(1, 1000000) a, generate_series(1, 1000000) b"

func TestVersion(t *testing.T) {
	t.Parallel()
	run(t, fbsql(t, "version")).wantOutput(t, "fbsql "+version.Number+"\n")
}

func TestServeStopsCleanly(t *testing.T) {
	t.Parallel()
	for _, signal := range []os.Signal{os.Interrupt, syscall.SIGTERM} {
		t.Run(signal.String(), func(t *testing.T) {
			t.Parallel()
			dir := filepath.Join(t.TempDir(), "new", "data")
			s := startServer(t, dir, "--drain-timeout", "100ms", "--log-level", "error")
			conn := s.connect(t)
			for _, sql := range []string{
				"CREATE TABLE t (_id ID)", "INSERT INTO t VALUES (1)", "BEGIN", "INSERT INTO t VALUES (2)",
			} {
				_, err := conn.Exec(t.Context(), sql)
				must(t, err)
			}
			busy := s.connect(t).PgConn().Exec(t.Context(), endless)
			if code := s.stop(t, signal); code != 0 {
				t.Errorf("exit code %d", code)
			}
			if busy.Close() == nil {
				t.Error("an endless query succeeded")
			}
			run(t, fbsql(t, "sql", "--data-dir", dir, "--format", "csv", "-c", "SELECT _id FROM t")).
				wantOutput(t, "_id\n1\n")
		})
	}
}

func TestHeldDirectoryIsRefused(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	s := startServer(t, dir)
	run(t, fbsql(t, "serve", "--data-dir", dir, "--listen", "127.0.0.1:0")).wantFailure(t, dir)
	run(t, fbsql(t, "sql", "--data-dir", dir, "-c", "SELECT 1")).wantFailure(t, "another process")
	run(t, fbsql(t, "sql", "--url", s.url(), "-c", "CREATE TABLE t (_id ID)")).wantOutput(t, "CREATE TABLE\n")
}

func TestTakenPortIsRefused(t *testing.T) {
	t.Parallel()
	s := startServer(t, t.TempDir())
	run(t, fbsql(t, "serve", "--data-dir", t.TempDir(), "--listen", "127.0.0.1:"+s.port)).wantFailure(t, "--listen")
}

func TestInitRunsBeforeServing(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	script := writeFile(t, "init.sql", "SELECT 1;\nCREATE TABLE t (_id ID);\nINSERT INTO t VALUES (7);\n")
	s := startServer(t, dir, "--init", script)
	run(t, fbsql(t, "sql", "--url", s.url(), "--format", "csv", "-c", "SELECT _id FROM t")).wantOutput(t, "_id\n7\n")
	s.stop(t, os.Interrupt)

	again := run(t, fbsql(t, "serve", "--data-dir", dir, "--listen", "127.0.0.1:0", "--init", script))
	again.wantFailure(t, script+":2: ERROR: ")
	if again.stdout != "" {
		t.Errorf("a server that failed to start printed %q", again.stdout)
	}
}

func TestImportDirectory(t *testing.T) {
	t.Parallel()
	file := writeFile(t, "ids.csv", "4\n")
	script := "CREATE TABLE t (_id ID); BULK INSERT INTO t MAP (0 ID) FROM '" + file +
		"' WITH FORMAT 'CSV' INPUT 'FILE'; SELECT _id FROM t"
	run(t, fbsql(t, "sql", "--format", "csv", "-c", script)).wantFailure(t, "42501")
	run(t, fbsql(t, "sql", "--format", "csv", "-c", script, "--import-dir", filepath.Dir(file))).
		wantOutput(t, "_id\n4\n")
	beside := fbsql(t, "sql", "--format", "csv", "-c", script)
	beside.Dir = filepath.Dir(file)
	run(t, beside).wantOutput(t, "_id\n4\n")
}
