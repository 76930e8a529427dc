package tabular

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"sync/atomic"
	"unsafe"

	"fbsql/internal/format/records"
	"fbsql/internal/parallel"
	"fbsql/internal/sqlerr"
)

const (
	blockBytes = 256 << 10
	// Reading does not go on past a huge block. The members of a list take ten times the memory of their text.
	hugeBlockBytes = 2 << 20
	// A row counts as minRowCells at least, since a bad one takes memory too.
	maxBatchCells, minRowCells = 4 << 20, 32
)

// Kind tells how much a file says about a cell's type.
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

// A part is a batch that is ready to finish.
type part struct {
	batch   Batch
	rows    int64
	skipped records.Skipped
	// err follows the batch's rows.
	err error
}

// Scan gives the rows that are not empty to batches, on all cores. It calls newBatch on any of them.
func (f *File) Scan(ctx context.Context, newBatch func() Batch) error {
	var queue []chan part // one for each block that is being parsed
	var stopped atomic.Bool
	defer func() {
		stopped.Store(true)
		for _, parts := range queue {
			for range parts { //nolint:revive // an earlier error has ended the scan
			}
		}
	}()
	var failed error
	var total part
	finish := func(p part) error {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err := p.batch.Finish(); err != nil {
			return err
		}
		total.rows += p.rows
		total.skipped.Add(p.skipped)
		if err := cmp.Or(p.err, total.skipped.Check(total.rows)); err != nil {
			return f.Place(0, err)
		}
		return nil
	}
	drainTo := func(size int) error {
		for len(queue) > size && failed == nil {
			if p, open := <-queue[0]; open {
				failed = finish(p)
			} else {
				queue = queue[1:]
			}
		}
		return failed
	}
	width := len(f.Columns())
	err := f.reader.blocks(func(b block) error {
		if b == nil {
			return drainTo(0)
		}
		parts := make(chan part, 1)
		queue = append(queue, parts)
		go parse(b, width, newBatch, parts, &stopped)
		return drainTo(2 * parallel.Cores)
	})
	return cmp.Or(drainTo(0), err)
}

// parse sends a block's rows in one batch, unless they are very many: JSON can make a row of width NULLs
// from three bytes.
func parse(b block, width int, newBatch func() Batch, parts chan<- part, stopped *atomic.Bool) {
	defer close(parts)
	p, cells := part{batch: newBatch()}, 0
	defer func() { parts <- p }()
	defer sqlerr.Recover(&p.err)
	p.err = b(func(row *Row) {
		if stopped.Load() {
			return
		}
		if cells >= maxBatchCells {
			parts <- p
			p, cells = part{batch: newBatch()}, 0
		}
		cells += max(width, len(row.Cells), minRowCells)
		if p.batch.Take(row) && len(row.Cells) > 0 {
			p.rows++
		} else {
			p.skipped.Skip(0)
		}
	}, &p.skipped)
}

// textBlocks cuts the text after its first skip bytes, which end on the line before the given one.
func (f *File) textBlocks(
	syntax records.Syntax, skip, line int64, emit func(block) error, read func(data []byte, line int64) block,
) error {
	src, err := f.text()
	if err == nil {
		_, err = io.CopyN(io.Discard, src, skip)
	}
	if err != nil {
		return f.Place(0, err)
	}
	cutter := records.NewCutter(src, syntax, blockBytes)
	for cutter.Err() == nil {
		data := cutter.Next(make([]byte, 0, min(blockBytes, f.data.Size())))
		lines := countLines(data)
		if err := emitSized(emit, read(data, line), len(data)); err != nil {
			return err
		}
		line += lines
	}
	if cutter.Err() == io.EOF { //nolint:errorlint // a wrapped EOF is damage
		return nil
	}
	return f.Place(line+int64(cutter.ErrLines()), cutter.Err())
}

// emitSized emits a block that holds so many bytes, and waits for it if it is huge.
func emitSized(emit func(block) error, b block, bytes int) error {
	if err := emit(b); err != nil || bytes <= hugeBlockBytes {
		return err
	}
	return emit(nil)
}

func countLines(data []byte) int64 {
	lines := bytes.Count(data, []byte("\n"))
	if returns := bytes.Count(data, []byte("\r")); returns > 0 {
		lines += returns - bytes.Count(data, []byte("\r\n"))
	}
	return int64(lines)
}

func view(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

type meter struct {
	src  io.Reader
	done *atomic.Int64
}

func (m meter) Read(p []byte) (int, error) {
	n, err := m.src.Read(p)
	m.done.Add(int64(n))
	return n, err
}

// A lineGuard refuses an endless line as it arrives, not once the disk is full. JSON on one line has
// braces, and compressed data has every byte.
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
