package importer

import (
	"fmt"
	"strings"

	"fbsql/internal/types"
)

const (
	stampedSuffix = "q timequantum 'YMD'"
	// A number with more places than this was measured or computed, not counted.
	maxDecimalPlaces = 6
	// maxFloatDigits is the longest that a float is written, with its point.
	maxFloatDigits = 18
)

// declaredType returns the type for a column whose file declares one, or nothing if the values decide.
func declaredType(t types.Type, e *columnStats) string {
	switch {
	case t.Kind == types.Unknown, t.Is(types.Numeric):
		return ""
	case t.Is(types.Text):
		if e.stamped > 0 && e.lists == e.values.count {
			return e.listType()
		}
		return "string"
	case t.IsInteger():
		return "int"
	case t.Is(types.Bool):
		return "bool"
	case t.Is(types.Timestamp), t.Is(types.TimestampTZ):
		return "timestamp"
	case t.IsList() && t.Kind == types.Text:
		return "stringset"
	case t.IsList() && t.Elem().IsInteger() && e.members.numbers.areIDs() && !e.members.lossy:
		return "idset"
	}
	return t.String()
}

// typeWith returns the narrowest type that loses nothing of a column, given which values are numbers.
func (e *columnStats) typeWith(n numbers, separator string) string {
	present := e.values.count - e.missing.count
	switch {
	case present == 0:
		return "string"
	case e.arrays > 0, e.lists == present && (e.stamped > 0 || !e.quotedEmpty):
		return e.listType()
	case n.count > 0 && n.count+e.notFinite == present:
		return numberType(n, e.notFinite > 0)
	case e.trues+e.falses == present && (e.trues > 0 && e.falses > 0 || e.spelledBools > 0): // all F may be female
		return "bool"
	case e.dates+e.badDates == present && e.dates > e.badDates:
		return e.dateType()
	case e.dates == 0 && e.looksSeparated(separator):
		return e.listType()
	}
	return "string"
}

func numberType(n numbers, notFinite bool) string {
	switch {
	case n.traits&(code|huge|mixedMoney) != 0:
		return "string"
	case notFinite, n.traits&floating != 0:
		return "float8"
	case n.places == 0, n.places == 1 && n.traits&fractional == 0 && n.digits <= maxIntDigits: // pandas writes 34.0
		return "int"
	case n.places <= maxDecimalPlaces && n.digits+n.places <= maxIntDigits:
		return fmt.Sprintf("decimal(%d)", n.places)
	case n.significant <= maxFloatDigits && n.places > maxDecimalPlaces:
		return "float8"
	}
	return "numeric"
}

func (e *columnStats) dateType() string {
	switch {
	case e.nanos:
		return "timestamp timeunit 'ns'"
	case e.clocks:
		return "timestamp"
	}
	return "date"
}

func (e *columnStats) listType() string {
	name, n := "stringset", e.members.numbers
	if n.count == e.members.count && n.count > 0 && n.traits&(code|huge) == 0 {
		switch {
		case n.areIDs() && (!e.members.lossy || e.lists == 0 || e.stamped > 0):
			name = "idset"
		case e.stamped > 0 || e.lists == 0:
		case n.places == 0 && n.traits&floating == 0:
			name = "int8[]"
		default:
			name = "float8[]"
		}
	}
	if e.stamped > 0 && strings.HasSuffix(name, "set") {
		name += stampedSuffix
	}
	return name
}
