package function

import (
	"math"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

var (
	errFloatOverflow  = sqlerr.New(sqlerr.NumericValueOutOfRange, "value out of range: overflow")
	errFloatUnderflow = sqlerr.New(sqlerr.NumericValueOutOfRange, "value out of range: underflow")
	errOutsideDomain  = sqlerr.New(sqlerr.NumericValueOutOfRange, "input is out of range")
	errNegativeRoot   = sqlerr.New(sqlerr.InvalidArgumentForPower, "cannot take square root of a negative number")
	errZeroToNegative = sqlerr.New(sqlerr.InvalidArgumentForPower, "zero raised to a negative power is undefined")
	errComplexPower   = sqlerr.New(sqlerr.InvalidArgumentForPower,
		"a negative number raised to a non-integer power yields a complex result")
	errLogOfZero     = sqlerr.New(sqlerr.InvalidArgumentForLog, "cannot take logarithm of zero")
	errLogOfNegative = sqlerr.New(sqlerr.InvalidArgumentForLog, "cannot take logarithm of a negative number")
)

const radiansPerDegree = math.Pi / 180

func init() {
	declareFloatOperators[float32](takes(float4, float4).gives(float4))
	declareFloatOperators[float64](takes(float8, float8).gives(float8))
	declareFloatOperators[float64](takes(float4, float8).gives(float8))
	declareFloatOperators[float64](takes(float8, float4).gives(float8))
	for _, t := range []types.Type{float4, float8} {
		unary := takes(t).gives(t)
		defineOperator("+", unary, map1(unchanged[float64]))
		defineOperator("-", unary, map1(func(x float64) float64 { return -x }))
		defineOperator("@", unary, map1(math.Abs))
		define("abs", unary, map1(math.Abs))
	}

	unary, binary := takes(float8).gives(float8), takes(float8, float8).gives(float8)
	for names, f := range map[string]func(float64) float64{
		"ceil ceiling": math.Ceil, "floor": math.Floor, "round": math.RoundToEven, "trunc": math.Trunc,
		"sign": floatSign, "cbrt": math.Cbrt, "atan": math.Atan,
		"sinh": math.Sinh, "cosh": math.Cosh, "tanh": math.Tanh, "asinh": math.Asinh,
		"radians": func(x float64) float64 { return x * radiansPerDegree },
	} {
		define(names, unary, map1(f))
	}
	for name, f := range map[string]func(float64) float64{
		"sin": math.Sin, "cos": math.Cos, "tan": math.Tan, "asin": math.Asin, "acos": math.Acos,
		"acosh": math.Acosh, "atanh": math.Atanh, "cot": func(x float64) float64 { return 1 / math.Tan(x) },
	} {
		define(name, unary, try1(withinDomain(f)))
	}
	define("degrees", unary, try1(func(x float64) (float64, error) {
		return checkFloat(x/radiansPerDegree, x, 1, true)
	}))
	define("atan2", binary, map2(math.Atan2))
	define("sqrt", unary, try1(floatSqrt))
	define("exp", unary, try1(func(x float64) (float64, error) {
		return checkFloat(math.Exp(x), x, 1, math.IsInf(x, 0))
	}))
	define("ln", unary, try1(floatLog(math.Log)))
	define("log log10", unary, try1(floatLog(log10)))
	define("power pow", binary, try2(floatPower))
	defineOperator("^", binary, try2(floatPower))
	defineOperator("|/", unary, try1(floatSqrt))
	defineOperator("||/", unary, map1(math.Cbrt))
	define("pi", takes().gives(float8), env0(func(*Env) (float64, error) { return math.Pi, nil }))
}

// declareFloatOperators declares + - * / for results of the precision of F.
func declareFloatOperators[F float32 | float64](s signature) {
	defineOperator("+", s, try2(func(a, b float64) (float64, error) { return checkFloat(float64(F(a+b)), a, b, true) }))
	defineOperator("-", s, try2(func(a, b float64) (float64, error) { return checkFloat(float64(F(a-b)), a, b, true) }))
	defineOperator("*", s, try2(func(a, b float64) (float64, error) {
		return checkFloat(float64(F(a*b)), a, b, a == 0 || b == 0)
	}))
	defineOperator("/", s, try2(func(a, b float64) (float64, error) {
		if b == 0 && !math.IsNaN(a) {
			return 0, errZeroDivisor
		}
		return checkFloat(float64(F(a/b)), a, b, a == 0 || math.IsInf(b, 0))
	}))
}

// checkFloat refuses an infinite result of finite operands, and a zero that should not be one.
func checkFloat(result, a, b float64, mayBeZero bool) (float64, error) {
	switch {
	case math.Abs(result) > math.MaxFloat64 && !math.IsInf(a, 0) && !math.IsInf(b, 0):
		return 0, errFloatOverflow
	case result == 0 && !mayBeZero:
		return 0, errFloatUnderflow
	}
	return result, nil
}

func withinDomain(f func(float64) float64) func(float64) (float64, error) {
	return func(x float64) (float64, error) {
		result := f(x)
		if math.IsNaN(result) && !math.IsNaN(x) {
			return 0, errOutsideDomain
		}
		return result, nil
	}
}

func floatSign(x float64) float64 { return float64(types.BoolInt(x > 0) - types.BoolInt(x < 0)) }

func floatSqrt(x float64) (float64, error) {
	if x < 0 {
		return 0, errNegativeRoot
	}
	return math.Sqrt(x), nil
}

func floatLog(log func(float64) float64) func(float64) (float64, error) {
	return func(x float64) (float64, error) {
		switch {
		case x == 0:
			return 0, errLogOfZero
		case x < 0:
			return 0, errLogOfNegative
		}
		return log(x), nil
	}
}

// log10 is exact for powers of ten, where math.Log10 may fall short and so change a floor.
func log10(x float64) float64 {
	result := math.Log10(x)
	if whole := math.Round(result); math.Abs(whole) < 400 && math.Pow10(int(whole)) == x {
		return whole
	}
	return result
}

func floatPower(base, exponent float64) (float64, error) {
	switch {
	case base == 0 && exponent < 0:
		return 0, errZeroToNegative
	case base < 0 && math.Floor(exponent) != exponent && !math.IsNaN(exponent):
		return 0, errComplexPower
	}
	mayBeZero := base == 0 || math.IsInf(base, 0) || math.IsInf(exponent, 0)
	return checkFloat(math.Pow(base, exponent), base, exponent, mayBeZero)
}
