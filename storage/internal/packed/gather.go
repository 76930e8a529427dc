package packed

import "unsafe"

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
func gatherWidth[Raw uint8 | uint16 | uint32, T int64 | uint32](
	data unsafe.Pointer, dst []T, at []uint32, shift uint32, add T,
) {
	dst = dst[:len(at)]
	for i, p := range at {
		dst[i] = add + T(*(*Raw)(unsafe.Add(data, uintptr(p-shift)*unsafe.Sizeof(Raw(0)))))
	}
}

//go:noinline
func gatherAnyWidth[T int64 | uint32](
	data unsafe.Pointer, width int, mask uint64, dst []T, at []uint32, shift uint32, add T,
) {
	dst = dst[:len(at)]
	for i, p := range at {
		dst[i] = add + T(load(data, int(p-shift)*width)&mask)
	}
}

// Slices sets dst[i] to string number at[i] of data, of which the array has the ends.
func (a *Array) Slices(dst []string, at []uint32, data []byte) {
	ends, width, mask, count := unsafe.Pointer(unsafe.SliceData(a.data)), a.Width, a.mask, uint(a.Len)
	text := unsafe.String(unsafe.SliceData(data), len(data))
	dst = dst[:len(at)]
	for i, number := range at {
		if uint(number) >= count {
			panic("packed: index out of range")
		}
		start := uint64(0)
		if number > 0 {
			start = load(ends, int(number-1)*width) & mask
		}
		dst[i] = text[start : load(ends, int(number)*width)&mask]
	}
}
