package tests

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// filesHolding returns the files under a path that hold a text, plainly or in a compressed table of Pebble's.
func filesHolding(t *testing.T, root, text string) (found []string) {
	t.Helper()
	must(t, filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(path)
		if err == nil && strings.HasSuffix(path, ".sst") {
			data = append(data, tableValues(t, data)...)
		}
		if bytes.Contains(data, []byte(text)) {
			found = append(found, path)
		}
		if os.IsNotExist(err) {
			return nil // The server has removed it meanwhile.
		}
		return err
	}))
	return found
}

// tableValues returns all values of a table, including those that a deletion hides.
func tableValues(t *testing.T, table []byte) (values []byte) {
	reader, err := sstable.NewMemReader(table, sstable.ReaderOptions{})
	must(t, err)
	defer reader.Close()
	it, err := reader.NewIter(sstable.NoTransforms, nil, nil, sstable.AssertNoBlobHandles)
	must(t, err)
	defer it.Close()
	for pair := it.First(); pair != nil; pair = it.Next() {
		value, _, err := pair.Value(nil)
		must(t, err)
		values = append(values, value...)
	}
	return values
}

// erasures each put $gone into the table $t, and then take it out.
var erasures = []struct{ write, erase string }{
	{"INSERT INTO $t (_id) VALUES ('$gone')", "DELETE FROM $t WHERE _id = '$gone'"},
	{"INSERT INTO $t (_id, name) VALUES ('k', '$gone')", "DELETE FROM $t WHERE _id = 'k'"},
	{"INSERT INTO $t (_id, tags) VALUES ('k', ['$gone', 'a'])", "DELETE FROM $t WHERE _id = 'k'"},
	{"INSERT INTO $t (_id, seen) VALUES ('k', ['$gone'])", "DELETE FROM $t WHERE _id = 'k'"},
	{"UPDATE $t SET name = '$gone' WHERE _id = '7'", "UPDATE $t SET name = NULL WHERE _id = '7'"},
	{"UPDATE $t SET name = '$gone' WHERE _id = '7'", "INSERT INTO $t (_id, name) VALUES ('7', 'other')"},
	{"UPDATE $t SET tags = ['a', '$gone']", "UPDATE $t SET tags = array_remove(tags, '$gone')"},
	{"UPDATE $t SET name = '$gone' WHERE _id = '7'", "INSERT INTO $t (_id, name) VALUES ('7', '$gone'), ('7', 'a')"},
	{"UPDATE $t SET name = '$gone'", "ALTER TABLE $t DROP COLUMN name"},
	{"UPDATE $t SET name = '$gone'", "TRUNCATE $t"},
	{"UPDATE $t SET name = '$gone'", "DROP TABLE $t"},
	{"ALTER TABLE $t ADD other TEXT DEFAULT '$gone'", "DROP TABLE $t"},
}

func TestErasedValuesAreInNoBackupAndAfterVacuumInNoFile(t *testing.T) {
	t.Parallel()
	// What comes between the write and its erasure decides where the value lies.
	for _, between := range []string{"nothing", "CHECKPOINT", "VACUUM", "kill"} {
		t.Run(between, func(t *testing.T) {
			t.Parallel()
			dir, kept := t.TempDir(), rand.Text()
			s := startServer(t, dir)
			conn, gone := s.connect(t), make([]string, len(erasures))
			runFor := func(i int, sql string) {
				sql = strings.NewReplacer("$gone", gone[i], "$kept", kept, "$t", fmt.Sprint("t", i)).Replace(sql)
				_, err := conn.Exec(t.Context(), sql)
				must(t, err)
			}
			for i, erasure := range erasures {
				gone[i] = rand.Text()
				runFor(i, "CREATE TABLE $t (_id STRING, name STRING, tags STRINGSET, "+
					"seen STRINGSETQ TIMEQUANTUM 'YMD')")
				runFor(i, "INSERT INTO $t SELECT n::text, '$kept', ['a'] FROM generate_series(1, 400) n")
				runFor(i, erasure.write)
			}
			if between == "kill" {
				s.stop(t, syscall.SIGKILL)
				s = startServer(t, dir)
				conn = s.connect(t)
			} else if between != "nothing" {
				runFor(0, between)
			}
			for i, erasure := range erasures {
				if filesHolding(t, dir, gone[i]) == nil {
					t.Errorf("the search misses the value of %s", erasure.write)
				}
				runFor(i, erasure.erase)
			}
			backup := filepath.Join(t.TempDir(), "backup")
			run(t, fbsql(t, "backup", "--url", s.url(), backup)).wantOutput(t, "")
			runFor(0, "VACUUM")
			for _, root := range []string{backup, dir} {
				for i, erasure := range erasures {
					if files := filesHolding(t, root, gone[i]); files != nil {
						t.Errorf("after %s, the value is in %v", erasure.erase, files)
					}
				}
				if filesHolding(t, root, kept) == nil {
					t.Errorf("%s lacks what was kept", root)
				}
			}
			wantMentions(t, run(t, fbsql(t, "restore", "--data-dir", t.TempDir(), backup)).stdout, "rows: 3600")
		})
	}
}

func TestVacuumWarnsOfAnOpenSnapshot(t *testing.T) {
	t.Parallel()
	dir, gone := t.TempDir(), rand.Text()
	s := startServer(t, dir)
	config, err := pgx.ParseConfig(s.url())
	must(t, err)
	var warnings []string
	config.OnNotice = func(_ *pgconn.PgConn, n *pgconn.Notice) { warnings = append(warnings, n.Severity+" "+n.Message) }
	conn, err := pgx.ConnectConfig(t.Context(), config)
	must(t, err)
	defer conn.Close(t.Context())
	reader := s.connect(t)
	execute := func(conn *pgx.Conn, statements ...string) {
		for _, sql := range statements {
			_, err := conn.Exec(t.Context(), sql)
			must(t, err)
		}
	}
	execute(conn, "CREATE TABLE t AS SELECT '"+gone+"' AS name", "VACUUM")
	execute(reader, "BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT * FROM t")
	execute(conn, "DELETE FROM t", "VACUUM", "VACUUM")
	var name string
	must(t, reader.QueryRow(t.Context(), "SELECT name FROM t").Scan(&name))
	execute(reader, "COMMIT")
	execute(conn, "VACUUM")
	if files := filesHolding(t, dir, gone); name != gone || len(warnings) != 2 || files != nil {
		t.Fatalf("the snapshot read %q, the value is in %v, and the warnings were %q", name, files, warnings)
	}
	wantMentions(t, warnings[0], "WARNING deleted values may remain")
}
