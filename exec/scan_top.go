package exec

import (
	"cmp"
	"math"
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

// maxRanked is the largest limit for which ranking rows first beats sorting them all.
const maxRanked = 1 << 18

// ranked is a row with its place in the order: by class, then key, then arrival.
type ranked struct {
	// class is -1 or 1 for a NULL that comes first or last, and otherwise 0.
	class int8
	// key is the stored number, inverted if the order descends.
	key int64
	row storage.RowID
}

func (a ranked) compareKey(b ranked) int {
	if a.class != b.class {
		return int(a.class - b.class)
	}
	return cmp.Compare(a.key, b.key)
}

// ranking keeps one worker's best rows.
type ranking struct {
	top   *plan.Top
	count int
	best  []ranked
	// last, once full, is the worst row that is sure to be needed so far.
	last   ranked
	full   bool
	trimAt int
	// tooMany ends the ranking, when so many rows tie that sorting them all holds less.
	tooMany *stop
}

// keepTop lists the rows that can be among the first, having read no column but the one that orders them.
func (s *scanner) keepTop(top *plan.Top) error {
	count, err := s.rc.rowsNeeded(top.Limit, top.Skip)
	if err != nil || count == 0 || count > maxRanked {
		return err
	}
	key := top.Key.Value.Vars(nil)[0]
	stored := &plan.Var{Type: types.Int8.Type(), Column: key.Column, Form: plan.Stored}
	var rankings []*ranking
	tooMany := &stop{}
	err = s.each(balanced, func() visitor {
		r := &ranking{top: top, count: int(count), trimAt: 2 * int(count), tooMany: tooMany}
		rankings = append(rankings, r)
		return r.visitor(s.rc.newFetcher([]*plan.Var{stored}))
	})
	if err != nil {
		return tooMany.absorb(err)
	}
	all := rankings[0]
	for _, r := range rankings[1:] {
		all.best = append(all.best, r.best...)
	}
	all.trim()
	s.bitmap, s.listed, s.isListed = &plan.Bitmap{Op: plan.Everything}, nil, true
	for _, r := range all.best {
		s.listed = append(s.listed, r.row)
	}
	slices.Sort(s.listed)
	return nil
}

func (r *ranking) trim() {
	if len(r.best) < r.count {
		return
	}
	slices.SortFunc(r.best, func(a, b ranked) int { return cmp.Or(a.compareKey(b), cmp.Compare(a.row, b.row)) })
	end := r.count
	for r.top.Ties && end < len(r.best) && r.best[end].compareKey(r.best[r.count-1]) == 0 {
		end++
	}
	r.best, r.last, r.full, r.trimAt = r.best[:end], r.best[r.count-1], true, 2*end+64
}

func (r *ranking) visitor(keys *fetcher) visitor {
	column := keys.vars[0].Column
	// bound returns a matcher for the values that can still get in, if NULL cannot.
	bound := func(shard *storage.Shard) (*storage.Matcher, error) {
		if !r.full || r.last.class != 0 || r.top.Key.NullsFirst && !column.NotNull {
			return nil, nil
		}
		better := storage.IntRange{Lo: math.MinInt64, Hi: r.last.key}
		if r.top.Key.Desc {
			better = storage.IntRange{Lo: ^r.last.key, Hi: math.MaxInt64}
		}
		matcher, err := shard.Column(column.ID).Matcher(&storage.Condition{Ints: []storage.IntRange{better}})
		return &matcher, err
	}
	skips := func(shard *storage.Shard) (bool, error) {
		matcher, err := bound(shard)
		return matcher != nil && matcher.IsEmpty(), err
	}
	return visitor{skips, func(rows *selection) error {
		matcher, err := bound(rows.shard)
		if err != nil {
			return err
		}
		if matcher != nil {
			better := rows.rows.Empty()
			defer better.Release()
			if err := matcher.Fill(storage.Candidates{Rows: rows.rows, Count: rows.count}, better); err != nil {
				return err
			}
			rows.intersect(better)
		}
		err = keys.each(rows, func(numbers []uint32, b *types.Batch) error {
			r.add(rows.shard.First, numbers, b.Columns[0])
			if len(r.best) > 4*maxRanked {
				return r.tooMany
			}
			return nil
		})
		if r.count <= len(r.best) && (!r.full || len(r.best) > r.trimAt/2) {
			r.trim()
		}
		return err
	}}
}

func (r *ranking) add(first storage.RowID, numbers []uint32, keys *types.Vector) {
	invert, nullClass := -types.BoolInt(r.top.Key.Desc), int8(1-2*types.BoolInt(r.top.Key.NullsFirst))
	// A worker meets rows in order of arrival, so one that only ties with the last comes after it.
	worse := int(types.BoolInt(r.top.Ties))
	for i, row := range numbers {
		candidate := ranked{key: keys.Ints[i] ^ invert, row: first + storage.RowID(row)}
		if keys.IsNull(i) {
			candidate.class, candidate.key = nullClass, 0
		}
		if r.full && candidate.compareKey(r.last) >= worse {
			continue
		}
		r.best = append(r.best, candidate)
		if len(r.best) >= r.trimAt {
			r.trim()
		}
	}
}
