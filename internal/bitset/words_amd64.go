//go:build !purego

package bitset

import "golang.org/x/sys/cpu"

var hasAVX2 = cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasPOPCNT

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
	if !hasAVX2 {
		return 0, 0
	}
	return len(words) &^ 7, countPOPCNT(words)
}

// listWords avoids a loop for each word, whose mispredicted end costs more than the listing.
func listWords(words []uint64, first uint32, out []uint32) (read, listed int) {
	sample := words[:min(len(words), 64)]
	bits, few := CountWords(sample), -1
	if !hasAVX2 || bits < len(sample)/16 {
		return listWordsPortable(words, first, out)
	}
	if bits < 3*len(sample) {
		few = 4
	}
	return listAVX2(words, first, out, &BitNumbers, few)
}

// BitNumbers lists the bits that each byte has.
var BitNumbers = func() (numbers [256][8]byte) {
	for value := range numbers {
		listed := numbers[value][:0]
		for bit := range byte(8) {
			if value>>bit&1 != 0 {
				listed = append(listed, bit)
			}
		}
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
func countPOPCNT(words []uint64) int

// listAVX2 takes the words of at most few bits, which is 4 or -1, a bit at a time, and others by bytes.
//
//go:noescape
func listAVX2(words []uint64, first uint32, out []uint32, table *[256][8]byte, few int) (read, listed int)
