// Package packed stores integers in as few bytes each as their spread needs, and reads them in place.
//
// A value is Base + raw×Step, where raw is an unsigned little-endian number of Width bytes. An Array
// is immutable and safe for concurrent use.
package packed

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"sort"
	"unsafe"
)

// Slack is how many readable bytes must follow an array's data, since each value is loaded as 8.
const Slack = 8

// Header describes an array.
type Header struct {
	Len   int
	Width int
	Base  int64
	Step  uint64
}

// Size returns the length of the array's data.
func (h Header) Size() int { return h.Len * h.Width }

// Array is a stored run of integers.
type Array struct {
	Header
	data []byte
	mask uint64
}

// Open returns the array whose data begins data, and false if the two do not fit.
func Open(h Header, data []byte) (Array, bool) {
	if h.Len < 0 || h.Len > 1<<40 || h.Width < 0 || h.Width > 8 || h.Step == 0 || len(data) < h.Size()+Slack {
		return Array{}, false
	}
	return Array{Header: h, data: data, mask: ^uint64(0) >> (64 - 8*h.Width)}, true
}

// AppendCounts appends small non-negative numbers, such as codes and offsets, with Base 0 and Step 1.
// If scannable, the width is one that Match takes.
func AppendCounts[T uint32 | uint64](buf []byte, values []T, scannable bool) ([]byte, Header) {
	var all T
	for _, v := range values {
		all |= v
	}
	h := Header{Len: len(values), Width: widthOf(uint64(all), scannable), Step: 1}
	return appendRaw(buf, values, h), h
}

// AppendInts appends any integers. If scannable, the width is one that Match takes.
func AppendInts(buf []byte, values []int64, scannable bool) ([]byte, Header) {
	h := Header{Len: len(values), Step: 1}
	if len(values) > 0 {
		h.Base, h.Step = slices.Min(values), commonStep(values)
		h.Width = widthOf(uint64(slices.Max(values)-h.Base)/h.Step, scannable)
	}
	return appendRaw(buf, values, h), h
}

// commonStep finds the times that are all whole seconds or milliseconds, and so halves their width.
func commonStep(values []int64) uint64 {
	step := int64(1e9)
	for _, v := range values {
		for v%step != 0 {
			step /= 1000
			if step == 1 {
				return 1
			}
		}
	}
	return uint64(step)
}

func widthOf(largest uint64, scannable bool) int {
	width := (bits.Len64(largest) + 7) / 8
	if scannable && width > 2 {
		return (width + 3) &^ 3
	}
	return width
}

func appendRaw[T uint32 | uint64 | int64](buf []byte, values []T, h Header) []byte {
	start := len(buf)
	buf = slices.Grow(buf, h.Size()+Slack)
	data := buf[start : start+h.Size()+Slack]
	for i, v := range values {
		raw := uint64(v) - uint64(h.Base)
		if h.Step != 1 {
			raw /= h.Step
		}
		binary.LittleEndian.PutUint64(data[i*h.Width:], raw)
	}
	return buf[:start+h.Size()]
}

// Raw returns value i before Base and Step apply.
func (a *Array) Raw(i int) uint64 {
	if uint(i) >= uint(a.Len) {
		panic("packed: index out of range")
	}
	return load(unsafe.Pointer(unsafe.SliceData(a.data)), i*a.Width) & a.mask
}

func load(data unsafe.Pointer, offset int) uint64 {
	return binary.LittleEndian.Uint64((*[8]byte)(unsafe.Add(data, offset))[:])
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
