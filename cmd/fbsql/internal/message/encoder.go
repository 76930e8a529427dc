package message

import (
	"encoding/hex"
	"math"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/feed"
	"fbsql/internal/sqlerr"
)

// An encoder turns the values of messages into changes, which share out.
type encoder struct {
	out   []byte
	stamp time.Time
	edits []feed.Edit
}

// encode makes a change of width columns. Members get the given stamp unless the message has its own.
func (e *encoder) encode(m *mapping, values []value, width int, stamp time.Time) (change feed.Change, err error) {
	e.stamp, e.edits = stamp, nil
	for _, i := range m.stamps {
		if f := &m.fields[i]; !f.isNull(&values[i]) {
			if e.stamp, err = f.clock.read(&values[i]); err != nil {
				return change, inField(f.name, err)
			}
		}
	}
	start := len(e.out)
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
		if e.out = append(e.out, '\t'); slot >= len(m.slots) || m.slots[slot] < 0 {
			e.out = append(e.out, feed.Null...)
			continue
		}
		i := m.slots[slot]
		if err := e.addValue(&m.fields[i], &values[i]); err != nil {
			return change, inField(m.fields[i].name, err)
		}
	}
	return feed.Change{Key: e.out[start:keyEnd:keyEnd], Row: e.out[keyEnd:], Edits: e.edits}, nil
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
		return e.addInteger(v.asInteger())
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
			return v.misfit("a number")
		}
	}
	text, err := v.asText()
	e.out = feed.AppendText(e.out, text)
	return err
}

func (e *encoder) addTime(f *field, v *value) error {
	t, err := f.clock.read(v)
	switch {
	case err != nil:
		return err
	case f.kind == dateIntField:
		return e.addInteger(f.clock.count(t))
	}
	e.out = feed.AppendTime(e.out, t)
	return nil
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
		for rest, more := v.text, v.text != ""; more && err == nil; {
			member := value{kind: stringValue}
			member.text, rest, more = strings.Cut(rest, ",")
			err = e.addMember(f, &member)
		}
	default:
		err = e.addMember(f, v)
	}
	e.out = feed.CloseSet(e.out, f.column)
	return err
}

func (e *encoder) addMember(f *field, v *value) error {
	if v.kind == nullValue {
		return sqlerr.New(sqlerr.NullValueNotAllowed, "a set cannot hold null")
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
