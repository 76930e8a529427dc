//go:build !amd64 || purego

package bitset

func andVector(_, _ []uint64) int { return 0 }

func orVector(_, _ []uint64) int { return 0 }

func andNotVector(_, _ []uint64) int { return 0 }

func countVector([]uint64) (done, count int) { return 0, 0 }

func listWords(words []uint64, first uint32, out []uint32) (read, listed int) {
	return listWordsPortable(words, first, out)
}
