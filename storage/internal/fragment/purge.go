package fragment

import (
	"slices"

	"fbsql/internal/bitset"
	"fbsql/internal/types"
)

// Purge returns a stack that means the same for the live rows, and holds no value of a deleted row and none that a
// later layer has replaced. It rewrites only the layers that hold such a value, each by itself.
func (s Stack) Purge(spec Spec, live *bitset.Set) (Stack, error) {
	if spec.Key && slices.ContainsFunc(s, func(f *Fragment) bool { return f.replaces.count > 0 }) {
		// Live rows are counted as inserts less deletes, so the two must be purged together.
		merged, err := s.Merge(spec, Merging{Settled: true, Live: live})
		if err != nil || merged.Weight() == 0 {
			return nil, err
		}
		return Stack{merged}, nil
	}
	visible := live.Clone()
	defer visible.Release()
	var purged Stack
	for _, f := range slices.Backward(s) {
		if err := f.verify(headPart); err != nil {
			return nil, err
		}
		if !f.isWithin(visible) {
			var err error
			if f, err = (Stack{f}).Merge(spec, Merging{Live: visible, OldestStamp: types.NoStamp}); err != nil {
				return nil, err
			}
		}
		f.replaces.removeFrom(visible)
		if f.Weight() > 0 {
			purged = append(purged, f)
		}
	}
	slices.Reverse(purged)
	return purged, nil
}

// isWithin reports whether all rows that have a value here are among the given ones.
func (f *Fragment) isWithin(rows *bitset.Set) bool {
	present := rows.Empty()
	defer present.Release()
	f.present.addTo(present)
	present.And(rows)
	return present.Count() == f.present.count
}
