package types

import "slices"

// Batch is a run of rows. It may have rows and no columns.
type Batch struct {
	Len     int
	Columns []*Vector
}

// NewBatch returns a batch of no rows.
func NewBatch(columns []Type) *Batch {
	b := &Batch{Columns: NewVectors(len(columns))}
	for i, t := range columns {
		b.Columns[i].Reset(t, 0)
	}
	return b
}

// NewVectors returns n vectors that have no type yet.
func NewVectors(n int) []*Vector {
	vectors, all := make([]*Vector, n), make([]Vector, n)
	for i := range vectors {
		vectors[i] = &all[i]
	}
	return vectors
}

// Types returns the type of each column.
func (b *Batch) Types() []Type {
	all := make([]Type, len(b.Columns))
	for i, column := range b.Columns {
		all[i] = column.Type
	}
	return all
}

// Clear removes all rows, and keeps their memory.
func (b *Batch) Clear() {
	b.Len = 0
	for _, column := range b.Columns {
		column.Reset(column.Type, 0)
	}
}

// Slice returns a view of the rows [from, to), which is only to be read.
func (b *Batch) Slice(from, to int) *Batch {
	view := &Batch{Len: to - from, Columns: NewVectors(len(b.Columns))}
	for i, column := range b.Columns {
		*view.Columns[i] = column.Slice(from, to)
	}
	return view
}

// Append adds the rows [from, to) of src.
func (b *Batch) Append(src *Batch, from, to int) {
	for i, column := range b.Columns {
		column.Append(src.Columns[i], from, to)
	}
	b.Len += to - from
}

// AppendRows adds some rows of src.
func (b *Batch) AppendRows(src *Batch, rows []int32) {
	for i, column := range b.Columns {
		column.AppendRows(src.Columns[i], rows)
	}
	b.Len += len(rows)
}

// Bytes estimates the memory that a copy of b keeps alive.
func (b *Batch) Bytes() (bytes int64) {
	for _, column := range b.Columns {
		bytes += column.Bytes()
	}
	return bytes
}

// SlotBytes returns the memory of the columns' slices, with the room that they have to grow.
func (b *Batch) SlotBytes() (bytes int64) {
	for _, v := range b.Columns {
		slots := cap(v.Ints) + cap(v.Floats) + cap(v.Decimals) + cap(v.Intervals) + cap(v.Strings) + cap(v.Spans)
		bytes += int64(cap(v.Nulls)) + int64(slots)*v.Type.Class().SlotBytes()
	}
	return bytes
}

// SlotBytes returns what a vector's slice holds for one value.
func (c Class) SlotBytes() int64 {
	switch c {
	case DecimalClass, IntervalClass:
		return 24
	case StringClass:
		return 16
	}
	return 8
}

// Bytes estimates the memory that a copy of v keeps alive.
func (v *Vector) Bytes() int64 {
	return int64(len(v.Nulls)) + int64(v.Len)*v.Type.Class().SlotBytes() + v.ValueBytes(0, v.Len)
}

// ValueBytes estimates the memory that the values [from, to) take beyond their slots.
func (v *Vector) ValueBytes(from, to int) (bytes int64) {
	switch v.Type.Class() {
	case StringClass:
		for _, s := range v.Strings[from:to] {
			bytes += int64(len(s))
		}
	case ListClass:
		for i, span := range v.Spans[from:to] {
			if !v.IsNull(from + i) {
				members := v.Elem.Slice(int(span.Start), int(span.End))
				bytes += members.Bytes() + v.stampBytes(span)
			}
		}
	}
	return bytes
}

// AppendRows adds the values of src at the given positions.
func (v *Vector) AppendRows(src *Vector, rows []int32) {
	switch v.Type.Class() {
	case IntClass:
		v.Ints = appendGathered(v.Ints, src.Ints, rows)
	case FloatClass:
		v.Floats = appendGathered(v.Floats, src.Floats, rows)
	case DecimalClass:
		v.Decimals = appendGathered(v.Decimals, src.Decimals, rows)
	case IntervalClass:
		v.Intervals = appendGathered(v.Intervals, src.Intervals, rows)
	case StringClass:
		v.Strings = appendGathered(v.Strings, src.Strings, rows)
	case ListClass:
		at := v.Grow(len(rows))
		for i, row := range rows {
			v.Copy(at+i, src, int(row))
		}
		return
	}
	switch {
	case src.HasNulls() && len(rows) > 0:
		v.Nulls = appendGathered(v.NullMask(), src.Nulls, rows)
	case v.HasNulls():
		v.Nulls = extend(v.Nulls, len(rows))
	}
	v.Len, v.Const = v.Len+len(rows), false
}

func appendGathered[T any](dst, src []T, rows []int32) []T {
	at := len(dst)
	if at+len(rows) > cap(dst) {
		dst = slices.Grow(dst, max(len(rows), at))
	}
	dst = dst[:at+len(rows)]
	added := dst[at:][:len(rows)]
	for i, row := range rows {
		added[i] = src[row]
	}
	return dst
}

// Reserve makes room for n more values.
func (v *Vector) Reserve(n int) {
	switch v.Type.Class() {
	case IntClass:
		v.Ints = slices.Grow(v.Ints, n)
	case FloatClass:
		v.Floats = slices.Grow(v.Floats, n)
	case DecimalClass:
		v.Decimals = slices.Grow(v.Decimals, n)
	case IntervalClass:
		v.Intervals = slices.Grow(v.Intervals, n)
	case StringClass:
		v.Strings = slices.Grow(v.Strings, n)
	case ListClass:
		v.Spans = slices.Grow(v.Spans, n)
	}
}
