package function

import (
	"cmp"
	"math"
	"slices"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	for _, t := range []types.Type{float8, intervalT} {
		defineAggregate("percentile_cont", takes(float8, t).gives(t), atFractions(interpolated)).withinGroup()
		defineAggregate("percentile_cont", takes(float8Array, t).gives(t.Kind.Array()), atFractions(interpolated)).
			withinGroup()
	}
	defineAggregate("percentile_disc", takes(float8, anyElement).gives(anyElement), atFractions(firstReaching)).
		withinGroup()
	defineAggregate("percentile_disc", takes(float8Array, anyElement).gives(anyArray), atFractions(firstReaching)).
		withinGroup()
	defineAggregate("mode", takes(anyElement).gives(anyElement), func(env *Env, c call) Accumulator {
		return newCollector(env, c, 0, mostFrequent)
	}).withinGroup()
	for _, t := range []types.Type{int2, int4, int8T, numeric, float4, float8, timestampT, timestampTZ, timestampNS} {
		defineAggregate("percentile", takes(t, float8).gives(t), func(env *Env, c call) Accumulator {
			return newCollector(env, c, 0, truncatedPercentile)
		}).keepingRows()
	}
}

// atFractions makes an aggregate of a function that picks row i of out from sorted values. The
// aggregate takes one fraction or an array of them.
func atFractions(pick func(sorted *types.Vector, fraction float64, out *types.Vector, i int) error) newAccumulator {
	pickChecked := func(sorted *types.Vector, fraction float64, out *types.Vector, i int) error {
		if err := checkFraction(fraction); err != nil {
			return err
		}
		return pick(sorted, fraction, out, i)
	}
	finish := func(sorted, fractions, out *types.Vector, i int) error {
		if !fractions.Type.IsList() {
			return pickChecked(sorted, fractions.Floats[0], out, i)
		}
		span, start := fractions.Spans[0], out.Elem.Len
		for f := span.Start; f < span.End; f++ {
			if fractions.Elem.IsNull(int(f)) {
				out.Elem.AppendNull()
			} else if err := pickChecked(sorted, fractions.Elem.Floats[f], out.Elem, out.Elem.Grow(1)); err != nil {
				return err
			}
		}
		out.Spans[i] = types.Span{Start: int32(start), End: int32(out.Elem.Len)}
		return nil
	}
	return func(env *Env, c call) Accumulator { return newCollector(env, c, 1, finish) }
}

func firstReaching(sorted *types.Vector, fraction float64, out *types.Vector, i int) error {
	out.Copy(i, sorted, max(int(math.Ceil(fraction*float64(sorted.Len)))-1, 0))
	return nil
}

func interpolated(sorted *types.Vector, fraction float64, out *types.Vector, i int) (err error) {
	whole, part := math.Modf(fraction * float64(sorted.Len-1))
	switch low := int(whole); {
	case part == 0:
		out.Copy(i, sorted, low)
	case sorted.Type.Class() == types.FloatClass:
		out.Floats[i] = sorted.Floats[low] + part*(sorted.Floats[low+1]-sorted.Floats[low])
	default:
		var step types.Duration
		if step, err = subtractIntervals(sorted.Intervals[low+1], sorted.Intervals[low]); err != nil {
			return err
		}
		if step, err = multiplyInterval(step, part); err != nil {
			return err
		}
		out.Intervals[i], err = addIntervals(sorted.Intervals[low], step)
	}
	return err
}

// mostFrequent takes the first of the longest runs.
func mostFrequent(sorted, _, out *types.Vector, i int) error {
	best, longest := 0, 0
	for start, end := 0, 0; start < sorted.Len; start = end {
		for end = start + 1; end < sorted.Len && types.Compare(sorted, start, sorted, end) == 0; {
			end++
		}
		if end-start > longest {
			best, longest = start, end-start
		}
	}
	out.Copy(i, sorted, best)
	return nil
}

// truncatedPercentile is FeatureBase's: percentile_cont(percent/100), cut to the values' type and scale.
func truncatedPercentile(values, percents, out *types.Vector, i int) error {
	percent := percents.Floats[0]
	if math.IsNaN(percent) || percent < 0 || percent > 100 {
		return badArgument("percentile value %g is not between 0 and 100", percent)
	}
	switch values.Type.Class() {
	case types.FloatClass:
		// Reversed twice, so that NaN comes last.
		slices.SortFunc(values.Floats, func(a, b float64) int { return cmp.Compare(-b, -a) })
		err := interpolated(values, percent/100, out, i)
		if values.Type.Is(types.Float4) {
			out.Floats[i] = float64(float32(out.Floats[i]))
		}
		return err
	case types.DecimalClass:
		slices.SortFunc(values.Decimals, types.Decimal.Cmp)
		var places int32
		for _, d := range values.Decimals {
			places = max(places, d.Places())
		}
		exact, err := interpolatedExactly(values.Len, percent, func(k int) types.Decimal { return values.Decimals[k] })
		out.Decimals[i] = exact.Trunc(places)
		return err
	}
	slices.Sort(values.Ints)
	exact, err := interpolatedExactly(values.Len, percent, func(k int) types.Decimal {
		return types.Decimal{Coef: values.Ints[k]}
	})
	out.Ints[i], _ = exact.Trunc(0).Scaled(0) // it lies between two int64s
	return err
}

// interpolatedExactly uses no floats, since truncation would turn their least error into a whole unit.
func interpolatedExactly(count int, percent float64, sorted func(int) types.Decimal) (types.Decimal, error) {
	var calc decimalCalculation
	position := calc.of(calc.of(types.DecimalFromFloat(percent)).Mul(types.Decimal{Coef: int64(count - 1), Scale: 2}))
	whole, _ := position.Floor().Scaled(0)
	low, high := sorted(int(whole)), sorted(min(int(whole)+1, count-1))
	step := calc.of(calc.of(high.Sub(low)).Mul(calc.of(position.Sub(position.Floor()))))
	result := calc.of(low.Add(step))
	return result, calc.err
}

func checkFraction(fraction float64) error {
	if math.IsNaN(fraction) || fraction < 0 || fraction > 1 {
		return sqlerr.New(sqlerr.NumericValueOutOfRange, "percentile value %g is not between 0 and 1", fraction)
	}
	return nil
}
