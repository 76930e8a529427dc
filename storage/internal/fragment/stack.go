package fragment

import (
	"math"
	"slices"

	"fbsql/internal/bitset"
	"fbsql/internal/types"
)

// Stack is a column of a shard: fragments from oldest to newest, each changing those before it. It is
// never changed in place. In a scalar column, a fragment that gives a row a second value replaces it.
type Stack []*Fragment

// Present adds the rows that are not NULL to dst, which is empty.
func (s Stack) Present(dst *bitset.Set) error {
	for _, f := range s {
		if err := f.verify(headPart); err != nil {
			return err
		}
		f.replaces.removeFrom(dst)
		f.present.addTo(dst)
	}
	return nil
}

// Merging tells Merge what it may leave out.
type Merging struct {
	// Bottom says that nothing lies under the stack, so there is nothing left to replace.
	Bottom bool
	// Live, if set, has the only rows worth keeping.
	Live *bitset.Set
	// OldestStamp is the earliest stamp that has not expired.
	OldestStamp int64
}

// Merge returns one fragment that means what the stack means.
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
	b := NewBuilder(spec)
	hidden := bitset.Get(min(lo, hi), hi)
	defer hidden.Release()
	kept := make([][]uint32, len(s))
	for level, f := range slices.Backward(s) {
		for _, row := range f.present.rows() {
			if !hidden.Has(row) && (how.Live == nil || how.Live.Has(row)) {
				kept[level] = push(kept[level], row)
			}
		}
		f.replaces.addTo(hidden)
	}
	for level, f := range s {
		b.copyRows(f, kept[level], how.OldestStamp)
		if spec.Key {
			// A row is born once, so what dies here and was born here is in no older fragment.
			f.present.removeFrom(hidden)
		}
	}
	if !how.Bottom {
		b.replaces = hidden.Rows()
	}
	return b.Build()
}

func (b *Builder) copyRows(f *Fragment, rows []uint32, oldestStamp int64) {
	var found hits
	f.present.locate(rows, &found)
	if f.isNumber() {
		for i, position := range found.positions {
			b.AddNumber(rows[i], f.number(int(position)))
		}
		return
	}
	// recode holds each new code plus one, so that values which no kept row has are left behind.
	recode := make([]uint32, f.dictionaryLen())
	for i, position := range found.positions {
		for e, end := f.entries(int(position)); e < end; e++ {
			code := int(f.values.Raw(e))
			if recode[code] == 0 {
				recode[code] = b.codeOf(f, code) + 1
			}
			b.codes = push(b.codes, recode[code]-1)
			if f.isStamped() {
				b.stamps = push(b.stamps, f.stamp(e, oldestStamp))
			}
		}
		b.endRecord(rows[i])
	}
}

func (b *Builder) codeOf(f *Fragment, code int) uint32 {
	if f.isText() {
		return b.textCode(f.textDictionary.text(code))
	}
	return b.intCode(f.intDictionary.At(code))
}

// stamp returns an entry's stamp, or NoStamp if it has none or one that has expired.
func (f *Fragment) stamp(entry int, oldest int64) int64 {
	if stamp := f.stamps.At(entry); stamp >= max(f.min, oldest) {
		return stamp
	}
	return types.NoStamp
}
