//go:build !amd64 || purego

package packed

func matchVector(_ []byte, _ int, _, _ uint64, _, _ []uint64) int { return 0 }

func selectVector([]byte, int, []uint64, []uint32) (done, n int) { return 0, 0 }

func appendDigitVector(_, _ []uint32, _ Digit) int { return 0 }

func copyRunsVector(_, _ []byte, _ int, _, _ []uint32) (done, size int) { return 0, 0 }
