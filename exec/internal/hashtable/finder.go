package hashtable

import (
	"slices"

	"fbsql/internal/types"
)

// Finder searches a Table for one goroutine. It holds only buffers.
type Finder struct {
	table  *Table
	ids    []int32
	hashes []uint64
	// rows are those whose hashes were found, and whose keys are still to be compared.
	rows, wrong []int32
}

// NewFinder returns a finder of the table's keys.
func (t *Table) NewFinder() *Finder { return &Finder{table: t} }

// Find is Finder.Find for the goroutine that adds to the table.
func (t *Table) Find(keys *types.Batch, hashes []uint64) []int32 { return t.finder.Find(keys, hashes) }

func (f *Finder) hashesOf(keys *types.Batch, given []uint64) []uint64 {
	if given != nil {
		return given
	}
	f.hashes = Hash(keys, f.hashes)
	return f.hashes
}

// Find returns the number of each row's key, or -1. The result lasts until the next call. hashes are
// the rows' Hash, or nil.
func (f *Finder) Find(keys *types.Batch, hashes []uint64) []int32 {
	t := f.table
	f.ids = types.Resize(f.ids, keys.Len)
	if t.direct.active || t.Len() == 0 {
		t.direct.find(keys, f.ids)
		return f.ids
	}
	hashes = f.hashesOf(keys, hashes)
	t.prefetch(hashes)
	slots, shift, ids, found := t.slots, t.shift()&63, f.ids[:len(hashes)], 0
	rows := types.Resize(f.rows, len(hashes))
	for row, hash := range hashes {
		at := hash >> shift
		slot := slots[at]
		for slot != 0 && (slot^hash)&tagMask != 0 {
			at = (at + 1) & uint64(len(slots)-1)
			slot = slots[at]
		}
		ids[row], rows[found] = int32(slot)-1, int32(row)
		found += int(types.BoolInt(slot != 0))
	}
	f.rows = rows[:found]
	for _, row := range f.mismatches(keys) {
		ids[row] = t.search(keys, row, hashes[row])
	}
	return ids
}

// mismatches returns, in ascending order, those of f.rows whose keys are not the ones that f.ids name.
func (f *Finder) mismatches(keys *types.Batch) []int32 {
	wrong, ids := f.wrong[:0], f.ids
	for c, column := range keys.Columns {
		held := f.table.Keys.Columns[c]
		hasNulls := column.HasNulls() || held.HasNulls()
		switch {
		case !hasNulls && column.Type.Class() == types.IntClass:
			wrong = appendUnequal(wrong, f.rows, ids, column.Ints, held.Ints)
		case !hasNulls && isBytewise(column.Type):
			touchPairs(f.rows, ids, column.Strings, held.Strings)
			wrong = appendUnequal(wrong, f.rows, ids, column.Strings, held.Strings)
		case column.Type.Class() == types.IntClass:
			wrong = appendDistinct(wrong, f.rows, ids, column, held, column.Ints, held.Ints)
		case isBytewise(column.Type):
			wrong = appendDistinct(wrong, f.rows, ids, column, held, column.Strings, held.Strings)
		default:
			for _, row := range f.rows {
				if !notDistinct(column, row, held, ids[row]) {
					wrong = append(wrong, row)
				}
			}
		}
	}
	slices.Sort(wrong)
	f.wrong = slices.Compact(wrong)
	return f.wrong
}

func appendUnequal[T int64 | string](wrong, rows, ids []int32, values, held []T) []int32 {
	for _, row := range rows {
		if values[row] != held[ids[row]] {
			wrong = append(wrong, row)
		}
	}
	return wrong
}

func appendDistinct[T int64 | string](wrong, rows, ids []int32, a, b *types.Vector, values, held []T) []int32 {
	for _, row := range rows {
		null := a.IsNull(int(row))
		if null != b.IsNull(int(ids[row])) || !null && values[row] != held[ids[row]] {
			wrong = append(wrong, row)
		}
	}
	return wrong
}

// touchPairs is Touch for the strings that a large table is about to compare.
//
//go:noinline
func touchPairs(rows, ids []int32, values, held []string) (sum byte) {
	const fewKeys = 4096
	if len(held) <= fewKeys {
		return 0
	}
	for _, row := range rows {
		if a, b := values[row], held[ids[row]]; len(a) > 0 && len(b) > 0 {
			sum += a[0] + a[len(a)-1] + b[0] + b[len(b)-1]
		}
	}
	return sum
}
