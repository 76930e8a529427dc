package journal

import (
	"fmt"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/internal/sqlerr"
)

const testDir = "/journal"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// reopen opens a journal, and returns the records that it replays, each as "sequence:record".
func reopen(t *testing.T, fs vfs.FS) (*Journal, string, error) {
	t.Helper()
	j, err := Open(fs, testDir)
	must(t, err)
	t.Cleanup(func() { must(t, j.Close()) })
	var records []string
	err = j.Replay(func(seq Sequence, record []byte) error {
		records = append(records, fmt.Sprintf("%d:%s", seq, record))
		return nil
	})
	return j, strings.Join(records, " "), err
}

// run does the steps of a script on a new journal: "+abc" appends the commits a, b and c together, and "M2" sets
// the manifest at commit 2.
func run(t *testing.T, fs vfs.FS, script string) *Journal {
	t.Helper()
	j, _, err := reopen(t, fs)
	must(t, err)
	for step := range strings.FieldsSeq(script) {
		switch {
		case step == "flush":
			must(t, j.Flush())
		case step == "erase":
			must(t, j.Erase(t.Context()))
		case step[0] == '+':
			var records [][]byte
			for _, letter := range []byte(step[1:]) {
				records = append(records, []byte{letter})
			}
			must(t, j.Append(j.next, records))
		case step[0] == 'M':
			must(t, j.SetManifest(Sequence(step[1]-'0'), []byte("manifest")))
		default:
			t.Fatalf("unknown step %q", step)
		}
	}
	return j
}

func TestReplayAfterAPowerCut(t *testing.T) {
	for _, c := range []struct {
		script, want string
		next         Sequence
	}{
		{"", "", 1},
		{"flush", "", 1},
		{"M0", "0:manifest", 1},
		{"+a +bc", "1:a 2:b 3:c", 4},
		{"M0 +abc M2", "2:manifest 3:c", 4},
		{"+ab M1 M2", "2:manifest", 3},
		{"+ab M1 flush +c", "1:manifest 2:b 3:c", 4},
		{"+ab M1 erase +c", "1:manifest 2:b 3:c", 4},
	} {
		t.Run(c.script, func(t *testing.T) {
			fs := vfs.NewCrashableMem()
			run(t, fs, c.script)
			j, got, err := reopen(t, fs.CrashClone(vfs.CrashCloneCfg{}))
			if err != nil || got != c.want {
				t.Fatalf("replayed %q with error %v, want %q", got, err, c.want)
			}
			for _, wrong := range []Sequence{c.next - 1, c.next + 1} {
				if j.Append(wrong, [][]byte{{'x'}}) == nil {
					t.Errorf("commit %d was accepted where %d belongs", wrong, c.next)
				}
			}
			must(t, j.Append(c.next, [][]byte{{'x'}}))
		})
	}
}

func TestLostCommitsAreNoticed(t *testing.T) {
	for _, c := range []struct {
		name string
		lost Sequence
		ack  []byte
		// wantError is empty if the loss cannot be told from a crash before the commit.
		wantError string
	}{
		{"a gap", 2, encodeAck(3), "commit 2 is missing"},
		{"an acknowledged last commit", 3, encodeAck(3), "ends at commit 2, though 3 were acknowledged"},
		{"an ack that lags", 3, encodeAck(2), ""},
		{"a torn ack", 3, encodeAck(3)[:9], ""},
		{"an empty ack", 3, nil, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			fs := vfs.NewMem()
			j := run(t, fs, "+abc")
			must(t, j.db.Delete(logKey(c.lost), pebble.Sync))
			must(t, j.Close())
			file, err := fs.Create(fs.PathJoin(testDir, ackFile), vfs.WriteCategoryUnspecified)
			must(t, err)
			_, err = file.Write(c.ack)
			must(t, err)
			must(t, file.Close())

			_, got, err := reopen(t, fs)
			if c.wantError == "" {
				if err != nil || got != "1:a 2:b" {
					t.Errorf("replayed %q with error %v, want the first two commits", got, err)
				}
			} else if !sqlerr.Is(err, sqlerr.DataCorrupted) || !strings.Contains(err.Error(), c.wantError) {
				t.Errorf("got %v, want an error with %q", err, c.wantError)
			}
		})
	}
}
