// Package hashtable numbers the distinct rows of key columns, a batch at a time, for grouping, joins
// and IN. NULL equals NULL in it.
//
// A batch is hashed one column at a time, its slots are probed by hash alone, and the keys found are
// then compared one column at a time. So the loops are short and typed, and their cache misses overlap.
// A single integer key of a narrow range indexes an array and is not hashed at all.
//
// One goroutine adds to a Table. Once it is built, any number may search it, each with its own Finder.
package hashtable

import (
	"math"
	"math/bits"
	"slices"

	"fbsql/internal/memory"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	minSlots = 16
	// cachedSlots is about how many slots the second cache holds.
	cachedSlots = 1 << 16
	tagMask     = math.MaxUint32 << 32
	maxKeys     = 1 << 30
)

// Table holds distinct keys, numbered from 0.
type Table struct {
	// Keys has the key of each number. Callers only read it.
	Keys types.Batch
	// Added lists, in ascending order, the rows of the last batch whose keys were new.
	Added []int32

	// A slot is 0, or the upper half of a key's hash over one more than its number.
	slots  []uint64
	direct directIndex
	finder Finder

	account *memory.Account
	// valueBytes counts the keys' strings and members, and charged all that the account was asked for.
	valueBytes, charged int64
}

// New returns an empty table, whose growth is charged to an account.
func New(keys []types.Type, account *memory.Account) *Table {
	t := &Table{Keys: *types.NewBatch(keys), account: account}
	t.finder.table = t
	t.Clear()
	return t
}

// Clear forgets all keys, and keeps their memory for the next.
func (t *Table) Clear() {
	t.Keys.Clear()
	clear(t.slots)
	t.valueBytes = 0
	t.direct.reset(len(t.slots) == 0 && len(t.Keys.Columns) == 1 && t.Keys.Columns[0].Type.Class() == types.IntClass)
}

// Len returns the number of keys.
func (t *Table) Len() int { return t.Keys.Len }

// Bytes returns the memory held.
func (t *Table) Bytes() int64 { return t.charged }

// Reserve readies an empty table for all the keys that it will be given.
func (t *Table) Reserve(keys *types.Batch) error {
	if !t.direct.active || !t.direct.cover(keys.Columns[0], t.maxPlaces(maxReservedSpread*keys.Len)) {
		t.direct.reset(false)
	}
	return t.charge()
}

// Add returns the number of each row's key, and numbers those that are new. The result lasts until the
// next call. hashes are the rows' Hash, or nil.
func (t *Table) Add(keys *types.Batch, hashes []uint64) ([]int32, error) {
	if t.Len()+keys.Len > maxKeys {
		return nil, sqlerr.New(sqlerr.ProgramLimitExceeded, "a hash table cannot have more than %d keys", maxKeys)
	}
	f, before := &t.finder, t.Len()
	f.ids, t.Added = types.Resize(f.ids, keys.Len), t.Added[:0]
	if t.direct.active && !t.direct.cover(keys.Columns[0], t.maxPlaces(maxGrowingSpread*(t.Len()+keys.Len))) {
		t.leaveDirect()
	}
	if t.direct.active {
		t.Added = t.direct.add(keys.Columns[0], f.ids, t.Added, int32(before))
		t.Keys.AppendRows(keys, t.Added)
	} else {
		t.addHashed(keys, f.hashesOf(keys, hashes))
	}
	if t.Len() == before {
		return f.ids, nil
	}
	for _, column := range t.Keys.Columns {
		t.valueBytes += column.ValueBytes(before, t.Len())
	}
	return f.ids, t.charge()
}

// maxPlaces keeps a sparse array to a sixteenth of the memory.
func (t *Table) maxPlaces(wanted int) int { return int(min(int64(wanted), t.account.Limit()/16/4)) }

func (t *Table) charge() error {
	size := 8*int64(cap(t.slots)) + 4*int64(cap(t.direct.numbers)) + t.Keys.SlotBytes() + t.valueBytes
	if size <= t.charged {
		return nil
	}
	err := t.account.Grow(size - t.charged)
	if err == nil {
		t.charged = size
	}
	return err
}

// leaveDirect hashes the keys so far, when their range has outgrown the array.
func (t *Table) leaveDirect() {
	t.direct = directIndex{}
	t.makeRoom(t.Len())
	for number, hash := range Hash(&t.Keys, nil) {
		t.place(hash&tagMask | uint64(number+1))
	}
}

// makeRoom keeps at least half of the slots free with this many keys, and more in a small table, where
// a second probe costs a misprediction and the room costs nothing.
func (t *Table) makeRoom(keys int) {
	wanted := max(2*keys, min(4*keys, cachedSlots), minSlots)
	if wanted <= len(t.slots) {
		return
	}
	old := t.slots
	t.slots = make([]uint64, 1<<bits.Len(uint(wanted-1)))
	for _, slot := range old {
		if slot != 0 {
			t.place(slot)
		}
	}
}

func (t *Table) shift() uint { return uint(bits.LeadingZeros64(uint64(len(t.slots) - 1))) }

func (t *Table) place(slot uint64) {
	at := slot >> t.shift()
	for t.slots[at] != 0 {
		at = (at + 1) & uint64(len(t.slots)-1)
	}
	t.slots[at] = slot
}

func (t *Table) addHashed(keys *types.Batch, hashes []uint64) {
	t.makeRoom(t.Len() + keys.Len)
	t.prefetch(hashes)
	f := &t.finder
	slots, shift, ids, count := t.slots, t.shift()&63, f.ids[:len(hashes)], uint64(t.Len())
	added, known := types.Resize(t.Added, len(hashes))[:0], types.Resize(f.rows, len(hashes))[:0]
	for row, hash := range hashes {
		at := hash >> shift
		slot := slots[at]
		for slot != 0 && (slot^hash)&tagMask != 0 {
			at = (at + 1) & uint64(len(slots)-1)
			slot = slots[at]
		}
		if slot == 0 {
			count++
			slot = hash&tagMask | count
			slots[at], added = slot, append(added, int32(row))
		} else {
			known = append(known, int32(row))
		}
		ids[row] = int32(slot) - 1
	}
	t.Added, f.rows = added, known
	t.Keys.AppendRows(keys, added)
	collisions := f.mismatches(keys)
	for _, row := range collisions {
		ids[row] = t.search(keys, row, hashes[row])
		if ids[row] < 0 {
			ids[row], t.Added = int32(t.Len()), append(t.Added, row)
			t.Keys.AppendRows(keys, []int32{row})
			t.place(hashes[row]&tagMask | uint64(t.Len()))
		}
	}
	if len(collisions) > 0 {
		slices.Sort(t.Added)
	}
}

// prefetch loads the rows' first slots, in a loop without the branches that would make each miss wait its turn.
//
//go:noinline
func (t *Table) prefetch(hashes []uint64) (sum uint64) { //nolint:unparam // A result keeps the loads alive.
	if len(t.slots) <= cachedSlots {
		return 0
	}
	slots, shift := t.slots, t.shift()&63
	for _, hash := range hashes {
		sum += slots[hash>>shift]
	}
	return sum
}

// search finds one row's key, comparing it with every key that has its tag. It returns -1 if there is none.
func (t *Table) search(keys *types.Batch, row int32, hash uint64) int32 {
	for at := hash >> t.shift(); t.slots[at] != 0; at = (at + 1) & uint64(len(t.slots)-1) {
		id := int32(t.slots[at]) - 1
		equal := (t.slots[at]^hash)&tagMask == 0
		for c := 0; equal && c < len(keys.Columns); c++ {
			equal = notDistinct(keys.Columns[c], row, t.Keys.Columns[c], id)
		}
		if equal {
			return id
		}
	}
	return -1
}

func notDistinct(a *types.Vector, i int32, b *types.Vector, j int32) bool {
	if a.IsNull(int(i)) || b.IsNull(int(j)) {
		return a.IsNull(int(i)) == b.IsNull(int(j))
	}
	return types.Compare(a, int(i), b, int(j)) == 0
}
