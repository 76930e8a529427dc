package tests

import (
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"fbsql/internal/testutil/sqllogic"
	"fbsql/internal/testutil/testserver"
)

const scriptDir = "../testdata/sqllogic"

// TestScripts runs each script as users get the server, then across many shards and merges, and then with
// no rewrites or fast paths. A record that does not hold for all three may say "skipif tiny" or "skipif plain".
func TestScripts(t *testing.T) {
	t.Parallel()
	must(t, fs.WalkDir(os.DirFS(scriptDir), ".", func(name string, _ fs.DirEntry, err error) error {
		if stem, ok := strings.CutSuffix(name, ".slt"); ok {
			path := filepath.Join(scriptDir, name)
			t.Run(stem+"/default", func(t *testing.T) {
				t.Parallel()
				runScript(t, path, sqllogic.Options{URL: testserver.Start(t).URL})
			})
			t.Run(stem+"/tiny", func(t *testing.T) {
				t.Parallel()
				url := testserver.StartTiny(t).URL
				runScript(t, path, sqllogic.Options{
					URL: url, Variant: "tiny", Maintenance: "CHECKPOINT", MaintainEvery: 3,
				})
			})
			t.Run(stem+"/plain", func(t *testing.T) {
				t.Parallel()
				url := testserver.Start(t).PlainURL()
				runScript(t, path, sqllogic.Options{URL: url, Variant: "plain", SkipsExplain: true})
			})
		}
		return err
	}))
}

// TestOutsideScripts runs the files that the glob in FBSQL_SQLLOGIC matches, such as SQLite's corpus.
// A relative glob starts at the root of the repository. Use -v to see the counts.
func TestOutsideScripts(t *testing.T) {
	glob := os.Getenv("FBSQL_SQLLOGIC")
	if glob == "" {
		t.Skip("FBSQL_SQLLOGIC is not set")
	}
	if !filepath.IsAbs(glob) {
		glob = filepath.Join("..", glob)
	}
	paths, err := filepath.Glob(glob)
	must(t, err)
	if len(paths) == 0 {
		t.Fatalf("no file matches %s", glob)
	}
	var passed, failed atomic.Int64
	start := time.Now()
	t.Cleanup(func() {
		t.Logf("%d records passed and %d failed in %d files, in %.1f s", passed.Load(), failed.Load(), len(paths),
			time.Since(start).Seconds())
	})
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			t.Parallel()
			report := runScript(t, path, sqllogic.Options{URL: testserver.Start(t).URL})
			passed.Add(int64(report.Passed))
			failed.Add(int64(len(report.Failures)))
		})
	}
}

func runScript(t *testing.T, path string, o sqllogic.Options) sqllogic.Report {
	script, err := os.ReadFile(path)
	must(t, err)
	report, err := sqllogic.Run(t.Context(), strings.TrimPrefix(path, "../"), string(script), o)
	for _, failure := range report.Failures {
		t.Errorf("\n%s", failure)
	}
	if err != nil {
		t.Error(err)
	}
	t.Logf("%d passed, %d failed, %d skipped", report.Passed, len(report.Failures), report.Skipped)
	return report
}
