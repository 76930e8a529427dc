package catalog

import (
	"math"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// How a column's values are stored is part of the storage format:
//
//	integers, booleans, dates and times   Int8, as vectors hold them
//	floats                                Int8, their bits arranged to order as the floats do
//	scaled numerics                       Int8, value × 10^Scale
//	strings, and sets                     as they are
//	anything else                         Text, opaque: PostgreSQL's binary form

const (
	// maxValueBytes limits one stored string, which may be a set's member or an opaque value.
	maxValueBytes = 256 << 20

	// A TIMESTAMP lies in the years 1 to 9999, or within 2^32 seconds of 1970 if it has nanoseconds.
	firstSecond     = -62135596800
	endSecond       = 253402300800
	nanosecondRange = 1 << 32 * 1e9

	orderedNaN = 0x7FF8 << 48
)

// InputType returns the type that Encode takes.
func (c *Column) InputType() types.Type {
	if c.Stamped {
		return c.StoredType()
	}
	return c.Type
}

func (c *Column) opaque() bool {
	return c.StoredType().Is(types.Text) && c.Type.Class() != types.StringClass
}

// Ordered reports whether stored values order and compare as the column's values do in SQL.
func (c *Column) Ordered() bool {
	return !c.opaque() && !c.Type.IsList() && c.Type.Kind != types.Bpchar
}

// Encode checks values of InputType against the column's limits, other than NOT NULL, and returns them as StoredType:
// the vector in itself if it needs no conversion, and otherwise scratch. It never changes the input.
func (c *Column) Encode(in, scratch *types.Vector) (*types.Vector, error) {
	out, err := c.convert(in, scratch)
	switch {
	case err != nil:
	case out.Type.IsList():
		err = c.checkSets(out)
	case out.Type.Kind == types.Text:
		err = c.checkSizes(out)
	default:
		err = c.checkRange(in, out)
	}
	if err != nil {
		return nil, err
	}
	return out, nil
}

func (c *Column) convert(in, out *types.Vector) (*types.Vector, error) {
	stored := c.StoredType()
	if stored.IsList() || in.Type.Bare() == stored {
		return in, nil
	}
	out.Reset(stored, in.Len)
	out.AddNulls(in)
	out.Const = in.Const
	switch class := c.Type.Class(); {
	case c.Scaled:
		return out, c.encodeScaled(in, out)
	case c.opaque():
		return out, c.encodeOpaque(in, out)
	case class == types.StringClass:
		copy(out.Strings, in.Strings)
	case class == types.FloatClass:
		for i := range out.Ints {
			out.Ints[i] = encodeFloat(in.Floats[i])
		}
	default:
		copy(out.Ints, in.Ints)
		c.truncateToUnit(out.Ints)
	}
	return out, nil
}

// truncateToUnit rounds timestamps down to the column's TIMEUNIT. It clamps the very lowest values, which would
// otherwise wrap around.
func (c *Column) truncateToUnit(stamps []int64) {
	if unit := storedPerUnit[c.TimeUnit]; unit > 1 {
		for i, stamp := range stamps {
			stamps[i] = types.FloorDiv(max(stamp, math.MinInt64+unit), unit) * unit
		}
	}
}

// encodeFloat puts -0 just below 0, and every NaN in one place above infinity.
func encodeFloat(f float64) int64 {
	if math.IsNaN(f) {
		return orderedNaN
	}
	return flipNegative(int64(math.Float64bits(f)))
}

func flipNegative(bits int64) int64 { return bits ^ bits>>63&math.MaxInt64 }

func (c *Column) encodeScaled(in, out *types.Vector) error {
	for i := range out.Ints {
		if in.IsNull(i) {
			continue
		}
		var fits bool
		out.Ints[i], fits = in.Decimals[i].Scaled(c.Scale)
		if !fits {
			return c.rangeError(in, i)
		}
	}
	return nil
}

// encodeOpaque stores values in PostgreSQL's binary form. All the strings share one allocation.
func (c *Column) encodeOpaque(in, out *types.Vector) error {
	var buf []byte
	ends := make([]int, in.Len)
	for i := range ends {
		if !in.IsNull(i) {
			if err := c.checkVector(in, i); err != nil {
				return err
			}
			buf = types.AppendBinary(buf, nil, in, i)
		}
		ends[i] = len(buf)
	}
	all, start := string(buf), 0
	for i, end := range ends {
		out.Strings[i], start = all[start:end], end
	}
	return nil
}

func (c *Column) checkVector(in *types.Vector, i int) error {
	if c.Declared != vectorType {
		return nil
	}
	span := in.Spans[i]
	if c.Dimensions != 0 && span.Len() != c.Dimensions {
		return sqlerr.New(sqlerr.DataException, `column "%s" takes vectors of %d numbers, not %d`, c.Name, c.Dimensions,
			span.Len())
	}
	for at := span.Start; at < span.End; at++ {
		if in.Elem.IsNull(int(at)) {
			return sqlerr.New(sqlerr.NullValueNotAllowed, `a vector in column "%s" cannot hold NULL`, c.Name)
		}
	}
	return nil
}

// HoldsIDs reports whether the column's values, or its members, are of type ID.
func (c *Column) HoldsIDs() bool {
	return c.Declared == idType || c.Type.Shape == types.Set && c.Type.Kind == types.Int8
}

// limits returns the least and greatest integer that the column stores.
func (c *Column) limits() (low, high int64) {
	switch {
	case c.Declared == idType || c.Type.Shape == types.Set:
		return 0, math.MaxInt64
	case c.Type.Kind == types.TimestampNS:
		return -nanosecondRange, nanosecondRange
	case c.isInstant():
		return firstSecond * types.MicrosPerSecond, endSecond*types.MicrosPerSecond - 1
	}
	low, high = math.MinInt64, math.MaxInt64
	if c.Min != nil {
		low = *c.Min
	}
	if c.Max != nil {
		high = *c.Max
	}
	return low, high
}

func (c *Column) checkRange(in, stored *types.Vector) error {
	low, high := c.limits()
	if low == math.MinInt64 && high == math.MaxInt64 {
		return nil
	}
	for i, n := range stored.Ints[:stored.Len] {
		if (n < low || n > high) && !stored.IsNull(i) {
			return c.rangeError(in, i)
		}
	}
	return nil
}

func (c *Column) rangeError(in *types.Vector, i int) error {
	code := sqlerr.NumericValueOutOfRange
	if c.isInstant() {
		code = sqlerr.DatetimeFieldOverflow
	}
	low, high := c.limits()
	return sqlerr.New(code, `value %s is out of range for column "%s"`, types.AppendText(nil, nil, in, i), c.Name).
		WithDetail("The range is %s to %s.", c.formatStored(low), c.formatStored(high))
}

// formatStored writes a stored integer as the value that it stands for.
func (c *Column) formatStored(n int64) string {
	if c.Scaled {
		return types.Decimal{Coef: n, Scale: c.Scale}.String()
	}
	return string(types.AppendText(nil, nil, types.IntValue(c.Type.Kind, n), 0))
}

func (c *Column) checkSizes(stored *types.Vector) error {
	for i := range stored.Len {
		if len(stored.Strings[i]) > maxValueBytes && !stored.IsNull(i) {
			return c.sizeError(stored.Strings[i])
		}
	}
	return nil
}

func (c *Column) sizeError(value string) error {
	const format = `a value of %d bytes is too large for column "%s"`
	return sqlerr.New(sqlerr.ProgramLimitExceeded, format, len(value), c.Name).
		WithDetail("The limit is %d MB.", maxValueBytes>>20)
}

func (c *Column) checkSets(sets *types.Vector) error {
	members, ids := sets.Elem, c.Type.Kind == types.Int8
	for i, span := range sets.Spans[:sets.Len] {
		if sets.IsNull(i) {
			continue
		}
		for at := int(span.Start); at < int(span.End); at++ {
			switch {
			case members.IsNull(at):
				return sqlerr.New(sqlerr.NullValueNotAllowed, `a set in column "%s" cannot hold NULL`, c.Name)
			case ids && members.Ints[at] < 0:
				return c.rangeError(members, at)
			case !ids && len(members.Strings[at]) > maxValueBytes:
				return c.sizeError(members.Strings[at])
			case c.Stamped && !isStorableStamp(sets.Stamps[at]):
				return sqlerr.New(sqlerr.DatetimeFieldOverflow, `stamp %d is out of range for column "%s"`,
					sets.Stamps[at], c.Name).
					WithDetail("Stamps are seconds since 1970, in the years 1 to 9999.")
			}
		}
	}
	return nil
}

func isStorableStamp(stamp int64) bool {
	return stamp >= firstSecond && stamp < endSecond || stamp == types.NoStamp
}

// Decode is the inverse of Encode, except that a stamped column is read as a Set. If the values need
// no conversion it changes the type of stored and returns that; otherwise it fills scratch.
func (c *Column) Decode(stored, scratch *types.Vector) (*types.Vector, error) {
	if stored.Type.Class() == c.Type.Class() {
		stored.Type = c.Type
		return stored, nil
	}
	if c.opaque() {
		return scratch, c.decodeOpaque(stored, scratch)
	}
	scratch.Reset(c.Type, stored.Len)
	scratch.AddNulls(stored)
	if c.Scaled {
		for i, n := range stored.Ints[:stored.Len] {
			scratch.Decimals[i] = types.Decimal{Coef: n, Scale: c.Scale}
		}
		return scratch, nil
	}
	for i, n := range stored.Ints[:stored.Len] {
		scratch.Floats[i] = math.Float64frombits(uint64(flipNegative(n)))
	}
	return scratch, nil
}

func (c *Column) decodeOpaque(stored, out *types.Vector) error {
	out.Reset(c.Type, 0)
	var buf []byte
	for i := range stored.Len {
		if stored.IsNull(i) {
			out.AppendNull()
			continue
		}
		buf = append(buf[:0], stored.Strings[i]...)
		if err := types.ParseBinary(nil, buf, out); err != nil {
			return sqlerr.New(sqlerr.DataCorrupted, `a stored value of column "%s" is damaged: %v`, c.Name, err)
		}
	}
	return nil
}
