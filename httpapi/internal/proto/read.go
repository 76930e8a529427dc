// Package proto reads and writes the protobuf messages of Pilosa 1.x. Unknown fields are skipped, and
// repeated integers are read packed or not.
package proto

import (
	"strings"
	"unicode/utf8"

	"google.golang.org/protobuf/encoding/protowire"

	"fbsql/httpapi/internal/pilosa"
	"fbsql/internal/sqlerr"
)

// fields maps the number of each field of a message to its name and its reader.
type fields map[protowire.Number]field

type field struct {
	name string
	read reader
}

// reader returns how many bytes it read, or a negative number if the value is malformed.
type reader func(wire protowire.Type, data []byte) int

const malformed = -1

func (known fields) read(message string, data []byte) error {
	for at := 0; at < len(data); {
		number, wire, n := protowire.ConsumeTag(data[at:])
		if n < 0 {
			return sqlerr.New(sqlerr.InvalidBinaryRepresentation, "%s has a malformed tag at byte %d", message, at)
		}
		field, size := known[number], 0
		if field.read == nil {
			field.name, size = "unknown", protowire.ConsumeFieldValue(number, wire, data[at+n:])
		} else {
			size = field.read(wire, data[at+n:])
		}
		if size < 0 {
			return sqlerr.New(sqlerr.InvalidBinaryRepresentation, "%s has a malformed field %d (%s) at byte %d",
				message, number, field.name, at)
		}
		at += n + size
	}
	return nil
}

func varint(keep func(uint64)) reader {
	return func(wire protowire.Type, data []byte) int {
		v, n := protowire.ConsumeVarint(data)
		if wire != protowire.VarintType || n < 0 {
			return malformed
		}
		keep(v)
		return n
	}
}

func flag(to *bool) reader { return varint(func(v uint64) { *to = v != 0 }) }

func integers[T int64 | uint64](to *[]T) reader {
	one := varint(func(v uint64) { *to = append(*to, T(v)) })
	return func(wire protowire.Type, data []byte) int {
		if wire != protowire.BytesType {
			return one(wire, data)
		}
		packed, size := protowire.ConsumeBytes(data)
		for len(packed) > 0 {
			n := one(protowire.VarintType, packed)
			if n < 0 {
				return malformed
			}
			packed = packed[n:]
		}
		return size
	}
}

func utf8Text(keep func(string)) reader {
	return func(wire protowire.Type, data []byte) int {
		v, n := protowire.ConsumeString(data)
		if wire != protowire.BytesType || n < 0 || !utf8.ValidString(v) || strings.Contains(v, "\x00") {
			return malformed
		}
		keep(v)
		return n
	}
}

func text(to *string) reader    { return utf8Text(func(v string) { *to = v }) }
func texts(to *[]string) reader { return utf8Text(func(v string) { *to = append(*to, v) }) }

// ReadQuery reads a QueryRequest. Its field Remote means nothing on one machine.
func ReadQuery(data []byte) (query string, o pilosa.Options, err error) {
	err = fields{
		requestQueryField:           {"Query", text(&query)},
		requestShardsField:          {"Shards", integers(&o.Shards)},
		requestColumnAttrsField:     {"ColumnAttrs", flag(&o.ColumnAttrs)},
		requestExcludeRowAttrsField: {"ExcludeRowAttrs", flag(&o.ExcludeRowAttrs)},
		requestExcludeColumnsField:  {"ExcludeColumns", flag(&o.ExcludeColumns)},
	}.read("QueryRequest", data)
	return query, o, err
}

// ReadImport reads an ImportRequest, or an ImportValueRequest if ofValues is set.
func ReadImport(data []byte, ofValues bool) (r pilosa.Import, err error) {
	message, known := "ImportRequest", fields{
		importIndexField:      {"Index", text(&r.Index)},
		importFieldField:      {"Field", text(&r.Field)},
		importShardField:      {"Shard", varint(func(v uint64) { r.Shard = v })},
		importRowIDsField:     {"RowIDs", integers(&r.RowIDs)},
		importColumnIDsField:  {"ColumnIDs", integers(&r.ColumnIDs)},
		importTimestampsField: {"Timestamps", integers(&r.Numbers)},
		importRowKeysField:    {"RowKeys", texts(&r.RowKeys)},
		importColumnKeysField: {"ColumnKeys", texts(&r.ColumnKeys)},
	}
	if ofValues {
		message = "ImportValueRequest"
		known[importValueValuesField] = field{"Values", integers(&r.Numbers)}
		known[importValueColumnKeysField] = field{"ColumnKeys", texts(&r.ColumnKeys)}
	}
	err = known.read(message, data)
	return r, err
}
