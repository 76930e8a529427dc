package fragment

import (
	"cmp"
	"strings"

	"fbsql/internal/bitset"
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

// appendShared appends the first entry of each member of f's list that o's list has too.
func (f *Fragment) appendShared(entries []int, position int, o *Fragment, otherPosition int) []int {
	compare := func(code, otherEntry int) int {
		otherCode := int(o.values.Raw(otherEntry))
		if f.isText() {
			return strings.Compare(f.textDictionary.text(code), o.textDictionary.text(otherCode))
		}
		return cmp.Compare(f.intDictionary.At(code), o.intDictionary.At(otherCode))
	}
	other, otherEnd := o.entries(otherPosition)
	for e, end := f.entries(position); e < end && other < otherEnd; e++ {
		code := int(f.values.Raw(e))
		other = gallop(other, otherEnd, func(i int) bool { return compare(code, i) <= 0 })
		if other < otherEnd && compare(code, other) == 0 {
			entries = append(entries, e)
			for e+1 < end && int(f.values.Raw(e+1)) == code {
				e++
			}
		}
	}
	return entries
}

// Continuations returns the runs of n bytes that follow a prefix in the stack's texts, which all have that many.
// A run is there once for each layer that has it.
func (s Stack) Continuations(prefix string, n int) (runs []string, _ error) {
	for _, f := range s {
		if err := f.verify(headPart); err != nil {
			return nil, err
		}
		texts := &f.textDictionary
		for at := texts.search(prefix); at < texts.len() && strings.HasPrefix(texts.text(at), prefix); {
			start := texts.text(at)[:len(prefix)+n]
			runs = append(runs, start[len(prefix):])
			at = gallop(at, texts.len(), func(i int) bool { return !strings.HasPrefix(texts.text(i), start) })
		}
	}
	return runs, nil
}
