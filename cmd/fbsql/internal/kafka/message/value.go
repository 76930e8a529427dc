package message

import (
	"strconv"
	"strings"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

type valueKind uint8

const (
	nullValue valueKind = iota
	// integerValue is in number, and the other scalars are in text.
	integerValue
	numberValue
	boolValue
	stringValue
	listValue
	objectValue
)

// A value is one field's value in a JSON or Avro message. It is valid until the next message is read.
type value struct {
	kind    valueKind
	number  int64
	text    string
	members []value
}

func (v *value) typeError(wanted string) error {
	found := [...]string{"null", "a number", "a number", "a boolean", "a string", "an array", "an object"}[v.kind]
	return sqlerr.New(sqlerr.InvalidTextRepresentation, "expected %s, found %s", wanted, found)
}

func (v *value) asInteger() (int64, error) {
	if v.kind == integerValue {
		return v.number, nil
	}
	if v.kind != numberValue && v.kind != stringValue {
		return 0, v.typeError("an integer")
	}
	if n, err := strconv.ParseInt(v.text, 10, 64); err == nil {
		return n, nil
	}
	// Some encoders write 5.0 or 1e6.
	exact, err := types.ParseDecimal(v.text)
	if err != nil || exact.Cmp(exact.Trunc(0)) != 0 {
		return 0, sqlerr.New(sqlerr.InvalidTextRepresentation, "%.100q is not an integer", v.text)
	}
	n, fits := exact.Scaled(0)
	if !fits {
		return 0, sqlerr.New(sqlerr.NumericValueOutOfRange, "%.100s does not fit 64 bits", v.text)
	}
	return n, nil
}

// asText returns the text of any scalar.
func (v *value) asText() (string, error) {
	switch v.kind {
	case integerValue:
		return strconv.FormatInt(v.number, 10), nil
	case numberValue, boolValue, stringValue:
		return v.text, nil
	}
	return "", v.typeError("a string")
}

func (v *value) asBool() (bool, error) {
	switch v.kind {
	case boolValue, stringValue:
		for _, word := range [...]string{"true", "t", "1"} {
			if strings.EqualFold(v.text, word) {
				return true, nil
			}
		}
		for _, word := range [...]string{"false", "f", "0"} {
			if strings.EqualFold(v.text, word) {
				return false, nil
			}
		}
		if n, err := v.asInteger(); err == nil {
			return n != 0, nil
		}
		return false, sqlerr.New(sqlerr.InvalidTextRepresentation, "%.100q is not a boolean", v.text)
	case integerValue, numberValue:
		n, err := v.asInteger()
		return n != 0, err
	}
	return false, v.typeError("a boolean")
}
