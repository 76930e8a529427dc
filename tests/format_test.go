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
		wantMentions(t, run(t, fbsql(t, "restore", "--data-dir", restored, filepath.Join(sample, "backup"))).stdout, "restored")
		for _, dir := range []string{copied, restored} {
			url := strings.Replace(startServer(t, dir).url(), "anyone", "keeper:sample", 1)
			run(t, fbsql(t, "sql", "--url", url, "--format", "csv", "-f", filepath.Join(sample, "check.sql"))).wantOutput(t, string(want))
		}
	}
}
