package types

import (
	"cmp"
	"math"
	"math/bits"

	"github.com/cockroachdb/apd/v3"

	"fbsql/internal/sqlerr"
)

// Decimal is an exact number that knows how many places it shows: Coef × 10^-Scale with Scale ≥ 0,
// or Big if that is set. Big is shared and never changed; make one with DecimalFromAPD.
//
// Results have PostgreSQL's scales and limits. There is no NaN and no infinity.
type Decimal struct {
	Coef  int64
	Scale int32
	Big   *apd.Decimal
}

// PostgreSQL's limits on a numeric's digits, before and after the point.
const (
	maxWholeDigits = 131072
	maxPlaces      = 16383
)

var (
	errNumericOverflow = sqlerr.New(sqlerr.NumericValueOutOfRange, "value overflows numeric format")
	errNotFinite       = sqlerr.Unsupported("NaN or infinity of type numeric")
	errDivisionByZero  = sqlerr.New(sqlerr.DivisionByZero, "division by zero")
)

var powersOfTen = [...]uint64{
	1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
}

func magnitude(n int64) uint64 {
	if n < 0 {
		return -uint64(n)
	}
	return uint64(n)
}

// addExact and mulExact report whether the result fits an int64.
func addExact(a, b int64) (int64, bool) {
	sum := a + b
	return sum, (sum > a) == (b > 0)
}

func mulExact(a, b int64) (int64, bool) {
	hi, lo := bits.Mul64(magnitude(a), magnitude(b))
	return a * b, hi == 0 && lo <= math.MaxInt64
}

// shiftExact returns n × 10^digits, for digits ≥ 0.
func shiftExact(n int64, digits int32) (int64, bool) {
	if digits == 0 || digits > safeDigits {
		return n, digits == 0 || n == 0
	}
	return mulExact(n, int64(powersOfTen[digits]))
}

func bigPowerOfTen(n int32) *apd.BigInt {
	var power apd.BigInt
	if int(n) < len(powersOfTen) {
		return power.SetUint64(powersOfTen[n])
	}
	return power.Exp(apd.NewBigInt(10), apd.NewBigInt(int64(n)), nil)
}

// coefficient returns d × 10^places, for places ≥ d.Places(). The result is the caller's.
func (d Decimal) coefficient(places int32) *apd.BigInt {
	coef := apd.NewBigInt(d.Coef)
	if d.Big != nil {
		coef.Set(&d.Big.Coeff)
		if d.Big.Negative {
			coef.Neg(coef)
		}
	}
	if extra := places - d.Places(); extra > 0 {
		coef.Mul(coef, bigPowerOfTen(extra))
	}
	return coef
}

// makeDecimal returns coef × 10^-places, as an int64 if it fits one. It may change coef.
func makeDecimal(coef *apd.BigInt, places int32) Decimal {
	if places < 0 && coef.Sign() != 0 {
		coef.Mul(coef, bigPowerOfTen(-places))
	}
	places = max(places, 0)
	if coef.IsInt64() {
		return Decimal{Coef: coef.Int64(), Scale: places}
	}
	return Decimal{Scale: places, Big: apd.NewWithBigInt(coef, -places)}
}

// checked refuses a result with too many digits before the point.
func (d Decimal) checked() (Decimal, error) {
	// A decimal digit takes more than three bits, so the bit length rules out most results without counting
	// digits.
	if d.Big != nil && d.Big.Coeff.BitLen() > 3*maxWholeDigits && d.wholeDigits() > maxWholeDigits {
		return Decimal{}, errNumericOverflow
	}
	return d, nil
}

// wholeDigits returns the n for which 10^(n-1) ≤ |d| < 10^n. d is not zero.
func (d Decimal) wholeDigits() int {
	if d.Big != nil {
		return int(d.Big.NumDigits()) - int(d.Places())
	}
	size := magnitude(d.Coef)
	digits := bits.Len64(size) * 1233 >> 12 // 1233/4096 is log10(2)
	if size >= powersOfTen[digits] {
		digits++
	}
	return digits - int(d.Scale)
}

// Places returns how many digits d shows after the point.
func (d Decimal) Places() int32 {
	if d.Big != nil {
		return -d.Big.Exponent
	}
	return d.Scale
}

// Sign returns -1, 0 or 1.
func (d Decimal) Sign() int {
	if d.Big != nil {
		return d.Big.Sign()
	}
	return cmp.Compare(d.Coef, 0)
}

// Neg returns -d.
func (d Decimal) Neg() Decimal {
	if d.Big == nil && d.Coef != math.MinInt64 {
		return Decimal{Coef: -d.Coef, Scale: d.Scale}
	}
	coef := d.coefficient(d.Places())
	return makeDecimal(coef.Neg(coef), d.Places())
}

// Abs returns |d|.
func (d Decimal) Abs() Decimal {
	if d.Sign() < 0 {
		return d.Neg()
	}
	return d
}

// align returns the coefficients of d and e at the greater of their scales, if both fit an int64.
func align(d, e Decimal) (a, b int64, places int32, ok bool) {
	places = max(d.Places(), e.Places())
	if d.Big != nil || e.Big != nil {
		return 0, 0, places, false
	}
	a, aFits := shiftExact(d.Coef, places-d.Scale)
	b, bFits := shiftExact(e.Coef, places-e.Scale)
	return a, b, places, aFits && bFits
}

// Cmp returns -1, 0 or 1 as d is less than, equal to or greater than e.
func (d Decimal) Cmp(e Decimal) int {
	a, b, places, ok := align(d, e)
	if ok {
		return cmp.Compare(a, b)
	}
	return d.coefficient(places).Cmp(e.coefficient(places))
}

// Add returns d + e.
func (d Decimal) Add(e Decimal) (Decimal, error) {
	a, b, places, ok := align(d, e)
	if sum, fits := addExact(a, b); ok && fits {
		return Decimal{Coef: sum, Scale: places}, nil
	}
	sum := d.coefficient(places)
	return makeDecimal(sum.Add(sum, e.coefficient(places)), places).checked()
}

// Sub returns d - e.
func (d Decimal) Sub(e Decimal) (Decimal, error) { return d.Add(e.Neg()) }

// Mul returns d × e.
func (d Decimal) Mul(e Decimal) (Decimal, error) {
	places := d.Places() + e.Places()
	if product, fits := mulExact(d.Coef, e.Coef); fits && d.Big == nil && e.Big == nil && places <= maxPlaces {
		return Decimal{Coef: product, Scale: places}, nil
	}
	product := d.coefficient(d.Places())
	return makeDecimal(product.Mul(product, e.coefficient(e.Places())), places).Round(places).checked()
}

// Mod returns the remainder of d / e, which has d's sign.
func (d Decimal) Mod(e Decimal) (Decimal, error) {
	if e.Sign() == 0 {
		return Decimal{}, errDivisionByZero
	}
	a, b, places, ok := align(d, e)
	if ok {
		return Decimal{Coef: a % b, Scale: places}, nil
	}
	rest := d.coefficient(places)
	return makeDecimal(rest.Rem(rest, e.coefficient(places)), places), nil
}

// Div returns d / e, rounded to at least 16 significant digits.
func (d Decimal) Div(e Decimal) (Decimal, error) {
	if e.Sign() == 0 {
		return Decimal{}, errDivisionByZero
	}
	places := quotientPlaces(d, e)
	shift := places + e.Places() - d.Places()
	if d.Big == nil && e.Big == nil {
		if size, ok := divideShifted(magnitude(d.Coef), magnitude(e.Coef), shift); ok {
			return Decimal{Coef: size * int64(d.Sign()*e.Sign()), Scale: places}, nil
		}
	}
	dividend := d.coefficient(d.Places() + max(shift, 0))
	divisor := e.coefficient(e.Places() + max(-shift, 0))
	return makeDecimal(divideBig(dividend, divisor, halfAway), places).checked()
}

// quotientPlaces follows PostgreSQL, which estimates a quotient's size from digits of base 10000.
func quotientPlaces(d, e Decimal) int32 {
	const significant, maxQuotientPlaces = 16, 1000
	dWeight, dFirst := d.leadingGroup()
	eWeight, eFirst := e.leadingGroup()
	weight := dWeight - eWeight
	if dFirst <= eFirst {
		weight--
	}
	return min(max(significant-weight*groupDigits, d.Places(), e.Places()), maxQuotientPlaces)
}

// leadingGroup returns the position and value of d's first digit in base 10000.
func (d Decimal) leadingGroup() (weight int32, group uint64) {
	if d.Sign() == 0 {
		return 0, 0
	}
	weight = int32(FloorDiv(int64(d.wholeDigits()-1), groupDigits))
	switch below := weight*groupDigits + d.Places(); {
	case d.Big != nil:
		return weight, new(apd.BigInt).Quo(&d.Big.Coeff, bigPowerOfTen(below)).Uint64()
	case below < 0:
		return weight, magnitude(d.Coef) * powersOfTen[-below]
	default:
		return weight, magnitude(d.Coef) / powersOfTen[below]
	}
}

// divideShifted returns a × 10^shift / b rounded, if 128 bits suffice and that fits an int64.
func divideShifted(a, b uint64, shift int32) (int64, bool) {
	const maxPower = int32(len(powersOfTen) - 1)
	if shift < 0 || shift > 2*maxPower {
		return 0, false
	}
	overflow, a := bits.Mul64(a, powersOfTen[max(shift-maxPower, 0)])
	hi, lo := bits.Mul64(a, powersOfTen[min(shift, maxPower)])
	if overflow != 0 || hi >= b {
		return 0, false
	}
	quotient, rest := bits.Div64(hi, lo, b)
	return int64(quotient) + BoolInt(rest >= b-rest), quotient < math.MaxInt64
}

type rounding uint8

const (
	halfAway rounding = iota
	towardZero
	downward
	upward
)

// away reports whether an inexact result moves away from zero.
func (r rounding) away(negative, halfOrMore bool) bool {
	return r == halfAway && halfOrMore || r == downward && negative || r == upward && !negative
}

func divideBig(dividend, divisor *apd.BigInt, mode rounding) *apd.BigInt {
	var quotient, rest apd.BigInt
	quotient.QuoRem(dividend, divisor, &rest)
	sign := dividend.Sign() * divisor.Sign()
	if rest.Sign() != 0 && mode.away(sign < 0, rest.Add(&rest, &rest).CmpAbs(divisor) >= 0) {
		quotient.Add(&quotient, apd.NewBigInt(int64(sign)))
	}
	return &quotient
}

func divideSmall(dividend, divisor int64, mode rounding) int64 {
	quotient, rest := dividend/divisor, dividend%divisor
	if rest != 0 && mode.away(rest < 0, 2*magnitude(rest) >= uint64(divisor)) {
		quotient += int64(cmp.Compare(rest, 0))
	}
	return quotient
}

func (d Decimal) rescale(places int32, mode rounding) Decimal {
	places = min(max(places, -maxWholeDigits-1), maxPlaces)
	dropped := d.Places() - places
	if dropped == 0 {
		return d
	}
	if d.Big == nil && dropped <= safeDigits {
		coef := d.Coef
		if dropped > 0 {
			coef = divideSmall(coef, int64(powersOfTen[dropped]), mode)
		}
		if coef, fits := shiftExact(coef, max(-dropped, -places, 0)); fits {
			return Decimal{Coef: coef, Scale: max(places, 0)}
		}
	}
	if dropped < 0 {
		return makeDecimal(d.coefficient(places), places)
	}
	return makeDecimal(divideBig(d.coefficient(d.Places()), bigPowerOfTen(dropped), mode), places)
}

// Round returns d with exactly this many places, halves going away from zero. Negative places round
// to tens, hundreds and so on.
func (d Decimal) Round(places int32) Decimal { return d.rescale(places, halfAway) }

// Trunc is like Round, but cuts toward zero.
func (d Decimal) Trunc(places int32) Decimal { return d.rescale(places, towardZero) }

// Floor returns the greatest integer not above d.
func (d Decimal) Floor() Decimal { return d.rescale(0, downward) }

// Ceil returns the least integer not below d.
func (d Decimal) Ceil() Decimal { return d.rescale(0, upward) }

// Scaled returns d × 10^places, for places ≥ 0, rounded as by Round, and whether that fits an int64.
func (d Decimal) Scaled(places int32) (int64, bool) {
	if d.Big != nil || d.Scale != places {
		d = d.Round(places)
	}
	return d.Coef, d.Big == nil
}
