package exec

import (
	"cmp"
	"math/rand/v2"
	"sync/atomic"

	"fbsql/exec/internal/hashtable"
	"fbsql/exec/internal/rowstore"
	"fbsql/internal/parallel"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// spilledJoin is a join whose right input does not fit the memory. Both inputs are split by the hash of
// their keys, and each pair of partitions is joined on its own, or split again if it is still too large.
type spilledJoin struct {
	rc    *runContext
	node  *plan.Join
	side  buildSide
	store *rowstore.Store
}

func (j *spilledJoin) run(buffers []*rowstore.Buffer, out reader) error {
	n, right := j.node, j.store.NewPartitioner(exprTypes(j.side.values), 0)
	var hashes []uint64
	for _, ref := range rowstore.InOrder(buffers) {
		rows, err := ref.Buffer.Chunk(ref.Index)
		if err != nil {
			return err
		}
		hashes = hashtable.Hash(&types.Batch{Len: rows.Len, Columns: rows.Columns[:j.side.keyCount]}, hashes)
		scatterNulls(rows.Columns[:j.side.keyCount], hashes)
		if err := cmp.Or(right.Add(rows, hashes, nil), j.rc.interrupted()); err != nil {
			return err
		}
	}
	for _, buffer := range buffers {
		buffer.Release()
	}
	if err := right.Spill(); err != nil {
		return err
	}
	left, err := j.partitionLeft()
	if err != nil {
		return err
	}
	return j.rc.produce(rowstore.Partitions, out, func() producer {
		var p *prober
		return producer{emit: func(part int, emit sink) error {
			if p == nil {
				p = j.rc.newProber(n, emit)
			}
			leftRows, _, _ := rowstore.Partition(left, part)
			return j.joinPartition(p, leftRows, right.Parts[part], 1)
		}}
	})
}

// scatterNulls spreads the rows that have a NULL key over all partitions. They pair with nothing, and may be too
// many for one.
func scatterNulls(keys []*types.Vector, hashes []uint64) {
	for _, key := range keys {
		for row, null := range key.Nulls {
			if null {
				hashes[row] = rand.Uint64()
			}
		}
	}
}

func (j *spilledJoin) partitionLeft() (left []*rowstore.Partitioner, err error) {
	n, layout := j.node, j.node.Left.Output()
	inner, err := j.rc.withKeyFilters(n, nil)
	if err != nil {
		return nil, err
	}
	err = inner.run(n.Left, reader{true, func(*int) sink {
		own, computeKeys := j.store.NewPartitioner(varTypes(layout), 0), j.rc.compileAll(n.LeftKeys, layout)
		left = append(left, own)
		var hashes []uint64
		return func(b *types.Batch) error {
			keys, err := computeKeys(b)
			if err != nil {
				return err
			}
			hashes = hashtable.Hash(keys, hashes)
			return own.Add(b, hashes, nil)
		}
	}})
	for i := 0; i < len(left) && err == nil; i++ {
		err = left[i].Spill()
	}
	return left, err
}

// joinPartition joins rows that have been split depth times.
func (j *spilledJoin) joinPartition(p *prober, left []*rowstore.Buffer, right *rowstore.Buffer, depth int) error {
	if right.Bytes > j.store.Account.Limit()/int64(8*parallel.Cores) && depth < rowstore.MaxDepth {
		return j.splitAgain(p, left, right, depth)
	}
	store := rowstore.New(j.store.Account.Share(), nil)
	defer store.Close()
	held, err := j.rc.index(j.side, store, []*rowstore.Buffer{right})
	if err != nil {
		return err
	}
	if j.node.KeepsRight() {
		held.matched = make([]atomic.Bool, held.Len)
	}
	for _, buffer := range left {
		err := buffer.Drain(func(b *types.Batch) error {
			rows, _ := rowstore.SplitHashes(b)
			return p.probe(&rows, held)
		})
		if err != nil {
			return err
		}
	}
	return p.emitUnmatchedRight(held)
}

func (j *spilledJoin) splitAgain(p *prober, left []*rowstore.Buffer, right *rowstore.Buffer, depth int) error {
	split := func(columns []types.Type, buffers ...*rowstore.Buffer) (*rowstore.Partitioner, error) {
		parts := j.store.NewPartitioner(columns, depth)
		for _, buffer := range buffers {
			err := buffer.Drain(func(b *types.Batch) error {
				rows, hashes := rowstore.SplitHashes(b)
				return cmp.Or(parts.Add(&rows, hashes, nil), j.rc.interrupted())
			})
			if err != nil {
				return nil, err
			}
		}
		return parts, parts.Spill()
	}
	rights, err := split(exprTypes(j.side.values), right)
	if err != nil {
		return err
	}
	lefts, err := split(varTypes(j.node.Left.Output()), left...)
	for part := 0; part < rowstore.Partitions && err == nil; part++ {
		err = j.joinPartition(p, lefts.Parts[part:part+1], rights.Parts[part], depth+1)
	}
	return err
}
