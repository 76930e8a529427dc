package function

import (
	"math"
	"slices"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// The Unix seconds at which the years 1 to 9999 begin and end.
const (
	minStamp = -62135596800
	maxStamp = 253402300799
)

func init() {
	lists := takes(anyCompatibleArray, anyCompatibleArray).gives(boolean)
	defineOperator("@>", lists, setKernel(containsAll)).indexed()
	defineOperator("<@", lists, setKernel(containedBy)).indexed()
	defineOperator("&&", lists, setKernel(overlaps)).indexed()

	sets := takes(anyArray, anyArray)
	define("setcontains", takes(anyArray, anyElement).gives(boolean).typedBy(setRule(types.Scalar, boolean)),
		setKernel(overlaps)).indexed()
	define("setcontainsany", sets.gives(boolean).typedBy(setRule(types.Set, boolean)), setKernel(overlaps)).
		indexed()
	define("setcontainsall", sets.gives(boolean).typedBy(setRule(types.Set, boolean)), setKernel(containsAll)).
		indexed()
	define("tanimoto_coefficient", sets.gives(float8).typedBy(setRule(types.Set, float8)), setKernel(tanimoto))
	define("tuple", takes(types.TimestampTZ.Type(), anyArray).gives(anyArray).typedBy(tupleRule),
		buildList(stampMembers)).onNull()
}

// memberKind returns the kind of a set's members that holds t or its members: Int8, Text, or
// Unknown for Unknown.
func memberKind(t types.Type) (types.Kind, bool) {
	switch member := t.Elem(); {
	case member.IsInteger():
		return types.Int8, true
	case isText(member) || member.Is(types.Bpchar):
		return types.Text, true
	}
	return types.Unknown, t.Kind == types.Unknown
}

// setRule types a set and a second argument of the same members, which is a Scalar or a Set.
func setRule(second types.Shape, result types.Type) rule {
	return func(args []types.Type) ([]types.Type, types.Type, bool) {
		first, firstOK := memberKind(args[0])
		other, otherOK := memberKind(args[1])
		member, same := sameType(first.Type(), other.Type())
		params, ok := make([]types.Type, 2), firstOK && otherOK && same
		for k, shape := range []types.Shape{types.Set, second} {
			params[k] = types.Type{Kind: known(member).Kind, Shape: shape}
			if arg := args[k]; arg.IsList() && arg.Kind != types.Unknown {
				params[k] = listOf(params[k].Kind, arg)
			}
			ok = ok && (args[k].Is(types.Unknown) || args[k].IsList() == (shape != types.Scalar))
		}
		return params, result, ok
	}
}

// setComparison is a way to compare the members of two lists.
type setComparison uint8

const (
	overlaps setComparison = iota
	containsAll
	containedBy
	tanimoto
)

func setKernel(r setComparison) body {
	return func() Kernel {
		var ints [2]sortedList[int64]
		var strs [2]sortedList[string]
		return func(_ *Env, args []*types.Vector, n int, out *types.Vector) error {
			if args[0].Elem.Type.Class() == types.IntClass {
				compareSets(r, &ints, args, n, out)
			} else {
				compareSets(r, &strs, args, n, out)
			}
			return nil
		}
	}
}

func compareSets[T int64 | string](
	r setComparison, sorters *[2]sortedList[T], args []*types.Vector, n int, out *types.Vector,
) {
	left, right := &sorters[0], &sorters[1]
	if r == containedBy {
		left, right = right, left
	}
	sorters[0].start(args[0])
	sorters[1].start(args[1])
	for i := range n {
		if out.IsNull(i) {
			continue
		}
		a, b := left.members(i), right.members(i)
		switch r {
		case overlaps:
			out.Ints[i] = int64(countShared(a, b, 1))
		case tanimoto:
			shared := countShared(a, b, math.MaxInt)
			out.Floats[i] = float64(shared) / float64(max(len(a)+len(b)-shared, 1))
		default:
			out.Ints[i] = types.BoolInt(!right.sawNull && len(b) <= len(a) && countShared(a, b, math.MaxInt) == len(b))
		}
	}
}

// countShared counts, up to limit, the members of both of two sorted lists. It merges lists of
// similar length, and otherwise searches the longer.
func countShared[T int64 | string](a, b []T, limit int) int {
	const searchRatio = 8
	if len(a) > len(b) {
		a, b = b, a
	}
	count, search := 0, len(b) > searchRatio*len(a)
	for _, member := range a {
		at := 0
		if search {
			at, _ = slices.BinarySearch(b, member)
		}
		for at < len(b) && b[at] < member {
			at++
		}
		b = b[at:]
		if len(b) > 0 && b[0] == member {
			count++
			if count == limit {
				break
			}
		}
	}
	return count
}

// sortedList presents each row of an argument as sorted, distinct members without NULLs. A scalar is a list of
// one. Members of a type that Go's == cannot compare, such as numeric, appear as their types.AppendKey keys.
type sortedList[T int64 | string] struct {
	arg *types.Vector
	// all holds the members of all rows, unless they need keys.
	all   []T
	keyed bool
	// sorted was made from source. Both outlast a batch, so that a constant is sorted once.
	source, sorted []T
	// ready says that sorted is that of this batch's constant.
	ready   bool
	sawNull bool
	spare   []T
	key     []byte
}

func (s *sortedList[T]) start(arg *types.Vector) {
	s.arg, s.ready, s.sawNull = arg, false, false
	if arg.Type.IsList() {
		arg = arg.Elem
	}
	s.all, s.keyed = values[T](arg), arg.Type.Class() != types.IntClass && !isText(arg.Type)
}

func (s *sortedList[T]) members(i int) []T {
	switch {
	case s.arg.Type.Shape == types.Set:
		return s.all[s.arg.Spans[i].Start:s.arg.Spans[i].End]
	case s.arg.Type.Shape == types.Scalar:
		return s.all[i : i+1]
	case !s.ready:
		s.sort(i)
	}
	return s.sorted
}

func (s *sortedList[T]) sort(i int) {
	present, elem := s.spare[:0], s.arg.Elem
	s.ready, s.sawNull = s.arg.Const, false
	for m := int(s.arg.Spans[i].Start); m < int(s.arg.Spans[i].End); m++ {
		switch {
		case elem.IsNull(m):
			s.sawNull = true
		case s.keyed:
			s.key = types.AppendKey(s.key[:0], elem, m)
			present = append(present, any(string(s.key)).(T))
		default:
			present = append(present, s.all[m])
		}
	}
	s.spare = present
	if !slices.Equal(present, s.source) {
		s.source, s.spare = present, s.source
		s.sorted = append(s.sorted[:0], present...)
		slices.Sort(s.sorted)
		s.sorted = slices.Compact(s.sorted)
	}
}

func tupleRule(args []types.Type) ([]types.Type, types.Type, bool) {
	kind, ok := memberKind(args[1])
	set, stamp := known(kind.Set()), args[0]
	switch {
	case stamp.IsInteger():
		stamp = int8T
	case stamp.Is(types.TimestampNS):
	case isTimestampType(stamp) || isText(stamp) || stamp.Is(types.Date) || stamp.Is(types.Unknown):
		stamp = types.TimestampTZ.Type()
	default:
		ok = false
	}
	ok = ok && (args[1].IsList() || args[1].Is(types.Unknown))
	return []types.Type{stamp, set}, types.Type{Kind: set.Kind, Shape: types.Stamped}, ok
}

func stampMembers(b *listBuilder, args []*types.Vector, i int, out *types.Vector) error {
	stamp, set := args[0], args[1]
	switch {
	case set.IsNull(i):
		out.SetNull(i)
		return nil
	case stamp.IsNull(i):
		return sqlerr.New(sqlerr.NullValueNotAllowed, "the timestamp of a stamped set must not be NULL")
	}
	second := stamp.Ints[i]
	switch stamp.Type.Kind {
	case types.TimestampTZ:
		second = types.FloorDiv(second, types.MicrosPerSecond)
	case types.TimestampNS:
		second = types.FloorDiv(second, 1000*types.MicrosPerSecond)
	}
	if second < minStamp || second > maxStamp {
		return sqlerr.New(sqlerr.DatetimeFieldOverflow, "stamp %s is outside the years 1 to 9999",
			types.AppendText(nil, &b.env.Env, stamp, i))
	}
	err := b.add(set.Elem, set.Spans[i])
	for len(out.Stamps) < b.members.Len {
		out.Stamps = append(out.Stamps, second)
	}
	return err
}
