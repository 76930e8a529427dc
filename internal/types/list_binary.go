package types

import (
	"encoding/binary"

	"fbsql/internal/sqlerr"
)

// An array's binary form is PostgreSQL's, in 32-bit fields:
//
//	dimensions, has NULLs, members' OID, [count, first subscript], then each member's length and bytes
//
// A Stamped list is stampedMark, where no array could have it, then an array, then a 64-bit stamp
// for each member.
const (
	stampedMark = -1
	nullLength  = -1
)

func appendInt32(buf []byte, n int32) []byte { return binary.BigEndian.AppendUint32(buf, uint32(n)) }

func firstSubscript(t Type) int32 { return int32(BoolInt(t.Shape != ZeroBased)) }

func sendList(buf []byte, env *Env, v *Vector, i int) []byte {
	span := v.Spans[i]
	if v.Type.Shape != Stamped {
		return sendArray(buf, env, v, span)
	}
	buf = sendArray(appendInt32(buf, stampedMark), env, v, span)
	for _, stamp := range v.Stamps[span.Start:span.End] {
		buf = binary.BigEndian.AppendUint64(buf, uint64(stamp))
	}
	return buf
}

func sendArray(buf []byte, env *Env, v *Vector, span Span) []byte {
	info, dimensioned := &kinds[v.Type.Kind], span.Len() > 0 || v.Type.Shape == ZeroBased
	buf = appendInt32(buf, int32(BoolInt(dimensioned)))
	buf = appendInt32(buf, int32(BoolInt(v.Elem.hasNullIn(span))))
	buf = appendInt32(buf, int32(info.oid))
	if dimensioned {
		buf = appendInt32(appendInt32(buf, int32(span.Len())), firstSubscript(v.Type))
	}
	for at := int(span.Start); at < int(span.End); at++ {
		buf = appendInt32(buf, nullLength)
		if !v.Elem.IsNull(at) {
			start := len(buf)
			buf = info.send(buf, env, v.Elem, at)
			binary.BigEndian.PutUint32(buf[start-4:], uint32(len(buf)-start))
		}
	}
	return buf
}

// fieldReader reads a binary form, and remembers if it ran out.
type fieldReader struct {
	rest  []byte
	short bool
}

func (r *fieldReader) bytes(n int) []byte {
	if n < 0 || n > len(r.rest) {
		r.short = true
		return nil
	}
	field := r.rest[:n]
	r.rest = r.rest[n:]
	return field
}

func (r *fieldReader) integer(size int) int64 {
	if field := r.bytes(size); field != nil {
		return signedBigEndian(field)
	}
	return 0
}

func receiveList(env *Env, b []byte, out *Vector) error {
	r, start := fieldReader{rest: b}, out.Elem.Len
	stamped := out.Type.Shape == Stamped && r.integer(4) == stampedMark
	if !stamped {
		r.rest = b
	}
	err := receiveArray(env, &r, out)
	for stamped && len(out.Stamps) < out.Elem.Len {
		out.Stamps = append(out.Stamps, r.integer(8))
	}
	if r.short || err == nil && len(r.rest) > 0 {
		err = badBinary(out.Type)
	}
	return out.finishList(env, start, err)
}

func receiveArray(env *Env, r *fieldReader, out *Vector) error {
	dimensions, flags, oid := r.integer(4), r.integer(4), uint32(r.integer(4))
	switch want := out.Type.Elem(); {
	case dimensions < 0 || flags&^1 != 0:
		return badBinary(out.Type)
	case dimensions > 1:
		return errMultidimensional
	case oid != want.OID():
		return sqlerr.New(sqlerr.DatatypeMismatch, "binary data has array element type %d instead of expected %d (%s)",
			oid, want.OID(), want.Bare())
	case dimensions == 0:
		return nil
	}
	count, first := r.integer(4), r.integer(4)
	if count < 0 {
		return badBinary(out.Type)
	}
	if count > 0 && first != int64(firstSubscript(out.Type)) {
		return errLowerBound
	}
	for ; count > 0 && !r.short; count-- {
		length := r.integer(4)
		if length == nullLength {
			out.Elem.AppendNull()
		} else if err := ParseBinary(env, r.bytes(int(length)), out.Elem); err != nil {
			return err
		}
	}
	return nil
}
