//go:build !purego

package records

const hasSpecials = true

// specials returns a bit for each byte that is a, b, CR or LF. It needs only SSE2, which every amd64 has.
//
//go:noescape
func specials(data *[64]byte, a, b byte) uint64
