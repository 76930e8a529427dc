package exec

import (
	"fbsql/internal/bitset"
	"fbsql/internal/function"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

// widestWindow bounds the words of a distinctInts.
const widestWindow = 1 << 20

// countsDistinctInts reports whether a distinctInts can stand in for a call.
func countsDistinctInts(call *plan.AggregateCall, grouped bool) bool {
	return !grouped && call.Distinct && call.Func.Total == function.TotalCount && len(call.Order) == 0 &&
		len(call.Args) == 1 && call.Args[0].Type.Class() == types.IntClass
}

// distinctInts is the accumulator of count(DISTINCT integer) over one group. It has a bit for each
// number in a window, which is many times smaller and faster than a hash table, and hashes the rest.
type distinctInts struct {
	account *memory.Account
	// words cover the numbers from 64 × first on. They cease to grow once a number has not fitted.
	first int64
	words []uint64
	// outside lists the numbers beyond the window, which seen has too.
	outside *rowStore
	seen    *keySet
	beyond  types.Vector
}

func (d *distinctInts) Grow(int) {}

func (d *distinctInts) Add(_ []int32, args []*types.Vector, n int) error {
	for i, number := range args[0].Ints[:n] {
		if !args[0].IsNull(i) && !d.mark(number) {
			if err := d.addBeyond(number); err != nil {
				return err
			}
		}
	}
	return d.hashBeyond()
}

func (d *distinctInts) addRaw(raw []uint32, of storage.Bulk) error {
	base, step := of.Scale()
	for _, r := range raw {
		if number := base + int64(uint64(r)*step); !d.mark(number) {
			if err := d.addBeyond(number); err != nil {
				return err
			}
		}
	}
	return d.hashBeyond()
}

func (d *distinctInts) mark(number int64) bool {
	word := uint64(number>>6 - d.first)
	if word >= uint64(len(d.words)) {
		return false
	}
	d.words[word] |= 1 << (number & 63)
	return true
}

// addBeyond widens the window to twice what a number needs, or else sets the number aside.
func (d *distinctInts) addBeyond(number int64) error {
	word := number >> 6
	if d.words == nil {
		d.first = word
	}
	from, to := min(d.first, word), max(d.first+int64(len(d.words)), word+1)
	if d.seen == nil && 2*(to-from) <= widestWindow {
		size := 2 * (to - from)
		if err := d.account.Grow(8 * (size - int64(len(d.words)))); err != nil {
			return err
		}
		if word < d.first {
			from = to - size
		}
		words := make([]uint64, size)
		copy(words[d.first-from:], d.words)
		d.first, d.words = from, words
		d.mark(number)
		return nil
	}
	if d.seen == nil {
		columns := []types.Type{types.Int8.Type()}
		d.outside, d.seen = newRowStore(columns, d.account), newKeySet(columns, d.account)
		d.beyond.Reset(columns[0], 0)
	}
	d.beyond.AppendInt(number)
	if d.beyond.Len < types.BatchRows {
		return nil
	}
	return d.hashBeyond()
}

func (d *distinctInts) hashBeyond() error {
	if d.beyond.Len == 0 {
		return nil
	}
	defer d.beyond.Reset(d.beyond.Type, 0)
	numbers := &types.Batch{Len: d.beyond.Len, Columns: []*types.Vector{&d.beyond}}
	if err := d.seen.add(numbers); err != nil {
		return err
	}
	return d.outside.addRows(numbers, d.seen.added)
}

func (d *distinctInts) Merge(accumulator function.Accumulator, _ []int32) error {
	other := accumulator.(*distinctInts)
	for i, word := range other.words {
		if own := uint64(other.first + int64(i) - d.first); own < uint64(len(d.words)) {
			d.words[own] |= word
			continue
		}
		for bit := int64(0); word != 0; bit, word = bit+1, word>>1 {
			if number := (other.first+int64(i))<<6 + bit; word&1 != 0 && !d.mark(number) {
				if err := d.addBeyond(number); err != nil {
					return err
				}
			}
		}
	}
	if other.outside == nil {
		return d.hashBeyond()
	}
	return d.Add(nil, other.outside.Columns, other.outside.Len)
}

func (d *distinctInts) Result(_, _ int, out *types.Vector) error {
	out.Reset(types.Int8.Type(), 1)
	out.Ints[0] = int64(bitset.CountWords(d.words))
	if d.outside != nil {
		out.Ints[0] += int64(d.outside.Len)
	}
	return nil
}
