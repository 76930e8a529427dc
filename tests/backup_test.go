package tests

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestBackupRestoreAndCheck(t *testing.T) {
	t.Parallel()
	s := startServer(t, t.TempDir())
	_, err := s.connect(t).Exec(t.Context(),
		"CREATE TABLE t (_id ID, tags IDSET); INSERT INTO t SELECT n, [n % 7, 9] FROM generate_series(1, 100000) n")
	must(t, err)
	_, err = s.connect(t).Exec(t.Context(), "BEGIN; DELETE FROM t")
	must(t, err)
	file, dir := filepath.Join(t.TempDir(), "copy"), filepath.Join(t.TempDir(), "restored")
	run(t, fbsql(t, "backup", "--url", s.url(), file)).wantOutput(t, "")
	run(t, fbsql(t, "backup", "--url", s.url(), file)).wantFailure(t, "overwrites nothing")
	run(t, fbsql(t, "backup", "--data-dir", t.TempDir(), "-")).wantFailure(t, "holds no database")

	whole, err := os.ReadFile(file)
	must(t, err)
	run(t, fbsql(t, "restore", "--data-dir", dir, writeFile(t, "cut", string(whole[:len(whole)-1])))).
		wantFailure(t, "damaged")
	restored := run(t, fbsql(t, "restore", "--data-dir", dir, file))
	if !strings.Contains(restored.stdout, "rows: 100000") {
		t.Fatal(restored)
	}
	run(t, fbsql(t, "restore", "--data-dir", dir, file)).wantFailure(t, "not empty")
	run(t, fbsql(t, "sql", "--data-dir", dir, "--format", "csv", "-c",
		"SELECT count(*) FROM t WHERE SETCONTAINS(tags, 3)")).wantOutput(t, "count\n14286\n")

	files, _ := filepath.Glob(filepath.Join(dir, "fragments", "*"))
	stored, err := os.ReadFile(files[0])
	must(t, err)
	stored[len(stored)/2] ^= 1
	must(t, os.WriteFile(files[0], stored, 0o600))
	run(t, fbsql(t, "check", "--data-dir", dir)).wantFailure(t, filepath.Base(files[0]))
	again := filepath.Join(t.TempDir(), "again")
	run(t, fbsql(t, "backup", "--data-dir", dir, again)).wantFailure(t, filepath.Base(files[0]))
	if left, _ := filepath.Glob(again + "*"); left != nil {
		t.Errorf("a failed backup left %v", left)
	}
}
