//go:build !purego

package packed

import (
	"golang.org/x/sys/cpu"

	"fbsql/internal/bitset"
)

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasPOPCNT

// matchVector returns how much of dst it did; the portable twin does the rest.
func matchVector(data []byte, width int, lo, spread uint64, mask, dst []uint64) int {
	switch {
	case !hasAVX2:
		return 0
	case width == 1:
		match1AVX2(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	case width == 2:
		match2AVX2(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	case width == 4:
		match4AVX2(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	case width == 8:
		match8AVX2(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	default:
		return 0
	}
	return len(dst)
}

//go:noescape
func match1AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match2AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match4AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match8AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

// selectVector returns how much of the mask it did, and how many numbers that gave.
func selectVector(data []byte, width int, mask []uint64, dst []uint32) (done, n int) {
	switch {
	case !hasAVX2:
		return 0, 0
	case width == 1:
		n = select1AVX2(&data[0], &mask[0], &dst[0], len(mask), &bitset.BitNumbers)
	case width == 2:
		n = select2AVX2(&data[0], &mask[0], &dst[0], len(mask), &bitset.BitNumbers)
	case width == 4:
		n = select4AVX2(&data[0], &mask[0], &dst[0], len(mask), &bitset.BitNumbers)
	default:
		return 0, 0
	}
	return len(mask), n
}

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

// runsAhead is how many runs early the copying asks for one.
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
