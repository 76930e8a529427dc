package batch

import (
	"strconv"
	"time"

	"fbsql/catalog"
	"fbsql/internal/feed"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Field is what a record says about one column.
type Field struct {
	column  string
	kind    kind
	removed bool
	number  int64
	text    string
	// time is the value, or the stamp of members.
	time    time.Time
	stamped bool
	ids     []int64
	strings []string
}

type kind string

const (
	intKind     kind = "Int"
	floatKind   kind = "Float"
	boolKind    kind = "Bool"
	textKind    kind = "Text"
	timeKind    kind = "Time"
	idsKind     kind = "IDs"
	stringsKind kind = "Strings"
	clearKind   kind = "Clear"
)

// Int sets an ID, or a number of any type.
func Int(column string, n int64) Field { return Field{column: column, kind: intKind, number: n} }

// Float sets a float or a decimal, which is rounded to its scale.
func Float(column string, f float64) Field {
	return Field{column: column, kind: floatKind, text: strconv.FormatFloat(f, 'g', -1, 64)}
}

// Bool sets a BOOL.
func Bool(column string, b bool) Field {
	return Field{column: column, kind: boolKind, text: strconv.FormatBool(b)}
}

// Text sets a STRING. In a column of any other type but a set it is read as SQL reads a quoted
// literal, so "19.99" is an exact decimal.
func Text(column, text string) Field { return Field{column: column, kind: textKind, text: text} }

// Time sets a TIMESTAMP.
func Time(column string, t time.Time) Field { return Field{column: column, kind: timeKind, time: t} }

// IDs adds members to an IDSET or IDSETQ.
func IDs(column string, members ...int64) Field {
	return Field{column: column, kind: idsKind, ids: members}
}

// Strings adds members to a STRINGSET or STRINGSETQ.
func Strings(column string, members ...string) Field {
	return Field{column: column, kind: stringsKind, strings: members}
}

// Clear makes a column NULL.
func Clear(column string) Field { return Field{column: column, kind: clearKind} }

// At stamps the members of IDs or Strings in a SETQ column. Without it they get the time of Add.
func (f Field) At(stamp time.Time) Field {
	f.time, f.stamped = stamp, true
	return f
}

// Removed makes IDs or Strings take their members out of the set, with all their stamps.
func (f Field) Removed() Field {
	f.removed = true
	return f
}

func (f *Field) isEdit() bool { return f.removed || f.kind == clearKind }

func (f *Field) fitsColumn(column *catalog.Column) bool {
	t := column.Type
	isSet := t.Shape == types.Set
	if column.Name == catalog.KeyName {
		return f.kind == intKind && t.IsInteger() || f.kind == textKind && !t.IsInteger()
	}
	switch f.kind {
	case intKind:
		return t.Category() == 'N'
	case floatKind:
		return t.Category() == 'N' && !t.IsInteger()
	case boolKind:
		return t.Is(types.Bool)
	case textKind:
		return !isSet
	case timeKind:
		return t.Category() == 'D'
	case idsKind:
		return isSet && t.Kind == types.Int8
	case stringsKind:
		return isSet && t.Kind == types.Text
	}
	return f.kind == clearKind
}

func (f *Field) check(column *catalog.Column) error {
	var mismatch string
	switch {
	case !f.fitsColumn(column):
		mismatch = string(f.kind)
	case f.removed && column.Type.Shape != types.Set, f.removed && f.kind == clearKind:
		mismatch = "Removed"
	case f.stamped && (!column.Stamped || f.isEdit()):
		mismatch = "At"
	default:
		return nil
	}
	return sqlerr.New(sqlerr.DatatypeMismatch, "%s does not apply to column %q, of type %s", mismatch, column.Name,
		column.Declared)
}

func (f *Field) appendEdits(edits []feed.Edit, column *catalog.Column) []feed.Edit {
	if f.kind == clearKind {
		return append(edits, feed.Edit{Column: column})
	}
	for _, id := range f.ids {
		edits = append(edits, feed.Edit{Column: column, Removes: true, Member: strconv.FormatInt(id, 10)})
	}
	for _, member := range f.strings {
		edits = append(edits, feed.Edit{Column: column, Removes: true, Member: member})
	}
	return edits
}

func (f *Field) appendValue(row []byte, column *catalog.Column) []byte {
	switch f.kind {
	case intKind:
		return strconv.AppendInt(row, f.number, 10)
	case timeKind:
		return feed.AppendTime(row, f.time)
	case idsKind, stringsKind:
		stamp := f.time
		if column.Stamped && !f.stamped {
			stamp = time.Now()
		}
		row = feed.OpenSet(row, column, stamp)
		for _, id := range f.ids {
			row = feed.AppendID(row, id)
		}
		for _, member := range f.strings {
			row = feed.AppendString(row, member)
		}
		return feed.CloseSet(row, column)
	}
	return feed.AppendText(row, f.text)
}
