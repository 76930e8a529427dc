package message

import (
	"encoding/hex"
	"math"
	"strconv"
	"strings"
	"time"

	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/internal/feed"
	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/zerocopy"
)

// An encoder turns the values of messages into changes, whose keys and rows point into out.
type encoder struct {
	out   []byte
	stamp time.Time
	edits []feed.Edit
	// rowStart is where the present message begins in out.
	rowStart int
	listed   records.MemberCount
	lists    spelling.SetReader
}

// encode makes a change of width columns. Members get the given stamp unless the message has its own.
func (e *encoder) encode(m *mapping, values []value, width int, stamp time.Time) (change feed.Change, err error) {
	e.stamp, e.edits, e.rowStart, e.listed = stamp, nil, len(e.out), 0
	for _, i := range m.stamps {
		if f := &m.fields[i]; !f.isNull(&values[i]) {
			if e.stamp, err = f.timeFormat.read(&values[i]); err != nil {
				return change, inField(f.name, err)
			}
		}
	}
	for n, i := range m.keys {
		if n > 0 {
			e.out = append(e.out, '|')
		}
		if err := e.addKey(&m.fields[i], &values[i]); err != nil {
			return change, inField(m.fields[i].name, err)
		}
	}
	keyEnd := len(e.out)
	for slot := range width {
		e.out = append(e.out, '\t')
		if slot >= len(m.slots) || m.slots[slot] < 0 {
			e.out = append(e.out, feed.Null...)
			continue
		}
		i := m.slots[slot]
		if err := e.addValue(&m.fields[i], &values[i]); err != nil {
			return change, inField(m.fields[i].name, err)
		}
	}
	return feed.Change{Key: e.out[e.rowStart:keyEnd:keyEnd], Row: e.out[keyEnd:], Edits: e.edits}, nil
}

func (e *encoder) addKey(f *field, v *value) error {
	switch {
	case f.isNull(v):
		return sqlerr.New(sqlerr.NotNullViolation, "the key has no value")
	case f.kind == idField || f.kind == intField:
		return e.addInteger(v.asInteger())
	}
	text, err := v.asText()
	e.out = append(e.out, text...)
	return err
}

func (e *encoder) addInteger(n int64, err error) error {
	e.out = strconv.AppendInt(e.out, n, 10)
	return err
}

func (e *encoder) addValue(f *field, v *value) error {
	switch {
	case f.isNull(v):
		e.out = append(e.out, feed.Null...)
		return nil
	case f.kind == signedField:
		return e.addSigned(f, v)
	case f.isSet():
		return e.addSet(f, v)
	}
	switch f.kind {
	case idField, intField:
		n, err := v.asInteger()
		return e.addCount(f, n, err)
	case boolField:
		b, err := v.asBool()
		e.out = strconv.AppendBool(e.out, b)
		return err
	case timestampField, dateIntField:
		return e.addTime(f, v)
	case bytesField:
		e.out = hex.AppendEncode(append(e.out, `\\x`...), []byte(v.text))
		return nil
	case decimalField, floatField:
		if v.kind == boolValue || v.kind >= listValue {
			return v.typeError("a number")
		}
	}
	text, err := v.asText()
	if err != nil {
		return err
	}
	e.out = feed.AppendText(e.out, text)
	return f.checkNumber(text)
}

// addCount appends an integer, and checks that its column, of any numeric type, would not round it.
func (e *encoder) addCount(f *field, n int64, err error) error {
	start := len(e.out)
	if err := e.addInteger(n, err); err != nil {
		return err
	}
	return f.checkNumber(zerocopy.String(e.out[start:]))
}

func (e *encoder) addTime(f *field, v *value) error {
	t, err := f.timeFormat.read(v)
	switch {
	case err != nil:
		return err
	case f.kind == dateIntField:
		n, err := f.timeFormat.count(t)
		return e.addCount(f, n, err)
	}
	e.out = feed.AppendTime(e.out, t)
	return f.checkTime(t)
}

func (e *encoder) addSigned(f *field, v *value) error {
	switch n, err := v.asInteger(); {
	case err != nil:
		return err
	case n >= 0:
		return e.addSet(f, v)
	case n == math.MinInt64:
		return sqlerr.New(sqlerr.NumericValueOutOfRange, "%d is out of range", n)
	default:
		e.edits = append(e.edits, feed.Edit{Column: f.column, Removes: true, Member: strconv.FormatInt(-n, 10)})
	}
	e.out = append(e.out, feed.Null...)
	return nil
}

func (e *encoder) addSet(f *field, v *value) (err error) {
	e.out = feed.OpenSet(e.out, f.column, e.stamp)
	switch several := f.kind == idsField || f.kind == stringsField; {
	case several && v.kind == listValue:
		for i := 0; i < len(v.members) && err == nil; i++ {
			err = e.addMember(f, &v.members[i])
		}
	case several && v.kind == stringValue:
		err = e.addListed(f, v.text)
	default:
		err = e.addMember(f, v)
	}
	e.out = feed.CloseSet(e.out, f.column)
	return err
}

// addListed adds the members of a list that is written in a string, such as a,b or [a,b] or ["a","b"].
func (e *encoder) addListed(f *field, text string) error {
	if err := e.listed.Add(text, ","); err != nil {
		return err
	}
	if list := strings.TrimSpace(text); isBracketed(list) {
		if members, err := e.lists.Enclosed(list); err == nil {
			return e.addMembers(f, members)
		}
		text = list[1 : len(list)-1]
	}
	for rest, more := text, text != ""; more; {
		member := value{kind: stringValue}
		member.text, rest, more = strings.Cut(rest, ",")
		if err := e.addMember(f, &member); err != nil {
			return err
		}
	}
	return nil
}

// isBracketed tells [a,b] from [a],[b], whose brackets belong to its members.
func isBracketed(text string) bool {
	if !strings.HasPrefix(text, "[") || !strings.HasSuffix(text, "]") {
		return false
	}
	depth, quoted := 0, false
	for i := 0; i < len(text)-1; i++ {
		switch c := text[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case !quoted && c == '[':
			depth++
		case !quoted && c == ']':
			depth--
		}
		if depth == 0 {
			return false
		}
	}
	return true
}

func (e *encoder) addMembers(f *field, members []spelling.Member) error {
	for _, listed := range members {
		member := value{kind: stringValue, text: listed.Text}
		if listed.Null {
			member.kind = nullValue
		}
		if err := e.addMember(f, &member); err != nil {
			return err
		}
	}
	return nil
}

func (e *encoder) addMember(f *field, v *value) error {
	switch {
	case v.kind == nullValue:
		return sqlerr.New(sqlerr.NullValueNotAllowed, "a set cannot hold null")
	case len(e.out)-e.rowStart > records.MaxBytes: // each byte of Avro can stand for a long symbol
		return errTooLong
	}
	if f.kind == stringField || f.kind == stringsField {
		text, err := v.asText()
		e.out = feed.AppendString(e.out, text)
		return err
	}
	id, err := v.asInteger()
	e.out = feed.AppendID(e.out, id)
	return err
}
