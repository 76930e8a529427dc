package function

import (
	"fmt"
	"strings"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	list, member := anyCompatibleArray, anyCompatible
	for name, s := range map[string]signature{
		"array_cat":     takes(list, list).gives(list),
		"array_append":  takes(list, member).gives(list),
		"array_prepend": takes(member, list).gives(list),
	} {
		define(name, s, buildList(joinLists)).onNull()
		defineOperator("||", s, buildList(joinLists)).onNull()
	}
	define("array_remove", takes(list, member).gives(list), buildList(replaceMembers)).onNull()
	define("array_replace", takes(list, member, member).gives(list), buildList(replaceMembers)).onNull()
	define("array_position", takes(list, member).maybe(int8T).gives(int4), perRow(memberPosition)).onNull()
	define("array_positions", takes(list, member).gives(types.Int4.Array()), buildList(memberPositions)).onNull()
	define("array_fill", takes(anyNonArray, types.Int8.Array()).gives(anyArray), buildList(fillList)).onNull()
	define("trim_array", takes(anyArray, int8T).gives(anyArray), buildList(trimList))

	dimension := takes(anyArray, int8T).gives(int4)
	define("array_length", dimension, arrayDimension(func(_, length int64) int64 { return length })).fails(NeverFails)
	define("array_lower", dimension, arrayDimension(func(first, _ int64) int64 { return first }))
	define("array_upper", dimension, arrayDimension(func(first, length int64) int64 { return first + length - 1 }))
	define("array_ndims", takes(anyArray).gives(int4), arrayDimension(func(_, _ int64) int64 { return 1 }))
	define("array_dims", takes(anyArray).gives(text), perRow(arrayDims))
	define("cardinality", takes(anyArray).gives(int4), stateless(cardinality)).fails(NeverFails)

	// Subscripts are syntax, so pg_proc does not list them. For a bound left out, pass an extreme one.
	define("[]", takes(anyArray, int8T).gives(anyElement), perRow(subscript))
	define("[:]", takes(anyArray, int8T, int8T).gives(anyArray), buildList(sliceList))

	define("string_to_array", takes(text, text).maybe(text).gives(textArray), buildList(stringToArray)).onNull()
	define("array_to_string", takes(anyArray, text).maybe(text).gives(text), buildText(arrayToString)).onNull().stable()
}

func firstSubscript(list *types.Vector) int64 {
	return types.BoolInt(list.Type.Shape != types.ZeroBased)
}

// joinLists concatenates lists and members. A NULL list counts as empty, unless both are.
func joinLists(b *listBuilder, args []*types.Vector, i int, out *types.Vector) error {
	allNull := true
	for _, arg := range args {
		switch {
		case !arg.Type.IsList():
			b.members.AppendRow(arg, i)
		case arg.IsNull(i):
			continue
		default:
			if err := b.addMembers(arg, arg.Spans[i]); err != nil {
				return err
			}
		}
		allNull = false
	}
	if allNull {
		out.SetNull(i)
	}
	return nil
}

// notDistinct is IS NOT DISTINCT FROM.
func notDistinct(a *types.Vector, i int, b *types.Vector, j int) bool {
	if a.IsNull(i) || b.IsNull(j) {
		return a.IsNull(i) == b.IsNull(j)
	}
	return types.Compare(a, i, b, j) == 0
}

// replaceMembers removes the members that it finds, if there is no third argument. A replacement
// takes over the stamps of the member that it replaces.
func replaceMembers(b *listBuilder, args []*types.Vector, i int, out *types.Vector) error {
	list := args[0]
	if list.IsNull(i) {
		out.SetNull(i)
		return nil
	}
	for m := int(list.Spans[i].Start); m < int(list.Spans[i].End); m++ {
		switch {
		case !notDistinct(list.Elem, m, args[1], i):
			b.members.AppendRow(list.Elem, m)
		case len(args) > 2:
			b.members.AppendRow(args[2], i)
		default:
			continue
		}
		out.StampLast(list.StampsOf(int32(m)))
	}
	return nil
}

func memberPosition(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	if list := args[0]; !list.IsNull(i) {
		if len(args) > 2 && args[2].IsNull(i) {
			return sqlerr.New(sqlerr.NullValueNotAllowed, "initial position must not be null")
		}
		first, span := firstSubscript(list), list.Spans[i]
		for k := max(optional(args, 2, i, first), first) - first; k < int64(span.Len()); k++ {
			if notDistinct(list.Elem, int(span.Start)+int(k), args[1], i) {
				out.Ints[i] = first + k
				return nil
			}
		}
	}
	out.SetNull(i)
	return nil
}

func memberPositions(b *listBuilder, args []*types.Vector, i int, out *types.Vector) error {
	list := args[0]
	if list.IsNull(i) {
		out.SetNull(i)
		return nil
	}
	for k := range list.Spans[i].Len() {
		if notDistinct(list.Elem, int(list.Spans[i].Start)+k, args[1], i) {
			b.members.AppendInt(firstSubscript(list) + int64(k))
		}
	}
	return nil
}

func fillList(b *listBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	lengths := args[1]
	switch {
	case lengths.IsNull(i) || hasNullMember(lengths, i):
		return sqlerr.New(sqlerr.NullValueNotAllowed, "dimension values cannot be null")
	case lengths.Spans[i].Len() > 1:
		return sqlerr.Unsupported("an array of more than one dimension")
	case lengths.Spans[i].Len() == 0:
		return nil
	}
	length := lengths.Elem.Ints[lengths.Spans[i].Start]
	if length < 0 || length > maxValueBytes {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "an array cannot have %d members", length)
	}
	if err := b.room(int(length)); err != nil {
		return err
	}
	for range length {
		b.members.AppendRow(args[0], i)
	}
	return nil
}

func trimList(b *listBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	span, count := args[0].Spans[i], args[1].Ints[i]
	if count < 0 || count > int64(span.Len()) {
		return sqlerr.New(sqlerr.ArraySubscriptError, "number of elements to trim must be between 0 and %d", span.Len())
	}
	span.End -= int32(count)
	return b.addMembers(args[0], span)
}

// arrayDimension describes a list's one dimension. An empty list has none.
func arrayDimension(measure func(first, length int64) int64) body {
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		if length := args[0].Spans[i].Len(); length > 0 && optional[int64](args, 1, i, 1) == 1 {
			out.Ints[i] = measure(firstSubscript(args[0]), int64(length))
		} else {
			out.SetNull(i)
		}
		return nil
	})
}

func arrayDims(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	if first, length := firstSubscript(args[0]), int64(args[0].Spans[i].Len()); length > 0 {
		out.Strings[i] = fmt.Sprintf("[%d:%d]", first, first+length-1)
	} else {
		out.SetNull(i)
	}
	return nil
}

func cardinality(_ *Env, args []*types.Vector, n int, out *types.Vector) error {
	for i, span := range args[0].Spans[:n] {
		out.Ints[i] = int64(span.Len())
	}
	return nil
}

func subscript(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	list, index, first := args[0], args[1].Ints[i], firstSubscript(args[0])
	if span := list.Spans[i]; index >= first && index-first < int64(span.Len()) {
		out.Copy(i, list.Elem, int(span.Start)+int(index-first))
	} else {
		out.SetNull(i)
	}
	return nil
}

func sliceList(b *listBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	span, first := args[0].Spans[i], firstSubscript(args[0])
	low, high := max(args[1].Ints[i], first), min(args[2].Ints[i], first+int64(span.Len())-1)
	if low > high {
		return nil
	}
	return b.addMembers(args[0], types.Span{
		Start: span.Start + int32(low-first), End: span.Start + int32(high-first) + 1,
	})
}

func stringToArray(b *listBuilder, args []*types.Vector, i int, out *types.Vector) error {
	if args[0].IsNull(i) {
		out.SetNull(i)
		return nil
	}
	add := func(part string) {
		if len(args) > 2 && !args[2].IsNull(i) && part == args[2].Strings[i] {
			b.members.AppendNull()
		} else {
			b.members.AppendString(part)
		}
	}
	// A NULL separator splits between characters, as the empty one does in Go.
	s, separator := args[0].Strings[i], ""
	if s == "" {
		return nil
	}
	if !args[1].IsNull(i) {
		separator = args[1].Strings[i]
		if separator == "" {
			add(s)
			return nil
		}
	}
	if err := b.room(strings.Count(s, separator)); err != nil {
		return err
	}
	for part := range strings.SplitSeq(s, separator) {
		add(part)
	}
	return nil
}

func arrayToString(b *textBuilder, args []*types.Vector, i int, out *types.Vector) error {
	list, before := args[0], ""
	if list.IsNull(i) || args[1].IsNull(i) {
		out.SetNull(i)
		return nil
	}
	for m := int(list.Spans[i].Start); m < int(list.Spans[i].End); m++ {
		source, at := list.Elem, m
		if source.IsNull(at) && len(args) > 2 {
			source, at = args[2], i
		}
		if !source.IsNull(at) {
			b.write(before)
			b.writeValue(source, at)
			before = args[1].Strings[i]
		}
	}
	return nil
}
