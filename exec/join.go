package exec

import (
	"slices"
	"sync/atomic"

	"fbsql/exec/internal/hashtable"
	"fbsql/exec/internal/rowstore"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// heldRows is a join's right input, in memory. Its rows are chained by key.
type heldRows struct {
	types.Batch
	// keys has each row's key, and table numbers those. It is nil if there are no keys.
	keys  []*types.Vector
	table *hashtable.Table
	// first has, for each key, its first row; next, for each row, the following one, or -1.
	first, next []int32
	isUnique    bool
	matched     []atomic.Bool
	// maxPairs is how many pairs make a batch: fewer if the rows have huge lists, which each pair copies.
	maxPairs int
}

// buildSide is how the rows of an input are kept for a join: as values, of which the keys come first.
type buildSide struct {
	input    plan.Node
	values   []*plan.Expr
	keyCount int
	// places has the index in values of each of the input's columns.
	places []int
}

func newBuildSide(input plan.Node, keys []*plan.Expr) buildSide {
	values, places := keysFirst(keys, input.Output())
	return buildSide{input, values, len(keys), places}
}

// hold reads an input into memory, or fails.
func (rc *runContext) hold(input plan.Node, keys []*plan.Expr, account *memory.Account) (*heldRows, error) {
	side, store := newBuildSide(input, keys), rowstore.New(account, nil)
	buffers, err := rc.collectValues(input, side.values, store)
	if err != nil {
		return nil, err
	}
	return rc.index(side, store, buffers)
}

// canIndex reports whether some rows are in memory, and a table of them would leave room for the operators above.
func (rc *runContext) canIndex(buffers []*rowstore.Buffer) bool {
	const tableRowBytes = 48
	var needed int64
	for _, buffer := range buffers {
		if buffer.HasSpilled() {
			return false
		}
		needed += buffer.Bytes + int64(buffer.Len)*tableRowBytes
	}
	limit := rc.Env.Memory.Limit()
	return needed < limit/16 || rc.Env.Memory.Used()+needed < limit-limit/4
}

// index makes the rows of some buffers ready to be probed. They are charged to the store.
func (rc *runContext) index(side buildSide, store *rowstore.Store, buffers []*rowstore.Buffer) (*heldRows, error) {
	all, _, err := store.Concat(exprTypes(side.values), buffers)
	if err != nil {
		return nil, err
	}
	if err := store.Account.Grow(8 * int64(all.Len)); err != nil {
		return nil, err
	}
	h := &heldRows{Batch: types.Batch{Len: all.Len, Columns: pickColumns(all.Columns, side.places)}}
	h.keys, h.next = all.Columns[:side.keyCount], make([]int32, all.Len)
	h.maxPairs = min(types.BatchRows, max(1, maxBatchMembers/longestList(h.Columns)))
	keyCount := 1
	if side.keyCount > 0 {
		if err := rc.numberKeys(h, store.Account); err != nil {
			return nil, err
		}
		keyCount = h.table.Len()
	}
	// So far next has each row's key. Linking from the last row back keeps the chains in order.
	h.first, h.isUnique = slices.Repeat([]int32{-1}, keyCount), true
	for row, id := range slices.Backward(h.next) {
		if id >= 0 {
			h.isUnique = h.isUnique && h.first[id] < 0
			h.next[row], h.first[id] = h.first[id], int32(row)
		}
	}
	return h, nil
}

// numberKeys leaves in next the number of each row's key, or -1 for one with a NULL, which equals nothing.
func (rc *runContext) numberKeys(h *heldRows, account *memory.Account) error {
	keys := &types.Batch{Len: h.Len, Columns: h.keys}
	h.table = hashtable.New(keys.Types(), account)
	if err := h.table.Reserve(keys); err != nil {
		return err
	}
	done := 0
	err := rc.emitAll(keys, func(some *types.Batch) error {
		ids, err := h.table.Add(some, nil)
		done += copy(h.next[done:], ids)
		return err
	})
	for _, key := range h.keys {
		for row, null := range key.Nulls {
			if null {
				h.next[row] = -1
			}
		}
	}
	return err
}

func (rc *runContext) join(n *plan.Join, out reader) error {
	if len(n.Params) > 0 {
		return rc.lateralJoin(n, out)
	}
	side, store := newBuildSide(n.Right, n.RightKeys), rc.newStore()
	defer rc.closeStore(n, store)
	buffers, err := rc.collectValues(n.Right, side.values, store)
	if err != nil {
		return err
	}
	if len(n.RightKeys) > 0 && !n.ByMember && !rc.canIndex(buffers) {
		return (&spilledJoin{rc, n, side, store}).run(buffers, out)
	}
	right, err := rc.index(side, store, buffers)
	if err != nil || right.Len == 0 && !n.KeepsLeft() {
		return err
	}
	if n.KeepsRight() {
		right.matched = make([]atomic.Bool, right.Len)
	}
	left, err := rc.withKeyFilters(n, right)
	if err != nil {
		return err
	}
	turns := &phases{out: out}
	if n.KeepsRight() {
		out = turns.next()
	}
	err = left.run(n.Left, out.through(func(emit sink) sink {
		p := rc.newProber(n, emit)
		return func(b *types.Batch) error { return p.probe(b, right) }
	}))
	if err != nil || !n.KeepsRight() {
		return err
	}
	return rc.newProber(n, turns.next().oneSink()).emitUnmatchedRight(right)
}

// withKeyFilters returns the context in which a join's left input runs, so that its scans skip the rows
// whose keys the right input lacks. Without right, they skip none.
func (rc *runContext) withKeyFilters(n *plan.Join, right *heldRows) (*runContext, error) {
	const maxUniqueKeys = 1 << 17
	inner, values := rc, make([]*types.Vector, len(n.Found))
	for i, found := range n.Found {
		switch {
		case found == nil:
		case right == nil:
			values[i] = types.NullValue(found.Type)
		default:
			values[i] = listOf(right.table.Keys.Columns[i])
		}
	}
	if n.Found != nil {
		inner = rc.bind(n.Found, values)
	}
	unique := uniqueKeyColumns(n)
	if unique == nil || right == nil || right.table.Len() > maxUniqueKeys {
		return inner, nil
	}
	return inner.filterByKeys(n.Left.(*plan.Scan), unique, right.table.Keys.Columns)
}

func (rc *runContext) lateralJoin(n *plan.Join, out reader) error {
	return rc.run(n.Left, out.through(func(emit sink) sink {
		p, compute := rc.newProber(n, emit), rc.compileAll(n.Args, n.Left.Output())
		remembered, size := map[string]*heldRows{}, int64(0)
		var key []byte
		joinRow := func(b *types.Batch, args []*types.Vector, row int) (err error) {
			key = appendExactKey(key[:0], rc, args, row)
			right := remembered[string(key)]
			if right == nil {
				account := rc.account()
				defer account.Close()
				if right, err = rc.bindRow(n.Params, args, row).hold(n.Right, nil, account); err != nil {
					return err
				}
				const heldSize, vectorSize = 1024, 256
				grown := size + heldSize + int64(vectorSize*len(right.Columns)+len(key)) + account.Used()
				if n.Repeatable && grown < maxRemembered {
					remembered[string(key)], size = right, grown
				}
			}
			return p.probe(b.Slice(row, row+1), right)
		}
		return func(b *types.Batch) error {
			args, err := compute(b)
			for row := 0; err == nil && row < b.Len; row++ {
				err = joinRow(b, args.Columns, row)
			}
			return err
		}
	}))
}
