package exec

import (
	"slices"

	"fbsql/internal/period"
	"fbsql/internal/types"
)

func rangeKernel(args []*types.Vector, n int, out *types.Vector) error {
	set := args[0]
	resetBools(out, n, 0)
	out.AddNulls(set)
	for row, span := range set.Spans {
		if !set.IsNull(row) {
			out.Ints[row] = types.BoolInt(slices.ContainsFunc(set.Stamps[span.Start:span.End], period.Between(args[1], args[2], row).Contains))
		}
	}
	return nil
}

// byMember returns the positions of a stamped set's entries in order of member, in buffer if it has room.
// If any windows are given, it leaves out the entries that are in none.
func byMember(buffer []int32, set *types.Vector, row int, windows ...period.Window) []int32 {
	buffer = buffer[:0]
	for place := set.Spans[row].Start; place < set.Spans[row].End; place++ {
		if windows == nil || slices.ContainsFunc(windows, func(w period.Window) bool { return w.Contains(set.Stamps[place]) }) {
			buffer = append(buffer, place)
		}
	}
	slices.SortFunc(buffer, func(a, b int32) int { return types.Compare(set.Elem, int(a), set.Elem, int(b)) })
	return buffer
}

// leading counts the first of the ordered entries whose member is member i of another vector.
func leading(entries []int32, set, members *types.Vector, i int32) (n int) {
	for n < len(entries) && types.Compare(set.Elem, int(entries[n]), members, int(i)) == 0 {
		n++
	}
	return n
}

func appendEntry(out, set *types.Vector, place int32) {
	out.Elem.AppendRow(set.Elem, int(place))
	out.Stamps = append(out.Stamps, set.Stamps[place])
}

// narrowKernel keeps the members that have a stamp in each window, with their stamps in any.
func narrowKernel(nullIfEmpty bool) kernel {
	var windows []period.Window
	var order []int32
	return func(args []*types.Vector, n int, out *types.Vector) error {
		set := args[0]
		out.Reset(set.Type, n)
		out.AddNulls(set)
		for row := range n {
			if set.IsNull(row) {
				continue
			}
			windows = windows[:0]
			for i := 1; i < len(args); i += 2 {
				windows = append(windows, period.Between(args[i], args[i+1], row))
			}
			start := out.Elem.Len
			order = byMember(order, set, row, windows...)
			for rest := order; len(rest) > 0; {
				member := rest[:leading(rest, set, set.Elem, rest[0])]
				keepIfStampedInAll(out, set, member, windows)
				rest = rest[len(member):]
			}
			if out.Spans[row] = (types.Span{Start: int32(start), End: int32(out.Elem.Len)}); nullIfEmpty && start == out.Elem.Len {
				out.SetNull(row)
			}
		}
		return nil
	}
}

func keepIfStampedInAll(out, set *types.Vector, entries []int32, windows []period.Window) {
	for _, window := range windows {
		if !slices.ContainsFunc(entries, func(place int32) bool { return window.Contains(set.Stamps[place]) }) {
			return
		}
	}
	for _, place := range entries {
		appendEntry(out, set, place)
	}
}

// restampKernel gives each member of a set the stamps that it has in an older one, if it is there.
func restampKernel(args []*types.Vector, n int, out *types.Vector) error {
	set, old := args[0], args[1]
	out.Reset(set.Type, n)
	out.AddNulls(set)
	var members, oldOrder []int32
	for row := range n {
		if set.IsNull(row) {
			continue
		}
		if oldOrder = oldOrder[:0]; !old.IsNull(row) {
			oldOrder = byMember(oldOrder, old, row)
		}
		start := out.Elem.Len
		members = byMember(members, set, row)
		for _, place := range members {
			from, _ := slices.BinarySearchFunc(oldOrder, place, func(a, b int32) int { return types.Compare(old.Elem, int(a), set.Elem, int(b)) })
			kept := oldOrder[from : from+leading(oldOrder[from:], old, set.Elem, place)]
			for _, oldPlace := range kept {
				appendEntry(out, old, oldPlace)
			}
			if len(kept) == 0 {
				appendEntry(out, set, place)
			}
		}
		out.Spans[row] = types.Span{Start: int32(start), End: int32(out.Elem.Len)}
	}
	return nil
}
