package object

import "fbsql/internal/types"

// Modifier returns pg_attribute.atttypmod. The limit of STRING(max) is hidden, as text has none.
func Modifier(t types.Type) int64 {
	if t.Kind == types.Text {
		return -1
	}
	return int64(t.Mod) - 1
}

// A Measure is one of the numbers by which information_schema describes a type, if it applies.
type Measure func(t types.Type) (n int64, applies bool)

// CharacterLength is the Measure of a string's declared length.
func CharacterLength(t types.Type) (int64, bool) {
	return int64(t.MaxLength()), (t.Is(types.Varchar) || t.Is(types.Bpchar)) && t.Mod != 0
}

// OctetLength is the Measure of how many bytes a string may take.
func OctetLength(t types.Type) (int64, bool) {
	const maxRuneBytes, unlimited = 4, 1 << 30
	if length, limited := CharacterLength(t); limited {
		return length * maxRuneBytes, true
	}
	return unlimited, t.Is(types.Text) || t.Is(types.Varchar) || t.Is(types.Bpchar)
}

// NumericPrecision is the Measure of a number's digits, in its NumericRadix.
func NumericPrecision(t types.Type) (int64, bool) {
	switch {
	case t.IsInteger():
		return 8 * int64(t.Size()), true
	case t.Is(types.Float4):
		return 24, true
	case t.Is(types.Float8):
		return 53, true
	}
	precision, _, limited := t.NumericLimits()
	return int64(precision), limited && !t.IsList()
}

// NumericRadix is the Measure of the base in which a number is held.
func NumericRadix(t types.Type) (int64, bool) {
	if t.Is(types.Numeric) {
		return 10, true
	}
	return 2, t.IsInteger() || t.Class() == types.FloatClass
}

// NumericScale is the Measure of an exact number's places.
func NumericScale(t types.Type) (int64, bool) {
	_, scale, limited := t.NumericLimits()
	return int64(scale), limited && !t.IsList() || t.IsInteger()
}

// DatetimePrecision is the Measure of the places of a second that clients see.
func DatetimePrecision(t types.Type) (int64, bool) {
	const microsecondPlaces, placesMask = 6, 0xffff
	if t.Is(types.Date) {
		return 0, true
	}
	// An interval keeps its fields in the upper half, and a full mask means no limit.
	return min(Modifier(t)&placesMask, microsecondPlaces), t.Category() == 'D' || t.Category() == 'T'
}
