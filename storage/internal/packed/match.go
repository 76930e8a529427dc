package packed

// Match ORs into dst a bit for each position from first on whose raw number lies in [lo, hi] and
// whose bit is set in mask. It takes 64 positions a word, as far as the array goes.
func (a *Array) Match(first int, lo, hi uint64, mask, dst []uint64) {
	whole := min(len(dst), (a.Len-first)/64)
	done := 0
	if whole > 0 {
		done = matchVector(a.data[first*a.Width:(first+whole*64)*a.Width], a.Width, lo, hi-lo, mask[:whole],
			dst[:whole])
	}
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
