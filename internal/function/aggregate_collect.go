package function

import (
	"math"

	"fbsql/internal/memory"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	defineAggregate("array_agg", takes(anyNonArray).gives(anyArray), newArrayAgg).ordered()
	defineAggregate("string_agg", takes(text, text).gives(text), newStringAgg).ordered()
	defineAggregate("string_agg", takes(bytea, bytea).gives(bytea), newStringAgg).ordered()
	defineAggregate("json_agg", takes(anyElement).gives(types.JSON.Type()), newJSONAgg).ordered()
	defineAggregate("json_object_agg", takes(anyType, anyType).gives(types.JSON.Type()), newJSONObjectAgg).ordered()
}

// chain lists a group's values backwards, from the last through collector.previous.
type chain struct {
	last, count int32
	parameter   int32 // a position in collector.parameters
}

// collector is the Accumulator of aggregates that need all of a group's values at once.
type collector struct {
	groupStates[chain]
	memory     *memory.Account
	resultType types.Type
	keepNulls  bool
	// valueAt is the position of the argument to collect. Any other is a parameter, of which each
	// group keeps the first.
	valueAt int
	// finish computes row i of out from at least one value, which it may reorder, and a parameter
	// that is not NULL.
	finish func(values, parameter, out *types.Vector, i int) error

	values, parameters types.Vector
	previous           []int32
	// These hold one group for finish.
	positions        []int32
	group, parameter types.Vector
}

func newCollector(
	env *Env, c call, valueAt int, finish func(values, parameter, out *types.Vector, i int) error,
) *collector {
	a := &collector{memory: env.Memory, resultType: c.result, valueAt: valueAt, finish: finish}
	a.values.Reset(c.args[valueAt], 0)
	a.parameters.Reset(c.args[len(c.args)-1-valueAt], 0)
	return a
}

func (c *collector) Add(groups []int32, args []*types.Vector, n int) error {
	in := args[c.valueAt].Slice(0, n)
	first, err := c.keep(&in)
	if err != nil {
		return err
	}
	for i := range n {
		if !c.keepNulls && in.IsNull(i) {
			continue
		}
		state := c.stateOf(groups, i)
		if state.count == 0 && len(args) > 1 {
			state.parameter = int32(c.parameters.Len)
			c.parameters.AppendRow(args[1-c.valueAt], i)
		}
		c.link(state, first+int32(i))
	}
	return nil
}

// keep copies values, not yet part of any group, and returns the position of the first.
func (c *collector) keep(values *types.Vector) (int32, error) {
	first := c.values.Len
	if first+values.Len > math.MaxInt32 {
		return 0, sqlerr.New(sqlerr.ProgramLimitExceeded, "an aggregate cannot keep more than %d values", math.MaxInt32)
	}
	if err := c.memory.Grow(values.Bytes() + 4*int64(values.Len)); err != nil {
		return 0, err
	}
	c.values.Append(values, 0, values.Len)
	c.previous = append(c.previous, make([]int32, values.Len)...)
	return int32(first), nil
}

func (c *collector) link(state *chain, position int32) {
	c.previous[position], state.last = state.last, position
	state.count++
}

// members returns the positions of a group's values in the order of their arrival, in buffer if it has room.
func (c *collector) members(state chain, buffer []int32) []int32 {
	positions := types.Resize(buffer, int(state.count))
	for i, p := state.count-1, state.last; i >= 0; i, p = i-1, c.previous[p] {
		positions[i] = p
	}
	return positions
}

func (c *collector) Merge(accumulator Accumulator, from, groups []int32) error {
	other := accumulator.(*collector)
	for i, into := range groups {
		state, theirs := &c.states[into], other.states[from[i]]
		if state.count == 0 && theirs.count > 0 && other.parameters.Len > 0 {
			state.parameter = int32(c.parameters.Len)
			c.parameters.AppendRow(&other.parameters, int(theirs.parameter))
		}
		c.positions = other.members(theirs, c.positions)
		c.group.Gather(&other.values, c.positions)
		first, err := c.keep(&c.group)
		if err != nil {
			return err
		}
		for k := range theirs.count {
			c.link(state, first+k)
		}
	}
	return nil
}

func (c *collector) Result(from, to int, out *types.Vector) error {
	out.Reset(c.resultType, to-from)
	for i, state := range c.states[from:to] {
		if state.count > 0 && c.parameters.Len > 0 {
			c.parameter = c.parameters.Slice(int(state.parameter), int(state.parameter)+1)
		}
		if state.count == 0 || c.parameter.IsNull(0) {
			out.SetNull(i)
			continue
		}
		c.positions = c.members(state, c.positions)
		c.group.Gather(&c.values, c.positions)
		if err := c.finish(&c.group, &c.parameter, out, i); err != nil {
			return err
		}
	}
	return nil
}

func newArrayAgg(env *Env, c call) Accumulator {
	a := newCollector(env, c, 0, func(values, _, out *types.Vector, i int) error {
		start := out.Elem.Len
		out.Elem.Append(values, 0, values.Len)
		out.Spans[i] = types.Span{Start: int32(start), End: int32(out.Elem.Len)}
		return nil
	})
	a.keepNulls = true
	return a
}

// joinedText is the text of a group's rows so far, each after its separator.
type joinedText struct {
	bytes []byte
	// start is where the first row's separator ends.
	start   int
	started bool
}

func (t *joinedText) add(account *memory.Account, separator, piece string) error {
	if len(t.bytes)+len(separator)+len(piece) > maxValueBytes {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "result is larger than the limit of %d MB for one value",
			maxValueBytes>>20)
	}
	if !t.started {
		t.start, t.started = len(separator), true
	}
	before := cap(t.bytes)
	t.bytes = append(append(t.bytes, separator...), piece...)
	if grown := cap(t.bytes) - before; grown > 0 {
		return account.Grow(int64(grown))
	}
	return nil
}

// newJoiner leaves it to the caller to say what a row adds.
func newJoiner(env *Env, result types.Type, prefix, suffix string) *folder[joinedText] {
	return &folder[joinedText]{
		resultType: result,
		merge: func(t, other *joinedText) error {
			if !other.started {
				return nil
			}
			return t.add(env.Memory, string(other.bytes[:other.start]), string(other.bytes[other.start:]))
		},
		result: func(t *joinedText, out *types.Vector, i int) error {
			out.Strings[i] = prefix + string(t.bytes[t.start:]) + suffix
			if !t.started {
				out.SetNull(i)
			}
			return nil
		},
	}
}

func newStringAgg(env *Env, c call) Accumulator {
	joiner := newJoiner(env, c.result, "", "")
	joiner.required = 1
	joiner.add = func(t *joinedText, args []*types.Vector, i int) error {
		if args[1].IsNull(i) {
			return t.add(env.Memory, "", args[0].Strings[i])
		}
		return t.add(env.Memory, args[1].Strings[i], args[0].Strings[i])
	}
	return joiner
}

func newJSONAgg(env *Env, c call) Accumulator {
	b := &textBuilder{budget: budget{env: env}}
	joiner := newJoiner(env, c.result, "[", "]")
	joiner.add = func(t *joinedText, args []*types.Vector, i int) error {
		separator := ", "
		if args[0].Type.IsList() && !args[0].IsNull(i) {
			separator = ", \n "
		}
		b.buf = b.buf[:0]
		writeJSON(b, args[0], i)
		if b.err != nil {
			return b.err
		}
		return t.add(env.Memory, separator, string(b.buf))
	}
	return joiner
}

func newJSONObjectAgg(env *Env, c call) Accumulator {
	b := &textBuilder{budget: budget{env: env}}
	joiner := newJoiner(env, c.result, "{ ", " }")
	joiner.add = func(t *joinedText, args []*types.Vector, i int) error {
		if args[0].IsNull(i) {
			return badArgument("field name must not be null")
		}
		b.buf = b.buf[:0]
		if err := writeJSONField(b, args[0], args[1], i); err != nil {
			return err
		}
		return t.add(env.Memory, ", ", string(b.buf))
	}
	return joiner
}
