package expr

import (
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// Membership returns the set and the value of a term that is true exactly where SETCONTAINS(set, value) is.
func Membership(e *plan.Expr) (set, value *plan.Expr, ok bool) {
	switch {
	case e.Calls("setcontains"):
		set, value = Uncast(e.Args[0]), e.Args[1]
	case e.Op == plan.Any && e.Func.Name == "=":
		set, value = Uncast(e.Args[1]), e.Args[0]
	case (e.Calls("@>") || e.Calls("&&")) && e.Args[1].Op == plan.List && len(e.Args[1].Args) == 1:
		set, value = Uncast(e.Args[0]), e.Args[1].Args[0]
	default:
		return nil, nil, false
	}
	return set, value, set.Type.Shape == types.Set
}

// UnnestedSet returns the set whose members, and nothing else, an Expand adds; or nil.
func UnnestedSet(n *plan.Expand) *plan.Expr {
	if len(n.Calls) != 1 || n.Ordinal != nil || n.Calls[0].Func.Name != "unnest" || len(n.Calls[0].Args) != 1 {
		return nil
	}
	if set := Uncast(n.Calls[0].Args[0]); set.Type.Shape == types.Set && !set.IsVolatile() {
		return set
	}
	return nil
}

// HasMember returns whether the set that an Expand unnests has a member that passes a test.
func HasMember(n *plan.Expand, test *plan.Expr) *plan.Expr {
	return &plan.Expr{
		Op: plan.HasMember, Type: types.Bool.Type(), Args: []*plan.Expr{UnnestedSet(n)}, Var: n.Calls[0].Vars[0],
		Test: test,
	}
}
