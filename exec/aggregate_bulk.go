package exec

import (
	"math"
	"math/bits"
	"slices"

	"fbsql/internal/bitset"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

const (
	// bulkWords is how much of a selection is taken at once, which keeps the buffers in the first cache.
	bulkWords = 32
	// sparsestBulk is the share of rows below which listing them is faster.
	sparsestBulk = 48
	// maxCells keeps the totals in the second cache.
	maxCells = 1 << 16
)

// isBulkCall reports whether a call is a plain total of a column that is stored as it is read.
func (a *aggregation) isBulkCall(call *plan.AggregateCall) bool {
	if call.Func.Total == function.NoTotal || call.Filter != nil || len(call.Order) > 0 || len(call.Args) > 1 {
		return false
	}
	if len(call.Args) == 0 {
		return true
	}
	arg := call.Args[0]
	if arg.Op != plan.Column || arg.Var.Column == nil || arg.Var.Form != plan.Stored && arg.Var.Form != plan.Value {
		return false
	}
	if call.Distinct {
		_, byBitmaps := a.domains[call]
		return byBitmaps && len(a.node.Keys) == 0
	}
	return arg.Type.Class() == types.IntClass || call.Func.Total == function.TotalCount && !arg.Type.IsList()
}

// suitsBulk reports whether a bulkTotals can stand in for all of the calls.
func (a *aggregation) suitsBulk() bool {
	isOther := func(call *plan.AggregateCall) bool { return !a.isBulkCall(call) }
	return !a.rc.Env.Plain && !slices.ContainsFunc(a.node.Calls, isOther)
}

// bulkTotals totals a shard's stored numbers for each combination of codes, and gives the accumulators
// one value for each in the end. It is three times as fast as passing them rows: see the query "group"
// of BenchmarkWorkload. It leaves the rows that are NULL or have changed lately.
type bulkTotals struct {
	*codedGrouper
	// bulkShard is the shard that the totals are of.
	bulkShard *storage.Shard
	keyBulks  []storage.Bulk
	digits    []storage.Digit
	counts    []uint32
	totals    []bulkTotal

	cells, raw [64 * bulkWords]uint32
	numbers    types.Vector
}

type bulkTotal struct {
	*callState
	bulk storage.Bulk
	// byCell is the sum or the extreme of each combination's raw numbers. twin has the same, if set.
	byCell []uint64
	twin   *bulkTotal
}

func newBulkTotals(g *codedGrouper) *bulkTotals {
	t := &bulkTotals{
		codedGrouper: g, keyBulks: make([]storage.Bulk, len(g.node.Codes)), totals: make([]bulkTotal, len(g.calls)),
	}
	for i, call := range g.calls {
		total := &t.totals[i]
		total.callState = call
		for j := range i {
			other := &t.totals[j]
			bothSum := total.Func.Total == function.TotalSum && other.Func.Total == function.TotalSum
			if bothSum && other.twin == nil && other.Args[0].Var == call.Args[0].Var {
				total.twin = other
			}
		}
	}
	return t
}

// take totals the rows that it can, and removes them from the selection.
func (t *bulkTotals) take(rows *selection) (err error) {
	if rows.count*sparsestBulk < 64*len(rows.rows.Words) {
		return nil
	}
	if t.bulkShard != rows.shard {
		if err := t.flush(); err != nil {
			return err
		}
	}
	taken := rows.rows.Clone()
	defer taken.Release()
	for i, column := range t.node.Codes {
		if t.keyBulks[i], err = rows.shard.Column(column.Var.Column.ID).Bulk(taken); err != nil {
			return err
		}
	}
	for i := range t.totals {
		if total := &t.totals[i]; len(total.Args) > 0 {
			if total.bulk, err = rows.shard.Column(total.Args[0].Var.Column.ID).Bulk(taken); err != nil {
				return err
			}
		}
	}
	if taken.Count() == 0 || t.bulkShard == nil && !t.start(rows) {
		return nil
	}
	chunk := bitset.Set{Lo: taken.Lo}
	for chunk.Words = range slices.Chunk(taken.Words, bulkWords) {
		if err := t.addChunk(&chunk); err != nil {
			return err
		}
		chunk.Lo = chunk.Hi()
	}
	rows.subtract(taken)
	return nil
}

// start makes the cells of a shard, unless they would be too many.
func (t *bulkTotals) start(rows *selection) bool {
	cells := 1
	t.digits = t.digits[:0]
	if len(t.node.Codes) > 0 && t.coders == nil {
		return false
	}
	for i := range t.coders {
		digit, ok := t.coders[i].Digit()
		t.digits, cells = append(t.digits, digit), cells*digit.Radix
		if !ok || cells > maxCells {
			return false
		}
	}
	t.bulkShard, t.counts = rows.shard, types.Resize(t.counts, cells)
	clear(t.counts)
	for i := range t.totals {
		total := &t.totals[i]
		total.byCell = types.Resize(total.byCell, cells)
		clear(total.byCell)
	}
	return true
}

func (t *bulkTotals) addChunk(rows *bitset.Set) error {
	cells := t.cells[:rows.Count()]
	if len(t.digits) == 0 {
		t.counts[0] += uint32(len(cells))
	} else {
		clear(cells)
		for i := range t.digits {
			t.digits[i].Append(cells, t.keyBulks[i].Select(rows, t.raw[:]))
		}
	}
	counted := len(t.digits) == 0
	for i := range t.totals {
		total := &t.totals[i]
		if total.Func.Total == function.TotalCount && !total.Distinct || total.twin != nil {
			continue
		}
		switch raw := total.bulk.Select(rows, t.raw[:]); {
		case total.Distinct:
			if err := total.state.(*distinctBitmaps).addRaw(raw, total.bulk); err != nil {
				return err
			}
		case total.Func.Total != function.TotalSum:
			keepGreatest(total.byCell, cells, raw, total.inversion())
		case len(t.digits) == 0:
			total.byCell[0] += sumOf(raw)
		case counted:
			sumByCell(total.byCell, cells, raw)
		default:
			countAndSumByCell(t.counts, total.byCell, cells, raw)
			counted = true
		}
	}
	if !counted {
		countByCell(t.counts, cells)
	}
	return nil
}

// inversion makes the least raw number the greatest.
func (t *bulkTotal) inversion() uint32 {
	if t.Func.Total == function.TotalMin {
		return math.MaxUint32
	}
	return 0
}

// flush gives the totals to the accumulators.
func (t *bulkTotals) flush() error {
	if t.bulkShard == nil {
		return nil
	}
	t.bulkShard = nil
	used := t.cells[:0]
	for cell, count := range t.counts {
		if count > 0 {
			used = append(used, uint32(cell))
		}
		if len(used) == len(t.cells) || len(used) > 0 && cell == len(t.counts)-1 {
			if err := t.flushCells(used); err != nil {
				return err
			}
			used = used[:0]
		}
	}
	return nil
}

func (t *bulkTotals) flushCells(cells []uint32) error {
	groups, err := t.groupsOfCells(cells)
	if err != nil {
		return err
	}
	for i := range t.totals {
		total := &t.totals[i]
		if total.Distinct {
			continue
		}
		switch total.Func.Total {
		case function.TotalCount, function.TotalSum:
			for k, cell := range cells {
				hi, lo := total.sumAt(cell, t.counts[cell])
				total.state.(function.TotalAdder).AddTotal(groups[k], int64(t.counts[cell]), hi, lo)
			}
		case function.TotalMin, function.TotalMax:
			base, step := total.bulk.Scale()
			t.numbers.Reset(total.Args[0].Type, len(cells))
			for k, cell := range cells {
				t.numbers.Ints[k] = base + int64((total.byCell[cell]^uint64(total.inversion()))*step)
			}
			if err := total.state.Add(groups, []*types.Vector{&t.numbers}, len(cells)); err != nil {
				return err
			}
		}
	}
	return nil
}

// sumAt returns count × base + step × the sum of the raw numbers, in 128 bits.
func (t *bulkTotal) sumAt(cell, count uint32) (int64, uint64) {
	if t.twin != nil {
		t = t.twin
	} else if t.Func.Total == function.TotalCount {
		return 0, 0
	}
	base, step := t.bulk.Scale()
	baseHi, baseLo := bits.Mul64(uint64(base), uint64(count))
	hi, lo := bits.Mul64(t.byCell[cell], step)
	lo, carry := bits.Add64(lo, baseLo, 0)
	return int64(hi+baseHi+carry) + base>>63*int64(count), lo
}

func (t *bulkTotals) groupsOfCells(cells []uint32) ([]int32, error) {
	if len(t.digits) == 0 {
		return []int32{0}, nil
	}
	columns, divisor := &types.Batch{Len: len(cells), Columns: make([]*types.Vector, len(t.digits))}, 1
	for i, digit := range slices.Backward(t.digits) {
		column := t.node.Codes[i].Var.Column
		stored := types.NewVector(column.ReadType(), 0)
		for _, cell := range cells {
			digit.AppendValue(int(cell)/divisor%digit.Radix, stored)
		}
		var err error
		if columns.Columns[i], err = column.Decode(stored, &types.Vector{}); err != nil {
			return nil, err
		}
		divisor *= digit.Radix
	}
	return t.groupsOfColumns(columns)
}

// The loops stay out of line, where they have the registers to themselves.

//go:noinline
func sumOf(raw []uint32) uint64 {
	var a, b, c, d uint64
	for ; len(raw) >= 4; raw = raw[4:] {
		a, b, c, d = a+uint64(raw[0]), b+uint64(raw[1]), c+uint64(raw[2]), d+uint64(raw[3])
	}
	for _, r := range raw {
		a += uint64(r)
	}
	return a + b + c + d
}

//go:noinline
func countByCell(counts, cells []uint32) {
	for _, cell := range cells {
		counts[cell]++
	}
}

//go:noinline
func sumByCell(sums []uint64, cells, raw []uint32) {
	for i, cell := range cells[:len(raw)] {
		sums[cell] += uint64(raw[i])
	}
}

//go:noinline
func countAndSumByCell(counts []uint32, sums []uint64, cells, raw []uint32) {
	sums = sums[:len(counts)]
	for i, cell := range cells[:len(raw)] {
		counts[cell]++
		sums[cell] += uint64(raw[i])
	}
}

//go:noinline
func keepGreatest(greatest []uint64, cells, raw []uint32, inversion uint32) {
	for i, cell := range cells[:len(raw)] {
		if r := uint64(raw[i] ^ inversion); r > greatest[cell] {
			greatest[cell] = r
		}
	}
}
