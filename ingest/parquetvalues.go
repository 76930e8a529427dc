package ingest

import (
	"math"

	"fbsql/internal/format/charset"
	"fbsql/internal/types"
	"fbsql/internal/zerocopy"
)

// A parquetConverter converts the values of a Parquet column to the type of a field. Most conversions go
// through text, so that a load accepts and rounds the same values as it would from CSV.
type parquetConverter struct {
	mapping
	field     *Field
	converted types.Vector
	texts     []byte // which converted may alias
}

// convert returns the rows of in before the first that fails. They last until the next call.
func (c *parquetConverter) convert(in *types.Vector) (*types.Vector, error) {
	if in.Type == c.field.Type {
		return in, nil
	}
	out := &c.converted
	out.Reset(c.field.Type, 0)
	c.texts = c.texts[:0]
	for row := range in.Len {
		if err := c.appendRow(in, row, out); err != nil {
			*out = out.Slice(0, row)
			return out, inValue(err, c.field, c.text(in, row))
		}
	}
	return out, nil
}

func (c *parquetConverter) appendRow(in *types.Vector, row int, out *types.Vector) error {
	if !out.Type.IsList() || in.IsNull(row) {
		return c.appendValue(in, row, out)
	}
	members, span := in, types.Span{Start: int32(row), End: int32(row + 1)}
	if in.Type.IsList() {
		members, span = in.Elem, in.Spans[row]
	}
	start := out.Elem.Len
	for i := span.Start; i < span.End; i++ {
		if err := c.appendValue(members, int(i), out.Elem); err != nil {
			return err
		}
	}
	return c.endList(out, start)
}

func (c *parquetConverter) appendValue(in *types.Vector, i int, out *types.Vector) error {
	switch from, to := in.Type, out.Type; {
	case in.IsNull(i):
		c.appendNull(out)
		return nil
	case from.IsList():
		return notConvertible("a list", to)
	case from == to:
		out.AppendRow(in, i)
		return nil
	case from.Is(types.Timestamp) && to == types.TimestampTZ.Type():
		out.AppendInt(c.env.ToUTC(in.Ints[i]))
		return nil
	case from.Is(types.Float4) && to.Is(types.Float8):
		out.AppendRow(in, i)
		return nil
	case from.Is(types.Bool) && to.IsInteger():
		out.AppendInt(in.Ints[i])
		return nil
	case from.Is(types.Bool) && isText(to):
		return types.ParseText(c.env, [...]string{"false", "true"}[in.Ints[i]], out)
	case from.Is(types.Bytea): // older writers leave strings unmarked
		if err := charset.Check(in.Strings[i]); err != nil {
			return err
		}
		fallthrough
	case from.Is(types.Text):
		return types.ParseText(c.env, in.Strings[i], out)
	case to.IsInteger() || takesInteger(to):
		if n, whole := wholeValue(in, i); whole && takesInteger(to) {
			return appendInteger(n, out)
		} else if whole && fits(n, to) {
			out.AppendInt(n)
			return nil
		}
	}
	return types.ParseText(c.env, c.text(in, i), out)
}

// wholeValue also takes a float that is an integer: pandas stores integers so once one is missing.
func wholeValue(v *types.Vector, i int) (int64, bool) {
	switch v.Type.Kind {
	case types.Int8:
		return v.Ints[i], true
	case types.Numeric:
		return wholeNumber(v.Decimals[i])
	case types.Float4, types.Float8:
		f := v.Floats[i]
		return int64(f), f == math.Trunc(f) && math.Abs(f) < 1<<63
	}
	return 0, false
}

func (c *parquetConverter) text(v *types.Vector, i int) string {
	start := len(c.texts)
	c.texts = types.AppendText(c.texts, c.env, v, i)
	return zerocopy.String(c.texts[start:])
}
