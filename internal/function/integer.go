package function

import (
	"math"
	"math/bits"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// width is the range of an integer type. Vectors hold every width as int64.
type width struct {
	types.Type
	min, max int64
	bits     int64
}

var widths = []width{
	{int2, math.MinInt16, math.MaxInt16, 16},
	{int4, math.MinInt32, math.MaxInt32, 32},
	{int8T, math.MinInt64, math.MaxInt64, 64},
}

var errZeroDivisor = sqlerr.New(sqlerr.DivisionByZero, "division by zero")

func init() {
	for i, w := range widths {
		for j, other := range widths {
			widths[max(i, j)].declareBinary(takes(w.Type, other.Type))
			shift := takes(w.Type, other.Type).gives(w.Type)
			defineOperator("<<", shift, map2(w.shiftLeft))
			defineOperator(">>", shift, map2(w.shiftRight))
		}
		unary, binary := takes(w.Type).gives(w.Type), takes(w.Type, w.Type).gives(w.Type)
		defineOperator("+", unary, map1(unchanged[int64]))
		defineOperator("-", unary, try1(w.negate))
		defineOperator("@", unary, try1(w.abs))
		defineOperator("~ !", unary, map1(func(a int64) int64 { return ^a }))
		define("abs", unary, try1(w.abs))
		define("mod", binary, try2(remainder)).fails(FailsBySecondArg)
		if w.Type != int2 {
			define("gcd", binary, try2(w.gcd))
			define("lcm", binary, try2(w.lcm))
		}
	}
}

func (w width) declareBinary(operands signature) {
	s := operands.gives(w.Type)
	defineOperator("+", s, stateless(w.add))
	defineOperator("-", s, stateless(w.subtract))
	defineOperator("*", s, stateless(w.multiply))
	defineOperator("/", s, try2(w.divide))
	defineOperator("%", s, try2(remainder)).fails(FailsBySecondArg)
	defineOperator("&", s, map2(func(a, b int64) int64 { return a & b })).fails(NeverFails)
	defineOperator("|", s, map2(func(a, b int64) int64 { return a | b })).fails(NeverFails)
	defineOperator("#", s, map2(func(a, b int64) int64 { return a ^ b }))
}

func unchanged[T value](v T) T { return v }

func (w width) overflow() error {
	return sqlerr.New(sqlerr.NumericValueOutOfRange, "%s out of range", w.Type)
}

// add, subtract and multiply look at NULLs only after an overflow, to keep their loops tight.
func (w width) add(_ *Env, args []*types.Vector, n int, out *types.Vector) error {
	a, b, results := args[0].Ints[:n], args[1].Ints[:n], out.Ints[:n]
	for i := range results {
		sum := a[i] + b[i]
		if ((a[i]^sum)&(b[i]^sum) < 0 || sum < w.min || sum > w.max) && !out.IsNull(i) {
			return w.overflow()
		}
		results[i] = sum
	}
	return nil
}

func (w width) subtract(_ *Env, args []*types.Vector, n int, out *types.Vector) error {
	a, b, results := args[0].Ints[:n], args[1].Ints[:n], out.Ints[:n]
	for i := range results {
		difference := a[i] - b[i]
		if ((a[i]^b[i])&(a[i]^difference) < 0 || difference < w.min || difference > w.max) && !out.IsNull(i) {
			return w.overflow()
		}
		results[i] = difference
	}
	return nil
}

func (w width) multiply(_ *Env, args []*types.Vector, n int, out *types.Vector) error {
	a, b, results := args[0].Ints[:n], args[1].Ints[:n], out.Ints[:n]
	for i := range results {
		product, ok := exactProduct(a[i], b[i])
		if (!ok || product < w.min || product > w.max) && !out.IsNull(i) {
			return w.overflow()
		}
		results[i] = product
	}
	return nil
}

// exactProduct multiplies, and reports whether the signed high word only extends the sign.
func exactProduct(a, b int64) (int64, bool) {
	high, low := bits.Mul64(uint64(a), uint64(b))
	return int64(low), int64(high)-(a>>63)&b-(b>>63)&a == int64(low)>>63
}

func (w width) divide(a, b int64) (int64, error) {
	switch b {
	case 0:
		return 0, errZeroDivisor
	case -1:
		return w.negate(a)
	}
	return a / b, nil
}

func remainder(a, b int64) (int64, error) {
	if b == 0 {
		return 0, errZeroDivisor
	}
	return a % b, nil
}

func (w width) negate(a int64) (int64, error) {
	if a == w.min {
		return 0, w.overflow()
	}
	return -a, nil
}

func (w width) abs(a int64) (int64, error) {
	if a < 0 {
		return w.negate(a)
	}
	return a, nil
}

// shiftCount wraps as it does in PostgreSQL, where the processor shifts at least 32 bits at once.
func (w width) shiftCount(count int64) int64 { return count & (max(w.bits, 32) - 1) }

func (w width) shiftLeft(a, count int64) int64 {
	spare := 64 - w.bits
	return a << w.shiftCount(count) << spare >> spare
}

func (w width) shiftRight(a, count int64) int64 { return a >> w.shiftCount(count) }

func (w width) gcd(a, b int64) (int64, error) {
	for b != 0 {
		a, b = b, a%b
	}
	return w.abs(a)
}

func (w width) lcm(a, b int64) (int64, error) {
	if a == 0 || b == 0 {
		return 0, nil
	}
	divisor, err := w.gcd(a, b)
	if err != nil {
		return 0, err
	}
	multiple, ok := exactProduct(a/divisor, b)
	if !ok || multiple < w.min || multiple > w.max {
		return 0, w.overflow()
	}
	return w.abs(multiple)
}
