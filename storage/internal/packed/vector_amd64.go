//go:build !purego

package packed

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2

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
