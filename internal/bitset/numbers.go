package bitset

import (
	"math/bits"
	"math/rand/v2"
)

const (
	// maxExactBits is the widest range that has a bit for each number.
	maxExactBits = 1 << 28
	// maxBitsPerNumber keeps a few scattered numbers from taking a huge set.
	maxBitsPerNumber = 4096
	minExactBits     = 1 << 22
	// hashedBitsPerNumber lets about one number in twenty pass that was never added.
	hashedBitsPerNumber = 16
)

var hashMultiplier = rand.Uint64() | 1<<63 | 1

// Numbers is a set of integers that is tested without a branch. If their range is narrow, it has a bit for
// each and is Exact. Otherwise numbers share bits by a hash, and it holds some that were not added.
// Once built it may be shared.
type Numbers struct {
	Exact bool
	// Count is how many numbers were added, repeats included.
	Count int
	Words []uint64
	// A number's bit is min((number × Multiplier + Offset) >> Shift, Last). If Exact, bit Last is 0.
	Multiplier, Offset, Last uint64
	Shift                    uint
}

// FitsExactly reports whether NewNumbers would be Exact.
func FitsExactly(least, greatest int64, count int) bool {
	return uint64(greatest-least) < min(maxExactBits, max(minExactBits, maxBitsPerNumber*uint64(count)))
}

// NewNumbers returns an empty set for about count numbers, which lie between two bounds.
func NewNumbers(least, greatest int64, count int) *Numbers {
	if FitsExactly(least, greatest, count) {
		last := uint64(greatest-least) + 1
		return &Numbers{Exact: true, Words: make([]uint64, last/64+2), Multiplier: 1, Offset: -uint64(least),
			Last: last}
	}
	width := bits.Len(uint(min(count*hashedBitsPerNumber, maxExactBits)) | 1<<16)
	return &Numbers{Words: make([]uint64, 1<<width/64), Multiplier: hashMultiplier, Shift: uint(64 - width),
		Last: 1<<width - 1}
}

func (n *Numbers) bit(number int64) uint64 {
	return min((uint64(number)*n.Multiplier+n.Offset)>>(n.Shift&63), n.Last)
}

// Add adds a number within the bounds.
func (n *Numbers) Add(number int64) {
	bit := n.bit(number)
	n.Words[bit/64] |= 1 << (bit % 64)
	n.Count++
}

// AddRange adds the numbers from first to last to an Exact set.
func (n *Numbers) AddRange(first, last int64) {
	(&Set{Words: n.Words}).AddRange(uint32(n.bit(first)), uint32(n.bit(last))+1)
	n.Count += int(last-first) + 1
}

// Has reports whether a number was added, or may have been.
func (n *Numbers) Has(number int64) bool {
	bit := n.bit(number)
	return n.Words[bit/64]>>(bit%64)&1 != 0
}

// Run returns Has of 64 numbers from first on, as the bits of a word.
func (n *Numbers) Run(first int64) (word uint64) {
	if bit := n.bit(first); n.Exact && bit < n.Last {
		return n.Words[bit/64]>>(bit%64) | n.Words[bit/64+1]<<(64-bit%64)
	}
	for i := range int64(64) {
		if n.Has(first + i) {
			word |= 1 << i
		}
	}
	return word
}

// Scaled returns a view in which raw is a member just when base + raw × step is one of n.
func (n *Numbers) Scaled(base int64, step uint64) *Numbers {
	view := *n
	view.Multiplier, view.Offset = step*n.Multiplier, uint64(base)*n.Multiplier+n.Offset
	return &view
}
