//go:build !purego

package bitset

import "golang.org/x/sys/cpu"

var (
	hasAVX2   = cpu.X86.HasAVX2
	hasAVX512 = cpu.X86.HasAVX512BW && cpu.X86.HasAVX512VBMI2 && cpu.X86.HasAVX512VPOPCNTDQ
)

// The vector forms take words eight at a time, and return how many they took.

func andVector(dst, src []uint64) int {
	if !hasAVX2 {
		return 0
	}
	return andAVX2(dst, src)
}

func orVector(dst, src []uint64) int {
	if !hasAVX2 {
		return 0
	}
	return orAVX2(dst, src)
}

func andNotVector(dst, src []uint64) int {
	if !hasAVX2 {
		return 0
	}
	return andNotAVX2(dst, src)
}

func countVector(words []uint64) (done, count int) {
	if !hasAVX512 {
		return 0, 0
	}
	return len(words) &^ 7, countAVX512(words)
}

func listWords(words []uint64, first uint32, out []uint32) (read, listed int) {
	if !hasAVX512 {
		return listWordsPortable(words, first, out)
	}
	return listAVX512(words, first, out, &bitNumbers)
}

var bitNumbers = func() (numbers [64]byte) {
	for i := range numbers {
		numbers[i] = byte(i)
	}
	return numbers
}()

//go:noescape
func andAVX2(dst, src []uint64) int

//go:noescape
func orAVX2(dst, src []uint64) int

//go:noescape
func andNotAVX2(dst, src []uint64) int

//go:noescape
func countAVX512(words []uint64) int

//go:noescape
func listAVX512(words []uint64, first uint32, out []uint32, numbers *[64]byte) (read, listed int)
