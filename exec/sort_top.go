package exec

import (
	"cmp"
	"math"
	"slices"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// maxTopRows is the largest limit for which each worker keeps its best rows, rather than all.
const maxTopRows = 1 << 15

// topRowBytes is the memory that a worker must have for each of those rows, since they cannot spill.
const topRowBytes = 4 << 10

// topRows keeps the rows of one worker that can still be within a limit. Its last column is their task.
type topRows struct {
	rc     *runContext
	keys   []plan.SortKey
	needed int
	rows   *rowStore
	// full says that the first needed rows are in order, so that a row must beat the last of them.
	full   bool
	better []int32
	best   gatherer
}

// top returns some rows, as the values of held, and the first needed of them in order.
func (rc *runContext) top(
	n *plan.Sort, held []*plan.Expr, needed int, account *memory.Account,
) (*types.Batch, []int32, error) {
	columns := append(exprTypes(held), types.Int8.Type())
	var workers []*topRows
	err := rc.run(n.Input, reader{true, func(task *int) sink {
		t := &topRows{rc: rc, keys: n.Keys, needed: needed, rows: newRowStore(columns, account)}
		workers = append(workers, t)
		return rc.computing(held, n.Input.Output(), func(b *types.Batch) error { return t.add(b, *task) })
	}})
	if err != nil || len(workers) == 0 {
		return types.NewBatch(columns), nil, err
	}
	all := workers[0].rows
	for _, other := range workers[1:] {
		if err := all.add(&other.rows.Batch); err != nil {
			return nil, nil, err
		}
	}
	// The task settles ties, so that the result does not depend on which worker met a row.
	keys := append(slices.Clip(n.Keys), plan.SortKey{})
	order, err := rc.order(keys, append(slices.Clone(all.Columns[:len(n.Keys)]), all.Columns[len(held)]), all.Len)
	return &all.Batch, order[:min(len(order), needed)], err
}

func (t *topRows) add(b *types.Batch, task int) error {
	// A first short piece sets a bar that spares most of a batch from being held and sorted.
	piece := 2*t.needed + 64
	if !t.full && b.Len > 2*piece {
		return cmp.Or(t.add(b.Slice(0, piece), task), t.add(b.Slice(piece, b.Len), task))
	}
	t.findBetter(b)
	if len(t.better) == 0 {
		return nil
	}
	var tasks types.Vector
	tasks.Repeat(types.IntValue(types.Int8, int64(task)), 0, b.Len)
	tagged := &types.Batch{Len: b.Len, Columns: append(slices.Clip(b.Columns), &tasks)}
	if err := t.rows.addRows(tagged, t.better); err != nil || t.rows.Len < piece {
		return err
	}
	order, err := t.rc.order(t.keys, t.rows.Columns, t.rows.Len)
	if err != nil {
		return err
	}
	best := t.best.gather(t.rows.Columns, order[:t.needed])
	t.rows.clear()
	t.full = true
	return t.rows.add(best)
}

// findBetter lists the rows that beat the last one kept. It settles them a key at a time.
func (t *topRows) findBetter(b *types.Batch) {
	t.better = sequence(t.better, b.Len)
	if !t.full {
		return
	}
	last, open := t.needed-1, t.better
	var better []int32
	for k := 0; k < len(t.keys) && len(open) > 0; k++ {
		key, values, bar := &t.keys[k], b.Columns[k], t.rows.Columns[k]
		tied := open[:0]
		switch plain := !values.HasNulls() && !bar.IsNull(last); {
		case plain && values.Type.Class() == types.IntClass:
			better, tied = splitByBar(better, open, values.Ints, bar.Ints[last], key.Desc)
		case plain && values.Type.Is(types.Text):
			better, tied = splitByBar(better, open, values.Strings, bar.Strings[last], key.Desc)
		default:
			for _, row := range open {
				if order := compareValues(key, values, int(row), bar, last); order < 0 {
					better = append(better, row)
				} else if order == 0 {
					tied = append(tied, row)
				}
			}
		}
		open = tied
	}
	slices.Sort(better)
	t.better = append(t.better[:0], better...)
}

// splitByBar appends the rows that come before a value to better, and keeps those that equal it in place.
func splitByBar[T int64 | string](better, rows []int32, values []T, bar T, desc bool) (_, tied []int32) {
	tied = rows[:0]
	for _, row := range rows {
		switch value := values[row]; {
		case desc && value < bar, !desc && value > bar:
		case value == bar:
			tied = append(tied, row)
		default:
			better = append(better, row)
		}
	}
	return better, tied
}

// maxFilteredPartitions is how many partitions a TopFilter follows. Among more, few rows can be dropped.
const maxFilteredPartitions = 1 << 16

func (rc *runContext) topFilter(n *plan.TopFilter, out reader) error {
	account := rc.account()
	defer account.Close()
	layout := n.Input.Output()
	return rc.run(n.Input, out.through(func(emit sink) sink {
		t := &partitionBars{node: n, account: account, table: hashtable.New(exprTypes(n.Partition), account)}
		compute := rc.compileAll(append(slices.Clip(n.Partition), n.Key.Value), layout)
		var kept gatherer
		return func(b *types.Batch) error {
			if t.table.Len() > maxFilteredPartitions || account.IsShort() {
				return emit(b)
			}
			values, err := compute(b)
			if err != nil {
				return err
			}
			passing, err := t.passing(values)
			if err != nil {
				return err
			}
			return kept.emitKept(b, passing, emit)
		}
	}))
}

// partitionBars has the best ranks that one worker has met in each partition.
type partitionBars struct {
	node    *plan.TopFilter
	account *memory.Account
	table   *hashtable.Table
	// best has Limit ranks for each partition, in ascending order.
	best   []uint64
	ranked []rankedRow
	rows   []int32
}

// passing returns the rows that fewer than Limit earlier ones beat. The last column of values is the key.
func (t *partitionBars) passing(values *types.Batch) ([]int32, error) {
	last, limit := len(values.Columns)-1, t.node.Limit
	partitions, err := t.table.Add(&types.Batch{Len: values.Len, Columns: values.Columns[:last]}, nil)
	if err != nil {
		return nil, err
	}
	for len(t.best) < t.table.Len()*limit {
		t.best = append(t.best, math.MaxUint64)
	}
	key := values.Columns[last]
	t.rows, t.ranked = sequence(t.rows, values.Len), types.Resize(t.ranked, values.Len)
	rankValues(t.ranked, t.rows, key, 0, t.node.Key.Desc)
	passing := t.rows[:0]
	for row, partition := range partitions {
		rank, best := t.ranked[row].rank, t.best[int(partition)*limit:][:limit]
		if key.IsNull(row) {
			rank = uint64(types.BoolInt(t.node.Key.NullsFirst) - 1)
		}
		if rank > best[limit-1] {
			continue
		}
		passing = append(passing, int32(row))
		at, _ := slices.BinarySearch(best, rank)
		copy(best[at+1:], best[at:])
		best[at] = rank
	}
	return passing, t.account.Grow(16 * int64(len(t.table.Added)*limit))
}
