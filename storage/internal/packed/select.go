package packed

import "math/bits"

// Select returns, in dst, the raw numbers of the positions from first on whose bits are set in mask.
// The array is at most 32 bits wide and has those positions; dst has room for 64 for each word.
// Unless few bits are set, this beats listing the positions and gathering.
func (a *Array) Select(first int, mask []uint64, dst []uint32) []uint32 {
	dst = dst[:64*len(mask)]
	done, n := selectVector(a, first, mask, dst)
	for w := done; w < len(mask); w++ {
		for word := mask[w]; word != 0; word &= word - 1 {
			dst[n] = uint32(a.Raw(first + w*64 + bits.TrailingZeros64(word)))
			n++
		}
	}
	return dst[:n]
}

// Digit turns raw numbers into one place of a number of mixed radix.
type Digit struct {
	phase, radix uint32
	// Multiplying by magic and shifting divides, exactly for dividends below 2^31.
	magic, shift uint32
}

// MaxDividend is the largest sum of a raw number and a phase that a Digit takes, and its largest divisor.
const MaxDividend = 1<<31 - 1

// NewDigit returns the digit (raw+phase)/divisor, which is below radix.
func NewDigit(phase, divisor, radix uint32) Digit {
	shift := 31 + uint32(bits.Len32(divisor-1))
	return Digit{phase, radix, uint32(uint64(1)<<shift/uint64(divisor) + 1), shift}
}

// Append sets each number to itself times the radix, plus the digit of the raw number beside it.
func (d Digit) Append(numbers, raw []uint32) {
	raw = raw[:len(numbers)]
	for i := appendDigitVector(numbers, raw, d); i < len(numbers); i++ {
		numbers[i] = numbers[i]*d.radix + uint32(uint64(raw[i]+d.phase)*uint64(d.magic)>>d.shift)
	}
}
