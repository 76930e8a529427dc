package fragment

import (
	"math/bits"
	"slices"
	"sync"

	"fbsql/internal/bitset"
)

// A set is dense if it has one in denseShare of the rows that it spans. A sparser one is a list, which is also marked
// in words if it has one in markedShare.
const (
	denseShare   = 4
	markedShare  = 32
	minDenseRows = 8
)

// rowSet is a stored set of rows: a sorted list if it is sparse, else dense words from row first on.
// A row's position is its index in the list, or its distance from first.
type rowSet struct {
	count      int
	first, end uint32
	list       []uint32
	words      []uint64
	// A long list is marked in words too, so that it is never walked or searched. ranks has the
	// position at which each of those words starts.
	marks []uint64
	ranks []uint32
}

// newRowSet stores rows, which ascend.
func newRowSet(rows []uint32) rowSet {
	s := listOrWords(rows, denseShare)
	if len(s.list) >= blockRows/markedShare && s.fills(markedShare) {
		s.marks = s.listAsWords()
		s.ranks = make([]uint32, len(s.marks))
		for w, word := range s.marks[:len(s.marks)-1] {
			s.ranks[w+1] = s.ranks[w] + uint32(bits.OnesCount64(word))
		}
	}
	return s
}

// newReplaced stores rows, which ascend, whose positions will not be asked for.
func newReplaced(rows []uint32) rowSet { return listOrWords(rows, markedShare) }

func listOrWords(rows []uint32, share int) rowSet {
	if len(rows) == 0 {
		return rowSet{}
	}
	s := rowSet{count: len(rows), first: rows[0] &^ 63, end: rows[len(rows)-1] + 1, list: rows}
	if len(rows) >= minDenseRows && s.fills(share) {
		s.list, s.words = nil, s.listAsWords()
	}
	return s
}

func (s *rowSet) fills(share int) bool { return s.count*share >= int(s.end-s.first) }

func (s *rowSet) listAsWords() []uint64 {
	set := bitset.Set{Lo: s.first, Words: make([]uint64, (s.end-s.first+63)/64)}
	if int(s.end-s.list[0]) == len(s.list) {
		set.AddRange(s.list[0], s.end)
		return set.Words
	}
	for _, row := range s.list {
		set.Add(row)
	}
	return set.Words
}

func (s *rowSet) size() int { return 4*(len(s.list)+len(s.ranks)) + 8*len(s.bits()) }

func (s *rowSet) isMarked() bool { return len(s.marks) > 0 }

// bits returns the words of a dense or a marked set.
func (s *rowSet) bits() []uint64 {
	if s.isMarked() {
		return s.marks
	}
	return s.words
}

// rank returns the position of the row at an offset from first, in a marked set.
func (s *rowSet) rank(offset uint32) uint32 {
	return s.ranks[offset/64] + uint32(bits.OnesCount64(s.marks[offset/64]&(1<<(offset%64)-1)))
}

func (s *rowSet) isDense() bool { return len(s.words) > 0 }

// isFull reports whether every row from first to end is in the set.
func (s *rowSet) isFull() bool { return s.isDense() && s.count == int(s.end-s.first) }

// isWholeWords reports whether all bits of a dense set's words are set. Such words are not stored.
func (s *rowSet) isWholeWords() bool { return s.isFull() && s.end%64 == 0 }

// fullWords stands in for the words that are not stored. It is only read.
var fullWords = sync.OnceValue(func() []uint64 { return slices.Repeat([]uint64{^uint64(0)}, 1<<positionBits/64) })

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
	if marked := (bitset.Set{Lo: s.first, Words: s.marks}); marked.Has(row) {
		return int(s.rank(row - s.first)), true
	} else if s.isMarked() {
		return 0, false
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

// overlap returns the words of dst and of a dense or marked set that cover the same rows, and the first of those.
func (s *rowSet) overlap(dst *bitset.Set) (theirs, ours []uint64, first uint32) {
	words := s.bits()
	from, to := max(s.first, dst.Lo), min(s.first+uint32(len(words))*64, dst.Hi())
	if from >= to {
		return nil, nil, 0
	}
	return dst.Words[(from-dst.Lo)/64 : (to-dst.Lo)/64], words[(from-s.first)/64 : (to-s.first)/64], from
}

func (s *rowSet) addTo(dst *bitset.Set) {
	if len(s.bits()) > 0 {
		theirs, ours, _ := s.overlap(dst)
		bitset.OrWords(theirs, ours)
		return
	}
	rows, _ := s.within(dst.Lo, dst.Hi())
	for _, row := range rows {
		dst.Add(row)
	}
}

func (s *rowSet) removeFrom(dst *bitset.Set) {
	if len(s.bits()) > 0 {
		theirs, ours, _ := s.overlap(dst)
		bitset.AndNotWords(theirs, ours)
		return
	}
	rows, _ := s.within(dst.Lo, dst.Hi())
	for _, row := range rows {
		dst.Remove(row)
	}
}
