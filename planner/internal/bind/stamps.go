package bind

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// restamped makes the new value of a stamped column keep the old stamps of the members that stay, if it
// is computed from the old value in a way that drops them, as by unnesting and collecting it again.
func (b Binder) restamped(value, old *plan.Expr) *plan.Expr {
	lostStamps := value.Op == plan.Cast && value.Args[0].Type.IsList() && value.Args[0].Type.Shape != types.Stamped
	if !lostStamps || !slices.Contains(value.Vars(nil), old.Var) {
		return value
	}
	members := b.Convert(value.Args[0], old.Type.Kind.Array().WithStamps(), types.Explicit, nil)
	merged := &plan.Expr{Op: plan.Restamp, Type: members.Type, Args: []*plan.Expr{members, old}}
	return b.Convert(merged, value.Type, types.Assignment, nil)
}
