package proto

import (
	"maps"
	"math"
	"slices"

	"google.golang.org/protobuf/encoding/protowire"

	"fbsql/httpapi/internal/pilosa"
	"fbsql/internal/types"
)

// message is an encoded message. Its methods append a field.
type message []byte

func (m message) integer(number protowire.Number, v int64) message {
	if v == 0 {
		return m
	}
	return protowire.AppendVarint(protowire.AppendTag(m, number, protowire.VarintType), uint64(v))
}

func (m message) text(number protowire.Number, v string) message {
	return protowire.AppendString(protowire.AppendTag(m, number, protowire.BytesType), v)
}

func (m message) nested(number protowire.Number, inner message) message {
	return protowire.AppendBytes(protowire.AppendTag(m, number, protowire.BytesType), inner)
}

// values appends packed ids, or keys.
func (m message) values(ids, keys protowire.Number, list pilosa.Values) message {
	var packed message
	for _, id := range list.IDs {
		packed = protowire.AppendVarint(packed, uint64(id))
	}
	if packed != nil {
		m = m.nested(ids, packed)
	}
	for _, key := range list.Keys {
		m = m.text(keys, key)
	}
	return m
}

// either appends whichever is not nil. Every message has its key in field 3.
func (m message) either(number protowire.Number, id *int64, key *string) message {
	if key != nil {
		return m.text(3, *key)
	}
	return m.integer(number, *id)
}

// attrs appends field 2 of a Row or a ColumnAttrSet.
func (m message) attrs(attrs pilosa.Attrs) message {
	for _, name := range slices.Sorted(maps.Keys(attrs)) {
		attr := message{}.text(1, name)
		switch v := attrs[name].(type) {
		case string:
			attr = attr.integer(2, 1).text(3, v)
		case int64:
			attr = attr.integer(2, 2).integer(4, v)
		case bool:
			attr = attr.integer(2, 3).integer(5, types.BoolInt(v))
		case float64:
			attr = protowire.AppendFixed64(protowire.AppendTag(attr.integer(2, 4), 6, protowire.Fixed64Type),
				math.Float64bits(v))
		}
		m = m.nested(2, attr)
	}
	return m
}

// The values of QueryResult.Type.
const (
	rowType      = 1
	pairsType    = 2
	valCountType = 3
	countType    = 4
	changedType  = 5
	groupsType   = 7
	rowsType     = 8
)

func queryResult(result pilosa.Result) (m message) {
	const typeField = 6
	switch r := result.(type) {
	case pilosa.Row:
		return m.integer(typeField, rowType).nested(1, message{}.values(1, 3, r.Columns).attrs(r.Attrs))
	case pilosa.Pairs:
		for _, pair := range r {
			m = m.nested(3, message{}.either(1, &pair.ID, pair.Key).integer(2, pair.Count))
		}
		return m.integer(typeField, pairsType)
	case pilosa.ValCount:
		return m.integer(typeField, valCountType).nested(5, message{}.integer(1, r.Value).integer(2, r.Count))
	case pilosa.Count:
		return m.integer(typeField, countType).integer(2, int64(r))
	case pilosa.Changed:
		return m.integer(typeField, changedType).integer(4, types.BoolInt(bool(r)))
	case pilosa.Groups:
		for _, group := range r {
			var rows message
			for _, row := range group.Rows {
				rows = rows.nested(1, message{}.text(1, row.Field).either(2, row.ID, row.Key))
			}
			m = m.nested(8, rows.integer(2, group.Count))
		}
		return m.integer(typeField, groupsType)
	case pilosa.Rows:
		return m.integer(typeField, rowsType).nested(9, message{}.values(1, 2, pilosa.Values(r)))
	}
	return nil
}

// Response writes a QueryResponse.
func Response(response *pilosa.Response) []byte {
	var m message
	for _, result := range response.Results {
		m = m.nested(2, queryResult(result))
	}
	for _, column := range response.ColumnAttrs {
		m = m.nested(3, message{}.either(1, column.ID, column.Key).attrs(column.Attrs))
	}
	return m
}

// Failure writes a QueryResponse that has only an error.
func Failure(text string) []byte { return message{}.text(1, text) }
