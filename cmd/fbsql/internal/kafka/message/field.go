package message

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/feed"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
)

// A fieldType says how a value is read and what column holds it.
type fieldType uint8

const (
	idField fieldType = iota
	idsField
	stringField
	stringsField
	intField
	decimalField
	boolField
	timestampField
	dateIntField
	recordTimeField
	signedField
	textField
	// Only Avro has these.
	floatField
	bytesField
)

// fieldTypes has FeatureBase's names.
var fieldTypes = map[string]fieldType{
	"id": idField, "set": idField, "ids": idsField, "string": stringField, "strings": stringsField, "int": intField,
	"decimal": decimalField, "bool": boolField, "timestamp": timestampField, "dateInt": dateIntField,
	"recordTime": recordTimeField, "signedIntBoolKey": signedField, "lookupText": textField,
}

func parseFieldType(name string) (fieldType, error) {
	t, known := fieldTypes[name]
	if !known {
		return 0, badDefinition("unknown type %q", name).
			WithHint("The types are id, ids, string, strings, int, decimal, bool, timestamp, " +
				"dateInt, recordTime, signedIntBoolKey and lookupText.")
	}
	return t, nil
}

// config is a field's options, in a header file or as Avro properties.
type config struct {
	Mutex                           bool
	Quantum, TTL, CacheType         string
	Scale                           int
	CacheSize, Min, Max             json.Number
	Granularity                     string
	Layout, Epoch, Unit, CustomUnit string
	// precision is set for a decimal with more digits than DECIMAL holds.
	precision int
}

// A field is one value of each message.
type field struct {
	name       string
	kind       fieldType
	timeFormat timeFormat
	// column is as the field would declare it, and nil if it has none.
	column *catalog.Column
	// coarser is the table's existing column if that has less precision than the field declares, and otherwise nil.
	coarser *catalog.Column
}

func newField(name string, kind fieldType, c config) (field, error) {
	f := field{name: name, kind: kind}
	var err error
	if kind == timestampField || kind == dateIntField || kind == recordTimeField {
		if f.timeFormat, err = newTimeFormat(c); err != nil || kind == recordTimeField {
			return f, err
		}
	}
	declaration, err := c.declaration(kind)
	if err != nil {
		return f, err
	}
	// A key's field may be named _id with any type, since it gets no column. Under that name its declaration would be
	// refused.
	declaredAs := name
	if name == catalog.KeyName {
		declaredAs = "key"
	}
	table, err := feed.ParseTable("CREATE TABLE t (" + quote.Name(declaredAs) + " " + declaration + ")")
	if err != nil {
		return f, err
	}
	f.column = &table.Columns[0]
	return f, nil
}

// declaration returns the SQL of a column's type and options.
func (c config) declaration(kind fieldType) (string, error) {
	switch kind {
	case idField, idsField, signedField:
		return c.memberDeclaration("id", kind == idField)
	case stringField, stringsField:
		return c.memberDeclaration("string", kind == stringField)
	case intField, dateIntField:
		return "int" + c.bounds(), nil
	case decimalField:
		if c.precision != 0 {
			return fmt.Sprintf("numeric(%d, %d)", c.precision, c.Scale) + c.bounds(), nil
		}
		return fmt.Sprintf("decimal(%d)", c.Scale) + c.bounds(), nil
	case timestampField:
		return "timestamp timeunit " + quote.Literal(cmp.Or(c.Granularity, "s")), nil
	case boolField:
		return "bool", nil
	case floatField:
		return "double precision", nil
	case bytesField:
		return "bytea", nil
	}
	return "string", nil
}

func (c config) bounds() (options string) {
	if c.Min != "" {
		options += " min " + c.Min.String()
	}
	if c.Max != "" {
		options += " max " + c.Max.String()
	}
	return options
}

func (c config) memberDeclaration(member string, single bool) (string, error) {
	expires := c.TTL != "" && c.TTL != "0" && c.TTL != "0s"
	switch {
	case c.Mutex && single && c.Quantum != "":
		return "", badDefinition("Mutex and Quantum cannot go together")
	case expires && c.Quantum == "":
		return "", badDefinition("TTL needs a Quantum")
	case expires:
		return member + "setq timequantum " + quote.Literal(c.Quantum) + " ttl " + quote.Literal(c.TTL), nil
	case c.Quantum != "":
		return member + "setq timequantum " + quote.Literal(c.Quantum), nil
	case !c.Mutex || !single:
		member += "set"
	}
	switch cache := strings.ToLower(cmp.Or(c.CacheType, "ranked")); {
	case cache == "none":
		return member, nil
	case cache != "ranked" && cache != "lru":
		return "", badDefinition("CacheType must be ranked, lru or none, not %q", c.CacheType)
	case c.CacheSize == "" || c.CacheSize == "0":
		return member + " cachetype " + cache, nil
	default:
		return fmt.Sprintf("%s cachetype %s size %s", member, cache, c.CacheSize), nil
	}
}

func badDefinition(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidParameterValue, format, args...)
}

// inField names the field that an error is about.
func inField(name string, err error) *sqlerr.Error {
	named := *sqlerr.From(err)
	named.Message = fmt.Sprintf("field %q: %s", name, named.Message)
	return &named
}
