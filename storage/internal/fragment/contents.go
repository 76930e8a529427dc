package fragment

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"fbsql/internal/types"
	"fbsql/storage/internal/packed"
)

// contents is a fragment before it is encoded: the same arrays, at full width.
type contents struct {
	present, replaces rowSet
	// rows lists present.
	rows       []uint32
	numbers    []int64
	sequential bool
	noRepeats  bool
	min, max   int64
	// blockMin and blockMax are empty if there is only one block.
	blockMin, blockMax []int64
	codes              []uint32
	starts             []uint32
	maxEntries         int
	stamps             []int64
	ints               []int64
	texts              []string
	textSize           int
}

func (c *contents) sizeHint() int {
	numberBytes := 1 << bits.Len(uint(max(bits.Len64(uint64(c.max-c.min))-1, 0)/8))
	return 256 + c.present.size() + c.replaces.size() + numberBytes*len(c.numbers) + 16*len(c.blockMin) +
		4*(len(c.starts)+len(c.ints)) + 6*len(c.codes) + 12*len(c.stamps) + 8*len(c.texts) + c.textSize
}

// position returns the position of rows[i].
func (c *contents) position(i int) int {
	if c.present.isDense() {
		return int(c.rows[i] - c.present.first)
	}
	return i
}

// clearsRows reports whether some replaced row is given no new value.
func (c *contents) clearsRows() bool {
	rows := c.rows
	for _, row := range c.replaces.rows() {
		for len(rows) > 0 && rows[0] < row {
			rows = rows[1:]
		}
		if len(rows) == 0 || rows[0] != row {
			return true
		}
	}
	return false
}

func (c *contents) boundNumbers() {
	if len(c.rows) == 0 {
		return
	}
	c.boundBlocks()
	base := c.min - int64(c.position(0))
	if !c.present.isDense() || base > c.min {
		return
	}
	for i := range c.rows {
		if position := c.position(i); c.numbers[position] != base+int64(position) {
			return
		}
	}
	c.sequential, c.min, c.numbers, c.blockMin, c.blockMax = true, base, nil, nil, nil
}

func (c *contents) boundBlocks() {
	if len(c.numbers) <= blockRows {
		c.min, c.max = packed.Bounds(c.numbers)
		return
	}
	for block := range slices.Chunk(c.numbers, blockRows) {
		least, greatest := packed.Bounds(block)
		c.blockMin, c.blockMax = append(c.blockMin, least), append(c.blockMax, greatest)
	}
	c.min, c.max = slices.Min(c.blockMin), slices.Max(c.blockMax)
}

// entry is a member of a stamped set with one of its stamps.
type entry struct {
	code  uint32
	stamp int64
}

// tidyList puts one row's entries in order, without repeats, and without a NoStamp entry for a member
// that has a stamp. It returns their new end. Only a stamped set has stamps.
func tidyList(codes []uint32, stamps []int64, start, end uint32, scratch *[]entry) uint32 {
	if len(stamps) == 0 {
		slices.Sort(codes[start:end])
		return start + uint32(len(slices.Compact(codes[start:end])))
	}
	entries := (*scratch)[:0]
	for e := start; e < end; e++ {
		entries = append(entries, entry{codes[e], stamps[e]})
	}
	if len(entries) > cap(*scratch) {
		*scratch = entries
	}
	slices.SortFunc(entries, func(a, b entry) int {
		if a.code != b.code {
			return cmp.Compare(a.code, b.code)
		}
		return cmp.Compare(a.stamp, b.stamp)
	})
	for i, e := range entries {
		memberRepeats := i+1 < len(entries) && entries[i+1].code == e.code
		if memberRepeats && (e.stamp == types.NoStamp || entries[i+1].stamp == e.stamp) {
			continue
		}
		codes[start], stamps[start] = e.code, e.stamp
		start++
	}
	return start
}

// closeUp moves the positions' lists, each of which runs from its start to its end, together without gaps.
func (c *contents) closeUp(codes []uint32, stamps []int64, starts, ends []uint32) {
	at := uint32(0)
	for position, start := range starts[:len(starts)-1] {
		end := ends[position]
		if start != at {
			copy(codes[at:], codes[start:end])
			if len(stamps) > 0 {
				copy(stamps[at:], stamps[start:end])
			}
		}
		starts[position], at, c.maxEntries = at, at+end-start, max(c.maxEntries, int(end-start))
	}
	starts[len(starts)-1] = at
	c.codes, c.starts, c.stamps = codes[:at], starts, stamps[:min(int(at), len(stamps))]
	c.boundStamps()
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
