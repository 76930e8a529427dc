// Package records splits a stream into records and fields: CSV, lines, and the three formats of
// PostgreSQL's COPY, which it also writes.
//
// Splitting has two stages, so that the costly one can run in parallel. A Cutter, on one goroutine,
// cuts the stream into blocks of whole records. Syntax.Split then takes a block apart, unescaping in
// place: fields alias the block. A Syntax learns from the first record that it splits, so it serves one
// stream, and may be shared only after that record. A Pipeline runs the second stage on all cores, and
// hands on its results in order.
package records

import (
	"encoding/binary"
	"math/bits"

	"fbsql/internal/sqlerr"
	"fbsql/internal/zerocopy"
)

// Syntax is a format of records.
type Syntax interface {
	// Cut returns how many bytes at the start of data are sure to be whole records, whatever follows.
	Cut(data []byte) int
	// Split reads the record at the start of data and returns its size. Data ends with a record, or with the stream.
	Split(data []byte, r *Record) (int, error)
}

// Field is one value of a record.
type Field struct {
	Text string
	// Literal says that the field was quoted or escaped, and so is not NULL even if its text spells NULL.
	Literal bool
}

// Record is what Split fills.
type Record struct {
	// Keep, which the caller sets, is the most fields to store.
	Keep   int
	Fields []Field
	// Count is the number of fields, stored or not.
	Count int
	// Lines is how many lines the record takes.
	Lines int
	// Blank says that there was no record after all, as on an empty line that the format skips.
	Blank bool
	// Last says that the data ended with a marker.
	Last bool
}

func (r *Record) reset() { *r = Record{Keep: r.Keep, Fields: r.Fields[:0], Lines: 1} }

func (r *Record) add(text []byte, literal bool) {
	r.Count++
	if r.Count <= r.Keep {
		r.Fields = append(r.Fields, Field{zerocopy.String(text), literal})
	}
}

func malformed(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.BadCopyFileFormat, format, args...)
}

func tooLong() *sqlerr.Error {
	return sqlerr.New(sqlerr.ProgramLimitExceeded, "record is longer than the limit of %d MB", MaxBytes>>20)
}

func isNewline(b byte) bool { return b == '\n' || b == '\r' }

// newlineAt returns the size of the LF, CRLF or CR at data[i], and 0 if there is none.
func newlineAt(data []byte, i int) int {
	switch {
	case i >= len(data) || !isNewline(data[i]):
		return 0
	case data[i] == '\r' && i+1 < len(data) && data[i+1] == '\n':
		return 2
	}
	return 1
}

// endsLine reports whether data[i] is the last byte of a newline.
func endsLine(data []byte, i int) bool { return newlineAt(data, i) == 1 }

// lastNewline returns the position of the last CR or LF, or -1.
func lastNewline(data []byte) int {
	i := len(data) - 1
	for i >= 0 && !isNewline(data[i]) {
		i--
	}
	return i
}

// withoutLastCR hides a CR that an LF may yet follow.
func withoutLastCR(data []byte) []byte {
	if n := len(data); n > 0 && data[n-1] == '\r' {
		return data[:n-1]
	}
	return data
}

// find returns the position of the first a, b, CR or LF at or after i, or len(data). It tests eight
// bytes at a time: fields are too short for bytes.IndexByte to pay, and it seeks one byte only.
func find(data []byte, i int, a, b byte) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	as, bs := ones*uint64(a), ones*uint64(b)
	for i+8 <= len(data) {
		word := binary.LittleEndian.Uint64(data[i:])
		x, y := word^as, word^bs
		hits := ((x-ones)&^x | (y-ones)&^y | (word-ones*('\r'+1))&^word) & highs
		if hits == 0 {
			i += 8
			continue
		}
		i += bits.TrailingZeros64(hits) / 8
		if c := data[i]; c == a || c == b || isNewline(c) {
			return i
		}
		i++
	}
	for i < len(data) && data[i] != a && data[i] != b && !isNewline(data[i]) {
		i++
	}
	return i
}

// Lines is the syntax in which each line that is not blank is a record of one field.
type Lines struct{}

// Cut implements Syntax.
func (Lines) Cut(data []byte) int { return lastNewline(withoutLastCR(data)) + 1 }

// Split implements Syntax.
func (Lines) Split(data []byte, r *Record) (int, error) {
	r.reset()
	start := 0
	for start < len(data) && (data[start] == ' ' || data[start] == '\t') {
		start++
	}
	end := find(data, start, '\n', '\n')
	r.add(data[start:end], true)
	r.Blank = start == end
	return end + newlineAt(data, end), nil
}
