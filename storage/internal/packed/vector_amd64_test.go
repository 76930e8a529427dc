//go:build !purego

package packed

import "testing"

func TestAVX2KernelsAgreeToo(t *testing.T) {
	defer func(had bool) { hasAVX512 = had }(hasAVX512)
	hasAVX512 = false
	checkAgainstPlainLoops(t)
}

func TestPortableKernelsAgreeToo(t *testing.T) {
	defer func(had2, had512 bool) { hasAVX2, hasAVX512 = had2, had512 }(hasAVX2, hasAVX512)
	hasAVX2, hasAVX512 = false, false
	checkAgainstPlainLoops(t)
}

func BenchmarkKernelsWithoutAVX512(b *testing.B) {
	defer func(had bool) { hasAVX512 = had }(hasAVX512)
	hasAVX512 = false
	BenchmarkKernels(b)
}
