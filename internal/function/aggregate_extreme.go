package function

import (
	"math"

	"fbsql/internal/memory"
	"fbsql/internal/types"
)

func init() {
	defineAggregate("min max", takes(anyElement).gives(anyElement).typedBy(orderedArgument), newExtreme)
	defineAggregate("bool_and every bool_or", takes(boolean).gives(boolean), func(_ *Env, c call) Accumulator {
		return newKeyedExtreme(boolean, 0, c.name == "bool_or")
	})
	for name, combine := range map[string]func(a, b int64) (int64, error){
		"bit_and": func(a, b int64) (int64, error) { return a & b, nil },
		"bit_or":  func(a, b int64) (int64, error) { return a | b, nil },
		"bit_xor": func(a, b int64) (int64, error) { return a ^ b, nil },
	} {
		for _, t := range []types.Type{int2, int4, int8T} {
			defineAggregate(name, takes(t).gives(t), func(*Env, call) Accumulator { return newReducer(t, combine) })
		}
	}
}

// orderedArgument types min and max, which take whatever ORDER BY does.
func orderedArgument(args []types.Type) ([]types.Type, types.Type, bool) {
	t := known(args[0])
	if isText(t) || t.Is(types.Char) {
		t = text
	} else if t.Shape == types.Stamped {
		t.Shape = types.Set
	}
	return []types.Type{t}, t, hasOrder(t)
}

func newExtreme(env *Env, c call) Accumulator {
	if class := c.result.Class(); class == types.IntClass || class == types.FloatClass {
		return newKeyedExtreme(c.result, 0, c.name == "max")
	}
	e := &comparedExtreme{memory: env.Memory, direction: -1}
	if c.name == "max" {
		e.direction = 1
	}
	e.best.Reset(c.result, 0)
	return e
}

type highestKey struct {
	key  uint64
	seen bool
}

// keyedExtreme is min or max of values that fit 64 bits. XOR with mask turns each into a key that is
// the higher the better the value, so that one loop without branches serves both, starting from 0.
type keyedExtreme struct {
	groupStates[highestKey]
	mask uint64
	// result is numeric for integers that stand for decimals of this scale.
	result types.Type
	scale  int32
	ranks  []int64
}

func newKeyedExtreme(result types.Type, scale int32, highest bool) *keyedExtreme {
	e := &keyedExtreme{mask: 1 << 63, result: result, scale: scale}
	if !highest {
		e.mask = ^e.mask
	}
	return e
}

// flipNegative turns a float's bits into an integer that orders as the float does, and back.
func flipNegative(bits int64) int64 { return bits ^ int64(uint64(bits>>63)>>1) }

// rank returns integers that order as the first n values of v do.
func (e *keyedExtreme) rank(v *types.Vector, n int) []int64 {
	if e.result.Class() != types.FloatClass {
		return v.Ints[:n]
	}
	e.ranks = types.Resize(e.ranks, n)
	ranks := e.ranks[:n]
	for i, f := range v.Floats[:n] {
		ranks[i] = flipNegative(int64(math.Float64bits(f)))
		if math.IsNaN(f) {
			ranks[i] = math.MaxInt64 // a NaN too, and above infinity whatever the sign of f
		}
	}
	return ranks
}

func (e *keyedExtreme) Add(groups []int32, args []*types.Vector, n int) error {
	ranks, nulls, states, mask := e.rank(args[0], n), args[0].Nulls, e.states, e.mask
	switch {
	case len(nulls) != 0:
		for i, null := range nulls[:n] {
			if !null {
				state := e.stateOf(groups, i)
				*state = highestKey{max(state.key, uint64(ranks[i])^mask), true}
			}
		}
	case groups != nil:
		for i, g := range groups[:n] {
			state := &states[g]
			*state = highestKey{max(state.key, uint64(ranks[i])^mask), true}
		}
	case n > 0:
		key := states[0].key
		for _, rank := range ranks {
			key = max(key, uint64(rank)^mask)
		}
		states[0] = highestKey{key, true}
	}
	return nil
}

func (e *keyedExtreme) Merge(other Accumulator, from, groups []int32) error {
	others := other.(*keyedExtreme).states
	for i, into := range groups {
		g := from[i]
		a, b := e.states[into], others[g]
		e.states[into] = highestKey{max(a.key, b.key), a.seen || b.seen}
	}
	return nil
}

func (e *keyedExtreme) Result(from, to int, out *types.Vector) error {
	out.Reset(e.result, to-from)
	class := e.result.Class()
	for i, state := range e.states[from:to] {
		switch rank := int64(state.key ^ e.mask); {
		case !state.seen:
			out.SetNull(i)
		case class == types.FloatClass:
			out.Floats[i] = math.Float64frombits(uint64(flipNegative(rank)))
		case class == types.DecimalClass:
			out.Decimals[i] = types.Decimal{Coef: rank, Scale: e.scale}
		default:
			out.Ints[i] = rank
		}
	}
	return nil
}

// comparedExtreme is min or max of any ordered type.
type comparedExtreme struct {
	memory    *memory.Account
	direction int
	best      types.Vector // NULL for a group without values
}

func (e *comparedExtreme) Grow(groups int) {
	for e.best.Len < groups {
		e.best.AppendNull()
	}
}

func (e *comparedExtreme) Add(groups []int32, args []*types.Vector, n int) error {
	in, best, g := args[0], &e.best, 0
	class := best.Type.Class()
	var grown int64
	for i := range n {
		if in.IsNull(i) {
			continue
		}
		if groups != nil {
			g = int(groups[i])
		}
		if !best.IsNull(g) {
			// Of equal numerics, such as 1.0 and 1.00, PostgreSQL keeps the later.
			if order := types.Compare(in, i, best, g) * e.direction; order < 0 ||
				order == 0 && class != types.DecimalClass {
				continue
			}
		}
		switch class {
		case types.StringClass:
			grown += int64(len(in.Strings[i]) - len(best.Strings[g]))
		case types.ListClass: // the members of a beaten list stay behind
			list := in.Slice(i, i+1)
			grown += list.Bytes()
		}
		best.Copy(g, in, i)
	}
	return e.memory.Grow(grown)
}

func (e *comparedExtreme) Merge(other Accumulator, from, groups []int32) error {
	var best types.Vector
	best.Gather(&other.(*comparedExtreme).best, from)
	return e.Add(groups, []*types.Vector{&best}, len(groups))
}

func (e *comparedExtreme) Result(from, to int, out *types.Vector) error {
	out.Reset(e.best.Type, 0)
	out.Append(&e.best, from, to)
	return nil
}
