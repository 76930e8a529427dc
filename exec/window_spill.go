package exec

import (
	"sort"

	"fbsql/internal/types"
)

// computeSpilled computes a window over sorted runs, as they merge. It holds a block of whole partitions.
func (w *windowing) computeSpilled(sorted *sorter, emit sink) error {
	account := sorted.store.Account.Share()
	defer account.Close()
	block := newRowStore(sorted.columns, account)
	flush := func() error {
		if block.Len == 0 {
			return nil
		}
		results := account.Share()
		defer results.Close()
		defer block.clear()
		out, err := w.computeBlock(&block.Batch, results)
		if err != nil {
			return err
		}
		return w.rc.emitAll(out, emit)
	}
	err := sorted.merge(func(b *types.Batch) error {
		if block.Len < types.BatchRows {
			return block.add(b)
		}
		end := sort.Search(b.Len, func(row int) bool { return !w.samePartition(&block.Batch, block.Len-1, b, row) })
		if err := block.add(b.Slice(0, end)); err != nil || end == b.Len {
			return err
		}
		if err := flush(); err != nil {
			return err
		}
		return block.add(b.Slice(end, b.Len))
	})
	if err != nil {
		return err
	}
	return flush()
}
