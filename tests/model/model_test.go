// Package model checks random writes and queries against a plain row-by-row model, with tiny shards,
// across merges and reopening. FBSQL_SEEDS sets how many histories are run.
package model

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/goleak"

	"fbsql/engine"
	"fbsql/internal/testutil/enginetest"
	"fbsql/storage"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

type history struct {
	*testing.T
	generator
	seams storage.Options
	db    *engine.DB
	conn  *engine.Conn
	rows  map[string]record
}

func TestAgainstModel(t *testing.T) {
	seeds, err := strconv.Atoi(cmp.Or(os.Getenv("FBSQL_SEEDS"), "6"))
	if err != nil {
		t.Fatal(err)
	}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint("seed", seed), func(t *testing.T) {
			t.Parallel()
			g := generator{rand.New(rand.NewPCG(seed, 0)), seed%2 == 1}
			h := &history{T: t, generator: g, rows: map[string]record{}}
			h.seams = storage.Options{FS: vfs.NewMem(), ShardBits: []int{3, 6, 20}[seed%3]}
			h.open()
			defer h.close()
			h.exec(g.table())
			for range 60 {
				pick(g, h.upsert, h.upsert, h.upsert, h.update, h.update, h.delete, h.reroute, h.rollBack, h.maintain)()
				for range 4 {
					h.check(g.predicate(g.IntN(5)))
				}
			}
		})
	}
}

func (h *history) must(err error) {
	h.Helper()
	if err != nil {
		h.Fatal(err)
	}
}

func (h *history) open() {
	var err error
	h.db, err = enginetest.Open("/db", engine.Options{}, h.seams)
	h.must(err)
	h.conn, err = h.db.Connect()
	h.must(err)
}

func (h *history) close() {
	h.conn.Close()
	h.must(h.db.Close())
}

func (h *history) exec(sql string) int {
	rows, err := h.conn.Exec(h.Context(), sql)
	if err != nil {
		h.Fatalf("%s: %v", sql, err)
	}
	return int(rows)
}

func (h *history) maintain() {
	if statement := pick(h.generator, "CHECKPOINT", "VACUUM", ""); statement != "" {
		h.exec(statement)
		return
	}
	h.close()
	h.open()
}

func (h *history) upsert() {
	columns := slices.DeleteFunc(slices.Clone(allColumns), func(string) bool { return h.IntN(4) == 0 })
	var tuples []string
	for range pick(h.generator, 1, 1, 5, 150) {
		key := h.key()
		if _, known := h.rows[key]; !known {
			h.rows[key] = record{map[string]string{"_id": key}, map[string]members{}}
		}
		tuple := []string{key}
		for _, column := range columns {
			sql, apply := h.change(column)
			tuple = append(tuple, sql)
			apply(h.rows[key])
		}
		tuples = append(tuples, "("+strings.Join(tuple, ", ")+")")
	}
	h.exec("INSERT INTO t (" + strings.Join(append([]string{"_id"}, columns...), ", ") + ") VALUES " +
		strings.Join(tuples, ", "))
}

// write runs an UPDATE or DELETE on some rows, and applies it to the model.
func (h *history) write(statement string, apply func(record)) {
	p := h.predicate(2)
	matching := h.matching(p)
	if got := h.exec(statement + " WHERE " + p.sql); got != len(matching) {
		h.Fatalf("%s WHERE %s wrote %d rows, want %d", statement, p.sql, got, len(matching))
	}
	for _, r := range matching {
		apply(h.rows[r.scalars["_id"]])
	}
}

// stampRoutes are ways to write the value of $ that change neither its members nor their stamps.
var stampRoutes = []string{
	"coalesce($, NULL)",
	"CASE WHEN _id IS NULL THEN ['x'] ELSE $ END",
	"(SELECT $)",
	"(SELECT s FROM (SELECT $ AS s UNION ALL SELECT ['x'] LIMIT 1) q)",
	"(SELECT DISTINCT s FROM (VALUES ($), (t.events)) v (s))",
	"(SELECT $ UNION SELECT t.events)",
	"(SELECT first_value(s) OVER () FROM (VALUES ($)) v (s))",
	"(SELECT o.events FROM t o WHERE o._id = t._id AND $ IS NOT DISTINCT FROM o.events)",
	"($ || t.events)",
	"array_remove($, 'absent')",
	"array_replace($, 'absent', 'x')",
	"($)[:]",
	"CAST($ AS STRINGSETQ)::text::STRINGSETQ",
}

// reroute writes the stamped column back through random routes, which the model need not notice.
func (h *history) reroute() {
	value := "t.events"
	for range 1 + h.IntN(3) {
		value = strings.ReplaceAll(pick(h.generator, stampRoutes...), "$", value)
	}
	// By way of another table, since an UPDATE from the old value would restore stamps that were lost.
	h.exec("CREATE TABLE detour AS SELECT _id, " + value + " AS events FROM t")
	h.exec("UPDATE t SET events = detour.events FROM detour WHERE t._id = detour._id")
	h.exec("DROP TABLE detour")
}

func (h *history) update() {
	column := pick(h.generator, allColumns...)
	sql, apply := h.change(column)
	h.write("UPDATE t SET "+column+" = "+sql, func(r record) {
		delete(r.scalars, column)
		delete(r.sets, column)
		apply(r)
	})
}

func (h *history) delete() {
	h.write("DELETE FROM t", func(r record) { delete(h.rows, r.scalars["_id"]) })
}

// rollBack checks that a transaction reads its own writes, and that they leave no trace.
func (h *history) rollBack() {
	before := map[string]record{}
	for key, r := range h.rows {
		saved := record{maps.Clone(r.scalars), map[string]members{}}
		for column, set := range r.sets {
			saved.sets[column] = maps.Clone(set)
		}
		before[key] = saved
	}
	h.exec("BEGIN")
	for range 3 {
		pick(h.generator, h.upsert, h.update, h.delete)()
		h.check(h.predicate(2))
	}
	h.exec("ROLLBACK")
	h.rows = before
}

// matching returns the rows for which p is true, as it narrows them, in order of key.
func (h *history) matching(p predicate) (rows []record) {
	for _, key := range slices.SortedFunc(maps.Keys(h.rows), compareLiterals) {
		if narrowed := p.narrow(h.rows[key]); p.test(h.rows[key], narrowed) == yes {
			rows = append(rows, narrowed)
		}
	}
	return rows
}

// check asks about the rows of p in one of the ways that have a method of their own.
func (h *history) check(p predicate) {
	sql, want := pick(h.generator, h.fetch, h.count, h.tally, h.group, h.top)(h.matching(p))
	sql = strings.Replace(sql, "$where", "WHERE "+p.sql, 1)
	for _, optimizer := range []string{"off", "on"} {
		h.exec("SET enable_optimizer = " + optimizer)
		h.compare(sql, want, optimizer)
	}
}

func (h *history) compare(sql string, want []string, optimizer string) {
	result, err := h.conn.Query(h.Context(), sql)
	if err != nil {
		h.Fatalf("%s: %v", sql, err)
	}
	var got []string
	for _, row := range result.Rows {
		got = append(got, strings.ReplaceAll(strings.TrimSuffix(fmt.Sprintln(row...), "\n"), "<nil>", "NULL"))
	}
	if !slices.Equal(got, want) {
		h.Fatalf("with the optimizer %s: %s\ngot  %q\nwant %q", optimizer, sql, got, want)
	}
}
