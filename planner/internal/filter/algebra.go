package filter

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/period"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

var (
	everything = &plan.Bitmap{Op: plan.Everything}
	nothing    = &plan.Bitmap{Op: plan.Nothing}
)

// fewMembers is how many members of one column a union lists one by one. More are one leaf.
const fewMembers = 8

func present(column *catalog.Column) *plan.Bitmap {
	if column != nil && column.ID == catalog.KeyColumn {
		return everything
	}
	return &plan.Bitmap{Op: plan.Present, Column: column}
}

func match(column *catalog.Column, c storage.Condition) *plan.Bitmap {
	acceptsNone := !c.Any && !c.NullElement && len(c.Ints)+len(c.Texts) == 0
	if acceptsNone || c.Window != nil && c.Window.From > c.Window.To {
		return nothing
	}
	c.OfElements = column.Type.Shape == types.Array
	return &plan.Bitmap{Op: plan.Match, Column: column, Condition: c}
}

func complementUnless(keep bool, b *plan.Bitmap) *plan.Bitmap {
	if keep {
		return b
	}
	return difference(everything, b)
}

func difference(a, b *plan.Bitmap) *plan.Bitmap {
	switch {
	case a.Op == plan.Nothing || b.Op == plan.Nothing:
		return a
	case b.Op == plan.Everything:
		return nothing
	}
	return &plan.Bitmap{Op: plan.Difference, Args: []*plan.Bitmap{a, b}}
}

// flatten lists the operands of op, without its identity. It reports false if one of them absorbs the rest.
func flatten(op, identity, absorbing plan.BitmapOp, parts []*plan.Bitmap) (flat []*plan.Bitmap, ok bool) {
	for _, part := range parts {
		switch part.Op {
		case absorbing:
			return nil, false
		case op:
			flat = append(flat, part.Args...)
		case identity:
		default:
			flat = append(flat, part)
		}
	}
	return flat, true
}

func gather(op plan.BitmapOp, identity *plan.Bitmap, parts []*plan.Bitmap) *plan.Bitmap {
	switch len(parts) {
	case 0:
		return identity
	case 1:
		return parts[0]
	}
	return &plan.Bitmap{Op: op, Args: parts}
}

// intersection makes the ranges on one scalar column one leaf, and drops "has a member in this window"
// beside a leaf that names such a member.
func intersection(parts ...*plan.Bitmap) *plan.Bitmap {
	flat, ok := flatten(plan.Intersection, plan.Everything, plan.Nothing, parts)
	if !ok {
		return nothing
	}
	var kept []*plan.Bitmap
	for _, group := range bySubject(flat, func(part *plan.Bitmap) bool { return !part.Column.Type.IsList() }) {
		part := group[0]
		implies := func(other *plan.Bitmap) bool { return namesMemberIn(other, part) }
		if part.Op == plan.Match && part.Condition.Any && slices.ContainsFunc(flat, implies) {
			continue
		}
		if len(group) > 1 {
			part = match(part.Column, allOf(group))
			if part.Op == plan.Nothing {
				return nothing
			}
		}
		kept = append(kept, part)
	}
	return gather(plan.Intersection, everything, kept)
}

// allOf halves the leaves, since taking a long chain one by one would copy its ranges each time.
func allOf(leaves []*plan.Bitmap) storage.Condition {
	if len(leaves) == 1 {
		return leaves[0].Condition
	}
	return bothOf(allOf(leaves[:len(leaves)/2]), allOf(leaves[len(leaves)/2:]))
}

// bySubject groups the leaves that may join by column and window. Any other part is a group of its own.
func bySubject(parts []*plan.Bitmap, mayJoin func(*plan.Bitmap) bool) (groups [][]*plan.Bitmap) {
	type key struct {
		column   *catalog.Column
		window   period.Window
		windowed bool
	}
	places := map[key]int{}
	for i, part := range parts {
		if part.Op == plan.Match && part.Condition.Among == nil && mayJoin(part) {
			k := key{column: part.Column}
			if window := part.Condition.Window; window != nil {
				k.window, k.windowed = *window, true
			}
			if place, known := places[k]; known {
				groups[place] = append(groups[place], part)
				continue
			}
			places[k] = len(groups)
		}
		groups = append(groups, parts[i:i+1:i+1])
	}
	return groups
}

func sameWindow(a, b *period.Window) bool { return a == b || a != nil && b != nil && *a == *b }

func sameSubject(a, b *plan.Bitmap) bool {
	return a.Op == plan.Match && b.Op == plan.Match && a.Column == b.Column &&
		sameWindow(a.Condition.Window, b.Condition.Window)
}

// namesMemberIn reports whether all of b's rows have, by a leaf that names it, a member in the window of another leaf.
func namesMemberIn(b, anyMember *plan.Bitmap) bool {
	names := func(arg *plan.Bitmap) bool { return namesMemberIn(arg, anyMember) }
	if b.Op == plan.Union {
		return !slices.ContainsFunc(b.Args, func(arg *plan.Bitmap) bool { return !names(arg) })
	}
	return sameSubject(b, anyMember) && !b.Condition.Any
}

// union makes the leaves on one scalar or array column, or many on one set, one leaf. Arrays that have no element
// index are then read only once.
func union(parts ...*plan.Bitmap) *plan.Bitmap {
	flat, ok := flatten(plan.Union, plan.Nothing, plan.Everything, parts)
	if !ok {
		return everything
	}
	var kept []*plan.Bitmap
	isRanges := func(part *plan.Bitmap) bool { return !part.Condition.Any && !part.Condition.NullElement }
	for _, group := range bySubject(flat, isRanges) {
		if len(group) == 1 || len(group) <= fewMembers && group[0].Column.Type.Shape == types.Set {
			kept = append(kept, group...)
			continue
		}
		all := storage.Condition{Window: group[0].Condition.Window}
		for _, part := range group {
			all.Ints, all.Texts = append(all.Ints, part.Condition.Ints...), append(all.Texts, part.Condition.Texts...)
		}
		kept = append(kept, match(group[0].Column, normalized(all)))
	}
	return gather(plan.Union, nothing, kept)
}
