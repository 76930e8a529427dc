package rowstore

import (
	"cmp"
	"math"
	"slices"

	"fbsql/internal/parallel"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Buffer holds copies of rows in order of arrival.
type Buffer struct {
	// Len counts the rows, and Bytes what they take when all are in memory.
	Len   int
	Bytes int64

	store   *Store
	columns []types.Type
	chunks  []chunk
	// spilled is how many of the first chunks are in the file.
	spilled int
}

type chunk struct {
	// rows is nil for a chunk that is in the file, or has been released.
	rows *types.Batch
	task int
	// charged is what it takes in memory, and offset and size are its place in the file.
	charged int64
	offset  int64
	size    int
}

// NewBuffer returns an empty buffer.
func (s *Store) NewBuffer(columns []types.Type) *Buffer {
	b := &Buffer{store: s, columns: columns}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.buffers = append(s.buffers, b)
	return b
}

// open returns the last chunk, or a new one unless that has room and is of the same task.
func (b *Buffer) open(task, expected int) *chunk {
	if n := len(b.chunks); n > 0 {
		if last := &b.chunks[n-1]; last.rows != nil && last.rows.Len < ChunkRows && last.task == task {
			return last
		}
	}
	rows := &types.Batch{Columns: make([]*types.Vector, len(b.columns))}
	for i, t := range b.columns {
		if len(b.chunks) == 0 && expected < ChunkRows/64 {
			rows.Columns[i] = types.NewVector(t, 0) // Many buffers never hold more than a few rows.
		} else {
			rows.Columns[i] = takeVector(t)
		}
	}
	b.chunks = append(b.chunks, chunk{rows: rows, task: task})
	return &b.chunks[len(b.chunks)-1]
}

// charge accounts for the last rows of a chunk.
func (b *Buffer) charge(c *chunk, added int) error {
	var bytes int64
	for _, column := range c.rows.Columns {
		bytes += int64(added)*column.Type.Class().SlotBytes() + column.ValueBytes(c.rows.Len-added, c.rows.Len)
	}
	if err := b.store.Account.Grow(bytes); err != nil {
		return err
	}
	b.Len, b.Bytes, c.charged = b.Len+added, b.Bytes+bytes, c.charged+bytes
	return nil
}

// Append adds a batch. The rows of several buffers are put back in order by their tasks, which ascend in each.
func (b *Buffer) Append(src *types.Batch, task int) error {
	for from := 0; from < src.Len; {
		c := b.open(task, src.Len)
		n := min(src.Len-from, ChunkRows-c.rows.Len)
		c.rows.Append(src, from, from+n)
		if err := b.charge(c, n); err != nil {
			return err
		}
		from += n
	}
	return nil
}

// AppendRows adds some rows of a batch, as task 0.
func (b *Buffer) AppendRows(src *types.Batch, rows []int32) error {
	for len(rows) > 0 {
		c := b.open(0, len(rows))
		n := min(len(rows), ChunkRows-c.rows.Len)
		c.rows.AppendRows(src, rows[:n])
		if err := b.charge(c, n); err != nil {
			return err
		}
		rows = rows[n:]
	}
	return nil
}

// Spill moves all rows to the file.
func (b *Buffer) Spill() (err error) {
	var data []byte
	for ; b.spilled < len(b.chunks); b.spilled++ {
		c := &b.chunks[b.spilled]
		data = appendBatch(data[:0], c.rows)
		if c.offset, err = b.store.write(data); err != nil {
			return err
		}
		c.size = len(data)
		b.release(c)
	}
	return nil
}

// HasSpilled reports whether any rows are in the file.
func (b *Buffer) HasSpilled() bool { return b.spilled > 0 }

func (b *Buffer) release(c *chunk) {
	if c.rows == nil {
		return
	}
	for _, column := range c.rows.Columns {
		giveBack(column)
	}
	b.store.Account.Shrink(c.charged)
	c.rows = nil
}

// Release empties the buffer.
func (b *Buffer) Release() {
	for i := range b.chunks {
		b.release(&b.chunks[i])
	}
	b.Len, b.Bytes, b.chunks, b.spilled = 0, 0, b.chunks[:0], 0
}

// Chunks returns how many chunks there are.
func (b *Buffer) Chunks() int { return len(b.chunks) }

// Chunk returns the rows of a chunk, which last until the buffer changes. Goroutines may call it at once.
func (b *Buffer) Chunk(i int) (*types.Batch, error) {
	c := &b.chunks[i]
	if c.rows != nil {
		return c.rows, nil
	}
	data, err := b.store.read(c.offset, c.size)
	if err != nil {
		return nil, err
	}
	return decodeBatch(data, b.columns)
}

// Drain visits each chunk and then releases it, which leaves the buffer empty.
func (b *Buffer) Drain(visit func(*types.Batch) error) error {
	defer b.Release()
	for i := range b.chunks {
		rows, err := b.Chunk(i)
		if err != nil {
			return err
		}
		if err := visit(rows); err != nil {
			return err
		}
		b.release(&b.chunks[i])
	}
	return nil
}

// ChunkRef names a chunk of some buffer.
type ChunkRef struct {
	Buffer *Buffer
	Index  int
}

// InOrder lists the chunks of some buffers by task.
func InOrder(buffers []*Buffer) (refs []ChunkRef) {
	for _, b := range buffers {
		for i := range b.chunks {
			refs = append(refs, ChunkRef{b, i})
		}
	}
	if len(buffers) > 1 {
		task := func(ref ChunkRef) int { return ref.Buffer.chunks[ref.Index].task }
		slices.SortStableFunc(refs, func(a, b ChunkRef) int { return cmp.Compare(task(a), task(b)) })
	}
	return refs
}

// Concat returns all the rows of some buffers as one batch, in order of task, and empties the buffers.
// The batch stays charged to the store's account, by the bytes that it also returns.
func (s *Store) Concat(columns []types.Type, buffers []*Buffer) (all *types.Batch, bytes int64, err error) {
	all = types.NewBatch(columns)
	for _, b := range buffers {
		all.Len, bytes = all.Len+b.Len, bytes+b.Bytes
	}
	if all.Len > math.MaxInt32 {
		return nil, 0, sqlerr.New(sqlerr.ProgramLimitExceeded, "an operator cannot hold more than %d rows",
			math.MaxInt32)
	}
	refs := InOrder(buffers)
	chunks := make([]*types.Batch, len(refs))
	for i, ref := range refs {
		if chunks[i], err = ref.Buffer.Chunk(ref.Index); err != nil {
			return nil, 0, err
		}
	}
	const minParallelRows = 1 << 14
	workers := parallel.Workers(min(len(columns), 1+all.Len/minParallelRows))
	err = parallel.Each(len(columns), workers, func(_, c int) error {
		all.Columns[c].Reserve(all.Len)
		for _, rows := range chunks {
			all.Columns[c].Append(rows.Columns[c], 0, rows.Len)
		}
		return nil
	})
	for _, b := range buffers {
		b.Release()
	}
	return all, bytes, cmp.Or(err, s.Account.Grow(bytes))
}
