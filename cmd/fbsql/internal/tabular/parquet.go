package tabular

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"fbsql/internal/format/charset"
	"fbsql/internal/format/parquetfile"
	"fbsql/internal/format/records"
	"fbsql/internal/parallel"
	"fbsql/internal/types"
	"fbsql/internal/zerocopy"
)

// DefinitionKey is the entry of a Parquet file's metadata that holds its table's CREATE TABLE.
const DefinitionKey = "fbsql.table.v1"

const parquetBlockValues = 32 << 10

type parquetReader struct {
	file   *File
	source *parquetfile.File
	fields []Column
}

func (f *File) openParquet(ctx context.Context, plain io.Reader) (err error) {
	storedBytes := f.data.Size()
	magic := make([]byte, len(parquetfile.Magic))
	_, _ = f.data.ReadAt(magic, 0)
	if string(magic) != parquetfile.Magic { // it is compressed as a whole
		if err := f.spool(ctx, plain); err != nil {
			return err
		}
	}
	r := &parquetReader{file: f}
	if r.source, err = parquetfile.Open(f.data, f.data.Size()); err != nil {
		return err
	}
	r.source.StoredBytes = storedBytes
	if len(r.source.Columns) > MaxColumns {
		return tooWide()
	}
	for i, column := range r.source.Columns {
		reader, err := r.source.NewReader(column, parquetfile.Options{})
		if err != nil {
			return err
		}
		r.fields = append(r.fields, Column{Name: column.Name, Index: i, Type: reader.Type})
		reader.Close()
	}
	f.reader, f.Definition = r, r.source.Metadata[DefinitionKey]
	return nil
}

func (r *parquetReader) columns() []Column { return r.fields }

// A parquetColumn has the rows that it has read and not yet passed on.
type parquetColumn struct {
	*parquetfile.Reader
	ready types.Vector
}

func (r *parquetReader) blocks(add addBlock) error {
	columns := make([]parquetColumn, len(r.fields))
	asText := make([]bool, len(r.fields))
	for i, column := range r.source.Columns {
		wanted, known := r.file.options.Wanted(column.Name)
		asText[i] = known && wanted.Kind != types.Bytea && wanted.Kind != types.UUID && r.fields[i].Type.Is(types.Bytea)
		reader, err := r.source.NewReader(column, parquetfile.Options{Nanoseconds: wanted.Is(types.TimestampNS)})
		if err != nil {
			return r.file.Place(0, err)
		}
		defer reader.Close()
		columns[i].Reader = reader
	}
	for done := int64(0); done < r.source.Rows && len(columns) > 0; {
		first := done + 1
		vectors, bytes, err := r.nextRows(columns, done)
		if err != nil {
			return err
		}
		read := func(take func(*Row), _ *records.Skipped) error {
			r.takeRows(vectors, asText, first, take)
			return nil
		}
		if err := add(read, bytes); err != nil {
			return err
		}
		done += int64(vectors[0].Len)
		r.file.done.Store(int64(float64(r.file.data.Size()) * float64(done) / float64(r.source.Rows)))
	}
	return nil
}

// nextRows returns as many rows as every column has ready, and the size of their memory. A column with large
// values reads fewer rows than it is asked for. Each read ends at a multiple of step at the latest, so that
// the columns line up again.
func (r *parquetReader) nextRows(columns []parquetColumn, done int64) (vectors []*types.Vector, bytes int, err error) {
	step := int64(parquetBlockValues / len(columns))
	rows := int(min(step-done%step, r.source.Rows-done))
	err = parallel.Each(len(columns), parallel.Workers(len(columns)), func(_, i int) error {
		if err := columns[i].fill(rows); err != nil {
			return r.file.Place(done+1+int64(columns[i].ready.Len), fmt.Errorf("column %s: %w", r.fields[i].Name, err))
		}
		return nil
	})
	if err != nil {
		return nil, 0, err
	}
	for i := range columns {
		rows, bytes = min(rows, columns[i].ready.Len), bytes+columns[i].Bytes()
	}
	for i := range columns {
		ready := &columns[i].ready
		vectors = append(vectors, new(ready.Slice(0, rows)))
		*ready = ready.Slice(rows, ready.Len)
	}
	return vectors, bytes, nil
}

// fill reads up to so many rows, unless some are ready. It takes new memory, since blocks share the old.
func (c *parquetColumn) fill(rows int) error {
	if c.ready.Len > 0 {
		return nil
	}
	c.ready = types.Vector{}
	err := c.Read(&c.ready, rows)
	if errors.Is(err, io.EOF) {
		return malformed("damaged Parquet file: the column ends early")
	}
	return err
}

func (r *parquetReader) takeRows(vectors []*types.Vector, asText []bool, first int64, take func(*Row)) {
	row := Row{Cells: make([]Cell, len(vectors))}
	row.raw = func() string { return r.asJSON(row.Cells) }
	var texts []byte
	for at := range vectors[0].Len {
		row.Line, row.Err, texts = first+int64(at), nil, texts[:0]
		for i, v := range vectors {
			switch start := len(texts); {
			case v.IsNull(at):
				row.Cells[i] = Cell{}
			case asText[i]: // older writers leave strings unmarked
				if err := charset.Check(v.Strings[at]); err != nil {
					row.Err = fmt.Errorf("column %s: %w", r.fields[i].Name, err)
				}
				fallthrough
			case v.Type.Is(types.Text):
				row.Cells[i] = Cell{v.Strings[at], String}
			case v.Type.Is(types.Bool):
				row.Cells[i] = Cell{strconv.FormatBool(v.IsTrue(at)), Bare}
			case v.Type.Is(types.TimestampNS):
				row.Cells[i] = Cell{time.Unix(0, v.Ints[at]).UTC().Format(time.RFC3339Nano), String}
			default:
				texts = types.AppendText(texts, nil, v, at)
				row.Cells[i] = Cell{zerocopy.String(texts[start:]), kindOf(v.Type)}
			}
		}
		take(&row)
	}
}

func kindOf(t types.Type) Kind {
	switch {
	case t.IsList():
		return List
	case t.Category() == 'N':
		return Number
	}
	return String
}

func (r *parquetReader) asJSON(cells []Cell) string {
	object := map[string]string{}
	for i, cell := range cells {
		if cell.Kind != Null {
			object[r.fields[i].Name] = cell.Text
		}
	}
	text, _ := json.Marshal(object) // strings cannot fail
	return string(text)
}
