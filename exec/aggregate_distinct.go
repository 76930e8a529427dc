package exec

import (
	"errors"

	"fbsql/internal/bitset"
	"fbsql/internal/function"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

const (
	// maxBitmapBytes bounds one worker's bitmaps for one call.
	maxBitmapBytes = 128 << 20
	// maxPartitionedWords is the longest bitmap that countless groups may each have.
	maxPartitionedWords = 8
)

// errTooManyBitmaps makes an aggregation start again with hash tables. It comes before any row is yielded.
var errTooManyBitmaps = errors.New("the groups are too many to have a bitmap each")

// intDomain is a range of integers: 64 for each word, from base on.
type intDomain struct {
	base  int64
	words int
}

// distinctDomains returns the range of each column whose distinct values the planner wants counted by bitmaps.
func (rc *runContext) distinctDomains(n *plan.Aggregate) map[*plan.AggregateCall]intDomain {
	var domains map[*plan.AggregateCall]intDomain
	for _, call := range n.Calls {
		if !call.ByBitmaps {
			continue
		}
		v := call.Args[0].Var
		least, greatest := rc.snapshot.Table(v.Table.ID).Bounds(v.Column.ID)
		if spread := uint64(greatest - least); least <= greatest && spread < 8*maxBitmapBytes {
			if domains == nil {
				domains = map[*plan.AggregateCall]intDomain{}
			}
			domains[call] = intDomain{least, int(spread/64) + 1}
		}
	}
	return domains
}

// distinctBitmaps is the accumulator of count(DISTINCT integer) that has a bit for each group and each
// number of a domain, which is many times smaller and faster than a hash table.
type distinctBitmaps struct {
	intDomain
	account *memory.Account
	// bitmaps has nil for a group without values.
	bitmaps [][]uint64
	bytes   int64
}

func (d *distinctBitmaps) Grow(groups int) {
	d.bitmaps = append(d.bitmaps, make([][]uint64, max(groups-len(d.bitmaps), 0))...)
}

// bitmapOf returns a group's bitmap, which it makes if there is none.
func (d *distinctBitmaps) bitmapOf(group int32) ([]uint64, error) {
	if d.bitmaps[group] == nil {
		size := 8 * int64(d.words)
		d.bytes += size
		if d.words > maxPartitionedWords &&
			(d.bytes > min(maxBitmapBytes, d.account.Limit()/16) || d.account.IsShort()) {
			return nil, errTooManyBitmaps
		}
		if err := d.account.Grow(size); err != nil {
			return nil, err
		}
		d.bitmaps[group] = make([]uint64, d.words)
	}
	return d.bitmaps[group], nil
}

func (d *distinctBitmaps) Add(groups []int32, args []*types.Vector, n int) (err error) {
	numbers, nulls, base := args[0].Ints[:n], args[0].Nulls, d.base
	for i, number := range numbers {
		if i < len(nulls) && nulls[i] {
			continue
		}
		group := int32(0)
		if groups != nil {
			group = groups[i]
		}
		bitmap := d.bitmaps[group]
		if bitmap == nil {
			if bitmap, err = d.bitmapOf(group); err != nil {
				return err
			}
		}
		place := uint64(number - base)
		bitmap[place/64] |= 1 << (place % 64)
	}
	return nil
}

// addRaw adds a Bulk's numbers to group 0.
func (d *distinctBitmaps) addRaw(raw []uint32, of storage.Bulk) error {
	bitmap, err := d.bitmapOf(0)
	if err != nil {
		return err
	}
	base, step := of.Scale()
	offset := uint64(base - d.base)
	for _, r := range raw {
		place := offset + uint64(r)*step
		bitmap[place/64] |= 1 << (place % 64)
	}
	return nil
}

func (d *distinctBitmaps) Merge(accumulator function.Accumulator, from, groups []int32) error {
	other := accumulator.(*distinctBitmaps)
	for i, group := range groups {
		switch theirs := other.bitmaps[from[i]]; {
		case theirs == nil:
		case d.bitmaps[group] == nil:
			d.bitmaps[group] = theirs // No other merge takes this group.
		default:
			bitset.OrWords(d.bitmaps[group], theirs)
		}
	}
	return nil
}

func (d *distinctBitmaps) Result(from, to int, out *types.Vector) error {
	out.Reset(types.Int8.Type(), to-from)
	for i, bitmap := range d.bitmaps[from:to] {
		out.Ints[i] = int64(bitset.CountWords(bitmap))
	}
	return nil
}
