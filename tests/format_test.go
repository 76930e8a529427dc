package tests

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// TestEveryStoredFormatOpens reads a data directory and a backup that each format version left. The
// samples are never made again: a change that cannot read them needs a migration.
func TestEveryStoredFormatOpens(t *testing.T) {
	t.Parallel()
	samples, err := filepath.Glob("testdata/format*")
	if len(samples) == 0 {
		t.Fatal("no samples", err)
	}
	for _, sample := range samples {
		want, err := os.ReadFile(filepath.Join(sample, "check.csv"))
		must(t, err)
		copied, restored := t.TempDir(), t.TempDir()
		must(t, os.CopyFS(copied, os.DirFS(filepath.Join(sample, "data"))))
		wantMentions(t, run(t, fbsql(t, "check", "--data-dir", copied)).stdout, "is sound")
		wantMentions(t, run(t, fbsql(t, "restore", "--data-dir", restored, filepath.Join(sample, "backup"))).stdout,
			"restored")
		for _, dir := range []string{copied, restored} {
			url := strings.Replace(startServer(t, dir).url(), "anyone", "keeper:sample", 1)
			run(t, fbsql(t, "sql", "--url", url, "--format", "csv", "-f", filepath.Join(sample, "check.sql"))).
				wantOutput(t, string(want))
		}
	}
}

// TestDataThatBreaksTheRulesOpensAndCanBeMended restores a backup of format 1, whose commits had raced to leave a
// cycle of views, views of a dropped table and column, two relations of one name, and NULL in a NOT NULL column.
func TestDataThatBreaksTheRulesOpensAndCanBeMended(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	wantMentions(t, run(t, fbsql(t, "restore", "--data-dir", dir, "testdata/broken_rules.backup")).stdout, "restored")
	faults := run(t, fbsql(t, "check", "--data-dir", dir))
	for _, fault := range []string{`"a" reads itself`, `"dangling"`, `"narrow"`, `named "twice"`, "null values"} {
		faults.wantFailure(t, fault)
	}
	sql := func(text string) outcome {
		return run(t, fbsql(t, "sql", "--data-dir", dir, "--format", "csv", "-c", text))
	}
	sql("SELECT * FROM b").wantFailure(t, "reads itself")
	unrelated := sql(`CREATE VIEW fresh AS SELECT 1; ALTER VIEW sound AS SELECT m, n FROM t; ALTER VIEW b RENAME TO c;
		ALTER TABLE t ADD y INT; UPDATE t SET m = 2; INSERT INTO t VALUES (900, 1); SELECT count(n) FROM upper`)
	wantMentions(t, unrelated.stdout, "count\n300\n")
	sql("DROP VIEW a, dangling, narrow CASCADE; DROP INDEX twice; UPDATE t SET n = 0 WHERE n IS NULL")
	wantMentions(t, run(t, fbsql(t, "check", "--data-dir", dir)).stdout, "is sound")
}
