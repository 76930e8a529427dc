package function

import (
	"math"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/types"
)

// FeatureBase's own string functions count from 0, and refuse what PostgreSQL's would clip.
func init() {
	counted := takes(text, int8T).gives(text)
	define("prefix", counted, affix("PREFIX", leftChars))
	define("suffix", counted, affix("SUFFIX", rightChars))
	define("charindex", takes(text, text).maybe(int8T).gives(int8T), perRow(charIndexFrom))
	define("stringsplit", takes(text, text).maybe(int8T).gives(text), perRow(stringSplit))
	define("replicate", counted, buildText(replicate))
	define("space", takes(int8T).gives(text),
		buildText(func(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
			b.repeat(" ", args[0].Ints[i])
			return nil
		}))
	define("char", takes(int8T).gives(text), try1(latinCharacter))
	for _, t := range []types.Type{int2, int4, int8T, numeric, float8} {
		define("str", takes(t).maybe(int8T, int8T).gives(text), buildText(rightAlignedNumber))
	}
	define("string", takes(anyType).gives(text), buildText(castAsString)).stable()
	define("identifier", takes(text).gives(int8T), stateless(identifiers)).volatile()
}

func affix(name string, take func(s string, n int64) string) body {
	return try2(func(s string, n int64) (string, error) {
		if length := charCount(s); n < 0 || n > length {
			return "", badArgument("%s cannot take %d characters of a string of %d", name, n, length)
		}
		return take(s, n), nil
	})
}

func charIndexFrom(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	part, s, start := args[0].Strings[i], args[1].Strings[i], optional[int64](args, 2, i, 0)
	if len(args) > 2 && (start < 0 || start >= charCount(s)) {
		return badArgument("CHARINDEX cannot start at %d in a string of %d characters", start, charCount(s))
	}
	out.Ints[i] = charIndex(s[charOffset(s, start):], part)
	if out.Ints[i] >= 0 {
		out.Ints[i] += start
	}
	return nil
}

func stringSplit(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	out.Strings[i] = splitField(args[0].Strings[i], args[1].Strings[i], max(optional[int64](args, 2, i, 0), 0))
	return nil
}

func replicate(b *textBuilder, args []*types.Vector, i int, out *types.Vector) error {
	if count := args[1].Ints[i]; count < 0 {
		return badArgument("REPLICATE cannot repeat a string %d times", count)
	}
	return repeatText(b, args, i, out)
}

func latinCharacter(code int64) (string, error) {
	if code < 0 || code > math.MaxUint8 {
		return "", badArgument("CHAR takes a code from 0 to 255, not %d", code)
	}
	return character(code)
}

func rightAlignedNumber(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	width, places := optional[int64](args, 1, i, 10), optional[int64](args, 2, i, 0)
	if width < 0 || places < 0 || places > maxRoundingPlaces {
		return badArgument("STR cannot write %d places in a width of %d", places, width)
	}
	digits, finite := fixedPoint(args[0], i, int32(places))
	if finite && args[0].Type == float8 {
		// Floats would otherwise round halves to even, unlike the other numbers.
		exact, err := types.DecimalFromFloat(args[0].Floats[i])
		if err != nil {
			return err
		}
		digits = exact.Round(int32(places)).String()
	}
	if int64(len(digits)) > width {
		b.repeat("*", width)
		return nil
	}
	b.repeat(" ", width-int64(len(digits)))
	b.write(digits)
	return nil
}

// fixedPoint writes a number of any type with so many places, and reports whether it is finite.
func fixedPoint(v *types.Vector, i int, places int32) (string, bool) {
	switch v.Type.Class() {
	case types.IntClass:
		return types.Decimal{Coef: v.Ints[i]}.Round(places).String(), true
	case types.DecimalClass:
		return v.Decimals[i].Round(places).String(), true
	}
	x := v.Floats[i]
	return strconv.FormatFloat(x, 'f', int(places), 64), !math.IsNaN(x) && !math.IsInf(x, 0)
}

// castAsString differs from a cast to text for timestamps and sets.
func castAsString(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	switch v := args[0]; {
	case v.Type.Shape == types.Set:
		writeSet(b, v.Elem, v.Spans[i])
	case v.Type.Is(types.TimestampNS):
		b.buf = time.Unix(0, v.Ints[i]).UTC().AppendFormat(b.buf, time.RFC3339Nano)
	case isTimestampType(v.Type) && v.Ints[i] != math.MaxInt64 && v.Ints[i] != math.MinInt64:
		b.buf = time.UnixMicro(v.Ints[i]).UTC().AppendFormat(b.buf, time.RFC3339Nano)
	case v.Type.Is(types.Bool):
		b.buf = strconv.AppendBool(b.buf, v.IsTrue(i))
	case v.Type.Is(types.Bpchar):
		b.write(strings.TrimRight(v.Strings[i], " "))
	default:
		b.writeValue(v, i)
	}
	return nil
}

func writeSet(b *textBuilder, members *types.Vector, span types.Span) {
	separator := ","
	if members.Type.IsInteger() {
		separator = " "
	}
	b.write("[")
	for m := span.Start; m < span.End; m++ {
		if m > span.Start {
			b.write(separator)
		}
		writeJSON(b, members, int(m))
	}
	b.write("]")
}

// identifiers allocates ids, with one call for each run of rows that name the same table.
func identifiers(env *Env, args []*types.Vector, n int, out *types.Vector) error {
	tables := args[0].Strings
	for start, end := 0, 1; start < n; start, end = end, end+1 {
		if out.IsNull(start) {
			continue
		}
		for end < n && !out.IsNull(end) && tables[end] == tables[start] {
			end++
		}
		first, err := env.Session.NextIdentifiers(tables[start], end-start)
		if err != nil {
			return err
		}
		for i := start; i < end; i++ {
			out.Ints[i] = first + int64(i-start)
		}
	}
	return nil
}
