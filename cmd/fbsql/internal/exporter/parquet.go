package exporter

import (
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/types"
	"fbsql/internal/zerocopy"
)

// groupBytes bounds the text of a row group, which is held until it is complete.
const groupBytes = 64 << 20

// The definition levels of a list that may be NULL, of members that may be.
const (
	emptyList = 1 + iota
	nullMember
	presentMember
)

type parquetWriter struct {
	w       *parquet.GenericWriter[any]
	columns []parquetColumn
	rows    [1]parquet.Row
	pending int
}

type parquetColumn struct {
	name   string
	parsed types.Vector
	as     types.Type
	value  func(v *types.Vector, i int) (parquet.Value, bool)
}

// An orderedGroup keeps the table's order of columns, where a Group sorts them.
type orderedGroup struct {
	parquet.Group
	fields []parquet.Field
}

func (g orderedGroup) Fields() []parquet.Field { return slices.Clone(g.fields) }

func newParquetWriter(w io.Writer, columns []catalog.Column, definition string) *parquetWriter {
	p, root := &parquetWriter{}, orderedGroup{Group: parquet.Group{}}
	for _, column := range columns {
		node, c := parquetColumnOf(column)
		if c.as.IsList() {
			node = parquet.List(parquet.Optional(node))
		}
		root.Group[column.Name] = parquet.Optional(node)
		root.fields = append(root.fields, parquet.Group{column.Name: root.Group[column.Name]}.Fields()...)
		p.columns = append(p.columns, c)
	}
	options := []parquet.WriterOption{parquet.NewSchema("fbsql", root), parquet.Compression(&parquet.Snappy)}
	if definition != "" {
		options = append(options, parquet.KeyValueMetadata(tabular.DefinitionKey, definition))
	}
	p.w = parquet.NewGenericWriter[any](w, options...)
	return p
}

// parquetColumnOf returns the type of a column's values or members. What Parquet has no exact type for is text.
func parquetColumnOf(column catalog.Column) (node parquet.Node, c parquetColumn) {
	c = parquetColumn{name: column.Name, as: column.Type.Bare(), value: int64Value}
	if column.Stamped || c.as.Shape == types.ZeroBased {
		c.as = types.Text.Type()
	}
	switch c.as.Kind {
	case types.Bool:
		node = parquet.Leaf(parquet.BooleanType)
		c.value = func(v *types.Vector, i int) (parquet.Value, bool) { return parquet.BooleanValue(v.IsTrue(i)), true }
	case types.Int8:
		node = parquet.Int(64)
	case types.Int2, types.Int4:
		node, c.value = parquet.Int(32), int32Value
	case types.Date:
		node, c.value = parquet.Date(), int32Value
	case types.Time:
		node = parquet.TimeAdjusted(parquet.Microsecond, false)
	case types.Timestamp, types.TimestampTZ:
		node, c.value = parquet.TimestampAdjusted(parquet.Microsecond, c.as.Kind == types.TimestampTZ), finiteValue
	case types.TimestampNS:
		node, c.value = parquet.Timestamp(parquet.Nanosecond), finiteValue
	case types.Float4:
		node, c.value = parquet.Leaf(parquet.FloatType), func(v *types.Vector, i int) (parquet.Value, bool) {
			return parquet.FloatValue(float32(v.Floats[i])), true
		}
	case types.Float8:
		node = parquet.Leaf(parquet.DoubleType)
		c.value = func(v *types.Vector, i int) (parquet.Value, bool) { return parquet.DoubleValue(v.Floats[i]), true }
	case types.Bytea:
		node, c.value = parquet.Leaf(parquet.ByteArrayType), bytesValue
	case types.UUID:
		node, c.value = parquet.UUID(), func(v *types.Vector, i int) (parquet.Value, bool) {
			return parquet.FixedLenByteArrayValue([]byte(v.Strings[i])), true
		}
	default:
		if column.Scaled {
			return decimalNode(column.Scale), parquetColumn{name: c.name, as: c.as, value: decimalValue(column.Scale)}
		}
		node, c.as.Kind, c.value = parquet.String(), types.Text, bytesValue
	}
	return node, c
}

// A stored decimal may have 19 digits, one more than Parquet allows in an INT64.
const decimalDigits, decimalBytes = 19, 9

func decimalNode(scale int32) parquet.Node {
	return parquet.Decimal(int(scale), decimalDigits, parquet.FixedLenByteArrayType(decimalBytes))
}

func decimalValue(scale int32) func(*types.Vector, int) (parquet.Value, bool) {
	var bytes [decimalBytes]byte
	return func(v *types.Vector, i int) (parquet.Value, bool) {
		n, fits := v.Decimals[i].Scaled(scale)
		for at := range bytes {
			bytes[at] = byte(n >> (8 * (decimalBytes - 1 - at)))
		}
		return parquet.FixedLenByteArrayValue(bytes[:]), fits
	}
}

func int64Value(v *types.Vector, i int) (parquet.Value, bool) {
	return parquet.Int64Value(v.Ints[i]), true
}

func int32Value(v *types.Vector, i int) (parquet.Value, bool) {
	return parquet.Int32Value(int32(v.Ints[i])), v.Ints[i] == int64(int32(v.Ints[i]))
}

func finiteValue(v *types.Vector, i int) (parquet.Value, bool) {
	return parquet.Int64Value(v.Ints[i]), v.Ints[i] != math.MaxInt64 && v.Ints[i] != math.MinInt64
}

func bytesValue(v *types.Vector, i int) (parquet.Value, bool) {
	return parquet.ByteArrayValue(zerocopy.Bytes(v.Strings[i])), true
}

func (p *parquetWriter) Row(values [][]byte) (err error) {
	row := p.rows[0][:0]
	for i, text := range values {
		if row, err = p.columns[i].appendValues(row, i, text); err != nil {
			return fmt.Errorf("column %s: %w", p.columns[i].name, err)
		}
		p.pending += 1 + len(text)
	}
	p.rows[0] = row
	if _, err = p.w.WriteRows(p.rows[:]); err != nil || p.pending < groupBytes {
		return err
	}
	p.pending = 0
	return p.w.Flush()
}

func (c *parquetColumn) appendValues(row parquet.Row, index int, text []byte) (parquet.Row, error) {
	if text == nil {
		return append(row, parquet.NullValue().Level(0, 0, index)), nil
	}
	c.parsed.Reset(c.as, 0)
	if err := types.ParseText(nil, zerocopy.String(text), &c.parsed); err != nil {
		return nil, err
	}
	v, present := &c.parsed, 1
	if c.as.IsList() {
		v, present = c.parsed.Elem, presentMember
	}
	if v.Len == 0 {
		return append(row, parquet.NullValue().Level(0, emptyList, index)), nil
	}
	for i := range v.Len {
		if v.IsNull(i) {
			row = append(row, parquet.NullValue().Level(min(i, 1), nullMember, index))
		} else if value, fits := c.value(v, i); fits {
			row = append(row, value.Level(min(i, 1), present, index))
		} else {
			return nil, fmt.Errorf("%.100q has no form in Parquet", text)
		}
	}
	return row, nil
}

func (p *parquetWriter) End() error { return p.w.Close() }
