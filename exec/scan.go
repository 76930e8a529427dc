package exec

import (
	"math/bits"
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/parallel"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

const (
	// containerRows is what one container of a roaring bitmap covers. Less is not worth a second core.
	containerRows = 1 << 16
	// firstWindow is where an ordered scan starts. Its windows grow from there, so that LIMIT stops early.
	firstWindow = 1 << 12
	lastWindow  = 1 << 18
	// maxLookups is how many keys are found one by one, instead of by a pass over the key column.
	maxLookups = 1 << 14
)

// morsel is one worker's task: a window of a shard, or just the listed rows, which are live.
type morsel struct {
	shard  *storage.Shard
	lo, hi uint32
	only   []uint32
}

// scanner finds the rows of a Scan.
type scanner struct {
	rc     *runContext
	table  *storage.Table
	bitmap *plan.Bitmap
	// listed, if isListed, has the only rows that can match.
	listed   []storage.RowID
	isListed bool
}

func (rc *runContext) newScanner(n *plan.Scan) (*scanner, error) {
	snapshot := rc.snapshot
	if n.Written {
		snapshot = rc.written.snapshot
	}
	s := &scanner{rc: rc, table: snapshot.Table(n.Table.ID), bitmap: &plan.Bitmap{Op: plan.Nothing}}
	if len(s.table.Shards()) == 0 && rc.profile == nil {
		return s, nil
	}
	s.bitmap = rc.bitmap(n.Where...)
	rc.profile.noteBitmap(n, s.bitmap)
	s.isListed = n.Written
	if n.Written {
		for it := rc.written.rows.Iterator(); it.HasNext(); {
			s.listed = append(s.listed, storage.RowID(it.Next()))
		}
		return s, nil
	}
	err := s.lookUpKeys()
	s.bitmap = rc.scanFilter.narrow(n, s.bitmap)
	return s, err
}

// lookUpKeys lists the rows if the bitmap asks for a few keys.
func (s *scanner) lookUpKeys() error {
	terms := []*plan.Bitmap{s.bitmap}
	if s.bitmap.Op == plan.Intersection {
		terms = s.bitmap.Args
	}
	i := slices.IndexFunc(terms, func(b *plan.Bitmap) bool {
		return b.Op == plan.Match && b.Column.ID == catalog.KeyColumn
	})
	if i < 0 {
		return nil
	}
	keys := listKeys(&terms[i].Condition)
	if keys == nil {
		return nil
	}
	rows, err := s.table.FindKeys(keys)
	s.listed, s.isListed = slices.DeleteFunc(rows, func(row storage.RowID) bool { return row == storage.NoRow }), true
	slices.Sort(s.listed)
	if s.rc.profile == nil {
		s.bitmap = &plan.Bitmap{Op: plan.Everything}
		if len(terms) > 1 {
			s.bitmap = &plan.Bitmap{Op: plan.Intersection, Args: slices.Delete(slices.Clone(terms), i, i+1)}
		}
	}
	return err
}

// listKeys returns the values that a condition accepts, or nil if they are many.
func listKeys(c *storage.Condition) *types.Vector {
	if c.Among != nil {
		return nil
	}
	keys := &types.Vector{Type: types.Int8.Type()}
	for _, r := range c.Texts {
		if key, ok := strings.CutSuffix(r.End, "\x00"); !ok || r.Endless || key != r.Lo || keys.Len == maxLookups {
			return nil
		}
		keys.Type = types.Text.Type()
		keys.AppendString(r.Lo)
	}
	for _, r := range c.Ints {
		const maxRun = 64
		if uint64(r.Hi-r.Lo) >= maxRun || keys.Len >= maxLookups {
			return nil
		}
		for i := range r.Hi - r.Lo + 1 {
			keys.AppendInt(r.Lo + i)
		}
	}
	return keys
}

// byShard splits ascending rows among the shards in which they lie.
func byShard(table *storage.Table, rows []storage.RowID) (morsels []morsel) {
	for _, row := range rows {
		if shard := table.ShardOf(row); len(morsels) == 0 || morsels[len(morsels)-1].shard != shard {
			morsels = append(morsels, morsel{shard: shard, lo: uint32(row - shard.First)})
		}
		m := &morsels[len(morsels)-1]
		m.only, m.hi = append(m.only, uint32(row-m.shard.First)), uint32(row-m.shard.First)+1
	}
	return morsels
}

// split tells how a scan's rows are divided.
type split uint8

const (
	inOrder    split = iota // growing windows, on one worker
	balanced                // a few equal windows for each worker
	wholeShard              // a shard at a time, on any worker
)

// morsels divides the work, and returns how many workers should do it.
func (s *scanner) morsels(how split) (morsels []morsel, workers int) {
	if s.bitmap.Op == plan.Nothing {
		return nil, 1
	}
	if s.isListed {
		return byShard(s.table, s.listed), 1
	}
	total := 0
	for _, shard := range s.table.Shards() {
		total += int(shard.End())
	}
	size, workers := uint32(firstWindow), 1
	if how != inOrder {
		workers = s.rc.workers(max(len(s.table.Shards()), total/containerRows))
		size = 1 << 31
		// Each worker that takes part of a shard would test the whole of its dictionary.
		if how == balanced && (len(s.table.Shards()) < max(workers, 1) || !s.testsLargeDictionary(s.bitmap)) {
			size = max(containerRows, uint32(1)<<bits.Len(uint(min(total/(8*workers), 1<<30))))
		}
	}
	for _, shard := range s.table.Shards() {
		for lo, end := uint32(0), shard.End(); lo < end; {
			// Growing so that each window ends on a multiple of its size keeps containers whole.
			hi := min(end, lo&^(size-1)+size)
			morsels, lo = append(morsels, morsel{shard: shard, lo: lo, hi: hi}), hi
			if size < lastWindow && how == inOrder {
				size *= 4
			}
		}
	}
	return morsels, min(workers, max(len(morsels), 1))
}

func (s *scanner) testsLargeDictionary(b *plan.Bitmap) bool {
	const minEntries = 1 << 17
	if b.Op != plan.Dictionary {
		return slices.ContainsFunc(b.Args, s.testsLargeDictionary)
	}
	layers := s.table.Shards()[0].Column(b.Column.ID)
	return len(layers) > 0 && layers[0].Distinct() >= minEntries
}

// visitor takes one worker's selections, which it may narrow further.
type visitor struct {
	// skips, if set, can rule out a shard before anything is read.
	skips func(*storage.Shard) (bool, error)
	visit func(*selection) error
}

// each finds the matching rows, and gives those of each morsel that has any to a worker's visitor.
func (s *scanner) each(how split, newVisitor func() visitor) error {
	morsels, workers := s.morsels(how)
	evaluators, visitors := make([]*bitmapEvaluator, workers), make([]visitor, workers)
	for w := range workers {
		evaluators[w], visitors[w] = s.rc.newBitmapEvaluator(s.bitmap), newVisitor()
	}
	return parallel.Each(len(morsels), workers, func(w, task int) error {
		if skips := visitors[w].skips; skips != nil {
			if skip, err := skips(morsels[task].shard); skip || err != nil {
				return err
			}
		}
		rows, err := morsels[task].live()
		defer rows.rows.Release()
		if err != nil {
			return err
		}
		if err := evaluators[w].narrow(&rows); err != nil {
			return err
		}
		if err := s.rc.interrupted(); err != nil || rows.count == 0 {
			return err
		}
		return visitors[w].visit(&rows)
	})
}

func (m morsel) live() (selection, error) {
	if m.only == nil && m.shard.Rows() == int(m.shard.End()) {
		return selection{m.shard, bitset.Full(m.lo, m.hi), int(m.hi - m.lo)}, nil
	} else if m.only == nil {
		live, err := m.shard.Live(m.lo, m.hi)
		return selection{m.shard, live, live.Count()}, err
	}
	rows := selection{m.shard, bitset.Get(m.lo, m.hi), len(m.only)}
	for _, row := range m.only {
		rows.rows.Add(row)
	}
	return rows, nil
}

func (rc *runContext) scan(n *plan.Scan, out reader) error {
	s, err := rc.newScanner(n)
	if err != nil {
		return err
	}
	how := inOrder
	if n.Top != nil {
		if err := s.keepTop(n.Top); err != nil {
			return err
		}
	} else if out.parallel {
		how = balanced
	}
	return s.each(how, func() visitor {
		task := new(int)
		fetcher, emit := rc.newFetcher(n.Vars), out.newSink(task)
		pass := func(_ []uint32, b *types.Batch) error { return emit(b) }
		return visitor{visit: func(rows *selection) error {
			*task = int((rows.shard.First + storage.RowID(rows.rows.Lo)) / 64)
			return fetcher.each(rows, pass)
		}}
	})
}
