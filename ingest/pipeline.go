package ingest

import (
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"slices"

	"fbsql/internal/format/records"
	"fbsql/internal/parallel"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	// maxChunkDigits ends a chunk of huge numerics early: 1e99999 is kept with all its digits.
	maxChunkDigits = 1 << 20
	chunkRows      = 1 << 16
	maxChunkValues = 1 << 20
)

// A loadConfig holds the settings of a load that are the same for every format.
type loadConfig struct {
	fields     []Field
	blockBytes int
	chunkRows  int
	workers    int // 0 if the caller's goroutine is to do everything
	rowLimit   int64
	numerics   []int // the fields of that type
}

func newLoadConfig(fields []Field) loadConfig {
	p := loadConfig{
		fields:     slices.Clone(fields),
		blockBytes: records.BlockBytes,
		chunkRows:  max(1, min(chunkRows, maxChunkValues/max(1, len(fields)))),
		workers:    parallel.Cores,
		rowLimit:   math.MaxInt64,
	}
	for i, field := range fields {
		if field.Type.Is(types.Numeric) {
			p.numerics = append(p.numerics, i)
		}
		// The reg types look names up through the connection, which goroutines cannot share.
		if kind := field.Type.Kind; kind >= types.RegClass && kind <= types.RegNamespace {
			p.workers = 0
		}
	}
	return p
}

// A load is one execution of a COPY FROM or a BULK INSERT.
type load struct {
	loadConfig
	ctx    context.Context
	env    *types.Env
	origin string
	emit   func(*Chunk) error
}

// A converter appends a record to the columns, which are empty when a new chunk starts.
type converter func(record *records.Record, columns []*types.Vector) error

// A recordFormat tells a recordReader how to read one stream.
type recordFormat struct {
	syntax records.Syntax
	// keep is how many of a record's fields the converter reads.
	keep int
	// header, if set, takes the first record.
	header func(*records.Record) error
	// newConverter returns a converter for one goroutine at a time.
	newConverter func() converter
}

// A recordReader reads one stream of records. It cuts the stream into blocks for a records.Pipeline.
type recordReader struct {
	*load
	recordFormat
	idle    []*block // emitted blocks, whose memory can be used again
	line    int64    // where the next chunk starts
	rows    int64
	skipped records.Skipped
}

// A block is some whole records, and the chunk that was last parsed from them.
type block struct {
	reader         *recordReader
	data, unparsed []byte
	record         records.Record
	convert        converter
	columns        []*types.Vector
	offsets        []int32
	lines          int32
	digits         int // of the numerics that pass 64 bits
	blank          records.Skipped
	err            error // about the record that follows those lines
}

// errFinished ends a read at the row limit or at an end marker.
var errFinished = errors.New("no more rows are wanted")

func (l *load) readRecords(src io.Reader, format recordFormat) error {
	r := &recordReader{load: l, recordFormat: format, line: 1}
	if err := r.read(records.NewCutter(src, format.syntax, l.blockBytes)); !errors.Is(err, errFinished) {
		return err
	}
	return nil
}

func (r *recordReader) read(cutter *records.Cutter) error {
	var pipeline records.Pipeline
	defer pipeline.Close()
	for cutter.Err() == nil {
		if err := r.ctx.Err(); err != nil {
			return err
		}
		// Once a row has been emitted, the header is gone and the syntax has stopped learning, so blocks
		// can share both. A small input ends before then, and starts no goroutine.
		if r.rows > 0 {
			pipeline.Workers = r.workers
		}
		b := r.idleBlock()
		b.data = cutter.Next(b.data)
		b.unparsed = b.data
		if err := pipeline.Add(b, len(b.data)); err != nil {
			return err
		}
	}
	if err := cmp.Or(pipeline.Drain(), r.ctx.Err()); err != nil {
		return err
	}
	if cutter.Err() == io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection
		return nil
	}
	return locatedIfBadData(cutter.Err(), locateLine(r.origin, r.line+int64(cutter.ErrLines())))
}

func (r *recordReader) idleBlock() *block {
	if last := len(r.idle) - 1; last >= 0 {
		b := r.idle[last]
		r.idle = r.idle[:last]
		return b
	}
	b := &block{reader: r, record: records.Record{Keep: r.keep}, convert: r.newConverter()}
	for range r.fields {
		b.columns = append(b.columns, &types.Vector{})
	}
	return b
}

// Parse implements records.Block. A block makes one chunk, unless its records are tiny.
func (b *block) Parse(flush func() bool) {
	b.parseChunk()
	for len(b.unparsed) > 0 && b.err == nil && !b.record.Last && flush() {
		b.parseChunk()
	}
}

// parseChunk makes a chunk of the block's next records.
func (b *block) parseChunk() {
	defer sqlerr.Recover(&b.err)
	r := b.reader
	b.offsets, b.lines, b.digits, b.blank = b.offsets[:0], 0, 0, records.Skipped{}
	for i, column := range b.columns {
		column.Reset(r.fields[i].Type, 0)
	}
	for len(b.unparsed) > 0 && len(b.offsets) < r.chunkRows && b.digits < maxChunkDigits && !b.record.Last {
		size, err := r.syntax.Split(b.unparsed, &b.record)
		if err == nil && !b.record.Blank {
			err = b.takeRecord()
		}
		if err != nil {
			b.err = err
			return
		}
		if b.record.Blank {
			b.blank.Skip(size)
		}
		b.unparsed = b.unparsed[size:]
		b.lines += int32(b.record.Lines)
	}
}

func (b *block) takeRecord() error {
	r := b.reader
	if check := r.header; check != nil {
		r.header = nil
		return check(&b.record)
	}
	if err := b.convert(&b.record, b.columns); err != nil {
		return err
	}
	for _, i := range r.numerics {
		column, row := b.columns[i], len(b.offsets)
		if big := column.Decimals[row].Big; big != nil && !column.IsNull(row) {
			b.digits += big.Coeff.BitLen() / 3
		}
	}
	b.offsets = append(b.offsets, b.lines)
	return nil
}

// Emit implements records.Block.
func (b *block) Emit() error {
	r := b.reader
	if err := r.ctx.Err(); err != nil {
		return err
	}
	if rows := int(min(int64(len(b.offsets)), r.rowLimit-r.rows)); rows > 0 {
		for _, column := range b.columns {
			if column.Len > rows {
				*column = column.Slice(0, rows)
			}
		}
		batch := types.Batch{Len: rows, Columns: b.columns}
		if err := r.emit(&Chunk{Batch: batch, origin: r.origin, first: r.line, offsets: b.offsets}); err != nil {
			return err
		}
		r.rows += int64(rows)
	}
	r.line += int64(b.lines)
	r.skipped.Add(b.blank)
	if err := cmp.Or(b.err, r.skipped.Check(r.rows)); err != nil && r.rows < r.rowLimit {
		return located(err, locateLine(r.origin, r.line))
	}
	if r.rows == r.rowLimit || b.record.Last {
		return errFinished
	}
	if len(b.unparsed) == 0 && cap(b.data) <= 4*records.BlockBytes {
		r.idle = append(r.idle, b)
	}
	return nil
}
