package function

import (
	"encoding/binary"
	"math"
	"math/bits"
	"strings"
	"unicode"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Counts and positions are declared int8 where PostgreSQL has int4, so that INT columns fit them.
func init() {
	unary, counted := takes(text).gives(text), takes(text, int8T).gives(text)
	define("length char_length character_length len", takes(text).gives(int4), map1(charCount)).fails(NeverFails)
	define("length", takes(bytea).gives(int4), map1(byteCount)).fails(NeverFails)
	define("octet_length", takes(types.Bpchar.Type()).gives(int4), map1(byteCount))
	for _, t := range []types.Type{text, bytea} {
		define("octet_length", takes(t).gives(int4), map1(byteCount))
		define("bit_length", takes(t).gives(int4), map1(func(s string) int64 { return 8 * byteCount(s) }))
	}
	define("lower", unary, rewriteText(func(b *textBuilder, s string) { b.buf = appendLower(b.buf, s) })).
		fails(NeverFails)
	define("upper", unary, rewriteText(func(b *textBuilder, s string) {
		b.buf = appendRecased(b.buf, s, 'a', unicode.ToUpper)
	})).fails(NeverFails)
	define("initcap", unary, rewriteText(initcap))
	define("reverse", unary, rewriteText(reverseChars))
	define("btrim trim", unary.maybe(text), trimWith(strings.Trim)).fails(NeverFails)
	define("ltrim", unary.maybe(text), trimWith(strings.TrimLeft))
	define("rtrim", unary.maybe(text), trimWith(strings.TrimRight))
	define("lpad", counted.maybe(text), padText(true))
	define("rpad", counted.maybe(text), padText(false))
	define("left", counted, map2(leftChars)).fails(NeverFails)
	define("right", counted, map2(rightChars)).fails(NeverFails)
	define("repeat", counted, buildText(repeatText))
	define("substring substr", counted.maybe(int8T), substring(charOffset))
	define("substring substr", takes(bytea, int8T).maybe(int8T).gives(bytea), substring(byteOffset))
	define("overlay", takes(text, text, int8T).maybe(int8T).gives(text), buildText(overlay))
	define("position strpos", takes(text, text).gives(int4), map2(func(s, part string) int64 {
		return charIndex(s, part) + 1
	})).fails(NeverFails)
	define("position", takes(bytea, bytea).gives(int4), map2(func(s, part string) int64 {
		return int64(strings.Index(s, part)) + 1
	})).fails(NeverFails)
	define("replace replaceall", takes(text, text, text).gives(text), buildText(replaceText))
	define("translate", takes(text, text, text).gives(text), withState(newTranslator))
	define("split_part", takes(text, text, int8T).gives(text), try3(splitPart))
	define("ascii", takes(text).gives(int4), map1(firstCodePoint))
	define("chr", takes(int8T).gives(text), try1(character))

	startsWith := map2(func(s, prefix string) int64 { return types.BoolInt(strings.HasPrefix(s, prefix)) })
	define("starts_with", takes(text, text).gives(boolean), startsWith).fails(NeverFails)
	defineOperator("^@", takes(text, text).gives(boolean), startsWith).fails(NeverFails)
	defineOperator("||", takes(text, text).gives(text).typedBy(textConcatRule), buildText(concatenate))
	defineOperator("||", takes(bytea, bytea).gives(bytea), buildText(concatenate))
}

// textConcatRule joins a string with any scalar, which is cast to text.
func textConcatRule(args []types.Type) ([]types.Type, types.Type, bool) {
	joins := func(a, b types.Type) bool {
		return !b.IsList() && (isText(a) || a.Is(types.Bpchar) || a.Is(types.Char) || a.Is(types.Unknown) && b != bytea)
	}
	return alike(text, 2), text, joins(args[0], args[1]) || joins(args[1], args[0])
}

func concatenate(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	b.write(args[0].Strings[i])
	b.write(args[1].Strings[i])
	return nil
}

func byteCount(s string) int64 { return int64(len(s)) }

// charCount counts the bytes that begin a character, eight at a time. Text is always valid UTF-8.
func charCount(s string) int64 {
	count := len(s)
	for ; len(s) >= 8; s = s[8:] {
		word := binary.LittleEndian.Uint64([]byte(s[:8]))
		count -= bits.OnesCount64(word &^ (word << 1) & highBits)
	}
	for i := range len(s) {
		if !utf8.RuneStart(s[i]) {
			count--
		}
	}
	return int64(count)
}

// highBits is the bit of each byte of a word that ASCII lacks.
const highBits = 0x8080808080808080

// charOffset returns where the first n characters end, or the nearer end of s.
func charOffset(s string, n int64) int {
	if n >= int64(len(s)) {
		return len(s)
	}
	skipped := 0
	for n >= 8 && binary.LittleEndian.Uint64([]byte(s[skipped:skipped+8]))&highBits == 0 {
		skipped, n = skipped+8, n-8
	}
	for offset := range s[skipped:] {
		if n <= 0 {
			return skipped + offset
		}
		n--
	}
	return len(s)
}

func byteOffset(s string, n int64) int { return int(min(max(n, 0), int64(len(s)))) }

// charIndex is strings.Index in characters.
func charIndex(s, part string) int64 {
	at := strings.Index(s, part)
	if at < 0 {
		return -1
	}
	return charCount(s[:at])
}

func appendLower(buf []byte, s string) []byte { return appendRecased(buf, s, 'A', unicode.ToLower) }

// appendRecased changes the case of the 26 letters from first, and leaves the rest of Unicode to recase.
func appendRecased(buf []byte, s string, first rune, recase func(rune) rune) []byte {
	for _, r := range s {
		switch {
		case r >= utf8.RuneSelf:
			buf = utf8.AppendRune(buf, recase(r))
		case r >= first && r < first+26:
			buf = append(buf, byte(r)^('a'-'A'))
		default:
			buf = append(buf, byte(r))
		}
	}
	return buf
}

func initcap(b *textBuilder, s string) {
	inWord := false
	for _, r := range s {
		if inWord {
			b.buf = utf8.AppendRune(b.buf, unicode.ToLower(r))
		} else {
			b.buf = utf8.AppendRune(b.buf, unicode.ToUpper(r))
		}
		inWord = unicode.IsLetter(r) || unicode.IsDigit(r)
	}
}

func reverseChars(b *textBuilder, s string) {
	for s != "" {
		_, size := utf8.DecodeLastRuneInString(s)
		b.buf = append(b.buf, s[len(s)-size:]...)
		s = s[:len(s)-size]
	}
}

func trimWith(trim func(s, cutset string) string) body {
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		out.Strings[i] = trim(args[0].Strings[i], optional(args, 1, i, " "))
		return nil
	})
}

func padText(before bool) body {
	return buildText(func(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
		length, fill := max(args[1].Ints[i], 0), optional(args, 2, i, " ")
		s := leftChars(args[0].Strings[i], length)
		if !before {
			b.write(s)
		}
		if fill != "" {
			missing := length - charCount(s)
			b.repeat(fill, missing/charCount(fill))
			b.write(leftChars(fill, missing%charCount(fill)))
		}
		if before {
			b.write(s)
		}
		return nil
	})
}

func leftChars(s string, n int64) string {
	if n < 0 {
		n += charCount(s)
	}
	return s[:charOffset(s, n)]
}

func rightChars(s string, n int64) string {
	if n < 0 {
		return s[charOffset(s, -max(n, -math.MaxInt64)):]
	}
	return s[charOffset(s, charCount(s)-n):]
}

func repeatText(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	b.repeat(args[0].Strings[i], args[1].Ints[i])
	return nil
}

var errNegativeSubstring = sqlerr.New(sqlerr.SubstringError, "negative substring length not allowed")

func substring(offset func(s string, n int64) int) body {
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		s, start := args[0].Strings[i], args[1].Ints[i]
		s = s[offset(s, max(start, 1)-1):]
		if len(args) > 2 {
			length := args[2].Ints[i]
			if length < 0 {
				return errNegativeSubstring
			}
			// Positions before the first count toward the length.
			s = s[:offset(s, max(length+min(start, 1), 1)-1)]
		}
		out.Strings[i] = s
		return nil
	})
}

func overlay(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	s, patch, start := args[0].Strings[i], args[1].Strings[i], min(args[2].Ints[i], math.MaxInt32)
	if start <= 0 {
		return errNegativeSubstring
	}
	length := min(optional(args, 3, i, charCount(patch)), math.MaxInt32)
	b.write(s[:charOffset(s, start-1)])
	b.write(patch)
	b.write(s[charOffset(s, start-1+length):])
	return nil
}

func replaceText(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	s, from, to := args[0].Strings[i], args[1].Strings[i], args[2].Strings[i]
	if from == "" {
		b.write(s)
		return nil
	}
	if len(to) > len(from) {
		b.room(int64(len(s)) + int64(strings.Count(s, from))*int64(len(to)-len(from)))
	}
	for b.err == nil {
		before, after, found := strings.Cut(s, from)
		b.write(before)
		if !found {
			break
		}
		b.write(to)
		s = after
	}
	return nil
}

// deleted stands in a translation for a character that has no replacement.
const deleted rune = -1

func newTranslator() body {
	var tables memo[[2]string, map[rune]rune]
	return buildText(func(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
		table, err := tables.get([2]string{args[1].Strings[i], args[2].Strings[i]}, translation)
		for _, r := range args[0].Strings[i] {
			if replacement, found := table[r]; found {
				r = replacement
			}
			if r != deleted {
				b.buf = utf8.AppendRune(b.buf, r)
			}
		}
		return err
	})
}

func translation(fromTo [2]string) (map[rune]rune, error) {
	table, to := map[rune]rune{}, fromTo[1]
	for _, r := range fromTo[0] {
		replacement, size := utf8.DecodeRuneInString(to)
		to = to[size:]
		if size == 0 {
			replacement = deleted
		}
		if _, seen := table[r]; !seen {
			table[r] = replacement
		}
	}
	return table, nil
}

func splitPart(s, separator string, position int64) (string, error) {
	switch {
	case position == 0:
		return "", badArgument("field position must not be zero")
	case position > 0:
		return splitField(s, separator, position-1), nil
	case separator == "":
		return splitField(s, separator, position+1), nil
	}
	return splitField(s, separator, int64(strings.Count(s, separator))+1+position), nil
}

// splitField returns the part of s with this index from 0, or "" if there is none.
func splitField(s, separator string, index int64) string {
	if separator == "" || index < 0 {
		if index == 0 {
			return s
		}
		return ""
	}
	for ; index > 0 && s != ""; index-- {
		_, s, _ = strings.Cut(s, separator)
	}
	s, _, _ = strings.Cut(s, separator)
	return s
}

func firstCodePoint(s string) int64 {
	for _, r := range s {
		return int64(r)
	}
	return 0
}

func character(code int64) (string, error) {
	switch {
	case code < 0:
		return "", badArgument("character number must be positive")
	case code == 0:
		return "", sqlerr.New(sqlerr.ProgramLimitExceeded, "null character not permitted")
	case code > unicode.MaxRune || !utf8.ValidRune(rune(code)):
		return "", sqlerr.New(sqlerr.ProgramLimitExceeded, "requested character not valid for encoding: %d", code)
	}
	return string(rune(code)), nil
}
