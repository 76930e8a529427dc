package storage

import (
	"context"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"go.uber.org/goleak"

	"fbsql/catalog"
	"fbsql/internal/types"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// record is a row of the test table as a plain model holds it.
type record struct {
	number *int64
	tags   map[string]bool
}

func (r record) String() string {
	text := "NULL"
	if r.number != nil {
		text = strconv.FormatInt(*r.number, 10)
	}
	if r.tags == nil {
		return text + " NULL"
	}
	return fmt.Sprint(text, " ", slices.Sorted(maps.Keys(r.tags)))
}

type model map[int64]record

func (m model) upsert(key int64, r record) {
	merged := m[key]
	if r.number != nil {
		merged.number = r.number
	}
	if r.tags != nil {
		tags := maps.Clone(r.tags)
		maps.Copy(tags, merged.tags)
		merged.tags = tags
	}
	m[key] = merged
}

func (m model) equal(other model) bool {
	return maps.EqualFunc(m, other, func(a, b record) bool { return a.String() == b.String() })
}

const (
	testTable    = catalog.FirstRelationID
	numberColumn = catalog.ColumnID(1)
	tagsColumn   = catalog.ColumnID(2)
)

var allColumns = []catalog.ColumnID{catalog.KeyColumn, numberColumn, tagsColumn}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, options Options) *DB {
	t.Helper()
	options.ShardBits = 6
	db, err := Open("/data", options)
	must(t, err)
	return db
}

func createTable(t testing.TB, db *DB) {
	t.Helper()
	tx := db.Begin()
	tx.Put(&catalog.Relation{ID: tx.NewRelationID(), Name: "t", Columns: []catalog.Column{
		{ID: catalog.KeyColumn, Name: "_id", Type: types.Int8.Type()},
		{ID: numberColumn, Name: "number", Type: types.Int8.Type()},
		{ID: tagsColumn, Name: "tags", Type: types.Text.Set()},
	}})
	must(t, tx.Commit(context.Background()))
}

func randomRecord(random *rand.Rand) (r record) {
	if random.IntN(4) > 0 {
		r.number = new(random.Int64N(1 << random.IntN(40)))
	}
	if random.IntN(4) > 0 {
		r.tags = map[string]bool{}
		for range random.IntN(4) {
			r.tags["t"+strconv.Itoa(random.IntN(9))] = true
		}
	}
	return r
}

func vectorsOf(keys []int64, records []record) []*types.Vector {
	ids := types.NewVector(types.Int8.Type(), len(keys))
	numbers := types.NewVector(types.Int8.Type(), len(keys))
	tags := types.NewVector(types.Text.Set(), len(keys))
	copy(ids.Ints, keys)
	for i, r := range records {
		if r.number == nil {
			numbers.SetNull(i)
		} else {
			numbers.Ints[i] = *r.number
		}
		if r.tags == nil {
			tags.SetNull(i)
		}
		tags.Spans[i].Start = int32(tags.Elem.Len)
		for _, tag := range slices.Sorted(maps.Keys(r.tags)) {
			tags.Elem.AppendString(tag)
		}
		tags.Spans[i].End = int32(tags.Elem.Len)
	}
	return []*types.Vector{ids, numbers, tags}
}

// contents reads the test table, and checks that its keys and bitmaps agree with what it read.
func contents(t testing.TB, tx *Tx) model {
	t.Helper()
	snapshot := tx.Snapshot()
	defer snapshot.Release()
	table, all := snapshot.Table(testTable), model{}
	var reader Reader
	for _, shard := range table.Shards() {
		live, err := shard.Live(0, shard.End())
		must(t, err)
		rows, columns := live.Rows(), make([]*types.Vector, len(allColumns))
		for i, id := range allColumns {
			columns[i], err = tx.db.read(&reader, table, snapshot.Schema().ByID(testTable),
				columnRef{shard.First, id}, rows)
			must(t, err)
		}
		found, err := table.FindKeys(columns[0])
		must(t, err)
		matcher, err := shard.Column(tagsColumn).Matcher(&Condition{Texts: []TextRange{{Lo: "t3", End: "t5"}}})
		must(t, err)
		tagged := live.Empty()
		must(t, matcher.Fill(Candidates{Rows: live, Count: len(rows)}, tagged))
		for i, row := range rows {
			r := recordAt(columns, i)
			_, twice := all[columns[0].Ints[i]]
			if twice || found[i] != shard.First+RowID(row) || tagged.Has(row) != (r.tags["t3"] || r.tags["t4"]) {
				t.Fatalf("key %d in row %d: seen before %v, found at %d, tagged %v, holds %v", columns[0].Ints[i],
					shard.First+RowID(row), twice, found[i], tagged.Has(row), r)
			}
			all[columns[0].Ints[i]] = r
		}
	}
	if int(table.Rows()) != len(all) {
		t.Fatalf("the table claims %d rows and has %d", table.Rows(), len(all))
	}
	return all
}

func recordAt(columns []*types.Vector, i int) (r record) {
	if !columns[1].IsNull(i) {
		r.number = new(columns[1].Ints[i])
	}
	if !columns[2].IsNull(i) {
		r.tags = map[string]bool{}
		for _, tag := range columns[2].Elem.Strings[columns[2].Spans[i].Start:columns[2].Spans[i].End] {
			r.tags[string([]byte(tag))] = true
		}
	}
	return r
}

func committed(t testing.TB, db *DB) model {
	t.Helper()
	tx := db.Begin()
	defer tx.Rollback()
	return contents(t, tx)
}

// step is one statement, and replay does to a model what it did to the transaction.
type step struct {
	keys    []int64
	guarded bool
	replay  func(model)
}

func randomStep(t testing.TB, random *rand.Rand, tx *Tx, seen model) step {
	t.Helper()
	const keySpace = 300
	count := 1 + random.IntN(1<<random.IntN(8))
	s, records := step{guarded: random.IntN(3) == 0 && len(seen) > 0}, []record{}
	if s.guarded {
		s.keys = slices.Sorted(maps.Keys(seen))
		random.Shuffle(len(s.keys), func(i, j int) { s.keys[i], s.keys[j] = s.keys[j], s.keys[i] })
		s.keys = s.keys[:min(count, len(s.keys))]
	}
	first, stride := random.Int64N(keySpace), []int64{1, 1, 0, 37}[random.IntN(4)]
	for i := 0; !s.guarded && i < count; i++ {
		s.keys = append(s.keys, (first+int64(i)*stride)%keySpace)
	}
	for range s.keys {
		records = append(records, randomRecord(random))
	}
	values := vectorsOf(s.keys, records)
	rows, err := tx.current().tables.get(testTable).FindKeys(values[0])
	must(t, err)
	var w *Writer
	var apply func(m model, key int64, r record)
	switch {
	case !s.guarded:
		w, apply = tx.Write(testTable, allColumns), model.upsert
		must(t, w.Upsert(values))
	case random.IntN(2) == 0:
		w, apply = tx.Write(testTable, allColumns[1:]), func(m model, key int64, r record) { m[key] = r }
		must(t, w.Update(rows, values[1:]))
	default:
		w, apply = tx.Write(testTable, nil), func(m model, key int64, _ record) { delete(m, key) }
		must(t, w.Delete(rows))
	}
	must(t, w.Close())
	s.replay = func(m model) {
		for i, key := range s.keys {
			apply(m, key, records[i])
		}
	}
	s.replay(seen)
	return s
}
