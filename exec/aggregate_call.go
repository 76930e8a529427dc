package exec

import (
	"slices"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/function"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// callState is one table's state of one aggregate call.
type callState struct {
	*plan.AggregateCall
	rc       *runContext
	account  *memory.Account
	state    function.Accumulator
	newState func() function.Accumulator

	filter evaluator
	pick   *picker
	// values computes the arguments, and then the keys of the order.
	values listEvaluator

	passing, passingGroups []int32
	kept                   gatherer

	// held has the rows of a call with DISTINCT or an order, which wait until all are in: the values,
	// and last the group if there are keys. For DISTINCT they are the keys of seen.
	held    *types.Batch
	seen    *hashtable.Table
	grouped bool
	groups  types.Vector
	staged  types.Batch
}

func (s *groupStates) newCallState(call *plan.AggregateCall, env *function.Env) *callState {
	c := &callState{AggregateCall: call, rc: s.rc, account: s.stateAccount, grouped: s.table != nil}
	c.newState = func() function.Accumulator { return call.Func.New(env) }
	domain, byBitmaps := s.domains[call]
	if byBitmaps {
		c.newState = func() function.Accumulator { return &distinctBitmaps{intDomain: domain, account: s.stateAccount} }
	}
	c.state = c.newState()
	c.state.Grow(s.count())
	values, layout := slices.Concat(call.Args, sortValues(call.Order)), s.argVars
	if call.Filter != nil {
		var vars []*plan.Var
		for _, e := range values {
			vars = e.Vars(vars)
		}
		c.filter, c.pick, layout = s.rc.compile(call.Filter, layout), newPicker(vars, layout), vars
	}
	c.values = s.rc.compileAll(values, layout)
	columns := exprTypes(values)
	if c.grouped {
		columns = append(columns, types.Int4.Type())
	}
	if call.Distinct && !byBitmaps {
		c.seen = hashtable.New(columns, s.account)
		c.held = &c.seen.Keys
	} else if len(call.Order) > 0 {
		c.held = types.NewBatch(columns)
	}
	return c
}

func (c *callState) clear() {
	c.state = c.newState()
	if c.seen != nil {
		c.seen.Clear()
	} else if c.held != nil {
		c.held.Clear()
	}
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
	return c.hold(values, groups)
}

func (c *callState) hold(values *types.Batch, groups []int32) error {
	c.staged.Len, c.staged.Columns = values.Len, append(c.staged.Columns[:0], values.Columns...)
	if c.grouped {
		c.groups.Reset(types.Int4.Type(), values.Len)
		for i, group := range groups[:values.Len] {
			c.groups.Ints[i] = int64(group)
		}
		c.staged.Columns = append(c.staged.Columns, &c.groups)
	}
	if c.seen != nil {
		if err := checkRoom(c.account, weight(values.Columns...)); err != nil {
			return err
		}
		_, err := c.seen.Add(&c.staged, nil)
		return err
	}
	// The columns double as they grow.
	if err := c.account.Grow(2 * c.staged.Bytes()); err != nil {
		return err
	}
	c.held.Append(&c.staged, 0, values.Len)
	return nil
}

// merge adds some of the groups of other, which has so many in all.
func (c *callState) merge(other *callState, otherGroups int, from, into []int32) error {
	switch {
	case c.held == nil:
		return c.state.Merge(other.state, from, into)
	case !c.grouped:
		return c.rc.emitAll(other.held, func(b *types.Batch) error { return c.hold(b, nil) })
	}
	renumbered := make([]int32, otherGroups)
	for i, group := range from {
		renumbered[group] = into[i] + 1
	}
	last := len(other.held.Columns) - 1
	var rows, groups []int32
	for row, group := range other.held.Columns[last].Ints {
		if own := renumbered[group]; own != 0 {
			rows, groups = append(rows, int32(row)), append(groups, own-1)
		}
	}
	return c.rc.emitInOrder(other.held.Columns[:last], rows, func(b *types.Batch) error {
		err := c.hold(b, groups)
		groups = groups[b.Len:]
		return err
	})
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
		return c.rc.emitAll(c.held, add)
	}
	order, err := c.rc.order(c.Order, c.held.Columns[len(c.Args):], c.held.Len)
	if err != nil {
		return err
	}
	return c.rc.emitInOrder(c.held.Columns, order, add)
}
