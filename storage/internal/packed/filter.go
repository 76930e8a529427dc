package packed

import (
	"math/bits"
	"unsafe"

	"fbsql/internal/bitset"
)

const (
	// minDenseBits is how many of a word's positions must be wanted for testing all 64 to be faster.
	minDenseBits = 20
	// minUnpackedBits is the same for unpacking all 64.
	minUnpackedBits = 2
)

// Filter is Match for the raw numbers that a set has.
func (a *Array) Filter(first int, set *bitset.Numbers, mask, dst []uint64) {
	wanted := bitset.CountWords(mask[:len(dst)])
	if wanted >= len(dst)*minDenseBits {
		done := filterVector(a, first, set, mask, dst)
		first, mask, dst = first+64*done, mask[done:], dst[done:]
	}
	whole := min(len(dst), (a.Len-first)/64)
	data := unsafe.Add(unsafe.Pointer(unsafe.SliceData(a.data)), first*a.Bits/8)
	switch {
	case a.Bits == 8:
		filterWidth[uint8](data, set, mask[:whole], dst[:whole])
	case a.Bits == 16:
		filterWidth[uint16](data, set, mask[:whole], dst[:whole])
	case a.Bits == 32:
		filterWidth[uint32](data, set, mask[:whole], dst[:whole])
	case a.Bits == 64:
		filterWidth[uint64](data, set, mask[:whole], dst[:whole])
	case wanted >= whole*minUnpackedBits:
		whole = a.filterUnpacked(first, set, mask[:whole], dst[:whole])
	default:
		whole = 0
	}
	for w := whole; w < len(dst); w++ {
		for word := mask[w]; word != 0; word &= word - 1 {
			i := bits.TrailingZeros64(word)
			if position := first + w*64 + i; position < a.Len && set.Has(int64(a.Raw(position))) {
				dst[w] |= 1 << i
			}
		}
	}
}

// filterUnpacked widens the numbers to 32 bits first. It returns how many words it did.
func (a *Array) filterUnpacked(first int, set *bitset.Numbers, mask, dst []uint64) (done int) {
	var raw [16 * 64]uint32
	for done < len(mask) {
		words := unpackRawVector(a, first+done*64, raw[:min(len(raw), (len(mask)-done)*64)], 0) / 64
		if words == 0 {
			break
		}
		filterWidth[uint32](unsafe.Pointer(&raw), set, mask[done:done+words], dst[done:done+words])
		done += words
	}
	return done
}

func filterWidth[Raw uint8 | uint16 | uint32 | uint64](data unsafe.Pointer, set *bitset.Numbers, mask, dst []uint64) {
	for w, wanted := range mask {
		raw := (*[64]Raw)(unsafe.Add(data, uintptr(w)*64*unsafe.Sizeof(Raw(0))))
		switch count := bits.OnesCount64(wanted); {
		case count >= minDenseBits && set.Multiplier == 1 && set.Shift == 0:
			dst[w] |= filterAll(raw, set) & wanted
		case count > 0:
			dst[w] |= filterSome(raw, set, wanted)
		}
	}
}

func hasBit(words unsafe.Pointer, bit uint64) uint64 {
	if *(*uint64)(unsafe.Add(words, bit/64*8))&(1<<(bit%64)) != 0 {
		return 1
	}
	return 0
}

//go:noinline
func filterAll[Raw uint8 | uint16 | uint32 | uint64](raw *[64]Raw, set *bitset.Numbers) (word uint64) {
	words, offset, last := unsafe.Pointer(unsafe.SliceData(set.Words)), set.Offset, set.Last
	for i := 63; i >= 3; i -= 4 {
		a, b := hasBit(words, min(uint64(raw[i])+offset, last)), hasBit(words, min(uint64(raw[i-1])+offset, last))
		c, d := hasBit(words, min(uint64(raw[i-2])+offset, last)), hasBit(words, min(uint64(raw[i-3])+offset, last))
		word = word<<4 + (a*2+b)*4 + c*2 + d
	}
	return word
}

//go:noinline
func filterSome[Raw uint8 | uint16 | uint32 | uint64](raw *[64]Raw, set *bitset.Numbers, wanted uint64) (word uint64) {
	words := unsafe.Pointer(unsafe.SliceData(set.Words))
	multiplier, offset, shift, last := set.Multiplier, set.Offset, set.Shift&63, set.Last
	for ; wanted != 0; wanted &= wanted - 1 {
		bit := min((uint64(raw[bits.TrailingZeros64(wanted)&63])*multiplier+offset)>>shift, last)
		word |= wanted & -wanted & -hasBit(words, bit)
	}
	return word
}
