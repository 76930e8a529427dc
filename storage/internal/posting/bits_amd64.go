//go:build !purego

package posting

// setBitsFast is setBits for as many of the first values as it returns.
//
//go:noescape
func setBitsFast(target *[bitmapContainerLen]byte, values []uint16) int
