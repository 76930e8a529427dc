package fragment

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"unsafe"
)

const (
	// maxUnhashedValues is how many values are searched without a table, which would slow a one-row write.
	maxUnhashedValues = 16
	// hashGroup is how many strings are brought into the cache together.
	hashGroup = 128
	// arenaBytes is the size to which the arenas of strings grow.
	arenaBytes = 1 << 20
)

// The seeds are random, so that a client cannot choose values that all share a slot.
var textSeed, numberSeed = maphash.MakeSeed(), rand.Uint64()

// Dictionary numbers integers or strings in order of arrival. It is twice as fast as a map, whose lookups
// were a fifth of BenchmarkLoad, and holds no pointer for an integer. The zero value is empty.
type Dictionary[V int64 | string] struct {
	values []V
	// A slot is 0, or the upper half of a value's hash over one more than its code.
	slots []uint64
	// arena takes the bytes of new strings, all of which textSize counts.
	arena []byte
	// fullArenas has the arenas of arenaBytes that are in use, and spareArenas those that reset has freed.
	fullArenas, spareArenas [][]byte
	textSize                int
}

// NumberCode returns an integer's code, and gives it the next one if it has none.
func NumberCode(d *Dictionary[int64], v int64) uint32 {
	hi, lo := bits.Mul64(uint64(v)^numberSeed, 0x9e3779b97f4a7c15)
	code, slot, found := d.find(v, (hi^lo)*0xd6e8feb86659fd93)
	if !found {
		d.add(v, slot)
	}
	return code
}

// TextCode is NumberCode for a string, which it copies if it is new.
func TextCode(d *Dictionary[string], v string) uint32 {
	return hashedTextCode(d, v, maphash.String(textSeed, v))
}

// appendTextCodes appends the TextCode of each string. It hashes a group of strings and loads their slots and likely
// matches before it probes for any, so that the cache misses overlap.
func appendTextCodes(codes []uint32, d *Dictionary[string], texts []string) []uint32 {
	var hashes [hashGroup]uint64
	for len(texts) > 0 {
		group := texts[:min(len(texts), len(hashes))]
		for i, v := range group {
			hashes[i] = maphash.String(textSeed, v)
		}
		if len(d.values) > maxCachedSlots/4 {
			touchSlots(d.slots, hashes[:len(group)])
			touchMatches(d, hashes[:len(group)])
		}
		for i, v := range group {
			codes = append(codes, hashedTextCode(d, v, hashes[i]))
		}
		texts = texts[len(group):]
	}
	return codes
}

// touchMatches brings into the cache each string whose slot is the first for one of the hashes, and agrees with it.
func touchMatches(d *Dictionary[string], hashes []uint64) {
	var matches [hashGroup]string
	for i, hash := range hashes {
		code, slot := uint32(0), d.slots[d.home(hash)]
		if slot>>32 == hash>>32 {
			code = max(uint32(slot), 1) - 1
		}
		matches[i] = d.values[code]
	}
	touchTexts(matches[:len(hashes)])
}

// touchTexts brings both ends of each string into the cache, with overlapping misses as touchSlots has.
//
//go:noinline
func touchTexts(texts []string) (touched byte) { //nolint:unparam // A result keeps the loads alive.
	for _, text := range texts {
		if text != "" {
			touched |= text[0] | text[len(text)-1]
		}
	}
	return touched
}

func hashedTextCode(d *Dictionary[string], v string, hash uint64) uint32 {
	code, slot, found := d.find(v, hash)
	if found {
		return code
	}
	d.textSize += len(v)
	if len(v) > cap(d.arena)-len(d.arena) {
		d.nextArena(max(len(v), min(d.textSize, arenaBytes)))
	}
	d.arena = append(d.arena, v...)
	d.add(unsafe.String(unsafe.SliceData(d.arena[len(d.arena)-len(v):]), len(v)), slot)
	return code
}

func (d *Dictionary[V]) nextArena(size int) {
	if last := len(d.spareArenas) - 1; last >= 0 && size <= arenaBytes {
		d.arena, d.spareArenas = d.spareArenas[last], d.spareArenas[:last]
	} else {
		d.arena = make([]byte, 0, size)
	}
	if cap(d.arena) == arenaBytes {
		d.fullArenas = append(d.fullArenas, d.arena)
	}
}

// find returns the code that a value has or would get, and in the second case the slot to add for it.
func (d *Dictionary[V]) find(v V, hash uint64) (code uint32, slot uint64, found bool) {
	tag := hash &^ (1<<32 - 1)
	if len(d.slots) <= maxUnhashedValues {
		for i, known := range d.values {
			if d.slots[i]>>32 == tag>>32 && known == v {
				return uint32(i), 0, true
			}
		}
	} else {
		for at := d.home(tag); d.slots[at] != 0; at = (at + 1) & (len(d.slots) - 1) {
			if s := d.slots[at]; s>>32 == tag>>32 && d.values[uint32(s)-1] == v {
				return uint32(s) - 1, 0, true
			}
		}
	}
	return uint32(len(d.values)), tag | uint64(len(d.values)+1), false
}

func (d *Dictionary[V]) home(slot uint64) int { return firstSlot(slot, len(d.slots)) }

func (d *Dictionary[V]) add(v V, slot uint64) {
	d.values = push(d.values, v)
	if len(d.slots) < maxUnhashedValues {
		d.slots = push(d.slots, slot)
		return
	}
	// A small table is kept sparse, since a second probe costs a misprediction and the memory is negligible.
	if room := len(d.slots) / len(d.values); room < 2 || room < 8 && len(d.slots) < 1<<13 {
		old := d.slots
		d.slots = make([]uint64, max(16*maxUnhashedValues, 2*len(old)))
		for _, s := range old {
			if s != 0 {
				d.place(s)
			}
		}
	}
	d.place(slot)
}

func (d *Dictionary[V]) place(slot uint64) {
	at := d.home(slot)
	for d.slots[at] != 0 {
		at = (at + 1) & (len(d.slots) - 1)
	}
	d.slots[at] = slot
}

// size estimates the memory held.
func (d *Dictionary[V]) size() int { return 48*len(d.values) + d.textSize }

// reset empties the dictionary and keeps its memory, so the strings that it has handed out are overwritten.
func (d *Dictionary[V]) reset() {
	if len(d.slots) <= maxUnhashedValues {
		d.slots = d.slots[:0]
	}
	clear(d.slots)
	*d = Dictionary[V]{values: d.values[:0], slots: d.slots, spareArenas: append(d.spareArenas, d.fullArenas...)}
}
