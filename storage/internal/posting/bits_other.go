//go:build !amd64 || purego

package posting

func setBitsFast(*[bitmapContainerLen]byte, []uint16) int { return 0 }
