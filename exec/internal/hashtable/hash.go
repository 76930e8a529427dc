package hashtable

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"unsafe"

	"fbsql/internal/types"
)

// Random seeds keep a client from sending keys that all share a slot.
var (
	textSeed   = maphash.MakeSeed()
	numberSeed = rand.Uint64()
)

const (
	multiplier = 0x9e3779b97f4a7c15
	nullCode   = 0x5bd1e9955bd1e995
)

func fold(a, b uint64) uint64 {
	hi, lo := bits.Mul64(a, b)
	return hi ^ lo
}

// mix adds one column's code to a row's hash. A single fold leaves the high bits of consecutive
// integers in a pattern, so it is multiplied once more.
func mix(hash, code uint64) uint64 { return fold(hash^code, multiplier) * 0xd6e8feb86659fd93 }

// Hash returns the hash of each row of keys, in buffer if that has room. Rows that are not distinct
// have one hash. A Table uses only its upper half, so the lower half can choose a partition.
func Hash(keys *types.Batch, buffer []uint64) []uint64 {
	hashes := types.Resize(buffer, keys.Len)
	for i := range hashes {
		hashes[i] = numberSeed
	}
	for _, column := range keys.Columns {
		switch {
		case column.Type.Class() == types.IntClass:
			mixInts(hashes, column.Ints, column.Nulls)
		case isBytewise(column.Type):
			mixStrings(hashes, column.Strings, column.Nulls)
		default:
			mixEncoded(hashes, column)
		}
	}
	return hashes
}

// isBytewise reports whether t is a string type whose values are equal just when their bytes are.
func isBytewise(t types.Type) bool { return t.Class() == types.StringClass && t.Kind != types.Bpchar }

func mixInts(hashes []uint64, values []int64, nulls []bool) {
	values = values[:len(hashes)]
	if len(nulls) == 0 {
		for i, v := range values {
			hashes[i] = mix(hashes[i], uint64(v))
		}
		return
	}
	for i, null := range nulls[:len(values)] {
		code := uint64(values[i])
		if null {
			code = nullCode
		}
		hashes[i] = mix(hashes[i], code)
	}
}

func mixStrings(hashes []uint64, values []string, nulls []bool) {
	values = values[:len(hashes)]
	if len(nulls) == 0 {
		Touch(values)
	}
	for i, s := range values {
		var code uint64
		switch data, n := unsafe.Pointer(unsafe.StringData(s)), len(s); {
		case i < len(nulls) && nulls[i]:
			code = nullCode
		case n > 16:
			code = maphash.String(textSeed, s)
		case n >= 8:
			code = fold(*(*uint64)(data)^numberSeed, *(*uint64)(unsafe.Add(data, n-8))^^numberSeed) + uint64(n)
		case n >= 4:
			code = (uint64(*(*uint32)(data))<<32 | uint64(*(*uint32)(unsafe.Add(data, n-4)))) + uint64(n)*multiplier
		case n > 0:
			code = uint64(s[0])<<24 | uint64(s[n/2])<<16 | uint64(s[n-1])<<8 | uint64(n)
		}
		hashes[i] = mix(hashes[i], code)
	}
}

// Touch reads both ends of each long string. Its loop is so short that the cache misses overlap, as
// they do not between calls that hash or compare.
//
//go:noinline
func Touch(values []string) (sum byte) {
	if len(values) == 0 || len(values[0]) <= 16 && len(values[len(values)/2]) <= 16 {
		return 0
	}
	for _, s := range values {
		if len(s) > 0 {
			sum += s[0] + s[len(s)-1]
		}
	}
	return sum
}

func mixEncoded(hashes []uint64, column *types.Vector) {
	key := make([]byte, 0, 64)
	for i := range hashes {
		key = types.AppendKey(key[:0], column, i)
		hashes[i] = mix(hashes[i], maphash.Bytes(textSeed, key))
	}
}
