package session

import (
	"context"
	"iter"

	"fbsql/internal/memory"
	"fbsql/internal/types"
)

// rowSource hands out a result in pieces of any size.
type rowSource struct {
	// next returns nil after the last batch. A batch lasts until the next call.
	next  func(ctx context.Context) (*types.Batch, error)
	close func()
	// buffered is the whole result, unless it is streamed.
	buffered *bufferedRows

	batch *types.Batch
	used  int
	// position counts the rows handed out, and exhausted says that more were asked for than there were.
	position  int64
	exhausted bool
	failure   error
}

// stream runs a query only as far as its rows are asked for.
func stream(x *execution) *rowSource {
	// The query outlives the statement that starts it, and is canceled only through a statement that is waiting for its
	// rows.
	own, cancel := context.WithCancel(context.Background())
	var failure error
	next, stop := iter.Pull(func(yield func(*types.Batch) bool) {
		failure = catchPanics(func() error {
			_, err := x.run(own, func(rows *types.Batch) error {
				if !yield(rows) {
					return context.Canceled
				}
				return nil
			})
			return err
		})
	})
	return &rowSource{
		next: func(ctx context.Context) (*types.Batch, error) {
			defer context.AfterFunc(ctx, cancel)()
			rows, _ := next()
			return rows, failure
		},
		close: func() {
			cancel()
			stop()
		},
	}
}

// collect buffers a copy of all rows that run emits. They are charged to account, which is closed with the result.
func collect(account *memory.Account, columns []types.Column, run func(sink) error) (*rowSource, error) {
	var all bufferedRows
	err := catchPanics(func() error {
		return run(func(rows *types.Batch) error {
			kept := newBatch(columns)
			kept.Len = rows.Len
			for i, column := range rows.Columns {
				if err := account.Grow(column.Bytes() + vectorBytes); err != nil {
					return err
				}
				kept.Columns[i].Reset(column.Type, 0)
				kept.Columns[i].Append(column, 0, rows.Len)
				kept.Columns[i].CloneStrings()
			}
			all.add(kept)
			return nil
		})
	})
	if err != nil {
		account.Close()
		return nil, err
	}
	next := func(context.Context) (*types.Batch, error) { return all.next(), nil }
	return &rowSource{next: next, close: account.Close, buffered: &all}, nil
}

// vectorBytes is about what an empty vector takes.
const vectorBytes = 256

func newBatch(columns []types.Column) *types.Batch {
	batch := &types.Batch{Columns: make([]*types.Vector, len(columns))}
	for i, column := range columns {
		batch.Columns[i] = types.NewVector(column.Type, 0)
	}
	return batch
}

// read emits up to limit rows, and returns how many.
func (r *rowSource) read(ctx context.Context, limit int64, emit sink) (int64, error) {
	start := r.position
	for r.failure == nil && !r.exhausted && r.position-start < limit {
		if r.batch == nil || r.used == r.batch.Len {
			r.failure = ctx.Err()
			if r.failure == nil {
				r.batch, r.failure = r.next(ctx)
				r.used, r.exhausted = 0, r.batch == nil
			}
			continue
		}
		n := int(min(int64(r.batch.Len-r.used), limit-(r.position-start)))
		r.failure = emit(sliceBatch(r.batch, r.used, r.used+n))
		r.used, r.position = r.used+n, r.position+int64(n)
	}
	return r.position - start, r.failure
}

func sliceBatch(rows *types.Batch, from, to int) *types.Batch {
	if to-from == rows.Len {
		return rows
	}
	part := &types.Batch{Len: to - from, Columns: make([]*types.Vector, len(rows.Columns))}
	for i, column := range rows.Columns {
		part.Columns[i] = new(column.Slice(from, to))
	}
	return part
}
