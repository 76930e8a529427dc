package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// An endless reader repeats its text for ever.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.text[e.read%len(e.text):])
	e.read += n
	return n, nil
}

func repeatForEver(text string) *endless { return &endless{text: strings.Repeat(text, 1<<14)} }

func TestHugeRecordIsRefused(t *testing.T) {
	unclosed := repeatForEver("0123456789abcde\n")
	err := newTestCopy(t, true, "string", "format=csv").
		Read(t.Context(), testEnv, Sources{}, io.MultiReader(strings.NewReader("a\n\""), unclosed), discard)
	if got := new(table).outcome(err); got != "54000 COPY t, line 2" || unclosed.read > records.MaxBytes+1<<20 {
		t.Errorf("an unclosed quote: %s after %d bytes", got, unclosed.read)
	}
	bomb := repeatForEver(zstded(strings.Repeat("x", 1<<20)))
	err = newTestBulk(t, "*", "a int", "format=ndjson input=stream").
		Read(t.Context(), testEnv, Sources{}, bomb, discard)
	if got := new(table).outcome(err); got != "54000 client data, line 1" {
		t.Errorf("an endless compressed line: %s", got)
	}
}

func TestReadStops(t *testing.T) {
	refused := errors.New("refused")
	for want, stop := range map[error]func(context.CancelFunc) error{
		refused:          func(context.CancelFunc) error { return refused },
		context.Canceled: func(cancel context.CancelFunc) error { cancel(); return nil },
	} {
		ctx, cancel := context.WithCancel(t.Context())
		c, client, chunks := newTestCopy(t, true, "int", ""), repeatForEver("1\n"), 0
		c.workers = 2
		err := c.Read(ctx, testEnv, Sources{}, client, func(chunk *Chunk) error {
			chunks++
			if chunk.Len > chunkRows {
				t.Errorf("a chunk has %d rows", chunk.Len)
			}
			if chunks < 5 {
				return nil
			}
			return stop(cancel)
		})
		cancel()
		if !errors.Is(err, want) || chunks != 5 || client.read > 10*records.BlockBytes {
			t.Errorf("got %v after %d chunks and %d bytes, want %v", err, chunks, client.read, want)
		}
	}
}

func TestClientIsReadToItsEnd(t *testing.T) {
	c := newTestCopy(t, true, "int", "")
	c.blockBytes = 8
	client := strings.NewReader("1\n\\.\n" + strings.Repeat("ignored", 1000))
	if err := c.Read(t.Context(), testEnv, Sources{}, client, discard); err != nil || client.Len() > 0 {
		t.Errorf("got %v with %d bytes unread", err, client.Len())
	}
	b := newTestBulk(t, "*", "0 int", "format=csv input=stream")
	for _, c := range []struct {
		read readFunc
		sent string
	}{
		{c.Read, "1\n\\.\n"}, {c.Read, "1\n2"}, {b.Read, gzipped("1\n")}, {b.Read, zstded("1\n")},
		{b.Read, zstded("1\n")[:8]},
	} {
		client := io.MultiReader(strings.NewReader(c.sent), iotest.ErrReader(io.ErrUnexpectedEOF))
		if err := c.read(t.Context(), testEnv, Sources{}, client, discard); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("a client that fails after %q: %v", c.sent, err)
		}
	}
}

func TestPanicInParserEndsOnlyTheRead(t *testing.T) {
	l := &load{loadConfig: newLoadConfig(nil), ctx: t.Context(), emit: discard}
	l.blockBytes = 4
	err := l.readRecords(strings.NewReader("a\na\na\na\nb\n"),
		recordFormat{syntax: records.Lines{}, keep: 1, newConverter: func() converter {
			return func(r *records.Record, _ []*types.Vector) error {
				if r.Fields[0].Text == "b" {
					panic("a bug")
				}
				return nil
			}
		}})
	if !sqlerr.Is(err, sqlerr.InternalError) {
		t.Errorf("got %v", err)
	}
}

const audienceColumns = "int, string, string, int, decimal, timestamp, bool, stringset, idset, stamped"

func audienceCSV(rows int) []byte {
	random := rand.New(rand.NewPCG(1, 2))
	list := func(format string, maxMembers, values int) string {
		members := make([]string, 1+random.IntN(maxMembers))
		for i := range members {
			members[i] = fmt.Sprintf(format, random.IntN(1+random.IntN(values)))
		}
		return strings.Join(members, ",")
	}
	var csv []byte
	for id := range rows {
		csv = fmt.Appendf(csv, "%d,c%03d,free,%d,%.2f,%s,%t,\"{%s}\",\"{%s}\",\"{%d,[%s]}\"\n",
			id, random.IntN(200), 13+random.IntN(78), 200*random.Float64(),
			time.Unix(1640995200+random.Int64N(9e7), 0).UTC().Format(time.DateTime), random.IntN(10) < 7,
			list("i%03d", 12, 1000), list("%d", 7, 100000), 1704067200+random.IntN(3e7), list("e%02d", 3, 50))
	}
	return csv
}

func TestAllocations(t *testing.T) {
	c := newTestCopy(t, true, audienceColumns, "format=csv")
	c.workers = 1
	measure := func(rows int) (count, size uint64) {
		client := bytes.NewReader(audienceCSV(rows))
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		if err := c.Read(t.Context(), testEnv, Sources{}, client, discard); err != nil {
			t.Fatal(err)
		}
		runtime.ReadMemStats(&after)
		return after.Mallocs - before.Mallocs, after.TotalAlloc - before.TotalAlloc
	}
	if count, _ := measure(30000); count > 3000 {
		t.Errorf("30000 rows took %d allocations", count)
	}
	if _, size := measure(2); size > 32<<10 {
		t.Errorf("2 rows took %d bytes", size)
	}
}

func BenchmarkCopyCSV(b *testing.B) {
	c, csv := newTestCopy(b, true, audienceColumns, "format=csv"), audienceCSV(500000)
	b.SetBytes(int64(len(csv)))
	b.ReportAllocs()
	for b.Loop() {
		if err := c.Read(b.Context(), testEnv, Sources{}, bytes.NewReader(csv), discard); err != nil {
			b.Fatal(err)
		}
	}
}
