package function

import (
	"crypto/md5"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"hash"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/google/uuid"
	"golang.org/x/text/encoding/charmap"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	define("md5", takes(text).gives(text), rewriteText(md5Hex))
	define("md5", takes(bytea).gives(text), rewriteText(md5Hex))
	for name, newHash := range map[string]func() hash.Hash{
		"sha224": sha256.New224, "sha256": sha256.New, "sha384": sha512.New384, "sha512": sha512.New,
	} {
		define(name, takes(bytea).gives(bytea), digest(newHash))
	}
	define("encode", takes(bytea, text).gives(text), buildText(encodeBytes))
	define("decode", takes(text, text).gives(bytea), buildText(decodeBytes))
	define("to_hex", takes(int4).gives(text), map1(func(n int64) string {
		return strconv.FormatUint(uint64(uint32(n)), 16)
	}))
	define("to_hex", takes(int8T).gives(text), map1(func(n int64) string { return strconv.FormatUint(uint64(n), 16) }))
	define("get_byte", takes(bytea, int8T).gives(int4), try2(byteAt))
	define("get_bit", takes(bytea, int8T).gives(int4), try2(bitAt))
	define("set_byte", takes(bytea, int8T, int4).gives(bytea), buildText(setByte))
	define("set_bit", takes(bytea, int8T, int4).gives(bytea), buildText(setBit))
	define("convert_to", takes(text, text).gives(bytea), buildText(convertTo))
	define("convert_from", takes(bytea, text).gives(text), buildText(convertFrom))
	define("gen_random_uuid", takes().gives(types.UUID.Type()), env0(func(*Env) (string, error) {
		id, err := uuid.NewRandom()
		return string(id[:]), err
	})).volatile()
}

// bytesOf copies s to a buffer that lasts until the next use of b's scratch space.
func (b *textBuilder) bytesOf(s string) []byte {
	b.scratch = append(b.scratch[:0], s...)
	return b.scratch
}

func md5Hex(b *textBuilder, s string) {
	sum := md5.Sum(b.bytesOf(s))
	b.buf = hex.AppendEncode(b.buf, sum[:])
}

func digest(newHash func() hash.Hash) body {
	return withState(func() body {
		h := newHash()
		return rewriteText(func(b *textBuilder, s string) {
			h.Reset()
			h.Write(b.bytesOf(s))
			b.buf = h.Sum(b.buf)
		})
	})
}

func checkIndex(index int64, length int) error {
	if index < 0 || index >= int64(length) {
		return sqlerr.New(sqlerr.ArraySubscriptError, "index %d out of valid range, 0..%d", index, length-1)
	}
	return nil
}

func byteAt(s string, index int64) (int64, error) {
	if err := checkIndex(index, len(s)); err != nil {
		return 0, err
	}
	return int64(s[index]), nil
}

// bitAt counts from the lowest bit of the first byte.
func bitAt(s string, index int64) (int64, error) {
	if err := checkIndex(index, 8*len(s)); err != nil {
		return 0, err
	}
	return int64(s[index/8] >> (index % 8) & 1), nil
}

func setByte(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	s, index := args[0].Strings[i], args[1].Ints[i]
	if err := checkIndex(index, len(s)); err != nil {
		return err
	}
	b.write(s)
	if b.err == nil {
		b.buf[index] = byte(args[2].Ints[i])
	}
	return b.err
}

func setBit(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	s, index, bit := args[0].Strings[i], args[1].Ints[i], args[2].Ints[i]
	old, err := bitAt(s, index)
	if err != nil {
		return err
	}
	if bit != 0 && bit != 1 {
		return badArgument("new bit must be 0 or 1")
	}
	b.write(s)
	if b.err == nil {
		b.buf[index/8] ^= byte(old^bit) << (index % 8)
	}
	return b.err
}

func encodeBytes(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	switch data, form := args[0].Strings[i], args[1].Strings[i]; strings.ToLower(form) {
	case "hex":
		if b.room(2 * int64(len(data))) {
			b.buf = hex.AppendEncode(b.buf, b.bytesOf(data))
		}
	case "base64":
		const lineBytes = 57 // 76 characters
		b.room(int64(base64.StdEncoding.EncodedLen(len(data))))
		for line := range slices.Chunk(b.bytesOf(data), lineBytes) {
			if !b.withinLimits() {
				break
			}
			b.buf = base64.StdEncoding.AppendEncode(b.buf, line)
			if len(line) == lineBytes {
				b.write("\n")
			}
		}
	case "escape":
		encodeEscaped(b, data)
	default:
		return badArgument("unrecognized encoding: %q", form)
	}
	return nil
}

func encodeEscaped(b *textBuilder, data string) {
	for at := 0; at < len(data) && b.withinLimits(); at++ {
		switch c := data[at]; {
		case c == 0 || c >= utf8.RuneSelf:
			b.buf = append(b.buf, '\\', '0'+c>>6, '0'+c>>3&7, '0'+c&7)
		case c == '\\':
			b.buf = append(b.buf, c, c)
		default:
			b.buf = append(b.buf, c)
		}
	}
}

func decodeBytes(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	s, form := args[0].Strings[i], args[1].Strings[i]
	var decode func(dst, src []byte) ([]byte, error)
	switch strings.ToLower(form) {
	case "hex":
		decode = hex.AppendDecode
	case "base64":
		decode = base64.StdEncoding.AppendDecode
	case "escape":
		return decodeEscaped(b, s)
	default:
		return badArgument("unrecognized encoding: %q", form)
	}
	digits := slices.DeleteFunc(b.bytesOf(s), func(c byte) bool {
		return c <= ' ' && strings.IndexByte(blanks, c) >= 0
	})
	var err error
	if b.buf, err = decode(b.buf, digits); err != nil {
		return badArgument("invalid %s data: %s", form, strings.TrimPrefix(err.Error(), "encoding/hex: "))
	}
	return nil
}

func decodeEscaped(b *textBuilder, s string) error {
	for {
		before, after, found := strings.Cut(s, `\`)
		b.write(before)
		if !found {
			return nil
		}
		s, found = strings.CutPrefix(after, `\`)
		if found {
			b.write(`\`)
			continue
		}
		code, err := strconv.ParseUint(s[:min(3, len(s))], 8, 8)
		if err != nil || len(s) < 3 {
			return sqlerr.New(sqlerr.InvalidTextRepresentation, "invalid input syntax for type bytea")
		}
		b.buf, s = append(b.buf, byte(code)), s[3:]
	}
}

var encodingPunctuation = strings.NewReplacer("-", "", "_", "")

// singleByteEncoding returns nil for an encoding that needs no conversion.
func singleByteEncoding(name string) (*charmap.Charmap, error) {
	switch encodingPunctuation.Replace(strings.ToUpper(name)) {
	case "UTF8", "UNICODE", "SQLASCII":
		return nil, nil
	case "LATIN1", "ISO88591":
		return charmap.ISO8859_1, nil
	case "LATIN9", "ISO885915":
		return charmap.ISO8859_15, nil
	case "WIN1252", "WINDOWS1252":
		return charmap.Windows1252, nil
	}
	return nil, sqlerr.Unsupported("encoding %q", name).WithHint("The encodings are UTF8, LATIN1, LATIN9 and WIN1252.")
}

func convertTo(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	table, err := singleByteEncoding(args[1].Strings[i])
	if table == nil {
		b.write(args[0].Strings[i])
		return err
	}
	for _, r := range args[0].Strings[i] {
		c, ok := table.EncodeRune(r)
		if !ok {
			return sqlerr.New(sqlerr.UntranslatableCharacter, "character %q has no equivalent in encoding %q", r,
				args[1].Strings[i])
		}
		b.buf = append(b.buf, c)
	}
	return nil
}

func convertFrom(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	data, name := args[0].Strings[i], args[1].Strings[i]
	table, err := singleByteEncoding(name)
	switch {
	case err != nil:
		return err
	case strings.Contains(data, "\x00") || table == nil && !utf8.ValidString(data):
		return sqlerr.New(sqlerr.CharacterNotInRepertoire, "invalid byte sequence for encoding %q", name)
	case table == nil:
		b.write(data)
		return nil
	}
	for at := 0; at < len(data) && b.withinLimits(); at++ {
		r := table.DecodeByte(data[at])
		if r == utf8.RuneError {
			return sqlerr.New(sqlerr.UntranslatableCharacter, "byte 0x%02x of encoding %q has no equivalent in UTF8",
				data[at], name)
		}
		b.buf = utf8.AppendRune(b.buf, r)
	}
	return nil
}
