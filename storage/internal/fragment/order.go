package fragment

import (
	"cmp"
	"math/bits"
	"slices"
	"sort"

	"fbsql/internal/bitset"
	"fbsql/internal/types"
)

// The inverted side of a number fragment is its order: the positions that are not NULL, sorted by value. Only
// Spec.Sorted asks for one, since ranges are answered as fast by a scan. A text fragment whose values seldom repeat
// has an order too, which is smaller than a posting for each value.

// orderCostPerRow is high because the order is walked once for each window of a shard.
const orderCostPerRow = 20_000

// orderSearchCost is that of finding one range in the order.
const orderSearchCost = 1_000_000

const (
	// maxRowsPerOrderedText is the mean number of rows for each text up to which an order takes the place of postings.
	maxRowsPerOrderedText = 2
	// A text that is in one of commonTextShare rows is found much faster by its posting than by a scan.
	commonTextShare = 32
)

// orderSpan is the places of the order from start up to end.
type orderSpan struct{ start, end int }

func (s Spec) wantsOrder(rows int, sequential bool) bool {
	return s.Sorted && s.Type.Is(types.Int8) && !sequential && rows > 0 && rows >= s.InvertFrom
}

// LacksOrder reports whether the fragment was built without an order that the spec now asks for.
func (f *Fragment) LacksOrder(spec Spec) bool {
	return f.inversion == notInverted && spec.wantsOrder(f.present.count, f.sequential)
}

// order sorts by radix, which for a full shard is several times as fast as comparing.
func (c *contents) order() []uint32 {
	type item struct {
		key      uint64
		position uint32
	}
	items := make([]item, len(c.rows))
	for i := range items {
		position := c.position(i)
		items[i] = item{uint64(c.numbers[position] - c.min), uint32(position)}
	}
	if !slices.IsSortedFunc(items, func(a, b item) int { return cmp.Compare(a.key, b.key) }) {
		const digitBits, digitMask = 11, 1<<11 - 1
		sorted := make([]item, len(items))
		for shift := 0; shift < bits.Len64(uint64(c.max-c.min)); shift += digitBits {
			var next [digitMask + 2]uint32
			for _, it := range items {
				next[it.key>>shift&digitMask+1]++
			}
			for digit := range digitMask {
				next[digit+1] += next[digit]
			}
			for _, it := range items {
				digit := it.key >> shift & digitMask
				sorted[next[digit]] = it
				next[digit]++
			}
			items, sorted = sorted, items
		}
	}
	order := make([]uint32, len(items))
	for i, it := range items {
		order[i] = it.position
	}
	return order
}

func (c *contents) textsSeldomRepeat() bool {
	if len(c.rows) == 0 || len(c.rows) > maxRowsPerOrderedText*len(c.texts) {
		return false
	}
	counts := make([]uint32, len(c.texts))
	for _, code := range c.codesByRow() {
		counts[code]++
	}
	return int(slices.Max(counts))*commonTextShare <= len(c.rows)
}

// textOrder is order for the codes of a text column.
func (c *contents) textOrder() []uint32 {
	order, next := make([]uint32, len(c.rows)), firstPlaces(c.codesByRow(), 0, len(c.texts))
	for i := range order {
		position := c.position(i)
		code := c.codes[position]
		order[next[code]] = uint32(position)
		next[code]++
	}
	return order
}

// rawInOrder returns the raw number at a place of the order.
func (f *Fragment) rawInOrder(place int) uint64 { return f.values.Raw(int(f.order.Raw(place))) }

// searchOrder finds the spans of the ranges, drops the ranges that no row has, and returns how many rows match.
func (m *matcher) searchOrder() (rows int) {
	end, found := 0, m.ranges[:0]
	for i, r := range m.ranges {
		reached := func(place int) bool { return m.rawInOrder(place) >= r.lo }
		var start int
		if i == 0 {
			start = sort.Search(m.order.Len, reached)
		} else {
			start = gallop(end, m.order.Len, reached)
		}
		end = gallop(start, m.order.Len, func(place int) bool { return m.rawInOrder(place) > r.hi })
		if start < end {
			found, m.spans, rows = append(found, r), append(m.spans, orderSpan{start, end}), rows+end-start
		}
	}
	m.ranges = found
	return rows
}

func (m *matcher) fillFromOrder(dst *bitset.Set) {
	for _, span := range m.spans {
		for place := span.start; place < span.end; place++ {
			if row := m.present.row(int(m.order.Raw(place))); row >= dst.Lo && row < dst.Hi() {
				dst.Add(row)
			}
		}
	}
}

// orderAgrees checks that the order has each row once, by value and then by position.
func (f *Fragment) orderAgrees() bool {
	for place := range f.order.Len {
		position := f.order.Raw(place)
		if !f.present.has(f.present.row(int(position))) {
			return false
		}
		if place == 0 {
			continue
		}
		byValue := cmp.Compare(f.rawInOrder(place-1), f.rawInOrder(place))
		if cmp.Or(byValue, cmp.Compare(f.order.Raw(place-1), position)) >= 0 {
			return false
		}
	}
	return f.order.Len == f.present.count && !f.sequential
}
