package ingest

import (
	"encoding/binary"
	"io"
	"time"

	"fbsql/internal/format/charset"
	"fbsql/internal/format/records"
	"fbsql/internal/types"
)

// Writer writes the data of a COPY TO. It belongs to one goroutine.
type Writer struct {
	copy    *Copy
	env     *types.Env
	out     io.Writer
	encoder *charset.Encoder
	csv     *records.CopyCSV
	text    *records.CopyText
	started bool
	line    []byte
	value   []byte
}

// NewWriter returns a writer that calls w.Write once for each line, as PostgreSQL sends one message for
// each. In the binary format the header goes with the first row, and the trailer comes after the last.
func (c *Copy) NewWriter(env *types.Env, w io.Writer) *Writer {
	writer := &Writer{
		copy: c, env: env, out: w, encoder: c.charset.NewEncoder(), csv: c.csvSyntax(), text: c.textSyntax(),
	}
	if c.Binary() {
		writer.line = []byte(records.BinaryHeader)
	}
	return writer
}

// Write writes the rows of batch, which has one vector for each Field.
func (w *Writer) Write(batch *types.Batch) error {
	if err := w.start(); err != nil {
		return err
	}
	writeRow := w.writeTextRow
	if w.copy.Binary() {
		writeRow = w.writeBinaryRow
	}
	for row := range batch.Len {
		if err := writeRow(batch.Columns, row); err != nil {
			return err
		}
	}
	return nil
}

// Close ends the data. It does not close the underlying writer.
func (w *Writer) Close() error {
	if w.copy.Binary() {
		return w.send(append(w.line, records.BinaryTrailer...))
	}
	return w.start()
}

func (w *Writer) start() error {
	if w.started || !w.copy.header {
		return nil
	}
	w.started = true
	for i, field := range w.copy.fields {
		w.separate(i)
		w.appendValue([]byte(field.Name), false)
	}
	return w.endLine()
}

func (w *Writer) writeTextRow(columns []*types.Vector, row int) error {
	for i, column := range columns {
		w.separate(i)
		if column.IsNull(row) {
			w.line = append(w.line, w.copy.null...)
			continue
		}
		if column.Type.Is(types.TimestampNS) && column.Ints[row]%1000 != 0 { // a query would show microseconds
			w.value = time.Unix(0, column.Ints[row]).UTC().AppendFormat(w.value[:0], "2006-01-02 15:04:05.999999999-07")
		} else {
			w.value = types.AppendText(w.value[:0], w.env, column, row)
		}
		w.appendValue(w.value, w.copy.forceQuote[i])
	}
	return w.endLine()
}

func (w *Writer) separate(field int) {
	if field > 0 {
		w.line = append(w.line, w.copy.delimiter[0])
	}
}

func (w *Writer) appendValue(text []byte, forceQuote bool) {
	switch {
	case w.copy.format == copyText:
		w.line = w.text.AppendEscaped(w.line, text)
	case forceQuote || string(text) == w.copy.null || w.csv.NeedsQuotes(text, len(w.copy.fields) == 1):
		w.line = w.csv.AppendQuoted(w.line, text)
	default:
		w.line = append(w.line, text...)
	}
}

func (w *Writer) endLine() error {
	w.line = append(w.line, '\n')
	encoded, err := w.encoder.Encode(w.line)
	if err != nil {
		return err
	}
	return w.send(encoded)
}

func (w *Writer) writeBinaryRow(columns []*types.Vector, row int) error {
	w.line = binary.BigEndian.AppendUint16(w.line, uint16(len(columns)))
	for _, column := range columns {
		w.line = append(w.line, 0xff, 0xff, 0xff, 0xff) // the size of NULL
		if !column.IsNull(row) {
			start := len(w.line)
			w.line = types.AppendBinary(w.line, w.env, column, row)
			binary.BigEndian.PutUint32(w.line[start-4:], uint32(len(w.line)-start))
		}
	}
	return w.send(w.line)
}

func (w *Writer) send(message []byte) error {
	w.line = w.line[:0]
	_, err := w.out.Write(message)
	return err
}
