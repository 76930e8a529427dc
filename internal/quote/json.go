package quote

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// The characters that JSON escapes with a letter, and those letters.
const jsonSpecials, jsonLetters = "\"\\\b\f\n\r\t", `"\bfnrt`

// AppendJSON appends text as a JSON string. See EscapeJSON for alsoEscape.
func AppendJSON(out []byte, text string, alsoEscape func(rune) bool) []byte {
	return append(EscapeJSON(append(out, '"'), text, alsoEscape), '"')
}

// EscapeJSON appends what goes between the quotes of a JSON string.
//
// With a nil alsoEscape it escapes only what JSON requires, as PostgreSQL does, and text may be cut at
// any byte. Otherwise it writes \uXXXX for each character up to U+FFFF that alsoEscape chooses, and
// U+FFFD for each byte that is not UTF-8.
func EscapeJSON(out []byte, text string, alsoEscape func(rune) bool) []byte {
	done := 0
	for i, r := range text {
		chosen := alsoEscape != nil && r <= 0xFFFF && alsoEscape(r)
		replaced := alsoEscape != nil && r == utf8.RuneError
		if r >= ' ' && r != '"' && r != '\\' && !chosen && !replaced {
			continue
		}
		_, size := utf8.DecodeRuneInString(text[i:])
		out, done = append(out, text[done:i]...), i+size
		switch special := strings.IndexRune(jsonSpecials, r); {
		case replaced:
			out = utf8.AppendRune(out, r)
		case special >= 0 && !chosen:
			out = append(out, '\\', jsonLetters[special])
		default:
			out = fmt.Appendf(out, `\u%04x`, r)
		}
	}
	return append(out, text[done:]...)
}
