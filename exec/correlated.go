package exec

import (
	"slices"
	"sync"
	"sync/atomic"

	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// maxIndexBytes bounds the bytes that a Probe holds, since the statement can do without them.
const maxIndexBytes = 256 << 20

// index is a statement's state of one Probe.
type index struct {
	runs atomic.Int64
	once sync.Once
	// rows is nil if they could not be held.
	rows *heldRows
}

func (rc *runContext) outermost() *runContext {
	for rc.parent != nil {
		rc = rc.parent
	}
	return rc
}

// stateOf returns the frame's one T for a part of the plan.
func stateOf[T any, K comparable](rc *runContext, key K) *T {
	state, ok := rc.results.Load(key)
	if !ok {
		state, _ = rc.results.LoadOrStore(key, new(T))
	}
	return state.(*T)
}

// ready returns the held rows if the direct plan has had its turns.
func (x *index) ready(rc *runContext, n *plan.Adaptive) *heldRows {
	if x.runs.Load() <= n.Patience {
		return nil
	}
	x.once.Do(func() { x.rows = rc.outermost().tryHold(n.Probe) })
	return x.rows
}

func (rc *runContext) adaptive(n *plan.Adaptive, emit sink) error {
	x, chosen := stateOf[index](rc.outermost(), n.Probe), n.Direct
	x.runs.Add(1)
	if x.ready(rc, n) != nil {
		chosen = n.Indexed
	}
	return rc.branch(plan.Branch{Root: chosen, Vars: n.Vars}, emit)
}

// tryHold drops an error, which may come from a row that no run asks for. The direct plan meets it
// again if it matters.
func (rc *runContext) tryHold(n *plan.Probe) *heldRows {
	account := memory.NewAccount("an index", maxIndexBytes, rc.Env.Memory)
	rows, err := rc.hold(n.Input, n.Keys, account)
	if err != nil {
		account.Close()
	}
	return rows
}

func (rc *runContext) probe(n *plan.Probe, emit sink) (err error) {
	held := stateOf[index](rc.outermost(), n).rows
	key := &types.Batch{Len: 1, Columns: make([]*types.Vector, len(n.Values))}
	if held.Len == 0 {
		return rc.branch(plan.Branch{Root: n.Otherwise, Vars: n.Vars}, emit)
	}
	for i, value := range n.Values {
		if key.Columns[i], err = rc.value(value); err != nil {
			return err
		}
	}
	id := held.table.NewFinder().Find(key, nil)[0]
	if id < 0 || held.first[id] < 0 {
		return rc.branch(plan.Branch{Root: n.Otherwise, Vars: n.Vars}, emit)
	}
	columns := newPicker(n.Vars, n.Input.Output()).from(&held.Batch).Columns
	var some gatherer
	var rows []int32
	// Batches start small, since EXISTS and LIMIT may need only the first.
	for row, size := held.first[id], 16; row >= 0; size = min(4*size, types.BatchRows) {
		for rows = slices.Grow(rows[:0], size); row >= 0 && len(rows) < size; row = held.next[row] {
			rows = append(rows, row)
		}
		if err := emit(some.gather(columns, rows)); err != nil {
			return err
		}
	}
	return nil
}
