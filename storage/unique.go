package storage

import (
	"cmp"
	"context"
	"hash/maphash"
	"math/bits"
	"slices"
	"strings"
	"time"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	// maxLookupRows is how many written rows have their values looked up. For more, it is cheaper to read every row
	// that lies between their least and greatest values.
	maxLookupRows = 1 << 16
	// maxUnfilteredRows is the number of candidate rows up to which reading them is cheaper than filtering by another
	// column.
	maxUnfilteredRows = 4
)

// CheckUnique fails with 23505 if two rows of a table have the same values in an index's columns.
func (tx *Tx) CheckUnique(table catalog.RelationID, index catalog.Index) error {
	return newDuplicateFinder(tx.current(), table, &index).find(tx.ctx, nil, nil)
}

// needsUniqueCheck is false of an index that includes _id, since keys never repeat.
func needsUniqueCheck(index *catalog.Index) bool {
	return index.Unique && !slices.Contains(index.Columns, catalog.KeyColumn)
}

// unique is the constraint of a unique index.
type unique struct{ index catalog.RelationID }

func (u unique) indexIn(relation *catalog.Relation) *catalog.Index {
	return &relation.Indexes[slices.IndexFunc(relation.Indexes, func(i catalog.Index) bool { return i.ID == u.index })]
}

// isAffectedBy is false of a write that leaves all the columns out, since its new rows are NULL in them.
func (u unique) isAffectedBy(relation *catalog.Relation, w *rowWrites) bool {
	isWritten := func(id catalog.ColumnID) bool { return slices.Contains(w.columns, id) }
	return slices.ContainsFunc(u.indexIn(relation).Columns, isWritten)
}

func (u unique) check(ctx context.Context, s *state, scope rowCheck) error {
	index := u.indexIn(s.schema.ByID(scope.table))
	if scope.rows == nil || !scope.rows.IsEmpty() {
		if err := newDuplicateFinder(s, scope.table, index).find(ctx, scope.rows, nil); err != nil {
			return err
		}
	}
	few, many := scope.ours, scope.theirs
	if few == nil || few.IsEmpty() || many.IsEmpty() {
		return nil
	}
	if few.GetCardinality() > many.GetCardinality() {
		few, many = many, few
	}
	return newDuplicateFinder(s, scope.table, index).find(ctx, few, many)
}

// duplicateFinder hashes the indexed values of some rows. It then narrows the table's other rows by each column's
// inverted side, and probes with those that are left. It serves one search.
type duplicateFinder struct {
	relation *catalog.Relation
	table    *Table
	index    *catalog.Index
	columns  []*indexedColumn
	// byHash has the rows that were hashed. A row whose hash is taken has the next free number.
	byHash map[uint64]RowID
	// boundsOnly says that more than maxLookupRows rows were hashed, so only their least and greatest values are kept.
	boundsOnly bool

	reader Reader
	// hashes and hasNull have an entry for each of the rows last read.
	hashes  []uint64
	hasNull []bool
}

type indexedColumn struct {
	*catalog.Column
	// stored has the values last read, and sought those of the hashed rows, or their least and greatest.
	stored, sought *types.Vector
	// condition accepts the sought values. It is nil until hasCondition is set, and stays nil if the stored form cannot
	// express it.
	condition    *Condition
	hasCondition bool
}

func newDuplicateFinder(s *state, table catalog.RelationID, index *catalog.Index) *duplicateFinder {
	f := &duplicateFinder{relation: s.schema.ByID(table), table: s.tables.get(table), index: index}
	for _, id := range index.Columns {
		column := f.relation.ColumnByID(id)
		sought := types.NewVector(column.ReadType(), 0)
		f.columns = append(f.columns, &indexedColumn{Column: column, stored: &types.Vector{}, sought: sought})
	}
	return f
}

// find fails if a live row of rows has the values of another, or of a live row of among. nil stands for all.
func (f *duplicateFinder) find(ctx context.Context, rows, among *roaring64.Bitmap) error {
	count := f.table.Rows()
	if rows != nil {
		count = min(count, int64(rows.GetCardinality()))
	}
	f.byHash, f.boundsOnly = make(map[uint64]RowID, count), count > maxLookupRows
	err := f.table.eachWindow(ctx, rows, func(shard *Shard, live *bitset.Set) error {
		shard.keepOnly(live, rows)
		return f.probe(ctx, shard, live, true)
	})
	if err != nil || rows == nil || len(f.byHash) == 0 {
		return err
	}
	return f.table.eachWindow(ctx, among, func(shard *Shard, others *bitset.Set) error {
		for row := range shard.within(rows, others.Lo, min(others.Hi(), shard.End())) {
			others.Remove(row)
		}
		if err := f.narrow(shard, others); err != nil {
			return err
		}
		if others.Count() > maxUnfilteredRows {
			shard.keepOnly(others, among)
		}
		return f.probe(ctx, shard, others, false)
	})
}

// narrow removes rows in which a column has none of the sought values, starting with the most varied column.
func (f *duplicateFinder) narrow(shard *Shard, rows *bitset.Set) error {
	variety := func(c *indexedColumn) (distinct int) {
		for _, layer := range shard.Column(c.ID) {
			distinct += layer.Distinct()
		}
		return distinct
	}
	byVariety := func(a, b *indexedColumn) int { return cmp.Compare(variety(b), variety(a)) }
	for _, column := range slices.SortedFunc(slices.Values(f.columns), byVariety) {
		count := rows.Count()
		if count <= maxUnfilteredRows {
			return nil
		}
		condition, err := f.conditionFor(column)
		if err != nil {
			return err
		}
		if condition == nil {
			continue
		}
		matcher, err := shard.Column(column.ID).Matcher(condition)
		if err != nil {
			return err
		}
		matching := rows.Empty()
		err = matcher.Fill(Candidates{Rows: rows, Count: count}, matching)
		rows.And(matching)
		matching.Release()
		if err != nil {
			return err
		}
	}
	return nil
}

func (f *duplicateFinder) conditionFor(c *indexedColumn) (_ *Condition, err error) {
	switch {
	case c.hasCondition:
	case !f.boundsOnly:
		c.condition, err = f.table.EqualTo(c.Column, c.sought)
	case !c.isStoredExactly():
	case c.sought.Type.Class() == types.StringClass:
		c.condition = &Condition{Texts: []TextRange{{Lo: c.sought.Strings[0], End: c.sought.Strings[1] + "\x00"}}}
	default:
		c.condition = &Condition{Ints: []IntRange{{Lo: c.sought.Ints[0], Hi: c.sought.Ints[1]}}}
	}
	c.hasCondition = true
	return c.condition, err
}

// isStoredExactly reports whether two of the column's values are equal just if they are stored alike.
func (c *indexedColumn) isStoredExactly() bool {
	return c.Ordered() && c.Type.Class() != types.FloatClass
}

// seek adds value i of those last read to the sought ones.
func (c *indexedColumn) seek(i int, boundsOnly bool) {
	switch {
	case !boundsOnly:
		c.sought.AppendRow(c.stored, i)
	case !c.isStoredExactly():
	case c.sought.Len == 0:
		c.sought.AppendRow(c.stored, i)
		c.sought.AppendRow(c.stored, i)
	case types.Compare(c.stored, i, c.sought, 0) < 0:
		c.sought.Copy(0, c.stored, i)
	case types.Compare(c.stored, i, c.sought, 1) > 0:
		c.sought.Copy(1, c.stored, i)
	}
}

// probe fails if one of a shard's rows has the values of a hashed row. If adds is set, each row is then added to the
// hash table.
func (f *duplicateFinder) probe(ctx context.Context, shard *Shard, set *bitset.Set, adds bool) error {
	for rows := range slices.Chunk(set.Rows(), types.BatchRows) {
		if err := cmp.Or(context.Cause(ctx), f.hashRows(shard, rows)); err != nil {
			return err
		}
		for i, hash := range f.hashes {
			if f.hasNull[i] {
				continue
			}
			row := shard.First + RowID(rows[i])
			for other, taken := f.byHash[hash]; taken; other, taken = f.byHash[hash] {
				if err := f.requireDistinct(row, other); err != nil {
					return err
				}
				hash++
			}
			if adds {
				f.byHash[hash] = row
				for _, column := range f.columns {
					column.seek(i, f.boundsOnly)
				}
			}
		}
	}
	return nil
}

// tupleSeed is random, so that a client cannot choose values that all share a hash.
var tupleSeed = maphash.MakeSeed()

func (f *duplicateFinder) hashRows(shard *Shard, rows []uint32) error {
	f.hashes, f.hasNull = types.Resize(f.hashes, len(rows)), types.Resize(f.hasNull, len(rows))
	clear(f.hashes)
	clear(f.hasNull)
	var key []byte
	for _, column := range f.columns {
		values := column.stored
		values.Reset(column.ReadType(), len(rows))
		err := f.reader.Read(shard.Column(column.ID), rows, types.NoStamp, values)
		exact := column.isStoredExactly()
		if err == nil && !exact {
			values, err = column.Decode(values, &types.Vector{})
		}
		if err != nil {
			return err
		}
		isText := values.Type.Class() == types.StringClass
		for i := range rows {
			var hash uint64
			switch {
			case values.IsNull(i):
				f.hasNull[i] = true
			case !exact:
				key = types.AppendKey(key[:0], values, i)
				hash = maphash.Bytes(tupleSeed, key)
			case isText:
				hash = maphash.String(tupleSeed, values.Strings[i])
			default:
				hash = maphash.Comparable(tupleSeed, values.Ints[i])
			}
			f.hashes[i] = bits.RotateLeft64(f.hashes[i], 23)*3 + hash
		}
	}
	return nil
}

// requireDistinct fails with 23505 unless two rows, which are not NULL, differ.
func (f *duplicateFinder) requireDistinct(row, other RowID) error {
	var names, texts []string
	for _, column := range f.columns {
		a, errA := f.value(column.Column, row)
		b, errB := f.value(column.Column, other)
		if err := cmp.Or(errA, errB); err != nil || types.Compare(a, 0, b, 0) != 0 {
			return err
		}
		names = append(names, column.Name)
		texts = append(texts, string(types.AppendText(nil, &types.Env{Zone: time.UTC}, a, 0)))
	}
	return sqlerr.New(sqlerr.UniqueViolation, "duplicate key value violates unique constraint %q", f.index.Name).
		WithDetail("Key (%s)=(%s) already exists.", strings.Join(names, ", "), strings.Join(texts, ", "))
}

func (f *duplicateFinder) value(column *catalog.Column, row RowID) (*types.Vector, error) {
	shard, stored := f.table.ShardOf(row), types.NewVector(column.ReadType(), 1)
	rows := []uint32{uint32(row - shard.First)}
	if err := f.reader.Read(shard.Column(column.ID), rows, types.NoStamp, stored); err != nil {
		return nil, err
	}
	return column.Decode(stored, &types.Vector{})
}
