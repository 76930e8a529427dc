package exec_test

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"fbsql/engine"
	"fbsql/internal/testutil/enginetest"
	"fbsql/storage"
)

func bytesIn(dir string) (bytes int64) {
	// A file may go while it is being listed, and then counts for nothing.
	_ = filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, _ error) error {
		if info, err := entry.Info(); err == nil {
			bytes += info.Size()
		}
		return nil
	})
	return bytes
}

func TestExpiryFreesDiskWhileServing(t *testing.T) {
	const day, start = 86400, 1_700_006_400
	var now atomic.Int64
	now.Store(start + day)
	dir := t.TempDir()
	db, err := enginetest.Open(dir, engine.Options{}, storage.Options{Now: func() time.Time {
		return time.Unix(now.Load(), 0)
	}})
	if err != nil {
		t.Fatal(err)
	}
	conn := connect(t, db)
	if _, err := conn.Exec(t.Context(), fmt.Sprintf(`CREATE TABLE visits (_id ID, pages IDSETQ TIMEQUANTUM 'DH' TTL
		'2d');
		INSERT INTO visits SELECT i %% 1000, TUPLE(%d + i * 7 %% 86400, [1]) FROM generate_series(1, 200000) i;
		INSERT INTO visits VALUES (1, {%d, [2]})`, start, start+9*day)); err != nil {
		t.Fatal(err)
	}
	expect := func(want string) {
		t.Helper()
		result, err := conn.Query(t.Context(),
			"SELECT count(*) FILTER (WHERE RANGEQ(pages, NULL, NULL)), count(*) FILTER (WHERE SETCONTAINS(pages, 1)) "+
				"FROM visits")
		if err != nil || fmt.Sprint(result.Rows) != want {
			t.Fatalf("got %v and error %v, want %s", result, err, want)
		}
	}
	if _, err := conn.Exec(t.Context(), "VACUUM"); err != nil {
		t.Fatal(err)
	}
	expect("[[1000 1000]]")
	full := bytesIn(dir)

	now.Store(start + 10*day)
	for deadline := time.Now().Add(time.Minute); bytesIn(dir) > full/2; time.Sleep(50 * time.Millisecond) {
		expect("[[1 1000]]")
		if time.Now().After(deadline) {
			t.Fatalf("%d of %d bytes are still on disk", bytesIn(dir), full)
		}
	}
	expect("[[1 1000]]")
}
