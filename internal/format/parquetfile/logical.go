package parquetfile

import (
	"encoding/binary"
	"math"
	"math/big"
	"strconv"
	"time"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"fbsql/internal/format/charset"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	maxDecimalScale = 1000
	maxDecimalBytes = 512
	// unixJulianDay is the Julian day of 1970-01-01.
	unixJulianDay = 2440588
)

// Options choose how timestamps are read.
type Options struct {
	// Nanoseconds reads them all as TimestampNS. Otherwise they are cut to microseconds.
	Nanoseconds bool
	// Env gives the zone in which a wall-clock timestamp becomes a TimestampNS.
	Env *types.Env
}

// A logical type converts physical values to SQL values.
type logical struct {
	kind   types.Kind
	append func(out *types.Vector, v value) error
}

// annotation returns an element's logical type, also where it is given the old way.
func annotation(e *format.SchemaElement) format.LogicalTypeValue {
	if e.LogicalType.Value != nil || !e.ConvertedType.Valid {
		return e.LogicalType.Value
	}
	millis, micros := format.TimeUnit{Value: &format.MilliSeconds{}}, format.TimeUnit{Value: &format.MicroSeconds{}}
	switch e.ConvertedType.V {
	case deprecated.UTF8, deprecated.Enum, deprecated.Json:
		return &format.StringType{}
	case deprecated.Decimal:
		return &format.DecimalType{Scale: e.Scale.V}
	case deprecated.Date:
		return &format.DateType{}
	case deprecated.TimeMillis:
		return &format.TimeType{Unit: millis}
	case deprecated.TimeMicros:
		return &format.TimeType{Unit: micros}
	case deprecated.TimestampMillis:
		return &format.TimestampType{IsAdjustedToUTC: true, Unit: millis}
	case deprecated.TimestampMicros:
		return &format.TimestampType{IsAdjustedToUTC: true, Unit: micros}
	case deprecated.Uint8, deprecated.Uint16, deprecated.Uint32, deprecated.Uint64:
		return &format.IntType{}
	}
	return nil
}

func logicalType(e *format.SchemaElement, options Options) (logical, error) {
	physical := e.Type.V
	integer := physical == format.Int32 || physical == format.Int64
	bytes := physical == format.ByteArray || physical == format.FixedLenByteArray
	fixed := func(size int32) bool { return physical == format.FixedLenByteArray && e.TypeLength.V == size }
	var l logical
	var fits bool
	switch a := annotation(e).(type) {
	case *format.StringType, *format.EnumType, *format.JsonType:
		l, fits = logical{types.Text, appendText}, bytes
	case *format.UUIDType:
		l, fits = logical{types.UUID, appendBytes}, fixed(16)
	case *format.Float16Type:
		l, fits = logical{types.Float4, appendFloat16}, fixed(2)
	case *format.DateType:
		l, fits = logical{types.Date, appendDate}, integer
	case *format.DecimalType:
		l, fits = decimal(a.Scale, integer), (integer || bytes) && a.Scale >= 0 && a.Scale <= maxDecimalScale
	case *format.TimeType:
		l, fits = timeOfDay(a), integer && a.Unit.Value != nil
	case *format.TimestampType:
		l, fits = timestamp(a, options), integer && a.Unit.Value != nil
	case *format.IntType:
		l, fits = sizedInteger(physical, a.IsSigned), integer
	default:
		if e.ConvertedType.V == deprecated.Interval {
			l, fits = logical{types.Interval, appendInterval}, fixed(12)
		} else {
			l, fits = unannotated(physical, options)
		}
	}
	if !fits || physical == format.FixedLenByteArray && e.TypeLength.V <= 0 {
		return l, damaged("the type of field %q is not valid", e.Name)
	}
	return l, nil
}

func unannotated(physical format.Type, options Options) (logical, bool) {
	switch physical {
	case format.Boolean:
		return logical{types.Bool, appendInt}, true
	case format.Int32, format.Int64:
		return logical{types.Int8, appendInt}, true
	case format.Int96:
		return int96(options), true
	case format.Float:
		return logical{types.Float4, appendFloat32}, true
	case format.Double:
		return logical{types.Float8, appendFloat64}, true
	}
	return logical{types.Bytea, appendBytes}, physical == format.ByteArray || physical == format.FixedLenByteArray
}

func appendInt(out *types.Vector, v value) error {
	out.AppendInt(v.number)
	return nil
}

func appendBytes(out *types.Vector, v value) error {
	out.AppendString(v.bytes)
	return nil
}

func appendText(out *types.Vector, v value) error {
	if err := charset.Check(v.bytes); err != nil {
		return err
	}
	return appendBytes(out, v)
}

func appendDate(out *types.Vector, v value) error {
	if err := types.CheckDate(v.number); err != nil {
		return err
	}
	return appendInt(out, v)
}

func appendFloat(out *types.Vector, f float64) error {
	row := out.Grow(1)
	out.Floats[row] = f
	return nil
}

func appendFloat64(out *types.Vector, v value) error {
	return appendFloat(out, math.Float64frombits(uint64(v.number)))
}

func appendFloat32(out *types.Vector, v value) error {
	return appendFloat(out, float64(math.Float32frombits(uint32(v.number))))
}

func appendFloat16(out *types.Vector, v value) error {
	bits := int(binary.LittleEndian.Uint16([]byte(v.bytes)))
	exponent, fraction := bits>>10&0x1f, bits&0x3ff
	f := math.Ldexp(float64(fraction|0x400), exponent-25)
	switch {
	case exponent == 0:
		f = math.Ldexp(float64(fraction), -24)
	case exponent == 0x1f && fraction == 0:
		f = math.Inf(1)
	case exponent == 0x1f:
		f = math.NaN()
	}
	if bits>>15 != 0 {
		f = -f
	}
	return appendFloat(out, f)
}

func appendInterval(out *types.Vector, v value) error {
	part := func(i int) uint32 { return binary.LittleEndian.Uint32([]byte(v.bytes[4*i:])) }
	row := out.Grow(1)
	out.Intervals[row] = types.Duration{Months: int32(part(0)), Days: int32(part(1)), Micros: int64(part(2)) * 1000}
	return nil
}

func appendDecimal(out *types.Vector, d types.Decimal) error {
	row := out.Grow(1)
	out.Decimals[row] = d
	return nil
}

func sizedInteger(physical format.Type, signed bool) logical {
	switch {
	case signed:
		return logical{types.Int8, appendInt}
	case physical == format.Int32:
		return logical{types.Int8, func(out *types.Vector, v value) error {
			return appendInt(out, value{number: int64(uint32(v.number))})
		}}
	}
	return logical{types.Numeric, func(out *types.Vector, v value) error {
		return appendDecimal(out, types.DecimalFromInt128(0, uint64(v.number), 0))
	}}
}

func decimal(scale int32, integer bool) logical {
	return logical{types.Numeric, func(out *types.Vector, v value) (err error) {
		d := types.Decimal{Coef: v.number, Scale: scale}
		if !integer {
			if d, err = decimalFromBytes(v.bytes, scale); err != nil {
				return err
			}
		}
		return appendDecimal(out, d)
	}}
}

// decimalFromBytes reads a big-endian integer in two's complement.
func decimalFromBytes(bytes string, scale int32) (types.Decimal, error) {
	if len(bytes) == 0 || len(bytes) > maxDecimalBytes {
		return types.Decimal{}, damaged("a decimal takes %d bytes", len(bytes))
	}
	sign := int64(int8(bytes[0])) >> 7
	if len(bytes) <= 16 {
		hi, lo := sign, uint64(sign)
		for i := range len(bytes) {
			hi, lo = hi<<8|int64(lo>>56), lo<<8|uint64(bytes[i])
		}
		return types.DecimalFromInt128(hi, lo, scale), nil
	}
	n := new(big.Int).Lsh(big.NewInt(sign), uint(8*len(bytes)))
	n.Add(n, new(big.Int).SetBytes([]byte(bytes)))
	return types.ParseDecimal(n.String() + "e-" + strconv.Itoa(int(scale)))
}

func timeOfDay(a *format.TimeType) logical {
	return logical{types.Time, func(out *types.Vector, v value) error {
		unit := a.Unit.Value.Duration()
		if v.number < 0 || v.number > int64(24*time.Hour/unit) {
			return sqlerr.New(sqlerr.DatetimeFieldOverflow, "time out of range")
		}
		out.AppendInt((time.Duration(v.number) * unit).Microseconds())
		return nil
	}}
}

var errTimestampRange = sqlerr.New(sqlerr.DatetimeFieldOverflow, "timestamp out of range")

// scaled returns n×factor + extra, where 0 ≤ extra < factor.
func scaled(n, factor, extra int64) (int64, error) {
	if n >= math.MaxInt64/factor || n <= math.MinInt64/factor {
		return 0, errTimestampRange
	}
	return n*factor + extra, nil
}

// timestampType returns the logical type of a timestamp. split converts a value to microseconds and the
// nanoseconds left over.
func timestampType(wallClock bool, options Options, split func(value) (micros, nanos int64, err error)) logical {
	kind := types.TimestampTZ
	if options.Nanoseconds {
		kind = types.TimestampNS
	} else if wallClock {
		kind = types.Timestamp
	}
	return logical{kind, func(out *types.Vector, v value) error {
		n, nanos, err := split(v)
		if err == nil {
			err = types.CheckTimestamp(n)
		}
		if err == nil && options.Nanoseconds {
			if wallClock {
				n = options.Env.ToUTC(n)
			}
			n, err = scaled(n, 1000, nanos)
		}
		if err == nil {
			out.AppendInt(n)
		}
		return err
	}}
}

func timestamp(a *format.TimestampType, options Options) logical {
	return timestampType(!a.IsAdjustedToUTC, options, func(v value) (micros, nanos int64, err error) {
		switch a.Unit.Value.(type) {
		case *format.MilliSeconds:
			micros, err = scaled(v.number, 1000, 0)
		case *format.NanoSeconds:
			micros = types.FloorDiv(v.number, 1000)
			nanos = v.number - 1000*micros
		default:
			micros = v.number
		}
		return micros, nanos, err
	})
}

// int96 is the old timestamp of Impala and Spark: nanoseconds since midnight UTC, then a Julian day.
func int96(options Options) logical {
	return timestampType(false, options, func(v value) (micros, nanos int64, err error) {
		bytes := []byte(v.bytes)
		clock, day := binary.LittleEndian.Uint64(bytes), int32(binary.LittleEndian.Uint32(bytes[8:]))
		if clock >= uint64(24*time.Hour) {
			return 0, 0, errTimestampRange
		}
		micros, err = scaled(int64(day)-unixJulianDay, types.MicrosPerDay, int64(clock/1000))
		return micros, int64(clock % 1000), err
	})
}
