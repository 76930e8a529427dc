package types

import (
	"encoding/binary"
	"errors"
	"math"
	"strconv"

	"fbsql/internal/sqlerr"
)

var (
	dateCodec      = codec{parseDate, printDate, receiveDate, sendDate}
	timeCodec      = codec{parseTime, printTime, receiveTime, sendInteger}
	timestampCodec = codec{parseTimestamp, printTimestamp, receiveTimestamp, sendTimestamp}

	fractionModifier = modifier{
		declareFraction, func(t Type) string { return parenthesize(int(t.Mod - 1)) }, fitFraction,
	}
)

const microDigits = 6

func declareFraction(k Kind, mods []int) (int32, error) {
	if len(mods) != 1 {
		return 0, errModifierCount
	}
	if mods[0] < 0 {
		return 0, sqlerr.New(sqlerr.InvalidParameterValue, "precision for type %s must not be negative", k.Type())
	}
	return int32(min(mods[0], microDigits)) + 1, nil
}

func fitFraction(v *Vector, i int, _ Coercion) error {
	if isInfinite(v.Ints[i]) {
		return nil
	}
	// PostgreSQL rounds a timestamp's halves away from the year 2000.
	origin := int64(binaryEpochDay * MicrosPerDay)
	if v.Type.Kind == Time {
		origin = 0
	}
	unit := fractionUnit(v.Type.Mod - 1)
	v.Ints[i] = divideSmall(v.Ints[i]-origin, unit, halfAway)*unit + origin
	return CheckTimestamp(v.Ints[i])
}

// fractionUnit returns the microseconds that the last of this many digits stands for.
func fractionUnit(digits int32) int64 {
	return int64(powersOfTen[microDigits-min(max(digits, 0), microDigits)])
}

// These errors say why a date, time or interval cannot be read. describeTimeError turns them into messages for
// users.
var (
	errTimeSyntax = errors.New("bad syntax")
	errTimeField  = errors.New("field out of range")
	errZoneOffset = errors.New("offset out of range")
)

func describeTimeError(err error, k Kind, s string) error {
	switch {
	case errors.Is(err, errTimeSyntax):
		name := kinds[k].sqlName
		if k == Time || k == Timestamp {
			name = kinds[k].name
		}
		return sqlerr.New(sqlerr.InvalidDatetimeFormat, `invalid input syntax for type %s: "%s"`, name, s)
	case errors.Is(err, errTimeField) && k == Interval:
		return sqlerr.New(sqlerr.IntervalFieldOverflow, `interval field value out of range: "%s"`, s)
	case errors.Is(err, errTimeField):
		return sqlerr.New(sqlerr.DatetimeFieldOverflow, `date/time field value out of range: "%s"`, s)
	case errors.Is(err, errZoneOffset):
		return sqlerr.New(sqlerr.InvalidTimeZoneDisplacement, `time zone displacement out of range: "%s"`, s)
	case errors.Is(err, errTimestampRange), errors.Is(err, errDateRange):
		return sqlerr.New(sqlerr.DatetimeFieldOverflow, `%v: "%s"`, err, s)
	}
	return err
}

func parseDate(env *Env, s string, out *Vector) error {
	m, err := readDateTime(env, s, false)
	if err == nil {
		err = CheckDate(m.day)
	}
	if err != nil {
		return describeTimeError(err, Date, s)
	}
	out.AppendInt(m.day)
	return nil
}

func parseTime(env *Env, s string, out *Vector) error {
	m, err := readDateTime(env, s, true)
	if err != nil {
		return describeTimeError(err, Time, s)
	}
	out.AppendInt(m.micros())
	return nil
}

func parseTimestamp(env *Env, s string, out *Vector) error {
	value, err := scanTimestamp(env, out.Type.Kind, s)
	if err == nil {
		out.AppendInt(value)
	}
	return err
}

// minSecondsDigits is the length from which digits are Unix seconds. Fewer may be a year or a date.
const minSecondsDigits = 9

// scanTimestamp reads a long integer as Unix seconds. PostgreSQL would take 1700000101 for a day of
// the year 170000, which nobody means.
func scanTimestamp(env *Env, k Kind, s string) (int64, error) {
	if seconds, isInteger, _ := scanInteger(s); isInteger {
		if _, digits := cutSign(trimSpace(s)); len(digits) >= minSecondsDigits {
			return fromUnixSeconds(k, seconds)
		}
	}
	m, err := readDateTime(env, s, false)
	var value int64
	if err == nil {
		value, err = m.timestamp(env, k)
	}
	if err != nil {
		return 0, describeTimeError(err, k, s)
	}
	return value, nil
}

// appendPadded appends n ≥ 0 with leading zeros up to a width.
func appendPadded(buf []byte, n int64, width int) []byte {
	for ; width > 1 && uint64(n) < powersOfTen[width-1]; width-- {
		buf = append(buf, '0')
	}
	return strconv.AppendInt(buf, n, 10)
}

func appendPair(buf []byte, separator byte, n int64) []byte {
	return append(buf, separator, byte('0'+n/10), byte('0'+n%10))
}

// appendDay appends a date and returns what must end the whole value: its era.
func appendDay(buf []byte, days int64) (_ []byte, era string) {
	year, month, day := Civil(days)
	if year <= 0 {
		year, era = 1-year, " BC"
	}
	buf = appendPadded(buf, int64(year), 4)
	return appendPair(appendPair(buf, '-', int64(month)), '-', int64(day)), era
}

func appendClock(buf []byte, micros uint64) []byte {
	seconds, fraction := int64(micros/MicrosPerSecond), int64(micros%MicrosPerSecond)
	buf = appendPadded(buf, seconds/3600, 2)
	buf = appendPair(appendPair(buf, ':', seconds/60%60), ':', seconds%60)
	if fraction == 0 {
		return buf
	}
	digits := microDigits
	for ; fraction%10 == 0; fraction /= 10 {
		digits--
	}
	return appendPadded(append(buf, '.'), fraction, digits)
}

func appendOffset(buf []byte, seconds int64) []byte {
	sign := byte('+')
	if seconds < 0 {
		sign, seconds = '-', -seconds
	}
	buf = appendPair(buf, sign, seconds/3600)
	if seconds%3600 != 0 {
		buf = appendPair(buf, ':', seconds/60%60)
	}
	if seconds%60 != 0 {
		buf = appendPair(buf, ':', seconds%60)
	}
	return buf
}

func appendInfinity(buf []byte, value int64) []byte {
	if value < 0 {
		buf = append(buf, '-')
	}
	return append(buf, "infinity"...)
}

func printDate(buf []byte, _ *Env, v *Vector, i int) []byte {
	if isInfinite(v.Ints[i]) {
		return appendInfinity(buf, v.Ints[i])
	}
	buf, era := appendDay(buf, v.Ints[i])
	return append(buf, era...)
}

func printTime(buf []byte, _ *Env, v *Vector, i int) []byte {
	return appendClock(buf, uint64(v.Ints[i]))
}

func timestampMicros(v *Vector, i int) int64 {
	if v.Type.Kind == TimestampNS {
		return nanosToMicros(v.Ints[i])
	}
	return v.Ints[i]
}

func printTimestamp(buf []byte, env *Env, v *Vector, i int) []byte {
	micros := timestampMicros(v, i)
	if isInfinite(micros) {
		return appendInfinity(buf, micros)
	}
	local, zoned := micros, v.Type.Kind != Timestamp
	if zoned {
		local = env.ToLocal(micros)
	}
	day, clock := floorDivMod(local, MicrosPerDay)
	buf, era := appendDay(buf, day)
	buf = appendClock(append(buf, ' '), uint64(clock))
	if zoned {
		buf = appendOffset(buf, (local-micros)/MicrosPerSecond)
	}
	return append(buf, era...)
}

func receiveDate(_ *Env, b []byte, out *Vector) error {
	days := signedBigEndian(b)
	switch days {
	case math.MaxInt32:
		days = infinity
	case math.MinInt32:
		days = minusInfinity
	default:
		days += binaryEpochDay
	}
	err := CheckDate(days)
	if err == nil {
		out.AppendInt(days)
	}
	return err
}

func sendDate(buf []byte, _ *Env, v *Vector, i int) []byte {
	days := v.Ints[i]
	if isInfinite(days) {
		days >>= 32
	} else {
		days -= binaryEpochDay
	}
	return binary.BigEndian.AppendUint32(buf, uint32(days))
}

func receiveTime(_ *Env, b []byte, out *Vector) error {
	micros := signedBigEndian(b)
	if micros < 0 || micros > MicrosPerDay {
		return sqlerr.New(sqlerr.DatetimeFieldOverflow, "time out of range")
	}
	out.AppendInt(micros)
	return nil
}

func receiveTimestamp(_ *Env, b []byte, out *Vector) error {
	value := signedBigEndian(b)
	if !isInfinite(value) {
		var fits bool
		value, fits = addExact(value, binaryEpochDay*MicrosPerDay)
		if !fits || isInfinite(value) || CheckTimestamp(value) != nil {
			return errTimestampRange
		}
	}
	if out.Type.Kind == TimestampNS {
		value = microsToNanos(value, 0)
	}
	out.AppendInt(value)
	return nil
}

func sendTimestamp(buf []byte, _ *Env, v *Vector, i int) []byte {
	micros := timestampMicros(v, i)
	if !isInfinite(micros) {
		micros -= binaryEpochDay * MicrosPerDay
	}
	return binary.BigEndian.AppendUint64(buf, uint64(micros))
}
