// Package types defines SQL's types and the column vectors that hold their values. Each type's
// names, OID, text and binary forms and casts are defined here and nowhere else.
package types

// Kind is a scalar type. Table definitions store these numbers, so new kinds go at the end.
type Kind uint8

// The kinds, grouped by the slice of a Vector that holds them.
const (
	Unknown Kind = iota // a quoted literal, NULL or parameter not yet typed by its context; in Strings

	Bool // 0 or 1
	Int2
	Int4
	Int8
	Date        // days since 1970
	Time        // microseconds since midnight
	Timestamp   // microseconds since 1970, read as a wall clock
	TimestampTZ // microseconds since 1970 UTC
	TimestampNS // nanoseconds since 1970 UTC; clients see timestamptz
	OID
	RegClass
	RegType
	RegProc
	RegNamespace

	Float4 // held as the float64 of equal value
	Float8

	Numeric

	Interval

	Text
	Varchar
	Bpchar
	Name
	Char  // PostgreSQL's one-byte "char"
	Bytea // raw bytes
	UUID  // 16 raw bytes
	JSON
	Void
)

// Shape tells whether a value is one scalar or a list of them. Lists have one dimension.
// Table definitions store these numbers too.
type Shape uint8

// The shapes.
const (
	Scalar Shape = iota
	// Array is PostgreSQL's array.
	Array
	// Set is an array of Int8 or Text that is sorted, without duplicates and without NULLs.
	Set
	// Stamped is a list of Int8 or Text members in any order, each with a stamp; a member repeats
	// once per stamp. It is the form in which stamped sets are written, loaded and stored.
	Stamped
	// ZeroBased is int2vector or oidvector: an array whose subscripts start at 0.
	ZeroBased
)

// Type is a SQL type. Compare Bare types to ignore lengths and precisions.
type Type struct {
	Kind  Kind  `json:"kind"`
	Shape Shape `json:"shape,omitempty"`
	// Mod is one more than PostgreSQL's atttypmod, so that 0 means no limit.
	Mod int32 `json:"mod,omitempty"`
	// KeepsStamps marks a Set or Array whose members carry stamps, which clients do not see and
	// comparisons ignore. It is the type of a stamped column in a query.
	KeepsStamps bool `json:"-"`
}

// Type returns the scalar type of this kind.
func (k Kind) Type() Type { return Type{Kind: k} }

// Array returns the type of arrays of this kind.
func (k Kind) Array() Type { return Type{Kind: k, Shape: Array} }

// Set returns the type of sets of this kind.
func (k Kind) Set() Type { return Type{Kind: k, Shape: Set} }

// Is reports whether t is a scalar of the given kind.
func (t Type) Is(k Kind) bool { return t.Kind == k && t.Shape == Scalar }

// IsList reports whether values of t have members.
func (t Type) IsList() bool { return t.Shape != Scalar }

// Elem returns the type of a list's members.
func (t Type) Elem() Type { return Type{Kind: t.Kind, Mod: t.Mod} }

// HasStamps reports whether the members of t's values may have stamps.
func (t Type) HasStamps() bool { return t.KeepsStamps || t.Shape == Stamped }

// WithStamps returns the list type t with KeepsStamps set. The Stamped shape becomes Set.
func (t Type) WithStamps() Type {
	if t.Shape == Stamped {
		t.Shape = Set
	}
	t.KeepsStamps = true
	return t
}

// Bare returns t without its length or precision, and without KeepsStamps.
func (t Type) Bare() Type { return Type{Kind: t.Kind, Shape: t.Shape} }

// IsInteger reports whether t is int2, int4 or int8.
func (t Type) IsInteger() bool { return t.Shape == Scalar && t.Kind >= Int2 && t.Kind <= Int8 }

// Class names the slice of a Vector that holds a type's values.
type Class uint8

// The classes.
const (
	IntClass Class = iota
	FloatClass
	DecimalClass
	IntervalClass
	StringClass
	ListClass
)

// Class returns where a Vector keeps values of t.
func (t Type) Class() Class {
	switch k := t.Kind; {
	case t.Shape != Scalar:
		return ListClass
	case k >= Bool && k <= RegNamespace:
		return IntClass
	case k == Float4 || k == Float8:
		return FloatClass
	case k == Numeric:
		return DecimalClass
	case k == Interval:
		return IntervalClass
	}
	return StringClass
}

// Column names and types one column of a result.
type Column struct {
	Name string
	Type Type
	// Table and Number give the stored column that it shows unchanged, and are 0 otherwise.
	Table  uint32
	Number int16
}
