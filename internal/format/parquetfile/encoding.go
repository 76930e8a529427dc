package parquetfile

import (
	"encoding/binary"
	"slices"

	"github.com/parquet-go/parquet-go/format"

	"fbsql/internal/sqlerr"
	"fbsql/internal/zerocopy"
)

// A value is physical: a boolean, an integer or the bits of a float in number, anything else in bytes.
type value struct {
	number int64
	bytes  string
}

// A decoder returns the next value of a page, or false if the page cannot give it.
type decoder func() (value, bool)

// physicalType is how a column's values are stored.
type physicalType struct {
	format.Type
	size int // 0 if it is not a fixed number of bytes
}

func physicalTypeOf(e *format.SchemaElement) physicalType {
	t := physicalType{Type: e.Type.V}
	switch t.Type {
	case format.Int32, format.Float:
		t.size = 4
	case format.Int64, format.Double:
		t.size = 8
	case format.Int96:
		t.size = 12
	case format.FixedLenByteArray:
		t.size = int(e.TypeLength.V)
	}
	return t
}

func (t physicalType) isNumber() bool {
	return t.size > 0 && t.Type != format.Int96 && t.Type != format.FixedLenByteArray
}

// fromBytes reads a value of t in its plain form.
func (t physicalType) fromBytes(b []byte) value {
	switch {
	case !t.isNumber():
		return value{bytes: zerocopy.String(b)}
	case t.size == 4:
		return value{number: int64(int32(binary.LittleEndian.Uint32(b)))}
	}
	return value{number: int64(binary.LittleEndian.Uint64(b))}
}

func (t physicalType) newDecoder(encoding format.Encoding, data []byte, dictionary []value) (decoder, error) {
	switch {
	case encoding == format.Plain:
		return t.plain(data), nil
	case encoding == format.RLEDictionary,
		encoding == format.PlainDictionary: //nolint:staticcheck // old writers use it
		return fromDictionary(data, dictionary), nil
	case encoding == format.RLE && t.Type == format.Boolean:
		return booleanRuns(data), nil
	case encoding == format.DeltaBinaryPacked && (t.Type == format.Int32 || t.Type == format.Int64):
		return t.deltaIntegers(data), nil
	case encoding == format.DeltaLengthByteArray && t.Type == format.ByteArray:
		return deltaLengths(data), nil
	case encoding == format.DeltaByteArray && (t.Type == format.ByteArray || t.Type == format.FixedLenByteArray):
		return t.deltaStrings(data), nil
	case encoding == format.ByteStreamSplit && t.size > 0:
		return t.byteStreams(data), nil
	}
	return nil, sqlerr.Unsupported("Parquet encoding %s for values of type %s", encoding, t.Type)
}

// take splits size bytes off data.
func take(data *[]byte, size int64) ([]byte, bool) {
	if size < 0 || size > int64(len(*data)) {
		return nil, false
	}
	taken := (*data)[:size]
	*data = (*data)[size:]
	return taken, true
}

// takeSized splits off bytes that follow their length.
func takeSized(data *[]byte) ([]byte, bool) {
	size, ok := take(data, 4)
	if !ok {
		return nil, false
	}
	return take(data, int64(binary.LittleEndian.Uint32(size)))
}

func (t physicalType) plain(data []byte) decoder {
	switch t.Type {
	case format.Boolean:
		packed := bitReader{data: data}
		return func() (value, bool) {
			bit, ok := packed.read(1)
			return value{number: int64(bit)}, ok
		}
	case format.ByteArray:
		return func() (value, bool) {
			b, ok := takeSized(&data)
			return value{bytes: zerocopy.String(b)}, ok
		}
	}
	return func() (value, bool) {
		b, ok := take(&data, int64(t.size))
		if !ok {
			return value{}, false
		}
		return t.fromBytes(b), true
	}
}

func fromDictionary(data []byte, dictionary []value) decoder {
	var codes rleDecoder
	if len(data) > 0 {
		codes = rleDecoder{data: data[1:], width: uint(data[0])}
	}
	return func() (value, bool) {
		code, ok := codes.next()
		if !ok || int64(code) >= int64(len(dictionary)) {
			return value{}, false
		}
		return dictionary[code], true
	}
}

func booleanRuns(data []byte) decoder {
	data, _ = takeSized(&data)
	bits := rleDecoder{data: data, width: 1}
	return func() (value, bool) {
		bit, ok := bits.next()
		return value{number: int64(bit)}, ok && bit <= 1
	}
}

func (t physicalType) deltaIntegers(data []byte) decoder {
	numbers := newDeltaDecoder(data)
	return func() (value, bool) {
		n, ok := numbers.next()
		if t.size == 4 {
			n = int64(int32(n))
		}
		return value{number: n}, ok
	}
}

func deltaLengths(data []byte) decoder {
	lengths := newDeltaDecoder(data)
	data = lengths.after()
	return func() (value, bool) {
		size, known := lengths.next()
		b, ok := take(&data, int64(int32(size)))
		return value{bytes: zerocopy.String(b)}, known && ok
	}
}

// deltaStrings reads values that each start with part of the one before.
func (t physicalType) deltaStrings(data []byte) decoder {
	prefixes := newDeltaDecoder(data)
	nextSuffix := deltaLengths(prefixes.after())
	var last string
	var room arena
	return func() (value, bool) {
		n, known := prefixes.next()
		shared := int(int32(n))
		suffix, ok := nextSuffix()
		if !known || !ok || shared < 0 || shared > len(last) {
			return value{}, false
		}
		b := room.take(shared + len(suffix.bytes))
		copy(b[copy(b, last[:shared]):], suffix.bytes)
		last = zerocopy.String(b)
		return value{bytes: last}, t.size == 0 || len(last) == t.size
	}
}

// byteStreams reads values whose first bytes are all stored first, then their second bytes, and so on.
func (t physicalType) byteStreams(data []byte) decoder {
	count, i := len(data)/t.size, 0
	var room arena
	return func() (value, bool) {
		if i == count {
			return value{}, false
		}
		b := room.take(t.size)
		for k := range b {
			b[k] = data[k*count+i]
		}
		i++
		return t.fromBytes(b), true
	}
}

// An arena hands out small pieces of larger allocations, each once.
type arena struct{ free []byte }

func (a *arena) take(size int) []byte {
	if size > len(a.free) {
		a.free = make([]byte, max(size, 16<<10))
	}
	b := slices.Clip(a.free[:size])
	a.free = a.free[size:]
	return b
}
