package function

import (
	"math"
	"strconv"
	"strings"

	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	define("concat", takes(anyType).repeated().gives(text),
		buildText(func(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
			writeJoined(b, "", args, i)
			return nil
		})).onNull().stable()
	define("concat_ws", takes(text, anyType).repeated().gives(text), buildText(concatWithSeparator)).onNull().stable()
	define("format", takes(text).maybe(anyType).repeated().gives(text), buildText(formatArguments)).onNull().stable()
	define("num_nulls", takes(anyType).repeated().gives(int4), countNulls(true)).onNull()
	define("num_nonnulls", takes(anyType).repeated().gives(int4), countNulls(false)).onNull()

	asText := takes(anyElement).gives(text).typedBy(func([]types.Type) ([]types.Type, types.Type, bool) {
		return alike(text, 1), text, true
	})
	define("quote_ident", takes(text).gives(text), rewriteText(func(b *textBuilder, s string) {
		b.write(quote.Name(s))
	}))
	define("quote_literal", asText, buildText(quoteNullable))
	define("quote_nullable", asText, buildText(quoteNullable)).onNull()
	define("parse_ident", takes(text).maybe(boolean).gives(textArray), buildList(parseIdent))
}

func writeJoined(b *textBuilder, separator string, args []*types.Vector, i int) {
	before := ""
	for _, arg := range args {
		if !arg.IsNull(i) {
			b.write(before)
			b.writeValue(arg, i)
			before = separator
		}
	}
}

func concatWithSeparator(b *textBuilder, args []*types.Vector, i int, out *types.Vector) error {
	if args[0].IsNull(i) {
		out.SetNull(i)
	} else {
		writeJoined(b, args[0].Strings[i], args[1:], i)
	}
	return nil
}

func countNulls(null bool) body {
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		out.Ints[i] = 0
		for _, arg := range args {
			out.Ints[i] += types.BoolInt(arg.IsNull(i) == null)
		}
		return nil
	})
}

func quoteNullable(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	s, err := formatValue(b, 'L', args[0], i)
	b.write(s)
	return err
}

// formatter reads the specifiers of one call of format: %[position$][-][width]verb.
type formatter struct {
	rest string
	args []*types.Vector
	row  int
	// used is the position of the last argument taken.
	used int64
}

func formatArguments(b *textBuilder, args []*types.Vector, i int, out *types.Vector) error {
	if args[0].IsNull(i) {
		out.SetNull(i)
		return nil
	}
	f := formatter{rest: args[0].Strings[i], args: args, row: i}
	for b.err == nil {
		before, after, found := strings.Cut(f.rest, "%")
		b.write(before)
		f.rest = after
		if !found {
			break
		}
		if f.skip("%") {
			b.write("%")
		} else if err := f.writeField(b); err != nil {
			return err
		}
	}
	return nil
}

func (f *formatter) skip(prefix string) bool {
	var found bool
	f.rest, found = strings.CutPrefix(f.rest, prefix)
	return found
}

// number reads digits, stopping at a value that is too large for any use.
func (f *formatter) number() (n int64) {
	for ; f.rest != "" && isASCIIDigit(f.rest[0]); f.rest = f.rest[1:] {
		n = min(10*n+int64(f.rest[0]-'0'), math.MaxInt32)
	}
	return n
}

func isASCIIDigit(c byte) bool { return c >= '0' && c <= '9' }

// position reads n$, or returns -1.
func (f *formatter) position() int64 {
	start := f.rest
	n := f.number()
	if f.skip("$") {
		return n
	}
	f.rest = start
	return -1
}

// take returns the argument at a position, or the next one for -1.
func (f *formatter) take(position int64) (*types.Vector, error) {
	if position < 0 {
		position = f.used + 1
	}
	f.used = position
	switch {
	case position == 0:
		return nil, badArgument("format specifies argument 0, but arguments are numbered from 1")
	case position >= int64(len(f.args)):
		return nil, badArgument("too few arguments for format()")
	}
	return f.args[position], nil
}

// width is negative for a field that is aligned to the left.
func (f *formatter) width(b *textBuilder) (int64, error) {
	left := f.skip("-")
	width := f.number()
	if width == 0 && f.skip("*") {
		arg, err := f.take(f.position())
		if err != nil || arg.IsNull(f.row) {
			return 0, err
		}
		s := b.textOf(arg, f.row)
		if width, err = strconv.ParseInt(strings.TrimSpace(s), 10, 32); err != nil {
			return 0, sqlerr.New(sqlerr.InvalidTextRepresentation, "invalid input syntax for type integer: %q", s)
		}
	}
	if left {
		return min(width, -width), nil
	}
	return width, nil
}

func (f *formatter) writeField(b *textBuilder) error {
	position := f.position()
	width, err := f.width(b)
	switch {
	case err != nil:
		return err
	case f.rest == "":
		return badArgument("unterminated format() type specifier")
	case !strings.Contains("sILdvt", f.rest[:1]):
		return badArgument("unrecognized format() type specifier %q", leftChars(f.rest, 1))
	}
	arg, err := f.take(position)
	if err != nil {
		return err
	}
	s, err := formatValue(b, f.rest[0], arg, f.row)
	f.rest = f.rest[1:]
	b.repeat(" ", width-charCount(s))
	b.write(s)
	b.repeat(" ", -width-charCount(s))
	return err
}

func formatValue(b *textBuilder, verb byte, v *types.Vector, i int) (string, error) {
	switch null := v.IsNull(i); {
	case null && verb == 'I':
		return "", sqlerr.New(sqlerr.NullValueNotAllowed, "null values cannot be formatted as an SQL identifier")
	case null && verb == 'L':
		return "NULL", nil
	case null:
		return "", nil
	case verb == 'I':
		return quote.Name(b.textOf(v, i)), nil
	case verb == 'L':
		return quote.Literal(b.textOf(v, i)), nil
	case verb == 'd' && !v.Type.IsInteger(), verb == 't' && v.Type != boolean:
		return "", badArgument("format() cannot write a value of type %s with %%%c", v.Type, verb)
	case verb != 's' && v.Type == boolean:
		return strconv.FormatBool(v.IsTrue(i)), nil
	}
	return b.textOf(v, i), nil
}

const blanks = " \t\n\r\f"

func parseIdent(b *listBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	for rest, more := args[0].Strings[i], true; more; {
		var name string
		name, rest = cutIdentifier(strings.TrimLeft(rest, blanks))
		rest, more = strings.CutPrefix(strings.TrimLeft(rest, blanks), ".")
		if name == "" || !more && rest != "" && optional[int64](args, 1, i, 1) != 0 {
			return badArgument(`string is not a valid identifier: "%s"`, args[0].Strings[i])
		}
		if err := b.room(1); err != nil {
			return err
		}
		b.members.AppendString(name)
	}
	return nil
}

// cutIdentifier reads the name, quoted or not, that s starts with. It is empty if there is none.
func cutIdentifier(s string) (name, rest string) {
	if strings.HasPrefix(s, `"`) {
		for at := 1; at < len(s); at++ {
			if strings.HasPrefix(s[at:], `""`) {
				at++
			} else if s[at] == '"' {
				return strings.ReplaceAll(s[1:at], `""`, `"`), s[at+1:]
			}
		}
		return "", s
	}
	end := 0
	for ; end < len(s); end++ {
		c := s[end]
		starts := c == '_' || c >= 0x80 || c|0x20 >= 'a' && c|0x20 <= 'z'
		if !starts && (end == 0 || c != '$' && !isASCIIDigit(c)) {
			break
		}
	}
	return string(appendRecased(nil, s[:end], 'A', func(r rune) rune { return r })), s[end:]
}
