package types

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"

	"fbsql/internal/sqlerr"
)

var floatCodec = codec{parseFloat, printFloat, receiveFloat, sendFloat}

// floatOfBits returns the type FLOAT(bits).
func floatOfBits(bits int) (Type, error) {
	switch {
	case bits < 1 || bits > 53:
		return Type{}, sqlerr.New(sqlerr.InvalidParameterValue,
			"precision for type float must be between 1 and 53 bits")
	case bits <= 24:
		return Float4.Type(), nil
	}
	return Float8.Type(), nil
}

// floatFormat returns the width of a kind of float, and how many decimal digits it always keeps.
func floatFormat(k Kind) (bits, digits int) {
	if k == Float4 {
		return 32, 6
	}
	return 64, 15
}

func (v *Vector) appendFloat(value float64) {
	v.Floats = append(v.Floats, value)
	v.appended()
}

func parseFloat(_ *Env, s string, out *Vector) error {
	value, err := scanFloat(out.Type.Kind, s)
	if err == nil {
		out.appendFloat(value)
	}
	return err
}

func scanFloat(k Kind, s string) (float64, error) {
	bits, _ := floatFormat(k)
	value, err := strconv.ParseFloat(trimSpace(s), bits)
	switch {
	case errors.Is(err, strconv.ErrRange), err == nil && value == 0 && underflows(s):
		return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, `"%s" is out of range for type %s`, s, k.Type())
	case err != nil, strings.IndexByte(s, '_') >= 0:
		return 0, badText(k.Type(), s)
	}
	return value, nil
}

// underflows reports whether text that was read as zero is not.
func underflows(s string) bool {
	mantissa, _ := cutWhile(s, func(c byte) bool { return !isLetter(c) })
	return strings.ContainsAny(mantissa, "123456789")
}

func printFloat(buf []byte, _ *Env, v *Vector, i int) []byte {
	value := v.Floats[i]
	bits, digits := floatFormat(v.Type.Kind)
	minFixedPoint := 1e-4
	if bits == 32 {
		minFixedPoint = float64(float32(minFixedPoint))
	}
	switch size := math.Abs(value); {
	case math.IsInf(value, 1):
		return append(buf, "Infinity"...)
	case math.IsInf(value, -1):
		return append(buf, "-Infinity"...)
	case size == 0 || size >= minFixedPoint && size < float64(powersOfTen[digits]):
		return strconv.AppendFloat(buf, value, 'f', -1, bits)
	}
	start := len(buf)
	buf = strconv.AppendFloat(buf, value, 'e', -1, bits)
	// Go's shortest text may lie halfway to the next float, relying on the reader to round to even.
	// PostgreSQL's never does.
	for isHalfway(buf[start:], value, bits) {
		places := max(bytes.IndexByte(bytes.TrimPrefix(buf[start:], []byte("-")), 'e')-len("1."), 0)
		buf = strconv.AppendFloat(buf[:start], value, 'e', places+1, bits)
	}
	return buf
}

// isHalfway reports whether text, which reads as value, is as near to a neighbour of value.
func isHalfway(text []byte, value float64, bits int) bool {
	significantBits := 53
	if bits == 32 {
		significantBits = 24
	}
	// A halfway point is an odd number of significantBits+1 bits times a power of two. It can be
	// shorter than value only if it is whole, and ends in zeros, each of which takes a factor of 5
	// from that odd number. So it has at most 17 digits and 23 zeros.
	_, exponent := math.Frexp(value)
	if exponent <= significantBits || math.Abs(value) > 1e40 {
		return false
	}
	exact, _ := new(big.Rat).SetString(string(text))
	distance, _ := exact.Sub(exact, new(big.Rat).SetFloat64(value)).Float64()
	return math.Abs(distance) == math.Ldexp(1, exponent-significantBits-1)
}

func receiveFloat(_ *Env, b []byte, out *Vector) error {
	if out.Type.Kind == Float4 {
		out.appendFloat(float64(math.Float32frombits(binary.BigEndian.Uint32(b))))
	} else {
		out.appendFloat(math.Float64frombits(binary.BigEndian.Uint64(b)))
	}
	return nil
}

func sendFloat(buf []byte, _ *Env, v *Vector, i int) []byte {
	if v.Type.Kind == Float4 {
		return binary.BigEndian.AppendUint32(buf, math.Float32bits(float32(v.Floats[i])))
	}
	return binary.BigEndian.AppendUint64(buf, math.Float64bits(v.Floats[i]))
}
