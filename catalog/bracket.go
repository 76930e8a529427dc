package catalog

import (
	"math"

	"fbsql/internal/types"
)

// Bracket returns the stored values [first, last] that SQL finds equal to value i of v, for a column
// stored as Int8. If there are none, first is last+1: the least stored value above the constant.
// place is -1 or +1 if the constant lies below or above every int64, and else 0.
//
// The constant is not NULL. It is of the column's type; or an integer or numeric, for any column of
// numbers; or a float, for a column of floats; or a date or timestamp, for a column of either. Those
// without a zone count as UTC, so in another zone cast them first.
func (c *Column) Bracket(v *types.Vector, i int) (first, last int64, place int) {
	switch {
	case c.Type.Class() == types.FloatClass:
		return bracketFloat(floatAt(v, i))
	case v.Type.Kind == types.Numeric:
		return bracketDecimal(v.Decimals[i], c.Scale)
	case c.Scaled:
		return bracketDecimal(types.Decimal{Coef: v.Ints[i]}, c.Scale)
	case v.Type.Kind != c.Type.Kind && c.Type.Category() == types.Date.Type().Category():
		return bracketMoment(v.Type.Kind, v.Ints[i], c.Type.Kind)
	}
	return v.Ints[i], v.Ints[i], 0
}

// beyond returns the bracket of a constant that no int64 reaches.
func beyond(negative bool) (first, last int64, place int) {
	if negative {
		return math.MinInt64 + 1, math.MinInt64, -1
	}
	return math.MaxInt64, math.MaxInt64 - 1, 1
}

func floatAt(v *types.Vector, i int) float64 {
	switch v.Type.Class() {
	case types.IntClass:
		return float64(v.Ints[i])
	case types.DecimalClass:
		return v.Decimals[i].Float64()
	}
	return v.Floats[i]
}

func bracketFloat(f float64) (first, last int64, place int) {
	if f == 0 {
		return encodeFloat(math.Copysign(0, -1)), encodeFloat(0), 0
	}
	return encodeFloat(f), encodeFloat(f), 0
}

func bracketDecimal(d types.Decimal, scale int32) (first, last int64, place int) {
	cut := d.Trunc(scale)
	n, fits := cut.Scaled(scale)
	switch side := d.Cmp(cut); {
	case !fits, side > 0 && n == math.MaxInt64, side < 0 && n == math.MinInt64:
		return beyond(d.Sign() < 0)
	case side > 0:
		return n + 1, n, 0
	case side < 0:
		return n, n - 1, 0
	}
	return n, n, 0
}

// bracketMoment compares in microseconds, as SQL does when the two kinds differ. A constant in microseconds therefore
// matches a thousand values of a nanosecond column.
func bracketMoment(from types.Kind, value int64, to types.Kind) (first, last int64, place int) {
	const nanosPerMicro = 1000
	if value == math.MinInt64 || value == math.MaxInt64 {
		return value, value, 0
	}
	micros := value
	switch from {
	case types.TimestampNS:
		micros = types.FloorDiv(value, nanosPerMicro)
	case types.Date:
		// A date after the last timestamp still comes before infinity.
		micros = value * types.MicrosPerDay
		if value > math.MaxInt64/types.MicrosPerDay {
			return math.MaxInt64, math.MaxInt64 - 1, 0
		}
	}
	switch to {
	case types.Date:
		return -types.FloorDiv(-micros, types.MicrosPerDay), types.FloorDiv(micros, types.MicrosPerDay), 0
	case types.TimestampNS:
		if micros < math.MinInt64/nanosPerMicro || micros >= math.MaxInt64/nanosPerMicro {
			return beyond(micros < 0)
		}
		return micros * nanosPerMicro, (micros+1)*nanosPerMicro - 1, 0
	}
	return micros, micros, 0
}
