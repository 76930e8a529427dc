package fragment

import (
	"cmp"
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"slices"
	"unsafe"
)

// fewValues is how many are searched without a table, which a one-row write would pay dearly for.
const fewValues = 16

// Seeds of its own keep a process from being sent values that all share a slot.
var textSeed, numberSeed = maphash.MakeSeed(), rand.Uint64()

// Dictionary numbers integers or strings in order of arrival. It is twice as fast as a map, whose lookups
// were a fifth of BenchmarkLoad, and holds no pointer for an integer. The zero value is empty.
type Dictionary[V int64 | string] struct {
	values []V
	// A slot is 0, or the upper half of a value's hash over one more than its code.
	slots []uint64
	// arena holds the bytes of the strings, which textSize counts.
	arena    []byte
	textSize int
}

// NumberCode returns an integer's code, which is new if it is the last.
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
	code, slot, found := d.find(v, maphash.String(textSeed, v))
	if found {
		return code
	}
	d.textSize += len(v)
	if len(v) > cap(d.arena)-len(d.arena) {
		d.arena = make([]byte, 0, max(len(v), min(d.textSize, 1<<20)))
	}
	d.arena = append(d.arena, v...)
	d.add(unsafe.String(unsafe.SliceData(d.arena[len(d.arena)-len(v):]), len(v)), slot)
	return code
}

// find returns the code that a value has or would get, and in the second case the slot to add for it.
func (d *Dictionary[V]) find(v V, hash uint64) (code uint32, slot uint64, found bool) {
	tag := hash &^ (1<<32 - 1)
	if len(d.values) <= fewValues {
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
	if len(d.values) <= fewValues {
		d.slots = push(d.slots, slot)
		return
	}
	// A small table is kept sparse, since a second probe costs a misprediction and the room nothing.
	if room := len(d.slots) / len(d.values); room < 2 || room < 8 && len(d.slots) < 1<<13 {
		old := d.slots
		d.slots = make([]uint64, max(16*fewValues, 2*len(old)))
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

// size estimates the memory held, and that of sorting.
func (d *Dictionary[V]) size() int { return 64*len(d.values) + d.textSize }

// sortKey stands for a value in a sort: most comparisons need only the prefix.
type sortKey struct {
	prefix uint64
	code   uint32
}

func sortedNumbers(d *Dictionary[int64]) ([]int64, []uint32) {
	return d.sorted(func(v int64) uint64 { return uint64(v) ^ 1<<63 })
}

// sortedTexts looks past what all the strings begin with.
func sortedTexts(d *Dictionary[string]) ([]string, []uint32) {
	var common string
	for i, v := range d.values {
		if i == 0 {
			common = v
		}
		same := 0
		for same < min(len(common), len(v)) && common[same] == v[same] {
			same++
		}
		common = common[:same]
	}
	return d.sorted(func(v string) (prefix uint64) {
		for i := range min(8, len(v)-len(common)) {
			prefix |= uint64(v[len(common)+i]) << (56 - 8*i)
		}
		return prefix
	})
}

// sorted returns the values in order, and the new code of each old one.
func (d *Dictionary[V]) sorted(prefix func(V) uint64) (values []V, recode []uint32) {
	keys := make([]sortKey, len(d.values))
	for code, v := range d.values {
		keys[code] = sortKey{prefix(v), uint32(code)}
	}
	slices.SortFunc(keys, func(a, b sortKey) int {
		if a.prefix != b.prefix {
			return 1 - 2*boolInt(a.prefix < b.prefix)
		}
		return cmp.Compare(d.values[a.code], d.values[b.code])
	})
	values, recode = make([]V, len(keys)), make([]uint32, len(keys))
	for code, key := range keys {
		values[code], recode[key.code] = d.values[key.code], uint32(code)
	}
	return values, recode
}
