package lex

import (
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
)

// A reader consumes quoted text from its opening quote and returns its value. Errors that concern
// the whole token are placed at start.
type reader func(start int) (string, error)

func (s *Scanner) wordOrPrefixedString() error {
	letter := s.peek(0) | 0x20
	switch {
	case s.peek(1) == '\'':
		switch letter {
		case 'e':
			return s.quoted(String, 1, s.escapeString)
		case 'n':
			return s.quoted(String, 1, s.plainString)
		case 'x':
			return s.quoted(HexString, 1, s.plainString)
		case 'b':
			return s.quoted(BinaryString, 1, s.plainString)
		}
	case letter == 'u' && s.peek(1) == '&':
		switch s.peek(2) {
		case '\'':
			return s.quoted(String, 2, s.withUnicodeEscapes(s.plainString))
		case '"':
			return s.quoted(QuotedName, 2, s.withUnicodeEscapes(s.quotedName))
		}
	}
	s.word()
	return nil
}

func (s *Scanner) quoted(kind Kind, prefix int, read reader) error {
	start := s.at
	s.at += prefix
	value, err := read(start)
	if err != nil {
		return err
	}
	s.emit(kind, start, value)
	return nil
}

// delimited consumes text between two quotes, where a doubled quote stands for one.
func (s *Scanner) delimited(quote, doubled string) (value string, closed bool) {
	first, hasDoubled := s.at+1, false
	for s.at++; ; s.at++ {
		length := strings.IndexByte(s.text[s.at:], quote[0])
		if length < 0 {
			return "", false
		}
		s.at += length + 1
		if s.peek(0) != quote[0] {
			break
		}
		hasDoubled = true
	}
	value = s.text[first : s.at-1]
	if hasDoubled {
		value = strings.ReplaceAll(value, doubled, quote)
	}
	return value, true
}

func (s *Scanner) quotedName(start int) (string, error) {
	name, closed := s.delimited(`"`, `""`)
	switch {
	case !closed:
		return "", Near("unterminated quoted identifier", s.text[start:], start)
	case name == "":
		return "", Near("zero-length delimited identifier", s.text[start:s.at], start)
	}
	return name, nil
}

func (s *Scanner) plainString(start int) (string, error) {
	var earlier []string
	for {
		part, closed := s.delimited(`'`, `''`)
		switch {
		case !closed:
			return "", s.unterminatedString(start)
		case s.continues():
			earlier = append(earlier, part)
		case earlier == nil:
			return part, nil
		default:
			return strings.Join(append(earlier, part), ""), nil
		}
	}
}

func (s *Scanner) unterminatedString(start int) error {
	return Near("unterminated quoted string", s.text[start:], start)
}

// continues moves to the opening quote of a string that follows on a later line, which SQL joins to
// the one just closed.
func (s *Scanner) continues() bool {
	stop, newLine := s.at, false
	for {
		switch c := s.peek(0); {
		case isSpace(c):
			newLine = newLine || c == '\n' || c == '\r'
			s.at++
		case c == '-' && s.peek(1) == '-':
			s.skipLine()
		case c == '\'' && newLine:
			return true
		default:
			s.at = stop
			return false
		}
	}
}

func (s *Scanner) escapeString(start int) (string, error) {
	var value []byte
	for s.at++; s.at < len(s.text); {
		c := s.text[s.at]
		s.at++
		switch {
		case c == '\\' && s.at < len(s.text):
			var err error
			if value, err = s.appendEscape(value); err != nil {
				return "", err
			}
		case c != '\'':
			value = append(value, c)
		case s.peek(0) == '\'':
			value = append(value, c)
			s.at++
		case s.continues():
			s.at++
		default:
			text := string(value)
			if at := invalidByte(text); at >= 0 {
				return "", encodingError(text[at]).At(start)
			}
			return text, nil
		}
	}
	return "", s.unterminatedString(start)
}

// appendEscape decodes what follows a backslash in an escape string.
func (s *Scanner) appendEscape(value []byte) ([]byte, error) {
	rest := s.text[s.at:]
	if rest[0] == 'u' || rest[0] == 'U' {
		r, length, err := unicodeEscape(s.text[s.at-1:], `\u`, 4, `\U`, 8)
		if err != nil {
			return nil, err.At(s.at - 1)
		}
		s.at += length - 1
		return utf8.AppendRune(value, r), nil
	}
	if n, length := leadingNumber(rest, 8, 3); length > 0 {
		s.at += length
		return append(value, byte(n)), nil
	}
	if n, length := leadingNumber(rest[1:], 16, 2); rest[0] == 'x' && length > 0 {
		s.at += 1 + length
		return append(value, byte(n)), nil
	}
	s.at++
	if i := strings.IndexByte("bfnrt", rest[0]); i >= 0 {
		return append(value, "\b\f\n\r\t"[i]), nil
	}
	return append(value, rest[0]), nil
}

// leadingNumber reads at most limit digits from the start of text.
func leadingNumber(text string, base, limit int) (n uint64, length int) {
	for ; length < min(limit, len(text)); length++ {
		digit, err := strconv.ParseUint(text[length:length+1], base, 8)
		if err != nil {
			break
		}
		n = n*uint64(base) + digit
	}
	return n, length
}

// unicodeEscape decodes the escape that text starts with, and a second one if they are a surrogate
// pair. An escape has a short and a long form, each a prefix and a fixed number of hex digits.
func unicodeEscape(text, short string, shortDigits int, long string, longDigits int) (rune, int, *sqlerr.Error) {
	decode := func(text string) (rune, int) {
		prefix, digits := short, shortDigits
		if strings.HasPrefix(text, long) {
			prefix, digits = long, longDigits
		}
		rest, found := strings.CutPrefix(text, prefix)
		if n, length := leadingNumber(rest, 16, digits); found && length == digits {
			return rune(n), len(prefix) + digits
		}
		return 0, 0
	}
	r, length := decode(text)
	if length == 0 {
		return 0, 0, sqlerr.New(sqlerr.InvalidEscapeSequence, "invalid Unicode escape").
			WithHint("Unicode escapes must be %s or %s.",
				short+strings.Repeat("X", shortDigits), long+strings.Repeat("X", longDigits))
	}
	if utf16.IsSurrogate(r) {
		low, more := decode(text[length:])
		r, length = utf16.DecodeRune(r, low), length+more
		if r == utf8.RuneError {
			return 0, 0, sqlerr.New(sqlerr.SyntaxError, "invalid Unicode surrogate pair")
		}
	}
	if r == 0 || !utf8.ValidRune(r) {
		return 0, 0, sqlerr.New(sqlerr.SyntaxError, "invalid Unicode escape value")
	}
	return r, length, nil
}

// withUnicodeEscapes reads U&'..' or U&"..".
func (s *Scanner) withUnicodeEscapes(read reader) reader {
	return func(start int) (string, error) {
		text, err := read(start)
		if err != nil {
			return "", err
		}
		var value []byte
		for text != "" {
			switch {
			case text[0] != '\\':
				value, text = append(value, text[0]), text[1:]
			case strings.HasPrefix(text, `\\`):
				value, text = append(value, '\\'), text[2:]
			default:
				r, length, err := unicodeEscape(text, `\`, 4, `\+`, 6)
				if err != nil {
					return "", err.At(start)
				}
				value, text = utf8.AppendRune(value, r), text[length:]
			}
		}
		return string(value), nil
	}
}

// dollar scans $n, or a string between two equal $tag$.
func (s *Scanner) dollar() error {
	if isDigit(s.peek(1)) {
		s.numbered(Param)
		return nil
	}
	start := s.at
	s.at++
	s.skipWhile(func(c byte) bool { return c != '$' && isNamePart(c) })
	if s.peek(0) != '$' {
		return Near("syntax error", "$", start)
	}
	s.at++
	tag := s.text[start:s.at]
	value, _, closed := strings.Cut(s.text[s.at:], tag)
	if !closed {
		return Near("unterminated dollar-quoted string", s.text[start:], start)
	}
	s.at += len(value) + len(tag)
	s.emit(String, start, value)
	return nil
}
