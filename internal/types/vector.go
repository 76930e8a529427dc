package types

import (
	"math"
	"slices"
	"strings"
)

// BatchRows is how many rows operators pass at a time: few enough that a batch stays in cache.
const BatchRows = 2048

// NoStamp stands in Vector.Stamps for a member whose stamps have all expired.
const NoStamp = math.MinInt64

// Span gives a list's members as the positions [Start, End) of Vector.Elem. Spans may overlap.
type Span struct{ Start, End int32 }

// Len returns the number of members.
func (s Span) Len() int { return int(s.End - s.Start) }

// Vector holds Len values of one type in the slice that Type.Class names; the others are unused.
//
// A vector belongs to whoever filled it, who reuses it for the next batch: copy what must last, with
// Append. Strings are never overwritten, but may point into stored data, and so last only as long as
// the snapshot that they were read from.
type Vector struct {
	Type Type
	Len  int
	// Nulls is empty if no value is NULL. The slot of a NULL holds an arbitrary value.
	Nulls []bool
	// Const promises that all rows are equal, so a kernel may prepare once. All are still present.
	Const bool

	Ints      []int64
	Floats    []float64
	Decimals  []Decimal
	Intervals []Duration
	Strings   []string

	Spans []Span
	Elem  *Vector
	// Stamps is, for the Stamped shape, the Unix second of each position of Elem.
	Stamps []int64
	// Histories gives, for the other shapes, the Stamps of each position of Elem, ascending and
	// distinct. The members past its end have none.
	Histories []Span
}

// NewVector returns n zero values of type t.
func NewVector(t Type, n int) *Vector {
	v := &Vector{}
	v.Reset(t, n)
	return v
}

// Resize returns s with length n, reusing its memory if that suffices. The contents are arbitrary.
func Resize[T any](s []T, n int) []T {
	if n <= cap(s) {
		return s[:n]
	}
	return make([]T, n, max(n, min(2*cap(s), BatchRows)))
}

// Reset makes v hold n arbitrary values of type t, none NULL. A list starts with no members.
func (v *Vector) Reset(t Type, n int) {
	v.Type, v.Len, v.Nulls, v.Const = t, n, v.Nulls[:0], false
	switch t.Class() {
	case IntClass:
		v.Ints = Resize(v.Ints, n)
	case FloatClass:
		v.Floats = Resize(v.Floats, n)
	case DecimalClass:
		v.Decimals = Resize(v.Decimals, n)
	case IntervalClass:
		v.Intervals = Resize(v.Intervals, n)
	case StringClass:
		v.Strings = Resize(v.Strings, n)
	case ListClass:
		v.Spans = Resize(v.Spans, n)
		clear(v.Spans)
		if v.Elem == nil {
			v.Elem = &Vector{}
		}
		v.Elem.Reset(t.Elem(), 0)
		v.Stamps, v.Histories = v.Stamps[:0], v.Histories[:0]
	}
}

// HasNulls reports whether any value may be NULL.
func (v *Vector) HasNulls() bool { return len(v.Nulls) != 0 }

// IsNull reports whether value i is NULL.
func (v *Vector) IsNull(i int) bool { return len(v.Nulls) != 0 && v.Nulls[i] }

// IsTrue reports whether boolean i is true, which NULL is not.
func (v *Vector) IsTrue(i int) bool { return v.Ints[i] != 0 && !v.IsNull(i) }

// SetNull makes value i NULL.
func (v *Vector) SetNull(i int) { v.NullMask()[i] = true }

// NullMask returns Nulls with one entry a row, for the caller to set.
func (v *Vector) NullMask() []bool {
	if len(v.Nulls) == 0 {
		v.Nulls = Resize(v.Nulls, v.Len)
		clear(v.Nulls)
	}
	return v.Nulls
}

// AddNulls makes v NULL wherever other is.
func (v *Vector) AddNulls(other *Vector) {
	if !other.HasNulls() {
		return
	}
	mask := v.NullMask()
	for i, null := range other.Nulls[:len(mask)] {
		mask[i] = mask[i] || null
	}
}

// BoolInt returns a boolean as vectors hold it.
func BoolInt(b bool) int64 {
	if b {
		return 1
	}
	return 0
}

// Grow adds n zero values, none NULL, and returns the position of the first.
func (v *Vector) Grow(n int) int {
	first := v.Len
	v.Len += n
	v.Const = false
	if v.HasNulls() {
		v.Nulls = extend(v.Nulls, n)
	}
	switch v.Type.Class() {
	case IntClass:
		v.Ints = extend(v.Ints, n)
	case FloatClass:
		v.Floats = extend(v.Floats, n)
	case DecimalClass:
		v.Decimals = extend(v.Decimals, n)
	case IntervalClass:
		v.Intervals = extend(v.Intervals, n)
	case StringClass:
		v.Strings = extend(v.Strings, n)
	case ListClass:
		v.Spans = extend(v.Spans, n)
	}
	return first
}

func extend[T any](s []T, n int) []T {
	if len(s)+n > cap(s) {
		s = slices.Grow(s, max(n, len(s)))
	}
	s = s[:len(s)+n]
	clear(s[len(s)-n:])
	return s
}

// AppendNull adds a NULL.
func (v *Vector) AppendNull() { v.SetNull(v.Grow(1)) }

// AppendInt adds a value of IntClass.
func (v *Vector) AppendInt(value int64) {
	v.Ints = append(v.Ints, value)
	v.appended()
}

// AppendString adds a value of StringClass.
func (v *Vector) AppendString(value string) {
	v.Strings = append(v.Strings, value)
	v.appended()
}

func (v *Vector) appended() {
	v.Len++
	v.Const = false
	if v.HasNulls() {
		v.Nulls = append(v.Nulls, false)
	}
}

// AppendRow adds value i of src.
func (v *Vector) AppendRow(src *Vector, i int) { v.Copy(v.Grow(1), src, i) }

// Append adds the values [from, to) of src.
func (v *Vector) Append(src *Vector, from, to int) {
	switch v.Type.Class() {
	case IntClass:
		v.Ints = appendDoubling(v.Ints, src.Ints[from:to])
	case FloatClass:
		v.Floats = appendDoubling(v.Floats, src.Floats[from:to])
	case DecimalClass:
		v.Decimals = appendDoubling(v.Decimals, src.Decimals[from:to])
	case IntervalClass:
		v.Intervals = appendDoubling(v.Intervals, src.Intervals[from:to])
	case StringClass:
		v.Strings = appendDoubling(v.Strings, src.Strings[from:to])
	case ListClass:
		at := v.Grow(to - from)
		for i := from; i < to; i++ {
			v.Copy(at+i-from, src, i)
		}
		return
	}
	switch {
	case src.HasNulls() && slices.Contains(src.Nulls[from:to], true):
		v.Nulls = appendDoubling(v.NullMask(), src.Nulls[from:to])
	case v.HasNulls():
		v.Nulls = extend(v.Nulls, to-from)
	}
	v.Len, v.Const = v.Len+to-from, false
}

// appendDoubling is append that doubles, since the usual quarter copies a long column many times over.
func appendDoubling[T any](s, more []T) []T {
	if len(s)+len(more) > cap(s) {
		s = slices.Grow(s, max(len(more), len(s)))
	}
	return append(s, more...)
}

// Copy sets value at to value i of src, which must be of the same class.
func (v *Vector) Copy(at int, src *Vector, i int) {
	if src.IsNull(i) {
		v.SetNull(at)
		return
	}
	if v.HasNulls() {
		v.Nulls[at] = false
	}
	switch v.Type.Class() {
	case IntClass:
		v.Ints[at] = src.Ints[i]
	case FloatClass:
		v.Floats[at] = src.Floats[i]
	case DecimalClass:
		v.Decimals[at] = src.Decimals[i]
	case IntervalClass:
		v.Intervals[at] = src.Intervals[i]
	case StringClass:
		v.Strings[at] = src.Strings[i]
	case ListClass:
		start := v.Elem.Len
		v.AppendMembers(src, src.Spans[i])
		v.Spans[at] = Span{int32(start), int32(v.Elem.Len)}
	}
}

// Gather makes v the values of src at the given positions; a negative position gives NULL.
func (v *Vector) Gather(src *Vector, positions []int32) {
	v.Reset(src.Type, len(positions))
	missing := false
	switch src.Type.Class() {
	case IntClass:
		missing = gather(v.Ints, src.Ints, positions)
	case FloatClass:
		missing = gather(v.Floats, src.Floats, positions)
	case DecimalClass:
		missing = gather(v.Decimals, src.Decimals, positions)
	case IntervalClass:
		missing = gather(v.Intervals, src.Intervals, positions)
	case StringClass:
		missing = gather(v.Strings, src.Strings, positions)
	case ListClass:
		v.gatherLists(src, positions)
		return
	}
	if missing || src.HasNulls() {
		mask := v.NullMask()
		for i, p := range positions {
			mask[i] = p < 0 || src.IsNull(int(p))
		}
	}
	v.Const = src.Const && !missing
}

func gather[T any](dst, src []T, positions []int32) (missing bool) {
	dst = dst[:len(positions)]
	for i, p := range positions {
		if p < 0 {
			missing = true
			continue
		}
		dst[i] = src[p]
	}
	return missing
}

// gatherLists shares the members of a list that repeats, as it does under unnest and in a constant.
func (v *Vector) gatherLists(src *Vector, positions []int32) {
	last, missing := -1, false
	for i, p := range positions {
		switch {
		case p < 0 || src.IsNull(int(p)):
			v.SetNull(i)
			missing = missing || p < 0
		case last >= 0 && src.Spans[positions[last]] == src.Spans[p]:
			v.Spans[i] = v.Spans[last]
		default:
			v.Copy(i, src, int(p))
			last = i
		}
	}
	v.Const = src.Const && !missing
}

// Repeat makes v n copies of value i of src.
func (v *Vector) Repeat(src *Vector, i, n int) {
	v.Reset(src.Type, n)
	v.Const = true
	if n == 0 {
		return
	}
	v.Copy(0, src, i)
	fill(v.Nulls)
	switch v.Type.Class() {
	case IntClass:
		fill(v.Ints)
	case FloatClass:
		fill(v.Floats)
	case DecimalClass:
		fill(v.Decimals)
	case IntervalClass:
		fill(v.Intervals)
	case StringClass:
		fill(v.Strings)
	case ListClass:
		fill(v.Spans)
	}
}

func fill[T any](s []T) {
	for done := 1; done < len(s); done *= 2 {
		copy(s[done:], s[:done])
	}
}

// Slice returns a view of the values [from, to). It shares v's memory, so it is only to be read.
func (v *Vector) Slice(from, to int) Vector {
	view := Vector{Type: v.Type, Len: to - from, Const: v.Const}
	if v.HasNulls() {
		view.Nulls = v.Nulls[from:to]
	}
	switch v.Type.Class() {
	case IntClass:
		view.Ints = v.Ints[from:to]
	case FloatClass:
		view.Floats = v.Floats[from:to]
	case DecimalClass:
		view.Decimals = v.Decimals[from:to]
	case IntervalClass:
		view.Intervals = v.Intervals[from:to]
	case StringClass:
		view.Strings = v.Strings[from:to]
	case ListClass:
		view.Spans, view.Elem, view.Stamps, view.Histories = v.Spans[from:to], v.Elem, v.Stamps, v.Histories
	}
	return view
}

// CloneStrings gives v its own copy of each string, so that it outlasts the buffer or the snapshot
// that they point into.
func (v *Vector) CloneStrings() {
	switch v.Type.Class() {
	case ListClass:
		v.Elem.CloneStrings()
	case StringClass:
		for i, s := range v.Strings {
			if v.IsNull(i) {
				s = ""
			}
			v.Strings[i] = strings.Clone(s)
		}
	}
}

// IntValue returns a vector of one value of IntClass.
func IntValue(k Kind, value int64) *Vector {
	return &Vector{Type: k.Type(), Len: 1, Const: true, Ints: []int64{value}}
}

// StringValue returns a vector of one value of StringClass.
func StringValue(k Kind, value string) *Vector {
	return &Vector{Type: k.Type(), Len: 1, Const: true, Strings: []string{value}}
}

// NullValue returns a vector of one NULL.
func NullValue(t Type) *Vector {
	v := NewVector(t, 1)
	v.SetNull(0)
	v.Const = true
	return v
}
