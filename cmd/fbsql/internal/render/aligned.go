package render

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/mattn/go-runewidth"

	"fbsql/cmd/fbsql/internal/client"
)

const (
	// pageBytes bounds what is held back to measure columns. Later pages can only widen them.
	pageBytes = 4 << 20
	// cellBytes is what a held value costs besides its text.
	cellBytes = 24
)

type cell struct {
	text  string
	width int
}

func newCell(text string) cell {
	text = Visible(text, "")
	return cell{text, runewidth.StringWidth(text)}
}

// alignedTable looks like psql's, but prints NULL as NULL.
type alignedTable struct {
	w       io.Writer
	columns []client.Column
	header  []cell // nil once printed
	widths  []int
	page    [][]cell
	held    int // bytes in page
	rows    int
}

func newAlignedTable(w io.Writer, columns []client.Column) *alignedTable {
	t := &alignedTable{w: w, columns: columns}
	for i, column := range columns {
		t.header = append(t.header, newCell(column.Name))
		t.widths = append(t.widths, t.header[i].width)
	}
	return t
}

func (t *alignedTable) Row(values [][]byte) error {
	t.rows++
	if len(values) == 0 {
		return nil
	}
	row := make([]cell, len(values))
	for i, value := range values {
		if value == nil {
			value = []byte("NULL")
		}
		row[i] = newCell(string(value))
		t.widths[i] = max(t.widths[i], row[i].width)
		t.held += len(value) + cellBytes
	}
	t.page = append(t.page, row)
	if t.held < pageBytes {
		return nil
	}
	return t.printPage()
}

func (t *alignedTable) End() error {
	if err := t.printPage(); err != nil {
		return err
	}
	noun := "rows"
	if t.rows == 1 {
		noun = "row"
	}
	_, err := fmt.Fprintf(t.w, "(%d %s)\n\n", t.rows, noun)
	return err
}

func (t *alignedTable) printPage() error {
	if t.header != nil {
		rules := make([]string, len(t.widths))
		for i, width := range t.widths {
			rules[i] = strings.Repeat("-", width+2)
		}
		if _, err := fmt.Fprintf(t.w, "%s%s\n", t.appendRow(nil, t.header), strings.Join(rules, "+")); err != nil {
			return err
		}
		t.header = nil
	}
	var line []byte
	for _, row := range t.page {
		line = t.appendRow(line[:0], row)
		if _, err := t.w.Write(line); err != nil {
			return err
		}
	}
	t.page, t.held = t.page[:0], 0
	return nil
}

func (t *alignedTable) appendRow(line []byte, row []cell) []byte {
	for i, c := range row {
		if i > 0 {
			line = append(line, " |"...)
		}
		line = append(line, ' ')
		padding := bytes.Repeat([]byte{' '}, t.widths[i]-c.width)
		switch {
		case isNumber(t.columns[i].OID):
			line = append(append(line, padding...), c.text...)
		case i < len(row)-1:
			line = append(append(line, c.text...), padding...)
		default:
			line = append(line, c.text...)
		}
	}
	return append(line, '\n')
}
