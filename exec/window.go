package exec

import (
	"slices"
	"sort"

	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// partition is the rows [start, end) of a window's sorted input.
type partition struct {
	start, end int
	// peers has the first row of each group of rows that tie in the order, and then end.
	peers []int
	// earlierGroups counts the groups before those in peers, when only a piece of the partition is at hand.
	earlierGroups int
}

// minWindowBlock is how many sorted rows, in whole partitions, are computed at once.
const minWindowBlock = 4 * types.BatchRows

// windowing computes a Window's calls over blocks of sorted rows, which hold the keys and then the other columns.
type windowing struct {
	rc   *runContext
	node *plan.Window
	keys []plan.SortKey
	// places has the index among those of each of the input's columns.
	places []int
}

func (rc *runContext) window(n *plan.Window, out reader) error {
	store := rc.newStore()
	defer rc.closeStore(n, store)
	w := &windowing{rc: rc, node: n}
	for _, key := range n.Partition {
		w.keys = append(w.keys, plan.SortKey{Value: key})
	}
	w.keys = append(w.keys, n.Order...)
	var held []*plan.Expr
	held, w.places = keysFirst(sortValues(w.keys), n.Input.Output())
	sorted, err := rc.sortRows(n.Input, w.keys, held, store)
	if err != nil {
		return err
	}
	if sorted.runs != nil {
		return w.computeSpilled(sorted, out.oneSink())
	}
	blocks := w.splitIntoBlocks(sorted.rows, sorted.order)
	return rc.produce(len(blocks), out, func() producer {
		account := store.Account.Share()
		var rows gatherer
		var results *types.Batch
		prepare := func(block int) (err error) {
			account.Close()
			results, err = w.computeBlock(rows.gather(sorted.rows.Columns, blocks[block]), account)
			return err
		}
		return producer{prepare, func(_ int, emit sink) error { return rc.emitAll(results, emit) }}
	})
}

func (w *windowing) samePartition(a *types.Batch, i int, b *types.Batch, j int) bool {
	return compareRows(w.keys[:len(w.node.Partition)], a.Columns, i, b.Columns, j) == 0
}

func (w *windowing) splitIntoBlocks(rows *types.Batch, order []int32) (blocks [][]int32) {
	for len(order) > 0 {
		last := min(minWindowBlock, len(order)) - 1
		end := last + sort.Search(len(order)-last, func(k int) bool {
			return !w.samePartition(rows, int(order[last]), rows, int(order[last+k]))
		})
		blocks, order = append(blocks, order[:end]), order[end:]
	}
	return blocks
}

// computeBlock returns the input's columns and the calls' results for some whole partitions.
func (w *windowing) computeBlock(sorted *types.Batch, account *memory.Account) (*types.Batch, error) {
	if err := account.Grow(sorted.Bytes() + int64(sorted.Len)*int64(1+len(w.node.Calls))*slotBytes); err != nil {
		return nil, err
	}
	partitions := partitionsOf(sorted, len(w.keys), len(w.node.Partition))
	out := &types.Batch{Len: sorted.Len, Columns: pickColumns(sorted.Columns, w.places)}
	// The statement's own context would stay charged for each block's expressions.
	input, rc := *out, w.rc.bind(nil, nil)
	for _, call := range w.node.Calls {
		c, err := rc.newWindowCall(w.node, call, &input)
		if err != nil {
			return nil, err
		}
		c.account = account
		for i := 0; err == nil && i < len(partitions); i++ {
			err = c.compute(&partitions[i])
		}
		c.aggregate.account.Close()
		if err != nil {
			return nil, err
		}
		out.Columns = append(slices.Clip(out.Columns), c.out)
	}
	return out, nil
}

// partitionsOf finds the partitions of sorted rows, whose first columns are the partition's keys and then the order's.
func partitionsOf(sorted *types.Batch, keys, partitionKeys int) []partition {
	const newPeers, newPartition = 1, 2
	starts := make([]uint8, sorted.Len+1)
	starts[sorted.Len] = newPartition
	for k, column := range sorted.Columns[:keys] {
		mark := uint8(newPeers)
		if k < partitionKeys {
			mark = newPartition
		}
		markChanges(starts, column, mark)
	}
	count := 0
	for _, start := range starts {
		count += int(start / newPartition)
	}
	partitions, peers := make([]partition, 0, count), append(make([]int, 0, sorted.Len+1), 0)
	for row, start := range starts {
		if start != 0 {
			peers = append(peers, row)
		}
		if start&newPartition != 0 {
			partitions = append(partitions, partition{start: peers[0], end: row, peers: peers})
			peers = peers[len(peers)-1:]
		}
	}
	return partitions
}

// markChanges adds a mark to each row whose value is distinct from the one before.
func markChanges(marks []uint8, v *types.Vector, mark uint8) {
	if v.Type.Class() == types.IntClass && !v.HasNulls() {
		for row := 1; row < len(v.Ints); row++ {
			marks[row] |= mark * uint8(types.BoolInt(v.Ints[row] != v.Ints[row-1]))
		}
		return
	}
	for row := 1; row < v.Len; row++ {
		if compareValues(&plan.SortKey{}, v, row-1, v, row) != 0 {
			marks[row] |= mark
		}
	}
}
