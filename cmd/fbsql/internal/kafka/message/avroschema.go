package message

import (
	"cmp"
	"encoding/json"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/twmb/avro"

	"fbsql/internal/sqlerr"
)

// maxDecimalDigits is the greatest precision of which DECIMAL holds every value.
const maxDecimalDigits = 18

// An avroType says how a value is written.
type avroType struct {
	encoding avroEncoding
	// size is the length of an Avro fixed, and -1 for a type whose length is in the message.
	size    int
	scale   int
	symbols []string
	// inner has the branches of a union, or the items of an array.
	inner []avroType
}

type avroEncoding uint8

const (
	avroNull avroEncoding = iota
	avroBoolean
	avroLong
	avroFloat
	avroDouble
	avroText
	avroDecimal
	avroUUID
	avroEnum
	avroUnion
	avroArray
)

var avroEncodings = map[string]avroEncoding{
	"null": avroNull, "boolean": avroBoolean,
	"int": avroLong, "long": avroLong, "float": avroFloat, "double": avroDouble,
	"string": avroText, "bytes": avroText, "fixed": avroText,
	"enum": avroEnum, "union": avroUnion, "array": avroArray,
}

// avroTimes has the unit of each logical type that is an instant, and the granularity that keeps it.
var avroTimes = map[string]struct {
	unit        time.Duration
	granularity string
}{
	"date":             {day, "s"},
	"timestamp-millis": {time.Millisecond, "ms"}, "local-timestamp-millis": {time.Millisecond, "ms"},
	"timestamp-micros": {time.Microsecond, "us"}, "local-timestamp-micros": {time.Microsecond, "us"},
	"timestamp-nanos": {time.Nanosecond, "ns"}, "local-timestamp-nanos": {time.Nanosecond, "ns"},
}

// properties holds the Avro properties of a field and of its type.
type properties struct {
	config
	FieldType, LogicalType string
	// Scale shadows config.Scale, so that a scale of 0 can be told from none.
	Scale *int
}

// avroFields returns the fields of a record's schema, and how each is written.
func avroFields(schema *avro.Schema) (fields []field, written []avroType, err error) {
	root := schema.Root().ExpandReferences()
	if root.Type != "record" {
		return nil, nil, sqlerr.Unsupported("a schema of type %s, not record,", root.Type)
	}
	for _, source := range root.Fields {
		f, t, err := avroField(&source)
		if err != nil {
			return nil, nil, inField(source.Name, err)
		}
		fields, written = append(fields, f), append(written, t)
	}
	return fields, written, nil
}

// withoutNull returns the one branch of a union that is not null.
func withoutNull(node *avro.SchemaNode) (*avro.SchemaNode, error) {
	found := node
	for i := range node.Branches {
		if branch := &node.Branches[i]; branch.Type != "null" {
			if found != node {
				return nil, sqlerr.Unsupported("a union of %s and %s", found.Type, branch.Type)
			}
			found = branch
		}
	}
	return found, nil
}

func avroField(source *avro.SchemaField) (f field, t avroType, err error) {
	node, err := withoutNull(&source.Type)
	if err != nil {
		return f, t, err
	}
	p, err := readProperties(node, source)
	if err != nil {
		return f, t, err
	}
	if t, err = compileAvro(&source.Type, p, false); err != nil {
		return f, t, err
	}
	kind, err := p.fieldType(node)
	if err != nil {
		return f, t, err
	}
	p.config.Scale = node.Scale
	if p.Scale != nil {
		p.config.Scale = *p.Scale
	} else if kind == decimalField && (node.Type == "float" || node.Type == "double") {
		return f, t, badDefinition("a decimal from a %s needs a scale", node.Type)
	}
	if node.Precision > maxDecimalDigits && p.Min == "" && p.Max == "" {
		p.precision = node.Precision
	}
	var native time.Duration
	if instant, ok := avroTimes[p.LogicalType]; ok && avroEncodings[node.Type] == avroLong {
		native, p.Granularity = instant.unit, cmp.Or(p.Granularity, instant.granularity)
	}
	p.Mutex = p.Mutex || node.Type == "enum" && p.Quantum == "" || p.LogicalType == "uuid"
	f, err = newField(source.Name, kind, p.config)
	f.timeFormat.native = native
	return f, t, err
}

// readProperties lets a field's properties override those of its type, and these those of an array's items.
func readProperties(node *avro.SchemaNode, source *avro.SchemaField) (p properties, err error) {
	if node.Items != nil {
		if p.config, err = itemsConfig(node.Items); err != nil {
			return p, err
		}
	}
	err = p.merge(node.Props)
	if err == nil {
		err = p.merge(source.Props)
	}
	p.LogicalType = cmp.Or(node.LogicalType, p.LogicalType)
	return p, err
}

// itemsConfig returns what an array's items say about their set, which is where FeatureBase looks.
func itemsConfig(items *avro.SchemaNode) (config, error) {
	items, err := withoutNull(items)
	if err != nil {
		return config{}, err
	}
	var p properties
	if err := p.merge(items.Props); err != nil {
		return config{}, err
	}
	if p.FieldType != "" {
		kind, err := parseFieldType(p.FieldType)
		if err != nil {
			return config{}, err
		}
		if !slices.Contains([]fieldType{idField, idsField, intField, stringField, stringsField, textField}, kind) {
			return config{}, sqlerr.Unsupported("an array of %s", p.FieldType)
		}
	}
	return config{Quantum: p.Quantum, TTL: p.TTL, CacheType: p.CacheType, CacheSize: p.CacheSize}, nil
}

func (p *properties) merge(given map[string]any) error {
	text, err := json.Marshal(given)
	if err == nil {
		err = json.Unmarshal(text, p)
	}
	if err != nil {
		return badDefinition("bad properties: %v", err)
	}
	return nil
}

func (p *properties) fieldType(node *avro.SchemaNode) (fieldType, error) {
	encoding := avroEncodings[node.Type]
	if p.FieldType != "" {
		kind, err := parseFieldType(p.FieldType)
		if encoding == avroArray && kind == idField {
			kind = idsField
		} else if encoding == avroArray && kind == stringField {
			kind = stringsField
		}
		return kind, err
	}
	_, isInstant := avroTimes[p.LogicalType]
	switch {
	case encoding == avroBoolean:
		return boolField, nil
	case encoding == avroLong && isInstant:
		return timestampField, nil
	case encoding == avroLong && (p.Mutex || p.Quantum != ""):
		return idField, nil
	case encoding == avroLong:
		return intField, nil
	case p.isDecimal(node), (encoding == avroFloat || encoding == avroDouble) && p.Scale != nil:
		return decimalField, nil
	case encoding == avroFloat || encoding == avroDouble:
		return floatField, nil
	case encoding == avroArray:
		return setType(node.Items)
	case isBinary(node) && p.LogicalType != "uuid" && !p.Mutex && p.Quantum == "":
		return bytesField, nil
	}
	return stringField, nil
}

func setType(items *avro.SchemaNode) (fieldType, error) {
	items, err := withoutNull(items)
	if err != nil {
		return 0, err
	}
	switch encoding := avroEncodings[items.Type]; {
	case encoding == avroLong:
		return idsField, nil
	case encoding == avroText && items.LogicalType != "decimal", encoding == avroEnum:
		return stringsField, nil
	}
	return 0, sqlerr.Unsupported("an array of %s", cmp.Or(items.LogicalType, items.Type))
}

func isBinary(node *avro.SchemaNode) bool { return node.Type == "bytes" || node.Type == "fixed" }

func (p *properties) isDecimal(node *avro.SchemaNode) bool {
	return isBinary(node) && (p.LogicalType == "decimal" || p.FieldType == "decimal")
}

func compileAvro(node *avro.SchemaNode, p properties, inArray bool) (t avroType, err error) {
	encoding, known := avroEncodings[node.Type]
	t = avroType{encoding: encoding, size: -1, symbols: node.Symbols}
	if node.Type == "fixed" {
		t.size = node.Size
	}
	inner := node.Branches
	switch {
	case node.Type == "map":
		return t, sqlerr.Unsupported("a map")
	case !known:
		return t, sqlerr.Unsupported("a nested record")
	case encoding == avroArray && inArray:
		return t, sqlerr.Unsupported("an array of arrays")
	case encoding == avroArray:
		inner, inArray = []avro.SchemaNode{*node.Items}, true
	case p.isDecimal(node):
		t.encoding, t.scale = avroDecimal, node.Scale
		if node.LogicalType != "decimal" && p.Scale != nil {
			t.scale = *p.Scale
		}
	case t.size == len(uuid.UUID{}) && cmp.Or(node.LogicalType, p.LogicalType) == "uuid":
		t.encoding = avroUUID
	}
	t.inner = make([]avroType, len(inner))
	for i := 0; i < len(inner) && err == nil; i++ {
		t.inner[i], err = compileAvro(&inner[i], p, inArray)
	}
	return t, err
}
