package ingest

import (
	"cmp"
	"context"
	"io"
	"math"
	"slices"
	"sync"

	"fbsql/internal/format/records"
	"fbsql/internal/parallel"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	// blockBytes keeps a block and its vectors in a core's cache.
	blockBytes = 256 << 10
	// aheadBytes, for each worker, stops reading ahead early when records are huge. The members of a list
	// can take ten times the memory of their text.
	aheadBytes = 2 << 20
	// maxChunkDigits ends a chunk of huge numerics early: 1e99999 is kept with all its digits.
	maxChunkDigits = 1 << 20
	chunkRows      = 1 << 16
	chunkValues    = 1 << 20
)

// A plan is what every format needs to know about a load.
type plan struct {
	fields     []Field
	blockBytes int
	chunkRows  int
	workers    int // 0 if the caller's goroutine is to do everything
	rowLimit   int64
	numerics   []int // the fields of that type
}

func newPlan(fields []Field) plan {
	p := plan{
		fields:     slices.Clone(fields),
		blockBytes: blockBytes,
		chunkRows:  max(1, min(chunkRows, chunkValues/max(1, len(fields)))),
		workers:    parallel.Cores,
		rowLimit:   math.MaxInt64,
	}
	for i, field := range fields {
		if field.Type.Is(types.Numeric) {
			p.numerics = append(p.numerics, i)
		}
		// These look names up through the connection, which is not to be shared.
		if kind := field.Type.Kind; kind >= types.RegClass && kind <= types.RegNamespace {
			p.workers = 0
		}
	}
	return p
}

// A load is one run of a plan.
type load struct {
	plan
	ctx    context.Context
	env    *types.Env
	origin string
	emit   func(*Chunk) error
}

// A converter appends a record to the columns, which are empty when a new chunk starts.
type converter func(record *records.Record, columns []*types.Vector) error

// A recordFormat tells a pipeline how to read one stream.
type recordFormat struct {
	syntax records.Syntax
	// keep is how many fields of a record matter.
	keep int
	// header, if set, takes the first record.
	header func(*records.Record) error
	// newConverter returns a converter for one goroutine at a time.
	newConverter func() converter
}

// A pipeline reads a stream of records. The caller's goroutine cuts it into blocks and emits them;
// in between, each block is parsed on a goroutine of its own.
type pipeline struct {
	*load
	recordFormat
	cutter      *records.Cutter
	queue, idle []*block
	queuedBytes int
	line        int64 // where the next chunk starts
	rows        int64
	skipped     records.Skipped
	finished    bool
}

// A block is some whole records, and the chunk that was last parsed from them.
type block struct {
	data, unparsed []byte
	parsing        sync.WaitGroup
	record         records.Record
	convert        converter
	columns        []*types.Vector
	offsets        []int32
	lines          int32
	digits         int // of the numerics that pass 64 bits
	blank          records.Skipped
	err            error // about the record that follows those lines
}

func (l *load) readRecords(src io.Reader, format recordFormat) error {
	p := &pipeline{load: l, recordFormat: format, cutter: records.NewCutter(src, format.syntax, l.blockBytes), line: 1}
	defer func() {
		for _, b := range p.queue {
			b.parsing.Wait()
		}
	}()
	for !p.finished {
		var err error
		switch {
		case p.ctx.Err() != nil:
			err = p.ctx.Err()
		case p.cutter.Err() == nil && p.hasRoom():
			p.startBlock()
		case len(p.queue) > 0:
			err = p.finishBlock()
		case p.cutter.Err() == io.EOF: //nolint:errorlint // a wrapped EOF is a broken connection
			return nil
		default:
			err = locatedIfBadData(p.cutter.Err(), locateLine(p.origin, p.line+int64(p.cutter.ErrLines())))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// parallel is false until a row has been emitted. By then the header is gone and the syntax has
// stopped learning, so blocks can share both; and a small input has ended.
func (p *pipeline) parallel() bool { return p.rows > 0 && p.workers > 0 }

func (p *pipeline) hasRoom() bool {
	return len(p.queue) == 0 || p.parallel() && len(p.queue) < 2*p.workers && p.queuedBytes < p.workers*aheadBytes
}

func (p *pipeline) startBlock() {
	b := p.idleBlock()
	b.data = p.cutter.Next(b.data)
	b.unparsed = b.data
	p.queue = append(p.queue, b)
	p.queuedBytes += len(b.data)
	if p.parallel() {
		b.parsing.Go(func() { p.parse(b) })
	} else {
		p.parse(b)
	}
}

func (p *pipeline) idleBlock() *block {
	if last := len(p.idle) - 1; last >= 0 {
		b := p.idle[last]
		p.idle = p.idle[:last]
		return b
	}
	b := &block{record: records.Record{Keep: p.keep}, convert: p.newConverter()}
	for range p.fields {
		b.columns = append(b.columns, &types.Vector{})
	}
	return b
}

// parse makes a chunk of the block's next records.
func (p *pipeline) parse(b *block) {
	defer sqlerr.Recover(&b.err)
	b.offsets, b.lines, b.blank = b.offsets[:0], 0, records.Skipped{}
	for i, column := range b.columns {
		column.Reset(p.fields[i].Type, 0)
	}
	b.digits = 0
	for len(b.unparsed) > 0 && len(b.offsets) < p.chunkRows && b.digits < maxChunkDigits && !b.record.Last {
		size, err := p.syntax.Split(b.unparsed, &b.record)
		if err == nil && !b.record.Blank {
			err = p.takeRecord(b)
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

func (p *pipeline) takeRecord(b *block) error {
	if check := p.header; check != nil {
		p.header = nil
		return check(&b.record)
	}
	if err := b.convert(&b.record, b.columns); err != nil {
		return err
	}
	for _, i := range p.numerics {
		column, row := b.columns[i], len(b.offsets)
		if big := column.Decimals[row].Big; big != nil && !column.IsNull(row) {
			b.digits += big.Coeff.BitLen() / 3
		}
	}
	b.offsets = append(b.offsets, b.lines)
	return nil
}

// finishBlock emits the oldest block: as one chunk, unless its records are tiny.
func (p *pipeline) finishBlock() error {
	b := p.queue[0]
	b.parsing.Wait()
	if err := p.emitChunk(b); err != nil || p.finished {
		return err
	}
	if len(b.unparsed) > 0 {
		p.parse(b)
		return nil
	}
	p.queue = slices.Delete(p.queue, 0, 1)
	p.queuedBytes -= len(b.data)
	if cap(b.data) <= 4*blockBytes {
		p.idle = append(p.idle, b)
	}
	return nil
}

func (p *pipeline) emitChunk(b *block) error {
	if rows := int(min(int64(len(b.offsets)), p.rowLimit-p.rows)); rows > 0 {
		for _, column := range b.columns {
			if column.Len > rows {
				*column = column.Slice(0, rows)
			}
		}
		batch := types.Batch{Len: rows, Columns: b.columns}
		if err := p.emit(&Chunk{Batch: batch, origin: p.origin, first: p.line, offsets: b.offsets}); err != nil {
			return err
		}
		p.rows += int64(rows)
	}
	p.line += int64(b.lines)
	p.skipped.Add(b.blank)
	if err := cmp.Or(b.err, p.skipped.Check(p.rows)); err != nil && p.rows < p.rowLimit {
		return located(err, locateLine(p.origin, p.line))
	}
	p.finished = p.rows == p.rowLimit || b.record.Last
	return nil
}
