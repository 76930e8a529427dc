package rowstore

import (
	"encoding/binary"
	"hash/crc32"
	"unsafe"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// A spilled chunk is its vectors' slices as memory holds them, and a checksum. It never outlives the
// process, so it has no version.

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// plain is a type without pointers, whose bytes are its value.
type plain interface {
	bool | byte | int32 | int64 | float64 | types.Duration | types.Span
}

func bytesOf[T plain](values []T) []byte {
	var value T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(value)))
}

func appendSlice[T plain](data []byte, values []T) []byte {
	return append(binary.AppendUvarint(data, uint64(len(values))), bytesOf(values)...)
}

func appendString(data []byte, s string) []byte {
	return append(binary.AppendUvarint(data, uint64(len(s))), s...)
}

func appendBatch(data []byte, rows *types.Batch) []byte {
	data = binary.AppendUvarint(data, uint64(rows.Len))
	for _, column := range rows.Columns {
		data = appendVector(data, column)
	}
	return binary.LittleEndian.AppendUint32(data, crc32.Checksum(data, castagnoli))
}

func appendVector(data []byte, v *types.Vector) []byte {
	data = appendSlice(binary.AppendUvarint(data, uint64(v.Len)), v.Nulls)
	switch v.Type.Class() {
	case types.IntClass:
		return appendSlice(data, v.Ints)
	case types.FloatClass:
		return appendSlice(data, v.Floats)
	case types.IntervalClass:
		return appendSlice(data, v.Intervals)
	case types.ListClass:
		return appendVector(appendSlice(appendSlice(appendSlice(data, v.Spans), v.Stamps), v.Histories), v.Elem)
	}
	for i := range v.Len {
		switch {
		case v.IsNull(i):
		case v.Type.Class() == types.StringClass:
			data = appendString(data, v.Strings[i])
		case v.Decimals[i].Big != nil:
			data = appendString(binary.AppendUvarint(data, 0), v.Decimals[i].String())
		default:
			data = binary.AppendUvarint(data, uint64(v.Decimals[i].Scale)+1)
			data = binary.LittleEndian.AppendUint64(data, uint64(v.Decimals[i].Coef))
		}
	}
	return data
}

// decoder reads what has passed its checksum.
type decoder struct{ data []byte }

func (d *decoder) count() int {
	n, size := binary.Uvarint(d.data)
	d.data = d.data[size:]
	return int(n)
}

func (d *decoder) take(size int) []byte {
	taken := d.data[:size]
	d.data = d.data[size:]
	return taken
}

func decodeSlice[T plain](d *decoder) []T {
	values := make([]T, d.count())
	raw := bytesOf(values)
	copy(raw, d.take(len(raw)))
	return values
}

func decodeBatch(data []byte, columns []types.Type) (*types.Batch, error) {
	body := data[:len(data)-crc32.Size]
	if crc32.Checksum(body, castagnoli) != binary.LittleEndian.Uint32(data[len(body):]) {
		return nil, sqlerr.New(sqlerr.DataCorrupted, "a temporary file does not hold what was written to it")
	}
	d := &decoder{body}
	rows := &types.Batch{Len: d.count(), Columns: types.NewVectors(len(columns))}
	for i, t := range columns {
		if err := d.vector(t, rows.Columns[i]); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func (d *decoder) vector(t types.Type, v *types.Vector) error {
	v.Type, v.Len = t, d.count()
	v.Nulls = decodeSlice[bool](d)
	switch t.Class() {
	case types.IntClass:
		v.Ints = decodeSlice[int64](d)
	case types.FloatClass:
		v.Floats = decodeSlice[float64](d)
	case types.IntervalClass:
		v.Intervals = decodeSlice[types.Duration](d)
	case types.StringClass:
		d.strings(v)
	case types.DecimalClass:
		return d.decimals(v)
	case types.ListClass:
		v.Spans, v.Stamps, v.Histories = decodeSlice[types.Span](d), decodeSlice[int64](d), decodeSlice[types.Span](d)
		v.Elem = &types.Vector{}
		return d.vector(t.Elem(), v.Elem)
	}
	return nil
}

// strings copies each value, so that one which is kept does not keep its whole chunk alive.
func (d *decoder) strings(v *types.Vector) {
	v.Strings = make([]string, v.Len)
	for i := range v.Strings {
		if !v.IsNull(i) {
			v.Strings[i] = string(d.take(d.count()))
		}
	}
}

func (d *decoder) decimals(v *types.Vector) (err error) {
	v.Decimals = make([]types.Decimal, v.Len)
	for i := 0; i < v.Len && err == nil; i++ {
		if v.IsNull(i) {
			continue
		}
		if scale := d.count(); scale > 0 {
			v.Decimals[i] = types.Decimal{Coef: int64(binary.LittleEndian.Uint64(d.take(8))), Scale: int32(scale - 1)}
		} else {
			v.Decimals[i], err = types.ParseDecimal(string(d.take(d.count())))
		}
	}
	return err
}
