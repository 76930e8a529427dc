package pql

import (
	"regexp"
	"strconv"
	"strings"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
)

// Parse returns the calls of a query.
func Parse(text string) ([]*Call, error) {
	p := &parser{text: text}
	var calls []*Call
	for p.skipSpace(); p.at < len(text) && p.err == nil; p.skipSpace() {
		start := p.at
		if name := p.name(); name == "" {
			p.expected("a call")
		} else {
			calls = append(calls, p.call(name, start))
		}
	}
	if p.err != nil {
		return nil, p.err
	}
	return calls, nil
}

// A parser reads a query. At its first error it moves to the end of the text, so that every loop ends.
type parser struct {
	text      string
	at, depth int
	err       *sqlerr.Error
}

func (p *parser) fail(offset int, code sqlerr.Code, format string, args ...any) {
	if p.err == nil {
		p.err = sqlerr.New(code, format, args...).At(offset)
	}
	p.at = len(p.text)
}

func (p *parser) expected(what string) {
	found := "the end of the query"
	if r, size := utf8.DecodeRuneInString(p.text[p.at:]); size > 0 {
		found = strconv.QuoteRune(r)
	}
	p.fail(p.at, sqlerr.SyntaxError, "expected %s, found %s", what, found)
}

func isSpace(c byte) bool  { return c == ' ' || c == '\t' || c == '\n' || c == '\r' }
func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return (c|0x20)-'a' <= 'z'-'a' || c == '_' }
func inName(c byte) bool   { return isLetter(c) || isDigit(c) || c == '-' }
func inWord(c byte) bool   { return inName(c) || c == ':' || c == '.' || c == '+' }

func (p *parser) take(fits func(byte) bool) string {
	start := p.at
	for p.at < len(p.text) && fits(p.text[p.at]) {
		p.at++
	}
	return p.text[start:p.at]
}

func (p *parser) skipSpace() { p.take(isSpace) }

// peek returns the next byte that is not white space, or 0.
func (p *parser) peek() byte {
	p.skipSpace()
	if p.at == len(p.text) {
		return 0
	}
	return p.text[p.at]
}

func (p *parser) accept(c byte) bool {
	found := p.peek() == c
	if found {
		p.at++
	}
	return found
}

func (p *parser) name() string {
	if !isLetter(p.peek()) {
		return ""
	}
	return p.take(inName)
}

func (p *parser) operator() string {
	first := p.peek()
	switch rest := p.text[p.at:]; {
	case first != '=' && first != '!' && first != '<' && first != '>':
		return ""
	case len(rest) > 1 && (rest[1] == '=' || rest[:2] == "><"):
		p.at += 2
		return rest[:2]
	case first == '!':
		return ""
	default:
		p.at++
		return rest[:1]
	}
}

// items reads a list whose opening bracket has been read. A comma may follow the last item.
func (p *parser) items(closing byte, item func()) {
	p.depth++
	if p.depth > MaxDepth {
		p.fail(p.at-1, sqlerr.StatementTooComplex, "the query nests deeper than %d levels", MaxDepth)
	}
	for p.err == nil && !p.accept(closing) {
		item()
		if !p.accept(',') && p.peek() != closing {
			p.expected("',' or '" + string(closing) + "'")
		}
	}
	p.depth--
}

func (p *parser) call(name string, offset int) *Call {
	// Most calls have one argument, which then takes no allocation of its own.
	whole := &struct {
		Call
		first [1]Arg
	}{}
	c := &whole.Call
	c.Name, c.Args, c.Offset = name, whole.first[:0], offset
	if !p.accept('(') {
		p.expected("'('")
	}
	p.items(')', func() { c.Args = p.appendArg(c.Args) })
	return c
}

func (p *parser) appendArg(args []Arg) []Arg {
	p.skipSpace()
	start := p.at
	if name := p.name(); name != "" {
		if p.peek() == '(' {
			return append(args, Arg{
				Value: Value{Kind: Nested, Call: p.call(name, start), Offset: start}, Offset: start,
			})
		}
		if op := p.operator(); op != "" {
			return append(args, Arg{name, op, p.value(), start})
		}
		p.at = start
	}
	value := p.value()
	if value.Kind != Int || p.peek() != '<' {
		return append(args, Arg{Value: value, Offset: start})
	}
	above := strings.Replace(p.operator(), "<", ">", 1)
	name := p.name()
	if name == "" {
		p.expected("a field")
	} else if p.peek() != '<' {
		p.expected("'<' or '<='")
	}
	return append(args, Arg{name, above, value, start}, Arg{name, p.operator(), p.value(), start})
}

func (p *parser) value() Value {
	next := p.peek()
	v := Value{Offset: p.at}
	switch {
	case next == '\'' || next == '"':
		v.Kind, v.Text = String, p.quoted(next)
	case p.accept('['):
		v.Kind = List
		p.items(']', func() { v.List = append(v.List, p.value()) })
	case !inWord(next):
		p.expected("a value")
	default:
		word := p.take(inWord)
		if isLetter(next) && p.peek() == '(' {
			v.Kind, v.Call = Nested, p.call(word, v.Offset)
		} else {
			p.readWord(word, &v)
		}
	}
	return v
}

var (
	floatForm = regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$`)
	timeStart = regexp.MustCompile(`^\d{4}-\d\d-\d\d`)
)

func isInteger(word string) bool {
	digits := strings.TrimPrefix(word, "-")
	return digits != "" && !strings.ContainsFunc(digits, func(r rune) bool { return !isDigit(byte(r)) })
}

func (p *parser) readWord(word string, v *Value) {
	var err error
	switch {
	case isInteger(word):
		v.Kind = Int
		v.Int, err = strconv.ParseInt(word, 10, 64)
	case word == "null":
	case word == "true":
		v.Kind, v.Int = Bool, 1
	case word == "false":
		v.Kind = Bool
	case isLetter(word[0]) || timeStart.MatchString(word):
		v.Kind, v.Text = String, word
	case floatForm.MatchString(word):
		v.Kind, v.Text = Float, word
		_, err = strconv.ParseFloat(word, 64)
	default:
		p.fail(v.Offset, sqlerr.SyntaxError, "%.40q is not a number or a time", word)
	}
	if err != nil {
		p.fail(v.Offset, sqlerr.NumericValueOutOfRange, "the number %.40s is out of range", word)
	}
}

// appendEscape reads what starts with a backslash. Double quotes have Go's escapes. Between single quotes
// a backslash is itself, unless it keeps a quote from ending the string; the second of two cannot do that.
func (p *parser) appendEscape(text []byte, quote byte) []byte {
	rest := p.text[p.at:]
	switch {
	case strings.HasPrefix(rest, `\'`):
		p.at += 2
		return append(text, '\'')
	case quote == '\'' && strings.HasPrefix(rest, `\\`):
		p.at += 2
		return append(text, `\\`...)
	case quote == '\'':
		p.at++
		return append(text, '\\')
	}
	r, multibyte, tail, err := strconv.UnquoteChar(rest, quote)
	if err != nil {
		p.fail(p.at, sqlerr.InvalidEscapeSequence, "invalid escape in a string")
		return text
	}
	p.at += len(rest) - len(tail)
	if multibyte {
		return utf8.AppendRune(text, r)
	}
	return append(text, byte(r))
}

func (p *parser) quoted(quote byte) string {
	start := p.at
	p.at++
	plain := func(c byte) bool { return c != quote && c != '\\' }
	text := p.take(plain)
	var unescaped []byte
	for strings.HasPrefix(p.text[p.at:], `\`) {
		unescaped = p.appendEscape(unescaped, quote)
		unescaped = append(unescaped, p.take(plain)...)
	}
	text += string(unescaped)
	if !p.accept(quote) {
		p.fail(start, sqlerr.SyntaxError, "the string is not closed")
	} else if !utf8.ValidString(text) || strings.Contains(text, "\x00") {
		p.fail(start, sqlerr.CharacterNotInRepertoire, "a string must be UTF-8 without NUL")
	}
	return text
}
