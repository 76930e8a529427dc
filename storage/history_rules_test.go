package storage

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// plainRow has a row's values as text, and no entry for NULL.
type plainRow map[catalog.ColumnID]string

func plainRows(t *testing.T, tx *Tx, relation *catalog.Relation) map[RowID]plainRow {
	all, table := map[RowID]plainRow{}, tx.current().tables.get(relation.ID)
	for _, shard := range table.shards {
		live, err := shard.Live(0, shard.End())
		must(t, err)
		for _, column := range relation.Columns {
			values, err := tx.db.read(&Reader{}, table, relation, columnRef{shard.First, column.ID}, live.Rows())
			must(t, err)
			for i, row := range live.Rows() {
				id := shard.First + RowID(row)
				if all[id] == nil {
					all[id] = plainRow{}
				}
				if !values.IsNull(i) {
					all[id][column.ID] = string(types.AppendText(nil, nil, values, i))
				}
			}
		}
	}
	return all
}

// brokenRule is the slow twin of state.violations. It describes a rule that the transaction's state breaks, if any.
func brokenRule(t *testing.T, tx *Tx) string {
	var names []string
	for _, relation := range tx.Schema().Relations() {
		names = append(names, relation.Name)
		for _, index := range relation.Indexes {
			names = append(names, index.Name)
		}
		if fault := cmp.Or(brokenView(tx.Schema(), relation, 0), brokenConstraint(t, tx, relation)); fault != "" {
			return relation.Name + " " + fault
		}
	}
	slices.Sort(names)
	if len(slices.Compact(slices.Clone(names))) < len(names) {
		return fmt.Sprint("a name repeats in ", names)
	}
	return ""
}

func brokenView(schema *catalog.Schema, view *catalog.Relation, depth int) string {
	if depth > len(schema.Relations()) {
		return "is in a cycle"
	}
	for _, read := range view.Reads {
		source := schema.ByID(read.Relation)
		if source == nil {
			return "reads nothing"
		}
		for id, bound := range read.Types {
			if column := source.ColumnByID(id); column == nil || column.Type != bound {
				return "reads a column that is gone"
			}
		}
		if fault := brokenView(schema, source, depth+1); fault != "" {
			return fault
		}
	}
	return ""
}

func brokenConstraint(t *testing.T, tx *Tx, relation *catalog.Relation) string {
	seen := map[string]bool{}
	for _, row := range plainRows(t, tx, relation) {
		for _, column := range relation.Columns {
			if column.NotNull && row[column.ID] == "" {
				return "has NULL in " + column.Name
			}
		}
		for _, index := range relation.Indexes {
			key := []string{fmt.Sprint(index.ID)}
			for _, id := range index.Columns {
				key = append(key, row[id])
			}
			if seen[strings.Join(key, " ")] {
				return "repeats a value of " + index.Name
			}
			seen[strings.Join(key, " ")] = !slices.Contains(key, "")
		}
	}
	return ""
}

// rulesHistory interleaves transactions that write rows and change definitions. A statement must fail just if it
// breaks a rule, and no state that is committed may break one.
type rulesHistory struct {
	t        *testing.T
	random   *rand.Rand
	db       *DB
	sessions [3]*Tx
	// outcomes counts the SQLSTATEs with which commits have ended.
	outcomes map[sqlerr.Code]int
}

func pick[T any](random *rand.Rand, choices []T) T { return choices[random.IntN(len(choices))] }

func (h *rulesHistory) name() string { return fmt.Sprint("n", h.random.IntN(12)) }

func (h *rulesHistory) addColumn(relation *catalog.Relation) {
	relation.LastColumn++
	relation.Columns = append(relation.Columns, catalog.Column{
		ID: relation.LastColumn, Name: fmt.Sprint("c", relation.LastColumn),
		Type: pick(h.random, []types.Kind{types.Int8, types.Text}).Type(), NotNull: h.random.IntN(5) == 0,
	})
}

func (h *rulesHistory) addIndex(tx *Tx, table *catalog.Relation) {
	index := catalog.Index{ID: tx.NewRelationID(), Name: h.name(), Unique: true}
	for range 1 + h.random.IntN(2) {
		index.Columns = append(index.Columns, pick(h.random, table.Columns[1:]).ID)
	}
	table.Indexes = append(table.Indexes, index)
}

func (h *rulesHistory) createTable(tx *Tx) {
	key := catalog.Column{ID: catalog.KeyColumn, Name: catalog.KeyName, Type: types.Int8.Type()}
	table := &catalog.Relation{ID: tx.NewRelationID(), Name: h.name(), Columns: []catalog.Column{key}}
	for range 3 {
		h.addColumn(table)
	}
	h.addIndex(tx, table)
	tx.Put(table)
}

func (h *rulesHistory) putView(tx *Tx, id catalog.RelationID, name string) {
	view := &catalog.Relation{ID: id, Name: name, Query: fmt.Sprint(h.random.Uint64())}
	h.addColumn(view)
	source := pick(h.random, tx.Schema().Relations())
	read := catalog.Dependency{Relation: source.ID, Used: []catalog.ColumnID{pick(h.random, source.Columns).ID}}
	view.Reads = []catalog.Dependency{read.BoundTo(source)}
	tx.Put(view)
}

func (h *rulesHistory) define(tx *Tx, relation *catalog.Relation) {
	relation = relation.Clone()
	switch action := h.random.IntN(20); {
	case action < 4:
		h.putView(tx, tx.NewRelationID(), h.name())
		return
	case action < 5, relation.IsView() && action < 10:
		tx.Drop(relation.ID)
		return
	case action < 7:
		relation.Name = h.name()
	case relation.IsView():
		h.putView(tx, relation.ID, relation.Name)
		return
	case action < 11:
		column := &relation.Columns[1+h.random.IntN(len(relation.Columns)-1)]
		column.NotNull = !column.NotNull
	case action < 15:
		h.addIndex(tx, relation)
	case action < 17:
		relation.Indexes = relation.Indexes[:len(relation.Indexes)/2]
	case len(relation.Columns) < 4:
		h.addColumn(relation)
	default:
		dropped := pick(h.random, relation.Columns[1:]).ID
		relation.Columns = slices.DeleteFunc(relation.Columns, func(c catalog.Column) bool { return c.ID == dropped })
		relation.Indexes = slices.DeleteFunc(relation.Indexes, func(i catalog.Index) bool {
			return slices.Contains(i.Columns, dropped)
		})
	}
	tx.Put(relation)
}

func (h *rulesHistory) randomValues(column catalog.Column, count int) *types.Vector {
	values := types.NewVector(column.Type, 0)
	for range count {
		switch n := h.random.Int64N(40); {
		case column.ID != catalog.KeyColumn && h.random.IntN(12) == 0:
			values.AppendNull()
		case column.Type.Kind == types.Text:
			values.AppendString(fmt.Sprint(n))
		default:
			values.AppendInt(n)
		}
	}
	return values
}

func (h *rulesHistory) write(tx *Tx, table *catalog.Relation) error {
	var rows []RowID
	action := h.random.IntN(20)
	for _, row := range slices.Sorted(maps.Keys(plainRows(h.t, tx, table))) {
		if action == 0 || h.random.IntN(6) == 0 {
			rows = append(rows, row)
		}
	}
	upserts, count := action >= 6, len(rows)
	if upserts {
		count = 1 + h.random.IntN(4)
	}
	var columns []catalog.ColumnID
	var values []*types.Vector
	for _, column := range table.Columns {
		if isKey := column.ID == catalog.KeyColumn; isKey && upserts || !isKey && action >= 4 && h.random.IntN(4) > 0 {
			columns, values = append(columns, column.ID), append(values, h.randomValues(column, count))
		}
	}
	w := tx.Write(table.ID, columns)
	switch {
	case upserts:
		must(h.t, w.Upsert(values))
	case action >= 4:
		must(h.t, w.Update(rows, values))
	case action == 0:
		w.GuardTable()
		fallthrough
	default:
		must(h.t, w.Delete(rows))
	}
	return w.Close()
}

func (h *rulesHistory) runStatement(tx *Tx) {
	point, before, relations := tx.Save(), tx.Schema(), tx.Schema().Relations()
	tables := slices.DeleteFunc(slices.Clone(relations), (*catalog.Relation).IsView)
	var err error
	switch {
	case len(tables) == 0 || len(tables) == 1 && h.random.IntN(30) == 0:
		h.createTable(tx)
	case h.random.IntN(4) == 0:
		h.define(tx, pick(h.random, relations))
	default:
		err = h.write(tx, pick(h.random, tables))
	}
	err = cmp.Or(err, tx.CheckConstraints(), tx.validate(checkScope{definitionsSince: before}))
	if fault := brokenRule(h.t, tx); (fault == "") != (err == nil) {
		h.t.Fatalf("a statement gave %v, and the fault is %q", err, fault)
	}
	if err != nil {
		tx.RollbackTo(point)
	}
}

// catchUp reports whether the transaction can go on after it has met the commits since its snapshot.
func (h *rulesHistory) catchUp(tx *Tx) bool {
	hasRivals := tx.base.seq != h.db.currentHead().seq
	err := tx.Refresh()
	if err == nil {
		return true
	}
	isConflict := strings.HasPrefix(err.Error(), "could not serialize access due to concurrent")
	if !hasRivals || !isConflict && brokenRule(h.t, tx) == "" {
		h.t.Fatalf("a transaction that breaks no rule failed: %v", err)
	}
	tx.Rollback()
	return false
}

func (h *rulesHistory) advance() {
	i := h.random.IntN(len(h.sessions))
	if h.sessions[i] == nil {
		h.sessions[i] = h.db.Begin()
	}
	switch tx, action := h.sessions[i], h.random.IntN(40); {
	case action < 25:
		h.runStatement(tx)
	case action < 28:
		if !h.catchUp(tx) {
			h.sessions[i] = nil
		}
	case action < 29:
		must(h.t, h.db.Checkpoint(h.t.Context()))
	default:
		h.sessions[i] = nil
		if err := tx.Commit(h.t.Context()); err != nil {
			h.outcomes[sqlerr.From(err).Code]++
		}
		committed := h.db.Begin()
		defer committed.Rollback()
		if fault := brokenRule(h.t, committed); fault != "" {
			h.t.Fatalf("after a commit, %s", fault)
		}
	}
}

func TestInterleavedCommitsKeepTheRules(t *testing.T) {
	outcomes := map[sqlerr.Code]int{}
	for seed := range uint64(12) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			disk := vfs.NewMem()
			h := &rulesHistory{t: t, random: rand.New(rand.NewPCG(seed, 9)), outcomes: outcomes}
			h.db = open(t, Options{FS: disk})
			for range 1000 {
				h.advance()
			}
			for _, tx := range h.sessions {
				if tx != nil {
					tx.Rollback()
				}
			}
			must(t, h.db.Close())
			_, err := Check(t.Context(), "/data", Options{FS: disk})
			must(t, err)
		})
	}
	expected := []sqlerr.Code{sqlerr.NotNullViolation, sqlerr.UniqueViolation, sqlerr.SerializationFailure}
	if got := slices.Sorted(maps.Keys(outcomes)); !slices.Equal(got, expected) {
		t.Errorf("commits failed with %v", outcomes)
	}
}

// TestInterleavedUpsertsTakeDefaults has upserts that leave out a column with a default meet commits that add and
// delete their keys. They must never fail, and must act as if they had run at their commit.
func TestInterleavedUpsertsTakeDefaults(t *testing.T) {
	db, random, want := open(t, Options{FS: vfs.NewMem()}), rand.New(rand.NewPCG(1, 10)), model{}
	createTable(t, db)
	fallback := record{number: new(int64(-7))}
	upsert := func(tx *Tx) (replay func()) {
		keys, omits := []int64{random.Int64N(4), random.Int64N(4)}, random.IntN(2) == 0
		records := []record{randomRecord(random), randomRecord(random)}
		w := tx.Write(testTable, allColumns)
		if omits {
			records[0].number, records[1].number = fallback.number, fallback.number
			w.SetDefault(numberColumn, types.IntValue(types.Int8, *fallback.number))
		}
		must(t, cmp.Or(w.Upsert(vectorsOf(keys, records)), w.Close()))
		return func() {
			for i, r := range records {
				if _, known := want[keys[i]]; known && omits {
					r.number = nil
				}
				want.upsert(keys[i], r)
			}
		}
	}
	commitRival := func() {
		rival, key := db.Begin(), random.Int64N(4)
		rows, err := rival.current().tables.get(testTable).FindKeys(types.IntValue(types.Int8, key))
		must(t, err)
		if rows[0] == NoRow {
			upsert(rival)()
		} else {
			w := rival.Write(testTable, nil)
			must(t, cmp.Or(w.Delete(rows), w.Close()))
			delete(want, key)
		}
		must(t, rival.Commit(t.Context()))
	}
	for round := range 400 {
		tx := db.Begin()
		var replays []func()
		for range 1 + random.IntN(3) {
			must(t, tx.Refresh())
			replays = append(replays, upsert(tx))
			for range random.IntN(3) {
				commitRival()
			}
		}
		must(t, tx.Commit(t.Context()))
		for _, replay := range replays {
			replay()
		}
		if got := committed(t, db); !got.equal(want) {
			t.Fatalf("after round %d the table has\n%v\nand should have\n%v", round, got, want)
		}
	}
	must(t, db.Close())
}
