package message

import (
	"encoding/binary"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/google/uuid"

	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/zerocopy"
)

// Confluent's wire format is a zero byte, the schema's id in four, and then Avro's binary encoding.
const framingBytes = 5

// maxDecimalBytes is more bytes than a numeric's greatest precision needs.
const maxDecimalBytes = 512

func schemaID(message []byte) (uint32, error) {
	if len(message) < framingBytes || message[0] != 0 {
		return 0, badAvro("it does not start with a zero byte and a schema's id")
	}
	return binary.BigEndian.Uint32(message[1:]), nil
}

func badAvro(reason string) error {
	return sqlerr.New(sqlerr.InvalidBinaryRepresentation, "the message is not valid Avro: %s", reason)
}

// An avroReader belongs to one goroutine, and reuses its memory for each message. The library's
// decoder would allocate for each value.
type avroReader struct {
	rest    []byte
	members []value
	// numberText holds the text of the message's floats and decimals.
	numberText []byte
	err        error
}

func (r *avroReader) read(s *schema, message []byte, values []value) error {
	*r = avroReader{rest: message[framingBytes:], members: r.members[:0], numberText: r.numberText[:0]}
	for i := range s.written {
		values[i] = r.value(&s.written[i])
		if r.err != nil {
			return inField(s.fields[i].name, r.err)
		}
	}
	if len(r.rest) > 0 {
		return badAvro("there are bytes after its last field")
	}
	return nil
}

func (r *avroReader) fail(reason string) {
	r.rest = nil
	if r.err == nil {
		r.err = badAvro(reason)
	}
}

func (r *avroReader) long() int64 {
	n, size := binary.Varint(r.rest)
	if size <= 0 {
		r.fail("a number is cut short or too long")
		return 0
	}
	r.rest = r.rest[size:]
	return n
}

// bytes reads size bytes, or for -1 as many as the message says.
func (r *avroReader) bytes(size int) ([]byte, bool) {
	n := int64(size)
	if size < 0 {
		n = r.long()
	}
	if n < 0 || n > int64(len(r.rest)) {
		r.fail("it ends too soon")
		return nil, false
	}
	data := r.rest[:n]
	r.rest = r.rest[n:]
	return data, true
}

func (r *avroReader) choice(among int) (int, bool) {
	n := r.long()
	if n < 0 || n >= int64(among) {
		r.fail("a union or an enum has no such choice")
	}
	return int(n), r.err == nil
}

// value reads a value of type t. Its result is meaningless once r.err is set.
func (r *avroReader) value(t *avroType) value {
	switch t.encoding {
	case avroBoolean:
		if data, ok := r.bytes(1); ok && data[0] <= 1 {
			return value{kind: boolValue, text: strconv.FormatBool(data[0] == 1)}
		}
		r.fail("a boolean is neither 0 nor 1")
	case avroLong:
		return value{kind: integerValue, number: r.long()}
	case avroFloat:
		if data, ok := r.bytes(4); ok {
			f := float64(math.Float32frombits(binary.LittleEndian.Uint32(data)))
			return r.number(strconv.AppendFloat(r.numberText, f, 'g', -1, 32))
		}
	case avroDouble:
		if data, ok := r.bytes(8); ok {
			f := math.Float64frombits(binary.LittleEndian.Uint64(data))
			return r.number(strconv.AppendFloat(r.numberText, f, 'g', -1, 64))
		}
	case avroText:
		data, _ := r.bytes(t.size)
		return value{kind: stringValue, text: zerocopy.String(data)}
	case avroDecimal:
		return r.decimal(t)
	case avroUUID:
		if data, ok := r.bytes(t.size); ok {
			return value{kind: stringValue, text: uuid.UUID(data).String()}
		}
	case avroEnum:
		if i, ok := r.choice(len(t.symbols)); ok {
			return value{kind: stringValue, text: t.symbols[i]}
		}
	case avroUnion:
		if i, ok := r.choice(len(t.inner)); ok {
			return r.value(&t.inner[i])
		}
	case avroArray:
		return r.array(&t.inner[0])
	}
	return value{}
}

// number returns the value of the number that buf has appended to r.numberText.
func (r *avroReader) number(buf []byte) value {
	text := zerocopy.String(buf[len(r.numberText):])
	r.numberText = buf
	return value{kind: numberValue, text: text}
}

// decimal reads an unscaled integer in two's complement.
func (r *avroReader) decimal(t *avroType) value {
	data, _ := r.bytes(t.size)
	if len(data) == 0 || len(data) > maxDecimalBytes {
		r.fail("a decimal is empty or too long")
		return value{}
	}
	buf := r.numberText
	if len(data) <= 8 {
		n := int64(int8(data[0]))
		for _, b := range data[1:] {
			n = n<<8 | int64(b)
		}
		buf = strconv.AppendInt(buf, n, 10)
	} else {
		n := new(big.Int).SetBytes(data)
		if int8(data[0]) < 0 {
			n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(data))))
		}
		buf = n.Append(buf, 10)
	}
	return r.number(strconv.AppendInt(append(buf, 'e'), int64(-t.scale), 10))
}

func (r *avroReader) array(items *avroType) value {
	start := len(r.members)
	for count := r.long(); count != 0; count = r.long() {
		if count < 0 {
			count = -count
			r.long() // the block's size in bytes
		}
		if count < 0 || count > int64(len(r.rest)) {
			r.fail("an array has more items than bytes")
			break
		}
		if int64(len(r.members))+count > records.MaxMembers {
			r.err = records.TooManyMembers()
			break
		}
		r.members = slices.Grow(r.members, int(count))
		for ; count != 0 && r.err == nil; count-- {
			before := len(r.rest)
			// Items of no bytes would let a short message take any amount of memory.
			r.members = append(r.members, r.value(items))
			if len(r.rest) == before {
				r.fail("an array has items of no size")
			}
		}
	}
	return value{kind: listValue, members: r.members[start:]}
}
