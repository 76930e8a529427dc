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

func (m message) float(number protowire.Number, v float64) message {
	return protowire.AppendFixed64(protowire.AppendTag(m, number, protowire.Fixed64Type), math.Float64bits(v))
}

// idOrKey appends the key, or the id if the key is nil.
func (m message) idOrKey(idField, keyField protowire.Number, id *int64, key *string) message {
	if key != nil {
		return m.text(keyField, *key)
	}
	return m.integer(idField, *id)
}

// attrs appends an Attr for each attribute, in order of name.
func (m message) attrs(number protowire.Number, attrs pilosa.Attrs) message {
	for _, name := range slices.Sorted(maps.Keys(attrs)) {
		attr := message{}.text(attrNameField, name)
		switch v := attrs[name].(type) {
		case string:
			attr = attr.integer(attrTypeField, attrString).text(attrStringField, v)
		case int64:
			attr = attr.integer(attrTypeField, attrInt).integer(attrIntField, v)
		case bool:
			attr = attr.integer(attrTypeField, attrBool).integer(attrBoolField, types.BoolInt(v))
		case float64:
			attr = attr.integer(attrTypeField, attrFloat).float(attrFloatField, v)
		}
		m = m.nested(number, attr)
	}
	return m
}

func queryResult(result pilosa.Result) (m message) {
	switch r := result.(type) {
	case pilosa.Row:
		row := message{}.values(rowColumnsField, rowKeysField, r.Columns).attrs(rowAttrsField, r.Attrs)
		return m.integer(resultTypeField, rowType).nested(resultRowField, row)
	case pilosa.Pairs:
		for _, pair := range r {
			row := message{}.idOrKey(pairIDField, pairKeyField, &pair.ID, pair.Key)
			m = m.nested(resultPairsField, row.integer(pairCountField, pair.Count))
		}
		return m.integer(resultTypeField, pairsType)
	case pilosa.ValCount:
		valCount := message{}.integer(valCountValueField, r.Value).integer(valCountCountField, r.Count)
		return m.integer(resultTypeField, valCountType).nested(resultValCountField, valCount)
	case pilosa.Count:
		return m.integer(resultTypeField, countType).integer(resultCountField, int64(r))
	case pilosa.Changed:
		return m.integer(resultTypeField, changedType).integer(resultChangedField, types.BoolInt(bool(r)))
	case pilosa.Groups:
		for _, group := range r {
			m = m.nested(resultGroupsField, groupCount(group))
		}
		return m.integer(resultTypeField, groupsType)
	case pilosa.Rows:
		rows := message{}.values(rowsIDsField, rowsKeysField, pilosa.Values(r))
		return m.integer(resultTypeField, rowsType).nested(resultRowsField, rows)
	}
	return nil
}

func groupCount(group pilosa.Group) (m message) {
	for _, row := range group.Rows {
		name := message{}.text(fieldRowNameField, row.Field)
		m = m.nested(groupRowsField, name.idOrKey(fieldRowIDField, fieldRowKeyField, row.ID, row.Key))
	}
	return m.integer(groupCountField, group.Count)
}

// Response writes a QueryResponse.
func Response(response *pilosa.Response) []byte {
	var m message
	for _, result := range response.Results {
		m = m.nested(responseResultsField, queryResult(result))
	}
	for _, column := range response.ColumnAttrs {
		owner := message{}.idOrKey(columnIDField, columnKeyField, column.ID, column.Key)
		m = m.nested(responseColumnAttrsField, owner.attrs(columnAttrsField, column.Attrs))
	}
	return m
}

// Failure writes a QueryResponse that has only an error.
func Failure(text string) []byte { return message{}.text(responseErrorField, text) }
