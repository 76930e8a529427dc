package exporter

import (
	"bytes"
	"io"
	"slices"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/format/records"
)

// A csvWriter writes CSV as COPY does. It also quotes the values that fbsql import would otherwise trim or
// skip.
type csvWriter struct {
	w         io.Writer
	header    string
	line      []byte
	delimiter byte
}

var csvSyntax = records.CopyCSV{Delimiter: ',', Quote: '"', Escape: '"'}

func newCSVWriter(w io.Writer, columns []client.Column, delimiter byte) *csvWriter {
	names := make([][]byte, len(columns))
	for i, column := range columns {
		names[i] = []byte(column.Name)
	}
	c := &csvWriter{w: w, delimiter: delimiter}
	c.add(names)
	c.header = string(c.line)
	return c
}

func (c *csvWriter) Row(values [][]byte) error {
	if !slices.ContainsFunc(values, func(value []byte) bool { return value != nil }) {
		c.line = append(c.line, tabular.NullMark...) // an empty row would be skipped
	}
	start := len(c.line)
	c.add(values)
	if string(c.line[start:]) == c.header && c.header[0] != '"' { // or it would be skipped
		c.line = c.line[:start]
		c.line = csvSyntax.AppendQuoted(c.line, values[0])
		c.line = append(c.line, c.header[len(values[0]):]...)
	}
	return c.End()
}

func (c *csvWriter) add(values [][]byte) {
	for i, value := range values {
		if i > 0 {
			c.line = append(c.line, c.delimiter)
		}
		if value != nil && needsQuotes(value) {
			c.line = csvSyntax.AppendQuoted(c.line, value)
		} else {
			c.line = append(c.line, value...)
		}
	}
	c.line = append(c.line, '\n')
}

func needsQuotes(value []byte) bool {
	return len(value) == 0 || len(bytes.TrimSpace(value)) != len(value) || value[0] == '\\' ||
		bytes.ContainsAny(value, ",;|\t\"\r\n") || spelling.IsTotal(string(value))
}

func (c *csvWriter) End() error {
	_, err := c.w.Write(c.line)
	c.line = c.line[:0]
	return err
}
