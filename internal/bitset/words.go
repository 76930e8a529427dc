package bitset

import "math/bits"

// AndWords ANDs src, which is at least as long, into dst.
func AndWords(dst, src []uint64) {
	src = src[:len(dst)]
	for i := andVector(dst, src); i < len(dst); i++ {
		dst[i] &= src[i]
	}
}

// OrWords ORs src, which is at least as long, into dst.
func OrWords(dst, src []uint64) {
	src = src[:len(dst)]
	for i := orVector(dst, src); i < len(dst); i++ {
		dst[i] |= src[i]
	}
}

// AndNotWords clears in dst the bits of src, which is at least as long.
func AndNotWords(dst, src []uint64) {
	src = src[:len(dst)]
	for i := andNotVector(dst, src); i < len(dst); i++ {
		dst[i] &^= src[i]
	}
}

// CountWords returns the number of bits set.
func CountWords(words []uint64) int {
	done, count := countVector(words)
	for _, word := range words[done:] {
		count += bits.OnesCount64(word)
	}
	return count
}

// listWordsPortable writes first plus the number of each set bit to out, a whole word at a time
// while out has room for 64 more. It returns the words read and the rows written.
func listWordsPortable(words []uint64, first uint32, out []uint32) (read, listed int) {
	for ; read < len(words) && len(out)-listed >= 64; read++ {
		for word := words[read]; word != 0; word &= word - 1 {
			out[listed] = first + uint32(bits.TrailingZeros64(word))
			listed++
		}
		first += 64
	}
	return read, listed
}
