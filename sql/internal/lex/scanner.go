package lex

import (
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
)

// Scanner holds the tokens of one text at a time, and reuses its memory for the next.
type Scanner struct {
	// Tokens ends with an End token after a successful Scan.
	Tokens []Token

	text   string
	at     int
	open   []int32 // the brackets not yet closed, as indexes of Tokens
	inBulk bool
}

// Reset lets go of the last text.
func (s *Scanner) Reset() {
	clear(s.Tokens)
	*s = Scanner{Tokens: s.Tokens[:0], open: s.open[:0]}
}

// Scan fills Tokens from text. Unbalanced brackets are left for the reader to find, which can tell
// better where the mistake is.
func (s *Scanner) Scan(text string) error {
	s.Reset()
	if len(text) > math.MaxInt32 {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "statement of %d bytes is too long", len(text))
	}
	if at := invalidByte(text); at >= 0 {
		return encodingError(text[at]).At(at)
	}
	s.text = text
	for s.at < len(text) {
		if err := s.step(); err != nil {
			return err
		}
	}
	for len(s.open) > 0 {
		s.closeBracket()
	}
	s.emit(End, s.at, "")
	return nil
}

// TooDeep is the error for nesting past MaxDepth.
func TooDeep(offset int) *sqlerr.Error {
	return sqlerr.New(sqlerr.StatementTooComplex, "statement is nested more than %d levels deep", MaxDepth).At(offset)
}

// Near is a syntax error that quotes the source text at offset, as PostgreSQL's do.
func Near(problem, culprit string, offset int) *sqlerr.Error {
	if culprit == "" {
		return sqlerr.New(sqlerr.SyntaxError, "%s at end of input", problem).At(offset)
	}
	const maxQuotedBytes = 200 // an unterminated string may be a whole file
	if len(culprit) > maxQuotedBytes {
		culprit = strings.ToValidUTF8(culprit[:maxQuotedBytes], "") + "..."
	}
	return sqlerr.New(sqlerr.SyntaxError, `%s at or near "%s"`, problem, culprit).At(offset)
}

// invalidByte returns the offset of the first NUL or malformed character, or -1.
func invalidByte(text string) int {
	if utf8.ValidString(text) {
		return strings.IndexByte(text, 0)
	}
	for at, r := range text {
		if r == 0 || r == utf8.RuneError && !strings.HasPrefix(text[at:], string(utf8.RuneError)) {
			return at
		}
	}
	return -1
}

func encodingError(c byte) *sqlerr.Error {
	return sqlerr.New(sqlerr.CharacterNotInRepertoire, `invalid byte sequence for encoding "UTF8": 0x%02x`, c)
}

// peek returns the byte that is ahead of the cursor by so many, or NUL past the end.
func (s *Scanner) peek(ahead int) byte {
	if at := s.at + ahead; at < len(s.text) {
		return s.text[at]
	}
	return 0
}

func (s *Scanner) skipWhile(belongs func(byte) bool) {
	at := s.at
	for at < len(s.text) && belongs(s.text[at]) {
		at++
	}
	s.at = at
}

// emit adds the token that runs from start to the cursor.
func (s *Scanner) emit(kind Kind, start int, text string) {
	n := len(s.Tokens)
	if n == cap(s.Tokens) {
		s.Tokens = slices.Grow(s.Tokens, n+1)
	}
	s.Tokens = s.Tokens[:n+1] // Reset left the spare room zeroed
	token := &s.Tokens[n]
	token.Kind, token.Text, token.Start, token.Stop = kind, text, int32(start), int32(s.at)
}

func (s *Scanner) emitNext(kind Kind, length int) {
	start := s.at
	s.at += length
	s.emit(kind, start, s.text[start:s.at])
}

// step consumes one token, blank or comment.
func (s *Scanner) step() error {
	switch c := s.text[s.at]; {
	case isSpace(c):
		s.at++
	case c == ',':
		if n := len(s.open); n > 0 {
			s.Tokens[s.open[n-1]].Commas++
		}
		s.emitNext(Punctuation, 1)
	case isDigit(c), c == '.' && isDigit(s.peek(1)):
		s.number()
	case isNameStart(c):
		return s.wordOrPrefixedString()
	case c == '\'':
		return s.quoted(String, 0, s.plainString)
	case c == '"':
		return s.quoted(QuotedName, 0, s.quotedName)
	case c == '$':
		return s.dollar()
	case c == '-' && s.peek(1) == '-':
		s.skipLine()
	case c == '/' && s.peek(1) == '*':
		return s.blockComment()
	case s.atMapRef():
		s.numbered(MapRef)
	case isOperatorPart(c):
		s.operator()
	default:
		return s.punctuation(c)
	}
	return nil
}

func (s *Scanner) skipLine() {
	s.skipWhile(func(c byte) bool { return c != '\n' && c != '\r' })
}

func (s *Scanner) blockComment() error {
	start := s.at
	for depth := 0; s.at < len(s.text); {
		switch {
		case s.peek(0) == '/' && s.peek(1) == '*':
			s.at += 2
			depth++
		case s.peek(0) == '*' && s.peek(1) == '/':
			s.at += 2
			depth--
			if depth == 0 {
				return nil
			}
		default:
			s.at++
		}
	}
	return Near("unterminated /* comment", s.text[start:], start)
}

func (s *Scanner) punctuation(c byte) error {
	length := 1
	switch next := s.peek(1); c {
	case '(', '[', '{':
		if len(s.open) == MaxDepth {
			return TooDeep(s.at)
		}
		s.open = append(s.open, int32(len(s.Tokens)))
	case ')', ']', '}':
		if len(s.open) > 0 {
			s.closeBracket()
		}
	case ';':
		s.inBulk = false
	case ':':
		if next == ':' || next == '=' {
			length = 2
		}
	case '.':
		if next == '.' {
			length = 2
		}
	default:
		return Near("syntax error", s.text[s.at:s.at+1], s.at)
	}
	s.emitNext(Punctuation, length)
	return nil
}

// closeBracket makes the token about to be added the partner of the innermost open bracket.
func (s *Scanner) closeBracket() {
	last := len(s.open) - 1
	s.Tokens[s.open[last]].Partner = int32(len(s.Tokens))
	s.open = s.open[:last]
}

func (s *Scanner) number() {
	start, kind := s.at, Integer
	s.skipWhile(isDigit)
	if s.peek(0) == '.' && s.peek(1) != '.' {
		kind = Decimal
		s.at++
		s.skipWhile(isDigit)
	}
	if s.peek(0)|0x20 == 'e' {
		if next := s.peek(1); isDigit(next) || (next == '+' || next == '-') && isDigit(s.peek(2)) {
			kind = Decimal
			s.at += 2
			s.skipWhile(isDigit)
		}
	}
	s.emitDigits(kind, start, start)
}

// numbered scans $n or @n.
func (s *Scanner) numbered(kind Kind) {
	start := s.at
	s.at++
	s.skipWhile(isDigit)
	s.emitDigits(kind, start, start+1)
}

func (s *Scanner) emitDigits(kind Kind, start, digits int) {
	if isNameStart(s.peek(0)) {
		kind = Junk
		s.skipWhile(isNamePart)
	}
	s.emit(kind, start, s.text[digits:s.at])
}

func (s *Scanner) word() {
	start := s.at
	s.skipWhile(isNamePart)
	word := Fold(s.text[start:s.at])
	if n := len(s.Tokens); n > 0 && s.Tokens[n-1].Symbol() == "bulk" && (word == "insert" || word == "replace") {
		s.inBulk = true
	}
	s.emit(Word, start, word)
	token := &s.Tokens[len(s.Tokens)-1]
	token.Category = quote.Unreserved
	if keyword, ok := restricted[word]; ok {
		token.Category, token.NeedsAs = keyword.Category, !keyword.BareLabel
	}
}

func (s *Scanner) atMapRef() bool { return s.inBulk && s.peek(0) == '@' && isDigit(s.peek(1)) }

// isOperatorPart leaves out the backquote. No operator has one, and so MySQL's quoting is a plain
// syntax error.
func isOperatorPart(c byte) bool { return strings.IndexByte("=<>+-*/~!@#%^&|?", c) >= 0 }

func (s *Scanner) atComment() bool {
	return s.peek(0) == '-' && s.peek(1) == '-' || s.peek(0) == '/' && s.peek(1) == '*'
}

// operator scans a run of operator characters. Unless the run has one that standard SQL lacks,
// each sign at its end is a token of its own, so that a<-1 compares with a negative number.
func (s *Scanner) operator() {
	start := s.at
	for s.at++; isOperatorPart(s.peek(0)) && !s.atComment() && !s.atMapRef(); {
		s.at++
	}
	name, stop := s.text[start:s.at], s.at
	if !strings.ContainsAny(name, "~!@#%^&|?") {
		name = name[:max(1, len(strings.TrimRight(name, "+-")))]
	}
	s.at = start + len(name)
	switch name {
	case "!=":
		s.emit(Operator, start, "<>")
	case "=>":
		s.emit(Punctuation, start, name)
	default:
		s.emit(Operator, start, name)
	}
	for s.at < stop {
		s.emitNext(Operator, 1)
	}
}
