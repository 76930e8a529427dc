package records

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"fbsql/internal/sqlerr"
)

// splitAll shows each record as its line and fields, with the Literal ones in quotes, and then any error.
func splitAll(syntax Syntax, input string, blockSize int) string {
	var shown []string
	cutter, record, line := NewCutter(strings.NewReader(input), syntax, blockSize), Record{Keep: 10}, 1
	for cutter.Err() == nil && !record.Last {
		for data := cutter.Next(nil); len(data) > 0 && !record.Last; line += record.Lines {
			size, err := syntax.Split(data, &record)
			if err != nil {
				return strings.Join(append(shown, fmt.Sprintf("%d! %v", line, err)), " ")
			}
			data = data[size:]
			if !record.Blank {
				shown = append(shown, fmt.Sprintf("%d:%s", line, showFields(record.Fields)))
			}
		}
	}
	return strings.Join(shown, " ")
}

func showFields(fields []Field) string {
	texts := make([]string, len(fields))
	for i, field := range fields {
		texts[i] = field.Text
		if field.Literal {
			texts[i] = "'" + field.Text + "'"
		}
	}
	return strings.Join(texts, "|")
}

// Every block size must give the same records, since a block may end anywhere.
func TestSplit(t *testing.T) {
	csv := func() Syntax { return CSV{Delimiter: ','} }
	lines := func() Syntax { return Lines{} }
	text := func() Syntax { return &CopyText{Delimiter: '\t', Null: `\N`} }
	copyCSV := func() Syntax { return &CopyCSV{Delimiter: ',', Quote: '"', Escape: '"'} }
	escapedCSV := func() Syntax { return &CopyCSV{Delimiter: ';', Quote: '"', Escape: '\\'} }
	binary := func() Syntax { return CopyBinary{Fields: 2} }
	const binaryRow = "\x00\x02\x00\x00\x00\x02a\n\xff\xff\xff\xff"
	for _, c := range []struct {
		syntax      func() Syntax
		input, want string
	}{
		{csv, "", ""},
		{csv, "a,b\r\n\r\n c,\rd", "1:a|b 3:c| 4:d"},
		{csv, "\"a\"\"\nb\",\"\"\nc", "1:'a\"\nb'|'' 3:c"},
		{csv, "5\" disk,x\n3\",y\n", `1:5" disk|x 2:3"|y`},
		{csv, "a\n\"b\"c\n", "1:a 2! text follows the closing quote of field 0"},
		{csv, "a\n\"b\n", "1:a 2! unterminated CSV quoted field"},
		{lines, "a,b\n \t\n  c\r\n", "1:'a,b' 3:'c'"},
		{text, "a\t\\N\t\\\\N\t\n", `1:'a'|\N|'\N'|''`},
		{text, `\101\x42\t\q` + "\n", "1:'AB\tq'"},
		{text, "a\\\nb\nc", "1:'a\nb' 3:'c'"},
		{text, "a\n\\.\nb\n", "1:'a'"},
		{text, "a\n\\.b\n", "1:'a' 2! end-of-copy marker corrupt"},
		{text, "a\r\nb\n", "1:'a' 2! literal newline found in data"},
		{text, `\377`, `1! invalid byte sequence for encoding "UTF8": 0xff`},
		{copyCSV, " a,,\"\",b\"c,\"d\n\n", "1: a||''|'bc,d' 2:"},
		{copyCSV, "\"a\n\\.\n\"\n\\.\nb", "1:'a\n\\.\n'"},
		{copyCSV, "a\nb\r\n", "1:a 2! unquoted carriage return found in data"},
		{escapedCSV, "\"a\\\"\n\\\\\";b\nc", "1:'a\"\n\\'|b 3:c"},
		{binary, binaryRow + binaryRow + BinaryTrailer, "1:'a\n'| 2:'a\n'|"},
		{binary, binaryRow + binaryRow[:7], "1:'a\n'| 2! unexpected EOF in COPY data"},
		{binary, "\x00\x03", "1! row field count is 3, expected 2"},
		{binary, BinaryTrailer + "x", "1! received copy data after EOF marker"},
	} {
		for blockSize := 1; blockSize <= len(c.input)+1; blockSize++ {
			if got := splitAll(c.syntax(), c.input, blockSize); got != c.want {
				t.Errorf("%q in blocks of %d: got %q, want %q", c.input, blockSize, got, c.want)
				break
			}
		}
	}
}

func TestWrittenFieldsReadBack(t *testing.T) {
	text := &CopyText{Delimiter: '|', Null: "nil"}
	csv := &CopyCSV{Delimiter: ',', Quote: '"', Escape: '\\'}
	for _, value := range []string{"", "nil", `\.`, "a|b,c", "\"\\", "\b\f\n\r\t\v", "é"} {
		for syntax, line := range map[Syntax][]byte{
			text: text.AppendEscaped(nil, []byte(value)),
			csv:  csv.AppendQuoted(nil, []byte(value)),
		} {
			if got := splitAll(syntax, string(line)+"\n", BlockBytes); got != "1:'"+value+"'" {
				t.Errorf("%q was written as %q and read as %q", value, line, got)
			}
		}
	}
}

func TestSkipBinaryHeader(t *testing.T) {
	for header, valid := range map[string]bool{
		BinaryHeader: true,
		binarySignature + "\x00\x00\x00\x00\x00\x00\x00\x02ab": true,
		binarySignature + "\x00\x00\x00\x00\x00\x00\x00\x03ab": false,
		binarySignature + "\x00\x01\x00\x00\x00\x00\x00\x00":   false,
		binarySignature: false,
		"a,b\n":         false,
	} {
		src := strings.NewReader(header)
		err := SkipBinaryHeader(src)
		if valid && (err != nil || src.Len() > 0) || !valid && !sqlerr.Is(err, sqlerr.BadCopyFileFormat) {
			t.Errorf("%q: got %v with %d bytes unread", header, err, src.Len())
		}
	}
}

func TestCutterKeepsWholeRecordsBeforeAnError(t *testing.T) {
	src := io.MultiReader(strings.NewReader("a\n\"b\nc\nd"), iotest.ErrReader(io.ErrClosedPipe))
	cutter := NewCutter(src, CSV{Delimiter: ','}, BlockBytes)
	block := string(cutter.Next(nil))
	if block != "a\n" || !errors.Is(cutter.Err(), io.ErrClosedPipe) || cutter.ErrLines() != 2 {
		t.Errorf("got %q, and %v after %d more lines", block, cutter.Err(), cutter.ErrLines())
	}
}

func TestCountLines(t *testing.T) {
	for text, want := range map[string]int{"": 0, "a": 0, "a\n": 1, "\r\n": 1, "\n\r": 2, "a\r\r\nb\n": 3} {
		if got := CountLines([]byte(text)); got != want {
			t.Errorf("%q has %d lines, want %d", text, got, want)
		}
	}
}
