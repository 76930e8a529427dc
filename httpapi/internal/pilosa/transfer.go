package pilosa

import (
	"slices"

	"fbsql/internal/types"
)

// Import is Pilosa's ImportRequest or ImportValueRequest. Its lists run in parallel. An id of 2^63 or
// more is negative here.
type Import struct {
	Index, Field      string
	Shard             uint64
	RowIDs, ColumnIDs []int64
	// Numbers has the values of an int field, and otherwise times in Unix nanoseconds, or 0 for none.
	Numbers             []int64
	RowKeys, ColumnKeys []string
}

// TakesValues reports whether a field is filled by ImportValueRequest.
func (tx *Tx) TakesValues(indexName, fieldName string) (bool, error) {
	_, f, err := tx.indexAndField(indexName, fieldName)
	return err == nil && f.kind == intField, err
}

// Import sets bits or values, or clears them.
func (tx *Tx) Import(indexName, fieldName string, request Import, clears bool) error {
	in, f, err := tx.indexAndField(indexName, fieldName)
	if err != nil {
		return err
	}
	l := in.newBits(f)
	if l.columns, err = request.columns(in); err != nil {
		return err
	}
	if l.rows, err = request.rows(f); err != nil {
		return err
	}
	if l.stamps, err = request.stamps(f, l.columns.Len()); err != nil {
		return err
	}
	if clears {
		return in.clear(f, l)
	}
	return in.set(f, l)
}

func (r Import) columns(in *index) (Values, error) {
	switch {
	case r.Index != "" && r.Index != in.name:
		return Values{}, invalid("Index is %q, but the path names %q", r.Index, in.name)
	case in.keyed && len(r.ColumnIDs) > 0:
		return Values{}, invalid("index %q has keys, so it takes ColumnKeys and not ColumnIDs", in.name)
	case !in.keyed && len(r.ColumnKeys) > 0:
		return Values{}, invalid("index %q has no keys, so it takes ColumnIDs and not ColumnKeys", in.name)
	}
	for i, id := range r.ColumnIDs {
		if id < 0 {
			return Values{}, invalid("ColumnIDs[%d] is %d, above the highest id", i, uint64(id))
		} else if uint64(id)/ShardWidth != r.Shard {
			return Values{}, invalid("ColumnIDs[%d] is %d, which is not in Shard %d", i, id, r.Shard)
		}
	}
	return Values{in.keyed, r.ColumnIDs, r.ColumnKeys}, nil
}

func (r Import) rows(f *field) (Values, error) {
	rows, list := Values{f.keyed, r.RowIDs, r.RowKeys}, "RowIDs"
	switch {
	case r.Field != "" && r.Field != f.name:
		return rows, invalid("Field is %q, but the path names %q", r.Field, f.name)
	case f.keyed && len(r.RowIDs) > 0:
		return rows, invalid("field %q has keys, so it takes RowKeys and not RowIDs", f.name)
	case !f.keyed && len(r.RowKeys) > 0:
		return rows, invalid("field %q has no keys, so it takes RowIDs and not RowKeys", f.name)
	case f.kind == intField && len(r.RowIDs) > 0:
		return rows, invalid("field %q is an int, so it takes Values and not RowIDs", f.name)
	case f.kind == intField:
		rows.IDs, list = r.Numbers, "Values"
	case f.keyed:
		list = "RowKeys"
	}
	if columns := len(r.ColumnIDs) + len(r.ColumnKeys); rows.Len() != columns {
		return rows, invalid("%s has %d entries, but there are %d columns", list, rows.Len(), columns)
	}
	if i := slices.IndexFunc(r.RowIDs, func(id int64) bool { return id < 0 || f.kind == boolField && id > 1 }); i >= 0 {
		return rows, invalid("RowIDs[%d] is %d, above the highest row of field %q", i, uint64(r.RowIDs[i]), f.name)
	}
	return rows, nil
}

func (r Import) stamps(f *field, columns int) (Values, error) {
	stamps := Values{IDs: slices.Repeat([]int64{types.NoStamp}, columns)}
	if f.kind == intField || len(r.Numbers) == 0 {
		return stamps, nil
	} else if len(r.Numbers) != columns {
		return stamps, invalid("Timestamps has %d entries, but there are %d columns", len(r.Numbers), columns)
	}
	for i, nanoseconds := range r.Numbers {
		if nanoseconds != 0 && f.kind != timeField {
			return stamps, invalid("Timestamps[%d] is set, but field %q is of type %s, which has no times", i,
				f.name, f.kind)
		} else if nanoseconds != 0 {
			stamps.IDs[i] = types.FloorDiv(nanoseconds, 1e9)
		}
	}
	return stamps, nil
}

// Export returns the bits of one shard of a field, in order of row and then column.
func (tx *Tx) Export(indexName, fieldName string, shard uint64) (rows, columns Values, err error) {
	in, f, err := tx.indexAndField(indexName, fieldName)
	if err != nil {
		return rows, columns, err
	}
	source := in.rowsOf(f)
	found, err := tx.query(2,
		"SELECT "+source.rows[0]+", t._id FROM "+source.from+" WHERE "+
			allOf(append(source.where, in.inShards([]uint64{shard}))...)+" ORDER BY 1, 2")
	return found[0], found[1], err
}
