package fragment

import (
	"math"
	"slices"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Reader fetches values from the forward side. It only holds buffers, and serves one goroutine.
type Reader struct {
	finder  finder
	numbers []int64
	codes   []uint32
	// Small dictionaries are kept as strings, for the few fragments that were last read.
	dictionaries []cachedDictionary
	// For lists: each level's hits, and for each row the lowest level that is not replaced, and how many levels
	// have a list for it.
	levels  []hits
	floors  []int32
	sources []uint8
}

// Read fills out, which the caller has reset to the stored type and to the number of rows. Rows
// ascend, and none repeats. A stamped set is read as a Set, or as Stamped, in which case stamps before
// oldestStamp are NoStamp.
func (r *Reader) Read(s Stack, rows []uint32, oldestStamp int64, out *types.Vector) error {
	for _, f := range s {
		if err := f.verify(forwardPart); err != nil {
			return err
		}
	}
	if len(rows) == 0 {
		return nil
	}
	r.finder.look(rows)
	if out.Type.IsList() {
		return r.readLists(s, rows, oldestStamp, out)
	}
	if len(s) > 0 && s[0].spans(rows) {
		r.readSpanned(s[0], rows, out)
		s = s[1:]
	} else {
		fillTrue(out.NullMask())
	}
	for _, f := range s {
		if f.clears {
			for _, i := range r.finder.in(&f.replaces).indexes {
				out.NullMask()[i] = true
			}
		}
		r.readFound(f, r.finder.in(&f.present), out)
	}
	if !slices.Contains(out.Nulls, true) {
		out.Nulls = out.Nulls[:0]
	}
	return nil
}

func fillTrue(flags []bool) {
	for i := range flags {
		flags[i] = true
	}
}

// spans reports whether each of the ascending rows has a position, NULL or not.
func (f *Fragment) spans(rows []uint32) bool {
	return f.present.isDense() && rows[0] >= f.present.first && rows[len(rows)-1] < f.present.end
}

func (f *Fragment) gatherNumbers(dst []int64, at []uint32, shift uint32) {
	if !f.sequential {
		f.values.Gather(dst, at, shift)
		return
	}
	for i, position := range at {
		dst[i] = f.min + int64(position-shift)
	}
}

func (r *Reader) readSpanned(f *Fragment, rows []uint32, out *types.Vector) {
	if f.isNumber() {
		f.gatherNumbers(out.Ints, rows, f.present.first)
	} else {
		r.codes = types.Resize(r.codes, len(rows))
		f.values.GatherRaw(r.codes, rows, f.present.first, 0)
		r.readTexts(f, out.Strings)
	}
	if f.present.isFull() {
		return
	}
	nulls, words, first := out.NullMask(), f.present.words, f.present.first
	for i, row := range rows {
		nulls[i] = words[(row-first)/64]>>(row%64)&1 == 0
	}
}

func (r *Reader) readFound(f *Fragment, found *hits, out *types.Vector) {
	if f.isNumber() {
		r.numbers = types.Resize(r.numbers, len(found.positions))
		f.gatherNumbers(r.numbers, found.positions, 0)
		for k, i := range found.indexes {
			out.Ints[i] = r.numbers[k]
		}
	} else {
		for k, i := range found.indexes {
			out.Strings[i] = f.textDictionary.text(int(f.values.Raw(int(found.positions[k]))))
		}
	}
	if out.HasNulls() {
		for _, i := range found.indexes {
			out.Nulls[i] = false
		}
	}
}

func (r *Reader) readLists(s Stack, rows []uint32, oldestStamp int64, out *types.Vector) error {
	total := r.measureLists(s, rows, out)
	if total > math.MaxInt32 {
		return sqlerr.New(sqlerr.ProgramLimitExceeded,
			"the sets of %d neighbouring rows have %d members, too many to read", len(rows), total)
	}
	start := int32(0)
	for i, span := range out.Spans {
		out.Spans[i] = types.Span{Start: start, End: start}
		start += span.End
	}
	out.Elem.Reset(out.Type.Elem(), total)
	if out.Type.Shape == types.Stamped {
		out.Stamps = types.Resize(out.Stamps, total)
	}
	for level, f := range s {
		found := &r.levels[level]
		for k, i := range found.indexes {
			if r.floors[i] <= int32(level) {
				f.appendList(int(found.positions[k]), oldestStamp, out, &out.Spans[i])
			}
		}
	}
	for i, sources := range r.sources {
		if sources == 0 {
			out.SetNull(i)
		} else if sources > 1 && out.Type.Shape == types.Set {
			normalize(out, &out.Spans[i])
		}
	}
	return nil
}

// measureLists locates the rows at every level, and leaves each row's number of entries in the End
// of its span.
func (r *Reader) measureLists(s Stack, rows []uint32, out *types.Vector) (total int) {
	r.floors, r.sources = types.Resize(r.floors, len(rows)), types.Resize(r.sources, len(rows))
	clear(r.floors)
	clear(r.sources)
	for len(r.levels) < len(s) {
		r.levels = append(r.levels, hits{})
	}
	for level, f := range slices.Backward(s) {
		found := &r.levels[level]
		r.finder.find(&f.present, found)
		for k, i := range found.indexes {
			if r.floors[i] <= int32(level) {
				start, end := f.entries(int(found.positions[k]))
				out.Spans[i].End += int32(end - start)
				total += end - start
				r.sources[i] = min(r.sources[i]+1, 2)
			}
		}
		for _, i := range r.finder.in(&f.replaces).indexes {
			r.floors[i] = max(r.floors[i], int32(level))
		}
	}
	return total
}

func (f *Fragment) appendList(position int, oldestStamp int64, out *types.Vector, span *types.Span) {
	last, at := -1, span.End
	for e, end := f.entries(position); e < end; e++ {
		code := int(f.values.Raw(e))
		if out.Type.Shape == types.Stamped {
			out.Stamps[at] = f.stamp(e, oldestStamp)
		} else if code == last {
			continue
		}
		last = code
		if f.isText() {
			out.Elem.Strings[at] = f.textDictionary.text(code)
		} else {
			out.Elem.Ints[at] = f.intDictionary.At(code)
		}
		at++
	}
	span.End = at
}

func normalize(out *types.Vector, span *types.Span) {
	if out.Type.Kind == types.Text {
		members := out.Elem.Strings[span.Start:span.End]
		slices.Sort(members)
		span.End = span.Start + int32(len(slices.Compact(members)))
		return
	}
	members := out.Elem.Ints[span.Start:span.End]
	slices.Sort(members)
	span.End = span.Start + int32(len(slices.Compact(members)))
}

type cachedDictionary struct {
	of    *Fragment
	texts []string
}

// readTexts sets dst to the strings of r.codes.
func (r *Reader) readTexts(f *Fragment, dst []string) {
	const maxCachedFragments = 16
	codes, dictionary := r.codes[:len(dst)], &f.textDictionary
	at := slices.IndexFunc(r.dictionaries, func(d cachedDictionary) bool { return d.of == f })
	if at < 0 && dictionary.len() <= len(codes) {
		if len(r.dictionaries) == maxCachedFragments {
			r.dictionaries = r.dictionaries[:0]
		}
		texts := make([]string, dictionary.len())
		for code := range texts {
			texts[code] = dictionary.text(code)
		}
		at, r.dictionaries = len(r.dictionaries), append(r.dictionaries, cachedDictionary{f, texts})
	}
	if at < 0 {
		dictionary.ends.Slices(dst, codes, dictionary.data)
		return
	}
	texts := r.dictionaries[at].texts
	for i, code := range codes {
		dst[i] = texts[code]
	}
}
