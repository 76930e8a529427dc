package catalog

import (
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// ColumnID identifies a column within its table, through renames.
type ColumnID uint32

// KeyColumn is the id of _id. A table without _id has a hidden column of this id and no values.
// Either way, the rows where it is not NULL are the table's live rows.
const KeyColumn ColumnID = 0

// Column is a column's definition.
type Column struct {
	ID   ColumnID `json:"id"`
	Name string   `json:"name"`
	// Type is what queries see. A stamped set is a types.Set here.
	Type types.Type `json:"type"`
	// Declared is the type's bare name: one of FeatureBase's, or else PostgreSQL's.
	Declared string `json:"declared"`

	// Scaled says that a numeric is stored as an int64 of Scale places.
	Scaled bool  `json:"scaled,omitempty"`
	Scale  int32 `json:"scale,omitempty"`
	// Min and Max are the declared bounds of the stored integer.
	Min *int64 `json:"min,omitempty"`
	Max *int64 `json:"max,omitempty"`
	// Dimensions is the length of a VECTOR.
	Dimensions int `json:"dimensions,omitempty"`

	TimeUnit string `json:"time_unit,omitempty"`
	Epoch    string `json:"epoch,omitempty"`

	Stamped bool `json:"stamped,omitempty"`
	// Quantum is an unbroken run of "YMDH", and empty if none was declared.
	Quantum string        `json:"quantum,omitempty"`
	TTL     time.Duration `json:"ttl,omitempty"`

	CacheType string `json:"cache_type,omitempty"`
	CacheSize int    `json:"cache_size,omitempty"`

	NotNull bool `json:"not_null,omitempty"`
	// Default is the text of an expression, or empty.
	Default string `json:"default,omitempty"`
	// DefaultOrigin tells how the literals of Default are read. A default stored by format 1 has none.
	DefaultOrigin *Origin `json:"default_origin,omitempty"`
	Comment       string  `json:"comment,omitempty"`
}

// StoredType returns the form in which storage holds the column: Int8 or Text, as a scalar, a Set or
// Stamped. Encode and Decode convert to and from it.
func (c *Column) StoredType() types.Type {
	switch class := c.Type.Class(); {
	case c.Stamped:
		return types.Type{Kind: c.Type.Kind, Shape: types.Stamped}
	case c.Type.Shape == types.Set:
		return c.Type.Bare()
	case class == types.IntClass, class == types.FloatClass, c.Scaled:
		return types.Int8.Type()
	}
	return types.Text.Type()
}

// IndexedElements returns the kind, Int8 or Text, as which an array column's elements get bitmaps. It returns Unknown
// for any other column.
func (c *Column) IndexedElements() types.Kind {
	switch {
	case c.Type.Shape != types.Array:
	case c.Type.Elem().IsInteger():
		return types.Int8
	case c.Type.Kind == types.Text || c.Type.Kind == types.Varchar:
		return types.Text
	}
	return types.Unknown
}

// Periods returns the units, from "YMDH", by which a stamped set is indexed.
func (c *Column) Periods() string {
	if c.Quantum == "" {
		return "YMD"
	}
	return c.Quantum
}

// OldestStamp returns the earliest stamp that has not expired at the given time. A stamp lives until
// TTL after the end of its finest period.
func (c *Column) OldestStamp(now time.Time) int64 {
	if c.TTL == 0 {
		return types.NoStamp + 1
	}
	limit := now.Add(-c.TTL).UTC()
	year, month, day := limit.Date()
	hour := limit.Hour()
	switch periods := c.Periods(); periods[len(periods)-1] {
	case 'Y':
		month, day, hour = time.January, 1, 0
	case 'M':
		day, hour = 1, 0
	case 'D':
		hour = 0
	}
	return time.Date(year, month, day, hour, 0, 0, 0, time.UTC).Unix()
}

// ReadType returns the stored type that Decode takes: a stamped set without its stamps.
func (c *Column) ReadType() types.Type {
	if c.Stamped {
		return c.Type.Kind.Set()
	}
	return c.StoredType()
}

// NullError is the error for a NULL where the column allows none.
func (c *Column) NullError(table *Relation) *sqlerr.Error {
	return sqlerr.New(sqlerr.NotNullViolation, "null value in column %q of relation %q violates not-null constraint",
		c.Name, table.Name)
}
