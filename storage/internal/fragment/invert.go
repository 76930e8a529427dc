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
	if slices.IsSorted(keys) {
		for i := range order {
			order[i] = uint32(i)
		}
		return order
	}
	low := slices.Min(keys)
	if spread := int(slices.Max(keys)-low) + 1; spread <= 16*len(keys) {
		next := firstPlaces(keys, low, spread)
		for i, key := range keys {
			order[next[key-low]] = uint32(i)
			next[key-low]++
		}
		return order
	}
	pairs := make([]uint64, len(keys))
	for i, key := range keys {
		pairs[i] = uint64(key)<<32 | uint64(i)
	}
	slices.Sort(pairs)
	for i, pair := range pairs {
		order[i] = uint32(pair)
	}
	return order
}

// firstPlaces returns, for each key from low on, where its items begin once they are in order of key.
func firstPlaces(keys []uint32, low uint32, spread int) []uint32 {
	places, total := make([]uint32, spread), uint32(0)
	for _, key := range keys {
		places[key-low]++
	}
	for key, count := range places {
		places[key], total = total, total+count
	}
	return places
}

// byCode returns items, which run beside codes, in order of code, and the index at which each code's items end.
func byCode[T uint32 | int64](codes []uint32, items []T, distinct int) (sorted []T, ends []uint32) {
	sorted, ends = make([]T, len(codes)), firstPlaces(codes, 0, distinct)
	for i, code := range codes {
		sorted[ends[code]] = items[i]
		ends[code]++
	}
	return sorted, ends
}

// codesByRow returns a scalar column's codes without those of NULLs.
func (c *contents) codesByRow() []uint32 {
	if len(c.codes) == len(c.rows) {
		return c.codes
	}
	codes := make([]uint32, len(c.rows))
	for i := range codes {
		codes[i] = c.codes[c.position(i)]
	}
	return codes
}

// inversion is the form of a fragment's inverted side.
type inversion uint8

const (
	notInverted inversion = iota
	byPostings
	byOrder
)

func (c *contents) chooseInversion(spec Spec) inversion {
	switch {
	case spec.wantsOrder(len(c.rows), c.sequential):
		return byOrder
	case spec.Type.Is(types.Int8) || len(c.codes) < spec.InvertFrom:
		return notInverted
	case !spec.Type.IsList() && c.textsSeldomRepeat():
		return byOrder
	}
	return byPostings
}

// invert writes the postings.
func (c *contents) invert(e *encoder, spec Spec) {
	codes, rows := c.codes, c.rows
	if spec.Type.IsList() {
		rows = make([]uint32, 0, len(codes))
		for i, row := range c.rows {
			for end := int(c.starts[c.position(i)+1]); len(rows) < end; {
				rows = append(rows, row)
			}
		}
	} else {
		codes = c.codesByRow()
	}
	sorted, ends := byCode(codes, rows, len(c.ints)+len(c.texts))
	stamped, start := spec.Type.Shape == types.Stamped, uint32(0)
	var distinct []uint32
	e.table(len(ends), func(buf []byte, code int) []byte {
		run := sorted[start:ends[code]]
		start = ends[code]
		if stamped {
			distinct = append(distinct[:0], run...)
			run = slices.Compact(distinct)
		}
		return posting.Append(buf, run)
	})
	if stamped {
		c.invertPeriods(e, spec.Periods, rows, sorted)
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
// row of each entry, and sortedRows the same in order of code.
func (c *contents) invertPeriods(e *encoder, units string, rows, sortedRows []uint32) {
	// A unit of which all stamps share one period would only repeat the members' own postings.
	for len(units) > 1 && (c.min > c.max || period.Number(units[0], c.min) == period.Number(units[0], c.max)) {
		units = units[1:]
	}
	e.bytes([]byte(units))
	sortedStamps, ends := byCode(c.codes, c.stamps, len(c.ints)+len(c.texts))
	w := periodWriter{encoder: e, start: len(e.body), oldest: c.min, newest: c.max}
	for _, unit := range []byte(units) {
		start := uint32(0)
		w.listDays(unit, len(rows))
		for code, end := range ends {
			w.add(unit, uint32(code), sortedRows[start:end], sortedStamps[start:end])
			start = end
		}
		w.add(unit, uint32(len(ends)), rows, c.stamps)
	}
	e.uint(uint64(len(e.body) - w.start))
	e.array(packed.AppendCounts(e.body, w.ends, packed.ByIndex))
	e.ints(w.keys)
}

// periodWriter appends postings of periods to the body from start on, and keeps their keys and ends.
type periodWriter struct {
	*encoder
	start          int
	oldest, newest int64
	// byDay has the month or year of each day from the oldest stamp's on, or is empty.
	byDay []uint32
	keys  []int64
	ends  []uint64

	numbers, stamped, run []uint32
}

// listDays fills byDay if there are fewer days than stamps, so that add need not compute a date for each stamp.
func (w *periodWriter) listDays(unit byte, stamps int) {
	w.byDay = w.byDay[:0]
	first, last := period.Number('D', w.oldest), period.Number('D', w.newest)
	if unit != 'H' && first <= last && int(last-first) < stamps {
		for day := first; day <= last; day++ {
			w.byDay = append(w.byDay, period.Number(unit, period.Start('D', day)))
		}
	}
}

// add writes one code's postings for a unit. Its rows ascend, and stamps run beside them.
func (w *periodWriter) add(unit byte, code uint32, rows []uint32, stamps []int64) {
	numbers, stamped := slices.Grow(w.numbers[:0], len(rows)), slices.Grow(w.stamped[:0], len(rows))
	firstDay := period.Start('D', period.Number('D', w.oldest))
	for i, stamp := range stamps {
		// The members of a row often share a stamp.
		if stamp < w.oldest || i > 0 && rows[i] == rows[i-1] && stamp == stamps[i-1] {
			continue
		}
		stamped = append(stamped, rows[i])
		if len(w.byDay) > 0 {
			numbers = append(numbers, w.byDay[uint64(stamp-firstDay)/86400])
		} else {
			numbers = append(numbers, period.Number(unit, stamp))
		}
	}
	run := slices.Grow(w.run[:0], len(numbers))
	for order := orderOf(numbers); len(order) > 0; run = run[:0] {
		number := numbers[order[0]]
		for ; len(order) > 0 && numbers[order[0]] == number; order = order[1:] {
			run = append(run, stamped[order[0]])
		}
		w.body = posting.Append(w.body, slices.Compact(run))
		w.keys, w.ends = append(w.keys, periodKey(unit, code, number)), append(w.ends, uint64(len(w.body)-w.start))
	}
	w.numbers, w.stamped, w.run = numbers, stamped, run
}
