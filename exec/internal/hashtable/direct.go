package hashtable

import (
	"math"

	"fbsql/internal/types"
)

// An array may have so many places for each key: more if all keys are known, since it is made only once.
const (
	maxGrowingSpread  = 16
	maxReservedSpread = 128
	minDirectPlaces   = 1 << 10
	maxDirectPlaces   = 1 << 24
)

// directIndex numbers integers of a narrow range by their distance from base.
type directIndex struct {
	active bool
	base   int64
	// numbers has one more than each integer's number, and null that of NULL. 0 means absent.
	numbers []int32
	null    int32
}

func (d *directIndex) reset(active bool) { *d = directIndex{active: active, numbers: d.numbers[:0]} }

// cover widens the array for some keys, and reports false if it would need more than so many places.
func (d *directIndex) cover(keys *types.Vector, maxPlaces int) bool {
	lo, hi := int64(math.MaxInt64), int64(math.MinInt64)
	for row, key := range keys.Ints[:keys.Len] {
		if !keys.IsNull(row) {
			lo, hi = min(lo, key), max(hi, key)
		}
	}
	old := d.numbers
	if lo > hi || uint64(lo-d.base) < uint64(len(old)) && uint64(hi-d.base) < uint64(len(old)) {
		return true
	}
	const safeMagnitude = 1 << 62
	if lo <= -safeMagnitude || hi >= safeMagnitude {
		return false
	}
	if len(old) > 0 {
		lo, hi = min(lo, d.base), max(hi, d.base+int64(len(old))-1)
	}
	if hi-lo >= int64(min(max(maxPlaces, minDirectPlaces), maxDirectPlaces)) {
		return false
	}
	// Room on the side that grew keeps rising keys from copying the array for every batch.
	spare := int64(len(old) / 2)
	if lo < d.base {
		lo -= spare
	} else {
		hi += spare
	}
	d.numbers = make([]int32, hi-lo+1)
	if len(old) > 0 {
		copy(d.numbers[d.base-lo:], old)
	}
	d.base = lo
	return true
}

// add numbers covered keys from count on, and appends the rows of those that were new.
func (d *directIndex) add(keys *types.Vector, ids, added []int32, count int32) []int32 {
	numbers, base, nulls := d.numbers, d.base, keys.Nulls
	for row, key := range keys.Ints[:len(ids)] {
		number := &d.null
		if row >= len(nulls) || !nulls[row] {
			number = &numbers[key-base]
		}
		if *number == 0 {
			count++
			*number, added = count, append(added, int32(row))
		}
		ids[row] = *number - 1
	}
	return added
}

func (d *directIndex) find(keys *types.Batch, ids []int32) {
	if !d.active {
		for row := range ids {
			ids[row] = -1
		}
		return
	}
	column, numbers, base := keys.Columns[0], d.numbers, d.base
	for row, key := range column.Ints[:len(ids)] {
		number := int32(0)
		if place := uint64(key - base); place < uint64(len(numbers)) {
			number = numbers[place]
		}
		ids[row] = number - 1
	}
	for row, null := range column.Nulls {
		if null {
			ids[row] = d.null - 1
		}
	}
}
