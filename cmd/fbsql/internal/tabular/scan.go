package tabular

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"sync/atomic"

	"fbsql/internal/format/records"
	"fbsql/internal/parallel"
	"fbsql/internal/sqlerr"
)

// A batch holds up to maxBatchCells. A row counts as minRowCells at least, since a bad one takes memory too.
const maxBatchCells, minRowCells = 4 << 20, 32

// Kind tells what the file's syntax says about the type of a cell.
type Kind uint8

// The kinds.
const (
	Null   Kind = iota
	Bare        // anything, without blanks around it
	Quoted      // anything, in CSV's quotes
	String      // not a number or a list, though it may be a date
	Number      // a number with a decimal point, if any
	List        // a JSON array, or an array in braces
)

// Cell is one value. The zero Cell is NULL.
type Cell struct {
	Text string
	Kind Kind
}

// Row is one record. It lasts, with its texts, until the function that it is given to returns.
type Row struct {
	Line  int64
	Cells []Cell
	// Err says why the row cannot be taken apart.
	Err error
	raw func() string
}

// Cell returns the value of the column with this index.
func (r *Row) Cell(index int) Cell {
	if index < len(r.Cells) {
		return r.Cells[index]
	}
	return Cell{}
}

// Raw returns the row as it is written, in UTF-8. A row of Parquet is written as JSON.
func (r *Row) Raw() string { return r.raw() }

// A Batch takes a run of rows on a goroutine of its own. Finish is then called on Scan's goroutine,
// in the order of the file.
type Batch interface {
	// Take reports false for a row that it leaves out.
	Take(*Row) bool
	Finish() error
}

// Scan gives the rows that are not empty to batches, on all cores. It calls newBatch on any of them.
func (f *File) Scan(ctx context.Context, newBatch func() Batch) error {
	s := &scan{ctx: ctx, file: f, width: len(f.Columns()), newBatch: newBatch}
	s.pipeline.Workers = parallel.Cores
	defer s.pipeline.Close()
	err := f.reader.blocks(func(read readBlock, bytes int) error {
		return s.pipeline.Add(&block{scan: s, read: read}, bytes)
	})
	return cmp.Or(s.pipeline.Drain(), err)
}

// A scan is one pass over a file.
type scan struct {
	ctx      context.Context
	file     *File
	width    int
	newBatch func() Batch
	pipeline records.Pipeline
	// rows and skipped count the batches that have finished.
	rows    int64
	skipped records.Skipped
}

// A block is a piece of the file, and the batch that is taking its rows.
type block struct {
	scan    *scan
	read    readBlock
	batch   Batch
	rows    int64
	skipped records.Skipped
	err     error // follows the batch's rows
}

// Parse implements records.Block. A block makes one batch, unless it has very many cells: three bytes of
// JSON can make a row with a NULL in every column.
func (b *block) Parse(flush func() bool) {
	defer sqlerr.Recover(&b.err)
	s, cells, wanted := b.scan, 0, true
	b.batch = s.newBatch()
	b.err = b.read(func(row *Row) {
		if cells >= maxBatchCells {
			wanted = flush()
			b.batch, b.rows, b.skipped, cells = s.newBatch(), 0, records.Skipped{}, 0
		}
		if !wanted || s.pipeline.Closed() {
			return
		}
		cells += max(s.width, len(row.Cells), minRowCells)
		if b.batch.Take(row) && len(row.Cells) > 0 {
			b.rows++
		} else {
			b.skipped.Skip(0)
		}
	}, &b.skipped)
}

// Emit implements records.Block.
func (b *block) Emit() error {
	s := b.scan
	if s.ctx.Err() != nil {
		return context.Cause(s.ctx)
	}
	if err := b.batch.Finish(); err != nil {
		return err
	}
	s.rows += b.rows
	s.skipped.Add(b.skipped)
	if err := cmp.Or(b.err, s.skipped.Check(s.rows)); err != nil {
		return s.file.Place(0, err)
	}
	return nil
}

// textBlocks cuts the text into blocks. It leaves out the first skip bytes, after which comes the given line.
func (f *File) textBlocks(
	syntax records.Syntax, skip, line int64, add addBlock, reader func(data []byte, line int64) readBlock,
) error {
	src, err := f.text()
	if err == nil {
		_, err = io.CopyN(io.Discard, src, skip)
	}
	if err != nil {
		return f.Place(0, err)
	}
	cutter := records.NewCutter(src, syntax, records.BlockBytes)
	for cutter.Err() == nil {
		data := cutter.Next(make([]byte, 0, min(records.BlockBytes, f.data.Size())))
		lines := records.CountLines(data)
		if err := add(reader(data, line), len(data)); err != nil {
			return err
		}
		line += int64(lines)
	}
	if cutter.Err() == io.EOF { //nolint:errorlint // a wrapped EOF is damage
		return nil
	}
	return f.Place(line+int64(cutter.ErrLines()), cutter.Err())
}

type progressReader struct {
	src  io.Reader
	done *atomic.Int64
}

func (m progressReader) Read(p []byte) (int, error) {
	n, err := m.src.Read(p)
	m.done.Add(int64(n))
	return n, err
}

// A lineGuard refuses an endless line while a pipe is being copied, before it can fill the disk. It counts a
// closing brace as a line end, so that JSON on one line passes, as does compressed data.
type lineGuard struct {
	src io.Reader
	run int
}

func (g *lineGuard) Read(p []byte) (int, error) {
	n, err := g.src.Read(p)
	g.run += n
	if bytes.ContainsAny(p[:n], "\n\r}") {
		g.run = 0
	}
	if g.run > 2*records.MaxBytes { // UTF-16 takes twice the room
		return n, sqlerr.New(sqlerr.ProgramLimitExceeded, "a line is longer than the limit of %d MB",
			records.MaxBytes>>20)
	}
	return n, err
}
