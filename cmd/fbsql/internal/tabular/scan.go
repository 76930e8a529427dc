package tabular

import (
	"bytes"
	"context"
	"errors"
	"io"
	"sync/atomic"
	"unsafe"

	"fbsql/internal/parallel"
	"fbsql/internal/records"
	"fbsql/internal/sqlerr"
)

const (
	blockBytes = 256 << 10
	// aheadBytes stops reading ahead early when records are huge.
	aheadBytes = 32 << 20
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
	Take(*Row)
	Finish() error
}

// Scan gives the rows that are not empty to batches, on all cores.
func (f *File) Scan(ctx context.Context, newBatch func() Batch) error {
	type job struct {
		batch Batch
		done  chan error
	}
	var queue []job
	defer func() {
		for _, j := range queue {
			<-j.done //nolint:errcheck // an earlier error has ended the scan
		}
	}()
	var failed error
	drainTo := func(size int) error {
		for len(queue) > size && failed == nil {
			j := queue[0]
			queue = queue[1:]
			if failed = errors.Join(<-j.done, context.Cause(ctx)); failed == nil {
				failed = j.batch.Finish()
			}
		}
		return failed
	}
	err := f.reader.blocks(func(b block) error {
		if b == nil {
			return drainTo(0)
		}
		j := job{newBatch(), make(chan error, 1)}
		queue = append(queue, j)
		go func() { j.done <- parse(b, j.batch) }()
		return drainTo(2 * parallel.Cores)
	})
	if drainTo(0) != nil {
		return failed
	}
	return err
}

func parse(b block, batch Batch) (err error) {
	defer sqlerr.Recover(&err)
	b(batch.Take)
	return nil
}

// textBlocks cuts the text after its first skip bytes, which end on the line before the given one.
func (f *File) textBlocks(syntax records.Syntax, skip, line int64, emit func(block) error, read func(data []byte, line int64) block) error {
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
		if err = emit(read(data, line)); err == nil && len(data) > aheadBytes/(2*parallel.Cores) {
			err = emit(nil)
		}
		if err != nil {
			return err
		}
		line += lines
	}
	if cutter.Err() == io.EOF { //nolint:errorlint // a wrapped EOF is damage
		return nil
	}
	return f.Place(line+int64(cutter.ErrLines()), cutter.Err())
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
	if g.run += n; bytes.ContainsAny(p[:n], "\n\r}") {
		g.run = 0
	}
	if g.run > 2*records.MaxBytes { // UTF-16 takes twice the room
		return n, sqlerr.New(sqlerr.ProgramLimitExceeded, "a line is longer than the limit of %d MB", records.MaxBytes>>20)
	}
	return n, err
}
