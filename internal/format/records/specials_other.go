//go:build !amd64 || purego

package records

// Without vector instructions, find is faster than marking 64 bytes at once.
const hasSpecials = false

func specials(*[64]byte, byte, byte) uint64 { return 0 }
