package fragment

import (
	"slices"

	"fbsql/internal/bitset"
)

// rowSet is a stored set of rows: a sorted list if it is sparse, else dense words from row first on.
// A row's position is its index in the list, or its distance from first.
type rowSet struct {
	count      int
	first, end uint32
	list       []uint32
	words      []uint64
}

// newRowSet stores rows, which ascend.
func newRowSet(rows []uint32) rowSet {
	if len(rows) == 0 {
		return rowSet{}
	}
	s := rowSet{count: len(rows), first: rows[0] &^ 63, end: rows[len(rows)-1] + 1}
	if len(rows)*4 < int(s.end-s.first) || len(rows) < 8 {
		s.list = rows
		return s
	}
	s.words = make([]uint64, (s.end-s.first+63)/64)
	dense := s.dense()
	for _, row := range rows {
		dense.Add(row)
	}
	return s
}

func (s *rowSet) isDense() bool { return len(s.words) > 0 }

// isFull reports whether every row from first to end is in the set.
func (s *rowSet) isFull() bool { return s.isDense() && s.count == int(s.end-s.first) }

func (s *rowSet) dense() bitset.Set { return bitset.Set{Lo: s.first, Words: s.words} }

func (s *rowSet) positions() int {
	if s.isDense() {
		return int(s.end - s.first)
	}
	return len(s.list)
}

func (s *rowSet) row(position int) uint32 {
	if s.isDense() {
		return s.first + uint32(position)
	}
	return s.list[position]
}

func (s *rowSet) position(row uint32) (int, bool) {
	if s.isDense() {
		dense := s.dense()
		return int(row - s.first), dense.Has(row)
	}
	return slices.BinarySearch(s.list, row)
}

func (s *rowSet) has(row uint32) bool {
	_, found := s.position(row)
	return found
}

// rows returns all rows. The caller must not change them.
func (s *rowSet) rows() []uint32 {
	if s.isDense() {
		dense := s.dense()
		return dense.Rows()
	}
	return s.list
}

// within returns the part of the list that lies in [lo, hi), and the position at which it starts.
func (s *rowSet) within(lo, hi uint32) (rows []uint32, position int) {
	from, _ := slices.BinarySearch(s.list, lo)
	count, _ := slices.BinarySearch(s.list[from:], hi)
	return s.list[from : from+count], from
}

// overlap returns the words of dst and of a dense set that cover the same rows, and the first of those.
func (s *rowSet) overlap(dst *bitset.Set) (theirs, ours []uint64, first uint32) {
	from, to := max(s.first, dst.Lo), min(s.first+uint32(len(s.words))*64, dst.Hi())
	if from >= to {
		return nil, nil, 0
	}
	return dst.Words[(from-dst.Lo)/64 : (to-dst.Lo)/64], s.words[(from-s.first)/64 : (to-s.first)/64], from
}

func (s *rowSet) addTo(dst *bitset.Set) {
	theirs, ours, _ := s.overlap(dst)
	bitset.OrWords(theirs, ours)
	rows, _ := s.within(dst.Lo, dst.Hi())
	for _, row := range rows {
		dst.Add(row)
	}
}

func (s *rowSet) removeFrom(dst *bitset.Set) {
	theirs, ours, _ := s.overlap(dst)
	bitset.AndNotWords(theirs, ours)
	rows, _ := s.within(dst.Lo, dst.Hi())
	for _, row := range rows {
		dst.Remove(row)
	}
}

// hits pairs indexes into a list of rows with those rows' positions in a set.
type hits struct {
	indexes, positions []uint32
}

// locate makes h the rows, of an ascending list, that are in the set.
func (s *rowSet) locate(rows []uint32, h *hits) {
	h.indexes, h.positions = h.indexes[:0], h.positions[:0]
	if s.count == 0 || len(rows) == 0 || rows[0] >= s.end || rows[len(rows)-1] < s.first {
		return
	}
	indexes, positions, n := slices.Grow(h.indexes, len(rows))[:len(rows)], slices.Grow(h.positions, len(rows))[:len(rows)], 0
	if s.isDense() {
		for i, row := range rows {
			position := row - s.first
			if word := uint(position / 64); word < uint(len(s.words)) {
				indexes[n], positions[n] = uint32(i), position
				n += int(s.words[word] >> (position % 64) & 1)
			}
		}
	} else {
		list, from := s.within(rows[0], rows[len(rows)-1]+1)
		if len(list) < len(rows) {
			n = intersect(list, rows, positions, indexes)
		} else {
			n = intersect(rows, list, indexes, positions)
		}
		for i := range n {
			positions[i] += uint32(from)
		}
	}
	h.indexes, h.positions = indexes[:n], positions[:n]
}

// intersect writes the indexes, in each list, of the rows that both have, and returns their number.
func intersect(short, long, inShort, inLong []uint32) int {
	n, j := 0, 0
	if len(short)*32 < len(long) {
		for i, row := range short {
			skipped, found := slices.BinarySearch(long[j:], row)
			if j += skipped; found {
				inShort[n], inLong[n] = uint32(i), uint32(j)
				n++
			}
		}
		return n
	}
	for i := 0; i < len(short) && j < len(long); {
		a, b := short[i], long[j]
		inShort[n], inLong[n] = uint32(i), uint32(j)
		n += boolInt(a == b)
		i += boolInt(a <= b)
		j += boolInt(a >= b)
	}
	return n
}

func boolInt(b bool) int {
	if b {
		return 1
	}
	return 0
}
