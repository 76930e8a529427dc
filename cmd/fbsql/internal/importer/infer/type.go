package infer

import (
	"fmt"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/feed"
	"fbsql/internal/types"
)

// A Type is the type of a new column, with its options.
type Type struct {
	column catalog.Column
	// given is the user's own text for the type, and is empty if the type was inferred.
	given string
}

// The types that take no options.
var (
	ID        = named("id", types.Int8.Type())
	Int       = named("int", types.Int8.Type())
	String    = named("string", types.Text.Type())
	IDSet     = named("idset", types.Int8.Set())
	StringSet = named("stringset", types.Text.Set())

	boolType       = named("bool", types.Bool.Type())
	dateType       = named("date", types.Date.Type())
	timestampType  = named("timestamp", types.TimestampTZ.Type())
	floatType      = named("float8", types.Float8.Type())
	numericType    = named("numeric", types.Numeric.Type())
	intArrayType   = named("int8[]", types.Int8.Array())
	floatArrayType = named("float8[]", types.Float8.Array())
)

var nanosecondType = Type{column: catalog.Column{Declared: "timestamp", Type: types.TimestampNS.Type(), TimeUnit: "ns"}}

func named(name string, t types.Type) Type {
	return Type{column: catalog.Column{Declared: name, Type: t}}
}

func postgresType(t types.Type) Type { return named(t.String(), t) }

func decimalType(scale int) Type {
	t := named("decimal", types.Numeric.Type())
	t.column.Scaled, t.column.Scale = true, int32(scale)
	return t
}

// ParseType reads a type that the user wrote. The result prints as that text, even if it is not valid.
func ParseType(text string) (t Type, valid bool) {
	t.given = text
	table, err := feed.ParseTable("CREATE TABLE t (c " + text + ")")
	if err != nil || len(table.Columns) != 1 || strings.Contains(text, ";") {
		return t, false
	}
	// Only a type that is written under its own name takes part in the choice of a key.
	if strings.HasPrefix(strings.ToLower(text), table.Columns[0].Declared) {
		t.column = table.Columns[0]
	}
	return t, true
}

// WithStamps returns the time-quantum form of IDSet or StringSet.
func (t Type) WithStamps() Type {
	t.column.Declared += "q"
	t.column.Stamped, t.column.Quantum = true, "YMD"
	return t
}

// Is reports whether t is other, which is a type without options.
func (t Type) Is(other Type) bool {
	hasGivenOptions := t.given != "" && !strings.EqualFold(t.given, t.column.Declared)
	return t.column.Declared == other.column.Declared && !hasGivenOptions
}

// IsSet reports whether t is a set, with or without stamps.
func (t Type) IsSet() bool { return t.column.Type.Shape == types.Set }

// HoldsStrings reports whether t is a STRING or a set of strings.
func (t Type) HoldsStrings() bool {
	return t.column.Declared == String.column.Declared || t.IsSet() && t.column.Type.Kind == types.Text
}

func (t Type) isDecimal() bool { return t.column.Scaled }

// String returns t as it is written in CREATE TABLE.
func (t Type) String() string {
	switch c := &t.column; {
	case t.given != "":
		return t.given
	case c.Scaled:
		return fmt.Sprintf("%s(%d)", c.Declared, c.Scale)
	case c.Quantum != "":
		return fmt.Sprintf("%s timequantum '%s'", c.Declared, c.Quantum)
	case c.TimeUnit != "":
		return fmt.Sprintf("%s timeunit '%s'", c.Declared, c.TimeUnit)
	default:
		return c.Declared
	}
}
