package message

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/feed"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Keying says where a record's _id comes from. With neither field set it is generated.
type Keying struct {
	// IDField has an integer.
	IDField string
	// Fields are joined by "|" into a string.
	Fields []string
}

// Generated reports whether changes come without a key.
func (k Keying) Generated() bool { return k.IDField == "" && len(k.Fields) == 0 }

func (k Keying) names() []string {
	if k.IDField != "" {
		return []string{k.IDField}
	}
	return k.Fields
}

// A mapping places the fields of a header, or of an Avro schema, in the table.
type mapping struct {
	fields []field
	// keys, stamps and stored are indexes of fields.
	keys, stamps, stored []int
	// table has the columns that the fields need.
	table *catalog.Relation
	// slots gives the field of each column of the COPY, or -1. The COPY may have grown longer since.
	slots []int
}

func newMapping(table string, fields []field, keying Keying) (*mapping, error) {
	key := "id"
	if len(keying.Fields) > 0 {
		key = "string"
	}
	keyOnly, err := feed.ParseTable("CREATE TABLE t (_id " + key + ")")
	if err != nil {
		return nil, err
	}
	m := &mapping{fields: fields, table: &catalog.Relation{Name: table, Columns: keyOnly.Columns}}
	for _, name := range keying.names() {
		i := slices.IndexFunc(fields, func(f field) bool { return f.name == name })
		if i < 0 {
			return nil, sqlerr.New(sqlerr.UndefinedColumn, "there is no field %q to take the key from", name)
		}
		switch kind := fields[i].kind; {
		case keying.IDField != "" && kind != idField && kind != intField:
			err := badDefinition("an id must have the type id or int")
			return nil, inField(name, err.WithHint("Use --primary-key-fields for other keys."))
		case kind == idsField || kind == stringsField:
			return nil, inField(name, badDefinition("a list cannot be a key"))
		}
		m.keys = append(m.keys, i)
	}
	for i, f := range fields {
		isKey := slices.Contains(m.keys, i)
		// As in FeatureBase, a field that _id repeats exactly has no column.
		isWholeKey := isKey && len(m.keys) == 1 && (keying.IDField != "" || f.kind == stringField)
		switch {
		case f.kind == recordTimeField:
			m.stamps = append(m.stamps, i)
		case isWholeKey || isKey && f.name == catalog.KeyName:
		case f.name == catalog.KeyName:
			return nil, inField(f.name, badDefinition("only the key may have this name"))
		default:
			m.stored, m.table.Columns = append(m.stored, i), append(m.table.Columns, *f.column)
		}
	}
	return m, nil
}

// place assigns each stored field to a column of the COPY. It returns columns with any new ones appended.
func (m *mapping) place(columns []string) []string {
	m.slots = slices.Repeat([]int{-1}, len(columns))
	for _, i := range m.stored {
		if at := slices.Index(columns, m.fields[i].column.Name); at >= 0 {
			m.slots[at] = i
		} else {
			columns, m.slots = append(columns, m.fields[i].column.Name), append(m.slots, i)
		}
	}
	return columns
}

func (f *field) isSet() bool { return f.column.Type.Shape == types.Set }

// isNull reports whether v is null. An empty string is null too, unless the field holds text, bytes or a list.
func (f *field) isNull(v *value) bool {
	if v.kind != stringValue || v.text != "" {
		return v.kind == nullValue
	}
	return !slices.Contains([]fieldType{stringField, stringsField, idsField, textField, bytesField}, f.kind)
}
