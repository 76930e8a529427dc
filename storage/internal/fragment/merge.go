package fragment

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"fbsql/internal/bitset"
	"fbsql/internal/types"
)

// Merging tells Merge what it may leave out.
type Merging struct {
	// Settled says that Under has all the layers that will ever lie under the stack. The result then repeats no
	// member that a row has in Under, and replaces no row if Under is empty.
	Settled bool
	Under   Stack
	// Live, if set, has the only rows worth keeping.
	Live *bitset.Set
	// OldestStamp is the earliest stamp that has not expired.
	OldestStamp int64
}

// source is one layer's input to a merge.
type source struct {
	*Fragment
	// rows are those that are kept, from is their positions here, and to their positions in the result.
	rows, from, to []uint32
	// repeats, if set, marks the entries that are left out.
	repeats []bool
	// recode has the result's code for each of the level's own that is used.
	recode []uint32
}

// Merge returns one fragment that means what the stack means. Rows, dictionaries and lists are all in
// order already, so it neither hashes nor sorts them again.
func (s Stack) Merge(spec Spec, how Merging) (*Fragment, error) {
	lo, hi := uint32(math.MaxUint32), uint32(0)
	for _, f := range s {
		if err := f.verify(forwardPart); err != nil {
			return nil, err
		}
		for _, rows := range []*rowSet{&f.present, &f.replaces} {
			if rows.count > 0 {
				lo, hi = min(lo, rows.first), max(hi, rows.end)
			}
		}
	}
	hidden := bitset.Get(min(lo, hi), hi)
	defer hidden.Release()
	sources := s.sources(how.Live, hidden)
	c := &contents{maxEntries: 1, noRepeats: how.Settled && spec.Type.Shape == types.Set}
	c.placeRows(sources, hidden)
	for i := range sources {
		if spec.Key {
			// A row is inserted only once, so one that is both inserted and deleted here is in no older fragment.
			sources[i].present.removeFrom(hidden)
		} else if c.noRepeats && !sources[i].noRepeats && len(how.Under) > 0 {
			// Damage in an older layer is reported when that is read, and must not keep the newer ones from merging.
			c.noRepeats = sources[i].markRepeats(how.Under, hidden) == nil
		}
	}
	mayHaveOlder := !how.Settled || len(how.Under) > 0
	if mayHaveOlder && slices.ContainsFunc(s, func(f *Fragment) bool { return f.replaces.count > 0 }) {
		c.replaces = newReplaced(hidden.Rows())
	}
	switch {
	case spec.Type.Is(types.Int8):
		c.numbers = mergeScalars(c, sources, func(s *source, position int) int64 { return s.number(position) })
		c.boundNumbers()
	case spec.Type.IsList():
		c.mergeDictionaries(sources, spec)
		c.mergeLists(sources, spec, how.OldestStamp)
	default:
		c.mergeDictionaries(sources, spec)
		c.codes = mergeScalars(c, sources, func(s *source, position int) uint32 {
			return s.recode[s.values.Raw(position)]
		})
	}
	return c.build(spec)
}

// sources finds the rows that count at each level, and adds all that the stack replaces to hidden.
func (s Stack) sources(live, hidden *bitset.Set) []source {
	sources := make([]source, len(s))
	for level, f := range slices.Backward(s) {
		all := f.present.rows()
		lists := make([]uint32, 3*len(all))
		rows, from, n := lists[:len(all)], lists[len(all):2*len(all)], 0
		for i, row := range all {
			rows[n], from[n] = row, uint32(i)
			if f.present.isDense() {
				from[n] = row - f.present.first
			}
			n += boolInt(!hidden.Has(row) && (live == nil || live.Has(row)))
		}
		sources[level] = source{Fragment: f, rows: rows[:n], from: from[:n], to: lists[2*len(all):][:n]}
		f.replaces.addTo(hidden)
	}
	return sources
}

// placeRows makes the sources' rows the present ones, and gives each its position. window covers them all.
func (c *contents) placeRows(sources []source, window *bitset.Set) {
	lists, total := make([][]uint32, len(sources)), 0
	for level, s := range sources {
		lists[level], total = s.rows, total+len(s.rows)
	}
	if total < len(window.Words) {
		c.rows = unite(lists)
	} else {
		all := window.Empty()
		defer all.Release()
		for _, s := range sources {
			for _, row := range s.rows {
				all.Add(row)
			}
		}
		c.rows = all.Rows()
	}
	c.present = newRowSet(c.rows)
	for _, s := range sources {
		at := 0
		for i, row := range s.rows {
			switch {
			case c.present.isDense():
				at = int(row - c.present.first)
			case c.present.isMarked():
				at = int(c.present.rank(row - c.present.first))
			default:
				at = seek(c.rows, at, row)
			}
			s.to[i] = uint32(at)
		}
	}
}

// seek returns the place, from a given one on, of a value that an ascending list has.
func seek[V cmp.Ordered](list []V, from int, value V) int {
	const near = 8
	for end := min(from+near, len(list)); from < end; from++ {
		if list[from] == value {
			return from
		}
	}
	return gallop(from, len(list), func(i int) bool { return list[i] >= value })
}

// markRepeats marks the members that a row has in the older fragments too, unless it is replaced.
func (s *source) markRepeats(under Stack, replaced *bitset.Set) error {
	open := make([]bool, len(s.rows))
	for i, row := range s.rows {
		open[i] = !replaced.Has(row)
	}
	var found finder
	var shared []int
	found.look(s.rows)
	for _, o := range slices.Backward(under) {
		if err := o.verify(forwardPart); err != nil {
			return err
		}
		hits := found.in(&o.present)
		for k, i := range hits.indexes {
			if open[i] {
				shared = s.appendShared(shared, int(s.from[i]), o, int(hits.positions[k]))
			}
		}
		for _, i := range found.in(&o.replaces).indexes {
			open[i] = false
		}
	}
	if len(shared) > 0 {
		s.repeats = make([]bool, s.values.Len)
	}
	for _, e := range shared {
		s.repeats[e] = true
	}
	return nil
}

// mergeScalars lays out each row's value. A NULL's position repeats a neighbour, as in layScalars.
func mergeScalars[T int64 | uint32](c *contents, sources []source, value func(s *source, position int) T) []T {
	laid := make([]T, c.present.positions())
	for level := range sources {
		s := &sources[level]
		for i, position := range s.from {
			laid[s.to[i]] = value(s, int(position))
		}
	}
	if len(laid) > len(c.rows) {
		next := 0
		for i := range c.rows {
			for position := c.position(i); next <= position; next++ {
				laid[next] = laid[position]
			}
		}
	}
	return laid
}

func (c *contents) mergeDictionaries(sources []source, spec Spec) {
	if spec.Type.Kind != types.Text {
		c.ints = uniteUsed(sources, func(f *Fragment, code int) int64 { return f.intDictionary.At(code) })
		return
	}
	c.texts = uniteUsed(sources, func(f *Fragment, code int) string { return f.textDictionary.text(code) })
	for _, text := range c.texts {
		c.textSize += len(text)
	}
}

// uniteUsed returns in order the values that kept rows have, and sets each source's recode.
func uniteUsed[V cmp.Ordered](sources []source, value func(f *Fragment, code int) V) []V {
	used := make([][]V, len(sources))
	for level := range sources {
		s := &sources[level]
		s.markUsed()
		used[level] = make([]V, 0, len(s.recode))
		for code, mark := range s.recode {
			if mark != 0 {
				used[level] = append(used[level], value(s.Fragment, code))
			}
		}
	}
	all := unite(used)
	for level, s := range sources {
		at, values := 0, used[level]
		for code, mark := range s.recode {
			if mark != 0 {
				at = seek(all, at, values[0])
				s.recode[code], at, values = uint32(at), at+1, values[1:]
			}
		}
	}
	return all
}

// markUsed sets recode to 1 for the codes of kept entries.
func (s *source) markUsed() {
	s.recode = make([]uint32, s.dictionaryLen())
	if s.typ.IsList() && len(s.rows) == s.present.count && s.repeats == nil {
		for code := range s.recode {
			s.recode[code] = 1
		}
		return
	}
	for _, position := range s.from {
		for e, end := s.entries(int(position)); e < end; e++ {
			if s.repeats == nil || !s.repeats[e] {
				s.recode[s.values.Raw(e)] = 1
			}
		}
	}
}

// unite merges ascending lists into one without repeats.
func unite[V cmp.Ordered](lists [][]V) []V {
	if len(lists) == 1 {
		return lists[0]
	}
	a, b := unite(lists[:len(lists)/2]), unite(lists[len(lists)/2:])
	all := make([]V, 0, len(a)+len(b))
	for len(a) > 0 && len(b) > 0 {
		order := cmp.Compare(a[0], b[0])
		if order <= 0 {
			all, a = append(all, a[0]), a[1:]
		} else {
			all = append(all, b[0])
		}
		b = b[boolInt(order >= 0):]
	}
	return append(append(all, a...), b...)
}

// mergeLists gives each row room for all its levels' entries, copies them in, and then removes the gaps.
func (c *contents) mergeLists(sources []source, spec Spec, oldestStamp int64) {
	starts := make([]uint32, c.present.positions()+1)
	for _, s := range sources {
		for i, position := range s.from {
			start, end := s.entries(int(position))
			starts[s.to[i]+1] += uint32(end - start)
		}
	}
	for i := range starts[1:] {
		starts[i+1] += starts[i]
	}
	ends, codes := slices.Clone(starts), make([]uint32, starts[len(starts)-1])
	var stamps []int64
	if spec.Type.Shape == types.Stamped {
		stamps = make([]int64, len(codes))
	}
	untidy := make([]uint64, len(starts)/64+1)
	for _, s := range sources {
		expires := s.HasStampsBefore(oldestStamp)
		for i, position := range s.from {
			to := s.to[i]
			at := ends[to]
			untidy[to/64] |= uint64(boolInt(expires || at > starts[to])) << (to % 64)
			for e, end := s.entries(int(position)); e < end; e++ {
				codes[at] = s.recode[s.values.Raw(e)]
				if stamps != nil {
					stamps[at] = s.stamp(e, oldestStamp)
				}
				at += uint32(boolInt(s.repeats == nil || !s.repeats[e]))
			}
			ends[to] = at
		}
	}
	var entries []entry
	for w, word := range untidy {
		for ; word != 0; word &= word - 1 {
			position := w*64 + bits.TrailingZeros64(word)
			ends[position] = tidyList(codes, stamps, starts[position], ends[position], &entries)
		}
	}
	c.closeUp(codes, stamps, starts, ends)
}

// stamp returns an entry's stamp, or NoStamp if it has none or one that has expired.
func (f *Fragment) stamp(entry int, oldest int64) int64 {
	if stamp := f.stamps.At(entry); stamp >= max(f.min, oldest) {
		return stamp
	}
	return types.NoStamp
}
