package rowstore

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"fbsql/internal/memory"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

var env = &types.Env{Zone: time.UTC}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newStore(t *testing.T, limit int64) *Store {
	account := memory.NewAccount("the test", limit, nil)
	s := New(account.Share(), func() (File, error) { return os.Create(filepath.Join(t.TempDir(), "spill")) })
	t.Cleanup(s.Close)
	return s
}

// batchOf returns a column that repeats some values, and a NULL, for more than two chunks.
func batchOf(t *testing.T, of types.Type, values ...string) *types.Batch {
	v := types.NewVector(of, 0)
	for v.Len <= 2*ChunkRows {
		for _, value := range values {
			must(t, types.ParseText(env, value, v))
		}
		v.Append(types.NullValue(of), 0, 1)
	}
	return &types.Batch{Len: v.Len, Columns: []*types.Vector{v}}
}

func appendTexts(texts []string, b *types.Batch) []string {
	for row := range b.Len {
		text := []byte("NULL")
		if !b.Columns[0].IsNull(row) {
			text = types.AppendText(nil, env, b.Columns[0], row)
		}
		texts = append(texts, string(text))
	}
	return texts
}

func drain(t *testing.T, buffer *Buffer) (texts []string) {
	must(t, buffer.Drain(func(b *types.Batch) error {
		texts = appendTexts(texts, b)
		return nil
	}))
	return texts
}

func TestValuesSurviveASpill(t *testing.T) {
	for kind, values := range map[types.Kind][]string{
		types.Bool:      {"t", "f"},
		types.Int8:      {"0", "-9223372036854775808", "9223372036854775807"},
		types.Float8:    {"-0", "NaN", "-Infinity", "1e-300"},
		types.Numeric:   {"0.00", "-1.50", "1e20", "-123456789012345678901234567890.1230", "1e-40"},
		types.Text:      {"", "é", "a b"},
		types.Bytea:     {`\x00ff`},
		types.Date:      {"1999-12-31"},
		types.Timestamp: {"2020-02-29 01:02:03.000004"},
		types.Interval:  {"1 mon -2 days 00:00:03"},
	} {
		list, err := types.ArrayOf(kind.Type())
		must(t, err)
		lists := []string{"{}", "{NULL}"}
		if kind != types.Bytea {
			lists = append(lists, `{"`+values[len(values)-1]+`",NULL,"`+values[0]+`"}`)
		}
		for _, rows := range []*types.Batch{batchOf(t, kind.Type(), values...), batchOf(t, list, lists...)} {
			s := newStore(t, 1<<30)
			buffer := s.NewBuffer(rows.Types())
			must(t, buffer.Append(rows, 0))
			must(t, buffer.Spill())
			if used := s.Account.Used(); used != 0 || !buffer.HasSpilled() {
				t.Errorf("%v: %d bytes are held after a spill", rows.Types(), used)
			}
			must(t, buffer.Append(rows, 0))
			if got, want := drain(t, buffer), appendTexts(appendTexts(nil, rows), rows); !slices.Equal(got, want) {
				t.Errorf("%v: got %q..., want %q...", rows.Types(), got[:8], want[:8])
			}
		}
	}
}

func TestPartitionsKeepEachRowWithItsHash(t *testing.T) {
	s, rows := newStore(t, 1<<20), batchOf(t, types.Int8.Type(), "1", "2", "3")
	hashes := make([]uint64, rows.Len)
	for row := range hashes {
		hashes[row] = uint64(row) << 8
	}
	const copies = 40
	p, texts, counts := s.NewPartitioner(rows.Types(), 1), appendTexts(nil, rows), make([]int, rows.Len)
	for range copies {
		must(t, p.Add(rows, hashes, nil))
	}
	for part, buffer := range p.Parts {
		must(t, buffer.Drain(func(b *types.Batch) error {
			own, hashes := SplitHashes(b)
			for i, text := range appendTexts(nil, &own) {
				counts[hashes[i]>>8]++
				if PartitionOf(hashes[i], 1) != part || text != texts[hashes[i]>>8] {
					t.Fatalf("partition %d has %s with the hash %x", part, text, hashes[i])
				}
			}
			return nil
		}))
	}
	if slices.Min(counts) != copies || slices.Max(counts) != copies || s.SpilledBytes() == 0 {
		t.Errorf("rows came %d to %d times; %d bytes spilled", slices.Min(counts), slices.Max(counts), s.SpilledBytes())
	}
}

func TestDamageAndRunawaysAreErrors(t *testing.T) {
	s, rows := newStore(t, 1<<16), batchOf(t, types.Int8.Type(), "1")
	buffer := s.NewBuffer(rows.Types())
	var err error
	for i := 0; i < 1000 && err == nil; i++ {
		must(t, buffer.Append(rows, 0))
		err = buffer.Spill()
	}
	if !sqlerr.Is(err, sqlerr.OutOfMemory) {
		t.Errorf("spilling without end: got %v, want 53200", err)
	}
	_, err = s.file.WriteAt([]byte{0xff}, 100)
	must(t, err)
	if _, err := buffer.Chunk(0); !sqlerr.Is(err, sqlerr.DataCorrupted) {
		t.Errorf("reading a damaged chunk: got %v, want XX001", err)
	}
}
