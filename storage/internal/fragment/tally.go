package fragment

import (
	"cmp"
	"slices"

	"fbsql/internal/bitset"
	"fbsql/internal/types"
	"fbsql/storage/internal/packed"
)

// Tally counts in how many rows each member of a set column occurs. It reads the forward side, which
// beats intersecting every member's bitmap. It serves one goroutine.
type Tally struct {
	ints, shardInts   totals[int64]
	texts, shardTexts totals[string]

	counts, rows, starts, ends []uint32
	finder                     finder
	own                        hits
	runs                       packed.Runs
}

// totals holds counts in order of value, so that dictionaries are merged and never hashed.
type totals[V cmp.Ordered] struct {
	values, spareValues, newValues []V
	counts, spareCounts, newCounts []int64
}

func (t *totals[V]) merge(values []V, counts []int64) {
	size := len(t.values) + len(values)
	mergedValues, mergedCounts := slices.Grow(t.spareValues[:0], size), slices.Grow(t.spareCounts[:0], size)
	i, j := 0, 0
	for i < len(t.values) && j < len(values) {
		a, b := t.values[i], values[j]
		left, right := boolInt(a <= b), boolInt(a >= b)
		mergedValues = append(mergedValues, min(a, b))
		mergedCounts = append(mergedCounts, t.counts[i]*int64(left)+counts[j]*int64(right))
		i, j = i+left, j+right
	}
	t.spareValues, t.spareCounts = t.values, t.counts
	t.values = append(append(mergedValues, t.spareValues[i:]...), values[j:]...)
	t.counts = append(append(mergedCounts, t.spareCounts[i:]...), counts[j:]...)
}

// take moves other's counts here.
func (t *totals[V]) take(other *totals[V]) {
	t.merge(other.values, other.counts)
	other.values, other.counts = other.values[:0], other.counts[:0]
}

func (t *totals[V]) addCodes(counts []uint32, value func(code int) V) {
	t.newValues, t.newCounts = t.newValues[:0], t.newCounts[:0]
	for code, count := range counts {
		if count > 0 {
			t.newValues, t.newCounts = push(t.newValues, value(code)), push(t.newCounts, int64(count))
		}
	}
	t.merge(t.newValues, t.newCounts)
}

// Add counts the members of the selected rows.
func (t *Tally) Add(s Stack, selected *bitset.Set) error {
	// counted has, for each level, the selected rows whose lists there are not replaced above it.
	counted := make([]*bitset.Set, len(s))
	visible := selected.Clone()
	defer visible.Release()
	for level, f := range slices.Backward(s) {
		if err := f.verify(forwardPart); err != nil {
			return err
		}
		counted[level] = selected.Empty()
		defer counted[level].Release()
		f.present.addTo(counted[level])
		counted[level].And(visible)
		f.replaces.removeFrom(visible)
	}
	// The small dictionaries of the upper levels are merged with each other first, and then once with the totals.
	ints, texts := &t.ints, &t.texts
	if len(s) > 1 {
		ints, texts = &t.shardInts, &t.shardTexts
		defer t.ints.take(ints)
		defer t.texts.take(texts)
	}
	for level, f := range slices.Backward(s) {
		t.counts = slices.Grow(t.counts[:0], f.dictionaryLen())[:f.dictionaryLen()]
		if err := t.count(f, counted[level]); err != nil {
			return err
		}
		if level > 0 && !f.noRepeats {
			t.discountRepeats(f, counted[level], s[:level], counted)
		}
		if f.isText() {
			texts.addCodes(t.counts, f.textDictionary.text)
		} else {
			ints.addCodes(t.counts, f.intDictionary.At)
		}
	}
	return nil
}

func (t *Tally) count(f *Fragment, rows *bitset.Set) error {
	if f.inversion == byPostings && rows.Count() == f.present.count {
		if err := f.verify(invertedPart); err != nil {
			return err
		}
		for code := range t.counts {
			t.counts[code] = uint32(f.postings.posting(code).Count())
		}
		return nil
	}
	clear(t.counts)
	t.rows = types.Resize(t.rows, max(1, min(512, 1<<20/f.maxEntries)))
	for cursor := rows.Cursor(); ; {
		at, shift := cursor.Next(t.rows), f.present.first
		if len(at) == 0 {
			return nil
		}
		if !f.present.isDense() {
			t.finder.look(at)
			at, shift = t.finder.in(&f.present).positions, 0
		}
		t.starts, t.ends = types.Resize(t.starts, len(at)), types.Resize(t.ends, len(at))
		f.starts.GatherRaw(t.starts, at, shift, 0)
		f.starts.GatherRaw(t.ends, at, shift-1, 0)
		t.runs.Copy(&f.values, t.starts, t.ends)
		t.runs.Tally(t.counts)
		if f.isStamped() {
			t.discountStamps()
		}
	}
}

// discountStamps takes back the counts of each member's second and later stamps in a row.
func (t *Tally) discountStamps() {
	e := 0
	for i, start := range t.starts {
		end := e + int(t.ends[i]-start)
		for e++; e < end; e++ {
			if code := t.runs.Raw(e); code == t.runs.Raw(e-1) {
				t.counts[code]--
			}
		}
		e = end
	}
}

// discountRepeats takes back the counts of the members that f's rows have in an older level too.
func (t *Tally) discountRepeats(f *Fragment, counted *bitset.Set, older Stack, countedThere []*bitset.Set) {
	rows := counted.Rows()
	t.finder.look(rows)
	t.finder.find(&f.present, &t.own)
	var repeats []int
	for level, o := range older {
		other := t.finder.in(&o.present)
		for k, i := range other.indexes {
			if countedThere[level].Has(rows[i]) {
				repeats = f.appendShared(repeats, int(t.own.positions[i]), o, int(other.positions[k]))
			}
		}
	}
	if len(older) > 1 {
		slices.Sort(repeats)
	}
	for _, e := range slices.Compact(repeats) {
		t.counts[f.values.Raw(e)]--
	}
}

// Merge adds what other has counted.
func (t *Tally) Merge(other *Tally) {
	t.ints.merge(other.ints.values, other.ints.counts)
	t.texts.merge(other.texts.values, other.texts.counts)
}

// Result returns the members, of the given kind, in order and with their counts. Both are the tally's.
func (t *Tally) Result(kind types.Kind) (members, counts *types.Vector) {
	members = &types.Vector{Type: kind.Type(), Ints: t.ints.values, Strings: t.texts.values}
	counts = &types.Vector{Type: types.Int8.Type(), Ints: t.ints.counts}
	if kind == types.Text {
		counts.Ints = t.texts.counts
	}
	members.Len, counts.Len = len(counts.Ints), len(counts.Ints)
	return members, counts
}

// Reset forgets the counts and keeps the buffers.
func (t *Tally) Reset() {
	t.ints.values, t.ints.counts = t.ints.values[:0], t.ints.counts[:0]
	t.texts.values, t.texts.counts = t.texts.values[:0], t.texts.counts[:0]
}
