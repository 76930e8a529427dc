package parquetfile

import (
	"io"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	// runBytes ends a Read early when rows are large.
	runBytes = 4 << 20
	// slotBytes is about what a value takes in a vector, besides its text.
	slotBytes = 16
)

// Reader reads one column, from the first row to the last.
type Reader struct {
	// Type is that of the vectors that Read fills: a scalar, or an Array for a list.
	Type types.Type

	file    *File
	column  *Column
	logical logical
	groups  []rowGroup // those not yet begun
	pages   pageReader
	// rows and entries count what is left of the row group, the current entry included.
	rows, entries          int64
	repetition, definition uint32
	rowBytes               int
	// run has the memory of the last Read's values, and held that of pages.
	run, held reservation
}

// NewReader returns a reader of one of f's columns. Until it is closed, it counts against the file's limits.
func (f *File) NewReader(column *Column, options Options) (*Reader, error) {
	if column.listDepth > 1 {
		return nil, sqlerr.Unsupported("Parquet column %q, a list of lists,", column.Name)
	}
	l, err := logicalType(column.element, options)
	if err != nil {
		return nil, err
	}
	r := &Reader{Type: l.kind.Type(), file: f, column: column, logical: l, groups: f.groups}
	if column.listDepth == 1 {
		r.Type = l.kind.Array()
	}
	r.run.sum, r.held.sum = &f.used.runs, &f.used.held
	f.used.readers.Add(1)
	return r, nil
}

// Close leaves the memory that r has used to the file's other readers.
func (r *Reader) Close() {
	r.run.set(0)
	r.held.set(0)
	r.file.used.readers.Add(-1)
}

// Bytes returns about how much memory the values of the last Read take.
func (r *Reader) Bytes() int { return int(r.run.bytes) }

// Read fills out with the next rows, up to the given number. An error concerns the row after those, and is
// io.EOF at the end. Read must not be called after an error.
func (r *Reader) Read(out *types.Vector, rows int) error {
	out.Reset(r.Type, 0)
	r.pages.loaded = 0
	r.run.set(0)
	if r.file.used.runs.Load() > maxRunBytes {
		return tooLarge("row", maxRunBytes)
	}
	bytes, target := 0, r.file.used.runTarget()
	defer func() {
		r.run.set(int64(bytes))
		r.file.used.values.Add(int64(bytes))
	}()
	for ; out.Len < rows && bytes < target && r.pages.loaded < runBytes; bytes += r.rowBytes {
		row := out.Len
		if err := r.readRow(out); err != nil {
			*out = out.Slice(0, row)
			return err
		}
	}
	return nil
}

func (r *Reader) readRow(out *types.Vector) error {
	for r.rows == 0 {
		if err := r.startGroup(); err != nil {
			return err
		}
	}
	if r.entries <= 0 || r.repetition != 0 {
		return damaged("a column has fewer rows than its row group")
	}
	r.rows--
	r.rowBytes = 0
	if r.column.listDepth == 0 {
		return r.readValue(out)
	}
	return r.readList(out)
}

func (r *Reader) startGroup() (err error) {
	if r.entries != 0 {
		return damaged("a column has more rows than its row group")
	}
	if len(r.groups) == 0 {
		return io.EOF
	}
	group := r.groups[0]
	r.groups = r.groups[1:]
	if group.Rows == 0 {
		return nil
	}
	chunk := group.Chunks[r.column.index]
	if r.pages, err = r.file.openPages(r.column, chunk, &r.held); err != nil {
		return err
	}
	r.rows, r.entries = group.Rows, chunk.Meta.Entries
	r.repetition, r.definition, err = r.pages.nextLevels()
	return err
}

// advance leaves the current entry.
func (r *Reader) advance() (err error) {
	r.entries--
	if r.entries > 0 {
		r.repetition, r.definition, err = r.pages.nextLevels()
	}
	return err
}

func (r *Reader) readValue(out *types.Vector) error {
	var v value
	present := r.definition == r.column.valueLevel
	if present {
		var ok bool
		if v, ok = r.pages.nextValue(); !ok {
			return damaged("the values of a page are cut short or invalid")
		}
	}
	r.rowBytes += slotBytes + len(v.bytes)
	if r.rowBytes > maxRowBytes {
		return tooLarge("value", maxRowBytes)
	}
	if !present {
		out.AppendNull()
	} else if err := r.logical.append(out, v); err != nil {
		return err
	}
	return r.advance()
}

func (r *Reader) readList(out *types.Vector) error {
	row, start := out.Grow(1), out.Elem.Len
	if r.definition < r.column.memberLevel {
		if r.definition < r.column.memberLevel-1 {
			out.SetNull(row)
		}
		return r.advance()
	}
	for {
		if err := r.readValue(out.Elem); err != nil {
			return err
		}
		if r.entries == 0 || r.repetition == 0 {
			out.Spans[row] = types.Span{Start: int32(start), End: int32(out.Elem.Len)}
			return nil
		}
		if r.definition < r.column.memberLevel {
			return damaged("a list continues without a member")
		}
	}
}
