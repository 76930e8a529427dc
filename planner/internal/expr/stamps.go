package expr

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// A stamped set flows through a query as a set or array whose type KeepsStamps. Operators copy the
// stamps with the members, so the planner need only see to the types, and to the places where equal
// values become one.

// HideStamps turns a value of the Stamped shape, such as a TUPLE, into one that compares by its members.
func (b Builder) HideStamps(e *plan.Expr) *plan.Expr {
	if e.Type.Shape != types.Stamped {
		return e
	}
	return b.AsStampedSet(e)
}

// AsStampedSet converts a list of integers or strings to a set that keeps its stamps.
func (b Builder) AsStampedSet(list *plan.Expr) *plan.Expr {
	return b.Convert(list, types.Type{Kind: MemberKind(list.Type), Shape: types.Set, KeepsStamps: true},
		types.Assignment, nil)
}

// MemberKind returns the kind in which a set holds the members of a list.
func MemberKind(list types.Type) types.Kind {
	if list.Elem().IsInteger() {
		return types.Int8
	}
	return types.Text
}

// IsStampedSet reports whether values of t have stamps, and members that a set can hold.
func IsStampedSet(t types.Type) bool {
	return t.HasStamps() && (t.Elem().IsInteger() || t.Elem().Category() == 'S')
}

// ResultType returns the type of a call's result. A list that is made of stamped members keeps their stamps.
func ResultType(declared types.Type, args []*plan.Expr) types.Type {
	isSource := func(arg *plan.Expr) bool { return arg.Type.KeepsStamps && arg.Type.Kind == declared.Kind }
	if declared.IsList() && !declared.HasStamps() && slices.ContainsFunc(args, isSource) {
		return declared.WithStamps()
	}
	return declared
}
