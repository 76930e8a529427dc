package exec

import (
	"cmp"
	"slices"
	"sort"

	"fbsql/exec/internal/rowstore"
	"fbsql/internal/types"
)

// spill sorts a buffer's rows into a run in the file.
func (s *sorter) spill(buffer *rowstore.Buffer) error {
	rows, order, bytes, err := s.sortBuffers([]*rowstore.Buffer{buffer})
	if err != nil || rows.Len == 0 {
		return err
	}
	defer s.store.Account.Shrink(bytes)
	run := s.store.NewBuffer(s.columns)
	s.mu.Lock()
	s.runs = append(s.runs, run)
	s.mu.Unlock()
	return s.rc.emitInOrder(rows.Columns, order, writingTo(run))
}

func writingTo(run *rowstore.Buffer) sink {
	return func(b *types.Batch) error { return cmp.Or(run.Append(b, 0), run.Spill()) }
}

// merge yields the rows of all runs in order. It takes only so many at once as leave room in memory.
func (s *sorter) merge(emit sink) error {
	chunkBytes := s.runs[0].Bytes/int64(s.runs[0].Chunks()) + rowstore.ChunkRows*rankBytes
	width := int(min(max(s.store.Account.Limit()/8/chunkBytes, 2), 256))
	runs := s.runs
	for len(runs) > width {
		var longer []*rowstore.Buffer
		for some := range slices.Chunk(runs, width) {
			longer = append(longer, s.store.NewBuffer(s.columns))
			if err := s.mergeRuns(some, writingTo(longer[len(longer)-1])); err != nil {
				return err
			}
		}
		runs = longer
	}
	return s.mergeRuns(runs, emit)
}

// runCursor reads a run. rows[at:] are the next of it.
type runCursor struct {
	run      *rowstore.Buffer
	rows     *types.Batch
	at, next int
}

// mergeRuns merges a batch at a time. No unread row comes before the least of the last rows at hand, so
// all up to that one can be sorted together and yielded.
func (s *sorter) mergeRuns(runs []*rowstore.Buffer, emit sink) error {
	var cursors []*runCursor
	for _, run := range runs {
		cursors = append(cursors, &runCursor{run: run, rows: &types.Batch{}})
	}
	taken := types.NewBatch(s.columns)
	for {
		var err error
		cursors = slices.DeleteFunc(cursors, func(c *runCursor) bool {
			return c.at == c.rows.Len && c.next == c.run.Chunks()
		})
		least := 0
		for i, c := range cursors {
			if c.at == c.rows.Len {
				if c.rows, err = c.run.Chunk(c.next); err != nil {
					return err
				}
				c.at, c.next = 0, c.next+1
			}
			if s.compareToLast(c.rows, c.rows.Len-1, cursors[least].rows) < 0 {
				least = i
			}
		}
		if len(cursors) == 0 {
			return nil
		}
		taken.Clear()
		for i, c := range cursors {
			// Of rows that tie with the bound, those of later runs must wait for the rest of its run.
			count := sort.Search(c.rows.Len-c.at, func(k int) bool {
				order := s.compareToLast(c.rows, c.at+k, cursors[least].rows)
				return order > 0 || order == 0 && i > least
			})
			taken.Append(c.rows, c.at, c.at+count)
			c.at += count
		}
		order, err := s.rc.order(s.keys, taken.Columns, taken.Len)
		if err == nil {
			err = s.rc.emitInOrder(taken.Columns, order, emit)
		}
		if err != nil {
			return err
		}
	}
}

func (s *sorter) compareToLast(rows *types.Batch, row int, other *types.Batch) int {
	return compareRows(s.keys, rows.Columns, row, other.Columns, other.Len-1)
}
