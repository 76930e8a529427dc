// Package render prints results and errors. Whatever is meant for people has its control characters
// spelled out, so that stored data cannot drive a terminal.
package render

import (
	"errors"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"fbsql/cmd/fbsql/internal/client"
)

// Format is a way to print results. It can be a command-line flag.
type Format string

// The formats.
const (
	Aligned Format = "aligned"
	CSV     Format = "csv"
	JSON    Format = "json"
)

func (f *Format) String() string { return string(*f) }

// Type names the flag's value in the usage text.
func (f *Format) Type() string { return "FORMAT" }

// Set parses a format's name.
func (f *Format) Set(name string) error {
	switch named := Format(strings.ToLower(name)); named {
	case Aligned, CSV, JSON:
		*f = named
		return nil
	}
	return errors.New("the formats are aligned, csv and json")
}

// Table prints one result.
type Table interface {
	// Row takes values in PostgreSQL's text form, and nil for NULL. It does not keep them.
	Row(values [][]byte) error
	// End follows the last row of a complete result.
	End() error
}

// NewTable returns a table that writes to w. terminal tells whether w is one.
func (f Format) NewTable(w io.Writer, columns []client.Column, terminal bool) Table {
	switch f {
	case CSV:
		return newCSVTable(w, columns, terminal)
	case JSON:
		return newJSONTable(w, columns)
	}
	return newAlignedTable(w, columns)
}

// Counted returns a number with its noun, such as "1 row" or "2 rows".
func Counted(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.FormatInt(n, 10) + " " + noun
}

// Visible spells out the control characters and invalid bytes of text, except those in keep.
func Visible(text, keep string) string {
	var out strings.Builder
	copied := 0
	for i := 0; i < len(text); {
		r, size := utf8.DecodeRuneInString(text[i:])
		if (isControl(r) || r == utf8.RuneError && size == 1) && !strings.ContainsRune(keep, r) {
			quoted := strconv.QuoteToASCII(text[i : i+size])
			out.WriteString(text[copied:i])
			out.WriteString(quoted[1 : len(quoted)-1])
			copied = i + size
		}
		i += size
	}
	if copied == 0 {
		return text
	}
	return out.String() + text[copied:]
}

// isControl includes the characters that reorder text on the screen.
func isControl(r rune) bool {
	return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.Is(unicode.Bidi_Control, r)
}
