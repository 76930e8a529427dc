package exec

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"fbsql/internal/parallel"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

const (
	// minRadixRows is the shortest run that ranking orders sooner than comparisons do.
	minRadixRows = 48
	// maxInsertionRows is the longest run of ranks that is sorted by insertion.
	maxInsertionRows = 24
	// maxPrefixBytes is how far into strings ranks go before they are compared.
	maxPrefixBytes  = 64
	maxDigitBits    = 11
	minParallelRows = 1 << 15
	// rankBytes is what ordering takes for each row.
	rankBytes = 4 + 2*16
)

// rankedRow is a row with a number that orders as its next keys, or a part of those, do.
type rankedRow struct {
	rank uint64
	row  int32
}

// keyPosition is how far some rows are known to tie: in the keys before one, and in its first bytes.
type keyPosition struct{ key, offset int }

// orderer packs as many keys as fit into a rank, sorts by that from its highest digit down, and then
// sorts each run of ties by the keys that follow. Copies of it work on separate runs side by side.
type orderer struct {
	rc      *runContext
	keys    []plan.SortKey
	columns []*types.Vector
	// rows is the order so far. ranked and spare run beside it.
	rows          []int32
	ranked, spare []rankedRow
	isWorker      bool
	steps         int
	err           error
}

// order returns the numbers of n rows, stably sorted by the columns that have the keys' values.
func (rc *runContext) order(keys []plan.SortKey, columns []*types.Vector, n int) ([]int32, error) {
	o := &orderer{rc: rc, keys: keys, columns: columns, rows: sequence(nil, n)}
	if n >= minRadixRows && len(keys) > 0 && !rc.Env.Plain {
		account := rc.account()
		defer account.Close()
		if account.Grow(int64(n)*rankBytes) == nil {
			o.ranked, o.spare = make([]rankedRow, n), make([]rankedRow, n)
		}
	}
	o.sort(0, n, keyPosition{})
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

// sort orders rows[from:to], which ascend, and which tie up to a position.
func (o *orderer) sort(from, to int, at keyPosition) {
	if at.key == len(o.keys) || to-from < 2 || !o.proceeds(to-from) {
		return
	}
	rows, v := o.rows[from:to], o.columns[at.key]
	if len(rows) < minRadixRows || o.ranked == nil || at.offset >= maxPrefixBytes || !hasRanks(v, rows) {
		o.compareSort(rows, at.key)
		return
	}
	if v.HasNulls() {
		from, to = o.sortNulls(from, to, at.key)
	}
	if to-from >= 2 {
		o.sortRanked(o.ranked, o.spare, from, to, o.rank(from, to, at))
	}
}

func (o *orderer) compareSort(rows []int32, key int) {
	keys, columns := o.keys[key:], o.columns[key:]
	slices.SortFunc(rows, func(a, b int32) int {
		if !o.proceeds(1) {
			return 0 // With all rows equal, the sort ends at once.
		}
		return cmp.Or(compareRows(keys, columns, int(a), columns, int(b)), int(a-b))
	})
}

// sortNulls puts the rows whose key is NULL in their place and order, and returns where the others are.
func (o *orderer) sortNulls(from, to, key int) (int, int) {
	nulls, first := o.columns[key].Nulls, o.keys[key].NullsFirst
	front, back := o.rows[from:from], o.spare[from:from]
	for _, row := range o.rows[from:to] {
		if nulls[row] == first {
			front = append(front, row)
		} else {
			back = append(back, rankedRow{row: row})
		}
	}
	middle := from + len(front)
	for i, r := range back {
		o.rows[middle+i] = r.row
	}
	if first {
		o.sort(from, middle, keyPosition{key: key + 1})
		return middle, to
	}
	o.sort(middle, to, keyPosition{key: key + 1})
	return from, middle
}

// rank fills ranked[from:to], and returns how far rows of equal rank tie.
func (o *orderer) rank(from, to int, at keyPosition) keyPosition {
	rows, ranked, part := o.rows[from:to], o.ranked[from:to], o.spare[from:to]
	least, greatest, longer := rankValues(ranked, rows, o.columns[at.key], at.offset, o.keys[at.key].Desc)
	if longer {
		return keyPosition{at.key, at.offset + 8}
	}
	free, key := bits.LeadingZeros64(greatest-least), at.key+1
	for ; key < len(o.keys) && free > 0; key++ {
		v := o.columns[key]
		if v.HasNulls() || v.Type.Class() == types.StringClass || !hasRanks(v, rows) {
			break
		}
		low, high, _ := rankValues(part, rows, v, 0, o.keys[key].Desc)
		needed := bits.Len64(high - low)
		taken := min(needed, free)
		for i := range ranked {
			ranked[i].rank = (ranked[i].rank-least)<<taken | (part[i].rank-low)>>(needed-taken)
		}
		least, free = 0, free-taken
		if taken < needed {
			break
		}
	}
	return keyPosition{key: key}
}

// sortRanked stably sorts src[from:to] with the help of dst, and writes the result to rows.
func (o *orderer) sortRanked(src, dst []rankedRow, from, to int, next keyPosition) {
	run := src[from:to]
	if len(run) <= maxInsertionRows {
		insertionSort(run)
		o.finish(run, from, next)
		return
	}
	least, greatest, descents := run[0].rank, run[0].rank, int64(0)
	for i, r := range run[1:] {
		least, greatest = min(least, r.rank), max(greatest, r.rank)
		descents += types.BoolInt(r.rank < run[i].rank)
	}
	if descents == 0 || !o.proceeds(len(run)) {
		o.finish(run, from, next)
		return
	}
	width := bits.Len64(greatest - least)
	digitBits := min(width, maxDigitBits, bits.Len(uint(len(run)))-2)
	var few [256]int32
	ends := few[:min(len(few), 1<<digitBits)]
	if 1<<digitBits > len(few) {
		ends = make([]int32, 1<<digitBits)
	}
	distribute(run, dst[from:to], ends, least, uint(width-digitBits))
	if len(run) >= minParallelRows && !o.isWorker {
		o.sortBucketsInParallel(dst, src, from, slices.Clone(ends), next)
		return
	}
	start := from
	for _, end := range ends {
		if stop := from + int(end); stop > start {
			o.sortRanked(dst, src, start, stop, next)
			start = stop
		}
	}
}

func (o *orderer) sortBucketsInParallel(src, dst []rankedRow, from int, ends []int32, next keyPosition) {
	const bucketsPerTask = 8
	tasks := (len(ends) + bucketsPerTask - 1) / bucketsPerTask
	o.err = parallel.Each(tasks, parallel.Workers(tasks), func(_, task int) error {
		worker := *o
		worker.isWorker = true
		for bucket := task * bucketsPerTask; bucket < min(len(ends), (task+1)*bucketsPerTask); bucket++ {
			start := from
			if bucket > 0 {
				start += int(ends[bucket-1])
			}
			worker.sortRanked(src, dst, start, from+int(ends[bucket]), next)
		}
		return cmp.Or(worker.err, o.rc.interrupted())
	})
}

// distribute moves rows into buckets by one digit, and leaves in ends where each bucket ends.
func distribute(src, dst []rankedRow, ends []int32, least uint64, shift uint) {
	shift &= 63
	for _, r := range src {
		ends[(r.rank-least)>>shift]++
	}
	total := int32(0)
	for digit, count := range ends {
		ends[digit], total = total, total+count
	}
	for _, r := range src {
		digit := (r.rank - least) >> shift
		dst[ends[digit]] = r
		ends[digit]++
	}
}

func insertionSort(run []rankedRow) {
	for i := 1; i < len(run); i++ {
		r, j := run[i], i
		for ; j > 0 && run[j-1].rank > r.rank; j-- {
			run[j] = run[j-1]
		}
		run[j] = r
	}
}

// finish writes a sorted run to rows, and sorts its ties.
func (o *orderer) finish(run []rankedRow, from int, next keyPosition) {
	for i, r := range run {
		o.rows[from+i] = r.row
	}
	for start, end := 0, 0; start < len(run) && next.key < len(o.keys); start = end {
		for end < len(run) && run[end].rank == run[start].rank {
			end++
		}
		if end-start > 1 {
			o.sort(from+start, from+end, next)
		}
	}
}

func hasRanks(v *types.Vector, rows []int32) bool {
	switch v.Type.Class() {
	case types.IntClass, types.FloatClass:
		return true
	case types.DecimalClass:
		var first *types.Decimal
		for _, row := range rows {
			if v.IsNull(int(row)) {
				continue
			}
			d := &v.Decimals[row]
			first = cmp.Or(first, d)
			if d.Big != nil || d.Scale != first.Scale {
				return false
			}
		}
		return true
	}
	return v.Type.Is(types.Text) || v.Type.Is(types.Varchar)
}

// rankValues ranks some values that are not NULL, or eight bytes of each text, and returns the bounds of
// the ranks. longer says that some text goes on.
func rankValues(
	ranked []rankedRow, rows []int32, v *types.Vector, offset int, desc bool,
) (least, greatest uint64, longer bool) {
	const sign = 1 << 63
	invert, class := uint64(-types.BoolInt(desc)), v.Type.Class()
	least, ranked = math.MaxUint64, ranked[:len(rows)]
	for i, row := range rows {
		var rank uint64
		switch class {
		case types.IntClass:
			rank = uint64(v.Ints[row]) ^ sign
		case types.DecimalClass:
			rank = uint64(v.Decimals[row].Coef) ^ sign
		case types.FloatClass:
			rank = floatRank(v.Floats[row])
		default:
			// No text has a NUL, so padding with them puts it before any that is longer.
			var part [8]byte
			s := v.Strings[row]
			copy(part[:], s[min(offset, len(s)):])
			rank, longer = binary.BigEndian.Uint64(part[:]), longer || len(s) > offset+len(part)
		}
		rank ^= invert
		ranked[i], least, greatest = rankedRow{rank, row}, min(least, rank), max(greatest, rank)
	}
	return least, greatest, longer
}

func floatRank(value float64) uint64 {
	switch {
	case math.IsNaN(value):
		return math.MaxUint64
	case value < 0:
		return ^math.Float64bits(value)
	}
	return math.Float64bits(value) | 1<<63
}
