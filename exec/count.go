package exec

import (
	"sync"
	"sync/atomic"

	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

func (rc *runContext) countRows(n *plan.Count, emit sink) error {
	s, err := rc.newScanner(n.Scan)
	if err != nil {
		return err
	}
	bitmaps, counts := make([]*plan.Bitmap, len(n.Filters)), make([]atomic.Int64, len(n.Filters))
	for i, filter := range n.Filters {
		if filter != nil {
			bitmaps[i] = rc.bitmap(filter)
			rc.profile.noteFilter(filter, bitmaps[i])
		}
	}
	err = s.each(balanced, func() visitor {
		evaluators := make([]*bitmapEvaluator, len(bitmaps))
		for i, bitmap := range bitmaps {
			if bitmap != nil {
				evaluators[i] = rc.newBitmapEvaluator(bitmap)
			}
		}
		return visitor{visit: func(rows *selection) error {
			for i, s := range evaluators {
				count, err := s.countWithin(rows)
				if err != nil {
					return err
				}
				counts[i].Add(int64(count))
			}
			return nil
		}}
	})
	if err != nil {
		return err
	}
	out := &types.Batch{Len: 1, Columns: make([]*types.Vector, len(counts))}
	for i := range counts {
		out.Columns[i] = types.IntValue(types.Int8, counts[i].Load())
	}
	return emit(out)
}

// countWithin counts the selected rows that pass, which for a nil evaluator are all.
func (s *bitmapEvaluator) countWithin(rows *selection) (int, error) {
	if s == nil {
		return rows.count, nil
	}
	passing := rows.clone()
	defer passing.rows.Release()
	err := s.narrow(&passing)
	return passing.count, err
}

// tallies are reused, since their buffers are as long as a dictionary.
var tallies = sync.Pool{New: func() any { return new(storage.Tally) }}

func (rc *runContext) countMembers(n *plan.CountMembers, emit sink) error {
	s, err := rc.newScanner(n.Scan)
	if err != nil {
		return err
	}
	var all []*storage.Tally
	defer func() {
		for _, tally := range all {
			tally.Reset()
			tallies.Put(tally)
		}
	}()
	err = s.each(wholeShard, func() visitor {
		tally := tallies.Get().(*storage.Tally)
		all = append(all, tally)
		return visitor{visit: func(rows *selection) error {
			return tally.Add(rows.shard.Column(n.Set.Column.ID), rows.rows)
		}}
	})
	if err != nil {
		return err
	}
	for _, other := range all[1:] {
		all[0].Merge(other)
	}
	members, counts := all[0].Result(n.Member.Type.Kind)
	return rc.emitAll(&types.Batch{Len: members.Len, Columns: []*types.Vector{members, counts}}, emit)
}
