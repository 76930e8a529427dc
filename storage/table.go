package storage

import (
	"iter"
	"slices"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/types"
	"fbsql/storage/internal/fragment"
	"fbsql/storage/internal/journal"
)

// The read side of a column. See package fragment.
type (
	// Column is one column of one shard.
	Column = fragment.Stack
	// Condition tests a column's values or members.
	Condition = fragment.Condition
	// IntRange is a run of numbers in a Condition.
	IntRange = fragment.IntRange
	// TextRange is a run of strings in a Condition.
	TextRange = fragment.TextRange
	// Matcher finds the rows of a Column that meet a Condition.
	Matcher = fragment.Matcher
	// Candidates narrow the work of a Matcher.
	Candidates = fragment.Candidates
	// Reader fetches a Column's values.
	Reader = fragment.Reader
	// Coder numbers a Column's values, for grouping.
	Coder = fragment.Coder
	// Bulk reads most of a Column's values faster than a Reader.
	Bulk = fragment.Bulk
	// Digit is a Coder for a Bulk.
	Digit = fragment.Digit
	// Tally counts a Column's members.
	Tally = fragment.Tally
)

// RowID numbers a table's rows in order of arrival. A row keeps its number, and none is used twice.
type RowID = int64

// NoRow stands for a key that no row has.
const NoRow RowID = fragment.NoRow

// Table is a table's rows at one moment, or a transaction's changes to them. It is immutable.
type Table struct {
	id catalog.RelationID
	// shards are in order of First.
	shards    []*Shard
	allocated counters
	// writtenAt is the last commit that changed the table.
	writtenAt journal.Sequence
}

// Shard is a run of a table's rows. Within it rows count from 0.
type Shard struct {
	// First is the RowID of its row 0.
	First RowID
	// columns is indexed by ColumnID.
	columns []Column
	// keysChangedAt is the last commit that added or deleted a row.
	keysChangedAt journal.Sequence
}

// Shards returns the shards that hold anything, in order. The slice is not to be changed.
func (t *Table) Shards() []*Shard { return t.shards }

func (t *Table) shardIndex(first RowID) (int, bool) {
	return slices.BinarySearchFunc(t.shards, first, func(s *Shard, first RowID) int { return int(s.First - first) })
}

// ShardOf returns the shard in which a row of the table lies.
func (t *Table) ShardOf(row RowID) *Shard {
	i, found := t.shardIndex(row)
	if !found {
		i--
	}
	return t.shards[i]
}

// Rows returns the number of live rows.
func (t *Table) Rows() (rows int64) {
	for _, shard := range t.shards {
		rows += int64(shard.Rows())
	}
	return rows
}

// Size returns the bytes stored.
func (t *Table) Size() (size int64) {
	for _, column := range t.columns() {
		for _, f := range column {
			size += int64(len(f.Bytes()))
		}
	}
	return size
}

// FindKeys returns the live row that has each key, or NoRow. No key is NULL.
func (t *Table) FindKeys(keys *types.Vector) ([]RowID, error) {
	rows := make([]RowID, keys.Len)
	for i := range rows {
		rows[i] = NoRow
	}
	hashes := fragment.HashKeys(make([]uint64, 0, keys.Len), keys)
	for _, shard := range t.shards {
		if err := shard.Column(catalog.KeyColumn).FindKeys(keys, hashes, shard.First, rows); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

// Column returns a column, which is empty if it is NULL throughout.
func (s *Shard) Column(id catalog.ColumnID) Column {
	if int(id) < len(s.columns) {
		return s.columns[id]
	}
	return nil
}

// End returns a row number that every live row is below.
func (s *Shard) End() (end uint32) {
	for _, f := range s.Column(catalog.KeyColumn) {
		end = max(end, f.End())
	}
	return end
}

// Rows returns the number of live rows.
func (s *Shard) Rows() int {
	inserted, deleted := s.rowCounts()
	return inserted - deleted
}

func (s *Shard) rowCounts() (inserted, deleted int) {
	for _, f := range s.Column(catalog.KeyColumn) {
		inserted, deleted = inserted+f.Present(), deleted+f.Replaced()
	}
	return inserted, deleted
}

// Live returns the live rows of a window, for the caller to release. Other columns may still hold
// values for deleted rows.
func (s *Shard) Live(lo, hi uint32) (*bitset.Set, error) {
	live := bitset.Get(lo, hi)
	return live, s.Column(catalog.KeyColumn).Present(live)
}

// columnRef names one column of one shard of a table.
type columnRef struct {
	first  RowID
	column catalog.ColumnID
}

func (t *Table) columns() iter.Seq2[columnRef, Column] {
	return func(yield func(columnRef, Column) bool) {
		for _, shard := range t.shards {
			for id, column := range shard.columns {
				if len(column) > 0 && !yield(columnRef{shard.First, catalog.ColumnID(id)}, column) {
					return
				}
			}
		}
	}
}

func (t *Table) column(at columnRef) Column {
	if i, found := t.shardIndex(at.first); found {
		return t.shards[i].Column(at.column)
	}
	return nil
}

// tableEdit derives a table from another, copying each shard when it is first changed.
type tableEdit struct {
	*Table
	original *Table
}

func (t *Table) edit() tableEdit {
	edited := *t
	edited.shards = slices.Clone(t.shards)
	return tableEdit{&edited, t}
}

// set replaces a column and returns its shard. A shard left without columns is removed.
func (e tableEdit) set(at columnRef, column Column) *Shard {
	i, found := e.shardIndex(at.first)
	if !found {
		e.shards = slices.Insert(e.shards, i, &Shard{First: at.first})
	} else if j, shared := e.original.shardIndex(at.first); shared && e.original.shards[j] == e.shards[i] {
		own := *e.shards[i]
		own.columns = slices.Clone(own.columns)
		e.shards[i] = &own
	}
	shard := e.shards[i]
	if missing := int(at.column) + 1 - len(shard.columns); missing > 0 {
		shard.columns = append(shard.columns, make([]Column, missing)...)
	}
	shard.columns[at.column] = column
	if !slices.ContainsFunc(shard.columns, func(c Column) bool { return len(c) > 0 }) {
		e.shards = slices.Delete(e.shards, i, i+1)
	}
	return shard
}

// tableList is sorted by id.
type tableList []*Table

func (l tableList) index(id catalog.RelationID) (int, bool) {
	return slices.BinarySearchFunc(l, id, func(t *Table, id catalog.RelationID) int { return int(t.id) - int(id) })
}

func (l tableList) get(id catalog.RelationID) *Table {
	if i, found := l.index(id); found {
		return l[i]
	}
	return &Table{id: id}
}

// put changes l in place.
func (l tableList) put(t *Table) tableList {
	i, found := l.index(t.id)
	if !found {
		return slices.Insert(l, i, t)
	}
	l[i] = t
	return l
}
