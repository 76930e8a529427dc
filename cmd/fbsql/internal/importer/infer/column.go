// Package infer gathers statistics of a file's columns, and chooses a SQL type for each from them. It reads no
// input and prints nothing: the importer adds the cells, and shows the notes.
//
// Nothing here is safe for concurrent use. Each batch of rows gets its own ColumnStats, and those are merged in
// the order of the file.
package infer

import (
	"regexp"
	"strings"

	"fbsql/internal/types"
)

const (
	// A number with more places than maxDecimalPlaces is taken for a measured or computed one, and becomes a float.
	maxDecimalPlaces = 6
	// maxFloatDigits is the length of the longest float64 in text, with its point.
	maxFloatDigits = 18
)

// A Column is a column of the table that is being inferred.
type Column struct {
	// Name is the column's name in SQL, and Heading its name in the files.
	Name, Heading string
	Stats         ColumnStats
	Type          Type
}

// Options are those of the user's flags that affect inference.
type Options struct {
	SetSeparator   string
	HasDecimalMark bool
}

// UseFileType gives c the type that its file declares, as Parquet does, and returns notes for the user.
// It reports false if the values must decide.
func (c *Column) UseFileType(t types.Type, o Options) (notes []string, ok bool) {
	if t.Kind == types.Unknown || t.Is(types.Numeric) {
		return nil, false
	}
	c.Type = c.Stats.typeFor(t)
	return c.lossNotes(Numbers{}, o), true
}

var versionName = regexp.MustCompile(`(^|_)(version|ver|release|revision)$`)

// ChooseType gives c a type by its values, and returns notes for the user. n describes the values that are
// numbers under the decimal mark of their file.
func (c *Column) ChooseType(n Numbers, o Options) (notes []string) {
	s := &c.Stats
	if o.HasDecimalMark && s.MayBeNumeric() && s.Bools() == 0 && n.Count > 0 {
		// A number with the other mark is a bad value, and does not make the column text.
		n.Count = s.present() - s.notFinite
	}
	c.Type = s.narrowestType(n, o.SetSeparator)
	if n.mayBeVersions() && versionName.MatchString(c.Name) {
		c.Type = String
	}
	return append(c.lossNotes(n, o), c.valueNotes(n)...)
}

// IsID reports whether c's values could be keys or members of type ID.
func (c *Column) IsID() bool {
	flags := c.Stats.Numbers[0].flags | c.Stats.Numbers[1].flags
	return c.Type.Is(ID) || c.Type.Is(Int) && flags&negative == 0
}

// SetType returns the type of a set of c's values. It reports false for values such as amounts and dates, which
// are not collected into sets.
func (c *Column) SetType() (t Type, ok bool) {
	switch {
	case c.Type.Is(String):
		return StringSet, true
	case c.IsID() && strings.HasSuffix(c.Name, "id"):
		return IDSet, true
	}
	return c.Type, c.Type.IsSet()
}

// typeFor returns the column type for values that their file declares as t.
func (s *ColumnStats) typeFor(t types.Type) Type {
	switch {
	case t.Is(types.Text) && s.stamped > 0 && s.Lists == s.Values.Count:
		return s.listType()
	case t.Is(types.Text):
		return String
	case t.IsInteger():
		return Int
	case t.Is(types.Bool):
		return boolType
	case t.Is(types.Timestamp), t.Is(types.TimestampTZ):
		return timestampType
	case t.IsList() && t.Kind == types.Text:
		return StringSet
	case t.IsList() && t.Elem().IsInteger() && s.members.numbers.AreIDs() && !s.members.lossy:
		return IDSet
	}
	return postgresType(t)
}

// narrowestType returns the narrowest type that loses nothing of a column, given which values are numbers.
func (s *ColumnStats) narrowestType(n Numbers, separator string) Type {
	present := s.present()
	// A column of nothing but F may mean female.
	surelyBools := s.trues > 0 && s.falses > 0 || s.spelledBools > 0
	switch {
	case present == 0:
		return String
	case s.Arrays > 0, s.Lists == present && (s.stamped > 0 || !s.quotedEmpty):
		return s.listType()
	case n.Count > 0 && n.Count+s.notFinite == present:
		return numberType(n, s.notFinite > 0)
	case s.Bools() == present && surelyBools:
		return boolType
	case s.Dates+s.badDates == present && s.Dates > s.badDates:
		return s.timeType()
	case s.Dates == 0 && s.looksSeparated(separator):
		return s.listType()
	}
	return String
}

func numberType(n Numbers, notFinite bool) Type {
	// pandas writes the integer 34 as 34.0.
	endsInPointZero := n.places == 1 && n.flags&fractional == 0 && n.digits <= maxIntDigits
	switch {
	case n.flags&(code|huge|mixedCurrencies) != 0:
		return String
	case notFinite, n.flags&floating != 0:
		return floatType
	case n.places == 0, endsInPointZero:
		return Int
	case n.places <= maxDecimalPlaces && n.digits+n.places <= maxIntDigits:
		return decimalType(n.places)
	case n.significant <= maxFloatDigits && n.places > maxDecimalPlaces:
		return floatType
	}
	return numericType
}

func (s *ColumnStats) timeType() Type {
	switch {
	case s.nanos:
		return nanosecondType
	case s.clocks:
		return timestampType
	}
	return dateType
}

func (s *ColumnStats) listType() Type {
	t, n := StringSet, s.members.numbers
	if n.Count == s.members.count && n.Count > 0 && n.flags&(code|huge) == 0 {
		// Only lists that are enclosed, and have no stamps, can become arrays.
		mustBeSet := s.stamped > 0 || s.Lists == 0
		switch {
		case n.AreIDs() && (!s.members.lossy || mustBeSet):
			t = IDSet
		case mustBeSet:
		case n.places == 0 && n.flags&floating == 0:
			return intArrayType
		default:
			return floatArrayType
		}
	}
	if s.stamped > 0 {
		return t.WithStamps()
	}
	return t
}

// looksSeparated reports whether a column of text should become a set. Its values must be short tags, and a fifth
// of them must be lists, all with the same separator and no blank after it.
func (s *ColumnStats) looksSeparated(separator string) bool {
	var kinds, lists int64
	for i, sample := range s.Separated {
		if sample.Count > 0 && (separator == "" || strings.HasPrefix(separator, Separators[i:i+1])) {
			kinds, lists = kinds+1, sample.Count
		}
	}
	return kinds == 1 && !s.Prose && 5*(lists+s.Lists) >= s.Values.Count
}
