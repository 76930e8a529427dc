package exec

import (
	"cmp"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/memory"
	"fbsql/internal/parallel"
	"fbsql/internal/types"
)

// stateBytes is roughly what an accumulator holds for each group, with its room to grow.
const stateBytes = 40

// groupStates is a table of groups, with the state of each call for them. Groups are known by their
// keys' values, never by a shard's codes, so those of different workers merge.
type groupStates struct {
	*aggregation
	// account is charged for all of it, and stateAccount, within that, for what clear drops.
	account, stateAccount *memory.Account
	// table is nil if there is just the one group.
	table *hashtable.Table
	calls []*callState
	// hasFixedSize says that more rows for the same groups take no more memory.
	hasFixedSize bool
}

func (g *aggregation) newGroupStates() *groupStates {
	s := &groupStates{aggregation: g, account: g.store.Account.Share(), hasFixedSize: true}
	s.stateAccount = s.account.Share()
	if len(g.node.Keys) > 0 {
		s.table = hashtable.New(exprTypes(g.node.Keys), s.account)
	}
	// Accumulators charge their own growth, and this way it ends with the operator.
	env := *g.rc.Env
	env.Memory = s.stateAccount
	for _, call := range g.node.Calls {
		state := s.newCallState(call, &env)
		s.calls = append(s.calls, state)
		s.hasFixedSize = s.hasFixedSize && state.held == nil && !call.Func.KeepsRows
	}
	return s
}

func (s *groupStates) count() int {
	if s.table == nil {
		return 1
	}
	return s.table.Len()
}

// heldRows returns how many rows wait for DISTINCT or an order.
func (s *groupStates) heldRows() (rows int) {
	for _, call := range s.calls {
		if call.held != nil {
			rows += call.held.Len
		}
	}
	return rows
}

func (s *groupStates) clear() {
	s.table.Clear()
	s.stateAccount.Close()
	for _, call := range s.calls {
		call.clear()
	}
}

// groupsOf returns the group of each key, making those that are new. hashes may be nil.
func (s *groupStates) groupsOf(keys *types.Batch, hashes []uint64) ([]int32, error) {
	if err := checkRoom(s.account, weight(keys.Columns...)); err != nil {
		return nil, err
	}
	groups, err := s.table.Add(keys, hashes)
	if err != nil || len(s.table.Added) == 0 {
		return groups, err
	}
	for _, call := range s.calls {
		call.state.Grow(s.table.Len())
	}
	return groups, s.stateAccount.Grow(int64(len(s.table.Added) * len(s.calls) * stateBytes))
}

func (s *groupStates) add(args *types.Batch, groups []int32) error {
	for _, call := range s.calls {
		if err := call.add(args, groups); err != nil {
			return err
		}
	}
	return nil
}

// merge adds some groups of another table, which it leaves as it is.
func (s *groupStates) merge(other *groupStates, from []int32) error {
	if len(from) == 0 {
		return nil
	}
	into := []int32{0}
	if s.table != nil {
		into = make([]int32, 0, len(from))
		err := s.rc.emitInOrder(other.table.Keys.Columns, from, func(keys *types.Batch) error {
			groups, err := s.groupsOf(keys, nil)
			into = append(into, groups...)
			return err
		})
		if err != nil {
			return err
		}
	}
	for i, call := range s.calls {
		if err := call.merge(other.calls[i], other.count(), from, into); err != nil {
			return err
		}
	}
	return nil
}

// addEmptySets makes the groups of the empty grouping sets, which exist even without rows.
func (s *groupStates) addEmptySets() error {
	for _, set := range s.node.Always {
		keys := &types.Batch{Len: 1, Columns: []*types.Vector{types.IntValue(types.Int8, set)}}
		for _, key := range s.node.Keys[1:] {
			keys.Columns = append(keys.Columns, types.NullValue(key.Type))
		}
		if _, err := s.groupsOf(keys, nil); err != nil {
			return err
		}
	}
	return nil
}

func (s *groupStates) emit(emit sink) error {
	for _, call := range s.calls {
		if err := call.addHeld(); err != nil {
			return err
		}
	}
	// Results that are computed from many rows, as percentiles are, are worth a core each.
	const minParallelBytes = 1 << 20
	workers := 1
	if !s.hasFixedSize && s.stateAccount.Used() > minParallelBytes {
		workers = parallel.Workers(len(s.calls))
	}
	results := types.NewVectors(len(s.calls))
	for from := 0; from < s.count(); from += types.BatchRows {
		to := min(from+types.BatchRows, s.count())
		out := &types.Batch{Len: to - from}
		if s.table != nil {
			out = s.table.Keys.Slice(from, to)
		}
		err := parallel.Each(len(s.calls), workers, func(_, i int) error {
			return s.calls[i].state.Result(from, to, results[i])
		})
		if err != nil {
			return err
		}
		out.Columns = append(out.Columns, results...)
		if err := cmp.Or(emit(out), s.rc.interrupted()); err != nil {
			return err
		}
	}
	return nil
}
