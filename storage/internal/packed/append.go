package packed

import (
	"encoding/binary"
	"math/bits"
	"slices"
)

// Access tells how an array will be read, which decides the widths that it may have.
type Access bool

const (
	// ByIndex arrays are read one value or one run at a time, and have a width of whole bytes.
	ByIndex Access = false
	// ByScan arrays have a width that the vector kernels take.
	ByScan Access = true
)

// AppendCounts appends small non-negative numbers, such as codes and offsets, with Base 0 and Step 1.
func AppendCounts[T uint32 | uint64](buf []byte, values []T, access Access) ([]byte, Header) {
	var all T
	for _, v := range values {
		all |= v
	}
	h := Header{Len: len(values), Bits: widthOf(uint64(all), access), Step: 1}
	return appendRaw(buf, values, h), h
}

// AppendInts appends any integers.
func AppendInts(buf []byte, values []int64, access Access) ([]byte, Header) {
	least, greatest := Bounds(values)
	return AppendBounded(buf, values, least, greatest, access)
}

// AppendBounded is AppendInts for a caller that has the Bounds of the values.
func AppendBounded(buf []byte, values []int64, least, greatest int64, access Access) ([]byte, Header) {
	h := Header{Len: len(values), Step: 1}
	if len(values) > 0 {
		h.Base, h.Step = least, commonStep(values, least == greatest)
		h.Bits = widthOf(uint64(greatest-least)/h.Step, access)
	}
	return appendRaw(buf, values, h), h
}

// Bounds returns the least and the greatest of the values, or zeros if there are none.
func Bounds(values []int64) (least, greatest int64) {
	if len(values) == 0 {
		return 0, 0
	}
	// Two pairs of bounds halve the chain of dependent comparisons.
	least, greatest = values[len(values)-1], values[len(values)-1]
	otherLeast, otherGreatest := least, greatest
	for i := 1; i < len(values); i += 2 {
		least, greatest = min(least, values[i-1]), max(greatest, values[i-1])
		otherLeast, otherGreatest = min(otherLeast, values[i]), max(otherGreatest, values[i])
	}
	return min(least, otherLeast), max(greatest, otherGreatest)
}

// commonStep returns the greatest power of ten, up to 10^9, that divides all the values. It narrows timestamps of
// whole seconds and decimals that are whole numbers.
func commonStep(values []int64, allEqual bool) uint64 {
	if allEqual {
		values = values[:1]
	}
	step := uint64(1e9)
	d := newDivider(step)
	for _, v := range values {
		for !d.divides(uint64(max(v, -v))) {
			step /= 10
			if step == 1 {
				return 1
			}
			d = newDivider(step)
		}
	}
	return step
}

// divider divides by multiplying, which is exact for the multiples of its divisor.
type divider struct {
	// inverse is that of the divisor's odd part, modulo 2^64, and twos is the power of two in the divisor.
	inverse, maxQuotient uint64
	twos                 int
}

func newDivider(divisor uint64) divider {
	twos := bits.TrailingZeros64(divisor)
	odd := divisor >> twos
	// An odd number is its own inverse in the low 3 bits, and each of Newton's steps doubles that.
	inverse := odd
	for range 5 {
		inverse *= 2 - odd*inverse
	}
	return divider{inverse, ^uint64(0) / divisor, twos}
}

func (d divider) quotient(n uint64) uint64 { return bits.RotateLeft64(n*d.inverse, -d.twos) }

func (d divider) divides(n uint64) bool { return d.quotient(n) <= d.maxQuotient }

// widthOf returns the bits to give each of some raw numbers. A scanned array has only the widths at which it
// is compared as fast as at the next greater: unpacking 9 to 15 bits takes longer than reading 16.
func widthOf(maxRaw uint64, access Access) int {
	width := bits.Len64(maxRaw)
	switch {
	case access == ByIndex:
		return (width + 7) &^ 7
	case width == 0, width > 16 && width <= maxVectorBits:
		return width
	}
	return max(4, 1<<bits.Len(uint(width-1)))
}

func appendRaw[T uint32 | uint64 | int64](buf []byte, values []T, h Header) []byte {
	start := len(buf)
	buf = slices.Grow(buf, h.Size()+Slack)
	data, d := buf[start:start+h.Size()+Slack], newDivider(h.Step)
	switch {
	case h.Bits == 0:
	case h.Bits%8 == 0:
		packBytes(data, values, uint64(h.Base), d, h.Bits/8)
	default:
		packBits(data, values, uint64(h.Base), d, uint(h.Bits))
	}
	return buf[:start+h.Size()]
}

func packBytes[T uint32 | uint64 | int64](data []byte, values []T, base uint64, d divider, width int) {
	for i, v := range values {
		binary.LittleEndian.PutUint64(data[i*width:], d.quotient(uint64(v)-base))
	}
}

func packBits[T uint32 | uint64 | int64](data []byte, values []T, base uint64, d divider, width uint) {
	// pending has the bits that are not yet written, of which there are filled.
	var pending uint64
	var at, filled uint
	for _, v := range values {
		pending |= d.quotient(uint64(v)-base) << (filled & 63)
		filled += width
		if filled >= 32 {
			binary.LittleEndian.PutUint32(data[at:], uint32(pending))
			at, pending, filled = at+4, pending>>32, filled-32
		}
	}
	binary.LittleEndian.PutUint32(data[at:], uint32(pending))
}
