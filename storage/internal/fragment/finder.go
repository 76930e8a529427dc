package fragment

import (
	"slices"

	"fbsql/internal/types"
)

// maxSlotSpan bounds the distance between the first and last rows for which slots stay in the cache.
const maxSlotSpan = 1 << 17

// hits pairs indexes into a list of rows with those rows' positions in a set.
type hits struct {
	indexes, positions []uint32
}

// finder looks one ascending list of rows up in the sets of several fragments.
type finder struct {
	rows  []uint32
	found hits
	// slots, once slotted, has each row's index at its distance from the first. The other slots hold
	// anything, so they are never cleared.
	slots   []uint16
	slotted bool
}

// look sets the list of rows to look up, which must stay unchanged until the next call.
func (f *finder) look(rows []uint32) { f.rows, f.slotted = rows, false }

// in returns the rows that are in a set. The result lasts until the next call.
func (f *finder) in(s *rowSet) *hits {
	f.find(s, &f.found)
	return &f.found
}

func (f *finder) find(s *rowSet, h *hits) {
	rows := f.rows
	h.indexes, h.positions = h.indexes[:0], h.positions[:0]
	if s.count == 0 || len(rows) == 0 || rows[0] >= s.end || rows[len(rows)-1] < s.first {
		return
	}
	indexes, positions, n := types.Resize(h.indexes, len(rows)+1), types.Resize(h.positions, len(rows)+1), 0
	if words := s.bits(); len(words) > 0 {
		for i, row := range rows {
			offset := row - s.first
			if word := uint(offset / 64); word < uint(len(words)) {
				indexes[n], positions[n] = uint32(i), offset
				n += int(words[word] >> (offset % 64) & 1)
			}
		}
		for i := 0; i < n && s.isMarked(); i++ {
			positions[i] = s.rank(positions[i])
		}
	} else {
		list, from := s.within(rows[0], rows[len(rows)-1]+1)
		n = f.intersect(list, indexes, positions)
		for i := range n {
			positions[i] += uint32(from)
		}
	}
	h.indexes, h.positions = indexes[:n], positions[:n]
}

// intersect writes the indexes, in rows and in a list within their bounds, of those that both have,
// and returns their number.
func (f *finder) intersect(list, inRows, inList []uint32) (n int) {
	rows := f.rows
	span := rows[len(rows)-1] - rows[0] + 1
	switch {
	case len(rows)*32 < len(list):
		return search(rows, list, inRows, inList)
	case len(list)*32 < len(rows) && !f.slotted:
		return search(list, rows, inList, inRows)
	case span > maxSlotSpan || len(rows) > 1<<16:
		for i, j := 0, 0; i < len(rows) && j < len(list); {
			a, b := rows[i], list[j]
			inRows[n], inList[n] = uint32(i), uint32(j)
			n, i, j = n+boolInt(a == b), i+boolInt(a <= b), j+boolInt(a >= b)
		}
		return n
	}
	f.slots = types.Resize(f.slots, int(span))
	slots, first, last := f.slots, rows[0], uint32(len(rows)-1)
	if !f.slotted {
		for i, row := range rows {
			slots[row-first] = uint16(i)
		}
		f.slotted = true
	}
	for j, row := range list {
		i := min(uint32(slots[row-first]), last)
		inRows[n], inList[n] = i, uint32(j)
		n += boolInt(rows[i] == row)
	}
	return n
}

func search(short, long, inShort, inLong []uint32) (n int) {
	j := 0
	for i, row := range short {
		skipped, found := slices.BinarySearch(long[j:], row)
		j += skipped
		if found {
			inShort[n], inLong[n] = uint32(i), uint32(j)
			n++
		}
	}
	return n
}

func boolInt(b bool) int {
	if b {
		return 1
	}
	return 0
}
