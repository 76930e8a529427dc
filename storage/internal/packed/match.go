package packed

// Match ORs into dst a bit for each position from first on whose raw number lies in [lo, hi] and
// whose bit is set in mask. It takes 64 positions a word, as far as the array goes. first is a multiple of 64.
func (a *Array) Match(first int, lo, hi uint64, mask, dst []uint64) {
	done := matchVector(a, first, lo, hi-lo, mask[:len(dst)], dst)
	a.matchPortable(first+done*64, lo, hi-lo, mask[done:], dst[done:])
}

func (a *Array) matchPortable(first int, lo, spread uint64, mask, dst []uint64) {
	for w := range dst {
		var word uint64
		start := first + w*64
		for i := min(64, a.Len-start) - 1; i >= 0; i-- {
			var bit uint64
			if a.Raw(start+i)-lo <= spread {
				bit = 1
			}
			word = word<<1 | bit
		}
		dst[w] |= word & mask[w]
	}
}
