package function

import (
	"slices"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

var aggregates = &registry[Aggregate]{kind: AggregateKind}

// totals has the Total and Combiner of the aggregates that have them, whatever their argument types.
var totals = map[string]struct {
	total    Total
	combiner string
}{
	"count": {TotalCount, "sum"},
	"sum":   {TotalSum, "sum"},
	"avg":   {TotalSum, ""},
	"min":   {TotalMin, "min"},
	"max":   {TotalMax, "max"},
}

// IsAggregate reports whether name is an aggregate function.
func IsAggregate(name string) bool { return aggregates.has(name) }

// ResolveAggregate chooses the aggregate that a call means; count(*) has no arguments. The result
// is shared, and must not be changed. Its accumulators charge Env.Memory for state that grows with
// the rows, and never give it back; the few bytes that every group takes are the caller's to count.
func ResolveAggregate(name string, args []types.Type) (*Aggregate, error) {
	if name == "array_agg" && len(args) == 1 && args[0].IsList() {
		return nil, sqlerr.Unsupported("array_agg of arrays, which makes an array of two dimensions,")
	}
	return aggregates.resolve(name, args)
}

// TotalAdder is an Accumulator that also takes rows already totalled: count values, none NULL, whose
// sum is the 128-bit integer sumHi×2^64 + sumLo. Those of count, and of sum and avg over integers, are.
type TotalAdder interface {
	AddTotal(group int32, count int64, sumHi int64, sumLo uint64)
}

// ScaledAggregate returns sum, avg, min or max over an Int8 argument that stands for decimals of the
// given scale, with the results that the Numeric overload would give. It returns nil for other names.
func ScaledAggregate(name string, scale int32) *Aggregate {
	a := &Aggregate{Name: name, Args: []types.Type{int8T}, Result: numeric}
	a.Total, a.Combiner = totals[name].total, totals[name].combiner
	switch name {
	case "sum", "avg":
		a.New = func(*Env) Accumulator { return &integerSum{result: numeric, scale: scale, average: name == "avg"} }
	case "min", "max":
		a.New = func(*Env) Accumulator { return newKeyedExtreme(numeric, scale, name == "max") }
	default:
		return nil
	}
	return a
}

// newAccumulator makes the accumulator of a resolved call.
type newAccumulator func(env *Env, c call) Accumulator

// aggregateDefinition is a declared aggregate: mergeable until told otherwise.
type aggregateDefinition struct {
	create                         newAccumulator
	isOrdered, isSorted, keepsRows bool
}

// defineAggregate declares an aggregate under each of the blank-separated names.
func defineAggregate(names string, s signature, create newAccumulator) *aggregateDefinition {
	d := &aggregateDefinition{create: create}
	aggregates.add(names, s, d.build)
	return d
}

func (d *aggregateDefinition) ordered() { d.isOrdered = true }

// keepingRows marks a mergeable aggregate whose state grows with its rows.
func (d *aggregateDefinition) keepingRows() { d.keepsRows = true }

func (d *aggregateDefinition) withinGroup() { d.isOrdered, d.isSorted = true, true }

func (d *aggregateDefinition) build(c call) *Aggregate {
	return &Aggregate{
		Name: c.name, Args: c.args, Result: c.result, Ordered: d.isOrdered, WithinGroup: d.isSorted,
		KeepsRows: d.isOrdered || d.keepsRows || c.result.IsList(),
		Total:     totals[c.name].total, Combiner: totals[c.name].combiner,
		New: func(env *Env) Accumulator { return d.create(env, c) },
	}
}

// groupStates holds one S for each group, starting as S's zero value.
type groupStates[S any] struct{ states []S }

func (g *groupStates[S]) Grow(groups int) {
	if missing := groups - len(g.states); missing > 0 {
		if groups > cap(g.states) {
			g.states = slices.Grow(g.states, max(missing, len(g.states)))
		}
		g.states = g.states[:groups]
	}
}

// stateOf returns the state to which Accumulator.Add sends row i.
func (g *groupStates[S]) stateOf(groups []int32, i int) *S {
	if groups == nil {
		return &g.states[0]
	}
	return &g.states[groups[i]]
}

// folder is the Accumulator of aggregates that can afford a call for each row.
type folder[S any] struct {
	groupStates[S]
	resultType types.Type
	// required is how many of the first arguments must not be NULL for a row to count.
	required int
	add      func(state *S, args []*types.Vector, i int) error
	merge    func(state, other *S) error
	result   func(state *S, out *types.Vector, i int) error
}

func (f *folder[S]) Add(groups []int32, args []*types.Vector, n int) error {
rows:
	for i := range n {
		for _, arg := range args[:f.required] {
			if arg.IsNull(i) {
				continue rows
			}
		}
		if err := f.add(f.stateOf(groups, i), args, i); err != nil {
			return err
		}
	}
	return nil
}

func (f *folder[S]) Merge(other Accumulator, from, groups []int32) error {
	others := other.(*folder[S]).states
	for i, into := range groups {
		g := from[i]
		if err := f.merge(&f.states[into], &others[g]); err != nil {
			return err
		}
	}
	return nil
}

func (f *folder[S]) Result(from, to int, out *types.Vector) error {
	out.Reset(f.resultType, to-from)
	for i := range to - from {
		if err := f.result(&f.states[from+i], out, i); err != nil {
			return err
		}
	}
	return nil
}
