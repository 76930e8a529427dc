package charset

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math/bits"
	"slices"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/transform"

	"fbsql/internal/sqlerr"
)

// A decoder converts as much of raw as it can, and tells how much it used. The text may alias raw, and
// lasts until the next call. With an error comes the text before the fault.
type decoder func(raw []byte, atEOF bool) (text []byte, used int, err error)

const (
	minBufferBytes = 512
	maxBufferBytes = 128 << 10
)

type reader struct {
	src    io.Reader
	decode decoder
	raw    []byte
	used   int    // how much of raw has been decoded
	text   []byte // decoded and not yet read
	err    error
}

// NewReader returns src as UTF-8. A byte-order mark is text like any other.
func (c *Charset) NewReader(src io.Reader) io.Reader {
	return &reader{src: src, decode: c.newDecoder()}
}

func (c *Charset) newDecoder() decoder {
	switch c {
	case UTF8:
		return decodeUTF8
	case utf16LE, utf16Any:
		return utf16Decoder(c, binary.LittleEndian)
	case utf16BE:
		return utf16Decoder(c, binary.BigEndian)
	}
	return tableDecoder(c)
}

func (r *reader) Read(p []byte) (int, error) {
	for len(r.text) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		r.fill()
	}
	n := copy(p, r.text)
	r.text = r.text[n:]
	return n, nil
}

func (r *reader) fill() {
	rest := r.raw[r.used:]
	if size := cap(r.raw); len(r.raw) == size && size < maxBufferBytes {
		r.raw = make([]byte, 0, max(minBufferBytes, 4*size))
	}
	r.raw = append(r.raw[:0], rest...)
	n, readErr := r.src.Read(r.raw[len(r.raw):cap(r.raw)])
	r.raw = r.raw[:len(r.raw)+n]
	if r.text, r.used, r.err = r.decode(r.raw, readErr == io.EOF); r.err == nil {
		r.err = readErr
	}
}

func decodeUTF8(raw []byte, atEOF bool) ([]byte, int, error) {
	if !atEOF {
		raw = withoutPartialRune(raw)
	}
	if utf8.Valid(raw) && bytes.IndexByte(raw, 0) < 0 {
		return raw, len(raw), nil
	}
	for i := 0; ; {
		r, size := utf8.DecodeRune(raw[i:])
		if r == 0 || r == utf8.RuneError && size == 1 {
			promised := min(max(bits.LeadingZeros8(^raw[i]), 1), utf8.UTFMax)
			return raw[:i], i, invalid(UTF8, raw[i:min(i+promised, len(raw))])
		}
		i += size
	}
}

func withoutPartialRune(raw []byte) []byte {
	for i := len(raw) - 1; i >= 0 && i > len(raw)-utf8.UTFMax; i-- {
		if !utf8.FullRune(raw[i:]) {
			return raw[:i]
		}
	}
	return raw
}

func utf16Decoder(c *Charset, order binary.ByteOrder) decoder {
	var text []byte
	return func(raw []byte, atEOF bool) ([]byte, int, error) {
		text = text[:0]
		i := 0
		for i+2 <= len(raw) {
			r, size := rune(order.Uint16(raw[i:])), 2
			if utf16.IsSurrogate(r) {
				if i+4 > len(raw) {
					break
				}
				r, size = utf16.DecodeRune(r, rune(order.Uint16(raw[i+2:]))), 4
			}
			if r == 0 || r == utf8.RuneError && size == 4 {
				return text, i, invalid(c, raw[i:i+size])
			}
			text = utf8.AppendRune(text, r)
			i += size
		}
		if atEOF && i < len(raw) {
			return text, i, invalid(c, raw[i:])
		}
		return text, i, nil
	}
}

// tableDecoder uses a decoder of x/text, which writes U+FFFD for what it cannot read.
func tableDecoder(c *Charset) decoder {
	transformer := c.table.NewDecoder()
	var buf []byte
	return func(raw []byte, atEOF bool) ([]byte, int, error) {
		buf = slices.Grow(buf[:0], utf8.UTFMax*len(raw))
		n, used, err := transformer.Transform(buf[:cap(buf)], raw, atEOF)
		text := buf[:n]
		good := min(indexOrLen(text, "\x00"), indexOrLen(text, "\ufffd"))
		if good == n && (err == nil || errors.Is(err, transform.ErrShortSrc)) {
			return text, used, nil
		}
		// A second pass, with room for only the good text, stops at the bad byte.
		_, used, _ = transformer.Transform(text[:good], raw, atEOF)
		culprit := raw[used:min(used+1, len(raw))]
		if good < n && text[good] == 0 {
			return text[:good], used, invalid(c, culprit)
		}
		return text[:good], used, sqlerr.New(sqlerr.UntranslatableCharacter,
			`character with byte sequence % #x in encoding %q has no equivalent in encoding "UTF8"`, culprit, c.Name)
	}
}

func indexOrLen(text []byte, part string) int {
	if i := bytes.Index(text, []byte(part)); i >= 0 {
		return i
	}
	return len(text)
}
