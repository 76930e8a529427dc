package types

import (
	"cmp"
	"slices"

	"fbsql/internal/sqlerr"
)

var (
	errMultidimensional = sqlerr.Unsupported("an array of more than one dimension")
	errLowerBound       = sqlerr.Unsupported("an array whose subscripts do not start at 1")
	errNullMember       = sqlerr.New(sqlerr.NullValueNotAllowed, "a set cannot hold NULL")
)

// NormalizeSet sorts list i, of Int8 or Text, and drops its duplicates. It works in place, so the
// list's span may equal another's but not otherwise overlap it.
func (v *Vector) NormalizeSet(i int) error {
	if v.IsNull(i) {
		return nil
	}
	span := &v.Spans[i]
	if v.Elem.hasNullIn(*span) {
		return errNullMember
	}
	if v.Type.Elem().Class() == IntClass {
		span.End = span.Start + sortDistinct(v.Elem.Ints[span.Start:span.End])
	} else {
		span.End = span.Start + sortDistinct(v.Elem.Strings[span.Start:span.End])
	}
	return nil
}

func (v *Vector) hasNullIn(span Span) bool {
	return v.HasNulls() && slices.Contains(v.Nulls[span.Start:span.End], true)
}

// sortDistinct sorts members, moves the distinct ones to the front and counts them. slices.Compact would zero
// the rest, which would corrupt another row that has the same span.
func sortDistinct[T cmp.Ordered](members []T) int32 {
	if len(members) < 2 {
		return int32(len(members))
	}
	slices.Sort(members)
	kept := 1
	for _, member := range members[1:] {
		if member != members[kept-1] {
			members[kept] = member
			kept++
		}
	}
	return int32(kept)
}

// finishList appends the members of v.Elem from start on as a new list. It drops them instead if err is set or
// they do not suit v's shape. Members without a stamp get the current time.
func (v *Vector) finishList(env *Env, start int, err error) error {
	span := Span{int32(start), int32(v.Elem.Len)}
	if err == nil && v.Type.Shape != Array && v.Elem.hasNullIn(span) {
		err = errNullMember
	}
	if err != nil {
		v.Elem.truncate(start)
		v.Stamps = v.Stamps[:min(start, len(v.Stamps))]
		return err
	}
	v.Spans = append(v.Spans, span)
	v.appended()
	switch v.Type.Shape {
	case Set:
		return v.NormalizeSet(v.Len - 1)
	case Stamped:
		v.stampRest(env.now().Unix())
	}
	return nil
}

// stampRest gives a stamp to the members that have none yet.
func (v *Vector) stampRest(stamp int64) {
	for len(v.Stamps) < v.Elem.Len {
		v.Stamps = append(v.Stamps, stamp)
	}
}
