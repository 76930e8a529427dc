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
		n.Left, n.Right = n.Right, n.Left
		if n.Kind == ast.LeftJoin {
			n.Kind = ast.RightJoin
		}
	}
	findKeys(n)
	if len(n.LeftKeys) == 0 {
		r.joinOnMembers(n)
	}
	if len(n.LeftKeys) > 0 && (n.Kind == ast.InnerJoin || n.Kind == ast.RightJoin) {
		r.filterByFound(n)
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
	if !equal.Calls("=") || nulls.Op != plan.And || len(nulls.Args) != 2 || equal.Args[0].Type.IsList() || !isTested(equal.Args[0]) || !isTested(equal.Args[1]) {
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

// filterByFound has the left input's scan skip, by bitmap, the rows whose first key the right input
// lacks. Such a row, as one whose key is NULL, pairs with nothing.
func (r rewriter) filterByFound(n *plan.Join) {
	key := expr.Uncast(n.LeftKeys[0])
	if key.Op != plan.Column || key.Type.IsList() {
		return
	}
	scan, expand := findScan(n.Left, key.Var)
	if scan == nil || expand == nil && (key.Var.Column == nil || !key.Var.Column.Ordered()) {
		return
	}
	n.Found = &plan.Var{Name: plan.FoundName, Type: n.RightKeys[0].Type.Kind.Array()}
	found := &plan.Expr{Op: plan.Outer, Type: n.Found.Type, Var: n.Found}
	term := r.Quantify(plan.Any, "=", nil, n.LeftKeys[0], found)
	if expand != nil {
		term = expr.HasMember(expand, term)
	}
	scan.Where = append(scan.Where, plan.Logic(plan.Or, plan.Logic(plan.IsNull, found), term))
}

// findScan returns the scan from which v comes, if dropping a row there only drops the rows made from
// it. If v is a member of one of the scan's sets, it also returns the operator that unnests it.
func findScan(node plan.Node, v *plan.Var) (*plan.Scan, *plan.Expand) {
	switch n := node.(type) {
	case *plan.Scan:
		if slices.Contains(n.Vars, v) {
			return n, nil
		}
	case *plan.Filter:
		return findScan(n.Input, v)
	case *plan.Project:
		return findScan(n.Input, v)
	case *plan.Expand:
		if set := expr.UnnestedSet(n); set != nil && n.Calls[0].Vars[0] == v && expr.StoredColumn(set) != nil {
			scan, _ := findScan(n.Input, expr.StoredColumn(set))
			return scan, n
		}
		return findScan(n.Input, v)
	case *plan.Join:
		if n.Kind == ast.InnerJoin && !slices.Contains(n.Left.Output(), v) {
			return findScan(n.Right, v)
		} else if n.Kind == ast.InnerJoin || n.Kind == ast.LeftJoin {
			return findScan(n.Left, v)
		}
	}
	return nil, nil
}
