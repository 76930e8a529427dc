package types

import (
	"math"
	"strconv"

	"fbsql/internal/sqlerr"
)

// conversion fills out, which has its type, length and NULLs already, from in. It ignores Mod.
type conversion func(env *Env, in, out *Vector) error

// casts is pg_cast and the dialect's additions, by source and target. What is missing here may still
// go through text.
var casts [kindCount][kindCount]struct {
	minCoercion Coercion
	convert     conversion
}

func defineCasts(minCoercion Coercion, from, to []Kind, convert conversion) {
	for _, source := range from {
		for _, target := range to {
			if cast := &casts[source][target]; source != target && cast.convert == nil {
				cast.minCoercion, cast.convert = minCoercion, convert
			}
		}
	}
}

// Where two lines below cover a pair of kinds, the first holds.
func init() {
	of := func(k ...Kind) []Kind { return k }
	var (
		integers   = of(Int2, Int4, Int8)
		floats     = of(Float4, Float8)
		objects    = of(RegClass, RegType, RegProc, RegNamespace)
		oids       = append(of(OID), objects...)
		texts      = of(Text, Varchar, Bpchar)
		timestamps = of(Timestamp, TimestampTZ, TimestampNS)
	)
	defineCasts(Implicit, of(Int2, Int4), of(Int4, Int8), copyInts)
	defineCasts(Assignment, integers, integers, narrowIntegers)
	defineCasts(Implicit, integers, floats, integersToFloats)
	defineCasts(Implicit, integers, of(Numeric), integersToDecimals)
	defineCasts(Implicit, of(Float4), of(Float8), copyFloats)
	defineCasts(Assignment, of(Float8), of(Float4), narrowFloats)
	defineCasts(Assignment, floats, integers, floatsToIntegers)
	defineCasts(Assignment, floats, of(Numeric), floatsToDecimals)
	defineCasts(Assignment, of(Numeric), integers, decimalsToIntegers)
	defineCasts(Implicit, of(Numeric), floats, decimalsToFloats)

	defineCasts(Explicit, of(Bool), integers, copyInts)
	defineCasts(Explicit, integers, of(Bool), integersToBools)
	defineCasts(Assignment, of(Bool), texts, boolsToText)

	defineCasts(Implicit, integers, oids, integersToOIDs)
	defineCasts(Implicit, of(OID), objects, copyInts)
	defineCasts(Implicit, objects, of(OID), copyInts)
	defineCasts(Assignment, oids, of(Int8), copyInts)
	defineCasts(Assignment, oids, of(Int4), oidsToInt4)
	defineCasts(Implicit, of(Text, Varchar), of(RegClass), convertFromText)

	defineCasts(Implicit, texts, append(of(Name), texts...), convertStrings)
	defineCasts(Implicit, of(Name), of(Text), convertStrings)
	defineCasts(Assignment, of(Name), texts, convertStrings)
	defineCasts(Implicit, of(Char), of(Text), convertToText)
	defineCasts(Assignment, texts, of(Char), convertFromText)
	defineCasts(Explicit, of(Char), of(Int4), charsToIntegers)
	defineCasts(Explicit, of(Int4), of(Char), integersToChars)

	defineCasts(Implicit, append(of(Date), timestamps...), of(TimestampTZ), convertDateTimes)
	defineCasts(Implicit, of(Date), of(Timestamp), convertDateTimes)
	defineCasts(Assignment, of(Date), of(TimestampNS), convertDateTimes)
	defineCasts(Assignment, timestamps, append(of(Date, Time), timestamps...), convertDateTimes)
	defineCasts(Assignment, integers, timestamps, secondsToTimestamps)
	defineCasts(Explicit, timestamps, integers, timestampsToSeconds)
	defineCasts(Implicit, of(Time), of(Interval), timesToIntervals)
	defineCasts(Assignment, of(Interval), of(Time), intervalsToTimes)
}

// convertEach converts the values that are not NULL in v.
func convertEach[From, To any](v *Vector, in []From, out []To, convert func(From) (To, error)) error {
	for i := range v.Len {
		if v.IsNull(i) {
			continue
		}
		var err error
		if out[i], err = convert(in[i]); err != nil {
			return err
		}
	}
	return nil
}

func outOfRange(t Type) error {
	return sqlerr.New(sqlerr.NumericValueOutOfRange, "%s out of range", t)
}

// checkIntegers refuses values that do not fit v's type.
func checkIntegers(v *Vector) error {
	low, high := integerRange(v.Type.Kind)
	for i, n := range v.Ints {
		if (n < low || n > high) && !v.IsNull(i) {
			return outOfRange(v.Type)
		}
	}
	return nil
}

func copyInts(_ *Env, in, out *Vector) error {
	copy(out.Ints, in.Ints)
	return nil
}

func copyFloats(_ *Env, in, out *Vector) error {
	copy(out.Floats, in.Floats)
	return nil
}

func narrowIntegers(_ *Env, in, out *Vector) error {
	copy(out.Ints, in.Ints)
	return checkIntegers(out)
}

func integersToFloats(_ *Env, in, out *Vector) error {
	floats, single := out.Floats, out.Type.Kind == Float4
	for i, n := range in.Ints[:len(floats)] {
		if single {
			floats[i] = float64(float32(n))
		} else {
			floats[i] = float64(n)
		}
	}
	return nil
}

func integersToDecimals(_ *Env, in, out *Vector) error {
	decimals := out.Decimals
	for i, n := range in.Ints[:len(decimals)] {
		decimals[i] = Decimal{Coef: n}
	}
	return nil
}

func narrowFloats(_ *Env, in, out *Vector) error {
	return convertEach(in, in.Floats, out.Floats, func(f float64) (float64, error) {
		narrow := float64(float32(f))
		switch {
		case math.IsInf(narrow, 0) && !math.IsInf(f, 0):
			return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, "value out of range: overflow")
		case narrow == 0 && f != 0:
			return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, "value out of range: underflow")
		}
		return narrow, nil
	})
}

func floatsToIntegers(_ *Env, in, out *Vector) error {
	low, _ := integerRange(out.Type.Kind)
	return convertEach(in, in.Floats, out.Ints, func(f float64) (int64, error) {
		f = math.RoundToEven(f)
		if f >= float64(low) && f < -float64(low) {
			return int64(f), nil
		}
		return 0, outOfRange(out.Type)
	})
}

func floatsToDecimals(_ *Env, in, out *Vector) error {
	return convertEach(in, in.Floats, out.Decimals, func(f float64) (Decimal, error) {
		return decimalFromFloat(in.Type.Kind, f)
	})
}

func decimalsToIntegers(_ *Env, in, out *Vector) error {
	low, high := integerRange(out.Type.Kind)
	return convertEach(in, in.Decimals, out.Ints, func(d Decimal) (int64, error) {
		if n, fits := d.Scaled(0); fits && n >= low && n <= high {
			return n, nil
		}
		return 0, outOfRange(out.Type)
	})
}

func decimalsToFloats(_ *Env, in, out *Vector) error {
	return convertEach(in, in.Decimals, out.Floats, func(d Decimal) (float64, error) {
		if out.Type.Kind == Float8 && d.Big == nil && d.Scale <= safeDigits {
			return d.Float64(), nil
		}
		return scanFloat(out.Type.Kind, d.String())
	})
}

func integersToBools(_ *Env, in, out *Vector) error {
	for i := range out.Ints {
		out.Ints[i] = BoolInt(in.Ints[i] != 0)
	}
	return nil
}

func boolsToText(_ *Env, in, out *Vector) error {
	for i := range out.Strings {
		out.Strings[i] = strconv.FormatBool(in.Ints[i] != 0)
	}
	return nil
}

// integersToOIDs wraps a negative int2 or int4 around, and refuses a negative int8.
func integersToOIDs(_ *Env, in, out *Vector) error {
	return convertEach(in, in.Ints, out.Ints, func(n int64) (int64, error) {
		if in.Type.Kind == Int8 && (n < 0 || n > math.MaxUint32) {
			return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, "OID out of range")
		}
		return int64(uint32(n)), nil
	})
}

func oidsToInt4(_ *Env, in, out *Vector) error {
	for i := range out.Ints {
		out.Ints[i] = int64(int32(in.Ints[i]))
	}
	return nil
}

func convertStrings(_ *Env, in, out *Vector) error {
	copy(out.Strings, in.Strings)
	if in.Type.Kind != Bpchar && out.Type.Kind != Name {
		return nil
	}
	for i := range out.Strings {
		if in.IsNull(i) {
			continue
		}
		out.Strings[i] = in.unpadded(i)
		if out.Type.Kind == Name {
			out.Strings[i] = clipName(out.Strings[i])
		}
	}
	return nil
}

func convertFromText(env *Env, in, out *Vector) error {
	return castFromText(env, in, out.Type, Explicit, out)
}

// convertToText cuts all the strings from one allocation.
func convertToText(env *Env, in, out *Vector) error {
	var buf []byte
	ends := make([]int, in.Len)
	for i := range ends {
		if !in.IsNull(i) {
			buf = AppendText(buf, env, in, i)
		}
		ends[i] = len(buf)
	}
	all, start := string(buf), 0
	for i, end := range ends {
		out.Strings[i], start = all[start:end], end
		if out.Type.Kind == Name {
			out.Strings[i] = clipName(out.Strings[i])
		}
	}
	return nil
}

func charsToIntegers(_ *Env, in, out *Vector) error {
	return convertEach(in, in.Strings, out.Ints, func(s string) (int64, error) { return int64(int8(charByte(s))), nil })
}

func integersToChars(_ *Env, in, out *Vector) error {
	return convertEach(in, in.Ints, out.Strings, func(n int64) (string, error) {
		if n != int64(int8(n)) {
			return "", outOfRange(out.Type)
		}
		return charOf(byte(n)), nil
	})
}

func isZoned(k Kind) bool { return k == TimestampTZ || k == TimestampNS }

// convertDateTimes converts between dates and timestamps, and from them to times. An infinity has no
// time of day, and gives NULL.
func convertDateTimes(env *Env, in, out *Vector) error {
	for i, value := range in.Ints[:in.Len] {
		var err error
		switch {
		case in.IsNull(i):
		case !isInfinite(value):
			out.Ints[i], err = convertDateTime(env, in.Type.Kind, out.Type.Kind, value)
		case out.Type.Kind == Time:
			out.SetNull(i)
		default:
			out.Ints[i] = value
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func convertDateTime(env *Env, from, to Kind, value int64) (int64, error) {
	switch from {
	case Date:
		if value > maxTimestampDay {
			return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "date out of range for timestamp")
		}
		value *= MicrosPerDay
	case TimestampNS:
		value = nanosToMicros(value)
	}
	if isZoned(from) && !isZoned(to) {
		value = env.ToLocal(value)
	} else if !isZoned(from) && isZoned(to) {
		value = env.ToUTC(value)
	}
	switch to {
	case Date:
		return FloorDiv(value, MicrosPerDay), CheckTimestamp(value)
	case Time:
		_, clock := floorDivMod(value, MicrosPerDay)
		return clock, nil
	case TimestampNS:
		return microsToNanos(value, 0), nil
	}
	return value, CheckTimestamp(value)
}

func secondsToTimestamps(_ *Env, in, out *Vector) error {
	return convertEach(in, in.Ints, out.Ints, func(n int64) (int64, error) { return fromUnixSeconds(out.Type.Kind, n) })
}

func timestampsToSeconds(_ *Env, in, out *Vector) error {
	err := convertEach(in, in.Ints, out.Ints, func(n int64) (int64, error) { return toUnixSeconds(in.Type.Kind, n) })
	if err != nil {
		return err
	}
	return checkIntegers(out)
}

func timesToIntervals(_ *Env, in, out *Vector) error {
	for i := range out.Intervals {
		out.Intervals[i] = Duration{Micros: in.Ints[i]}
	}
	return nil
}

func intervalsToTimes(_ *Env, in, out *Vector) error {
	for i := range out.Ints {
		_, out.Ints[i] = in.Intervals[i].daysAndMicros()
	}
	return nil
}
