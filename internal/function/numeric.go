package function

import (
	"math"
	"math/big"
	"sort"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// PostgreSQL's bounds on the results of inexact functions, which it gives at least 16 digits.
const (
	significantDigits = 16
	maxInexactPlaces  = 1000
	maxInexactDigits  = 2606 // of exp(6000)
	maxRoundingPlaces = 16383
)

const (
	guardDigits = 12
	// maxFactorial is the last whose digits apd can hold.
	maxFactorial = 25000
)

var errNumericOverflow = sqlerr.New(sqlerr.NumericValueOutOfRange, "value overflows numeric format")

func init() {
	unary, binary := takes(numeric).gives(numeric), takes(numeric, numeric).gives(numeric)
	defineOperator("+", binary, decimalOperator(addSmall(1), types.Decimal.Add))
	defineOperator("-", binary, decimalOperator(addSmall(-1), types.Decimal.Sub))
	defineOperator("*", binary, decimalOperator(multiplySmall, types.Decimal.Mul))
	defineOperator("/", binary, try2(types.Decimal.Div))
	defineOperator("%", binary, try2(types.Decimal.Mod))
	defineOperator("^", binary, try2(decimalPower))
	defineOperator("+", unary, map1(unchanged[types.Decimal]))
	defineOperator("-", unary, map1(types.Decimal.Neg))
	defineOperator("@", unary, map1(types.Decimal.Abs))

	define("abs", unary, map1(types.Decimal.Abs))
	define("sign", unary, map1(func(d types.Decimal) types.Decimal { return types.Decimal{Coef: int64(d.Sign())} }))
	define("ceil ceiling", unary, map1(types.Decimal.Ceil))
	define("floor", unary, map1(types.Decimal.Floor))
	define("round", unary.maybe(int8T), rounding(types.Decimal.Round))
	define("trunc", unary.maybe(int8T), rounding(types.Decimal.Trunc))
	define("scale", takes(numeric).gives(int4), map1(func(d types.Decimal) int64 { return int64(d.Places()) }))
	define("min_scale", takes(numeric).gives(int4), map1(func(d types.Decimal) int64 { return int64(neededPlaces(d)) }))
	define("trim_scale", unary, map1(func(d types.Decimal) types.Decimal { return d.Trunc(neededPlaces(d)) }))
	define("mod", binary, try2(types.Decimal.Mod))
	define("div", binary, try2(wholeQuotient))
	define("gcd", binary, env2(decimalGCD))
	define("lcm", binary, env2(decimalLCM))
	define("factorial", takes(int8T).gives(numeric), env1(factorial))

	define("sqrt", unary, try1(decimalSqrt))
	define("exp", unary, try1(decimalExp))
	define("ln", unary, try1(decimalLn))
	define("log log10", unary, try1(func(d types.Decimal) (types.Decimal, error) {
		return decimalLog(types.Decimal{Coef: 10}, d)
	}))
	define("log", binary, try2(decimalLog))
	define("power pow", binary, try2(decimalPower))
}

func rounding(round func(types.Decimal, int32) types.Decimal) body {
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		var places int64
		if len(args) > 1 {
			places = min(max(args[1].Ints[i], -2*apd.MaxExponent), maxRoundingPlaces)
		}
		out.Decimals[i] = round(args[0].Decimals[i], int32(places))
		return nil
	})
}

// neededPlaces returns the fewest places that hold d exactly.
func neededPlaces(d types.Decimal) int32 {
	return int32(sort.Search(int(d.Places()), func(places int) bool { return d.Trunc(int32(places)).Cmp(d) == 0 }))
}

// wholeQuotient divides toward zero. It removes the remainder first, since Div rounds.
func wholeQuotient(a, b types.Decimal) (types.Decimal, error) {
	rest, err := a.Mod(b)
	if err != nil {
		return rest, err
	}
	if a, err = a.Sub(rest); err != nil {
		return a, err
	}
	quotient, err := a.Div(b)
	return quotient.Trunc(0), err
}

func decimalGCD(env *Env, a, b types.Decimal) (types.Decimal, error) {
	places := max(a.Places(), b.Places())
	for b.Sign() != 0 {
		rest, err := a.Mod(b)
		if err == nil && rest.Big != nil {
			err = env.Context.Err()
		}
		if err != nil {
			return rest, err
		}
		a, b = b, rest
	}
	return a.Abs().Round(places), nil
}

func decimalLCM(env *Env, a, b types.Decimal) (types.Decimal, error) {
	divisor, err := decimalGCD(env, a, b)
	if err != nil || divisor.Sign() == 0 {
		return divisor, err
	}
	if a, err = wholeQuotient(a, divisor); err != nil {
		return a, err
	}
	multiple, err := a.Mul(b)
	return multiple.Abs().Round(divisor.Places()), err
}

func factorial(env *Env, n int64) (types.Decimal, error) {
	switch {
	case n < 0:
		return types.Decimal{}, sqlerr.New(sqlerr.NumericValueOutOfRange, "factorial of a negative number is undefined")
	case n > maxFactorial:
		return types.Decimal{}, errNumericOverflow
	case env.Context.Err() != nil:
		return types.Decimal{}, env.Context.Err()
	}
	product := new(apd.BigInt).SetMathBigInt(new(big.Int).MulRange(1, n))
	return types.DecimalFromAPD(apd.NewWithBigInt(product, 0))
}

// inexactPlaces is PostgreSQL's scale for a result near 10^magnitude.
func inexactPlaces(magnitude int, operands ...types.Decimal) int32 {
	places := int32(max(significantDigits-magnitude, 0))
	for _, operand := range operands {
		places = max(places, operand.Places())
	}
	return min(places, maxInexactPlaces)
}

// approximate rounds what compute gives, a number near 10^magnitude, to so many places.
func approximate(
	magnitude int, places int32, compute func(c *apd.ErrDecimal, result *apd.Decimal),
) (types.Decimal, error) {
	if magnitude < -int(places)-2 {
		return types.Decimal{Scale: places}, nil
	}
	precision := uint32(max(magnitude, 0)) + uint32(places) + guardDigits
	c := apd.MakeErrDecimal(apd.BaseContext.WithPrecision(precision))
	var result apd.Decimal
	compute(&c, &result)
	if c.Err() == nil && isHalfway(&result, places) {
		// The guard digits may have been rounded up to a half, which must not be rounded up again.
		c.Ctx.Precision = precision + uint32(places) + guardDigits
		compute(&c, &result)
	}
	c.Ctx.Rounding = apd.RoundHalfUp
	c.Quantize(&result, &result, -places)
	if c.Err() != nil {
		return types.Decimal{}, errNumericOverflow
	}
	return types.DecimalFromAPD(&result)
}

// isHalfway reports whether d lies exactly between two numbers of so many places.
func isHalfway(d *apd.Decimal, places int32) bool {
	var reduced apd.Decimal
	reduced.Reduce(d)
	return reduced.Exponent == -places-1 && strings.HasSuffix(reduced.Coeff.String(), "5")
}

// leadingExponent is the power of ten of the first digit of d, and 0 for zero.
func leadingExponent(d *apd.Decimal) int {
	if d.IsZero() {
		return 0
	}
	return int(d.NumDigits()) + int(d.Exponent) - 1
}

// roughLn estimates the logarithm of a positive number, which may lie beyond float64's range.
func roughLn(d types.Decimal) float64 {
	if excess, err := d.Sub(types.Decimal{Coef: 1}); err == nil && math.Abs(excess.Float64()) < 0.5 {
		return math.Log1p(excess.Float64())
	}
	var mantissa apd.Decimal
	exponent := leadingExponent(mantissa.Set(d.APD()))
	mantissa.Exponent -= int32(exponent)
	leading, _ := mantissa.Float64() // between 1 and 10, so it fits
	return math.Log(leading) + float64(exponent)*math.Ln10
}

// lnMagnitude is PostgreSQL's estimate of the power of ten of ln(d).
func lnMagnitude(d types.Decimal) (int, error) {
	switch d.Sign() {
	case 0:
		return 0, errLogOfZero
	case -1:
		return 0, errLogOfNegative
	}
	excess, err := d.Sub(types.Decimal{Coef: 1})
	if err != nil || excess.Abs().Cmp(types.Decimal{Coef: 1, Scale: 1}) <= 0 {
		return leadingExponent(excess.APD()), err
	}
	return int(math.Log10(math.Abs(roughLn(d)))), nil
}

// expMagnitude is the power of ten of e^x, which must not pass limit.
func expMagnitude(x float64, limit int) (int, error) {
	magnitude := x * math.Log10E
	if !(magnitude < float64(limit)) {
		return 0, errNumericOverflow
	}
	return int(max(magnitude, -2*maxInexactPlaces)), nil
}

func decimalSqrt(d types.Decimal) (types.Decimal, error) {
	if d.Sign() < 0 {
		return d, errNegativeRoot
	}
	// PostgreSQL counts in digits of base 10000.
	magnitude := 2*(leadingExponent(d.APD())>>2) + 1
	places := inexactPlaces(magnitude, d)
	// The root is cut, not rounded, after one more place, so that it is rounded only once.
	square := d.APD()
	digits, shift := square.Coeff.MathBigInt(), int64(square.Exponent)+2*int64(places+1)
	scale := new(big.Int).Exp(big.NewInt(10), big.NewInt(max(shift, -shift)), nil)
	if shift < 0 {
		digits.Quo(digits, scale)
	} else {
		digits.Mul(digits, scale)
	}
	root := new(apd.BigInt).SetMathBigInt(digits.Sqrt(digits))
	cut, err := types.DecimalFromAPD(apd.NewWithBigInt(root, -places-1))
	return cut.Round(places), err
}

func decimalExp(d types.Decimal) (types.Decimal, error) {
	magnitude, err := expMagnitude(d.Float64(), maxInexactDigits)
	if err != nil {
		return d, err
	}
	return approximate(magnitude, inexactPlaces(magnitude, d), func(c *apd.ErrDecimal, result *apd.Decimal) {
		c.Exp(result, d.APD())
	})
}

func decimalLn(d types.Decimal) (types.Decimal, error) {
	magnitude, err := lnMagnitude(d)
	if err != nil {
		return d, err
	}
	return approximate(magnitude, inexactPlaces(magnitude, d), func(c *apd.ErrDecimal, result *apd.Decimal) {
		c.Ln(result, d.APD())
	})
}

func decimalLog(base, d types.Decimal) (types.Decimal, error) {
	below, err := lnMagnitude(base)
	if err != nil {
		return d, err
	}
	above, err := lnMagnitude(d)
	switch {
	case err != nil:
		return d, err
	case base.Cmp(types.Decimal{Coef: 1}) == 0:
		return d, errZeroDivisor
	case above-below > maxInexactDigits:
		return d, errNumericOverflow
	}
	return approximate(above-below, inexactPlaces(above-below, base, d), func(c *apd.ErrDecimal, result *apd.Decimal) {
		c.Quo(result, c.Ln(new(apd.Decimal), d.APD()), c.Ln(new(apd.Decimal), base.APD()))
	})
}

func decimalPower(base, exponent types.Decimal) (types.Decimal, error) {
	whole := exponent.Trunc(0).Cmp(exponent) == 0
	small := whole && math.Abs(exponent.Float64()) <= math.MaxInt32
	switch {
	case base.Sign() == 0 && exponent.Sign() < 0:
		return base, errZeroToNegative
	case base.Sign() < 0 && !whole:
		return base, errComplexPower
	case base.Sign() == 0 || exponent.Sign() == 0:
		return types.Decimal{Coef: types.BoolInt(exponent.Sign() == 0)}.Round(inexactPlaces(0, base)), nil
	}
	limit := maxInexactDigits
	if small {
		limit = apd.MaxExponent
	}
	magnitude, err := expMagnitude(roughLn(base.Abs())*exponent.Float64(), limit)
	if err != nil {
		return base, err
	}
	places := inexactPlaces(magnitude, base, exponent)
	if small {
		places = inexactPlaces(0, base)
	}
	return approximate(magnitude, places, func(c *apd.ErrDecimal, result *apd.Decimal) {
		c.Pow(result, base.APD(), exponent.APD())
	})
}
