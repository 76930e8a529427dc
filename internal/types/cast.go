package types

import "fbsql/internal/sqlerr"

// Coercion is the context of a cast, as in pg_cast. Each context allows the casts of those before it.
type Coercion uint8

// The contexts of a cast.
const (
	Implicit   Coercion = iota // anywhere in an expression
	Assignment                 // into a column
	Explicit                   // with CAST or ::

	never
)

func isString(t Type) bool { return t.Category() == 'S' }

// CanCast reports whether values of one type convert to another in the given context.
func CanCast(from, to Type, how Coercion) bool { return minCoercion(from, to) <= how }

func minCoercion(from, to Type) Coercion {
	switch {
	case from.Bare() == to.Bare() || from.Is(Unknown):
		return Implicit
	case from.IsList() && to.IsList():
		return minListCoercion(from, to)
	case !from.IsList() && !to.IsList() && casts[from.Kind][to.Kind].convert != nil:
		return casts[from.Kind][to.Kind].minCoercion
	case isString(to):
		return Assignment
	case isString(from) && to.Kind != Unknown:
		return Explicit
	}
	return never
}

func minListCoercion(from, to Type) Coercion {
	member := from.Elem()
	switch {
	case to.Shape == ZeroBased:
		return never
	case to.Shape == Array:
		return minCoercion(member, to.Elem())
	case from.Kind == Unknown, from.Shape == Stamped && from.Kind == to.Kind:
		return Implicit
	case to.Kind == Int8 && member.IsInteger(), to.Kind == Text && isString(member):
		return Assignment
	}
	return never
}

// Common returns the type that CASE, UNION or COALESCE gives to values of types a and b.
func Common(a, b Type) (Type, bool) {
	switch {
	case a == b:
		return a, true
	case a.Is(Unknown), a.Kind == Unknown && b.IsList():
		return b.Bare(), true
	case b.Is(Unknown), b.Kind == Unknown && a.IsList(), a.Bare() == b.Bare():
		return a.Bare(), true
	case a.Category() != b.Category():
		return Type{}, false
	case a.Shape == Stamped:
		return Common(a.Kind.Set(), b)
	case b.Shape == Stamped:
		return Common(a, b.Kind.Set())
	case a.IsList():
		member, ok := Common(a.Elem(), b.Elem())
		member.Shape = Array
		return member, ok
	case a.Kind == TimestampNS:
		return Common(TimestampTZ.Type(), b)
	case b.Kind == TimestampNS:
		return Common(a, TimestampTZ.Type())
	case CanCast(b, a, Implicit):
		return a.Bare(), true
	}
	return b.Bare(), CanCast(a, b, Implicit)
}

// Cast fills out with the values of in, converted to type to. The two vectors share no slices afterwards. A
// Const input is converted once. Members keep their stamps only if the new type has stamps.
func Cast(env *Env, in *Vector, to Type, how Coercion, out *Vector) error {
	if !CanCast(in.Type, to, how) {
		return sqlerr.New(sqlerr.CannotCoerce, "cannot cast type %s to %s", in.Type, to)
	}
	if !in.Const || in.Len <= 1 {
		err := castRows(env, in, to, how, out)
		out.Const = in.Const
		return err
	}
	first := in.Slice(0, 1)
	var converted Vector
	if err := castRows(env, &first, to, how, &converted); err != nil {
		return err
	}
	out.Repeat(&converted, 0, in.Len)
	return nil
}

func castRows(env *Env, in *Vector, to Type, how Coercion, out *Vector) error {
	from := in.Type
	var err error
	switch convert := casts[from.Kind][to.Kind].convert; {
	case to.HasStamps() && (len(in.Histories) > 0 || from.Shape == Stamped && to.Shape != Stamped):
		return castWithStamps(env, in, to, how, out)
	case from == to && len(in.Histories) == 0 || from.Bare() == to.Bare() && !to.IsList():
		out.Reset(to, 0)
		out.Append(in, 0, in.Len)
	case from.IsList() && to.IsList():
		return castLists(env, in, to, how, out)
	case !from.IsList() && !to.IsList() && convert != nil:
		out.Reset(to, in.Len)
		out.AddNulls(in)
		err = convert(env, in, out)
	case from.Is(Unknown) || isString(from):
		return castFromText(env, in, to, how, out)
	default:
		out.Reset(to, in.Len)
		out.AddNulls(in)
		err = convertToText(env, in, out)
	}
	if err != nil || to.Mod == 0 || from == to {
		return err
	}
	return out.applyModToAll(how)
}

func (v *Vector) applyModToAll(how Coercion) error {
	limit := kinds[v.Type.Kind].modifier
	for i := 0; i < v.Len && limit != nil; i++ {
		if v.IsNull(i) {
			continue
		}
		if err := limit.fit(v, i, how); err != nil {
			return err
		}
	}
	return nil
}

func castFromText(env *Env, in *Vector, to Type, how Coercion, out *Vector) error {
	out.Reset(to, 0)
	for i := range in.Len {
		if in.IsNull(i) {
			out.AppendNull()
		} else if err := parseText(env, in.Strings[i], how, out); err != nil {
			return err
		}
	}
	return nil
}

// castLists converts only the members that some row has: the others may be anything.
func castLists(env *Env, in *Vector, to Type, how Coercion, out *Vector) error {
	if in.Type.Shape == Stamped && to.Shape == Array {
		var set Vector
		if err := castLists(env, in, in.Type.Kind.Set(), how, &set); err != nil {
			return err
		}
		in = &set
	}
	out.Reset(to, in.Len)
	out.AddNulls(in)
	members := usedMembers(in, out.Spans)
	if err := castRows(env, &members, to.Elem(), how, out.Elem); err != nil {
		return err
	}
	switch to.Shape {
	case Set:
		for i := range out.Len {
			if err := out.NormalizeSet(i); err != nil {
				return err
			}
		}
	case Stamped:
		if out.Elem.hasNullIn(Span{0, int32(out.Elem.Len)}) {
			return errNullMember
		}
		out.stampRest(env.now().Unix())
	}
	return nil
}

// usedMembers returns the members of v's lists one after another, and sets spans to their positions in the
// result. Adjacent rows that share a span still share one. It copies only if the members are not contiguous
// already.
func usedMembers(v *Vector, spans []Span) Vector {
	var last, placed Span
	var runs []Span
	for i, span := range v.Spans[:v.Len] {
		if v.IsNull(i) || span.Len() == 0 {
			continue
		}
		if span != last {
			if len(runs) > 0 && span.Start == last.End {
				runs[len(runs)-1].End = span.End
			} else {
				runs = append(runs, span)
			}
			last, placed = span, Span{placed.End, placed.End + int32(span.Len())}
		}
		spans[i] = placed
	}
	if len(runs) == 1 {
		return v.Elem.Slice(int(runs[0].Start), int(runs[0].End))
	}
	members := Vector{Type: v.Type.Elem()}
	for _, run := range runs {
		members.Append(v.Elem, int(run.Start), int(run.End))
	}
	return members
}
