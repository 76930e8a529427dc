package types

import (
	"encoding/binary"
	"math"
	"strconv"
	"strings"

	"fbsql/internal/sqlerr"
)

var (
	boolCodec    = codec{parseBool, printBool, receiveBool, sendInteger}
	integerCodec = codec{parseInteger, printInteger, receiveInteger, sendInteger}
	oidCodec     = codec{parseOID, printInteger, receiveOID, sendInteger}
	objectCodec  = codec{parseObject, printObject, receiveOID, sendInteger}
)

func parseBool(_ *Env, s string, out *Vector) error {
	word := trimSpace(s)
	abbreviates := func(full string, minLength int) bool {
		return len(word) >= minLength && len(word) <= len(full) && strings.EqualFold(word, full[:len(word)])
	}
	switch {
	case word == "1" || abbreviates("true", 1) || abbreviates("yes", 1) || abbreviates("on", 2):
		out.AppendInt(1)
	case word == "0" || abbreviates("false", 1) || abbreviates("no", 1) || abbreviates("off", 2):
		out.AppendInt(0)
	default:
		return badText(out.Type, s)
	}
	return nil
}

func printBool(buf []byte, _ *Env, v *Vector, i int) []byte {
	if v.Ints[i] != 0 {
		return append(buf, 't')
	}
	return append(buf, 'f')
}

func receiveBool(_ *Env, b []byte, out *Vector) error {
	out.AppendInt(BoolInt(b[0] != 0))
	return nil
}

// safeDigits is how many decimal digits always fit an int64.
const safeDigits = 18

// scanInteger reads a signed integer between blanks. If it is one but too large, ok is true and fits false.
func scanInteger(s string) (value int64, ok, fits bool) {
	s = trimSpace(s)
	negative, digits := cutSign(s)
	for i := 0; i < len(digits); i++ {
		if !isDigit(digits[i]) {
			return 0, false, false
		}
		value = value*10 + int64(digits[i]-'0')
	}
	if len(digits) > safeDigits {
		value, err := strconv.ParseInt(s, 10, 64)
		return value, true, err == nil
	}
	if negative {
		value = -value
	}
	return value, digits != "", digits != ""
}

// integerRange returns the limits of Int2, Int4 or Int8.
func integerRange(k Kind) (low, high int64) {
	switch k {
	case Int2:
		return math.MinInt16, math.MaxInt16
	case Int4:
		return math.MinInt32, math.MaxInt32
	}
	return math.MinInt64, math.MaxInt64
}

func parseBetween(t Type, s string, low, high int64) (int64, error) {
	value, ok, fits := scanInteger(s)
	if !ok {
		return 0, badText(t, s)
	}
	if !fits || value < low || value > high {
		return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, `value "%s" is out of range for type %s`, s, t)
	}
	return value, nil
}

func parseInteger(_ *Env, s string, out *Vector) error {
	low, high := integerRange(out.Type.Kind)
	value, err := parseBetween(out.Type, s, low, high)
	if err == nil {
		out.AppendInt(value)
	}
	return err
}

func printInteger(buf []byte, _ *Env, v *Vector, i int) []byte {
	return strconv.AppendInt(buf, v.Ints[i], 10)
}

func receiveInteger(_ *Env, b []byte, out *Vector) error {
	out.AppendInt(signedBigEndian(b))
	return nil
}

func signedBigEndian(b []byte) int64 {
	value := int64(int8(b[0]))
	for _, c := range b[1:] {
		value = value<<8 | int64(c)
	}
	return value
}

func sendInteger(buf []byte, _ *Env, v *Vector, i int) []byte {
	switch value := v.Ints[i]; kinds[v.Type.Kind].size {
	case 1:
		return append(buf, byte(value))
	case 2:
		return binary.BigEndian.AppendUint16(buf, uint16(value))
	case 4:
		return binary.BigEndian.AppendUint32(buf, uint32(value))
	default:
		return binary.BigEndian.AppendUint64(buf, uint64(value))
	}
}

// parseOID wraps a negative number around, as PostgreSQL does.
func parseOID(_ *Env, s string, out *Vector) error {
	value, err := parseBetween(OID.Type(), s, math.MinInt32, math.MaxUint32)
	if err == nil {
		out.AppendInt(int64(uint32(value)))
	}
	return err
}

func receiveOID(_ *Env, b []byte, out *Vector) error {
	out.AppendInt(int64(binary.BigEndian.Uint32(b)))
	return nil
}

func parseObject(env *Env, s string, out *Vector) error {
	if digits, rest := cutWhile(s, isDigit); digits != "" && rest == "" {
		return parseOID(env, s, out)
	}
	var oid uint32
	var err error
	switch {
	case s == "-":
	case out.Type.Kind == RegType:
		// The catalog also knows the pseudo-types, such as trigger, of which there are no values.
		if oid, err = typeOID(s); err != nil && env != nil && env.Objects != nil {
			oid, err = env.Objects.ObjectID(RegType, s)
		}
	case env == nil || env.Objects == nil:
		return parseOID(env, s, out)
	default:
		oid, err = env.Objects.ObjectID(out.Type.Kind, s)
	}
	if err == nil {
		out.AppendInt(int64(oid))
	}
	return err
}

func typeOID(name string) (uint32, error) {
	t, err := parseTypeName(name)
	if t.Is(Unknown) {
		return unknownOID, err
	}
	return t.OID(), err
}

func printObject(buf []byte, env *Env, v *Vector, i int) []byte {
	switch oid := uint32(v.Ints[i]); {
	case oid == 0:
		return append(buf, '-')
	case v.Type.Kind == RegType:
		if t, ok := FromOID(oid); ok {
			return append(buf, t.String()...)
		}
		fallthrough
	default:
		if env == nil || env.Objects == nil {
			break
		}
		if name, ok := env.Objects.ObjectName(v.Type.Kind, oid); ok {
			return append(buf, name...)
		}
	}
	return printInteger(buf, env, v, i)
}
