//go:build !purego

package packed

import (
	"golang.org/x/sys/cpu"

	"fbsql/internal/bitset"
)

var (
	hasAVX2   = cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT
	hasAVX512 = hasAVX2 && cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VBMI
)

// maxOverread is how far past its last number a kernel may load.
const maxOverread = 64

// laneLayout tells a kernel how to unpack numbers of one width into 32-bit lanes. unpack_amd64.s has its offsets.
type laneLayout struct {
	// shuffle256 counts bytes from the start of each half, which is loaded apart.
	shuffle256 [32]byte
	shuffle512 [64]byte
	shifts     [16]uint32
	mask, bits uint32
}

var laneLayouts = func() (layouts [33]laneLayout) {
	for width := range layouts {
		l := &layouts[width]
		l.mask, l.bits = uint32(uint64(1)<<width-1), uint32(width)
		for i := range l.shuffle512 {
			lane := i / 4
			l.shuffle512[i], l.shifts[lane] = byte(lane*width/8+i%4), uint32(lane*width%8)
		}
		for i := range l.shuffle256 {
			l.shuffle256[i] = l.shuffle512[i] - l.shuffle512[i&^15]
		}
	}
	return layouts
}()

// vectorLen returns how many of n numbers from first on a kernel can read, which is a multiple of 8.
func (a *Array) vectorLen(first, n int) int {
	n = min(n, a.Len-first)
	if !hasAVX2 || n <= 0 {
		return 0
	}
	if (first+n)*a.Bits/8+maxOverread > len(a.data) {
		n = (len(a.data)-maxOverread)*8/max(a.Bits, 1) - first
	}
	return max(n, 0) &^ 7
}

// matchVector returns how much of dst it did; the portable twin does the rest.
func matchVector(a *Array, first int, lo, spread uint64, mask, dst []uint64) int {
	words := a.vectorLen(first, 64*len(dst)) / 64
	if words == 0 {
		return 0
	}
	switch data := &a.data[first*a.Bits/8]; {
	case a.Bits == 4:
		matchNibblesAVX2(data, &mask[0], &dst[0], words, lo, spread)
	case a.Bits == 8:
		match1AVX2(data, &mask[0], &dst[0], words, lo, spread)
	case a.Bits == 16:
		match2AVX2(data, &mask[0], &dst[0], words, lo, spread)
	case a.Bits == 64:
		match8AVX2(data, &mask[0], &dst[0], words, lo, spread)
	case a.Bits > 32:
		return 0
	case hasAVX512:
		matchBitsAVX512(data, &mask[0], &dst[0], words, &laneLayouts[a.Bits], uint32(lo), uint32(spread))
	case a.Bits == 32:
		match4AVX2(data, &mask[0], &dst[0], words, lo, spread)
	default:
		matchBitsAVX2(data, &mask[0], &dst[0], words, &laneLayouts[a.Bits], uint32(lo), uint32(spread))
	}
	return words
}

//go:noescape
func matchBitsAVX2(data *byte, mask, dst *uint64, words int, layout *laneLayout, lo, spread uint32)

//go:noescape
func matchBitsAVX512(data *byte, mask, dst *uint64, words int, layout *laneLayout, lo, spread uint32)

//go:noescape
func matchNibblesAVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match1AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match2AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match4AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match8AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

// unpackRawVector sets the start of dst to add plus each raw number from first on, and returns how many it set.
// first is a multiple of 8.
func unpackRawVector(a *Array, first int, dst []uint32, add uint32) int {
	n := a.vectorLen(first, len(dst))
	if n == 0 || a.Bits > 32 {
		return 0
	}
	unpackRawAVX2(&a.data[first*a.Bits/8], &dst[0], n/8, &laneLayouts[a.Bits], add)
	return n
}

//go:noescape
func unpackRawAVX2(data *byte, dst *uint32, eights int, layout *laneLayout, add uint32)

// unpackValuesVector is unpackRawVector for values.
func unpackValuesVector(a *Array, first int, dst []int64) int {
	n := a.vectorLen(first, len(dst))
	if n == 0 || a.Bits > 32 || a.Step >= 1<<32 {
		return 0
	}
	unpackValuesAVX2(&a.data[first*a.Bits/8], &dst[0], n/8, &laneLayouts[a.Bits], a.Base, a.Step)
	return n
}

//go:noescape
func unpackValuesAVX2(data *byte, dst *int64, eights int, layout *laneLayout, base int64, step uint64)

// gatherGroups returns how many groups of 16 positions a gather kernel should read: none, unless most groups lie
// within the 128 bytes that it loads at once.
func (a *Array) gatherGroups(at []uint32, shift uint32) int {
	const windowBytes, maxMeanBits = 128, 52
	groups := len(at) / 16
	if !hasAVX512 || groups == 0 || a.Bits > 32 || a.Size() >= 1<<28 {
		return 0
	}
	if int(at[len(at)-1]-at[0])*a.Bits > maxMeanBits*len(at) {
		return 0
	}
	for groups > 0 && int(at[16*groups-1]-shift)*a.Bits/8+windowBytes > len(a.data) {
		groups--
	}
	return groups
}

// gatherRawVector does the start of a GatherRaw whose positions have been checked, and returns how much.
func gatherRawVector(a *Array, dst, at []uint32, shift, add uint32) int {
	groups := a.gatherGroups(at, shift)
	if groups > 0 {
		gatherRawAVX512(&a.data[0], &at[0], &dst[:len(at)][0], groups, &laneLayouts[a.Bits], uint64(shift), add)
	}
	return 16 * groups
}

//go:noescape
func gatherRawAVX512(data *byte, at, dst *uint32, groups int, layout *laneLayout, shift uint64, add uint32)

// gatherValuesVector is gatherRawVector for Gather.
func gatherValuesVector(a *Array, dst []int64, at []uint32, shift uint32) int {
	groups := a.gatherGroups(at, shift)
	if groups == 0 || a.Step >= 1<<32 {
		return 0
	}
	layout := &laneLayouts[a.Bits]
	gatherValuesAVX512(&a.data[0], &at[0], &dst[:len(at)][0], groups, layout, uint64(shift), a.Base, a.Step)
	return 16 * groups
}

//go:noescape
func gatherValuesAVX512(
	data *byte, at *uint32, dst *int64, groups int, layout *laneLayout, shift uint64, base int64, step uint64,
)

// filterVector returns how much of dst it did. It takes only a set whose bit numbers can be worked out in 32 bits.
func filterVector(a *Array, first int, set *bitset.Numbers, mask, dst []uint64) int {
	const maxOffset = 1 << 30
	words := a.vectorLen(first, 64*len(dst)) / 64
	isNear := set.Offset+maxOffset < 2*maxOffset && set.Last < maxOffset
	if words == 0 || a.Bits > maxVectorBits || set.Multiplier != 1 || set.Shift != 0 || !isNear {
		return 0
	}
	data, layout := &a.data[first*a.Bits/8], &laneLayouts[a.Bits]
	filterAVX2(data, &mask[0], &dst[0], words, layout, &set.Words[0], uint32(set.Offset), uint32(set.Last))
	return words
}

//go:noescape
func filterAVX2(data *byte, mask, dst *uint64, words int, layout *laneLayout, set *uint64, offset, last uint32)

// selectVector returns how much of the mask it did, and how many numbers that gave.
func selectVector(a *Array, first int, mask []uint64, dst []uint32) (words, n int) {
	words = a.vectorLen(first, 64*len(mask)) / 64
	if words == 0 {
		return 0, 0
	}
	switch data := &a.data[first*a.Bits/8]; {
	case hasAVX512:
		n = selectBitsAVX512(data, &mask[0], &dst[0], words, &laneLayouts[a.Bits])
	case a.Bits == 8:
		n = select1AVX2(data, &mask[0], &dst[0], words, &bitset.BitNumbers)
	case a.Bits == 16:
		n = select2AVX2(data, &mask[0], &dst[0], words, &bitset.BitNumbers)
	case a.Bits == 32:
		n = select4AVX2(data, &mask[0], &dst[0], words, &bitset.BitNumbers)
	default:
		n = selectBitsAVX2(data, &mask[0], &dst[0], words, &laneLayouts[a.Bits], &bitset.BitNumbers)
	}
	return words, n
}

//go:noescape
func selectBitsAVX2(data *byte, mask *uint64, dst *uint32, words int, layout *laneLayout, table *[256][8]byte) int

//go:noescape
func selectBitsAVX512(data *byte, mask *uint64, dst *uint32, words int, layout *laneLayout) int

//go:noescape
func select1AVX2(data *byte, mask *uint64, dst *uint32, words int, table *[256][8]byte) int

//go:noescape
func select2AVX2(data *byte, mask *uint64, dst *uint32, words int, table *[256][8]byte) int

//go:noescape
func select4AVX2(data *byte, mask *uint64, dst *uint32, words int, table *[256][8]byte) int

func appendDigitVector(numbers, raw []uint32, d Digit) int {
	if !hasAVX2 || len(numbers) < 8 {
		return 0
	}
	appendDigitAVX2(&numbers[0], &raw[0], len(numbers)/8, d.phase, d.radix, d.magic, d.shift)
	return len(numbers) &^ 7
}

//go:noescape
func appendDigitAVX2(numbers, raw *uint32, eights int, phase, radix, magic, shift uint32)

// runsAhead is how many runs ahead of the copying the kernel prefetches.
const runsAhead = 16

// copyRunsVector returns how many runs it copied, and their bytes. Their ends ascend.
func copyRunsVector(data, out []byte, width int, starts, ends []uint32) (done, size int) {
	done = len(starts) - runsAhead
	if !hasAVX2 || done <= 0 || int(ends[done-1])*width+runStride > len(data) {
		return 0, 0
	}
	return done, copyRunsAVX2(&data[0], &out[0], &starts[0], &ends[0], done, width)
}

//go:noescape
func copyRunsAVX2(data, out *byte, starts, ends *uint32, runs, width int) int
