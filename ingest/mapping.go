package ingest

import (
	"math"
	"strconv"
	"strings"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// A mapping holds the rules by which every format of BULK INSERT makes values of MAP's types.
type mapping struct {
	env            *types.Env
	nullAsEmptySet bool
}

func (m mapping) appendNull(out *types.Vector) {
	if shape := out.Type.Shape; m.nullAsEmptySet && (shape == types.Set || shape == types.Stamped) {
		out.Grow(1)
	} else {
		out.AppendNull()
	}
}

// endList appends the list of the members in out.Elem from start on.
func (m mapping) endList(out *types.Vector, start int) error {
	row := out.Grow(1)
	out.Spans[row] = types.Span{Start: int32(start), End: int32(out.Elem.Len)}
	switch out.Type.Shape {
	case types.Set:
		return out.NormalizeSet(row)
	case types.Stamped:
		for i := start; i < out.Elem.Len; i++ {
			if out.Elem.IsNull(i) {
				return sqlerr.New(sqlerr.NullValueNotAllowed, "a set cannot contain NULL")
			}
			out.Stamps = append(out.Stamps, m.env.Now.Unix())
		}
	}
	return nil
}

func isText(t types.Type) bool {
	return t.Shape == types.Scalar && t.Kind >= types.Text && t.Kind <= types.Char
}

func isTimestamp(t types.Type) bool {
	return t.Shape == types.Scalar && t.Kind >= types.Timestamp && t.Kind <= types.TimestampNS
}

// takesInteger reports whether t has its own reading of integers: as a boolean, or as Unix seconds.
func takesInteger(t types.Type) bool { return t.Is(types.Bool) || isTimestamp(t) }

// appendInteger appends n to a vector whose type takesInteger. A boolean is true if n is positive.
func appendInteger(n int64, out *types.Vector) error {
	perSecond := int64(types.MicrosPerSecond)
	switch out.Type.Kind {
	case types.Bool:
		out.AppendInt(types.BoolInt(n > 0))
		return nil
	case types.TimestampNS:
		perSecond *= 1000
	}
	limit := math.MaxInt64 / perSecond
	if n > limit || n < -limit || types.CheckTimestamp(n*types.MicrosPerSecond) != nil {
		return sqlerr.New(sqlerr.DatetimeFieldOverflow, "timestamp out of range: %d seconds", n)
	}
	out.AppendInt(n * perSecond)
	return nil
}

// parseInteger is strconv.ParseInt without the error that it would allocate for each date.
func parseInteger(text string) (int64, bool) {
	digits := strings.TrimPrefix(text, "-")
	for i := range len(digits) {
		if digits[i] < '0' || digits[i] > '9' {
			return 0, false
		}
	}
	n, err := strconv.ParseInt(text, 10, 64)
	return n, err == nil
}

// wholeNumber returns d if it is an integer, however many zeros follow its point.
func wholeNumber(d types.Decimal) (int64, bool) {
	n, fits := d.Scaled(0)
	return n, fits && d.Cmp(types.Decimal{Coef: n}) == 0
}

// fits reports whether t is an integer type that holds n.
func fits(n int64, t types.Type) bool {
	return t.Is(types.Int8) || t.Is(types.Int4) && n == int64(int32(n)) || t.Is(types.Int2) && n == int64(int16(n))
}

func notConvertible(what string, to types.Type) error {
	code := sqlerr.InvalidTextRepresentation
	if isTimestamp(to) {
		code = sqlerr.InvalidDatetimeFormat
	}
	return sqlerr.New(code, "cannot convert %s to type %s", what, to)
}
