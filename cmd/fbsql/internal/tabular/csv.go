package tabular

import (
	"bytes"
	"strings"

	"fbsql/internal/format/records"
	"fbsql/internal/zerocopy"
)

// NullMark is NULL in a CSV file, unless it is in quotes.
const NullMark = `\N`

type csvReader struct {
	file  *File
	names []string
	// minFields is how many fields a row must have.
	minFields int
	// start and line tell where the data starts.
	start, line int64
	// allQuoted says that quotes mean nothing in this file, so that "" is NULL.
	allQuoted bool
}

func (r *csvReader) columns() []Column {
	columns := make([]Column, len(r.names))
	for i, name := range r.names {
		columns[i] = Column{Name: name, Index: i}
	}
	return columns
}

func (r *csvReader) blocks(add addBlock) error {
	syntax := records.CSV{Delimiter: r.file.Delimiter}
	return r.file.textBlocks(syntax, r.start, r.line, add, func(data []byte, line int64) readBlock {
		return func(take func(*Row), skipped *records.Skipped) error {
			return r.read(newSplitter(syntax, data, line), take, skipped)
		}
	})
}

func (r *csvReader) read(s *splitter, take func(*Row), skipped *records.Skipped) error {
	row := Row{raw: func() string { return zerocopy.String(s.raw) }}
	var reread records.Skipped
	for s.next() {
		row.Line, row.Err = s.line, s.err
		switch {
		case s.line < r.file.options.DataLine:
		case row.Err != nil:
			take(&row)
		case r.fill(&row, &s.record) && !r.isHeader(&row):
			take(&row)
		default:
			skipped.Skip(len(s.raw))
		}
		// Every line can open a quote that runs to the end of the block, which would take quadratic time.
		if s.overrun > 0 {
			reread.Skip(s.overrun)
			skipped.Bytes += int64(s.overrun)
			if err := reread.Check(0); err != nil {
				return err
			}
		}
	}
	return nil
}

// isHeader reports whether a row repeats the header, as it does where files have been joined.
func (r *csvReader) isHeader(row *Row) bool {
	header := r.file.Header
	return len(r.names) > 1 && header != "" && strings.TrimPrefix(row.Raw(), "\ufeff") == header
}

// fill reports whether the record holds anything.
func (r *csvReader) fill(row *Row, record *records.Record) bool {
	row.Cells = row.Cells[:0]
	used := 0
	for i, field := range record.Fields {
		cell := Cell{field.Text, Quoted}
		if !field.Literal {
			cell = Cell{strings.TrimSpace(field.Text), Bare}
			if text, ok := formulaText(cell.Text); ok {
				cell = Cell{text, Quoted}
			}
		}
		if cell.Text != "" || field.Literal && !r.allQuoted {
			used = i + 1
		}
		if used <= i || cell == (Cell{NullMark, Bare}) {
			cell = Cell{}
		}
		row.Cells = append(row.Cells, cell)
	}
	if used > 0 && (used > len(r.names) || record.Count < r.minFields || record.Count > record.Keep) {
		row.Err = malformed("expected %d fields but found %d", len(r.names), record.Count).
			WithDetail("The line is %.200q.", strings.TrimRight(row.Raw(), "\r\n"))
	}
	return used > 0
}

// formulaText returns the text inside ="007", which is how a spreadsheet is made to keep leading zeros.
func formulaText(field string) (string, bool) {
	quoted, isFormula := strings.CutPrefix(field, `="`)
	if !isFormula {
		return "", false
	}
	text, rest, closed := strings.Cut(quoted, `"`)
	return text, closed && rest == ""
}

// A splitter steps through the records of a block. After one that it cannot split, it goes on with the
// next line.
type splitter struct {
	syntax        records.CSV
	data, scratch []byte // splitting spoils scratch
	end           int
	record        records.Record
	raw           []byte
	line          int64
	err           error
	// overrun is how far beyond raw the record was read before err was found.
	overrun int
}

func newSplitter(syntax records.CSV, data []byte, line int64) *splitter {
	s := &splitter{syntax: syntax, data: data, scratch: data, line: line, record: records.Record{Keep: MaxColumns + 1}}
	if bytes.IndexByte(data, '"') >= 0 {
		s.scratch = bytes.Clone(data)
	}
	return s
}

func (s *splitter) next() bool {
	start := s.end
	s.line += int64(s.record.Lines)
	if start == len(s.data) {
		return false
	}
	var size int
	s.overrun = 0
	if size, s.err = s.syntax.Split(s.scratch[start:], &s.record); s.err != nil {
		spoiled := start
		for range s.record.Lines {
			size, _ = records.Lines{}.Split(s.data[spoiled:], &s.record)
			spoiled += size
		}
		copy(s.scratch[start:spoiled], s.data[start:])
		size, _ = records.Lines{}.Split(s.data[start:], &s.record)
		s.overrun = spoiled - start - size
	}
	s.end += size
	s.raw = s.data[start:s.end]
	return true
}
