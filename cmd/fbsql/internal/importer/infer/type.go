package infer

import (
	"fmt"
	"strings"

	"fbsql/internal/feed"
	"fbsql/internal/types"
)

// A Type is the type of a new column, with its options.
type Type string

// The types that take no options.
const (
	ID        Type = "id"
	Int       Type = "int"
	String    Type = "string"
	IDSet     Type = "idset"
	StringSet Type = "stringset"

	boolType, dateType, timestampType Type = "bool", "date", "timestamp"
	floatType, numericType            Type = "float8", "numeric"
	intArrayType, floatArrayType      Type = "int8[]", "float8[]"
	nanosecondType                    Type = "timestamp timeunit 'ns'"
)

func decimalType(scale int) Type { return Type(fmt.Sprintf("decimal(%d)", scale)) }

func postgresType(t types.Type) Type { return Type(t.String()) }

// ParseType reads a type that the user wrote. The result prints as that text, even if it is not valid.
func ParseType(text string) (t Type, valid bool) {
	table, err := feed.ParseTable("CREATE TABLE t (c " + text + ")")
	return Type(text), err == nil && len(table.Columns) == 1 && !strings.Contains(text, ";")
}

// WithStamps returns the time-quantum form of IDSet or StringSet.
func (t Type) WithStamps() Type { return t + "q timequantum 'YMD'" }

// Is reports whether t is other, which is a type without options.
func (t Type) Is(other Type) bool { return t == other }

// IsSet reports whether t is a set, with or without stamps.
func (t Type) IsSet() bool {
	return strings.HasPrefix(string(t), "idset") || strings.HasPrefix(string(t), "stringset")
}

// HoldsStrings reports whether t is a string or a set of strings.
func (t Type) HoldsStrings() bool { return strings.HasPrefix(string(t), "string") }

func (t Type) isDecimal() bool { return strings.HasPrefix(string(t), "decimal") }

// String returns t as it is written in CREATE TABLE.
func (t Type) String() string { return string(t) }
