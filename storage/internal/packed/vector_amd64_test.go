//go:build !purego

package packed

import "testing"

func TestPortableKernelsAgreeToo(t *testing.T) {
	defer func(had bool) { hasAVX2 = had }(hasAVX2)
	hasAVX2 = false
	checkAgainstPlainLoops(t)
}
