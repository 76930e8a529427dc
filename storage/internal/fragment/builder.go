package fragment

import (
	"cmp"
	"math"
	"slices"
	"strings"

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
	ints     dictionary[int64]
	texts    dictionary[string]
	textSize int
	replaces []uint32
}

// dictionary numbers values in order of arrival.
type dictionary[V cmp.Ordered] struct {
	values []V
	codes  map[V]uint32
}

// fewValues is how many are searched without a map, which a one-row write would pay dearly for.
const fewValues = 16

func (d *dictionary[V]) find(v V) (uint32, bool) {
	if d.codes == nil {
		i := slices.Index(d.values, v)
		return uint32(i), i >= 0
	}
	code, ok := d.codes[v]
	return code, ok
}

func (d *dictionary[V]) add(v V) uint32 {
	code := uint32(len(d.values))
	d.values = push(d.values, v)
	if d.codes != nil {
		d.codes[v] = code
	} else if len(d.values) > fewValues {
		d.codes = make(map[V]uint32, 4*fewValues)
		for i, v := range d.values {
			d.codes[v] = uint32(i)
		}
	}
	return code
}

// sorted returns the values in order, and the new code of each old one.
func (d *dictionary[V]) sorted() (values []V, recode []uint32) {
	values, recode = slices.Clone(d.values), make([]uint32, len(d.values))
	slices.Sort(values)
	for code, v := range values {
		old, _ := d.find(v)
		recode[old] = uint32(code)
	}
	return values, recode
}

// push is append that doubles, since the usual quarter copies a million-row column many times over.
func push[T any](s []T, v T) []T {
	if len(s) == cap(s) {
		s = slices.Grow(s, max(4, len(s)))
	}
	return append(s, v)
}

// NewBuilder returns an empty builder.
func NewBuilder(spec Spec) *Builder { return &Builder{spec: spec} }

// IsKey reports whether it builds a key column.
func (b *Builder) IsKey() bool { return b.spec.Key }

// Size estimates the memory held.
func (b *Builder) Size() int {
	const dictionaryEntry = 64
	return 4*(len(b.rows)+len(b.ends)+len(b.codes)+len(b.replaces)) + 8*(len(b.numbers)+len(b.stamps)) +
		dictionaryEntry*(len(b.ints.values)+len(b.texts.values)) + b.textSize
}

// Replace hides the row's values in older fragments.
func (b *Builder) Replace(row uint32) { b.replaces = push(b.replaces, row) }

// AddNumber gives a row of a number column its value.
func (b *Builder) AddNumber(row uint32, number int64) {
	b.rows, b.numbers = push(b.rows, row), push(b.numbers, number)
}

// Add gives a row value i of v, which is of the column's type and not NULL.
func (b *Builder) Add(row uint32, v *types.Vector, i int) {
	switch {
	case b.spec.Type.IsList():
		span := v.Spans[i]
		for member := span.Start; member < span.End; member++ {
			if b.spec.Type.Kind == types.Text {
				b.codes = push(b.codes, b.textCode(v.Elem.Strings[member]))
			} else {
				b.codes = push(b.codes, b.intCode(v.Elem.Ints[member]))
			}
			if b.spec.Type.Shape == types.Stamped {
				b.stamps = push(b.stamps, v.Stamps[member])
			}
		}
		b.endRecord(row)
	case b.spec.Type.Kind == types.Text:
		b.codes = push(b.codes, b.textCode(v.Strings[i]))
		b.endRecord(row)
	default:
		b.AddNumber(row, v.Ints[i])
	}
}

func (b *Builder) endRecord(row uint32) {
	b.rows = push(b.rows, row)
	if b.spec.Type.IsList() {
		b.ends = push(b.ends, uint32(len(b.codes)))
	}
}

func (b *Builder) intCode(v int64) uint32 {
	if code, ok := b.ints.find(v); ok {
		return code
	}
	return b.ints.add(v)
}

func (b *Builder) textCode(s string) uint32 {
	if code, ok := b.texts.find(s); ok {
		return code
	}
	b.textSize += len(s)
	return b.texts.add(strings.Clone(s))
}

// contents is a fragment before it is encoded: the same arrays, at full width.
type contents struct {
	present, replaces rowSet
	// rows lists present.
	rows       []uint32
	numbers    []int64
	sequential bool
	min, max   int64
	codes      []uint32
	starts     []uint32
	longest    int
	stamps     []int64
	ints       []int64
	texts      []string
	textSize   int
}

func (c *contents) sizeHint() int {
	return 160 + 4*(len(c.present.list)+len(c.replaces.list)+len(c.numbers)+len(c.starts)+len(c.ints)) +
		6*len(c.codes) + 12*len(c.stamps) + 8*len(c.texts) + c.textSize
}

// position returns the position of rows[i].
func (c *contents) position(i int) int {
	if c.present.isDense() {
		return int(c.rows[i] - c.present.first)
	}
	return i
}

// Build returns the fragment. The builder must not be used again.
func (b *Builder) Build() (*Fragment, error) {
	order := orderOf(b.rows)
	c := &contents{rows: make([]uint32, 0, len(order)), longest: 1, textSize: b.textSize}
	for _, record := range order {
		if row := b.rows[record]; len(c.rows) == 0 || row != c.rows[len(c.rows)-1] {
			c.rows = append(c.rows, row)
		}
	}
	slices.Sort(b.replaces)
	c.present, c.replaces = newRowSet(c.rows), newRowSet(slices.Compact(b.replaces))

	if b.spec.Type.Is(types.Int8) {
		c.numbers = layScalars(c, b.rows, b.numbers, order)
		c.boundNumbers()
		return Open(c.encode(b.spec), Origin{})
	}
	var recode []uint32
	if b.spec.Type.Kind == types.Text {
		c.texts, recode = b.texts.sorted()
	} else {
		c.ints, recode = b.ints.sorted()
	}
	for i, code := range b.codes {
		b.codes[i] = recode[code]
	}
	if b.spec.Type.IsList() {
		b.layLists(c, order)
	} else {
		c.codes = layScalars(c, b.rows, b.codes, order)
	}
	return Open(c.encode(b.spec), Origin{})
}

// layScalars puts each row's last value at its position. A NULL's position repeats a neighbour, which
// keeps the blocks' bounds tight.
func layScalars[T int64 | uint32](c *contents, rows []uint32, values []T, order []uint32) []T {
	laid, i := make([]T, 0, c.present.positions()), 0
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

func (c *contents) boundNumbers() {
	if len(c.rows) == 0 {
		return
	}
	c.min, c.max = slices.Min(c.numbers), slices.Max(c.numbers)
	base := c.min - int64(c.position(0))
	if !c.present.isDense() || base > c.min {
		return
	}
	for i := range c.rows {
		if position := c.position(i); c.numbers[position] != base+int64(position) {
			return
		}
	}
	c.sequential, c.min, c.numbers = true, base, nil
}

func blockBounds(numbers []int64) (lows, highs []int64) {
	if len(numbers) <= blockRows {
		return nil, nil
	}
	for block := range slices.Chunk(numbers, blockRows) {
		lows, highs = append(lows, slices.Min(block)), append(highs, slices.Max(block))
	}
	return lows, highs
}

// entry is a member of a stamped set with one of its stamps.
type entry struct {
	code  uint32
	stamp int64
}

func (b *Builder) layLists(c *contents, order []uint32) {
	c.starts = make([]uint32, 0, c.present.positions()+1)
	c.codes, c.stamps = make([]uint32, 0, len(b.codes)), make([]int64, 0, len(b.stamps))
	var stamped []entry
	for i, row := range c.rows {
		start := len(c.codes)
		for position := c.position(i); len(c.starts) <= position; {
			c.starts = append(c.starts, uint32(start))
		}
		for stamped = stamped[:0]; len(order) > 0 && b.rows[order[0]] == row; order = order[1:] {
			from, to := uint32(0), b.ends[order[0]]
			if order[0] > 0 {
				from = b.ends[order[0]-1]
			}
			if len(b.stamps) == 0 {
				c.codes = append(c.codes, b.codes[from:to]...)
				continue
			}
			for e := from; e < to; e++ {
				stamped = append(stamped, entry{b.codes[e], b.stamps[e]})
			}
		}
		slices.Sort(c.codes[start:])
		c.codes = c.codes[:start+len(slices.Compact(c.codes[start:]))]
		c.addStamped(stamped)
		c.longest = max(c.longest, len(c.codes)-start)
	}
	c.starts = append(c.starts, uint32(len(c.codes)))
	c.boundStamps()
}

// addStamped adds one row's entries in order, without repeats, and without a mere NoStamp for a
// member that has a stamp.
func (c *contents) addStamped(entries []entry) {
	slices.SortFunc(entries, func(a, b entry) int {
		if a.code != b.code {
			return cmp.Compare(a.code, b.code)
		}
		return cmp.Compare(a.stamp, b.stamp)
	})
	for i, e := range entries {
		if i+1 < len(entries) && entries[i+1].code == e.code && (e.stamp == types.NoStamp || entries[i+1].stamp == e.stamp) {
			continue
		}
		c.codes, c.stamps = append(c.codes, e.code), append(c.stamps, e.stamp)
	}
}

// boundStamps finds min and max, and moves NoStamp to just below min so that stamps stay narrow.
func (c *contents) boundStamps() {
	c.min, c.max = math.MaxInt64, math.MinInt64
	for _, stamp := range c.stamps {
		if stamp != types.NoStamp {
			c.min, c.max = min(c.min, stamp), max(c.max, stamp)
		}
	}
	if c.min > c.max {
		c.min, c.max = 1, 0
	}
	for i, stamp := range c.stamps {
		c.stamps[i] = max(stamp, c.min-1)
	}
}
