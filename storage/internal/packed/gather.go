package packed

import (
	"slices"
	"unsafe"
)

// Gather sets dst[i] to the value at at[i]-shift. The positions ascend.
func (a *Array) Gather(dst []int64, at []uint32, shift uint32) {
	gather(a, dst, at, shift, a.Base)
	if a.Step != 1 {
		for i, v := range dst[:len(at)] {
			dst[i] = a.Base + (v-a.Base)*int64(a.Step)
		}
	}
}

// GatherRaw sets dst[i] to add plus the raw number at at[i]-shift, in an array at most 4 bytes wide.
// The positions ascend.
func (a *Array) GatherRaw(dst, at []uint32, shift, add uint32) { gather(a, dst, at, shift, add) }

// gather checks only the two ends, and keeps its loops so short that many cache misses overlap.
func gather[T int64 | uint32](a *Array, dst []T, at []uint32, shift uint32, add T) {
	if len(at) > 0 && (uint(at[0]-shift) >= uint(a.Len) || uint(at[len(at)-1]-shift) >= uint(a.Len)) {
		panic("packed: index out of range")
	}
	data := unsafe.Pointer(unsafe.SliceData(a.data))
	switch a.Width {
	case 1:
		gatherWidth[uint8](data, dst, at, shift, add)
	case 2:
		gatherWidth[uint16](data, dst, at, shift, add)
	case 4:
		gatherWidth[uint32](data, dst, at, shift, add)
	default:
		gatherAnyWidth(data, a.Width, a.mask, dst, at, shift, add)
	}
}

//go:noinline
func gatherWidth[Raw uint8 | uint16 | uint32, T int64 | uint32](data unsafe.Pointer, dst []T, at []uint32, shift uint32, add T) {
	dst = dst[:len(at)]
	for i, p := range at {
		dst[i] = add + T(*(*Raw)(unsafe.Add(data, uintptr(p-shift)*unsafe.Sizeof(Raw(0)))))
	}
}

//go:noinline
func gatherAnyWidth[T int64 | uint32](data unsafe.Pointer, width int, mask uint64, dst []T, at []uint32, shift uint32, add T) {
	dst = dst[:len(at)]
	for i, p := range at {
		dst[i] = add + T(load(data, int(p-shift)*width)&mask)
	}
}

// Runs is a reused buffer of raw numbers copied out of an array.
type Runs struct {
	Array
	buffer []byte
	// touched keeps the compiler from dropping the reads that warm the cache.
	touched byte
}

// Copy makes r hold the runs [starts[i], ends[i]) of a, one after another.
func (r *Runs) Copy(a *Array, starts, ends []uint32) {
	// Most runs are short. Copying a fixed stride and then stepping by the true length avoids a
	// mispredicted loop for each, which would cost more than all else in counting members.
	const stride = 32
	width, total, touched := a.Width, 0, byte(0)
	ends = ends[:len(starts)]
	for i, start := range starts {
		total += int(ends[i] - start)
	}
	// This loop is short enough for its cache misses to overlap, which those of the copying are not.
	for _, start := range starts {
		touched |= a.data[int(start)*width]
	}
	r.touched = touched
	r.buffer = slices.Grow(r.buffer[:0], total*width+stride)[:total*width+stride]
	data, out, at := a.data, r.buffer, 0
	for i, start := range starts {
		from, size := int(start)*width, int(ends[i]-start)*width
		if size <= stride && from+stride <= len(data) {
			// Two halves are moved in registers, where one whole would call memmove.
			source, target := (*[stride]byte)(data[from:]), (*[stride]byte)(out[at:])
			low, high := [stride / 2]byte(source[:]), [stride / 2]byte(source[stride/2:])
			*(*[stride / 2]byte)(target[:]), *(*[stride / 2]byte)(target[stride/2:]) = low, high
		} else {
			copy(out[at:at+size], data[from:from+size])
		}
		at += size
	}
	r.Array = Array{Header: a.Header, data: out, mask: a.mask}
	r.Len = total
}

// Tally adds one to counts at each raw number.
func (a *Array) Tally(counts []uint32) {
	data, mask := unsafe.Pointer(unsafe.SliceData(a.data)), a.mask
	if a.Width == 0 && a.Len > 0 {
		counts[0] += uint32(a.Len)
	}
	for offset, width, end := 0, a.Width, a.Size(); offset < end; offset += width {
		counts[load(data, offset)&mask]++
	}
}
