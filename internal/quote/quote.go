// Package quote writes names and strings as SQL text that parses back to the same value, and holds
// the keywords that the lexer shares. It also quotes the members of arrays and the strings of JSON.
// Everything in it is safe for concurrent use.
package quote

import "strings"

// Name returns name as PostgreSQL's quote_ident does: in double quotes only if it needs them.
func Name(name string) string {
	if isPlain(name) {
		return name
	}
	return `"` + strings.ReplaceAll(name, `"`, `""`) + `"`
}

func isPlain(name string) bool {
	for i, c := range []byte(name) {
		letter, digit := 'a' <= c && c <= 'z' || c == '_', '0' <= c && c <= '9'
		if !letter && (!digit || i == 0) {
			return false
		}
	}
	category, isKeyword := categories[name]
	return name != "" && (!isKeyword || category == Unreserved)
}

// Literal returns text as PostgreSQL's quote_literal does: an escape string if it holds a backslash.
func Literal(text string) string {
	quoted := "'" + strings.ReplaceAll(text, "'", "''") + "'"
	if strings.Contains(text, `\`) {
		return "E" + strings.ReplaceAll(quoted, `\`, `\\`)
	}
	return quoted
}

// AppendMember appends text in double quotes, as a member of an array literal.
func AppendMember[Text string | []byte](out []byte, text Text) []byte {
	out = append(out, '"')
	done := 0
	for i := range len(text) {
		if c := text[i]; c == '"' || c == '\\' {
			out, done = append(append(out, text[done:i]...), '\\'), i
		}
	}
	return append(append(out, text[done:]...), '"')
}
