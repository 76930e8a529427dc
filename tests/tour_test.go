package tests

import (
	"strings"
	"testing"
)

const tourAnswers = `_id,likes
ann,"{folk,jazz}"
bob,{jazz}
cy,"{folk,jazz,rock}"
dee,{rock}
eli,{}
fay,
_id
ann
bob
cy
_id
ann
cy
_id
dee
eli
_id
bob
dee
eli
_id,likes,jazz
eli,{},f
fay,,
genre,fans
jazz,3
folk,2
_id,plays
ann,{folk}
bob,"{jazz,rock}"
`

// TestTour runs the tour twice on one database, as serve --init would.
func TestTour(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for range 2 {
		got := run(t, fbsql(t, "sql", "--data-dir", dir, "--format", "csv", "-f", "../examples/tour.sql"))
		answers, plan, _ := strings.Cut(got.stdout, "QUERY PLAN\n")
		if got.code != 0 || answers != tourAnswers {
			t.Fatalf("exit code %d, stderr %q, stdout:\n%s\nwant:\n%s", got.code, got.stderr, got.stdout, tourAnswers)
		}
		for _, part := range []string{"ANDNOT", "2024-02", "2024-03-01", "2024-03-02"} {
			if !strings.Contains(plan, part) {
				t.Errorf("the plan lacks %s:\n%s", part, plan)
			}
		}
	}
}
