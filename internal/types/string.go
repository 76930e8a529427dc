package types

import (
	"encoding/hex"
	"strings"
	"unicode/utf8"

	"fbsql/internal/format/jsonscan"
	"fbsql/internal/sqlerr"
)

var (
	textCodec  = codec{parseString, appendRaw, receiveAsText(parseString), appendRaw}
	nameCodec  = codec{parseName, appendRaw, receiveAsText(parseName), appendRaw}
	jsonCodec  = codec{parseJSON, appendRaw, receiveAsText(parseJSON), appendRaw}
	voidCodec  = codec{parseVoid, appendRaw, receiveAsText(parseVoid), appendRaw}
	charCodec  = codec{parseChar, printChar, receiveChar, sendChar}
	byteaCodec = codec{parseBytea, printBytea, receiveBytea, appendRaw}
	uuidCodec  = codec{parseUUID, printUUID, receiveUUID, appendRaw}

	lengthModifier = modifier{declareLength, func(t Type) string { return parenthesize(t.MaxLength()) }, fitLength}
	// hiddenLengthModifier serves STRING(max), which clients see as plain text.
	hiddenLengthModifier = modifier{nil, func(Type) string { return "" }, fitLength}
)

const (
	// modBias is what Mod adds to a length or precision: PostgreSQL's 4, and our 1.
	modBias = 5

	maxDeclaredLength = 10 << 20
	maxNameBytes      = 63
	uuidBytes         = 16
)

// VarcharType returns varchar(n).
func VarcharType(n int) Type { return Type{Kind: Varchar, Mod: int32(n) + modBias} }

// MaxLength returns the most characters that a Text, Varchar or Bpchar may have, or 0 if there is no limit.
func (t Type) MaxLength() int {
	if t.Mod == 0 || kinds[t.Kind].category != 'S' {
		return 0
	}
	return int(t.Mod - modBias)
}

func declareLength(k Kind, mods []int) (int32, error) {
	if len(mods) != 1 {
		return 0, errModifierCount
	}
	if mods[0] < 1 || mods[0] > maxDeclaredLength {
		return 0, sqlerr.New(sqlerr.InvalidParameterValue, "length for type %s must be between 1 and %d", k.Type(),
			maxDeclaredLength)
	}
	return VarcharType(mods[0]).Mod, nil
}

// fitLength cuts off blanks freely, and anything else only in an explicit cast.
func fitLength(v *Vector, i int, how Coercion) error {
	s, room, padded := v.Strings[i], v.Type.MaxLength(), v.Type.Kind == Bpchar
	if len(s) <= room && !padded {
		return nil
	}
	for at := range s {
		if room > 0 {
			room--
			continue
		}
		if how != Explicit && trimPadding(s[at:]) != "" {
			limited := v.Type
			if !padded {
				limited.Kind = Varchar
			}
			return sqlerr.New(sqlerr.StringDataRightTruncation, "value too long for type %s", limited)
		}
		v.Strings[i] = s[:at]
		return nil
	}
	if padded {
		v.Strings[i] = s + strings.Repeat(" ", room)
	}
	return nil
}

func trimPadding(s string) string { return strings.TrimRight(s, " ") }

func appendRaw(buf []byte, _ *Env, v *Vector, i int) []byte { return append(buf, v.Strings[i]...) }

func receiveAsText(parse func(*Env, string, *Vector) error) func(*Env, []byte, *Vector) error {
	return func(env *Env, b []byte, out *Vector) error { return parse(env, string(b), out) }
}

func parseString(_ *Env, s string, out *Vector) error {
	err := checkText(s)
	if err == nil {
		out.AppendString(s)
	}
	return err
}

func parseName(_ *Env, s string, out *Vector) error {
	err := checkText(s)
	if err == nil {
		out.AppendString(clipName(s))
	}
	return err
}

func clipName(s string) string {
	if len(s) <= maxNameBytes {
		return s
	}
	end := maxNameBytes
	for end > 0 && !utf8.RuneStart(s[end]) {
		end--
	}
	return s[:end]
}

func parseJSON(_ *Env, s string, out *Vector) error {
	if err := checkText(s); err != nil {
		return err
	}
	switch err := jsonscan.Check(s, 0); {
	case sqlerr.Is(err, sqlerr.ProgramLimitExceeded):
		return err
	case err != nil:
		return badText(out.Type, s)
	}
	out.AppendString(s)
	return nil
}

func parseVoid(_ *Env, _ string, out *Vector) error {
	out.AppendString("")
	return nil
}

// charOf returns a "char", which holds the zero byte as the empty string.
func charOf(c byte) string {
	if c == 0 {
		return ""
	}
	return string([]byte{c})
}

func charByte(s string) byte {
	if s == "" {
		return 0
	}
	return s[0]
}

// octalEscape reads the \ooo that starts s.
func octalEscape(s string) (c byte, ok bool) {
	if len(s) < 4 || s[0] != '\\' || s[1]-'0' > 3 || s[2]-'0' > 7 || s[3]-'0' > 7 {
		return 0, false
	}
	return (s[1]-'0')<<6 | (s[2]-'0')<<3 | (s[3] - '0'), true
}

func parseChar(_ *Env, s string, out *Vector) error {
	if err := checkText(s); err != nil {
		return err
	}
	c, escaped := octalEscape(s)
	if !escaped || len(s) != 4 {
		c = charByte(s)
	}
	out.AppendString(charOf(c))
	return nil
}

func printChar(buf []byte, _ *Env, v *Vector, i int) []byte {
	if c := charByte(v.Strings[i]); c >= utf8.RuneSelf {
		return append(buf, '\\', '0'+c>>6, '0'+c>>3&7, '0'+c&7)
	}
	return append(buf, v.Strings[i]...)
}

func receiveChar(_ *Env, b []byte, out *Vector) error {
	if len(b) != 1 {
		return badBinary(out.Type)
	}
	out.AppendString(charOf(b[0]))
	return nil
}

func sendChar(buf []byte, _ *Env, v *Vector, i int) []byte {
	return append(buf, charByte(v.Strings[i]))
}

func parseBytea(_ *Env, s string, out *Vector) error {
	if digits, ok := strings.CutPrefix(s, `\x`); ok {
		return parseHex(digits, out)
	}
	if err := checkText(s); err != nil {
		return err
	}
	raw := make([]byte, 0, len(s))
	for rest := s; rest != ""; {
		switch c, octal := octalEscape(rest); {
		case octal:
			raw, rest = append(raw, c), rest[4:]
		case rest[0] != '\\':
			raw, rest = append(raw, rest[0]), rest[1:]
		case startsWith(rest[1:], '\\'):
			raw, rest = append(raw, '\\'), rest[2:]
		default:
			return badText(out.Type, s)
		}
	}
	out.AppendString(string(raw))
	return nil
}

func parseHex(digits string, out *Vector) error {
	raw := make([]byte, 0, len(digits)/2)
	for rest := skipSpace(digits); rest != ""; rest = skipSpace(rest[2:]) {
		if len(rest) == 1 {
			return sqlerr.New(sqlerr.InvalidParameterValue, "invalid hexadecimal data: odd number of digits")
		}
		var err error
		if raw, err = hex.AppendDecode(raw, []byte(rest[:2])); err != nil {
			return sqlerr.New(sqlerr.InvalidParameterValue, "invalid hexadecimal digit in %q", rest[:2])
		}
	}
	out.AppendString(string(raw))
	return nil
}

func printBytea(buf []byte, _ *Env, v *Vector, i int) []byte {
	return hex.AppendEncode(append(buf, `\x`...), []byte(v.Strings[i]))
}

func receiveBytea(_ *Env, b []byte, out *Vector) error {
	out.AppendString(string(b))
	return nil
}

// parseUUID takes braces, and a hyphen after any group of four digits.
func parseUUID(_ *Env, s string, out *Vector) error {
	rest := s
	if startsWith(s, '{') && strings.HasSuffix(s, "}") {
		rest = s[1 : len(s)-1]
	}
	var raw [uuidBytes]byte
	for at := 0; at < uuidBytes; at += 2 {
		if at > 0 {
			rest = strings.TrimPrefix(rest, "-")
		}
		if len(rest) < 4 {
			return badText(out.Type, s)
		}
		if _, err := hex.Decode(raw[at:], []byte(rest[:4])); err != nil {
			return badText(out.Type, s)
		}
		rest = rest[4:]
	}
	if rest != "" {
		return badText(out.Type, s)
	}
	out.AppendString(string(raw[:]))
	return nil
}

func printUUID(buf []byte, _ *Env, v *Vector, i int) []byte {
	raw := v.Strings[i]
	for _, group := range [...]int{4, 2, 2, 2} {
		buf = append(hex.AppendEncode(buf, []byte(raw[:group])), '-')
		raw = raw[group:]
	}
	return hex.AppendEncode(buf, []byte(raw))
}

func receiveUUID(env *Env, b []byte, out *Vector) error {
	if len(b) != uuidBytes {
		return badBinary(out.Type)
	}
	return receiveBytea(env, b, out)
}
