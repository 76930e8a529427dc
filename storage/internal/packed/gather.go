package packed

import "unsafe"

const (
	// minUnpackedRun is the number of positions from which a vector kernel reads them.
	minUnpackedRun = 32
	// maxUnpackedGap is the mean distance of positions up to which unpacking all between them is faster.
	maxUnpackedGap = 8
)

// Gather sets dst[i] to the value at at[i]-shift. The positions ascend, and none repeats.
func (a *Array) Gather(dst []int64, at []uint32, shift uint32) {
	a.checkEnds(at, shift)
	if head, ok := runOf(at, shift); ok {
		done := head + unpackValuesVector(a, int(at[head]-shift), dst[head:len(at)])
		a.gatherValues(dst, at[:head], shift)
		dst, at = dst[done:], at[done:]
	}
	done := gatherValuesVector(a, dst, at, shift)
	a.gatherValues(dst[done:], at[done:], shift)
}

func (a *Array) gatherValues(dst []int64, at []uint32, shift uint32) {
	gather(a, dst, at, shift, a.Base)
	if a.Step != 1 {
		for i, v := range dst[:len(at)] {
			dst[i] = a.Base + (v-a.Base)*int64(a.Step)
		}
	}
}

// GatherRaw sets dst[i] to add plus the raw number at at[i]-shift, in an array at most 32 bits wide.
// The positions ascend, and none repeats.
func (a *Array) GatherRaw(dst, at []uint32, shift, add uint32) {
	a.checkEnds(at, shift)
	if head, ok := runOf(at, shift); ok {
		done := head + unpackRawVector(a, int(at[head]-shift), dst[head:len(at)], add)
		gather(a, dst, at[:head], shift, add)
		dst, at = dst[done:], at[done:]
	}
	done := gatherRawVector(a, dst, at, shift, add)
	gather(a, dst[done:], at[done:], shift, add)
}

func (a *Array) checkEnds(at []uint32, shift uint32) {
	if len(at) > 0 && (uint(at[0]-shift) >= uint(a.Len) || uint(at[len(at)-1]-shift) >= uint(a.Len)) {
		panic("packed: index out of range")
	}
}

// runOf reports whether the positions are a long run, and returns how many come before the first multiple of 8,
// whose number starts at the start of a byte.
func runOf(at []uint32, shift uint32) (head int, ok bool) {
	if len(at) < minUnpackedRun || int(at[len(at)-1]-at[0]) != len(at)-1 {
		return 0, false
	}
	return int((shift - at[0]) % 8), true
}

// gather checks no position, and keeps its loops so short that many cache misses overlap.
func gather[T int64 | uint32](a *Array, dst []T, at []uint32, shift uint32, add T) {
	data := unsafe.Pointer(unsafe.SliceData(a.data))
	switch a.Bits {
	case 8:
		gatherWidth[uint8](data, dst, at, shift, add)
	case 16:
		gatherWidth[uint16](data, dst, at, shift, add)
	case 32:
		gatherWidth[uint32](data, dst, at, shift, add)
	default:
		if len(at) >= minUnpackedRun && int(at[len(at)-1]-at[0]) < maxUnpackedGap*len(at) {
			dst, at = gatherUnpacked(a, dst, at, shift, add)
		}
		gatherAnyWidth(data, uint(a.Bits), a.mask, dst, at, shift, add)
	}
}

// gatherUnpacked widens the numbers around each group of positions to 32 bits, and gathers from those. It returns
// what it has left to do.
func gatherUnpacked[T int64 | uint32](a *Array, dst []T, at []uint32, shift uint32, add T) ([]T, []uint32) {
	const groupLen = 128
	var raw [groupLen * maxUnpackedGap * 3 / 2]uint32
	for len(at) > 0 {
		group := at[:min(len(at), groupLen)]
		first := (group[0] - shift) &^ 7
		span := int(group[len(group)-1]-shift-first)&^7 + 8
		if span > len(raw) || unpackRawVector(a, int(first), raw[:span], 0) < span {
			break
		}
		gatherWidth[uint32](unsafe.Pointer(&raw), dst, group, shift+first, add)
		dst, at = dst[len(group):], at[len(group):]
	}
	return dst, at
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
	data unsafe.Pointer, width uint, mask uint64, dst []T, at []uint32, shift uint32, add T,
) {
	dst = dst[:len(at)]
	for i, p := range at {
		dst[i] = add + T(load(data, uint(p-shift)*width)&mask)
	}
}

// Slices sets dst[i] to string number at[i] of data, of which the array has the ends.
func (a *Array) Slices(dst []string, at []uint32, data []byte) {
	ends, width, mask, count := unsafe.Pointer(unsafe.SliceData(a.data)), uint(a.Bits), a.mask, uint(a.Len)
	text := unsafe.String(unsafe.SliceData(data), len(data))
	dst = dst[:len(at)]
	for i, number := range at {
		if uint(number) >= count {
			panic("packed: index out of range")
		}
		start := uint64(0)
		if number > 0 {
			start = load(ends, uint(number-1)*width) & mask
		}
		dst[i] = text[start : load(ends, uint(number)*width)&mask]
	}
}
