package filter

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/period"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/storage"
)

// subject is a stored column that a leaf tests. Of a narrowed set only the members count that have a
// stamp in each window.
type subject struct {
	column  *catalog.Column
	windows []period.Window
}

func (m mapper) subject(e *plan.Expr) (s subject, ok bool, err error) {
	if v := expr.StoredColumn(e); v != nil {
		return subject{column: v.Column}, true, nil
	}
	e = expr.Uncast(e)
	if e.Op != plan.Narrow || e.NullIfEmpty {
		return s, false, nil
	}
	return m.windowed(e.Args)
}

// windowed reads the arguments of a RangeQ or Narrow.
func (m mapper) windowed(args []*plan.Expr) (s subject, ok bool, err error) {
	set := args[0]
	for set.Op == plan.Cast && set.Type.KeepsStamps && expr.IsExactCast(set.Args[0].Type, set.Type) {
		set = set.Args[0]
	}
	isStamped := set.Op == plan.Column && set.Var.Column != nil && set.Var.Column.Stamped
	if !isStamped || slices.ContainsFunc(args[1:], isVarying) {
		return s, false, nil
	}
	s.column = set.Var.Column
	for bounds := range slices.Chunk(args[1:], 2) {
		from, err := m.evaluate(bounds[0])
		if err != nil {
			return s, false, err
		}
		to, err := m.evaluate(bounds[1])
		if err != nil {
			return s, false, err
		}
		window := period.Between(from, to, 0)
		window.From = max(window.From, s.column.OldestStamp(m.env.Now))
		s.windows = append(s.windows, window)
	}
	return s, true, nil
}

// some returns the rows that have a member which the condition accepts. With several windows that
// must be a single member, since different ones might be stamped in each.
func (s subject) some(c storage.Condition) *plan.Bitmap {
	if s.windows == nil {
		return match(s.column, c)
	}
	parts := make([]*plan.Bitmap, len(s.windows))
	for i := range s.windows {
		c.Window = &s.windows[i]
		parts[i] = match(s.column, c)
	}
	return intersection(parts...)
}

// member returns how the set's members are stored.
func (s subject) member() *catalog.Column { return &catalog.Column{Type: s.column.Type.Elem()} }

func (s subject) oneOf(members *types.Vector, from, to int) (c storage.Condition) {
	member := s.member()
	for i := from; i < to; i++ {
		accept(&c, member, "=", members, i)
	}
	return normalized(c)
}

func (s subject) each(members *types.Vector) []*plan.Bitmap {
	parts := make([]*plan.Bitmap, members.Len)
	for i := range parts {
		parts[i] = s.some(s.oneOf(members, i, i+1))
	}
	return parts
}

// setTest is a way to hold a set against a constant list.
type setTest uint8

const (
	noSetTest setTest = iota
	hasAny
	hasAll
	hasOnly
	hasExactly
	hasNotExactly
)

// setTests gives the test that a call makes of its first argument, and of its second.
var setTests = map[string][2]setTest{
	"setcontains": {hasAny}, "setcontainsany": {hasAny, hasAny}, "&&": {hasAny, hasAny},
	"setcontainsall": {hasAll, hasOnly}, "@>": {hasAll, hasOnly}, "<@": {hasOnly, hasAll},
	"=": {hasExactly, hasExactly}, "<>": {hasNotExactly, hasNotExactly},
}

// setLeaf returns the rows of a test of a set or array column, or nil.
func (m mapper) setLeaf(e *plan.Expr, want bool) (*plan.Bitmap, error) {
	switch e.Op {
	case plan.RangeQ:
		s, ok, err := m.windowed(e.Args)
		if !ok {
			return nil, err
		}
		return s.side(s.some(storage.Condition{Any: true}), want), nil
	case plan.HasMember:
		found, err := m.memberLeaf(e)
		if found == nil {
			return nil, err
		}
		return complementUnless(want, found), nil
	case plan.Any, plan.All:
		return m.quantifiedLeaf(e, want)
	case plan.Call:
		for side, test := range setTests[e.Func.Name] {
			if test != noSetTest && e.Args[1-side].IsFixed() {
				return m.listLeaf(test, e.Args[side], e.Args[1-side], want)
			}
		}
	}
	return nil, nil
}

// side returns the rows where a leaf is true, or those where it is false: the rest, but for NULL sets.
func (s subject) side(isTrue *plan.Bitmap, want bool) *plan.Bitmap {
	if want {
		return isTrue
	}
	return difference(present(s.column), isTrue)
}

// setAndConstant returns a leaf's two operands, or a nil value if they are not a stored set or array
// and a constant of its members' class.
func (m mapper) setAndConstant(set, constant *plan.Expr) (subject, *types.Vector, error) {
	s, ok, err := m.subject(set)
	ok = ok && s.column.Type.Shape == types.Set && constant.Type.Elem().Class() == s.column.Type.Elem().Class()
	if array := indexedArray(set); array != nil {
		s, ok = subject{column: array}, comparesAsStored(array.Type, constant.Type)
	}
	if !ok || !constant.IsFixed() {
		return s, nil, err
	}
	value, err := m.evaluate(constant)
	return s, value, err
}

func (m mapper) listLeaf(test setTest, set, constant *plan.Expr, want bool) (*plan.Bitmap, error) {
	s, members, err := m.setAndConstant(set, constant)
	if members == nil || err != nil {
		return nil, err
	}
	if members.IsNull(0) {
		return nothing, nil
	}
	areSets := members.Type.Shape == types.Set && !s.isArray()
	if members.Type.IsList() {
		view := members.Elem.Slice(int(members.Spans[0].Start), int(members.Spans[0].End))
		members = &view
	}
	if test >= hasOnly && len(s.windows) > 1 || test >= hasExactly && !areSets {
		return nil, nil
	}
	// A NULL in the list equals no member, not even a NULL.
	if slices.Contains(members.Nulls, true) {
		if test == hasAll {
			return s.side(nothing, want), nil
		}
		members = withoutNulls(members)
	}
	if test == hasAny && (members.Len <= fewMembers || len(s.windows) > 1) {
		return s.side(union(s.each(members)...), want), nil
	} else if test == hasAny {
		return s.side(s.some(s.oneOf(members, 0, members.Len)), want), nil
	}
	isTrue := present(s.column)
	if test != hasOnly && members.Len > 0 {
		isTrue = intersection(s.each(members)...)
	}
	if test != hasAll {
		isTrue = difference(isTrue, s.some(outside(s.oneOf(members, 0, members.Len), members.Type.Class())))
		isTrue = difference(isTrue, s.hasNull())
	}
	return s.side(isTrue, want != (test == hasNotExactly)), nil
}

// quantifiedLeaf takes "constant op ANY (set)", and ALL as NOT of the opposite ANY.
func (m mapper) quantifiedLeaf(e *plan.Expr, want bool) (*plan.Bitmap, error) {
	operator := mirrored[e.Func.Name]
	if e.Op == plan.All {
		operator, want = negated[operator], !want
	}
	s, value, err := m.setAndConstant(e.Args[1], e.Args[0])
	if value == nil || err != nil || value.IsNull(0) || operator == "" || operator != "=" && len(s.windows) > 1 {
		return nil, err
	}
	var c storage.Condition
	accept(&c, s.member(), operator, value, 0)
	found := s.side(s.some(normalized(c)), want)
	if !want {
		found = difference(found, s.hasNull())
	}
	return found, nil
}

func (m mapper) memberLeaf(e *plan.Expr) (*plan.Bitmap, error) {
	s, ok, err := m.subject(e.Args[0])
	if !ok || s.isArray() || len(s.windows) > 1 {
		return nil, err
	}
	v, err := m.compare(e.Test, e.Var, s.member())
	if err != nil {
		return nil, err
	} else if v != nil {
		return s.some(v.accepted), nil
	}
	if e.Test.Op == plan.MayJoin {
		return everything, nil
	}
	found := *s.some(storage.Condition{Any: true})
	if found.Op == plan.Match {
		found.Op, found.Var, found.Test, found.Check = plan.Dictionary, e.Var, e.Test, e
	}
	return &found, nil
}
