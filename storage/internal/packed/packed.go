// Package packed stores integers in as few bits each as their spread needs, and reads them in place.
//
// A value is Base + raw×Step, where raw is an unsigned little-endian number of Bits bits. An Array
// is immutable and safe for concurrent use.
package packed

import (
	"encoding/binary"
	"sort"
	"unsafe"
)

// Slack is how many readable bytes must follow an array's data, since each value is loaded as 8.
const Slack = 8

// maxVectorBits is the greatest width at which a number lies within 4 bytes, wherever in a byte it starts. Wider
// numbers take whole bytes.
const maxVectorBits = 25

// Header describes an array.
type Header struct {
	Len  int
	Bits int
	Base int64
	Step uint64
}

// Size returns the length of the array's data.
func (h Header) Size() int { return (h.Len*h.Bits + 7) / 8 }

// Array is a stored run of integers.
type Array struct {
	Header
	data []byte
	mask uint64
}

// Open returns the array whose data begins data, and false if the two do not fit.
func Open(h Header, data []byte) (Array, bool) {
	isWidth := h.Bits >= 0 && (h.Bits <= maxVectorBits || h.Bits <= 64 && h.Bits%8 == 0)
	if h.Len < 0 || h.Len > 1<<40 || !isWidth || h.Step == 0 || len(data) < h.Size()+Slack {
		return Array{}, false
	}
	return Array{Header: h, data: data, mask: ^uint64(0) >> (64 - h.Bits)}, true
}

// Raw returns value i before Base and Step apply.
func (a *Array) Raw(i int) uint64 {
	if uint(i) >= uint(a.Len) {
		panic("packed: index out of range")
	}
	return load(unsafe.Pointer(unsafe.SliceData(a.data)), uint(i*a.Bits)) & a.mask
}

// load returns the bits of data from a given one to the end of the 8 bytes that start with it.
func load(data unsafe.Pointer, bit uint) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(data, bit/8))[:]) >> (bit % 8)
}

// At returns value i.
func (a *Array) At(i int) int64 { return a.Base + int64(a.Raw(i)*a.Step) }

// Search returns the first position of a sorted array whose value is at least v.
func (a *Array) Search(v int64) int {
	return sort.Search(a.Len, func(i int) bool { return a.At(i) >= v })
}

// RawRange returns the raw numbers whose values lie in [lo, hi], and false if there are none.
func (a *Array) RawRange(lo, hi int64) (first, last uint64, ok bool) {
	if hi < a.Base || hi < lo {
		return 0, 0, false
	}
	if lo > a.Base {
		first = (uint64(lo-a.Base)-1)/a.Step + 1
	}
	last = min(uint64(hi-a.Base)/a.Step, a.mask)
	return first, last, first <= last
}
