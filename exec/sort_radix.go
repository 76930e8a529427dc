package exec

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

const (
	// fewestForRadix is the shortest run that a radix sort orders sooner than comparisons do.
	fewestForRadix = 96
	// longestPrefix is how far into strings it goes before it compares them.
	longestPrefix = 64
)

// rankedRow is a row with a number that orders as its key, or a part of that, does.
type rankedRow struct {
	rank uint64
	row  int32
}

// orderer sorts by one key at a time, and each run of ties by the next.
type orderer struct {
	rc      *runContext
	keys    []plan.SortKey
	columns []*types.Vector
	// rows is the order so far. ranked and spare run beside it.
	rows          []int32
	ranked, spare []rankedRow
	steps         int
	err           error
}

// order returns the numbers of n rows, stably sorted by the columns that have the keys' values.
func (rc *runContext) order(keys []plan.SortKey, columns []*types.Vector, n int) ([]int32, error) {
	o := &orderer{rc: rc, keys: keys, columns: columns, rows: sequence(nil, n)}
	if n >= fewestForRadix && len(keys) > 0 && !rc.Env.Plain {
		const rankBytes = 2 * 16
		account := rc.account()
		defer account.Close()
		if account.Grow(int64(n)*rankBytes) == nil {
			o.ranked, o.spare = make([]rankedRow, n), make([]rankedRow, n)
		}
	}
	o.sort(0, n, 0, 0)
	return o.rows, o.err
}

// proceeds counts work, and reports whether the statement still wants it.
func (o *orderer) proceeds(steps int) bool {
	o.steps += steps
	if o.steps >= 1<<16 && o.err == nil {
		o.steps, o.err = 0, o.rc.interrupted()
	}
	return o.err == nil
}

// sort orders rows[from:to], which tie in the keys before k and in the first bytes of that one.
func (o *orderer) sort(from, to, k, offset int) {
	if k == len(o.keys) || to-from < 2 || !o.proceeds(to-from) {
		return
	}
	rows, v := o.rows[from:to], o.columns[k]
	if len(rows) < fewestForRadix || o.ranked == nil || offset >= longestPrefix || !hasRanks(v, rows) {
		slices.SortFunc(rows, func(a, b int32) int {
			if !o.proceeds(1) {
				return 0 // With all rows equal, the sort ends at once.
			}
			return cmp.Or(compareRows(o.keys[k:], o.columns[k:], int(a), o.columns[k:], int(b)), int(a-b))
		})
		return
	}
	ranked, nulls, invert, longer := o.ranked[from:from], rows[:0], uint64(-types.BoolInt(o.keys[k].Desc)), false
	for _, row := range rows {
		if v.IsNull(int(row)) {
			nulls = append(nulls, row)
			continue
		}
		rank, more := rankOf(v, row, offset)
		ranked, longer = append(ranked, rankedRow{rank ^ invert, row}), longer || more
	}
	nullsAt := from
	if o.keys[k].NullsFirst {
		from += len(nulls)
	} else {
		nullsAt = to - len(nulls)
		copy(o.rows[nullsAt:], nulls)
	}
	o.radixSort(ranked, o.ranked[from:from+len(ranked)], o.spare[from:from+len(ranked)])
	ranked = o.ranked[from : from+len(ranked)]
	for i, r := range ranked {
		o.rows[from+i] = r.row
	}
	o.sort(nullsAt, nullsAt+len(nulls), k+1, 0)
	offset += 8
	if !longer {
		k, offset = k+1, 0
	}
	for start, end := 0, 0; start < len(ranked) && k < len(o.keys); start = end {
		for end < len(ranked) && ranked[end].rank == ranked[start].rank {
			end++
		}
		o.sort(from+start, from+end, k, offset)
	}
}

// radixSort stably sorts rows into out, which may overlap them, by the bytes in which their ranks differ.
func (o *orderer) radixSort(rows, out, spare []rankedRow) {
	varying, sorted := uint64(0), true
	for i := 1; i < len(rows); i++ {
		varying, sorted = varying|(rows[i].rank^rows[0].rank), sorted && rows[i-1].rank <= rows[i].rank
	}
	for shift := 0; shift < 64 && !sorted && o.proceeds(len(rows)); shift += 8 {
		if byte(varying>>shift) == 0 {
			continue
		}
		var places [256]int32
		for _, r := range rows {
			places[byte(r.rank>>shift)]++
		}
		next := int32(0)
		for digit, count := range places {
			places[digit], next = next, next+count
		}
		for _, r := range rows {
			digit := byte(r.rank >> shift)
			spare[places[digit]] = r
			places[digit]++
		}
		rows, spare = spare, rows
	}
	copy(out, rows)
}

func hasRanks(v *types.Vector, rows []int32) bool {
	if v.Type.Class() != types.DecimalClass {
		return v.Type.Class() == types.IntClass || v.Type.Class() == types.FloatClass || v.Type.Is(types.Text) ||
			v.Type.Is(types.Varchar)
	}
	var first *types.Decimal
	for _, row := range rows {
		if d := &v.Decimals[row]; !v.IsNull(int(row)) {
			first = cmp.Or(first, d)
			if d.Big != nil || d.Scale != first.Scale {
				return false
			}
		}
	}
	return true
}

// rankOf ranks a value, or eight bytes of a text; more says that the text goes on.
func rankOf(v *types.Vector, row int32, offset int) (rank uint64, more bool) {
	const sign = 1 << 63
	switch v.Type.Class() {
	case types.IntClass:
		return uint64(v.Ints[row]) ^ sign, false
	case types.DecimalClass:
		return uint64(v.Decimals[row].Coef) ^ sign, false
	case types.FloatClass:
		switch f := v.Floats[row]; {
		case math.IsNaN(f):
			return math.MaxUint64, false
		case f < 0:
			return ^math.Float64bits(f), false
		default:
			return math.Float64bits(f) | sign, false
		}
	}
	// No text has a NUL, so padding with them puts it before any that is longer.
	var part [8]byte
	s := v.Strings[row]
	copy(part[:], s[min(offset, len(s)):])
	return binary.BigEndian.Uint64(part[:]), len(s) > offset+len(part)
}
