package pack

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/internal/sqlerr"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, fs vfs.FS, dir string) (*Store, []ID) {
	t.Helper()
	s, ids, err := OpenStore(fs, dir)
	must(t, err)
	t.Cleanup(func() { must(t, s.Close()) })
	slices.Sort(ids)
	return s, ids
}

func TestPartsAreReadAtTheirOffsets(t *testing.T) {
	const bufferBytes = 256 << 10
	pattern := func(size int) []byte { return bytes.Repeat([]byte("abcdefg"), size/7+1)[:size] }
	for name, parts := range map[string][][]byte{
		"no parts":             nil,
		"an empty part":        {pattern(8), {}, pattern(16)},
		"exactly one buffer":   {pattern(bufferBytes - HeaderLen)},
		"parts across buffers": {pattern(bufferBytes - 16), pattern(2*bufferBytes + 8), pattern(8)},
	} {
		t.Run(name, func(t *testing.T) {
			// A real file is mapped, and one in memory is copied.
			for dir, fs := range map[string]vfs.FS{t.TempDir(): vfs.Default, "/": vfs.NewMem()} {
				s, _ := open(t, fs, dir)
				id, offsets, err := s.Put(parts)
				must(t, err)
				data, err := s.Read(id)
				must(t, err)
				if want := HeaderLen + len(slices.Concat(parts...)); len(data) != want || s.Size(id) != want {
					t.Fatalf("read %d bytes of a pack of size %d, want %d", len(data), s.Size(id), want)
				}
				for i, part := range parts {
					if !bytes.HasPrefix(data[offsets[i]:], part) {
						t.Errorf("part %d is not at offset %d", i, offsets[i])
					}
				}
			}
		})
	}
}

func TestOpenStoreListsOnlyPacks(t *testing.T) {
	for _, c := range []struct {
		names string
		want  []ID
		next  ID
	}{
		{"", nil, 1},
		{"00000007.pack 00000002.pack", []ID{2, 7}, 8},
		{"123456789.pack", []ID{123456789}, 123456790},
		{"7.pack 00000009 00000009.pack.tmp notes.pack", nil, 1},
	} {
		fs := vfs.NewMem()
		for name := range strings.FieldsSeq(c.names) {
			file, err := fs.Create(name, vfs.WriteCategoryUnspecified)
			must(t, err)
			must(t, file.Close())
		}
		s, ids := open(t, fs, "/")
		next, _, err := s.Put(nil)
		must(t, err)
		if !slices.Equal(ids, c.want) || next != c.next {
			t.Errorf("%q: got packs %v and next id %d, want %v and %d", c.names, ids, next, c.want, c.next)
		}
	}
}

func TestDamageNamesThePack(t *testing.T) {
	overwrite := func(text string) func(*Store, ID) error {
		return func(s *Store, id ID) error { return os.WriteFile(s.Path(id), []byte(text), 0o600) }
	}
	for _, c := range []struct {
		name   string
		damage func(*Store, ID) error
		want   string
	}{
		{"removed", (*Store).Remove, "is missing"},
		{"empty", overwrite(""), "is damaged at offset 0"},
		{"cut inside the header", overwrite(magic[:4]), "is damaged at offset 0"},
		{"another file", overwrite("not a pack at all"), "is damaged at offset 0"},
	} {
		s, _ := open(t, vfs.Default, t.TempDir())
		id, _, err := s.Put([][]byte{[]byte("fragment")})
		must(t, err)
		must(t, c.damage(s, id))
		_, err = s.Read(id)
		if !sqlerr.Is(err, sqlerr.DataCorrupted) || !strings.HasPrefix(err.Error(), s.Path(id)+" "+c.want) {
			t.Errorf("%s: got %v, want an error that the pack %s", c.name, err, c.want)
		}
	}
}

func TestPutSurvivesAPowerCut(t *testing.T) {
	fs := vfs.NewCrashableMem()
	s, _ := open(t, fs, "/")
	id, offsets, err := s.Put([][]byte{[]byte("fragment")})
	must(t, err)
	s, _ = open(t, fs.CrashClone(vfs.CrashCloneCfg{}), "/")
	data, err := s.Read(id)
	must(t, err)
	if got := string(data[offsets[0]:]); got != "fragment" {
		t.Errorf("got %q after the power cut", got)
	}
}
