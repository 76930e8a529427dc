package rewrite

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// filterByKeys has the scans of a join's left input skip, by bitmap, the rows with a key that the right
// input lacks. Such a row, as one whose key is NULL, pairs with nothing.
func (r rewriter) filterByKeys(n *plan.Join) {
	for i, leftKey := range n.LeftKeys {
		key, rightKey := expr.Uncast(leftKey), n.RightKeys[i]
		if key.Op != plan.Column || key.Type.IsList() || rightKey.Type.Kind == types.Bpchar ||
			r.hasEveryKey(n.Right, key) {
			continue
		}
		found := &plan.Var{Name: plan.FoundName, Type: rightKey.Type.Kind.Array()}
		if !filterScans(n.Left, key.Var, leftKey, &plan.Expr{Op: plan.Outer, Type: found.Type, Var: found}) {
			continue
		}
		if n.Found == nil {
			n.Found = make([]*plan.Var, len(n.LeftKeys))
		}
		n.Found[i] = found
	}
}

// hasEveryKey reports whether an input is a whole table that is likely to have all values of a large table's key.
func (r rewriter) hasEveryKey(input plan.Node, key *plan.Expr) bool {
	const minRows = 1000
	scan, ok := input.(*plan.Scan)
	if !ok || len(scan.Where) > 0 {
		return false
	}
	rows := r.tableRows(scan.Table)
	return rows >= minRows && rows >= 0.9*r.distinctValues(key)
}

// filterScans adds a test of key, which reads v, to each scan that v comes from, if dropping a row there only drops
// rows that fail the test. It reports whether there was any.
func filterScans(node plan.Node, v *plan.Var, key, found *plan.Expr) bool {
	if !slices.Contains(node.Output(), v) {
		return false
	}
	// through follows v to the column of an input that it copies.
	through := func(input plan.Node, source *plan.Expr) bool {
		if source.Op != plan.Column || source.Type.Class() != v.Type.Class() {
			return false
		}
		return filterScans(input, source.Var, expr.Substitute(key, []*plan.Var{v}, []*plan.Expr{source}), found)
	}
	switch n := node.(type) {
	case *plan.Scan:
		isFiltered := v.Form == plan.Value && v.Column.Ordered() && n.Top == nil
		if isFiltered {
			n.Where = append(n.Where, plan.Logic(plan.MayJoin, key, found))
		}
		return isFiltered
	case *plan.Filter, *plan.Apply:
		return filterScans(*node.Inputs()[0], v, key, found)
	case *plan.Project:
		return through(n.Input, n.Values[slices.Index(n.Vars, v)])
	case *plan.Aggregate:
		i := slices.Index(n.KeyVars, v)
		return i >= 0 && n.Always == nil && through(n.Input, n.Keys[i])
	case *plan.SetOperation:
		i := slices.Index(n.Vars, v)
		left, right := through(n.Left.Root, n.Left.Vars[i].Ref()), through(n.Right.Root, n.Right.Vars[i].Ref())
		return left || right
	case *plan.Expand:
		if set := expr.UnnestedSet(n); set != nil && n.Calls[0].Vars[0] == v && expr.StoredColumn(set) != nil {
			return filterByMembers(n, expr.HasMember(n, plan.Logic(plan.MayJoin, key, found)))
		}
		return filterScans(n.Input, v, key, found)
	case *plan.Join:
		return filterJoinInputs(n, v, key, found, through)
	}
	return false
}

// filterJoinInputs also filters the other side of an inner join that has v as a key.
func filterJoinInputs(n *plan.Join, v *plan.Var, key, found *plan.Expr, through func(plan.Node, *plan.Expr) bool) bool {
	if len(n.Params) > 0 {
		return filterScans(n.Left, v, key, found)
	}
	filtered := !n.KeepsRight() && filterScans(n.Left, v, key, found)
	filtered = !n.KeepsLeft() && filterScans(n.Right, v, key, found) || filtered
	for i := 0; n.Kind == ast.InnerJoin && i < len(n.LeftKeys) && key.Op == plan.Column; i++ {
		if n.LeftKeys[i].Equal(v.Ref()) {
			filtered = through(n.Right, n.RightKeys[i]) || filtered
		} else if n.RightKeys[i].Equal(v.Ref()) {
			filtered = through(n.Left, n.LeftKeys[i]) || filtered
		}
	}
	return filtered
}

// filterByMembers adds a term to the scan that has the set which an Expand unnests.
func filterByMembers(n *plan.Expand, term *plan.Expr) bool {
	for node := n.Input; ; {
		switch below := node.(type) {
		case *plan.Scan:
			hasSet := expr.Within(term, below.Vars) && below.Top == nil
			if hasSet {
				below.Where = append(below.Where, term)
			}
			return hasSet
		case *plan.Filter, *plan.Project, *plan.Expand:
			node = *node.Inputs()[0]
		default:
			return false
		}
	}
}

// scanForEachRow turns a join without keys, of a large table with a few rows, into a scan of the table for each
// of those rows, if bitmaps can answer the join's condition once the row's values are known.
func scanForEachRow(n *plan.Join, tableRows, fewRows float64) {
	const minRowsPerScan = 16
	scan, ok := n.Left.(*plan.Scan)
	if !ok || n.KeepsLeft() || tableRows < minRowsPerScan*fewRows || expr.OwnExprHas(n, (*plan.Expr).IsVolatile) {
		return
	}
	few := n.Right.Output()
	params := slices.DeleteFunc(plan.Logic(plan.And, n.On...).Vars(nil), func(v *plan.Var) bool {
		return !slices.Contains(few, v)
	})
	var terms []*plan.Expr
	for _, term := range n.On {
		terms = append(terms, expr.AsOuter(term, params))
	}
	isIndexed := func(term *plan.Expr) bool {
		isRoaring := term.Calls("rb_contains") || term.Calls("rb64_contains")
		return !term.IsFixed() && term.IsBoundOutside() && (expr.IsPlainTest(term) || isRoaring)
	}
	if !slices.ContainsFunc(terms, isIndexed) {
		return
	}
	swapInputs(n)
	scan.Where = append(scan.Where, terms...)
	n.On, n.Params, n.Args = nil, params, expr.Refs(params)
}
