package expr

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// NullOf returns a NULL of a type.
func NullOf(t types.Type) *plan.Expr { return plan.Constant(types.NullValue(t)) }

// IntConstant returns an int8.
func IntConstant(n int64) *plan.Expr { return plan.Constant(types.IntValue(types.Int8, n)) }

// ConstantList returns an array of the values of elem.
func ConstantList(elem *types.Vector) *plan.Expr {
	return plan.Constant(&types.Vector{
		Type: types.Type{Kind: elem.Type.Kind, Shape: types.Array, Mod: elem.Type.Mod}, Len: 1, Const: true,
		Spans: []types.Span{{End: int32(elem.Len)}}, Elem: elem,
	})
}

// MakeList returns an array of members, which are all of type elem.
func MakeList(elem types.Type, members []*plan.Expr) *plan.Expr {
	if elem.Kind == types.Unknown ||
		slices.ContainsFunc(members, func(m *plan.Expr) bool { return m.Op != plan.Const }) {
		return &plan.Expr{
			Op: plan.List, Type: types.Type{Kind: elem.Kind, Shape: types.Array, Mod: elem.Mod}, Args: members,
		}
	}
	values := types.NewVector(elem, 0)
	for _, member := range members {
		values.AppendRow(member.Value, 0)
	}
	return ConstantList(values)
}

// OnlyIf returns value where the condition is true, and NULL elsewhere.
func OnlyIf(condition, value *plan.Expr) *plan.Expr {
	return &plan.Expr{Op: plan.Case, Type: value.Type, Args: []*plan.Expr{condition, value, NullOf(value.Type)}}
}

// AsSet makes [..] a set if its members can be a set's. Other numbers are a vector, and keep their order.
func (b Builder) AsSet(list *plan.Expr) *plan.Expr {
	set := &plan.Expr{Op: plan.Cast, How: types.Assignment, SetLiteral: true, Args: []*plan.Expr{list}}
	switch elem := list.Type.Elem(); {
	case elem.Kind == types.Unknown:
		set.Type = types.Unknown.Set()
	case elem.IsInteger():
		set.Type = types.Int8.Set()
	case elem.Category() == 'S':
		set.Type = types.Text.Set()
	default:
		return list
	}
	return set
}
