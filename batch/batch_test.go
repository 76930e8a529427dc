package batch_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/goleak"

	"fbsql/batch"
	"fbsql/engine"
	"fbsql/internal/sqlerr"
	"fbsql/internal/testutil/enginetest"
	"fbsql/internal/testutil/feedtest"
	"fbsql/internal/testutil/testserver"
	"fbsql/storage"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var must = feedtest.Must

func dial(t *testing.T, definition string, o batch.Options) (*feedtest.Database, *batch.Writer) {
	db := feedtest.Open(t, testserver.StartTiny(t).URL)
	db.Exec("CREATE TABLE t " + definition)
	return db, writer(t, db.URL, o)
}

func writer(t *testing.T, url string, o batch.Options) *batch.Writer {
	w, err := batch.Dial(t.Context(), url, "t", o)
	must(t, err)
	t.Cleanup(func() { must(t, w.Close(context.Background())) })
	return w
}

func id(n int) batch.Field { return batch.Int("_id", int64(n)) }

// refusals lists the records that an error names.
func refusals(t *testing.T, err error) (found []string) {
	t.Helper()
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		for _, err := range joined.Unwrap() {
			found = append(found, refusals(t, err)...)
		}
		return found
	}
	if refused, ok := errors.AsType[*batch.RefusedError](err); ok {
		return []string{fmt.Sprint(refused.Record, " ", refused.Key, " ", refused.Err.Code)}
	}
	must(t, err)
	return nil
}

func TestEveryKindOfField(t *testing.T) {
	db, w := dial(t, `(_id string, n int, d decimal(2), f float8, b bool, "a b" string, ts timestamp timeunit 'ns',
		ids idset, q stringsetq, v vector(2), plan string default 'free')`, batch.Options{})
	at := time.Date(2024, 5, 6, 7, 8, 9, 123456789, time.FixedZone("", 3600))
	must(t, w.Add(t.Context(), batch.Text("_id", ""), batch.Int("n", -5), batch.Text("d", "19.99"),
		batch.Float("f", 0.1), batch.Bool("b", true),
		batch.Text("a b", `\N`), batch.Time("ts", at), batch.IDs("ids", 3, 1, 3), batch.Strings("q", "x").At(at),
		batch.Text("v", "{1,2}")))
	must(t, w.Add(t.Context(), batch.Text("_id", "k"), batch.Float("d", 1e6), batch.IDs("ids"), batch.Strings("q"),
		batch.Text("plan", "pro")))
	must(t, w.Add(t.Context(), batch.Text("_id", "now"), batch.Strings("q", "y")))
	must(t, w.Add(t.Context(), batch.Text("_id", "absent"), batch.Clear("n")))
	must(t, w.Flush(t.Context()))
	db.Want("SELECT * FROM t ORDER BY _id",
		`|-5|19.99|0.1|t|\N|2024-05-06 06:08:09.123456+00|{1,3}|{x}|{1,2}|free`,
		"k|NULL|1000000.00|NULL|NULL|NULL|NULL|{}|{}|NULL|pro",
		"now|NULL|NULL|NULL|NULL|NULL|NULL|NULL|{y}|NULL|free")
	db.Want("SELECT DATETIMEPART('ns', ts) FROM t WHERE RANGEQ(q, '2024-05-06T06:08:09Z', '2024-05-06T06:08:09Z')",
		"123456789")
	db.Want("SELECT _id FROM t WHERE RANGEQ(q, now() - interval '1 hour', NULL)", "now")
}

// Batches of any size must give what the records give one at a time, and so must the log.
func TestOrderOfChangesAgreesWithModel(t *testing.T) {
	texts := []string{"a", "", "NULL", `q"\`, "tab\there\n", "it's", "{[,]}", `\.`, "é "}
	for _, size := range []int{7, 400} {
		var log bytes.Buffer
		db, w := dial(t, "(_id string, n int, s stringsetq)", batch.Options{Size: size, Record: &log})
		random := rand.New(rand.NewPCG(uint64(size), 1))
		pick := func() string { return texts[random.IntN(len(texts))] }
		numbers, stamps := map[string]int{}, map[[2]string][]int{}
		for i := range 400 {
			key, member, other := pick(), pick(), pick()
			record := []batch.Field{batch.Text("_id", key)}
			switch random.IntN(8) {
			case 0:
				record = append(record, batch.Clear("s"), batch.Clear("n"))
				delete(numbers, key)
				maps.DeleteFunc(stamps, func(k [2]string, _ []int) bool { return k[0] == key })
			case 1, 2:
				record = append(record, batch.Strings("s", member, other).Removed())
				delete(stamps, [2]string{key, member})
				delete(stamps, [2]string{key, other})
			}
			if random.IntN(3) > 0 {
				record = append(record, batch.Int("n", int64(i)), batch.Strings("s", member).At(time.Unix(int64(i), 0)))
				numbers[key], stamps[[2]string{key, member}] = i, append(stamps[[2]string{key, member}], i)
			}
			must(t, w.Add(t.Context(), record...))
		}
		must(t, w.Close(t.Context()))
		var wantNumbers, wantStamps []string
		for key, n := range numbers {
			wantNumbers = append(wantNumbers, fmt.Sprint(key, "|", n))
		}
		for k, list := range stamps {
			if slices.Min(list) < 350 {
				wantStamps = append(wantStamps, k[0]+"|"+k[1])
			}
		}
		db.Want("SELECT _id || '|' || n FROM t WHERE n IS NOT NULL ORDER BY 1",
			slices.Sorted(slices.Values(wantNumbers))...)
		db.Want("SELECT _id || '|' || m FROM t, unnest(s) m WHERE RANGEQ(s, 0, 349) ORDER BY 1",
			slices.Sorted(slices.Values(wantStamps))...)
		db.Want("SELECT sum(cardinality(s)) FROM t", fmt.Sprint(len(stamps)))
		db.WantReplayed(log.Bytes(), "t")
	}
}

func TestRefusedRecordsAreNamedAndTheRestStored(t *testing.T) {
	db, w := dial(t, "(_id id, n int max 9, u string unique, s stringset, must int not null default 0)",
		batch.Options{Age: -1})
	var got []string
	for _, record := range [][]batch.Field{
		{id(1), batch.Text("u", "taken")},
		{id(2), batch.Int("n", 10)},
		{id(3), batch.Text("u", "taken")},
		{id(4), batch.Int("nope", 1)},
		{id(5), batch.IDs("s", 1)},
		{batch.Int("n", 1)},
		{id(-7)},
		{id(8), batch.Text("u", "\xff")},
		{id(9), batch.Strings("s", "a\x00").Removed()},
		{id(1), batch.Clear("must")},
		{id(11), batch.Strings("s", "a").At(time.Now())},
		{id(12), batch.Int("n", 1).Removed()},
		{id(13), batch.Int("n", 1), batch.Int("n", 2)},
		{batch.Text("_id", "14")},
		{id(15), batch.Text("u", "a\x00")},
		{id(16), batch.Int("n", 9)},
	} {
		got = append(got, refusals(t, w.Add(t.Context(), record...))...)
	}
	got = append(got, refusals(t, w.Flush(t.Context()))...)
	want := []string{"4 4 42703", "5 5 42804", "6  23502", "11 11 42804", "12 12 42804", "13 13 42701", "14 14 42804",
		"2 2 22003", "3 3 23505", "7 -7 22003", "8 8 22021", "9 9 22021", "10 1 23502", "15 15 22021"}
	if !slices.Equal(got, want) {
		t.Errorf("refused %q, want %q", got, want)
	}
	db.Want("SELECT _id FROM t", "1", "16")
}

func TestFlushBySizeAndAge(t *testing.T) {
	db, w := dial(t, "(_id id)", batch.Options{Size: 2, Age: -1})
	for i := range 3 {
		must(t, w.Add(t.Context(), id(i)))
	}
	db.Want("SELECT count(*) FROM t", "2")
	aging := writer(t, db.URL, batch.Options{Age: time.Millisecond})
	must(t, aging.Add(t.Context(), id(-1)))
	refused := refusals(t, aging.Add(t.Context(), id(10)))
	db.Await("SELECT max(_id) FROM t", "10")
	refused = append(refused, refusals(t, aging.Close(t.Context()))...)
	if !slices.Equal(refused, []string{"1 -1 22003"}) {
		t.Errorf("refused %q", refused)
	}
	if err := aging.Add(t.Context(), id(11)); !sqlerr.Is(err, sqlerr.ObjectNotInPrerequisiteState) {
		t.Errorf("after Close: %v", err)
	}
}

func TestWritersThatRaceLoseNothing(t *testing.T) {
	db, _ := dial(t, "(_id id, s idset)", batch.Options{})
	var running sync.WaitGroup
	for first := range int64(3) {
		w := writer(t, db.URL, batch.Options{Size: 1})
		running.Go(func() {
			for m := first * 100; m < first*100+20; m++ {
				if err := w.Add(t.Context(), id(1), batch.IDs("s", m+1), batch.IDs("s", m).Removed()); err != nil {
					t.Error(err)
				}
			}
		})
	}
	running.Wait()
	db.Want("SELECT s FROM t", "{20,120,220}")
}

func TestBatchOutlivesItsConnection(t *testing.T) {
	db, _ := dial(t, "(_id id)", batch.Options{})
	proxy := feedtest.StartProxy(t, db.URL)
	var log bytes.Buffer
	w := writer(t, proxy.URL, batch.Options{Age: -1, Record: &log})
	must(t, w.Add(t.Context(), id(1)))
	proxy.CutAtCommit(false)
	if err := w.Flush(t.Context()); !sqlerr.Is(err, sqlerr.ConnectionFailure) {
		t.Fatalf("got %v", err)
	}
	must(t, w.Close(t.Context()))
	db.Want("SELECT _id FROM t", "1")
	db.WantReplayed(log.Bytes(), "t")
}

// A pipe has no buffer, so the server's refusal meets a client that is still writing.
func TestEmbeddedRefusalEarlyInLargeBatch(t *testing.T) {
	db, err := enginetest.Open("/db", engine.Options{}, storage.Options{FS: vfs.NewMem()})
	must(t, err)
	defer db.Close()
	conn, err := db.Connect()
	must(t, err)
	defer conn.Close()
	_, err = conn.Exec(t.Context(),
		"CREATE TABLE t (_id id, s string); CREATE TABLE keyless (n int); CREATE VIEW v AS SELECT 1")
	must(t, err)
	for table, code := range map[string]sqlerr.Code{
		"keyless": sqlerr.FeatureNotSupported, "v": sqlerr.WrongObjectType, "absent": sqlerr.UndefinedTable,
	} {
		if _, err := batch.Open(t.Context(), db, table, batch.Options{}); !sqlerr.Is(err, code) {
			t.Errorf("%s: got %v, want %s", table, err, code)
		}
	}
	w, err := batch.Open(t.Context(), db, "t", batch.Options{Age: -1})
	must(t, err)
	for i := range 300 {
		must(t, w.Add(t.Context(), id(i-1), batch.Text("s", strings.Repeat("x", 10_000))))
	}
	if got := refusals(t, w.Close(t.Context())); !slices.Equal(got, []string{"1 -1 22003"}) {
		t.Errorf("refused %q", got)
	}
	if rows, err := conn.Exec(t.Context(), "SELECT _id FROM t"); rows != 299 {
		t.Errorf("%d rows, %v", rows, err)
	}
}
