package exec

import (
	"slices"

	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// callState is one worker's state of one aggregate call.
type callState struct {
	*plan.AggregateCall
	rc     *runContext
	state  function.Accumulator
	filter evaluator
	pick   *picker
	// values computes the arguments, and then the keys of the order.
	values listEvaluator

	passing, passingGroups []int32
	kept                   gatherer

	// held has the rows of a call with DISTINCT or an order, which wait until all are in: the values,
	// and last the group if there are keys. seen has those of them that are distinct.
	held    *rowStore
	seen    *keySet
	grouped bool
	groups  types.Vector
	staged  types.Batch
}

func (a *aggregator) newCallState(call *plan.AggregateCall, env *function.Env, layout []*plan.Var) *callState {
	c := &callState{AggregateCall: call, rc: a.rc, state: call.Func.New(env), grouped: a.keys != nil}
	distinct := call.Distinct
	if !env.Plain && countsDistinctInts(call, c.grouped) {
		c.state, distinct = &distinctInts{account: a.account}, false
	}
	c.state.Grow(a.count())
	values := slices.Concat(call.Args, sortValues(call.Order))
	if call.Filter != nil {
		var vars []*plan.Var
		for _, e := range values {
			vars = e.Vars(vars)
		}
		c.filter, c.pick, layout = a.rc.compile(call.Filter, layout), newPicker(vars, layout), vars
	}
	c.values = a.rc.compileAll(values, layout)
	if distinct || len(call.Order) > 0 {
		columns := exprTypes(values)
		if c.grouped {
			columns = append(columns, types.Int4.Type())
		}
		c.held = newRowStore(columns, a.account)
		if call.Distinct {
			c.seen = newKeySet(columns, a.account)
		}
	}
	return c
}

func (c *callState) add(b *types.Batch, groups []int32) error {
	if c.filter != nil {
		verdicts, err := c.filter(b)
		if err != nil {
			return err
		}
		c.passing = trueRows(c.passing, verdicts)
		if len(c.passing) == 0 {
			return nil
		}
		b = c.kept.keep(c.pick.from(b), c.passing)
		if groups != nil {
			c.passingGroups = types.Resize(c.passingGroups, b.Len)
			for i, row := range c.passing {
				c.passingGroups[i] = groups[row]
			}
			groups = c.passingGroups
		}
	}
	values, err := c.values(b)
	if err != nil {
		return err
	}
	if c.held == nil {
		return c.state.Add(groups, values.Columns, b.Len)
	}
	c.staged.Len, c.staged.Columns = b.Len, append(c.staged.Columns[:0], values.Columns...)
	if c.grouped {
		c.groups.Reset(types.Int4.Type(), b.Len)
		for i, group := range groups {
			c.groups.Ints[i] = int64(group)
		}
		c.staged.Columns = append(c.staged.Columns, &c.groups)
	}
	return c.hold(&c.staged)
}

func (c *callState) hold(b *types.Batch) error {
	if c.seen == nil {
		return c.held.add(b)
	}
	if err := c.seen.add(b); err != nil {
		return err
	}
	return c.held.addRows(b, c.seen.added)
}

func (c *callState) merge(other *callState, groups []int32) error {
	if c.held == nil {
		return c.state.Merge(other.state, groups)
	}
	if c.grouped {
		theirs := other.held.Columns[len(other.held.Columns)-1].Ints
		for i, group := range theirs {
			theirs[i] = int64(groups[group])
		}
	}
	return c.rc.emitAll(&other.held.Batch, c.hold)
}

// addHeld feeds the rows that waited to the accumulator.
func (c *callState) addHeld() error {
	if c.held == nil {
		return nil
	}
	var groups []int32
	add := func(b *types.Batch) error {
		if c.grouped {
			groups = types.Resize(groups, b.Len)
			for i, group := range b.Columns[len(b.Columns)-1].Ints {
				groups[i] = int32(group)
			}
		}
		return c.state.Add(groups, b.Columns[:len(c.Args)], b.Len)
	}
	if len(c.Order) == 0 {
		return c.rc.emitAll(&c.held.Batch, add)
	}
	order, err := c.rc.order(c.Order, c.held.Columns[len(c.Args):], c.held.Len)
	if err != nil {
		return err
	}
	return c.rc.emitInOrder(c.held.Columns, order, add)
}
