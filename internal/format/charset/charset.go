// Package charset converts text between UTF-8 and the encodings that files come in.
//
// Nothing is ever replaced or dropped: a reader yields valid UTF-8 without NUL bytes up to the first
// fault, and then the error. A Charset may be shared; a reader or an Encoder may not.
package charset

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/transform"

	"fbsql/internal/sqlerr"
)

// Charset is a text encoding.
type Charset struct {
	Name    string
	aliases string
	table   encoding.Encoding // nil for the forms of Unicode
}

// UTF8 is the encoding of all text inside the database.
var UTF8 = &Charset{Name: "UTF8", aliases: "UNICODE SQLASCII ASCII USASCII"}

var (
	utf16Any = &Charset{Name: "UTF16"}
	utf16LE  = &Charset{Name: "UTF16LE"}
	utf16BE  = &Charset{Name: "UTF16BE"}
	win1252  = &Charset{"WIN1252", "WINDOWS1252 CP1252", charmap.Windows1252}
)

var charsets = []*Charset{
	UTF8, utf16Any, utf16LE, utf16BE, win1252,
	{"LATIN1", "ISO88591", charmap.ISO8859_1},
	{"LATIN2", "ISO88592", charmap.ISO8859_2},
	{"LATIN3", "ISO88593", charmap.ISO8859_3},
	{"LATIN4", "ISO88594", charmap.ISO8859_4},
	{"LATIN5", "ISO88599", charmap.ISO8859_9},
	{"LATIN6", "ISO885910", charmap.ISO8859_10},
	{"LATIN7", "ISO885913", charmap.ISO8859_13},
	{"LATIN8", "ISO885914", charmap.ISO8859_14},
	{"LATIN9", "ISO885915", charmap.ISO8859_15},
	{"LATIN10", "ISO885916", charmap.ISO8859_16},
	{"ISO_8859_5", "", charmap.ISO8859_5},
	{"ISO_8859_6", "", charmap.ISO8859_6},
	{"ISO_8859_7", "", charmap.ISO8859_7},
	{"ISO_8859_8", "", charmap.ISO8859_8},
	{"KOI8R", "KOI8", charmap.KOI8R},
	{"KOI8U", "", charmap.KOI8U},
	{"WIN866", "WINDOWS866 CP866 ALT", charmap.CodePage866},
	{"WIN874", "WINDOWS874 CP874", charmap.Windows874},
	{"WIN1250", "WINDOWS1250 CP1250", charmap.Windows1250},
	{"WIN1251", "WINDOWS1251 CP1251 WIN", charmap.Windows1251},
	{"WIN1253", "WINDOWS1253 CP1253", charmap.Windows1253},
	{"WIN1254", "WINDOWS1254 CP1254", charmap.Windows1254},
	{"WIN1255", "WINDOWS1255 CP1255", charmap.Windows1255},
	{"WIN1256", "WINDOWS1256 CP1256", charmap.Windows1256},
	{"WIN1257", "WINDOWS1257 CP1257", charmap.Windows1257},
	{"WIN1258", "WINDOWS1258 CP1258", charmap.Windows1258},
	{"SJIS", "SHIFTJIS MSKANJI WIN932 WINDOWS932 CP932", japanese.ShiftJIS},
	{"EUC_JP", "", japanese.EUCJP},
	{"EUC_KR", "UHC WIN949 WINDOWS949 CP949", korean.EUCKR},
	{"GBK", "EUCCN WIN936 WINDOWS936 CP936", simplifiedchinese.GBK},
	{"GB18030", "", simplifiedchinese.GB18030},
	{"BIG5", "WIN950 WINDOWS950 CP950", traditionalchinese.Big5},
}

// Lookup finds an encoding by name, ignoring case and punctuation as PostgreSQL does.
func Lookup(name string) (*Charset, bool) {
	name = fold(name)
	for _, c := range charsets {
		if name == fold(c.Name) || name != "" && strings.Contains(" "+c.aliases+" ", " "+name+" ") {
			return c, true
		}
	}
	return nil, false
}

func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if strings.ContainsRune("-_ .", r) {
			return -1
		}
		return r
	}, strings.ToUpper(name))
}

// IsUTF16 reports whether c is a form of UTF-16, which can be read but not written.
func (c *Charset) IsUTF16() bool { return c.table == nil && c != UTF8 }

// Encoder converts from UTF-8.
type Encoder struct {
	charset     *Charset
	transformer transform.Transformer
	buf         []byte
}

// NewEncoder returns an encoder into c, which must not be UTF-16.
func (c *Charset) NewEncoder() *Encoder {
	e := &Encoder{charset: c}
	if c.table != nil {
		e.transformer = c.table.NewEncoder()
	}
	return e
}

// Encode returns text in the encoder's charset. The result lasts until the next call.
func (e *Encoder) Encode(text []byte) ([]byte, error) {
	if e.transformer == nil {
		return text, nil
	}
	encoded, used, err := transform.Append(e.transformer, e.buf[:0], text)
	if err != nil {
		_, size := utf8.DecodeRune(text[used:])
		return nil, sqlerr.New(sqlerr.UntranslatableCharacter,
			`character with byte sequence % #x in encoding "UTF8" has no equivalent in encoding %q`,
			text[used:used+size], e.charset.Name)
	}
	e.buf = encoded
	return encoded, nil
}

// Check returns an error unless text is valid UTF-8 without NUL bytes.
func Check(text string) error {
	if utf8.ValidString(text) && strings.IndexByte(text, 0) < 0 {
		return nil
	}
	_, _, err := decodeUTF8([]byte(text), true)
	return err
}

func invalid(c *Charset, sequence []byte) *sqlerr.Error {
	return sqlerr.New(sqlerr.CharacterNotInRepertoire, "invalid byte sequence for encoding %q: % #x", c.Name, sequence)
}
