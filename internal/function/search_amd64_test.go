//go:build !purego

package function

import (
	"math/rand/v2"
	"strings"
	"testing"
)

func TestSearchKernelsAgreeWithStringsIndex(t *testing.T) {
	defer func(avx2, avx512 bool) { hasAVX2, hasAVX512 = avx2, avx512 }(hasAVX2, hasAVX512)
	random := rand.New(rand.NewPCG(1, 2))
	letters := func(n int) string {
		text := make([]byte, n)
		for i := range text {
			text[i] = "abcdef"[random.IntN(6)]
		}
		return string(text)
	}
	for _, turnOff := range []*bool{new(bool), &hasAVX512, &hasAVX2} {
		*turnOff = false
		for range 2000 {
			text, literal := letters(random.IntN(400)), letters(2+random.IntN(3))
			if got, want := indexLiteral(text, literal), strings.Index(text, literal); got != want {
				t.Fatalf("AVX2 %v, AVX-512 %v: %q is at %d of %q, not %d", hasAVX2, hasAVX512, literal, want, text, got)
			}
		}
	}
}
