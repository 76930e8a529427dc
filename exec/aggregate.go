package exec

import (
	"cmp"
	"slices"

	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// stateBytes is roughly what an accumulator holds for each group.
const stateBytes = 32

// aggregator groups one worker's rows. Its groups are known by their keys' values, never by a shard's
// codes, so those of different workers merge.
type aggregator struct {
	rc      *runContext
	node    *plan.Aggregate
	account *memory.Account
	// groups and keys are nil if there is just the one group.
	groups *keySet
	keys   *rowStore
	calls  []*callState
}

func (rc *runContext) aggregate(n *plan.Aggregate, emit sink) error {
	account := rc.account()
	defer account.Close()
	// Accumulators charge their own growth, and this way it ends with the operator.
	env := *rc.Env
	env.Memory = account
	var all []*aggregator
	newAggregator := func(layout []*plan.Var) *aggregator {
		a := &aggregator{rc: rc, node: n, account: account}
		if len(n.Keys) > 0 {
			a.groups, a.keys = newKeySet(exprTypes(n.Keys), account), newRowStore(exprTypes(n.Keys), account)
		}
		for _, call := range n.Calls {
			a.calls = append(a.calls, a.newCallState(call, &env, layout))
		}
		all = append(all, a)
		return a
	}
	parallel := !slices.ContainsFunc(n.Calls, func(call *plan.AggregateCall) bool {
		return call.Func.Ordered && !call.Func.WithinGroup
	})
	var err error
	if scan, direct := n.Input.(*plan.Scan); n.Codes != nil || direct && !rc.Env.Plain && scan.Top == nil && len(n.Keys) == 0 && suitsBulk(n) {
		err = rc.aggregateByCodes(n, parallel, newAggregator)
	} else {
		layout := n.Input.Output()
		err = rc.run(n.Input, reader{parallel, func() sink { return newAggregator(layout).sink(layout) }})
	}
	if err != nil {
		return err
	}
	if len(all) == 0 {
		newAggregator(n.Input.Output())
	}
	for _, other := range all[1:] {
		if err := all[0].merge(other); err != nil {
			return err
		}
	}
	return all[0].finish(emit)
}

func (a *aggregator) count() int {
	if a.keys == nil {
		return 1
	}
	return a.keys.Len
}

func (a *aggregator) sink(layout []*plan.Var) sink {
	if a.keys == nil {
		return func(b *types.Batch) error { return a.add(b, nil) }
	}
	compute := a.rc.compileAll(a.node.Keys, layout)
	return func(b *types.Batch) error {
		keys, err := compute(b)
		if err != nil {
			return err
		}
		groups, err := a.groupsOf(keys)
		if err != nil {
			return err
		}
		return a.add(b, groups)
	}
}

// groupsOf returns the group of each key, making those that are new.
func (a *aggregator) groupsOf(keys *types.Batch) ([]int32, error) {
	if err := a.groups.add(keys); err != nil || len(a.groups.added) == 0 {
		return a.groups.ids, err
	}
	if err := a.keys.addRows(keys, a.groups.added); err != nil {
		return nil, err
	}
	for _, call := range a.calls {
		call.state.Grow(a.keys.Len)
	}
	return a.groups.ids, a.account.Grow(int64(len(a.groups.added) * len(a.calls) * stateBytes))
}

func (a *aggregator) add(b *types.Batch, groups []int32) error {
	for _, call := range a.calls {
		if err := call.add(b, groups); err != nil {
			return err
		}
	}
	return nil
}

func (a *aggregator) merge(other *aggregator) error {
	groups := []int32{0}
	if a.keys != nil {
		groups = nil
		err := a.rc.emitAll(&other.keys.Batch, func(keys *types.Batch) error {
			some, err := a.groupsOf(keys)
			groups = append(groups, some...)
			return err
		})
		if err != nil {
			return err
		}
	}
	for i, call := range a.calls {
		if err := call.merge(other.calls[i], groups); err != nil {
			return err
		}
	}
	return nil
}

func (a *aggregator) finish(emit sink) error {
	for _, set := range a.node.Always {
		keys := &types.Batch{Len: 1, Columns: []*types.Vector{types.IntValue(types.Int8, set)}}
		for _, key := range a.node.Keys[1:] {
			keys.Columns = append(keys.Columns, types.NullValue(key.Type))
		}
		if _, err := a.groupsOf(keys); err != nil {
			return err
		}
	}
	for _, call := range a.calls {
		if err := call.addHeld(); err != nil {
			return err
		}
	}
	results := newVectors(len(a.calls))
	for from := 0; from < a.count(); from += types.BatchRows {
		to := min(from+types.BatchRows, a.count())
		out := &types.Batch{Len: to - from}
		if a.keys != nil {
			out = sliceColumns(a.keys.Columns, from, to)
		}
		for i, call := range a.calls {
			if err := call.state.Result(from, to, results[i]); err != nil {
				return err
			}
		}
		out.Columns = append(out.Columns, results...)
		if err := cmp.Or(emit(out), a.rc.interrupted()); err != nil {
			return err
		}
	}
	return nil
}
