//go:build !amd64 || purego

package packed

func matchVector(_ []byte, _ int, _, _ uint64, _, _ []uint64) int { return 0 }
