package types

import (
	"cmp"
	"slices"
)

// StampsOf returns the stamps of the member at a position of Elem. The caller must not change them.
func (v *Vector) StampsOf(position int32) []int64 {
	switch {
	case v.Type.Shape == Stamped:
		return v.Stamps[position : position+1]
	case int(position) >= len(v.Histories):
		return nil
	}
	history := v.Histories[position]
	return v.Stamps[history.Start:history.End]
}

// StampLast gives ascending, distinct stamps to the last member of Elem, which has none yet.
func (v *Vector) StampLast(stamps []int64) { v.stampMember(v.Elem.Len-1, stamps) }

func (v *Vector) stampMember(position int, stamps []int64) {
	if len(stamps) == 0 {
		return
	}
	start := len(v.Stamps)
	v.Stamps = append(v.Stamps, stamps...)
	v.Histories = extend(v.Histories, position+1-len(v.Histories))
	v.Histories[position] = Span{int32(start), int32(len(v.Stamps))}
}

// AppendMembers adds some members of src's lists to Elem, with their stamps.
func (v *Vector) AppendMembers(src *Vector, members Span) {
	first := v.Elem.Len
	v.Elem.Append(src.Elem, int(members.Start), int(members.End))
	if v.Type.Shape == Stamped {
		v.Stamps = append(v.Stamps, src.Stamps[members.Start:members.End]...)
		return
	}
	for at := members.Start; at < min(members.End, int32(len(src.Histories))); at++ {
		v.stampMember(first+int(at-members.Start), src.StampsOf(at))
	}
}

func (v *Vector) stampBytes(members Span) (bytes int64) {
	if v.Type.Shape == Stamped {
		return 8 * int64(members.Len())
	}
	for at := members.Start; at < min(members.End, int32(len(v.Histories))); at++ {
		bytes += 8 + 8*int64(v.Histories[at].Len())
	}
	return bytes
}

// castWithStamps converts lists that have stamps to a type that has them too.
func castWithStamps(env *Env, in *Vector, to Type, how Coercion, out *Vector) error {
	var set, converted Vector
	switch {
	case to.Shape == Stamped:
		if err := castWithStamps(env, in, to.WithStamps(), how, &set); err != nil {
			return err
		}
		expandStamps(&set, env.now().Unix(), to, out)
		return nil
	case in.Type.Shape == Stamped && to.Shape == Array:
		if err := collectStamps(in, in.Type.WithStamps(), &set); err != nil {
			return err
		}
		return castMembers(env, &set, to, how, out)
	case to.Shape == Array:
		return castMembers(env, in, to, how, out)
	case in.Type.Kind == to.Kind:
		return collectStamps(in, to, out)
	}
	if err := castMembers(env, in, to.Kind.Array(), how, &converted); err != nil {
		return err
	}
	return collectStamps(&converted, to, out)
}

// castMembers converts each member, which keeps its place and its stamps.
func castMembers(env *Env, in *Vector, to Type, how Coercion, out *Vector) error {
	used := NewVector(in.Type, 0)
	used.Append(in, 0, in.Len)
	*out = *used
	out.Type, out.Elem = to, &Vector{}
	return castRows(env, used.Elem, to.Elem(), how, out.Elem)
}

// collectStamps makes each list a set, whose members have the stamps of all their occurrences.
func collectStamps(in *Vector, to Type, out *Vector) error {
	out.Reset(to, in.Len)
	out.AddNulls(in)
	var order []int32
	for row, span := range in.Spans[:in.Len] {
		if in.IsNull(row) {
			continue
		}
		if in.Elem.hasNullIn(span) {
			return errNullMember
		}
		start := out.Elem.Len
		if to.Kind == Int8 {
			order = collectMembers(in, in.Elem.Ints, span, order, out, out.Elem.AppendInt)
		} else {
			order = collectMembers(in, in.Elem.Strings, span, order, out, out.Elem.AppendString)
		}
		out.Spans[row] = Span{int32(start), int32(out.Elem.Len)}
	}
	return nil
}

// collectMembers is collectStamps for one list. It takes and returns a buffer.
func collectMembers[T cmp.Ordered](
	in *Vector, members []T, span Span, order []int32, out *Vector, add func(T),
) []int32 {
	order = order[:0]
	for at := span.Start; at < span.End; at++ {
		order = append(order, at)
	}
	if !slices.IsSorted(members[span.Start:span.End]) {
		slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(members[a], members[b]) })
	}
	for rest := order; len(rest) > 0; {
		member, start := members[rest[0]], len(out.Stamps)
		for ; len(rest) > 0 && members[rest[0]] == member; rest = rest[1:] {
			out.Stamps = append(out.Stamps, in.StampsOf(rest[0])...)
		}
		out.Stamps = out.Stamps[:start+int(sortDistinct(out.Stamps[start:]))]
		out.Histories = append(out.Histories, Span{int32(start), int32(len(out.Stamps))})
		add(member)
	}
	return order
}

// expandStamps turns sets into the Stamped shape. A member that never had a stamp gets now.
func expandStamps(sets *Vector, now int64, to Type, out *Vector) {
	out.Reset(to, sets.Len)
	out.AddNulls(sets)
	var places []int32
	for row, span := range sets.Spans {
		start := len(places)
		for at := span.Start; at < span.End; at++ {
			out.Stamps = append(out.Stamps, sets.StampsOf(at)...)
			if len(out.Stamps) == len(places) {
				out.Stamps = append(out.Stamps, now)
			}
			for len(places) < len(out.Stamps) {
				places = append(places, at)
			}
		}
		out.Spans[row] = Span{int32(start), int32(len(places))}
	}
	out.Elem.Gather(sets.Elem, places)
}
