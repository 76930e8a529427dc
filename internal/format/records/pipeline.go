package records

import (
	"slices"
	"sync/atomic"
)

const (
	// BlockBytes is the usual size of a block. It keeps a block and its parsed rows in a core's cache.
	BlockBytes = 256 << 10
	// maxQueuedBytes, for each worker, stops reading ahead early when records are huge. The members of a
	// list can take ten times the memory of their text.
	maxQueuedBytes = 2 << 20
	// maxQueuedBlocks, for each worker, keeps the workers busy while the oldest block is emitted.
	maxQueuedBlocks = 2
)

// A Block is a piece of the input that can be parsed apart from the others. Its Emit runs only while its
// Parse waits in flush, or has returned.
type Block interface {
	// Parse turns the block into one batch of rows, or several if one would be too large. It calls flush
	// after each batch but the last, and stops if flush reports false. It keeps any error or panic for
	// Emit, so that the rows before the error come first.
	Parse(flush func() bool)
	// Emit hands on the latest batch. It runs on the goroutine that uses the Pipeline.
	Emit() error
}

// A Pipeline parses blocks in parallel and emits them in the order in which they were added. One
// goroutine uses it, and must Close it. The first error from Emit ends it, and every later call returns
// that error.
type Pipeline struct {
	// Workers is how many cores to keep busy. While it is 0, Add parses and emits on the caller's
	// goroutine. It may be raised between calls.
	Workers int

	queue       []*job
	queuedBytes int
	err         error
	closed      atomic.Bool
}

// A job is a block that has a goroutine of its own.
type job struct {
	block  Block
	bytes  int
	parsed chan struct{} // receives on each flush, and is closed when Parse returns
	resume chan bool     // answers a flush
}

// Add starts to parse a block that holds so many bytes. It then emits earlier blocks until there is
// room for another.
func (p *Pipeline) Add(block Block, bytes int) error {
	if p.err != nil {
		return p.err
	}
	if p.Workers == 0 {
		block.Parse(func() bool { return p.emit(block) })
		p.emit(block)
		return p.err
	}
	j := &job{block: block, bytes: bytes, parsed: make(chan struct{}), resume: make(chan bool)}
	p.queue = append(p.queue, j)
	p.queuedBytes += bytes
	go j.run()
	for p.err == nil && p.full() {
		p.emitOldest()
	}
	return p.err
}

// Drain emits all the blocks that have been added.
func (p *Pipeline) Drain() error {
	for p.err == nil && len(p.queue) > 0 {
		p.emitOldest()
	}
	return p.err
}

// Close drops the blocks that have not been emitted, and waits for their goroutines to end.
func (p *Pipeline) Close() {
	p.closed.Store(true)
	for _, j := range p.queue {
		close(j.resume)
		for range j.parsed { //nolint:revive // the batches are dropped
		}
	}
	p.queue = nil
}

// Closed tells a slow Parse that its rows are no longer wanted. Any goroutine may call it.
func (p *Pipeline) Closed() bool { return p.closed.Load() }

func (p *Pipeline) full() bool {
	return len(p.queue) >= p.Workers*maxQueuedBlocks || p.queuedBytes >= p.Workers*maxQueuedBytes
}

func (p *Pipeline) emit(block Block) bool {
	if p.err == nil {
		p.err = block.Emit()
	}
	return p.err == nil
}

func (p *Pipeline) emitOldest() {
	j := p.queue[0]
	_, flushed := <-j.parsed
	ok := p.emit(j.block)
	if flushed {
		j.resume <- ok
		return
	}
	p.queue = slices.Delete(p.queue, 0, 1)
	p.queuedBytes -= j.bytes
}

func (j *job) run() {
	defer close(j.parsed)
	j.block.Parse(func() bool {
		j.parsed <- struct{}{}
		return <-j.resume
	})
}
