package types

import (
	"bytes"
	"errors"
	"slices"
	"strconv"
	"strings"

	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
)

// An array is written {a,"b c",NULL}, and int2vector and oidvector with only blanks between members.
// A Stamped list is a group {stamp,[a,b]}, or several in braces, or an array that is stamped now.

var errListSyntax = errors.New("bad syntax")

// Flags for the bytes that a bare member cannot simply hold.
const (
	arraySyntax = 1 << iota
	groupSyntax
	blank
)

var listBytes = [256]uint8{
	'{': arraySyntax, '}': arraySyntax, ',': arraySyntax, '"': arraySyntax, '\\': arraySyntax,
	'[': groupSyntax, ']': groupSyntax,
	' ': blank, '\t': blank, '\n': blank, '\r': blank, '\v': blank, '\f': blank,
}

// brackets describes what encloses members.
type brackets struct {
	open, close byte
	syntax      uint8
}

var (
	arrayBrackets = brackets{'{', '}', arraySyntax}
	groupBrackets = brackets{'[', ']', arraySyntax | groupSyntax}
)

func printList(buf []byte, env *Env, v *Vector, i int) []byte {
	span := v.Spans[i]
	switch {
	case v.Type.Shape == ZeroBased:
		for at := span.Start; at < span.End; at++ {
			if at > span.Start {
				buf = append(buf, ' ')
			}
			buf = printInteger(buf, env, v.Elem, int(at))
		}
		return buf
	case v.Type.Shape == Stamped && span.Len() > 0:
		return printStamped(buf, env, v, span)
	}
	return printMembers(buf, env, v.Elem, span, arrayBrackets)
}

// printStamped writes one group for each run of equal stamps.
func printStamped(buf []byte, env *Env, v *Vector, span Span) []byte {
	stamps := v.Stamps[span.Start:span.End]
	several := slices.Min(stamps) != slices.Max(stamps)
	if several {
		buf = append(buf, '{')
	}
	for run := (Span{span.Start, span.Start}); run.End < span.End; run.Start = run.End {
		stamp := v.Stamps[run.Start]
		for run.End < span.End && v.Stamps[run.End] == stamp {
			run.End++
		}
		if run.Start > span.Start {
			buf = append(buf, ',')
		}
		buf = append(buf, '{')
		if stamp == NoStamp {
			buf = append(buf, "NULL"...)
		} else {
			buf = strconv.AppendInt(buf, stamp, 10)
		}
		buf = append(printMembers(append(buf, ','), env, v.Elem, run, groupBrackets), '}')
	}
	if several {
		buf = append(buf, '}')
	}
	return buf
}

func printMembers(buf []byte, env *Env, elem *Vector, span Span, b brackets) []byte {
	buf = append(buf, b.open)
	printMember, neverQuoted := kinds[elem.Type.Kind].print, elem.Type.IsInteger()
	for at := int(span.Start); at < int(span.End); at++ {
		if at > int(span.Start) {
			buf = append(buf, ',')
		}
		if elem.IsNull(at) {
			buf = append(buf, "NULL"...)
			continue
		}
		start := len(buf)
		buf = printMember(buf, env, elem, at)
		if !neverQuoted && needsQuotes(buf[start:], b) {
			buf = quoteFrom(buf, start)
		}
	}
	return append(buf, b.close)
}

func needsQuotes(member []byte, b brackets) bool {
	for _, c := range member {
		if listBytes[c]&(b.syntax|blank) != 0 {
			return true
		}
	}
	return len(member) == 0 || len(member) == 4 && bytes.EqualFold(member, []byte("null"))
}

// quoteFrom quotes buf[start:], by building the quoted form after it and moving that down.
func quoteFrom(buf []byte, start int) []byte {
	end := len(buf)
	buf = quote.AppendMember(buf, buf[start:end])
	return append(buf[:start], buf[end:]...)
}

// listReader appends the members that it reads to out.Elem.
type listReader struct {
	env  *Env
	how  Coercion
	out  *Vector
	rest string
}

func parseList(env *Env, s string, how Coercion, out *Vector) error {
	r, start := listReader{env, how, out, s}, out.Elem.Len
	var err error
	switch out.Type.Shape {
	case ZeroBased:
		err = r.readBlankSeparated()
	case Stamped:
		err = r.readStamped()
	default:
		err = r.readArray()
	}
	if err == nil && skipSpace(r.rest) != "" || err != nil && errors.Is(err, errListSyntax) {
		err = sqlerr.New(sqlerr.InvalidTextRepresentation, `malformed array literal: "%s"`, s)
	}
	return out.finishList(env, start, err)
}

// peek skips blanks and reports whether c comes next.
func (r *listReader) peek(c byte) bool {
	r.rest = skipSpace(r.rest)
	return startsWith(r.rest, c)
}

func (r *listReader) take(c byte) bool {
	found := r.peek(c)
	if found {
		r.rest = r.rest[1:]
	}
	return found
}

func (r *listReader) expect(c byte) error {
	if !r.take(c) {
		return errListSyntax
	}
	return nil
}

func (r *listReader) readBlankSeparated() error {
	for r.rest = skipSpace(r.rest); r.rest != ""; r.rest = skipSpace(r.rest) {
		var member string
		member, r.rest = cutWhile(r.rest, func(c byte) bool { return !isSpace(c) })
		if err := parseText(r.env, member, r.how, r.out.Elem); err != nil {
			return err
		}
	}
	return nil
}

func (r *listReader) readArray() error {
	if !r.take('[') {
		return r.readMembers(arrayBrackets)
	}
	length, err := r.readBounds()
	if err != nil {
		return err
	}
	start := r.out.Elem.Len
	if err = r.readMembers(arrayBrackets); err == nil && int64(r.out.Elem.Len-start) != length {
		return errListSyntax
	}
	return err
}

// readBounds reads the rest of the "[1:n]=" that may precede an array, and returns n.
func (r *listReader) readBounds() (int64, error) {
	bounds, rest, _ := strings.Cut(r.rest, "]")
	r.rest = rest
	low, high, ranged := strings.Cut(bounds, ":")
	if !ranged {
		low, high = "1", low
	}
	first, _, firstFits := scanInteger(low)
	last, _, lastFits := scanInteger(high)
	switch {
	case firstFits && lastFits && r.peek('['):
		return 0, errMultidimensional
	case !firstFits || !lastFits || !r.take('='):
		return 0, errListSyntax
	case first != 1:
		return 0, errLowerBound
	}
	return last, nil
}

func (r *listReader) readMembers(b brackets) error {
	if err := r.expect(b.open); err != nil || r.take(b.close) {
		return err
	}
	if r.peek('{') {
		return errMultidimensional
	}
	for !r.readPlainMembers(b) {
		text, null, err := r.readMember(b)
		if null {
			r.out.Elem.AppendNull()
		} else if err == nil {
			err = parseText(r.env, text, r.how, r.out.Elem)
		}
		if err != nil {
			return err
		}
		if !r.take(',') {
			return r.expect(b.close)
		}
	}
	return nil
}

// plainBytes marks the ASCII characters that mean nothing in a list.
var plainBytes = func() (plain [256]bool) {
	for c := '!'; c <= '~'; c++ {
		plain[c] = listBytes[c] == 0
	}
	return plain
}()

// readPlainMembers is a short cut for the members that sets mostly have, bare words and numbers, which
// halves the cost of parsing in BenchmarkLoad. It stops before any other, and reports whether the list has ended.
func (r *listReader) readPlainMembers(b brackets) (ended bool) {
	const safeDigits = 18
	s, elem, start := r.rest, r.out.Elem, 0
	isText := elem.Type == Text.Type()
	for (isText || elem.Type == Int8.Type()) && !ended {
		end, number := start, int64(0)
		if isText {
			for end < len(s) && plainBytes[s[end]] {
				end++
			}
		} else {
			for ; end < min(len(s), start+safeDigits) && s[end]-'0' <= 9; end++ {
				number = 10*number + int64(s[end]-'0')
			}
		}
		if end == start || end == len(s) || s[end] != ',' && s[end] != b.close {
			break
		}
		if end-start == len("null") && s[start]|0x20 == 'n' { // it may be NULL
			break
		}
		if isText {
			elem.AppendString(s[start:end])
		} else {
			elem.AppendInt(number)
		}
		start, ended = end+1, s[end] == b.close
	}
	r.rest = s[start:]
	return ended
}

// readMember allocates only for a member with a backslash.
func (r *listReader) readMember(b brackets) (text string, null bool, err error) {
	quoted := r.take('"')
	s, end, escapedTo := r.rest, 0, 0
	for ; end < len(s); end++ {
		if c := s[end]; listBytes[c]&b.syntax == 0 {
			continue
		} else if c == '\\' {
			end++
			escapedTo = end + 1
		} else if c == '"' || !quoted {
			break
		}
	}
	if end >= len(s) || end == 0 && !quoted {
		return "", false, errListSyntax
	}
	text, r.rest = s[:end], s[end:]
	if quoted {
		r.rest = r.rest[1:]
	} else {
		text = text[:max(len(trimSpace(text)), escapedTo)]
	}
	if escapedTo > 0 {
		return unescape(text), false, nil
	}
	return text, !quoted && len(text) == 4 && strings.EqualFold(text, "null"), nil
}

func unescape(s string) string {
	var plain strings.Builder
	plain.Grow(len(s))
	for i := 0; i < len(s); i++ {
		if s[i] == '\\' {
			i++
		}
		plain.WriteByte(s[i])
	}
	return plain.String()
}

func (r *listReader) readStamped() error {
	ahead := *r
	if !ahead.take('{') {
		return r.readArray()
	}
	if !ahead.peek('{') {
		if _, _, err := ahead.readMember(arrayBrackets); err == nil && ahead.take(',') && ahead.peek('[') {
			return r.readGroup()
		}
		return r.readArray()
	}
	for r.rest = ahead.rest; ; {
		if err := r.readGroup(); err != nil {
			return err
		}
		if !r.take(',') {
			return r.expect('}')
		}
	}
}

func (r *listReader) readGroup() error {
	if err := r.expect('{'); err != nil {
		return err
	}
	stamp, err := r.readStamp()
	if err != nil {
		return err
	}
	if err := r.expect(','); err != nil {
		return err
	}
	if err := r.readMembers(groupBrackets); err != nil {
		return err
	}
	r.out.stampRest(stamp)
	return r.expect('}')
}

// readStamp takes a bare integer for seconds, since stamps are written so. One in quotes is a timestamp's text.
func (r *listReader) readStamp() (int64, error) {
	quoted := r.peek('"')
	text, null, err := r.readMember(arrayBrackets)
	if null || err != nil {
		return NoStamp, err
	}
	if seconds, _, fits := scanInteger(text); fits && !quoted {
		return seconds, nil
	}
	micros, err := scanTimestamp(r.env, TimestampTZ, text)
	if err != nil {
		return 0, err
	}
	return toUnixSeconds(TimestampTZ, micros)
}
