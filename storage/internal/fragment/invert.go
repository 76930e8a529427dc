package fragment

import (
	"slices"
	"strings"

	"fbsql/internal/period"
	"fbsql/internal/types"
	"fbsql/storage/internal/packed"
	"fbsql/storage/internal/posting"
)

// orderOf returns the indexes of keys in ascending order of key, equal keys in their own order.
func orderOf(keys []uint32) []uint32 {
	order := make([]uint32, len(keys))
	for i := range order {
		order[i] = uint32(i)
	}
	if slices.IsSorted(keys) {
		return order
	}
	sorted, _ := groupBy(keys, order)
	return sorted
}

// groupBy returns items stably sorted by the keys that run beside them, and those keys sorted.
func groupBy(keys, items []uint32) (sortedItems, sortedKeys []uint32) {
	sortedItems, sortedKeys = make([]uint32, len(keys)), make([]uint32, len(keys))
	if len(keys) == 0 {
		return sortedItems, sortedKeys
	}
	low := slices.Min(keys)
	spread := int(slices.Max(keys)-low) + 1
	if spread > 16*len(keys) {
		pairs := make([]uint64, len(keys))
		for i, key := range keys {
			pairs[i] = uint64(key)<<32 | uint64(i)
		}
		slices.Sort(pairs)
		for i, pair := range pairs {
			sortedItems[i], sortedKeys[i] = items[uint32(pair)], uint32(pair>>32)
		}
		return sortedItems, sortedKeys
	}
	next := make([]uint32, spread)
	for _, key := range keys {
		next[key-low]++
	}
	total := uint32(0)
	for key, count := range next {
		next[key] = total
		for end := total + count; total < end; total++ {
			sortedKeys[total] = low + uint32(key)
		}
	}
	for i, key := range keys {
		sortedItems[next[key-low]] = items[i]
		next[key-low]++
	}
	return sortedItems, sortedKeys
}

// takeRun cuts the leading items whose key is the given one off both lists, and returns them without
// repeats.
func takeRun(keys, items *[]uint32, key uint32) []uint32 {
	n := 0
	for n < len(*keys) && (*keys)[n] == key {
		n++
	}
	run := (*items)[:n]
	*keys, *items = (*keys)[n:], (*items)[n:]
	return slices.Compact(run)
}

// invert writes the inverted side.
func (c *contents) invert(e *encoder, spec Spec) {
	codes, rows := c.codes, c.rows
	if spec.Type.IsList() {
		rows = make([]uint32, 0, len(codes))
		for i, row := range c.rows {
			for end := int(c.starts[c.position(i)+1]); len(rows) < end; {
				rows = append(rows, row)
			}
		}
	} else if len(codes) != len(rows) {
		codes = make([]uint32, len(rows))
		for i := range rows {
			codes[i] = c.codes[c.position(i)]
		}
	}
	sortedRows, sortedCodes := groupBy(codes, rows)
	e.table(len(c.ints)+len(c.texts), func(buf []byte, code int) []byte {
		return posting.Append(buf, takeRun(&sortedCodes, &sortedRows, uint32(code)))
	})
	if spec.Type.Shape == types.Stamped {
		c.invertPeriods(e, spec.Periods, rows)
	}
}

// periodKey names the posting of a member in a period. The code one past the dictionary's last stands
// for any member. Keys sort by unit, code and period, so a run of periods is a run of postings.
func periodKey(unit byte, code, number uint32) int64 {
	return int64(strings.IndexByte(period.Units, unit))<<60 | int64(code)<<28 | int64(number)
}

func splitPeriodKey(key int64) (unit byte, code, number uint32) {
	return period.Units[key>>60], uint32(key >> 28), uint32(key & (1<<28 - 1))
}

// invertPeriods writes a posting for each member, and for any member, in each period. rows has the
// row of each entry.
func (c *contents) invertPeriods(e *encoder, units string, rows []uint32) {
	// A unit of which all stamps share one period would only repeat the members' own postings.
	for len(units) > 1 && (c.min > c.max || period.Number(units[0], c.min) == period.Number(units[0], c.max)) {
		units = units[1:]
	}
	e.bytes([]byte(units))

	var keys []int64
	var ends []uint64
	start := len(e.body)
	add := func(unit byte, code uint32, numbers, rows []uint32) {
		for len(numbers) > 0 {
			keys = append(keys, periodKey(unit, code, numbers[0]))
			e.body = posting.Append(e.body, takeRun(&numbers, &rows, numbers[0]))
			ends = append(ends, uint64(len(e.body)-start))
		}
	}
	for _, unit := range []byte(units) {
		entries, numbers := c.entriesByPeriod(unit)
		periodRows := pick(rows, entries)
		byCode := orderOf(pick(c.codes, entries))
		codes, codeNumbers, codeRows := pick(c.codes, pick(entries, byCode)), pick(numbers, byCode), pick(periodRows, byCode)
		for from, to := 0, 0; from < len(codes); from = to {
			for to < len(codes) && codes[to] == codes[from] {
				to++
			}
			add(unit, codes[from], codeNumbers[from:to], codeRows[from:to])
		}
		add(unit, uint32(len(c.ints)+len(c.texts)), numbers, periodRows)
	}
	e.uint(uint64(len(e.body) - start))
	e.array(packed.AppendCounts(e.body, ends, false))
	e.ints(keys, false)
}

// entriesByPeriod returns the entries that have a stamp in order of period, with their periods.
func (c *contents) entriesByPeriod(unit byte) (entries, numbers []uint32) {
	entries, numbers = make([]uint32, 0, len(c.stamps)), make([]uint32, 0, len(c.stamps))
	for i, stamp := range c.stamps {
		if stamp >= c.min {
			entries, numbers = append(entries, uint32(i)), append(numbers, period.Number(unit, stamp))
		}
	}
	return groupBy(numbers, entries)
}

func pick(values, at []uint32) []uint32 {
	picked := make([]uint32, len(at))
	for i, index := range at {
		picked[i] = values[index]
	}
	return picked
}
