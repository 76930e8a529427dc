//go:build !purego

package packed

import "golang.org/x/sys/cpu"

var (
	hasAVX2   = cpu.X86.HasAVX2
	hasAVX512 = cpu.X86.HasAVX512BW && cpu.X86.HasAVX512DQ
)

// The vector forms return how much of dst they did; the portable twin does the rest.

func matchVector(data []byte, width int, lo, spread uint64, mask, dst []uint64) int {
	switch {
	case hasAVX512 && width == 1:
		match1AVX512(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	case hasAVX512 && width == 2:
		match2AVX512(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	case hasAVX512 && width == 4:
		match4AVX512(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	case hasAVX512 && width == 8:
		match8AVX512(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	case hasAVX2 && width == 1:
		match1AVX2(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	case hasAVX2 && width == 2:
		match2AVX2(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	case hasAVX2 && width == 4:
		match4AVX2(&data[0], &mask[0], &dst[0], len(dst), lo, spread)
	default:
		return 0
	}
	return len(dst)
}

//go:noescape
func match1AVX512(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match2AVX512(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match4AVX512(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match8AVX512(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match1AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match2AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)

//go:noescape
func match4AVX2(data *byte, mask, dst *uint64, words int, lo, spread uint64)
