package tabular

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"fbsql/internal/charset"
	"fbsql/internal/parallel"
	"fbsql/internal/parquetfile"
	"fbsql/internal/types"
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
	magic := make([]byte, len(parquetfile.Magic))
	if _, _ = f.data.ReadAt(magic, 0); string(magic) != parquetfile.Magic { // it is compressed as a whole
		if err := f.spool(ctx, plain); err != nil {
			return err
		}
	}
	r := &parquetReader{file: f}
	if r.source, err = parquetfile.Open(f.data, f.data.Size()); err != nil {
		return err
	}
	if len(r.source.Columns) > MaxColumns {
		return tooWide()
	}
	for i, column := range r.source.Columns {
		reader, err := r.source.NewReader(column, parquetfile.Options{})
		if err != nil {
			return err
		}
		r.fields = append(r.fields, Column{Name: column.Name, Index: i, Type: reader.Type})
	}
	f.reader, f.Definition = r, r.source.Metadata[DefinitionKey]
	return nil
}

func (r *parquetReader) columns() []Column { return r.fields }

func (r *parquetReader) blocks(emit func(block) error) (err error) {
	readers := make([]*parquetfile.Reader, len(r.fields))
	asText := make([]bool, len(r.fields))
	for i, column := range r.source.Columns {
		wanted, known := r.file.options.Wanted(column.Name)
		asText[i] = known && wanted.Kind != types.Bytea && wanted.Kind != types.UUID && r.fields[i].Type.Is(types.Bytea)
		if readers[i], err = r.source.NewReader(column, parquetfile.Options{Nanoseconds: wanted.Is(types.TimestampNS)}); err != nil {
			return r.file.Place(0, err)
		}
	}
	for done := int64(0); done < r.source.Rows && len(readers) > 0; {
		first, rows := done+1, int(min(int64(parquetBlockValues/len(readers)), r.source.Rows-done))
		vectors := make([]*types.Vector, len(readers))
		err := parallel.Each(len(readers), parallel.Workers(len(readers)), func(_, i int) (err error) {
			if vectors[i], err = readRows(readers[i], rows); err != nil {
				return r.file.Place(first+int64(vectors[i].Len), fmt.Errorf("column %s: %w", r.fields[i].Name, err))
			}
			return nil
		})
		if err == nil {
			err = emit(func(take func(*Row)) { r.takeRows(vectors, asText, first, take) })
		}
		if err != nil {
			return err
		}
		done += int64(rows)
		r.file.done.Store(int64(float64(r.file.data.Size()) * float64(done) / float64(r.source.Rows)))
	}
	return nil
}

func readRows(reader *parquetfile.Reader, rows int) (*types.Vector, error) {
	all := types.NewVector(reader.Type, 0)
	for part := new(types.Vector); all.Len < rows; {
		err := reader.Read(part, rows-all.Len)
		all.Append(part, 0, part.Len)
		if errors.Is(err, io.EOF) && all.Len < rows {
			return all, malformed("damaged Parquet file: the column ends early")
		} else if err != nil && !errors.Is(err, io.EOF) {
			return all, err
		}
	}
	return all, nil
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
				row.Cells[i] = Cell{view(texts[start:]), kindOf(v.Type)}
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
