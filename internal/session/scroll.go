package session

import (
	"context"
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/types"
)

// bufferedRows is a whole result.
type bufferedRows struct {
	batches []*types.Batch
	// ends has the number of each batch's last row, counting from 1.
	ends   []int64
	count  int64
	unread int
}

func (k *bufferedRows) add(rows *types.Batch) {
	k.count += int64(rows.Len)
	k.batches, k.ends = append(k.batches, rows), append(k.ends, k.count)
}

func (k *bufferedRows) next() *types.Batch {
	if k.unread == len(k.batches) {
		return nil
	}
	k.unread++
	return k.batches[k.unread-1]
}

// seek positions a buffered result on a row, so that reading goes on after it. Row 0 is before the first, and any
// beyond the last is after it.
func (r *rowSource) seek(row int64) {
	k := r.buffered
	r.position, r.exhausted = min(max(row, 0), k.count), row > k.count
	i, _ := slices.BinarySearch(k.ends, r.position+1)
	k.unread = i
	r.batch = k.next()
	if r.batch != nil {
		r.used = r.batch.Len - int(k.ends[i]-r.position)
	}
}

// scroll does any FETCH or MOVE on a buffered result, and returns how many rows it gave or passed.
func (r *rowSource) scroll(ctx context.Context, s *ast.Fetch, emit sink) (int64, error) {
	here, end := r.position+types.BoolInt(r.exhausted), r.buffered.count+1
	count := min(max(s.Count, -end), end)
	if s.Direction == ast.Backward {
		count = -count
	}
	switch {
	case s.Direction == ast.Absolute && count < 0:
		return r.readRow(ctx, end+count, emit)
	case s.Direction == ast.Absolute:
		return r.readRow(ctx, count, emit)
	case s.Direction == ast.Relative || count == 0:
		return r.readRow(ctx, here+count, emit)
	case count > 0:
		return r.read(ctx, count, emit)
	}
	defer r.seek(here + count)
	last := max(here+count, 1)
	for row := here - 1; row >= last && !s.Move; row-- {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if _, err := r.readRow(ctx, row, emit); err != nil {
			return 0, err
		}
	}
	return max(here-last, 0), nil
}

// readRow moves to a row, and emits it if there is one.
func (r *rowSource) readRow(ctx context.Context, row int64, emit sink) (int64, error) {
	r.seek(row - 1)
	if row < 1 {
		return 0, nil
	}
	return r.read(ctx, 1, emit)
}
