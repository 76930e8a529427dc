package ingest

import (
	"bytes"
	"errors"
	"io"
	"sync"

	"fbsql/ingest/internal/source"
	"fbsql/internal/format/decompress"
	"fbsql/internal/format/parquetfile"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// parquetRunRows is how many rows of a column are read at a time: enough to be worth a goroutine.
const parquetRunRows = 8192

// readParquetFile reads in place, unless the file is compressed as a whole.
func (b *Bulk) readParquetFile(l *load, file *source.File) error {
	head := make([]byte, len(parquetfile.Magic))
	if n, _ := file.ReadAt(head, 0); string(head[:n]) != parquetfile.Magic {
		return b.readStream(l, file)
	}
	return b.readParquet(l, file, file.Size)
}

func (b *Bulk) readParquetStream(l *load, src *decompress.Reader) error {
	src.Bounded = true
	head, err := io.ReadAll(io.LimitReader(src, int64(len(parquetfile.Magic))))
	if err == nil {
		err = parquetfile.CheckMagic(head)
	}
	if err != nil {
		return locatedIfBadData(err, l.origin)
	}
	spool, err := source.Spool(&stream{ctx: l.ctx, src: io.MultiReader(bytes.NewReader(head), src)})
	if err != nil {
		return locatedIfBadData(err, l.origin)
	}
	defer spool.Close()
	return b.readParquet(l, spool, src.StoredBytes())
}

func (b *Bulk) readParquet(l *load, src *source.File, storedBytes int64) error {
	file, err := parquetfile.Open(src, src.Size)
	if err != nil {
		return located(err, l.origin)
	}
	file.StoredBytes = storedBytes
	rows := min(l.chunkRows, parquetRunRows)
	columns := make([]*parquetColumn, len(l.fields))
	for i := range columns {
		if columns[i], err = newParquetColumn(file, &l.fields[i], mapping{l.env, b.nullAsEmptySet}, rows); err != nil {
			return located(inColumn(err, &l.fields[i]), l.origin)
		}
	}
	if l.workers > 0 && min(file.Rows, l.rowLimit) > int64(rows) {
		semaphore := make(chan struct{}, l.workers)
		for _, column := range columns {
			column.semaphore = semaphore
			column.readAhead()
			defer column.reading.Wait()
		}
	}
	return l.emitColumns(columns, rows)
}

// emitColumns emits as many rows at a time as every column has ready.
func (l *load) emitColumns(columns []*parquetColumn, maxRows int) error {
	views := make([]types.Vector, len(columns))
	chunk := Chunk{Batch: types.Batch{Columns: make([]*types.Vector, len(columns))}, origin: l.origin}
	for done := int64(0); done < l.rowLimit && len(columns) > 0; done += int64(chunk.Len) {
		if err := l.ctx.Err(); err != nil {
			return err
		}
		chunk.first, chunk.Len = done+1, int(min(int64(maxRows), l.rowLimit-done))
		for _, column := range columns {
			ready, err := column.ready()
			if err != nil && !errors.Is(err, io.EOF) {
				return located(err, chunk.Locate(0))
			}
			chunk.Len = min(chunk.Len, ready)
		}
		if chunk.Len == 0 {
			break
		}
		for i, column := range columns {
			views[i] = column.take(chunk.Len)
			chunk.Columns[i] = &views[i]
		}
		if err := l.emit(&chunk); err != nil {
			return err
		}
	}
	return nil
}

// A parquetColumn reads and converts its next run of rows while the current one is being emitted.
type parquetColumn struct {
	reader        *parquetfile.Reader
	runRows       int
	current, next *parquetRun
	taken         int           // rows of current
	semaphore     chan struct{} // bounds the columns at work; nil if none reads ahead
	reading       sync.WaitGroup
}

type parquetRun struct {
	parquetConverter
	stored types.Vector
	values *types.Vector
	err    error // about the row after values
}

func newParquetColumn(file *parquetfile.File, field *Field, m mapping, runRows int) (*parquetColumn, error) {
	column, err := file.Column(field.Source.Text)
	if err != nil {
		return nil, err
	}
	reader, err := file.NewReader(column, parquetfile.Options{
		Nanoseconds: field.Type.Kind == types.TimestampNS, Env: m.env,
	})
	if err != nil {
		return nil, err
	}
	newRun := func() *parquetRun {
		return &parquetRun{parquetConverter: parquetConverter{mapping: m, field: field}, values: &types.Vector{}}
	}
	return &parquetColumn{reader: reader, runRows: runRows, current: newRun(), next: newRun()}, nil
}

// ready returns how many rows can be taken, or why none can.
func (c *parquetColumn) ready() (int, error) {
	for c.taken == c.current.values.Len {
		if c.current.err != nil {
			return 0, c.current.err
		}
		if c.semaphore == nil {
			c.read(c.next)
		}
		c.reading.Wait()
		c.current, c.next, c.taken = c.next, c.current, 0
		if c.semaphore != nil && c.current.err == nil {
			c.readAhead()
		}
	}
	return c.current.values.Len - c.taken, nil
}

func (c *parquetColumn) take(rows int) types.Vector {
	c.taken += rows
	return c.current.values.Slice(c.taken-rows, c.taken)
}

func (c *parquetColumn) readAhead() {
	c.reading.Go(func() {
		c.semaphore <- struct{}{}
		c.read(c.next)
		<-c.semaphore
	})
}

func (c *parquetColumn) read(run *parquetRun) {
	defer sqlerr.Recover(&run.err)
	run.values = &types.Vector{}
	if run.err = c.reader.Read(&run.stored, c.runRows); run.err != nil && !errors.Is(run.err, io.EOF) {
		run.err = inColumn(run.err, run.field)
	}
	var err error
	if run.values, err = run.convert(&run.stored); err != nil {
		run.err = err
	}
}
