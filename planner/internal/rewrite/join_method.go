package rewrite

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/planner/internal/expr"
)

// chooseMethod puts the smaller input on the right, where it is held in memory, and finds the keys.
func (r rewriter) chooseMethod(n *plan.Join, leftRows, rightRows float64) {
	if leftRows < rightRows {
		swapInputs(n)
	}
	findKeys(n)
	if len(n.LeftKeys) == 0 {
		r.joinOnMembers(n)
	}
	switch {
	case len(n.LeftKeys) == 0:
		scanForEachRow(n, max(leftRows, rightRows), min(leftRows, rightRows))
	case !n.KeepsLeft():
		r.filterByKeys(n)
	}
}

func swapInputs(n *plan.Join) {
	n.Left, n.Right = n.Right, n.Left
	switch n.Kind {
	case ast.LeftJoin:
		n.Kind = ast.RightJoin
	case ast.RightJoin:
		n.Kind = ast.LeftJoin
	}
}

// equated returns two values that are equal, and not NULL, exactly where e is true; or nils. For
// a = b OR (a IS NULL AND b IS NULL), which IS NOT DISTINCT FROM is too, they are [a] and [b].
func equated(e *plan.Expr) (l, r *plan.Expr) {
	for e.Op == plan.Not && e.Args[0].Op == plan.Not {
		e = e.Args[0].Args[0]
	}
	if e.Calls("=") {
		return e.Args[0], e.Args[1]
	}
	if e.Op != plan.Or || len(e.Args) != 2 {
		return nil, nil
	}
	equal, nulls := e.Args[0], e.Args[1]
	if equal.Op == plan.And {
		equal, nulls = nulls, equal
	}
	if equal.Op == plan.IsTrue {
		equal = equal.Args[0]
	}
	isTested := func(value *plan.Expr) bool {
		return slices.ContainsFunc(nulls.Args, func(test *plan.Expr) bool {
			return test.Op == plan.IsNull && expr.Uncast(test.Args[0]).Equal(expr.Uncast(value))
		})
	}
	if !equal.Calls("=") || nulls.Op != plan.And || len(nulls.Args) != 2 || equal.Args[0].Type.IsList() ||
		!isTested(equal.Args[0]) || !isTested(equal.Args[1]) {
		return nil, nil
	}
	return expr.MakeList(equal.Args[0].Type, equal.Args[:1]), expr.MakeList(equal.Args[1].Type, equal.Args[1:])
}

func findKeys(n *plan.Join) {
	left, right := n.Left.Output(), n.Right.Output()
	n.On = slices.DeleteFunc(n.On, func(e *plan.Expr) bool {
		l, r := equated(e)
		if l == nil || e.IsVolatile() || l.IsFixed() || r.IsFixed() {
			return false
		}
		if !expr.Within(l, left) {
			l, r = r, l
		}
		isKey := expr.Within(l, left) && expr.Within(r, right)
		if isKey {
			n.LeftKeys, n.RightKeys = append(n.LeftKeys, l), append(n.RightKeys, r)
		}
		return isKey
	})
}

// joinOnMembers turns a join on membership into one on equality with the set's members. A set has a
// member once, so no pair is repeated. Unnesting loses a row of no members and parts the others, so if
// the set's unmatched rows are kept, the join itself looks each member up.
func (r rewriter) joinOnMembers(n *plan.Join) {
	for i, term := range n.On {
		set, value, ok := expr.Membership(term)
		if !ok || set.IsFixed() || term.IsVolatile() {
			continue
		}
		side, other, keptBy := &n.Left, n.Right, ast.LeftJoin
		if !expr.Within(set, n.Left.Output()) {
			side, other, keptBy = &n.Right, n.Left, ast.RightJoin
		}
		if !expr.Within(set, (*side).Output()) || !expr.Within(value, other.Output()) {
			continue
		}
		if n.Kind == keptBy || n.Kind == ast.FullJoin {
			if value.Type.Class() != set.Type.Elem().Class() || !isPlainlyEqual(value.Type) {
				continue
			}
			n.Left, n.Right = *side, other
			if n.Kind == ast.RightJoin {
				n.Kind = ast.LeftJoin
			}
			n.ByMember, n.LeftKeys, n.RightKeys, n.On = true, []*plan.Expr{set}, []*plan.Expr{value},
				slices.Delete(n.On, i, i+1)
			return
		}
		call := r.TableCall("unnest", nil, set)
		call.Vars[0].Name = "member"
		*side = &plan.Expand{Input: *side, Keep: (*side).Output(), Calls: []plan.TableCall{call}}
		n.On[i] = r.Operator("=", nil, call.Vars[0].Ref(), value)
		findKeys(n)
		return
	}
}
