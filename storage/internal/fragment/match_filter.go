package fragment

import (
	"math/bits"

	"fbsql/internal/bitset"
)

// A condition of a few ranges compares whole blocks with each. One of many, as a join's keys or a test of
// a dictionary give, looks each raw number up in a bitset.

const (
	// filterCostPerRow is in picoseconds, as the other costs are.
	filterCostPerRow = 600
	// maxComparedBytes bounds the number of ranges, times the width, up to which comparing is faster.
	maxComparedBytes = filterCostPerRow / scanCostPerByte
)

// comparedBytes is the cost of comparing one value with a range, as a number of bytes.
func (f *Fragment) comparedBytes() int { return max((f.values.Bits+7)/8, 1) }

func (f *Fragment) membersAmong(ranges rawRanges, among *bitset.Numbers) (kept rawRanges) {
	if among == nil {
		return ranges
	}
	for _, r := range ranges {
		for code := r.lo; code <= r.hi; code++ {
			if among.Has(f.intDictionary.At(int(code))) {
				kept = kept.with(code, code)
			}
		}
	}
	return kept
}

// useAmong has a number fragment's level test a set of values, and returns roughly how many rows match.
func (m *matcher) useAmong(among *bitset.Numbers) int {
	m.among, m.scan = among.Scaled(m.values.Base, m.values.Step), true
	if m.sequential {
		m.among = among.Scaled(m.min, 1)
	}
	m.cost = m.present.positions() * filterCostPerRow
	return int(float64(m.present.count) * min(1, float64(among.Count)/float64(m.distinctValues())))
}

// rangeFilter returns the ranges as a set, or nil if they are too wide. Unless it is exact, what passes it
// must still be sought among them.
func (m *matcher) rangeFilter() *bitset.Numbers {
	if m.hasFilter {
		return m.filter
	}
	m.hasFilter = true
	first, last, count := int64(m.ranges[0].lo), int64(m.ranges[len(m.ranges)-1].hi), 0.0
	for _, r := range m.ranges {
		count += float64(r.hi-r.lo) + 1
	}
	isExact := bitset.FitsExactly(first, last, len(m.ranges))
	if !isExact && count > 4*float64(len(m.ranges)) {
		return nil
	}
	m.filter = bitset.NewNumbers(first, last, len(m.ranges))
	for _, r := range m.ranges {
		if isExact {
			m.filter.AddRange(int64(r.lo), int64(r.hi))
			continue
		}
		for i := range r.hi - r.lo + 1 {
			m.filter.Add(int64(r.lo + i))
		}
	}
	return m.filter
}

// matchBlock ORs into dst the wanted positions of one block, from a first one on, that the condition accepts.
// All of the block's raw numbers lie between lo and hi. wanted may be changed.
func (m *matcher) matchBlock(position int, lo, hi uint64, wanted, dst []uint64) {
	ranges := m.ranges.from(lo)
	ranges = ranges[:gallop(0, len(ranges), func(i int) bool { return ranges[i].lo > hi })]
	if len(ranges) == 0 {
		return
	}
	if m.among != nil {
		var within [blockRows / 64]uint64
		if ranges[0].lo > lo || ranges[0].hi < hi {
			m.values.Match(position, ranges[0].lo, ranges[0].hi, wanted, within[:len(wanted)])
			wanted = within[:len(wanted)]
		}
		m.values.Filter(position, m.among, wanted, dst)
		return
	}
	if len(ranges)*m.comparedBytes() > maxComparedBytes && m.rangeFilter() != nil {
		m.filterBlock(position, ranges, wanted, dst)
		return
	}
	for _, r := range ranges {
		if r.lo <= lo && r.hi >= hi {
			bitset.OrWords(dst, wanted)
		} else {
			m.values.Match(position, r.lo, r.hi, wanted, dst)
		}
	}
}

func (m *matcher) filterBlock(position int, ranges rawRanges, wanted, dst []uint64) {
	if m.filter.Exact {
		m.values.Filter(position, m.filter, wanted, dst)
		return
	}
	var passing [blockRows / 64]uint64
	m.values.Filter(position, m.filter, wanted, passing[:len(dst)])
	for w, word := range passing[:len(dst)] {
		for ; word != 0; word &= word - 1 {
			if ranges.contain(m.values.Raw(position + w*64 + bits.TrailingZeros64(word))) {
				dst[w] |= word & -word
			}
		}
	}
}
