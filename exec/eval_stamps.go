package exec

import (
	"slices"
	"sort"

	"fbsql/internal/period"
	"fbsql/internal/types"
)

func rangeKernel(args []*types.Vector, n int, out *types.Vector) error {
	set := args[0]
	resetBools(out, n, 0)
	out.AddNulls(set)
	for row, span := range set.Spans {
		if set.IsNull(row) {
			continue
		}
		window := period.Between(args[1], args[2], row)
		for at := span.Start; at < span.End && out.Ints[row] == 0; at++ {
			out.Ints[row] = types.BoolInt(slices.ContainsFunc(set.StampsOf(at), window.Contains))
		}
	}
	return nil
}

// narrowKernel keeps the members that have a stamp in each window, with their stamps in any.
func narrowKernel(nullIfEmpty bool) kernel {
	var windows []period.Window
	var kept []int64
	return func(args []*types.Vector, n int, out *types.Vector) error {
		set := args[0]
		out.Reset(set.Type, n)
		out.AddNulls(set)
		for row, span := range set.Spans {
			if set.IsNull(row) {
				continue
			}
			windows = windows[:0]
			for i := 1; i < len(args); i += 2 {
				windows = append(windows, period.Between(args[i], args[i+1], row))
			}
			start := out.Elem.Len
			for at := span.Start; at < span.End; at++ {
				kept = stampsInWindows(kept[:0], set.StampsOf(at), windows)
				if len(kept) > 0 {
					out.Elem.AppendRow(set.Elem, int(at))
					out.StampLast(kept)
				}
			}
			out.Spans[row] = types.Span{Start: int32(start), End: int32(out.Elem.Len)}
			if nullIfEmpty && start == out.Elem.Len {
				out.SetNull(row)
			}
		}
		return nil
	}
}

// stampsInWindows appends the stamps that lie in some window, or none unless every window has one.
func stampsInWindows(kept, stamps []int64, windows []period.Window) []int64 {
	for _, window := range windows {
		if !slices.ContainsFunc(stamps, window.Contains) {
			return kept
		}
	}
	for _, stamp := range stamps {
		if slices.ContainsFunc(windows, func(w period.Window) bool { return w.Contains(stamp) }) {
			kept = append(kept, stamp)
		}
	}
	return kept
}

// restampKernel gives each member of a list that has no stamps those that it has in an older set.
func restampKernel(args []*types.Vector, n int, out *types.Vector) error {
	list, old := args[0], args[1]
	out.Reset(list.Type, n)
	out.AddNulls(list)
	for row, span := range list.Spans {
		if list.IsNull(row) {
			continue
		}
		start := out.Elem.Len
		for at := span.Start; at < span.End; at++ {
			stamps := list.StampsOf(at)
			if len(stamps) == 0 && !old.IsNull(row) && !list.Elem.IsNull(int(at)) {
				stamps = stampsOfMember(old, old.Spans[row], list.Elem, int(at))
			}
			out.Elem.AppendRow(list.Elem, int(at))
			out.StampLast(stamps)
		}
		out.Spans[row] = types.Span{Start: int32(start), End: int32(out.Elem.Len)}
	}
	return nil
}

// stampsOfMember returns the stamps that value i of members has in one of some sets, if any.
func stampsOfMember(sets *types.Vector, set types.Span, members *types.Vector, i int) []int64 {
	k, found := sort.Find(set.Len(), func(k int) int { return types.Compare(members, i, sets.Elem, int(set.Start)+k) })
	if !found {
		return nil
	}
	return sets.StampsOf(set.Start + int32(k))
}
