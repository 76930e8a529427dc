package packed

import (
	"slices"
	"unsafe"
)

// runStride is how many bytes are copied at once. Most runs are shorter. Copying a whole stride and then
// stepping by the true length avoids a mispredicted loop for each, which would cost more than all else.
const runStride = 32

// Runs is a reused buffer of raw numbers copied out of an array.
type Runs struct {
	Array
	buffer []byte
}

// Copy makes r hold the runs [starts[i], ends[i]) of a, which ascend, one after another. The width of a is
// whole bytes.
func (r *Runs) Copy(a *Array, starts, ends []uint32) {
	width, total, last := a.Bits/8, 0, uint32(0)
	ends = ends[:len(starts)]
	for i, start := range starts {
		if start < last || ends[i] < start {
			panic("packed: runs out of order")
		}
		total, last = total+int(ends[i]-start), ends[i]
	}
	r.buffer = slices.Grow(r.buffer[:0], total*width+runStride)[:total*width+runStride]
	data, out := a.data, r.buffer
	done, at := copyRunsVector(data, out, width, starts, ends)
	for i := done; i < len(starts); i++ {
		from, size := int(starts[i])*width, int(ends[i]-starts[i])*width
		if size <= runStride && from+runStride <= len(data) {
			// Two halves are moved in registers, where one whole would call memmove.
			source, target := (*[runStride]byte)(data[from:]), (*[runStride]byte)(out[at:])
			low, high := [runStride / 2]byte(source[:]), [runStride / 2]byte(source[runStride/2:])
			*(*[runStride / 2]byte)(target[:]), *(*[runStride / 2]byte)(target[runStride/2:]) = low, high
		} else {
			copy(out[at:at+size], data[from:from+size])
		}
		at += size
	}
	r.Array = Array{Header: a.Header, data: out, mask: a.mask}
	r.Len = total
}

// Tally adds one to counts at each raw number. The width is whole bytes.
func (a *Array) Tally(counts []uint32) {
	data, mask := unsafe.Pointer(unsafe.SliceData(a.data)), a.mask
	if a.Bits == 0 && a.Len > 0 {
		counts[0] += uint32(a.Len)
	}
	for offset, width, end := 0, a.Bits/8, a.Size(); offset < end; offset += width {
		counts[load(unsafe.Add(data, offset), 0)&mask]++
	}
}
