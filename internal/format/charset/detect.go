package charset

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
)

const sniffBytes = 256

// Detect returns src as UTF-8, without a byte-order mark. If declared is nil and there is no mark, the
// text may be UTF-8, UTF-16 or Windows-1252; where it could be misread, the reader fails with the hint.
func Detect(src io.Reader, declared *Charset, hint string) (io.Reader, error) {
	buffered := bufio.NewReaderSize(src, sniffBytes)
	head, err := buffered.Peek(sniffBytes)
	if err != nil && err != io.EOF {
		return nil, err
	}
	found, mark := sniff(head)
	switch {
	case declared == nil, declared == utf16Any && found != nil && found.IsUTF16():
		declared = found
	case mark > 0 && declared != found:
		return nil, sqlerr.New(sqlerr.CharacterNotInRepertoire,
			"the encoding is given as %s, but the data starts with the byte-order mark of %s", declared.Name,
			found.Name)
	}
	if _, err := buffered.Discard(mark); err != nil {
		return nil, err
	}
	if declared != nil {
		return declared.NewReader(buffered), nil
	}
	return &reader{src: buffered, decode: (&detector{hint: hint}).decode}, nil
}

// sniff returns the encoding that the start of a text shows, if any, and the length of its mark.
func sniff(head []byte) (*Charset, int) {
	switch {
	case bytes.HasPrefix(head, []byte("\xef\xbb\xbf")):
		return UTF8, 3
	case bytes.HasPrefix(head, []byte("\xff\xfe")):
		return utf16LE, 2
	case bytes.HasPrefix(head, []byte("\xfe\xff")):
		return utf16BE, 2
	}
	// No other encoding allows a zero byte, and in UTF-16 every digit, separator and Latin letter has one.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch enough := max(2, len(head)/8); {
	case zeros[1] >= enough && zeros[1] > 4*zeros[0]:
		return utf16LE, 0
	case zeros[0] >= enough && zeros[0] > 4*zeros[1]:
		return utf16BE, 0
	}
	return nil, 0
}

// minForeignRun is how many accented letters in a row show that text is not Western European. Words in
// Cyrillic, Greek, Hebrew and Arabic code pages are such runs.
const minForeignRun = 5

// minMixedRun is the same for a run that mixes letters and symbols, as the bytes of two Chinese, Japanese or
// Korean characters do.
const minMixedRun = 4

// A detector chooses between UTF-8 and Windows-1252 at the first byte beyond ASCII, and fails if later text
// contradicts that choice.
type detector struct {
	hint    string
	chosen  *Charset
	western decoder
	// letters and symbols count the present run of bytes beyond ASCII.
	letters, symbols int
}

func (g *detector) decode(raw []byte, atEOF bool) (text []byte, used int, err error) {
	if !atEOF {
		raw = withoutPartialRune(raw)
	}
	if g.chosen == nil {
		g.choose(raw[asciiPrefix(raw):])
	}
	if g.chosen == win1252 {
		text, used, err = g.decodeWestern(raw)
	} else if text, used, err = decodeUTF8(raw, true); err != nil && raw[used] != 0 {
		err = mixed(raw[used : used+1])
	}
	if err != nil {
		err = sqlerr.From(err).WithHint("%s", g.hint)
	}
	return text, used, err
}

func (g *detector) choose(raw []byte) {
	switch _, size := utf8.DecodeRune(raw); {
	case size == 1:
		g.chosen, g.western = win1252, win1252.newDecoder()
	case size > 1:
		g.chosen = UTF8
	}
}

func (g *detector) decodeWestern(raw []byte) ([]byte, int, error) {
	good, doubt := g.plausiblyWestern(raw)
	text, used, err := g.western(raw[:good], true)
	if err == nil {
		err = doubt
	}
	return text, used, err
}

// plausiblyWestern returns how many bytes of raw look like Windows-1252, and an error that says why the rest
// does not.
func (g *detector) plausiblyWestern(raw []byte) (int, error) {
	for i, b := range raw {
		const noBreakSpace, firstLetter, quotesAndMarks = 0xa0, 0xc0, "\xa1\xab\xbb\xbf"
		switch {
		case b <= noBreakSpace:
			g.letters, g.symbols = 0, 0
			continue
		case b >= firstLetter:
			if _, size := utf8.DecodeRune(raw[i:]); size > 1 {
				return i, mixed(raw[i : i+size])
			}
			g.letters++
		case strings.IndexByte(quotesAndMarks, b) < 0:
			g.symbols++
		}
		if g.letters >= minForeignRun || g.letters > 0 && g.symbols > 0 && g.letters+g.symbols >= minMixedRun {
			return i, sqlerr.New(sqlerr.CharacterNotInRepertoire,
				"the text is not UTF-8, and does not look like Windows-1252")
		}
	}
	return len(raw), nil
}

func mixed(sequence []byte) error {
	return sqlerr.New(sqlerr.CharacterNotInRepertoire,
		"the text mixes UTF-8 with another encoding, at byte sequence % #x", sequence)
}

func asciiPrefix(raw []byte) int {
	const highBits = 0x8080808080808080
	i := 0
	for i+8 <= len(raw) && binary.LittleEndian.Uint64(raw[i:])&highBits == 0 {
		i += 8
	}
	for i < len(raw) && raw[i] < utf8.RuneSelf {
		i++
	}
	return i
}
