package script

import (
	"regexp"
	"strings"
)

const spaces = " \t\r\n\f\v"

type pieceKind int

const (
	code  pieceKind = iota
	blank           // white space or comment
	terminator
	command
)

var dollarQuote = regexp.MustCompile(`^\$([A-Za-z_[:^ascii:]][\w[:^ascii:]]*)?\$`)

// lexer follows PostgreSQL's lexical rules just far enough to find the end of a statement.
type lexer struct {
	closer       string // what ends the open quotation, if there is one
	escapes      bool   // a backslash escapes the next character in it
	commentDepth int
	parenDepth   int
}

// next classifies the piece at the start of text, which is the rest of a line.
func (l *lexer) next(text string) (kind pieceKind, length int) {
	switch {
	case l.closer != "":
		return code, l.quoted(text)
	case strings.HasPrefix(text, "/*"):
		l.commentDepth++
		return blank, 2
	case l.commentDepth > 0 && strings.HasPrefix(text, "*/"):
		l.commentDepth--
		return blank, 2
	case l.commentDepth > 0, strings.IndexByte(spaces, text[0]) >= 0:
		return blank, 1
	case strings.HasPrefix(text, "--"):
		return blank, lineLength(text)
	case text[0] == '\\':
		return command, lineLength(text)
	case text[0] == ';' && l.parenDepth == 0:
		return terminator, 1
	}
	return code, l.token(text)
}

func lineLength(text string) int {
	if end := strings.IndexAny(text, "\r\n"); end >= 0 {
		return end
	}
	return len(text)
}

func (l *lexer) token(text string) (length int) {
	switch c := text[0]; {
	case c == '(':
		l.parenDepth++
	case c == ')':
		l.parenDepth = max(0, l.parenDepth-1)
	case c == '\'' || c == '"':
		l.closer, l.escapes = text[:1], false
	case strings.HasPrefix(text, "E'"), strings.HasPrefix(text, "e'"):
		l.closer, l.escapes = "'", true
		return 2
	case c == '$':
		l.closer, l.escapes = dollarQuote.FindString(text), false
		return max(1, len(l.closer))
	case isLetter(c):
		// A name is one piece, since an E or a $ inside it opens nothing.
		for length < len(text) && (isLetter(text[length]) || strings.IndexByte("0123456789$", text[length]) >= 0) {
			length++
		}
		return length
	}
	return 1
}

func isLetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' || c == '_' || c >= 0x80 }

// quoted returns how much of text lies in the open quotation, its closer included.
func (l *lexer) quoted(text string) int {
	for i := 0; i < len(text); i++ {
		switch {
		case l.escapes && (text[i] == '\\' || strings.HasPrefix(text[i:], "''")):
			i++
		case strings.HasPrefix(text[i:], l.closer):
			end := i + len(l.closer)
			l.closer = ""
			return end
		}
	}
	return len(text)
}
