package storage

import (
	"slices"
	"strings"
	"time"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// CheckUnique fails with 23505 if two rows of a table have the same values in an index's columns.
func (tx *Tx) CheckUnique(table catalog.RelationID, index catalog.Index) error {
	return tx.findDuplicate(tx.Schema().ByID(table), index, nil)
}

// checkUnique checks only the rows that share the first indexed value with a written one.
func (tx *Tx) checkUnique(relation *catalog.Relation, written *roaring64.Bitmap) error {
	for _, index := range relation.Indexes {
		if !index.Unique || slices.Contains(index.Columns, catalog.KeyColumn) {
			continue
		}
		suspects, err := tx.valuesWritten(relation, relation.ColumnByID(index.Columns[0]), written)
		if err != nil {
			return err
		}
		if err := tx.findDuplicate(relation, index, suspects); err != nil {
			return err
		}
	}
	return nil
}

// valuesWritten returns a condition for the values that the rows have, or nil if equal values may be
// stored differently.
func (tx *Tx) valuesWritten(relation *catalog.Relation, column *catalog.Column, rows *roaring64.Bitmap) (*Condition, error) {
	if !column.Ordered() || column.Type.Class() == types.FloatClass {
		return nil, nil
	}
	table, all := tx.current().tables.get(relation.ID), types.NewVector(column.StoredType(), 0)
	var reader Reader
	err := tx.db.eachBatch(rows, func(first RowID, rows []uint32) error {
		values, err := tx.db.read(&reader, table, relation, place{first, column.ID}, rows)
		for i := 0; err == nil && i < values.Len; i++ {
			if !values.IsNull(i) {
				all.AppendRow(values, i)
			}
		}
		return err
	})
	return OneOf(all), err
}

// OneOf returns the condition that accepts the given stored scalars. It reorders them.
func OneOf(values *types.Vector) *Condition {
	c := &Condition{}
	if values.Type.Class() == types.StringClass {
		slices.Sort(values.Strings)
		for _, s := range slices.Compact(values.Strings) {
			c.Texts = append(c.Texts, TextRange{Lo: s, End: s + "\x00"})
		}
		return c
	}
	slices.Sort(values.Ints)
	for _, n := range slices.Compact(values.Ints) {
		c.Ints = append(c.Ints, IntRange{Lo: n, Hi: n})
	}
	return c
}

func (tx *Tx) findDuplicate(relation *catalog.Relation, index catalog.Index, suspects *Condition) error {
	table, seen := tx.current().tables.get(relation.ID), map[string]struct{}{}
	var reader Reader
	var key []byte
	for _, shard := range table.shards {
		all, err := suspectRows(shard, index.Columns[0], suspects)
		if err != nil {
			return err
		}
		for rows := range slices.Chunk(all, types.BatchRows) {
			values := make([]*types.Vector, len(index.Columns))
			for c, id := range index.Columns {
				column := relation.ColumnByID(id)
				stored := types.NewVector(column.ReadType(), len(rows))
				if err := reader.Read(shard.Column(id), rows, types.NoStamp, stored); err != nil {
					return err
				}
				if values[c], err = column.Decode(stored, &types.Vector{}); err != nil {
					return err
				}
			}
			for i := range rows {
				if slices.ContainsFunc(values, func(v *types.Vector) bool { return v.IsNull(i) }) {
					continue
				}
				key = key[:0]
				for _, v := range values {
					key = types.AppendKey(key, v, i)
				}
				if _, repeated := seen[string(key)]; repeated {
					return duplicateError(relation, index, values, i)
				}
				seen[string(key)] = struct{}{}
			}
		}
	}
	return nil
}

func suspectRows(shard *Shard, column catalog.ColumnID, suspects *Condition) ([]uint32, error) {
	live, err := shard.Live(0, shard.End())
	defer live.Release()
	if err != nil || suspects == nil {
		return live.Rows(), err
	}
	matcher, err := shard.Column(column).Matcher(suspects)
	if err != nil {
		return nil, err
	}
	matching := bitset.Get(0, shard.End())
	defer matching.Release()
	err = matcher.Fill(Candidates{Rows: live, Count: shard.Rows()}, matching)
	matching.And(live)
	return matching.Rows(), err
}

func duplicateError(relation *catalog.Relation, index catalog.Index, values []*types.Vector, row int) error {
	names, texts := make([]string, len(values)), make([]string, len(values))
	for c, v := range values {
		names[c], texts[c] = relation.ColumnByID(index.Columns[c]).Name, string(types.AppendText(nil, &types.Env{Zone: time.UTC}, v, row))
	}
	return sqlerr.New(sqlerr.UniqueViolation, "duplicate key value violates unique constraint %q", index.Name).
		WithDetail("Key (%s)=(%s) already exists.", strings.Join(names, ", "), strings.Join(texts, ", "))
}
