package exec

import (
	"cmp"
	"slices"
	"sync"

	"fbsql/exec/internal/hashtable"
	"fbsql/exec/internal/rowstore"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// maxBlockRows bounds the rows whose subqueries are answered at once.
const maxBlockRows = 1 << 22

// apply answers a correlated subquery for a block of rows at once, as large as the memory allows.
func (rc *runContext) apply(n *plan.Apply, out reader) error {
	store := rc.newStore()
	defer rc.closeStore(n, store)
	values, places := keysFirst(n.Args, n.Input.Output())
	buffers, err := rc.collectValues(n.Input, values, store)
	if err != nil {
		return err
	}
	chunks, rows, bytes := rowstore.InOrder(buffers), 1, int64(0)
	for _, buffer := range buffers {
		rows, bytes = rows+buffer.Len, bytes+buffer.Bytes
	}
	const domainRowBytes = 128
	blocks := 1 + max(rows/maxBlockRows, int((bytes+int64(rows)*domainRowBytes)/(store.Account.Limit()/4+1)))
	// The subquery needs the memory more than the rows that wait for it do.
	for i := 0; i < len(buffers) && store.SpilledBytes() > 0; i++ {
		if err := buffers[i].Spill(); err != nil {
			return err
		}
	}
	turns := &phases{out: out}
	for block := range slices.Chunk(chunks, len(chunks)/blocks+1) {
		if err := rc.applyToBlock(n, block, places, turns.next()); err != nil {
			return err
		}
	}
	return nil
}

func (rc *runContext) applyToBlock(n *plan.Apply, block []rowstore.ChunkRef, places []int, out reader) error {
	account := rc.account()
	defer account.Close()
	domain, ids, err := rc.domainOf(n, block, account)
	if err != nil {
		return err
	}
	var results *types.Vector
	if domain.Len <= n.MaxDirect {
		results, err = rc.compile(n.Direct, n.Params)(domain)
	} else {
		results, err = rc.answerDomain(n, domain, account)
	}
	if err != nil {
		return err
	}
	return rc.emitChunks(block, out, func() func(int, *types.Batch) *types.Batch {
		result := &types.Vector{}
		return func(chunk int, rows *types.Batch) *types.Batch {
			result.Gather(results, ids[chunk])
			return &types.Batch{Len: rows.Len, Columns: append(pickColumns(rows.Columns, places), result)}
		}
	})
}

// domainOf returns the distinct arguments of a block's rows, and for each chunk which of them its rows have.
func (rc *runContext) domainOf(
	n *plan.Apply, block []rowstore.ChunkRef, account *memory.Account,
) (*types.Batch, [][]int32, error) {
	table, all := hashtable.New(exprTypes(n.Args), account), newRowStore(exprTypes(n.Args), account)
	ids := make([][]int32, len(block))
	for i, ref := range block {
		rows, err := ref.Buffer.Chunk(ref.Index)
		if err != nil {
			return nil, nil, err
		}
		args := &types.Batch{Len: rows.Len, Columns: rows.Columns[:len(n.Args)]}
		if n.MergesArgs {
			ids[i], err = table.Add(args, nil)
			ids[i] = slices.Clone(ids[i])
		} else {
			ids[i] = sequenceFrom(all.Len, rows.Len)
			err = all.add(args)
		}
		if err := cmp.Or(err, account.Grow(4*int64(rows.Len)), rc.interrupted()); err != nil {
			return nil, nil, err
		}
	}
	if n.MergesArgs {
		return &table.Keys, ids, nil
	}
	return &all.Batch, ids, nil
}

func sequenceFrom(first, n int) []int32 {
	numbers := make([]int32, n)
	for i := range numbers {
		numbers[i] = int32(first + i)
	}
	return numbers
}

// answerDomain returns the subquery's value for each row of the domain.
func (rc *runContext) answerDomain(n *plan.Apply, domain *types.Batch, account *memory.Account) (*types.Vector, error) {
	ids := types.NewVector(types.Int8.Type(), domain.Len)
	for i := range ids.Ints {
		ids.Ints[i] = int64(i)
	}
	inner := rc.bind(nil, nil)
	inner.applying = n
	inner.domainRows = &types.Batch{Len: domain.Len, Columns: append([]*types.Vector{ids}, domain.Columns...)}
	results, answered := types.NewVector(n.Result.Type, domain.Len), make([]bool, domain.Len)
	var mu sync.Mutex
	take := func(b *types.Batch) error {
		mu.Lock()
		defer mu.Unlock()
		for row, id := range b.Columns[0].Ints {
			switch {
			case n.IsExists:
				results.Ints[id] = 1
			case answered[id]:
				return errSeveralRows()
			default:
				answered[id] = true
				results.Copy(int(id), b.Columns[1], row)
			}
		}
		if n.IsExists {
			return nil
		}
		return account.Grow(b.Columns[1].Bytes())
	}
	if err := inner.runBranch(n.Query, reader{true, func(*int) sink { return take }}); err != nil {
		return nil, err
	}
	for id := 0; id < domain.Len && !n.IsExists; id++ {
		if !answered[id] {
			results.SetNull(id)
		}
	}
	return results, nil
}

func (rc *runContext) domain(n *plan.Domain, out reader) error {
	owner := rc
	for owner.applying != n.Of {
		owner = owner.parent
	}
	const taskRows = 8 * types.BatchRows
	rows := owner.domainRows
	emit := func(task int, emit sink) error {
		return rc.emitAll(rows.Slice(task*taskRows, min(rows.Len, (task+1)*taskRows)), emit)
	}
	return rc.produce((rows.Len+taskRows-1)/taskRows, out, func() producer { return producer{emit: emit} })
}
