package function

import (
	"math"
	"math/bits"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// The loops of counter, integerSum and floatSum carry GROUP BY: see BenchmarkAggregates.

func init() {
	count := func(*Env, call) Accumulator { return &counter{} }
	defineAggregate("count", takes().gives(int8T), count)
	defineAggregate("count", takes(anyType).gives(int8T), count)

	integers := func(_ *Env, c call) Accumulator { return &integerSum{result: c.result, average: c.name == "avg"} }
	for _, small := range []types.Type{int2, int4} {
		defineAggregate("sum", takes(small).gives(int8T), integers)
		defineAggregate("avg", takes(small).gives(numeric), integers)
	}
	defineAggregate("sum avg", takes(int8T).gives(numeric), integers)

	floats := func(_ *Env, c call) Accumulator { return &floatSum{average: c.name == "avg"} }
	defineAggregate("sum avg", takes(float8).gives(float8), floats)
	defineAggregate("sum", takes(float4).gives(float4), newFloat4Sum)
	defineAggregate("avg", takes(float4).gives(float8), floats)
	defineAggregate("sum avg", takes(numeric).gives(numeric), newDecimalSum)
	defineAggregate("sum avg", takes(intervalT).gives(intervalT), newIntervalSum)
}

type counter struct{ groupStates[int64] }

func (c *counter) Add(groups []int32, args []*types.Vector, n int) error {
	counts := c.states
	switch everyRow := len(args) == 0 || !args[0].HasNulls(); {
	case everyRow && groups == nil:
		counts[0] += int64(n)
	case everyRow:
		for _, g := range groups[:n] {
			counts[g]++
		}
	case groups == nil:
		var present int64
		for _, null := range args[0].Nulls[:n] {
			present += types.BoolInt(!null)
		}
		counts[0] += present
	default:
		for i, null := range args[0].Nulls[:n] {
			counts[groups[i]] += types.BoolInt(!null)
		}
	}
	return nil
}

func (c *counter) AddTotal(group int32, count, _ int64, _ uint64) { c.states[group] += count }

func (c *counter) Merge(other Accumulator, from, groups []int32) error {
	others := other.(*counter).states
	for i, into := range groups {
		g := from[i]
		c.states[into] += others[g]
	}
	return nil
}

func (c *counter) Result(from, to int, out *types.Vector) error {
	out.Reset(int8T, to-from)
	copy(out.Ints, c.states[from:to])
	return nil
}

// wideInt is a signed integer of 128 bits, which no count of int64s that fits an int64 overflows.
type wideInt struct {
	hi int64
	lo uint64
}

func widen(v int64) wideInt { return wideInt{v >> 63, uint64(v)} }

func (a wideInt) plus(b wideInt) wideInt {
	lo, carry := bits.Add64(a.lo, b.lo, 0)
	hi, _ := bits.Add64(uint64(a.hi), uint64(b.hi), carry)
	return wideInt{int64(hi), lo}
}

func (a wideInt) decimal(scale int32) types.Decimal {
	return types.DecimalFromInt128(a.hi, a.lo, scale)
}

// sumOf adds the halves of fewer than 2^31 values apart, so that no carry links one addition to the next.
func sumOf(values []int64) wideInt {
	var wrapped, high int64
	for _, v := range values {
		wrapped, high = wrapped+v, high+v>>32
	}
	return wideInt{high >> 32, uint64(high) << 32}.plus(wideInt{0, uint64(wrapped - high<<32)})
}

type integerTotal struct {
	sum   wideInt
	count int64
}

// integerSum is sum or avg of integers, which stand for decimals if scale is not 0.
type integerSum struct {
	groupStates[integerTotal]
	result  types.Type
	scale   int32
	average bool
}

func (s *integerSum) Add(groups []int32, args []*types.Vector, n int) error {
	values, nulls, totals := args[0].Ints[:n], args[0].Nulls, s.states
	switch {
	case groups == nil && len(nulls) == 0:
		totals[0] = integerTotal{totals[0].sum.plus(sumOf(values)), totals[0].count + int64(n)}
	case groups == nil:
		total := totals[0]
		for i, null := range nulls[:n] {
			present := types.BoolInt(!null)
			total = integerTotal{total.sum.plus(widen(values[i] & -present)), total.count + present}
		}
		totals[0] = total
	case len(nulls) == 0:
		for i, g := range groups[:n] {
			total := &totals[g]
			total.sum = total.sum.plus(widen(values[i]))
			total.count++
		}
	default:
		for i, g := range groups[:n] {
			total, present := &totals[g], types.BoolInt(!nulls[i])
			total.sum = total.sum.plus(widen(values[i] & -present))
			total.count += present
		}
	}
	return nil
}

func (s *integerSum) AddTotal(group int32, count, sumHi int64, sumLo uint64) {
	total := &s.states[group]
	total.sum = total.sum.plus(wideInt{sumHi, sumLo})
	total.count += count
}

func (s *integerSum) Merge(other Accumulator, from, groups []int32) error {
	others := other.(*integerSum).states
	for i, into := range groups {
		g := from[i]
		s.AddTotal(into, others[g].count, others[g].sum.hi, others[g].sum.lo)
	}
	return nil
}

func (s *integerSum) Result(from, to int, out *types.Vector) (err error) {
	out.Reset(s.result, to-from)
	for i, total := range s.states[from:to] {
		switch {
		case total.count == 0:
			out.SetNull(i)
		case s.average:
			if out.Decimals[i], err = total.sum.decimal(s.scale).Div(types.Decimal{Coef: total.count}); err != nil {
				return err
			}
		case s.result == numeric:
			out.Decimals[i] = total.sum.decimal(s.scale)
		case total.sum != widen(int64(total.sum.lo)):
			return sqlerr.New(sqlerr.NumericValueOutOfRange, "bigint out of range")
		default:
			out.Ints[i] = int64(total.sum.lo)
		}
	}
	return nil
}

// overflowed reports whether finite operands gave an infinite result.
func overflowed(result, a, b float64) bool {
	return math.Abs(result) > math.MaxFloat64 && !math.IsInf(a, 0) && !math.IsInf(b, 0)
}

type floatTotal struct {
	sum   float64
	count int64
}

// floatSum is sum or avg of floats, added in the order of the rows.
type floatSum struct {
	groupStates[floatTotal]
	average bool
}

func (s *floatSum) Add(groups []int32, args []*types.Vector, n int) error {
	values, nulls := args[0].Floats[:n], args[0].Nulls
	for i := 0; ; i++ {
		i = s.addWhileFinite(groups, values, nulls, i)
		if i == n {
			return nil
		}
		total := s.stateOf(groups, i)
		if overflowed(total.sum+values[i], total.sum, values[i]) {
			return errFloatOverflow
		}
		*total = floatTotal{total.sum + values[i], total.count + 1}
	}
}

// addWhileFinite adds from row i on, and returns the first row whose sum would not be finite.
func (s *floatSum) addWhileFinite(groups []int32, values []float64, nulls []bool, i int) int {
	totals := s.states
	if groups == nil {
		total := totals[0]
		for ; i < len(values); i++ {
			if i < len(nulls) && nulls[i] {
				continue
			}
			sum := total.sum + values[i]
			if math.IsNaN(sum * 0) {
				break
			}
			total = floatTotal{sum, total.count + 1}
		}
		totals[0] = total
		return i
	}
	for groups = groups[:len(values)]; i < len(values); i++ {
		if i < len(nulls) && nulls[i] {
			continue
		}
		total := &totals[groups[i]]
		sum := total.sum + values[i]
		if math.IsNaN(sum * 0) {
			break
		}
		*total = floatTotal{sum, total.count + 1}
	}
	return i
}

func (s *floatSum) Merge(other Accumulator, from, groups []int32) error {
	others := other.(*floatSum).states
	for i, into := range groups {
		g := from[i]
		a, b := s.states[into], others[g]
		if overflowed(a.sum+b.sum, a.sum, b.sum) {
			return errFloatOverflow
		}
		s.states[into] = floatTotal{a.sum + b.sum, a.count + b.count}
	}
	return nil
}

func (s *floatSum) Result(from, to int, out *types.Vector) error {
	out.Reset(float8, to-from)
	for i, total := range s.states[from:to] {
		switch {
		case total.count == 0:
			out.SetNull(i)
		case s.average:
			out.Floats[i] = total.sum / float64(total.count)
		default:
			out.Floats[i] = total.sum
		}
	}
	return nil
}

// reduction is the count of some values, and what an associative operation makes of them.
type reduction[T value] struct {
	value T
	count int64
}

// newReducer combines values with an associative operation.
func newReducer[T value](result types.Type, combine func(a, b T) (T, error)) *folder[reduction[T]] {
	add := func(r *reduction[T], other reduction[T]) (err error) {
		if r.count == 0 {
			r.value = other.value
		} else if other.count != 0 {
			r.value, err = combine(r.value, other.value)
		}
		r.count += other.count
		return err
	}
	return &folder[reduction[T]]{
		resultType: result,
		required:   1,
		add: func(r *reduction[T], args []*types.Vector, i int) error {
			return add(r, reduction[T]{values[T](args[0])[i], 1})
		},
		merge: func(r, other *reduction[T]) error { return add(r, *other) },
		result: func(r *reduction[T], out *types.Vector, i int) error {
			values[T](out)[i] = r.value
			if r.count == 0 {
				out.SetNull(i)
			}
			return nil
		},
	}
}

// newFloat4Sum rounds after every addition, as PostgreSQL does.
func newFloat4Sum(*Env, call) Accumulator {
	return newReducer(float4, func(a, b float64) (float64, error) {
		sum := float64(float32(a) + float32(b))
		if overflowed(sum, a, b) {
			return 0, errFloatOverflow
		}
		return sum, nil
	})
}

func newIntervalSum(_ *Env, c call) Accumulator {
	sum := newReducer(intervalT, addIntervals)
	if c.name == "avg" {
		sum.result = func(r *reduction[types.Duration], out *types.Vector, i int) (err error) {
			if r.count == 0 {
				out.SetNull(i)
				return nil
			}
			out.Intervals[i], err = divideInterval(r.value, float64(r.count))
			return err
		}
	}
	return sum
}

// decimalTotal sums decimals exactly: in an integer those of one scale, and
// in rest the others.
type decimalTotal struct {
	integerTotal
	scale int32
	rest  types.Decimal
}

func (t *decimalTotal) add(d types.Decimal) (err error) {
	if d.Big == nil {
		return t.addScaled(integerTotal{widen(d.Coef), 1}, d.Scale)
	}
	t.count++
	t.rest, err = t.rest.Add(d)
	return err
}

func (t *decimalTotal) addScaled(more integerTotal, scale int32) (err error) {
	// The finest scale so far is the one kept in the integer, as it is likely that of most rows.
	if t.count == 0 {
		t.scale = scale
	} else if scale > t.scale {
		if t.rest, err = t.rest.Add(t.sum.decimal(t.scale)); err != nil {
			return err
		}
		t.sum, t.scale = wideInt{}, scale
	}
	t.count += more.count
	sum := t.sum.plus(more.sum)
	if wrapped := (sum.hi^t.sum.hi)&(sum.hi^more.sum.hi) < 0; wrapped || scale != t.scale {
		t.rest, err = t.rest.Add(more.sum.decimal(scale))
		return err
	}
	t.sum = sum
	return nil
}

func (t *decimalTotal) merge(other *decimalTotal) (err error) {
	if err = t.addScaled(other.integerTotal, other.scale); err == nil {
		t.rest, err = t.rest.Add(other.rest)
	}
	return err
}

func (t *decimalTotal) value() (types.Decimal, error) { return t.sum.decimal(t.scale).Add(t.rest) }

// decimalSum is sum or avg of numerics.
type decimalSum struct {
	groupStates[decimalTotal]
	average bool
}

func newDecimalSum(_ *Env, c call) Accumulator { return &decimalSum{average: c.name == "avg"} }

func (s *decimalSum) Add(groups []int32, args []*types.Vector, n int) error {
	values, nulls := args[0].Decimals[:n], args[0].Nulls
	for i := range values {
		d, total := &values[i], s.stateOf(groups, i)
		switch {
		case i < len(nulls) && nulls[i]:
		case d.Big == nil && d.Scale == total.scale && total.count > 0:
			total.sum, total.count = total.sum.plus(widen(d.Coef)), total.count+1
		case d.Big == nil && d.Coef == 0 && d.Scale < total.scale && total.count > 0:
			total.count++ // The ELSE 0 of a CASE changes neither the sum nor its scale.
		default:
			if err := total.add(*d); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *decimalSum) Merge(other Accumulator, from, groups []int32) error {
	others := other.(*decimalSum).states
	for i, into := range groups {
		if err := s.states[into].merge(&others[from[i]]); err != nil {
			return err
		}
	}
	return nil
}

func (s *decimalSum) Result(from, to int, out *types.Vector) (err error) {
	out.Reset(numeric, to-from)
	for i := 0; i < out.Len && err == nil; i++ {
		total := &s.states[from+i]
		if total.count == 0 {
			out.SetNull(i)
			continue
		}
		out.Decimals[i], err = total.value()
		if err == nil && s.average {
			out.Decimals[i], err = out.Decimals[i].Div(types.Decimal{Coef: total.count})
		}
	}
	return err
}
