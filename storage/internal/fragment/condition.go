package fragment

import (
	"sort"

	"fbsql/internal/bitset"
	"fbsql/internal/period"
	"fbsql/internal/types"
)

// Condition holds for a row whose value, or one of whose members, it accepts. It accepts Ints or
// Texts, or all if Any; and of those only what Keep keeps, if that is set.
type Condition struct {
	// Ints and Texts ascend and do not overlap.
	Ints  []IntRange
	Texts []TextRange
	Any   bool
	// Among, if set, narrows Ints to the numbers that it has.
	Among *bitset.Numbers
	// Keep tells which of a run of a dictionary's values pass. It does not apply to number columns, which have none.
	Keep func(values *types.Vector) ([]bool, error)
	// Window, if set, counts only members that were stamped in it.
	Window *period.Window
	// OfElements says that the values are arrays, and that only Ints, Texts and NullElement count. They test elements.
	OfElements bool
	// NullElement accepts an element that is NULL.
	NullElement bool
}

// IntRange is the numbers from Lo to Hi, both included.
type IntRange struct{ Lo, Hi int64 }

// TextRange is the strings from Lo up to but without End, or without an end if Endless.
type TextRange struct {
	Lo, End string
	Endless bool
}

// rawRange is the raw numbers or the codes from lo to hi, both included.
type rawRange struct{ lo, hi uint64 }

type rawRanges []rawRange

func (rs rawRanges) with(lo, hi uint64) rawRanges {
	if n := len(rs); n > 0 && rs[n-1].hi+1 == lo {
		rs[n-1].hi = hi
		return rs
	}
	return append(rs, rawRange{lo, hi})
}

// from returns the ranges that reach raw or lie above it.
func (rs rawRanges) from(raw uint64) rawRanges {
	lo, hi := 0, len(rs)
	for lo < hi {
		if mid := (lo + hi) / 2; rs[mid].hi < raw {
			lo = mid + 1
		} else {
			hi = mid
		}
	}
	return rs[lo:]
}

func (rs rawRanges) contain(raw uint64) bool {
	rest := rs.from(raw)
	return len(rest) > 0 && rest[0].lo <= raw
}

// accepted translates a condition into the fragment's own numbers. Those of a sequential fragment
// are its positions.
func (f *Fragment) accepted(c *Condition) (rawRanges, error) {
	var ranges rawRanges
	switch {
	case f.present.count == 0 || !f.isNumber() && f.dictionaryLen() == 0:
		return nil, nil
	case f.isNumber():
		return f.acceptedNumbers(c.Ints), nil
	case c.Any:
		ranges = rawRanges{{0, uint64(f.dictionaryLen() - 1)}}
	case f.isText():
		ranges = f.acceptedTexts(c.Texts)
	default:
		ranges = f.membersAmong(f.acceptedMembers(c.Ints), c.Among)
	}
	if c.Keep == nil {
		return ranges, nil
	}
	return f.keep(ranges, c.Keep)
}

func (f *Fragment) acceptedNumbers(ints []IntRange) (ranges rawRanges) {
	for _, r := range ints[sort.Search(len(ints), func(i int) bool { return ints[i].Hi >= f.min }):] {
		if r.Lo > f.max {
			break
		}
		lo, hi := max(r.Lo, f.min), min(r.Hi, f.max)
		if f.sequential {
			ranges = ranges.with(uint64(lo-f.min), uint64(hi-f.min))
		} else if first, last, ok := f.values.RawRange(lo, hi); ok {
			ranges = ranges.with(first, last)
		}
	}
	return ranges
}

func (f *Fragment) acceptedTexts(texts []TextRange) rawRanges {
	dictionary := &f.textDictionary
	ranges := make(rawRanges, 0, min(len(texts), dictionary.len()))
	from := 0
	for i, r := range texts {
		if i == 0 {
			from = dictionary.search(r.Lo)
		} else {
			from = gallop(from, dictionary.len(), func(i int) bool { return dictionary.text(i) >= r.Lo })
		}
		to := dictionary.len()
		if !r.Endless {
			to = gallop(from, to, func(i int) bool { return dictionary.text(i) >= r.End })
		}
		if from < to {
			ranges = ranges.with(uint64(from), uint64(to-1))
		}
	}
	return ranges
}

func (f *Fragment) acceptedMembers(ints []IntRange) rawRanges {
	dictionary, to := &f.intDictionary, 0
	ranges := make(rawRanges, 0, min(len(ints), dictionary.Len))
	for _, r := range ints {
		from := gallop(to, dictionary.Len, func(i int) bool { return dictionary.At(i) >= r.Lo })
		to = gallop(from, dictionary.Len, func(i int) bool { return dictionary.At(i) > r.Hi })
		if from < to {
			ranges = ranges.with(uint64(from), uint64(to-1))
		}
	}
	return ranges
}

// gallop is sort.Search over [from, to) for an answer that is likely near from.
func gallop(from, to int, reached func(int) bool) int {
	stride := 1
	for ; from+stride <= to && !reached(from+stride-1); stride *= 2 {
		from += stride
	}
	return from + sort.Search(min(stride-1, to-from), func(i int) bool { return reached(from + i) })
}

func (f *Fragment) keep(ranges rawRanges, judge func(*types.Vector) ([]bool, error)) (kept rawRanges, _ error) {
	var values types.Vector
	for _, r := range ranges {
		for first := int(r.lo); first <= int(r.hi); first += types.BatchRows {
			values.Reset(f.typ.Elem(), min(types.BatchRows, int(r.hi)+1-first))
			for i := range values.Len {
				if f.isText() {
					values.Strings[i] = f.textDictionary.text(first + i)
				} else {
					values.Ints[i] = f.intDictionary.At(first + i)
				}
			}
			verdicts, err := judge(&values)
			if err != nil {
				return nil, err
			}
			for i, keep := range verdicts {
				if keep {
					kept = kept.with(uint64(first+i), uint64(first+i))
				}
			}
		}
	}
	return kept, nil
}
