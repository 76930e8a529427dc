package jsonscan

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
	"fbsql/internal/zerocopy"
)

// Text returns a String without its quotes and escapes. The result is valid until Release, even if other
// documents are parsed.
func (d *Document) Text(v Value) (string, error) {
	raw := d.Raw(v)
	raw = raw[1 : len(raw)-1]
	if !d.nodes[v].escaped {
		return raw, nil
	}
	start := len(d.unescaped)
	text, err := appendUnescaped(d.unescaped, raw)
	if err != nil {
		return "", err
	}
	d.unescaped = text
	return zerocopy.String(text[start:]), nil
}

// Release lets d reuse the memory of the texts that it has returned.
func (d *Document) Release() { d.unescaped = d.unescaped[:0] }

func appendUnescaped(text []byte, raw string) ([]byte, error) {
	for {
		i := strings.IndexByte(raw, '\\')
		if i < 0 {
			return append(text, raw...), nil
		}
		r, size := escapeAt(raw[i:])
		if utf16.IsSurrogate(r) {
			low, lowSize := escapeAt(raw[i+size:])
			r = utf16.DecodeRune(r, low)
			if r == utf8.RuneError {
				return nil, sqlerr.New(sqlerr.InvalidTextRepresentation, "%s is half of a Unicode surrogate pair",
					raw[i:i+size])
			}
			size += lowSize
		}
		if r == 0 {
			return nil, sqlerr.New(sqlerr.InvalidTextRepresentation, `\u0000 cannot be converted to text`)
		}
		text, raw = utf8.AppendRune(append(text, raw[:i]...), r), raw[i+size:]
	}
}

// escapeAt reads the escape that starts text. Its size is 0 if there is none.
func escapeAt(text string) (r rune, size int) {
	if len(text) < 2 || text[0] != '\\' {
		return 0, 0
	}
	if i := strings.IndexByte(`"\/bfnrt`, text[1]); i >= 0 {
		return rune("\"\\/\b\f\n\r\t"[i]), 2
	}
	if text[1] == 'u' && len(text) >= 6 {
		if unit, err := strconv.ParseUint(text[2:6], 16, 16); err == nil {
			return rune(unit), 6
		}
	}
	return 0, 0
}
