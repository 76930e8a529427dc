package types

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/cockroachdb/apd/v3"

	"fbsql/internal/sqlerr"
)

var (
	numericCodec    = codec{parseNumeric, printNumeric, receiveNumeric, sendNumeric}
	numericModifier = modifier{declareDigits, formatDigits, fitDigits}
)

const (
	maxDeclaredDigits = 1000
	scaleBits         = 11
)

// NumericType returns numeric(precision, scale).
func NumericType(precision, scale int) Type {
	return Type{Kind: Numeric, Mod: int32(precision<<16|scale&(1<<scaleBits-1)) + modBias}
}

// NumericLimits returns the precision and scale of a numeric that declares them.
func (t Type) NumericLimits() (precision, scale int, ok bool) {
	if t.Kind != Numeric || t.Mod == 0 {
		return 0, 0, false
	}
	packed := t.Mod - modBias
	return int(packed >> 16), int(packed << (32 - scaleBits) >> (32 - scaleBits)), true
}

func declareDigits(_ Kind, mods []int) (int32, error) {
	precision, scale := mods[0], 0
	if len(mods) > 1 {
		scale = mods[1]
	}
	switch {
	case len(mods) > 2:
		return 0, errModifierCount
	case precision < 1 || precision > maxDeclaredDigits:
		return 0, sqlerr.New(sqlerr.InvalidParameterValue, "NUMERIC precision %d must be between 1 and %d", precision,
			maxDeclaredDigits)
	case scale < -maxDeclaredDigits || scale > maxDeclaredDigits:
		return 0, sqlerr.New(sqlerr.InvalidParameterValue, "NUMERIC scale %d must be between -%[2]d and %[2]d", scale,
			maxDeclaredDigits)
	}
	return NumericType(precision, scale).Mod, nil
}

func formatDigits(t Type) string {
	precision, scale, _ := t.NumericLimits()
	return fmt.Sprintf("(%d,%d)", precision, scale)
}

func fitDigits(v *Vector, i int, _ Coercion) error {
	precision, scale, _ := v.Type.NumericLimits()
	d := v.Decimals[i].Round(int32(scale))
	if d.Sign() != 0 && d.wholeDigits() > precision-scale {
		return sqlerr.New(sqlerr.NumericValueOutOfRange, "numeric field overflow").WithDetail(
			"A field with precision %d, scale %d must round to an absolute value less than 10^%d.", precision, scale,
			precision-scale)
	}
	v.Decimals[i] = d
	return nil
}

// ParseDecimal reads numeric's text form.
func ParseDecimal(s string) (Decimal, error) {
	negative, number := cutSign(trimSpace(s))
	whole, rest := cutWhile(number, isDigit)
	fraction, rest := cutFraction(rest)
	exponent, ok := int64(0), len(whole)+len(fraction) > 0
	if ok && rest != "" {
		exponent, ok, _ = scanInteger(rest[1:])
		ok = ok && rest[0]|0x20 == 'e'
	}
	switch {
	case !ok && isNaNOrInfinity(number):
		return Decimal{}, errNotFinite
	case !ok:
		return Decimal{}, badText(Numeric.Type(), s)
	case magnitude(exponent) >= math.MaxInt32/2 || int64(len(fraction))-exponent > maxPlaces:
		return Decimal{}, errNumericOverflow
	}
	places := int32(int64(len(fraction)) - exponent)
	if len(whole)+len(fraction) <= safeDigits {
		coef := appendDigits(appendDigits(0, whole), fraction)
		if negative {
			coef = -coef
		}
		if coef, fits := shiftExact(coef, max(-places, 0)); fits {
			return Decimal{Coef: coef, Scale: max(places, 0)}, nil
		}
	}
	return decimalFromDigits(negative, whole+fraction, places)
}

func isNaNOrInfinity(word string) bool {
	return strings.EqualFold(word, "nan") || strings.EqualFold(word, "inf") || strings.EqualFold(word, "infinity")
}

// appendDigits returns the number spelled by n's digits followed by these.
func appendDigits(n int64, digits string) int64 {
	for i := 0; i < len(digits); i++ {
		n = n*10 + int64(digits[i]-'0')
	}
	return n
}

func decimalFromDigits(negative bool, digits string, places int32) (Decimal, error) {
	digits = strings.TrimLeft(digits, "0")
	if digits == "" {
		return Decimal{Scale: max(places, 0)}, nil
	}
	if len(digits)-int(places) > maxWholeDigits {
		return Decimal{}, errNumericOverflow
	}
	var coef apd.BigInt
	coef.SetString(digits, 10)
	if negative {
		coef.Neg(&coef)
	}
	return makeDecimal(&coef, places), nil
}

// DecimalFromInt128 returns the two's complement integer hi:lo times 10^-scale.
func DecimalFromInt128(hi int64, lo uint64, scale int32) Decimal {
	if hi == int64(lo)>>63 && scale >= 0 {
		return Decimal{Coef: int64(lo), Scale: scale}
	}
	coef := apd.NewBigInt(hi)
	coef.Lsh(coef, 64)
	return makeDecimal(coef.Add(coef, new(apd.BigInt).SetUint64(lo)), scale)
}

// DecimalFromFloat returns f to 15 significant digits, as a cast from float8 does.
func DecimalFromFloat(f float64) (Decimal, error) { return decimalFromFloat(Float8, f) }

func decimalFromFloat(k Kind, f float64) (Decimal, error) {
	_, digits := floatFormat(k)
	return ParseDecimal(strconv.FormatFloat(f, 'g', digits, 64))
}

// DecimalFromAPD returns a copy of x, rounded if it has more places than a numeric can.
func DecimalFromAPD(x *apd.Decimal) (Decimal, error) {
	switch whole := x.NumDigits() + int64(x.Exponent); {
	case x.Form != apd.Finite:
		return Decimal{}, errNotFinite
	case whole > maxWholeDigits && !x.IsZero():
		return Decimal{}, errNumericOverflow
	case whole < -maxPlaces:
		return Decimal{Scale: maxPlaces}, nil
	}
	d := makeDecimal(Decimal{Big: x}.coefficient(-x.Exponent), -x.Exponent)
	return d.Round(d.Places()), nil
}

// APD returns d as a number that is the caller's to change.
func (d Decimal) APD() *apd.Decimal {
	return apd.NewWithBigInt(d.coefficient(d.Places()), -d.Places())
}

// Float64 returns the float nearest to d, which may be infinite.
func (d Decimal) Float64() float64 {
	// Both operands are exact, so the quotient is rounded only once.
	if d.Big == nil && magnitude(d.Coef) <= 1<<53 && int(d.Scale) < len(powersOfTen) {
		return float64(d.Coef) / float64(powersOfTen[d.Scale])
	}
	f, _ := strconv.ParseFloat(d.String(), 64) // out of range, it gives an infinity
	return f
}

// String returns numeric's text form.
func (d Decimal) String() string { return string(d.appendText(make([]byte, 0, 32))) }

// appendMagnitude appends the digits of d's coefficient.
func (d Decimal) appendMagnitude(buf []byte) []byte {
	if d.Big != nil {
		return append(buf, d.Big.Coeff.String()...)
	}
	return strconv.AppendUint(buf, magnitude(d.Coef), 10)
}

func (d Decimal) appendText(buf []byte) []byte {
	if d.Sign() < 0 {
		buf = append(buf, '-')
	}
	var room [20]byte
	digits, places := d.appendMagnitude(room[:0]), int(d.Places())
	if places == 0 {
		return append(buf, digits...)
	}
	if whole := len(digits) - places; whole > 0 {
		return append(append(append(buf, digits[:whole]...), '.'), digits[whole:]...)
	}
	buf = append(buf, "0."...)
	for range places - len(digits) {
		buf = append(buf, '0')
	}
	return append(buf, digits...)
}

func (v *Vector) appendDecimal(value Decimal) {
	v.Decimals = append(v.Decimals, value)
	v.appended()
}

func parseNumeric(_ *Env, s string, out *Vector) error {
	d, err := ParseDecimal(s)
	if err == nil {
		out.appendDecimal(d)
	}
	return err
}

func printNumeric(buf []byte, _ *Env, v *Vector, i int) []byte { return v.Decimals[i].appendText(buf) }

// The binary form is a run of 16-bit numbers: the count of groups, the power of 10000 that the first
// stands for, the sign, the places shown, and then the groups of four digits.
const (
	groupDigits   = 4
	numericHeader = 8
	negativeSign  = 0x4000
	specialSign   = 0xC000
)

func sendNumeric(buf []byte, _ *Env, v *Vector, i int) []byte {
	d := v.Decimals[i]
	var room [20]byte
	digits := d.appendMagnitude(room[:0])
	whole := len(digits) - int(d.Places())
	digits = bytes.TrimRight(digits, "0")

	var groups, weight, sign, first int
	if d.Sign() != 0 {
		weight = int(FloorDiv(int64(whole-1), groupDigits))
		first = whole - (weight+1)*groupDigits
		groups = (len(digits) - first + groupDigits - 1) / groupDigits
	}
	if d.Sign() < 0 {
		sign = negativeSign
	}
	for _, field := range [...]int{groups, weight, sign, int(d.Places())} {
		buf = binary.BigEndian.AppendUint16(buf, uint16(field))
	}
	for start := first; start < first+groups*groupDigits; start += groupDigits {
		var group uint16
		for at := start; at < start+groupDigits; at++ {
			group *= 10
			if at >= 0 && at < len(digits) {
				group += uint16(digits[at] - '0')
			}
		}
		buf = binary.BigEndian.AppendUint16(buf, group)
	}
	return buf
}

func receiveNumeric(_ *Env, b []byte, out *Vector) error {
	if len(b) < numericHeader {
		return badBinary(out.Type)
	}
	field := func(n int) int32 { return int32(binary.BigEndian.Uint16(b[2*n:])) }
	groups, weight, sign, places := field(0), int32(int16(field(1))), field(2), field(3)
	if sign&specialSign == specialSign {
		return errNotFinite
	}
	if len(b) != numericHeader+2*int(groups) || sign&^negativeSign != 0 || places > maxPlaces {
		return badBinary(out.Type)
	}
	digits := make([]byte, 0, 32)
	for n := range int(groups) {
		group := field(numericHeader/2 + n)
		if group > 9999 {
			return badBinary(out.Type)
		}
		digits = appendPadded(digits, int64(group), groupDigits)
	}
	d, err := decimalFromDigits(sign != 0, string(digits), (groups-weight-1)*groupDigits)
	if err == nil {
		out.appendDecimal(d.Trunc(places))
	}
	return err
}
