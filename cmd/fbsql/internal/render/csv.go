package render

import (
	"bytes"
	"io"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/internal/format/records"
)

// csvTable follows COPY: NULL is an empty field and the empty string a quoted one, which
// encoding/csv cannot tell apart.
type csvTable struct {
	w        io.Writer
	terminal bool
	pending  []byte // the header, until it goes out with the first row
}

var csvSyntax = records.CopyCSV{Delimiter: ',', Quote: '"', Escape: '"'}

func newCSVTable(w io.Writer, columns []client.Column, terminal bool) *csvTable {
	names := make([][]byte, len(columns))
	for i, column := range columns {
		names[i] = []byte(column.Name)
	}
	t := &csvTable{w: w, terminal: terminal}
	t.add(names)
	return t
}

func (t *csvTable) Row(values [][]byte) error {
	t.add(values)
	return t.flush()
}

func (t *csvTable) End() error { return t.flush() }

func (t *csvTable) flush() error {
	_, err := t.w.Write(t.pending)
	t.pending = t.pending[:0]
	return err
}

func (t *csvTable) add(values [][]byte) {
	for i, value := range values {
		if i > 0 {
			t.pending = append(t.pending, ',')
		}
		if value == nil {
			continue
		}
		if t.terminal {
			value = []byte(Visible(string(value), ""))
		}
		if needsQuotes(value) {
			t.pending = csvSyntax.AppendQuoted(t.pending, value)
		} else {
			t.pending = append(t.pending, value...)
		}
	}
	t.pending = append(t.pending, '\n')
}

// needsQuotes also guards leading blanks, which BULK INSERT drops, and COPY's end-of-data mark.
func needsQuotes(value []byte) bool {
	return len(value) == 0 || value[0] == ' ' || value[0] == '\t' || string(value) == `\.` ||
		bytes.ContainsAny(value, ",\"\r\n")
}
