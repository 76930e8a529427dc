package fragment

import (
	"sort"

	"fbsql/internal/bitset"
)

const (
	// maxPretestedArrays is how many distinct arrays of a fragment without an element index are each tested once,
	// before it is known how many rows are candidates.
	maxPretestedArrays = 4096
	// Testing a row's array costs as much as this many checks of a code, and one more for each arrayBytesPerCheck.
	checksPerArray     = 4
	arrayBytesPerCheck = 32
)

// elementMatcher is the part of a level's matcher that tests the elements of arrays.
type elementMatcher struct {
	condition *Condition
	// index, if set, reads the element index.
	index *matcher
	// sawMalformed says that an array could not be read.
	sawMalformed bool
}

// elementLevel prepares a condition on elements, and returns roughly how many rows match.
func (f *Fragment) elementLevel(c *Condition) (level matcher, rows int, err error) {
	level = matcher{Fragment: f, arrays: &elementMatcher{condition: c}}
	switch distinct := f.dictionaryLen(); {
	case distinct == 0:
		return level, 0, nil
	case f.elements != nil:
		rows, err = level.useElementIndex()
		return level, rows, err
	case distinct > maxPretestedArrays:
		level.ranges = rawRanges{{0, uint64(distinct - 1)}}
		return level, f.present.count, nil
	}
	for code := range f.dictionaryLen() {
		if level.arrays.accepts(f.textDictionary.text(code)) {
			level.ranges = level.ranges.with(uint64(code), uint64(code))
		}
	}
	if level.arrays.sawMalformed {
		return level, 0, f.origin.corrupt(0, malformedArray)
	}
	// What is left is a condition on whole values.
	level.arrays = nil
	if err := level.verifyInverted(); err != nil {
		return level, 0, err
	}
	rows = level.estimate(nil)
	return level, rows, nil
}

func (m *matcher) useElementIndex() (rows int, _ error) {
	if err := m.verify(invertedPart); err != nil {
		return 0, err
	}
	index, c := m.elements, m.arrays.condition
	ranges, err := index.accepted(c)
	if err != nil {
		return 0, err
	}
	nullCode := index.dictionaryLen()
	if c.NullElement && len(index.postings.posting(nullCode)) > 0 {
		ranges = ranges.with(uint64(nullCode), uint64(nullCode))
	}
	m.ranges, m.arrays.index = ranges, &matcher{Fragment: index, ranges: ranges}
	rows = m.arrays.index.estimate(nil)
	meanBytes := len(m.textDictionary.data) / m.dictionaryLen()
	m.cost = m.arrays.index.cost / (checksPerArray + meanBytes/arrayBytesPerCheck)
	return rows, nil
}

func (m *matcher) fillByElements(among Candidates, dst *bitset.Set) error {
	if m.arrays.index != nil && !m.checkingIsCheaper(among, dst) {
		return m.arrays.index.fillInverted(dst)
	}
	if err := m.verify(forwardPart); err != nil {
		return err
	}
	m.check(among.Rows, dst)
	if m.arrays.sawMalformed {
		return m.origin.corrupt(0, malformedArray)
	}
	return nil
}

// accepts reports whether an array has an element that the condition accepts.
func (m *elementMatcher) accepts(array string) (found bool) {
	c, r := m.condition, newArrayReader(array)
	for !found && r.next() {
		switch {
		case r.isNull:
			found = c.NullElement
		case len(c.Ints) > 0:
			n := r.number()
			i := sort.Search(len(c.Ints), func(i int) bool { return c.Ints[i].Lo > n })
			found = i > 0 && n <= c.Ints[i-1].Hi
		default:
			i := sort.Search(len(c.Texts), func(i int) bool { return c.Texts[i].Lo > r.element })
			found = i > 0 && (c.Texts[i-1].Endless || r.element < c.Texts[i-1].End)
		}
	}
	m.sawMalformed = m.sawMalformed || r.malformed
	return found
}
