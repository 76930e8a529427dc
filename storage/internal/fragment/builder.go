package fragment

import (
	"math/bits"
	"slices"
	"sync"

	"fbsql/internal/types"
)

// Builder gathers values for rows in any order. Of several for one row, the last scalar wins and
// lists are united. It serves one goroutine.
type Builder struct {
	spec Spec
	// rows has a row for each record added; numbers, or ends and the entries, run beside it.
	rows     []uint32
	numbers  []int64
	ends     []uint32
	codes    []uint32
	stamps   []int64
	ints     Dictionary[int64]
	texts    Dictionary[string]
	replaces []uint32
	// isRun says that rows is a part of allRows, with no capacity to spare, so that appending to it copies it.
	isRun bool
}

// minSharedRun is the number of consecutive rows from which a builder refers to allRows and does not list them.
const minSharedRun = 64

// allRows lists every row that a shard can have. It is only read.
var allRows = sync.OnceValue(func() []uint32 {
	rows := make([]uint32, 1<<positionBits)
	for i := range rows {
		rows[i] = uint32(i)
	}
	return rows
})

// push is an append that doubles the capacity. Growing by the usual quarter would copy a large column many times.
func push[T any](s []T, v T) []T {
	if len(s) == cap(s) {
		s = reserve(s, 4)
	}
	return append(s, v)
}

// reserve makes room for n more elements. The capacity is a power of two, as the rows of a shard are.
func reserve[T any](s []T, n int) []T {
	if len(s)+n <= cap(s) {
		return s
	}
	return append(make([]T, 0, 1<<bits.Len(uint(len(s)+n-1))), s...)
}

// NewBuilder returns an empty builder.
func NewBuilder(spec Spec) *Builder { return &Builder{spec: spec} }

// Reset empties the builder and keeps most of its memory, which a load would spend more time allocating than filling.
func (b *Builder) Reset() {
	if b.isRun {
		b.rows, b.isRun = nil, false
	}
	b.rows, b.numbers, b.ends, b.codes = b.rows[:0], b.numbers[:0], b.ends[:0], b.codes[:0]
	b.stamps, b.replaces = b.stamps[:0], b.replaces[:0]
	b.ints.reset()
	b.texts.reset()
}

// Size estimates the memory in use.
func (b *Builder) Size() int {
	size := 4*(len(b.ends)+len(b.codes)+len(b.replaces)) + 8*(len(b.numbers)+len(b.stamps))
	if !b.isRun {
		size += 4 * len(b.rows)
	}
	return size + b.ints.size() + b.texts.size()
}

// Replace hides the row's values in older fragments.
func (b *Builder) Replace(row uint32) { b.replaces = push(b.replaces, row) }

// AddNumber gives a row of a number column its value.
func (b *Builder) AddNumber(row uint32, number int64) {
	b.addRow(row)
	b.numbers = push(b.numbers, number)
}

// AddVector gives the values of v, except NULLs, to consecutive rows from a first one on.
func (b *Builder) AddVector(first uint32, v *types.Vector) {
	switch {
	case b.spec.Type.IsList() || slices.Contains(v.Nulls, true):
		for i := range v.Len {
			if !v.IsNull(i) {
				b.Add(first+uint32(i), v, i)
			}
		}
	case b.spec.Type.Kind == types.Text:
		b.addRows(first, v.Len)
		b.codes = appendTextCodes(reserve(b.codes, v.Len), &b.texts, v.Strings[:v.Len])
	default:
		b.addRows(first, v.Len)
		b.numbers = append(reserve(b.numbers, v.Len), v.Ints[:v.Len]...)
	}
}

func (b *Builder) addRow(row uint32) { b.rows, b.isRun = push(b.rows, row), false }

// addRows adds n consecutive rows.
func (b *Builder) addRows(first uint32, n int) {
	end := int(first) + n
	switch {
	case b.isRun && b.rows[len(b.rows)-1]+1 == first:
		b.rows = allRows()[b.rows[0]:end:end]
	case len(b.rows) == 0 && n >= minSharedRun:
		b.rows, b.isRun = allRows()[first:end:end], true
	default:
		for i := range uint32(n) {
			b.addRow(first + i)
		}
	}
}

// Add gives a row value i of v, which is of the column's type and not NULL.
func (b *Builder) Add(row uint32, v *types.Vector, i int) {
	switch {
	case b.spec.Type.IsList():
		span := v.Spans[i]
		for member := span.Start; member < span.End; member++ {
			if b.spec.Type.Kind == types.Text {
				b.codes = push(b.codes, TextCode(&b.texts, v.Elem.Strings[member]))
			} else {
				b.codes = push(b.codes, NumberCode(&b.ints, v.Elem.Ints[member]))
			}
			if b.spec.Type.Shape == types.Stamped {
				b.stamps = push(b.stamps, v.Stamps[member])
			}
		}
		b.endRecord(row)
	case b.spec.Type.Kind == types.Text:
		b.codes = push(b.codes, TextCode(&b.texts, v.Strings[i]))
		b.endRecord(row)
	default:
		b.AddNumber(row, v.Ints[i])
	}
}

func (b *Builder) endRecord(row uint32) {
	b.addRow(row)
	if b.spec.Type.IsList() {
		b.ends = push(b.ends, uint32(len(b.codes)))
	}
}

// Build returns the fragment. The builder must be reset before it is used again.
func (b *Builder) Build() (*Fragment, error) {
	c := &contents{rows: b.rows, maxEntries: 1, textSize: b.texts.textSize}
	// order lists the records by row. It is nil for scalars that are in that order already, one for each row.
	var order []uint32
	if b.spec.Type.IsList() || !b.isRun && !ascends(b.rows) {
		order = orderOf(b.rows)
		c.rows = make([]uint32, 0, len(order))
		for _, record := range order {
			if row := b.rows[record]; len(c.rows) == 0 || row != c.rows[len(c.rows)-1] {
				c.rows = append(c.rows, row)
			}
		}
	}
	slices.Sort(b.replaces)
	c.present, c.replaces = newRowSet(c.rows), newReplaced(slices.Compact(b.replaces))

	if b.spec.Type.Is(types.Int8) {
		c.numbers = layScalars(c, b.rows, b.numbers, order)
		c.boundNumbers()
		return c.build(b.spec)
	}
	var recode []uint32
	if b.spec.Type.Kind == types.Text {
		c.texts, recode = sortedTexts(b.texts.values)
	} else {
		c.ints, recode = b.ints.values, sortNumbers(b.ints.values)
	}
	for i, code := range b.codes {
		b.codes[i] = recode[code]
	}
	if b.spec.Type.IsList() {
		b.layLists(c, order)
		return c.build(b.spec)
	}
	c.codes = layScalars(c, b.rows, b.codes, order)
	built, err := c.build(b.spec)
	if err != nil || len(c.rows) == len(b.rows) {
		return built, err
	}
	// A row had several texts, and those that lost are to leave the dictionary.
	return Stack{built}.Merge(b.spec, Merging{})
}

// layScalars puts each row's last value at its position. A NULL's position repeats a neighbour, which
// keeps the blocks' bounds tight.
func layScalars[T int64 | uint32](c *contents, rows []uint32, values []T, order []uint32) []T {
	if order == nil && len(values) == c.present.positions() {
		return values
	}
	laid, i := make([]T, 0, c.present.positions()), 0
	if order == nil {
		for i, value := range values {
			for position := c.position(i); len(laid) <= position; {
				laid = append(laid, value)
			}
		}
		return laid
	}
	for k, record := range order {
		if k+1 < len(order) && rows[order[k+1]] == rows[record] {
			continue
		}
		for position := c.position(i); len(laid) <= position; {
			laid = append(laid, values[record])
		}
		i++
	}
	return laid
}

// layLists puts each row's records together at its position.
func (b *Builder) layLists(c *contents, order []uint32) {
	bounds := make([]uint32, 2*c.present.positions()+1)
	ends, starts := bounds[:c.present.positions()], bounds[c.present.positions():]
	codes, stamps := make([]uint32, 0, len(b.codes)), make([]int64, 0, len(b.stamps))
	var entries []entry
	next := 0
	for i, row := range c.rows {
		start := uint32(len(codes))
		for ; len(order) > 0 && b.rows[order[0]] == row; order = order[1:] {
			from, to := uint32(0), b.ends[order[0]]
			if order[0] > 0 {
				from = b.ends[order[0]-1]
			}
			codes = append(codes, b.codes[from:to]...)
			if len(b.stamps) > 0 {
				stamps = append(stamps, b.stamps[from:to]...)
			}
		}
		for position := c.position(i); next <= position; next++ {
			starts[next], ends[next] = start, start
		}
		ends[next-1] = uint32(len(codes))
		if !ascends(codes[start:]) {
			ends[next-1] = tidyList(codes, stamps, start, ends[next-1], &entries)
		}
	}
	c.closeUp(codes, stamps, starts, ends)
}
