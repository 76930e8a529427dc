//go:build !amd64 || purego

package function

func skipToEnds(string, byte, byte, int) (skipped int, found bool) { return 0, false }
