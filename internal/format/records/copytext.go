package records

import (
	"strings"
	"unicode/utf8"

	"fbsql/internal/format/charset"
	"fbsql/internal/zerocopy"
)

// The control characters that have a letter, and those letters.
const (
	controls       = "\b\f\n\r\t\v"
	controlLetters = "bfnrtv"
)

// CopyText is the text format of COPY. Every field but one written exactly as Null is Literal.
type CopyText struct {
	Delimiter byte
	Null      string
	newlines  newlineStyle
}

// Cut implements Syntax.
func (s *CopyText) Cut(data []byte) int {
	data = withoutLastCR(data)
	for {
		newline := lastNewline(data)
		i := newline
		for i > 0 && data[i-1] == '\\' {
			i--
		}
		if (newline-i)%2 == 0 {
			return newline + 1
		}
		data = data[:i]
	}
}

// Split implements Syntax.
func (s *CopyText) Split(data []byte, r *Record) (int, error) {
	r.reset()
	for start := 0; ; {
		end, escaped := s.fieldEnd(data, start, r)
		text := data[start:end]
		literal := string(text) != s.Null
		if literal && escaped {
			var err error
			if text, err = unescape(text); err != nil {
				return 0, err
			}
		}
		r.add(text, literal)
		if end == len(data) || data[end] != s.Delimiter {
			return s.endRecord(data, end, r)
		}
		start = end + 1
	}
}

// fieldEnd returns where the field at i ends, and whether it has escapes.
func (s *CopyText) fieldEnd(data []byte, i int, r *Record) (end int, escaped bool) {
	for {
		i = find(data, i, s.Delimiter, '\\')
		if i+1 >= len(data) || data[i] != '\\' || data[i+1] == '.' {
			return i, escaped
		}
		if endsLine(data, i+1) {
			r.Lines++
		}
		i, escaped = i+2, true
	}
}

func (s *CopyText) endRecord(data []byte, i int, r *Record) (int, error) {
	if i < len(data) && data[i] == '\\' {
		switch after := i + len(endMarker); {
		case after > len(data): // PostgreSQL drops a backslash that ends the data
			return len(data), nil
		case newlineAt(data, after) == 0:
			return 0, malformed("end-of-copy marker corrupt")
		default:
			return s.newlines.endData(data, after, r)
		}
	}
	end, ok := s.newlines.skip(data, i)
	if !ok {
		name, escape := s.newlines.stray(data[i:end])
		return 0, malformed("literal %s found in data", name).WithHint(`Use "%s" to represent %s.`, escape, name)
	}
	return end, nil
}

// unescape works in place. A byte follows each backslash.
func unescape(text []byte) ([]byte, error) {
	out, suspect := text[:0], false
	for i := 0; i < len(text); {
		b := text[i]
		i++
		if b == '\\' {
			var size int
			b, size = escapedByte(text[i:])
			i += size
			suspect = suspect || b == 0 || b >= utf8.RuneSelf
		}
		out = append(out, b)
	}
	if suspect {
		return out, charset.Check(zerocopy.String(out))
	}
	return out, nil
}

// escapedByte reads what follows a backslash.
func escapedByte(text []byte) (b byte, size int) {
	if value, digits := leadingNumber(text, 8, 3); digits > 0 {
		return value, digits
	}
	if text[0] == 'x' {
		if value, digits := leadingNumber(text[1:], 16, 2); digits > 0 {
			return value, 1 + digits
		}
	}
	if i := strings.IndexByte(controlLetters, text[0]); i >= 0 {
		return controls[i], 1
	}
	return text[0], 1
}

func leadingNumber(text []byte, base byte, maxDigits int) (value byte, digits int) {
	for _, b := range text[:min(maxDigits, len(text))] {
		digit := base
		switch lower := b | 0x20; {
		case b >= '0' && b <= '9':
			digit = b - '0'
		case lower >= 'a' && lower <= 'f':
			digit = lower - 'a' + 10
		}
		if digit >= base {
			break
		}
		value, digits = value*base+digit, digits+1
	}
	return value, digits
}

// AppendEscaped appends text as a field that is not NULL. Only an empty text, where Null is empty too,
// cannot be told from NULL.
func (s *CopyText) AppendEscaped(line, text []byte) []byte {
	start := len(line)
	line = s.escape(line, text)
	if len(text) == 0 || string(line[start:]) != s.Null {
		return line
	}
	first := text[0]
	return s.escape(append(line[:start], '\\', '0'+first>>6, '0'+first>>3&7, '0'+first&7), text[1:])
}

func (s *CopyText) escape(line, text []byte) []byte {
	done := 0
	for i, b := range text {
		switch {
		case b >= '\b' && b <= '\r':
			b = controlLetters[strings.IndexByte(controls, b)]
		case b != '\\' && b != s.Delimiter:
			continue
		}
		line = append(append(line, text[done:i]...), '\\', b)
		done = i + 1
	}
	return append(line, text[done:]...)
}
