package exec

import (
	"cmp"
	"errors"

	"fbsql/exec/internal/hashtable"
	"fbsql/exec/internal/rowstore"
	"fbsql/internal/parallel"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// An aggregation starts with a hash table for each worker. A worker whose table outgrows the cache, or
// the memory, stops adding keys to it and splits its further rows into partitions by hash, which may
// spill. In the end the workers' tables merge into one, and each partition is grouped on any core,
// together with the groups of that table that belong to it.

const (
	// A worker partitions once it has minOverflowGroups and few rows to each, or else maxLocalGroups.
	minOverflowGroups = 1 << 15
	maxLocalGroups    = 1 << 19
	minRowsPerGroup   = 3
	// minHitShare is the inverse of the share of rows below which looking for keys in the table is wasted.
	minHitShare = 6
)

// aggregation is one run of an Aggregate.
type aggregation struct {
	rc    *runContext
	node  *plan.Aggregate
	store *rowstore.Store
	// argVars are the columns that the calls read.
	argVars []*plan.Var
	// domains has the range of each call that counts distinct integers with bitmaps.
	domains map[*plan.AggregateCall]intDomain
}

func (rc *runContext) aggregate(n *plan.Aggregate, out reader) error {
	err := rc.aggregateWith(n, rc.distinctDomains(n), out)
	if errors.Is(err, errTooManyBitmaps) {
		return rc.aggregateWith(n, nil, out)
	}
	return err
}

func (rc *runContext) aggregateWith(n *plan.Aggregate, domains map[*plan.AggregateCall]intDomain, out reader) error {
	g := &aggregation{rc: rc, node: n, store: rc.newStore(), domains: domains}
	defer rc.closeStore(n, g.store)
	parallel := true
	for _, call := range n.Calls {
		parallel = parallel && (!call.Func.Ordered || call.Func.WithinGroup)
		for _, e := range call.Exprs() {
			if *e != nil {
				g.argVars = (*e).Vars(g.argVars)
			}
		}
	}
	var workers []*groupWorker
	newWorker := func() *groupWorker {
		workers = append(workers, g.newWorker(0))
		return workers[len(workers)-1]
	}
	var err error
	if g.readsCodes() {
		err = g.readByCodes(parallel, newWorker)
	} else {
		err = rc.run(n.Input, reader{parallel, func(*int) sink { return newWorker().sink(n.Input.Output()) }})
	}
	if err != nil {
		return err
	}
	if len(workers) == 0 {
		newWorker()
	}
	groups, partitioners, err := g.mergeWorkers(workers)
	if err != nil {
		return err
	}
	return g.finish(groups, partitioners, 0, out)
}

func (g *aggregation) mergeWorkers(workers []*groupWorker) (*groupStates, []*rowstore.Partitioner, error) {
	groups := workers[0].groupStates
	var partitioners []*rowstore.Partitioner
	for i, w := range workers {
		if w.partitioner != nil {
			partitioners = append(partitioners, w.partitioner)
		}
		// Once rows are on disk, the memory is better left to grouping them.
		if w.partitioner != nil && g.store.SpilledBytes() > 0 {
			if err := w.partitioner.Spill(); err != nil {
				return nil, nil, err
			}
		}
		if i == 0 {
			continue
		}
		if err := groups.merge(w.groupStates, sequence(nil, w.count())); err != nil {
			return nil, nil, err
		}
		w.account.Close()
	}
	return groups, partitioners, groups.addEmptySets()
}

// finish yields the groups of a table, and of the partitions of the rows that did not fit it.
func (g *aggregation) finish(first *groupStates, partitioners []*rowstore.Partitioner, depth int, out reader) error {
	if partitioners == nil {
		return first.emit(out.oneSink())
	}
	var belonging [rowstore.Partitions][]int32
	for group, hash := range hashtable.Hash(&first.table.Keys, nil) {
		part := rowstore.PartitionOf(hash, depth)
		belonging[part] = append(belonging[part], int32(group))
	}
	return g.rc.produce(rowstore.Partitions, out, func() producer {
		w := g.newWorker(depth + 1)
		prepare := func(part int) error {
			buffers, _, _ := rowstore.Partition(partitioners, part)
			return w.groupPartition(first, belonging[part], buffers)
		}
		emit := func(_ int, emit sink) error {
			if w.partitioner == nil {
				return w.emit(emit)
			}
			return g.finish(w.groupStates, []*rowstore.Partitioner{w.partitioner}, depth+1, serial(emit))
		}
		return producer{prepare, emit}
	})
}

// groupWorker groups one worker's rows, or else partitions them.
type groupWorker struct {
	*groupStates
	// depth is how many times its rows have been partitioned already.
	depth int
	rows  int
	// partitioner is set once the table takes no more keys. probed and hits count the rows since.
	partitioner  *rowstore.Partitioner
	probed, hits int

	hashes                     []uint64
	hitRows, hitGroups, missed []int32
	hitArgs                    gatherer
	staged                     types.Batch
}

func (g *aggregation) newWorker(depth int) *groupWorker {
	return &groupWorker{groupStates: g.newGroupStates(), depth: depth}
}

func (w *groupWorker) sink(layout []*plan.Var) sink {
	computeKeys, args := w.rc.compileAll(w.node.Keys, layout), newPicker(w.argVars, layout)
	return func(b *types.Batch) error {
		keys, err := computeKeys(b)
		if err != nil {
			return err
		}
		return w.addRows(keys, args.from(b), nil)
	}
}

// addRows takes rows as their keys and the columns that the calls read. hashes may be nil.
func (w *groupWorker) addRows(keys, args *types.Batch, hashes []uint64) error {
	switch {
	case w.table == nil:
		return w.add(args, nil)
	case w.partitioner != nil:
		return w.partition(keys, args, hashes)
	}
	groups, err := w.groupsOf(keys, hashes)
	if err != nil {
		return err
	}
	return w.addGrouped(args, groups)
}

// addGrouped takes rows whose groups are known, and then decides whether to partition those that follow.
func (w *groupWorker) addGrouped(args *types.Batch, groups []int32) error {
	w.rows += args.Len
	if err := w.add(args, groups); err != nil || !w.isFull() {
		return err
	}
	for _, domain := range w.domains {
		if domain.words > maxPartitionedWords {
			return errTooManyBitmaps
		}
	}
	w.partitioner = w.store.NewPartitioner(append(exprTypes(w.node.Keys), varTypes(w.argVars)...), w.depth)
	w.probed, w.hits = 0, 0
	return nil
}

func (w *groupWorker) isFull() bool {
	groups := w.count()
	switch {
	case w.depth == rowstore.MaxDepth || w.rc.Env.Plain || w.depth > 0 && groups == 1:
		return false
	case w.account.Used() > w.account.Limit()/int64(8*parallel.Cores):
		return true
	case w.depth > 0:
		return false
	}
	poorlyReduced := groups >= minOverflowGroups && groups*minRowsPerGroup > w.rows
	return poorlyReduced || groups >= maxLocalGroups || w.heldRows() >= minOverflowGroups
}

// partition sets rows aside. While many have keys that the table knows, as a few frequent ones may, it
// adds those at once.
func (w *groupWorker) partition(keys, args *types.Batch, hashes []uint64) error {
	if hashes == nil {
		w.hashes = hashtable.Hash(keys, w.hashes)
		hashes = w.hashes
	}
	w.staged.Len = keys.Len
	w.staged.Columns = append(append(w.staged.Columns[:0], keys.Columns...), args.Columns...)
	const trialRows = 4 * types.BatchRows
	if !w.hasFixedSize || w.probed > trialRows && w.hits*minHitShare < w.probed {
		return w.partitioner.Add(&w.staged, hashes, nil)
	}
	hit := types.Resize(w.hitRows, keys.Len)
	groups := types.Resize(w.hitGroups, keys.Len)
	missed := types.Resize(w.missed, keys.Len)
	hits := 0
	for row, group := range w.table.Find(keys, hashes) {
		hit[hits], groups[hits], missed[row-hits] = int32(row), group, int32(row)
		hits += int(types.BoolInt(group >= 0))
	}
	w.hitRows, w.hitGroups, w.missed = hit, groups, missed
	w.probed, w.hits = w.probed+keys.Len, w.hits+hits
	if hits > 0 {
		if err := w.add(w.hitArgs.keep(args, hit[:hits]), groups[:hits]); err != nil {
			return err
		}
	}
	return w.partitioner.Add(&w.staged, hashes, missed[:keys.Len-hits])
}

// groupPartition starts afresh with some groups of an earlier table, and adds a partition's rows to them.
func (w *groupWorker) groupPartition(earlier *groupStates, groups []int32, buffers []*rowstore.Buffer) error {
	w.clear()
	w.partitioner = nil
	if err := w.merge(earlier, groups); err != nil {
		return err
	}
	keyCount := len(w.node.Keys)
	add := func(b *types.Batch) error {
		rows, hashes := rowstore.SplitHashes(b)
		keys := types.Batch{Len: b.Len, Columns: rows.Columns[:keyCount]}
		args := types.Batch{Len: b.Len, Columns: rows.Columns[keyCount:]}
		return cmp.Or(w.addRows(&keys, &args, hashes), w.rc.interrupted())
	}
	for _, buffer := range buffers {
		if err := buffer.Drain(add); err != nil {
			return err
		}
	}
	return nil
}
