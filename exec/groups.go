package exec

import (
	"bytes"
	"math"
	"math/bits"

	"github.com/cespare/xxhash/v2"

	"fbsql/internal/types"
)

// groupTable numbers distinct keys from 0, in order of arrival. NULL equals NULL in it.
type groupTable struct {
	count int32
	slots []slot
	shift uint8
	// A single integer is its own code in a slot. Other keys are written out, and a hash is their code.
	isInt  bool
	nullID int32
	// direct has one more than the number of each integer from directBase on, which then need no slot.
	direct     []int32
	directBase int64
	hashed     int
	written    []byte
	ends       []int
	key        []byte
	// added has the rows of the last batch assigned whose keys were new.
	added []int32
}

type slot struct {
	code uint64
	// id is one more than the key's number, and 0 in a free slot.
	id int32
}

func newGroupTable(keys []types.Type) *groupTable {
	return &groupTable{
		slots: make([]slot, 16), shift: 60, nullID: -1, isInt: len(keys) == 1 && keys[0].Class() == types.IntClass,
	}
}

func (t *groupTable) home(code uint64) int { return int(code * 0x9e3779b97f4a7c15 >> (t.shift & 63)) }

// assign returns each row's number, in ids if that has room, and sets added.
func (t *groupTable) assign(keys *types.Batch, ids []int32) []int32 { return t.lookUp(keys, ids, true) }

// find returns each row's number, or -1 for a key that has none. Workers that share a table each
// find through a copy of it.
func (t *groupTable) find(keys *types.Batch, ids []int32) []int32 { return t.lookUp(keys, ids, false) }

func (t *groupTable) forFinding() *groupTable {
	clone := *t
	clone.key, clone.added = nil, nil
	return &clone
}

func (t *groupTable) lookUp(keys *types.Batch, ids []int32, adds bool) []int32 {
	ids, t.added = types.Resize(ids, keys.Len), t.added[:0]
	if t.isInt {
		t.lookUpInts(keys.Columns[0], ids, adds)
		return ids
	}
	for row := range ids {
		t.key = t.key[:0]
		for _, column := range keys.Columns {
			t.key = types.AppendKey(t.key, column, row)
		}
		code := xxhash.Sum64(t.key)
		at := t.home(code)
		for s := t.slots[at]; s.id != 0 && (s.code != code || !bytes.Equal(t.keyOf(s.id-1), t.key)); s = t.slots[at] {
			at = (at + 1) & (len(t.slots) - 1)
		}
		ids[row] = t.slots[at].id - 1
		if ids[row] < 0 && adds {
			t.written = append(t.written, t.key...)
			t.ends = append(t.ends, len(t.written))
			ids[row] = t.insert(at, code, row)
		}
	}
	return ids
}

func (t *groupTable) keyOf(id int32) []byte {
	if id == 0 {
		return t.written[:t.ends[0]]
	}
	return t.written[t.ends[id-1]:t.ends[id]]
}

func (t *groupTable) lookUpInts(keys *types.Vector, ids []int32, adds bool) {
	if adds && t.count == 0 {
		t.chooseDirect(keys)
	}
	direct, base, nulls := t.direct, t.directBase, keys.Nulls
	for row, key := range keys.Ints[:len(ids)] {
		if row < len(nulls) && nulls[row] {
			if t.nullID < 0 && adds {
				t.nullID, t.count, t.added = t.count, t.count+1, append(t.added, int32(row))
			}
			ids[row] = t.nullID
			continue
		}
		if place := uint64(key - base); place < uint64(len(direct)) {
			if direct[place] == 0 && adds {
				t.count, t.added = t.count+1, append(t.added, int32(row))
				direct[place] = t.count
			}
			ids[row] = direct[place] - 1
			continue
		}
		at := t.home(uint64(key))
		for t.slots[at].code != uint64(key) && t.slots[at].id != 0 {
			at = (at + 1) & (len(t.slots) - 1)
		}
		ids[row] = t.slots[at].id - 1
		if ids[row] < 0 && adds {
			ids[row] = t.insert(at, uint64(key), row)
		}
	}
}

// chooseDirect covers the range of a first batch with a plain array, if it is narrow enough.
func (t *groupTable) chooseDirect(keys *types.Vector) {
	const widestDirect, placesPerKey = 1 << 20, 256
	lo, hi := int64(math.MaxInt64), int64(math.MinInt64)
	for row, key := range keys.Ints {
		if !keys.IsNull(row) {
			lo, hi = min(lo, key), max(hi, key)
		}
	}
	if lo <= hi && uint64(hi-lo) < uint64(min(widestDirect, placesPerKey*keys.Len)) {
		t.direct, t.directBase = make([]int32, hi-lo+1), lo
	}
}

func (t *groupTable) insert(at int, code uint64, row int) int32 {
	t.count++
	t.slots[at], t.added = slot{code, t.count}, append(t.added, int32(row))
	t.hashed++
	if t.hashed*2 > len(t.slots) {
		t.grow()
	}
	return t.count - 1
}

func (t *groupTable) grow() {
	old := t.slots
	// Small tables grow faster, since there rehashing costs more than the memory.
	size := 2 * len(old)
	if size <= 1<<16 {
		size *= 2
	}
	t.slots, t.shift = make([]slot, size), uint8(64-bits.TrailingZeros(uint(size)))
	for _, s := range old {
		if s.id != 0 {
			at := t.home(s.code)
			for t.slots[at].id != 0 {
				at = (at + 1) & (size - 1)
			}
			t.slots[at] = s
		}
	}
}

// size returns the bytes held.
func (t *groupTable) size() int64 {
	return int64(16*len(t.slots) + 4*len(t.direct) + cap(t.written) + 8*cap(t.ends))
}
