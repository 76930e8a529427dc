//go:build !purego

package function

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

var (
	hasAVX2   = cpu.X86.HasAVX2
	hasAVX512 = cpu.X86.HasAVX512F && cpu.X86.HasAVX512BW
)

// skipToEnds returns the first place that has one byte, and another at a distance after it. It leaves the
// last places of the text unsearched, and returns where those begin if it finds none.
func skipToEnds(text string, first, last byte, distance int) (skipped int, found bool) {
	size := (len(text) - distance) &^ 63
	switch {
	case size <= 0 || !hasAVX2:
		return 0, false
	case hasAVX512:
		skipped = skipToEndsAVX512(unsafe.StringData(text), size, distance, first, last)
	default:
		skipped = skipToEndsAVX2(unsafe.StringData(text), size, distance, first, last)
	}
	return skipped, skipped < size
}

//go:noescape
func skipToEndsAVX2(text *byte, size, distance int, first, last byte) int

//go:noescape
func skipToEndsAVX512(text *byte, size, distance int, first, last byte) int
