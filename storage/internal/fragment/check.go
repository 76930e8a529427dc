package fragment

import (
	"fmt"
	"slices"

	"fbsql/internal/bitset"
	"fbsql/internal/period"
	"fbsql/internal/types"
	"fbsql/storage/internal/posting"
)

// Check verifies the checksums, and that all which the fragment derives from its forward side agrees
// with that: bounds, bitmaps and the table of keys.
func (f *Fragment) Check(isKey bool) (err error) {
	if err := f.Verify(); err != nil {
		return err
	}
	fault := ""
	defer func() {
		if cause := recover(); cause != nil {
			fault = fmt.Sprint("its arrays do not fit each other: ", cause)
		}
		if fault != "" {
			err = f.origin.corrupt(0, fault)
		}
	}()
	rows := f.present.rows()
	switch {
	case !f.present.isSound() || !f.replaces.isSound():
		fault = "its rows are miscounted or out of order"
	case f.clears != (&contents{rows: rows, replaces: f.replaces}).clearsRows():
		fault = "it is wrong about the rows that it clears"
	case !f.forwardIsSound(rows):
		fault = "its values are out of order or out of bounds"
	case f.inversion == byOrder && !f.orderAgrees():
		fault = "its order disagrees with its values"
	case f.inversion == byPostings && !f.postingsAgree(rows):
		fault = "its bitmaps disagree with its values"
	case f.elements != nil && !f.elementsAgree(rows):
		fault = "its element index disagrees with its values"
	case isKey && !f.keysAreFound(rows):
		fault = "its table of keys disagrees with its values"
	}
	return nil
}

func (s *rowSet) isSound() bool {
	rows := s.rows()
	if len(rows) == 0 {
		return s.count == 0
	}
	if s.isMarked() && bitset.CountWords(s.marks) != len(rows) {
		return false
	}
	for i := 0; i < len(rows) && s.isMarked(); i++ {
		if position, found := s.position(rows[i]); !found || position != i {
			return false
		}
	}
	return len(rows) == s.count && ascends(rows) && rows[0] >= s.first && rows[len(rows)-1] == s.end-1 &&
		s.end <= 1<<positionBits
}

func ascends(rows []uint32) bool {
	for i := 1; i < len(rows); i++ {
		if rows[i-1] >= rows[i] {
			return false
		}
	}
	return true
}

func (f *Fragment) forwardIsSound(rows []uint32) bool {
	for code := 1; code < f.dictionaryLen(); code++ {
		if f.isText() && f.textDictionary.text(code-1) >= f.textDictionary.text(code) {
			return false
		}
		if !f.isText() && f.intDictionary.At(code-1) >= f.intDictionary.At(code) {
			return false
		}
	}
	for _, row := range rows {
		position, _ := f.present.position(row)
		if f.isNumber() {
			if number := f.number(position); number < f.min || number > f.max {
				return false
			}
			if f.sequential {
				continue
			}
			lo, hi := f.blockBounds(position / blockRows)
			if raw := f.values.Raw(position); raw < lo || raw > hi {
				return false
			}
			continue
		}
		start, end := f.entries(position)
		if end < start || end-start > f.maxEntries || end > f.values.Len {
			return false
		}
		for e := start; e < end; e++ {
			code := f.values.Raw(e)
			descends := e > start && code < f.values.Raw(e-1)
			if code >= uint64(f.dictionaryLen()) || descends || f.isStamped() && f.stamps.At(e) > f.max {
				return false
			}
		}
	}
	return true
}

// postingsAgree checks that each posting lists only rows that belong in it, and that together they
// list as many as the forward side calls for.
func (f *Fragment) postingsAgree(rows []uint32) bool {
	listed := 0
	lists := func(p posting.Posting, m matcher) bool {
		members, err := p.Rows()
		listed += len(members)
		return err == nil && ascends(members) && !slices.ContainsFunc(members, func(row uint32) bool {
			position, found := f.present.position(row)
			return !found || !m.holds(position)
		})
	}
	for code := range uint64(f.dictionaryLen()) {
		if !lists(f.postings.posting(int(code)), matcher{Fragment: f, ranges: rawRanges{{code, code}}}) {
			return false
		}
	}
	for i := range f.periodKeys.Len {
		unit, code, number := splitPeriodKey(f.periodKeys.At(i))
		m := matcher{
			Fragment: f, ranges: rawRanges{{uint64(code), uint64(code)}}, window: &period.Window{
				From: period.Start(unit, number), To: period.Start(unit, number+1) - 1,
			},
		}
		if int(code) == f.dictionaryLen() {
			m.ranges[0].lo = 0
		}
		if i > 0 && f.periodKeys.At(i-1) >= f.periodKeys.At(i) || !lists(f.periodPostings.posting(i), m) {
			return false
		}
	}
	return listed == f.postingsCalledFor(rows)
}

func (f *Fragment) postingsCalledFor(rows []uint32) (count int) {
	var keys []int64
	for _, row := range rows {
		position, _ := f.present.position(row)
		keys = keys[:0]
		for e, end := f.entries(position); e < end; e++ {
			code := uint32(f.values.Raw(e))
			keys = append(keys, -1-int64(code))
			for _, unit := range []byte(f.periods) {
				if stamp := f.stamp(e, f.min); stamp != types.NoStamp {
					number := period.Number(unit, stamp)
					keys = append(keys, periodKey(unit, code, number),
						periodKey(unit, uint32(f.dictionaryLen()), number))
				}
			}
		}
		slices.Sort(keys)
		count += len(slices.Compact(keys))
	}
	return count
}

func (f *Fragment) keysAreFound(rows []uint32) bool {
	var reader Reader
	for chunk := range slices.Chunk(rows, types.BatchRows) {
		keys := types.NewVector(f.typ, len(chunk))
		if reader.Read(Stack{f}, chunk, types.NoStamp, keys) != nil {
			return false
		}
		for i, hash := range HashKeys(nil, keys) {
			if row, found := f.findKey(keys, i, hash); !found || row != chunk[i] {
				return false
			}
		}
	}
	return true
}

// HasTwoValues reports whether any of the rows has a value in two levels, with nothing replacing the
// older. In a scalar column that is a fault.
func (s Stack) HasTwoValues(rows *bitset.Set) bool {
	seen, again := rows.Empty(), rows.Empty()
	defer seen.Release()
	defer again.Release()
	for _, f := range s {
		f.replaces.removeFrom(seen)
		f.present.addTo(again)
		again.And(rows)
		again.And(seen)
		if again.Count() > 0 {
			return true
		}
		f.present.addTo(seen)
	}
	return false
}
