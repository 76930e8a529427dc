// Package bitset holds sets of rows as dense words. Filters are evaluated in this form: stored
// bitmaps are written into reused words, which beats building a bitmap per operation many times over.
//
// A Set belongs to one goroutine. Sets that meet in an operation cover the same window.
package bitset

import (
	"math/bits"
	"slices"
	"sync"
)

// Set is a set of a shard's rows within the window [Lo, Hi()). Lo is a multiple of 64.
type Set struct {
	Lo    uint32
	Words []uint64
}

var pool = sync.Pool{New: func() any { return new(Set) }}

// Get returns an empty set whose window holds [lo, hi). Release it when done.
func Get(lo, hi uint32) *Set {
	s := window(lo, hi)
	clear(s.Words)
	return s
}

// Full returns the set of all rows in [lo, hi), which has some. Release it when done.
func Full(lo, hi uint32) *Set {
	s := window(lo, hi)
	s.Words[0], s.Words[len(s.Words)-1] = 0, 0
	s.AddRange(lo, hi)
	return s
}

func window(lo, hi uint32) *Set {
	s := pool.Get().(*Set)
	s.Lo = lo &^ 63
	words := int(hi-s.Lo+63) / 64
	s.Words = slices.Grow(s.Words[:0], words)[:words]
	return s
}

// Empty returns an empty set with the same window.
func (s *Set) Empty() *Set { return Get(s.Lo, s.Hi()) }

// Clone returns a copy.
func (s *Set) Clone() *Set {
	clone := pool.Get().(*Set)
	clone.Lo, clone.Words = s.Lo, append(clone.Words[:0], s.Words...)
	return clone
}

// Release gives the set's memory up for reuse.
func (s *Set) Release() { pool.Put(s) }

// Hi returns the end of the window.
func (s *Set) Hi() uint32 { return s.Lo + uint32(len(s.Words))*64 }

// Add adds a row of the window.
func (s *Set) Add(row uint32) { s.Words[(row-s.Lo)/64] |= 1 << (row % 64) }

// Remove removes a row of the window.
func (s *Set) Remove(row uint32) { s.Words[(row-s.Lo)/64] &^= 1 << (row % 64) }

// Has reports whether a row is in the set.
func (s *Set) Has(row uint32) bool {
	word := uint((row - s.Lo) / 64)
	return word < uint(len(s.Words)) && s.Words[word]&(1<<(row%64)) != 0
}

var ones = slices.Repeat([]uint64{^uint64(0)}, 128)

// AddRange adds those rows of [from, to) that lie in the window.
func (s *Set) AddRange(from, to uint32) {
	from, to = max(from, s.Lo), min(to, s.Hi())
	if from >= to {
		return
	}
	first, last := (from-s.Lo)/64, (to-1-s.Lo)/64
	head, tail := ^uint64(0)<<(from%64), ^uint64(0)>>(63-(to-1)%64)
	if first == last {
		s.Words[first] |= head & tail
		return
	}
	s.Words[first] |= head
	for between := s.Words[first+1 : last]; len(between) > 0; {
		between = between[copy(between, ones):]
	}
	s.Words[last] |= tail
}

// And keeps the rows that other has too.
func (s *Set) And(other *Set) { AndWords(s.Words, other.Words) }

// Or adds other's rows.
func (s *Set) Or(other *Set) { OrWords(s.Words, other.Words) }

// AndNot removes other's rows.
func (s *Set) AndNot(other *Set) { AndNotWords(s.Words, other.Words) }

// Count returns the number of rows.
func (s *Set) Count() int { return CountWords(s.Words) }

// Cursor lists a set's rows in ascending order.
type Cursor struct {
	set  *Set
	word int
	// done has the bits of the present word that were listed already.
	done uint64
}

// Cursor returns a cursor at the set's first row.
func (s *Set) Cursor() Cursor { return Cursor{set: s} }

// Next fills buffer with the next rows and returns the part filled, which is empty at the end.
func (c *Cursor) Next(buffer []uint32) []uint32 {
	words, n := c.set.Words, 0
	for c.word < len(words) && n < len(buffer) {
		if c.done == 0 && len(buffer)-n >= 64 {
			read, listed := listWords(words[c.word:], c.set.Lo+uint32(c.word)*64, buffer[n:])
			c.word, n = c.word+read, n+listed
			if n > 0 {
				break
			}
			continue
		}
		rest := words[c.word] &^ c.done
		for ; rest != 0 && n < len(buffer); rest &= rest - 1 {
			buffer[n] = c.set.Lo + uint32(c.word*64+bits.TrailingZeros64(rest))
			n++
		}
		c.done = words[c.word] &^ rest
		if rest == 0 {
			c.word, c.done = c.word+1, 0
		}
	}
	return buffer[:n]
}

// Rows returns all rows in a new slice.
func (s *Set) Rows() []uint32 {
	rows := make([]uint32, s.Count()+64)
	_, n := listWords(s.Words, s.Lo, rows)
	return rows[:n]
}
