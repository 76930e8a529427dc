package charset

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"fbsql/internal/sqlerr"
)

func TestLookup(t *testing.T) {
	for name, want := range map[string]string{
		"utf-8": "UTF8", "Windows-1252": "WIN1252", "iso_8859-1": "LATIN1", "ISO-8859-5": "ISO_8859_5",
		"Shift_JIS": "SJIS", "utf-16le": "UTF16LE", "": "", "-": "", "1252": "", "ebcdic": "",
	} {
		got := ""
		if c, found := Lookup(name); found {
			got = c.Name
		}
		if got != want {
			t.Errorf("Lookup(%q) = %q, want %q", name, got, want)
		}
	}
}

func detectAll(src io.Reader, declared *Charset) (string, error) {
	decoded, err := Detect(src, declared, "a hint")
	if err != nil {
		return "", err
	}
	text, err := io.ReadAll(decoded)
	return string(text), err
}

func TestDetect(t *testing.T) {
	const invalidBytes, untranslatable = sqlerr.CharacterNotInRepertoire, sqlerr.UntranslatableCharacter
	for _, c := range []struct {
		declared, input string
		want            string // the whole text, or what precedes the error
		code            sqlerr.Code
	}{
		{"", "", "", ""},
		{"", "é€😀", "é€😀", ""},
		{"", "\xef\xbb\xbfé", "é", ""},
		{"", "\xff\xfea\x00\x3d\xd8\x00\xde", "a😀", ""},
		{"", "\xfe\xff\x00a\x20\xac", "a€", ""},
		{"", "a\x00,\x00b\x00", "a,b", ""},
		{"", "\x00a\x00,\x00b", "a,b", ""},
		{"", "caf\xe9 \x80", "café €", ""},
		{"", "é,\xe9,", "é,", invalidBytes},
		{"", "\xe9,é", "é,", invalidBytes},
		{"", "\xcf\xf0\xe8\xe2\xe5\xf2", "Ïðèâ", invalidBytes}, // Russian, in Windows-1251
		{"", "abc\x00def", "abc", invalidBytes},
		{"", "\xff\xfea\x00b", "a", invalidBytes},
		{"", "\xff\xfea\x00\x3d\xd8b\x00", "a", invalidBytes},
		{"win1251", "\xcf\xf0\xe8\xe2\xe5\xf2", "Привет", ""},
		{"sjis", "\x93\xfa\x96\x7b", "日本", ""},
		{"utf16", "\xfe\xff\x00a", "a", ""},
		{"utf8", "a\xe2\x82", "a", invalidBytes},
		{"latin1", "\xef\xbb\xbfa", "", invalidBytes},
		{"latin1", "a\x00", "a", invalidBytes},
		{"win1252", "a\x81b", "a", untranslatable},
	} {
		declared, _ := Lookup(c.declared)
		for _, src := range []io.Reader{strings.NewReader(c.input), iotest.OneByteReader(strings.NewReader(c.input))} {
			got, err := detectAll(src, declared)
			if got != c.want || (err != nil) != (c.code != "") || err != nil && !sqlerr.Is(err, c.code) {
				t.Errorf("%q as %q: got %q and %v, want %q and code %q", c.input, c.declared, got, err, c.want, c.code)
			}
		}
	}
}

func TestNewReaderJoinsCharactersAcrossReads(t *testing.T) {
	for name, input := range map[string]string{
		"utf8": "日本", "utf16le": "\xe5\x65\x2c\x67", "sjis": "\x93\xfa\x96\x7b", "gbk": "\xc8\xd5\xb1\xbe",
	} {
		c, _ := Lookup(name)
		got, err := io.ReadAll(c.NewReader(iotest.OneByteReader(strings.NewReader(input))))
		if string(got) != "日本" || err != nil {
			t.Errorf("%s: got %q and %v", name, got, err)
		}
	}
}

func TestEncode(t *testing.T) {
	for name, want := range map[string]string{"utf8": "é€", "win1252": "\xe9\x80", "latin9": "\xe9\xa4", "latin1": ""} {
		c, _ := Lookup(name)
		got, err := c.NewEncoder().Encode([]byte("é€"))
		if string(got) != want || sqlerr.Is(err, sqlerr.UntranslatableCharacter) != (want == "") {
			t.Errorf("%s: got %q and %v, want %q", name, got, err, want)
		}
	}
}

func TestCheck(t *testing.T) {
	for text, valid := range map[string]bool{
		"": true, "aé\ufffd": true, "a\x00": false, "\xe9": false, "\xc0\xaf": false, "\xed\xa0\x80": false,
	} {
		if err := Check(text); (err == nil) != valid {
			t.Errorf("Check(%q) = %v", text, err)
		}
	}
}
