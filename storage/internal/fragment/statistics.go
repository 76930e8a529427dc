package fragment

import "slices"

// maxSampledValues is how many numbers are read to estimate how many of a fragment's differ.
const maxSampledValues = 1 << 14

// Summary describes the values or members of a fragment.
type Summary struct {
	// Entries counts them, and Distinct estimates how many differ.
	Entries, Distinct int
	// Min and Max bound numbers, if IsNumber.
	Min, Max int64
	IsNumber bool
}

// Summary reads at most a sample of the fragment, and that only once.
func (f *Fragment) Summary() Summary {
	if !f.isNumber() {
		return Summary{Entries: max(f.present.count, f.values.Len), Distinct: f.dictionaryLen()}
	}
	return Summary{f.present.count, f.distinctValues(), f.min, f.max, true}
}

// Bounds returns numbers between which all of a number fragment's lie, or false if it has none.
func (f *Fragment) Bounds() (least, greatest int64, ok bool) {
	return f.min, f.max, f.isNumber() && f.present.count > 0
}

// distinctValues estimates how many of a number fragment's values differ.
func (f *Fragment) distinctValues() int {
	if known := f.distinct.Load(); known != 0 {
		return int(known)
	}
	estimate := f.Distinct()
	if !f.sequential && f.values.Len > 0 && f.verify(forwardPart) == nil {
		estimate = min(estimate, f.sampleDistinct())
	}
	f.distinct.Store(int64(max(estimate, 1)))
	return max(estimate, 1)
}

// sampleDistinct applies Chao's estimator, which adds to the values seen a share of those seen only once.
// Values that are stored side by side, as a sorted key's are, cannot be more than their runs.
func (f *Fragment) sampleDistinct() int {
	n := f.values.Len
	sample, changes := make([]uint64, min(n, maxSampledValues)), 0
	for i := range sample {
		position := i
		if n > len(sample) {
			position = int(uint64(i) * 0x9e3779b97f4a7c15 >> 32 * uint64(n) >> 32)
		}
		sample[i] = f.values.Raw(position)
		changes += boolInt(position == 0 || f.values.Raw(position-1) != sample[i])
	}
	slices.Sort(sample)
	var seen, once, twice int
	for start, end := 0, 0; start < len(sample); start = end {
		for end < len(sample) && sample[end] == sample[start] {
			end++
		}
		seen, once, twice = seen+1, once+boolInt(end-start == 1), twice+boolInt(end-start == 2)
	}
	if n == len(sample) {
		return seen
	}
	return min(seen+once*(once-1)/(2*twice+2), max(seen, n*changes/len(sample)))
}
