package fragment

import (
	"math/bits"

	"github.com/cespare/xxhash/v2"

	"fbsql/internal/types"
)

// A key fragment has an open-addressed table from key to position, unless its keys are sequential or
// few. A slot is 0, or a position plus one in its low bits under the low bits of the key's hash.
const (
	positionBits    = 21
	positionMask    = 1<<positionBits - 1
	maxUnhashedKeys = 16
	maxCachedSlots  = 1 << 15
)

// NoRow is what FindKeys leaves for a key that it does not find.
const NoRow = -1

func hashNumber(key int64) uint64 {
	hi, lo := bits.Mul64(uint64(key)^0x2545f4914f6cdd1d, 0x9e3779b97f4a7c15)
	return (hi ^ lo) * 0xd6e8feb86659fd93
}

// HashKeys appends the hash of each key, for FindKeys.
func HashKeys(hashes []uint64, keys *types.Vector) []uint64 {
	for i := range keys.Len {
		if keys.Type.Class() == types.StringClass {
			hashes = append(hashes, xxhash.Sum64String(keys.Strings[i]))
		} else {
			hashes = append(hashes, hashNumber(keys.Ints[i]))
		}
	}
	return hashes
}

func firstSlot(hash uint64, slots int) int { return int(hash >> 32 * uint64(slots) >> 32) }

func tagOf(hash uint64) uint32 { return uint32(hash) &^ positionMask }

func (c *contents) keySlots(spec Spec) []uint32 {
	if !spec.Key || c.sequential || len(c.rows) <= maxUnhashedKeys {
		return nil
	}
	slots := make([]uint32, 2*len(c.rows))
	for i := range c.rows {
		position := c.position(i)
		var hash uint64
		if spec.Type.Kind == types.Text {
			hash = xxhash.Sum64String(c.texts[c.codes[position]])
		} else {
			hash = hashNumber(c.numbers[position])
		}
		slot := firstSlot(hash, len(slots))
		for slots[slot] != 0 {
			slot = (slot + 1) % len(slots)
		}
		slots[slot] = tagOf(hash) | uint32(position+1)
	}
	return slots
}

// FindKeys sets rows[i] to base plus the row whose key is keys[i], if the stack has that key.
func (s Stack) FindKeys(keys *types.Vector, hashes []uint64, base int64, rows []int64) error {
	for level, f := range s {
		if f.present.count == 0 {
			continue
		}
		if len(f.keySlots) > maxCachedSlots && f.parts[forwardPart].verified.Load() {
			touchSlots(f.keySlots, hashes)
		}
		for i := range keys.Len {
			if rows[i] != NoRow || f.isNumber() && (keys.Ints[i] < f.min || keys.Ints[i] > f.max) {
				continue
			}
			if !f.parts[forwardPart].verified.Load() {
				if err := f.verify(forwardPart); err != nil {
					return err
				}
			}
			row, found := f.findKey(keys, i, hashes[i])
			if !found {
				continue
			}
			hidden, err := s[level+1:].Hides(row)
			if err != nil {
				return err
			}
			if !hidden {
				rows[i] = base + int64(row)
			}
		}
	}
	return nil
}

// touchSlots brings each key's first slot into the cache. It has no branch to mispredict, so its misses
// overlap, which those of the probing do not.
//
//go:noinline
func touchSlots[T uint32 | uint64](slots []T, hashes []uint64) (touched T) {
	for _, hash := range hashes {
		touched |= slots[firstSlot(hash, len(slots))]
	}
	return touched
}

// Hides reports whether any of the fragments hides the row's older values.
func (s Stack) Hides(row uint32) (bool, error) {
	for _, f := range s {
		if err := f.verify(headPart); err != nil {
			return false, err
		}
		if f.replaces.has(row) {
			return true, nil
		}
	}
	return false, nil
}

func (f *Fragment) findKey(keys *types.Vector, i int, hash uint64) (uint32, bool) {
	switch {
	case f.sequential:
		row := f.present.first + uint32(keys.Ints[i]-f.min)
		return row, f.present.has(row)
	case len(f.keySlots) == 0:
		for position := range f.present.positions() {
			if row := f.present.row(position); f.keyIs(position, keys, i) && f.present.has(row) {
				return row, true
			}
		}
		return 0, false
	}
	for slot, left := firstSlot(hash, len(f.keySlots)), len(f.keySlots); f.keySlots[slot] != 0 && left > 0; left-- {
		position := int(f.keySlots[slot]&positionMask) - 1
		if f.keySlots[slot]&^positionMask == tagOf(hash) && f.keyIs(position, keys, i) {
			return f.present.row(position), true
		}
		slot++
		if slot == len(f.keySlots) {
			slot = 0
		}
	}
	return 0, false
}

func (f *Fragment) keyIs(position int, keys *types.Vector, i int) bool {
	if f.isText() {
		return f.textDictionary.text(int(f.values.Raw(position))) == keys.Strings[i]
	}
	return f.values.At(position) == keys.Ints[i]
}
