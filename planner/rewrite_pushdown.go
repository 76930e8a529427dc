package planner

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// push returns an operator for the rows of node of which all terms are true, with each term as near
// the scans as it can go, where it becomes a bitmap. A row for which a term is NULL is dropped as one
// for which it is false, wherever the term stands. The other rewrites are applied on the way back up.
func (b binder) push(node plan.Node, terms []*plan.Expr) plan.Node {
	switch n := node.(type) {
	case *plan.Filter:
		var own []*plan.Expr
		for _, term := range n.Where {
			own = splitAnd(own, term)
		}
		volatile, stable := partition(own, (*plan.Expr).IsVolatile)
		return filtered(b.push(n.Input, append(stable, terms...)), volatile...)
	case *plan.Barrier:
		return b.pushBarrier(n, terms)
	case *plan.Scan:
		for _, term := range terms {
			n.Where = append(n.Where, inlineKeyQueries(n, term))
		}
		return n
	case *plan.Project:
		return b.pushProject(n, terms)
	case *plan.Join:
		return b.pushJoin(n, terms)
	case *plan.Expand:
		below, above := partition(terms, over(n.Keep))
		n.Input = b.push(n.Input, append(below, impliedByMembers(n, above)...))
		return filterMembers(n, above)
	case *plan.Aggregate:
		return b.pushAggregate(n, terms)
	case *plan.Sort:
		n.Input = b.push(n.Input, terms)
		return n
	case *plan.Adaptive:
		n.Direct, n.Indexed = b.push(n.Direct, slices.Clip(terms)), b.push(n.Indexed, slices.Clip(terms))
		return n
	case *plan.Window:
		return b.pushByKeys(n, n.Partition, terms)
	case *plan.Distinct:
		return b.pushByKeys(n, n.Keys, terms)
	case *plan.SetOperation:
		return b.pushSetOperation(n, terms)
	}
	for _, input := range node.Inputs() {
		*input = b.push(*input, nil)
	}
	if limit, ok := node.(*plan.Limit); ok {
		limitSort(limit)
		node = projectAfterLimit(limit)
	}
	return filtered(node, terms...)
}

// pushSetOperation gives both inputs the terms. Only a union yields every row that they meet there.
func (b binder) pushSetOperation(n *plan.SetOperation, terms []*plan.Expr) plan.Node {
	var above []*plan.Expr
	if n.Operator != ast.Union {
		above, terms = partition(terms, mayFail)
	}
	for _, side := range []*plan.Branch{&n.Left, &n.Right} {
		own, _ := inlineTerms(terms, n.Vars, refs(side.Vars))
		side.Root = b.push(side.Root, own)
	}
	combined := combineKeyScans(n)
	if combined != n && above != nil {
		return b.push(combined, above)
	}
	return filtered(combined, above...)
}

// pushByKeys moves terms below an operator that treats the rows of each value of keys on their own,
// if they read only those keys and so keep or drop such rows together.
func (b binder) pushByKeys(node plan.Node, keys, terms []*plan.Expr) plan.Node {
	var vars []*plan.Var
	for _, key := range keys {
		if key.Op == plan.Column && isPlainlyEqual(key.Type) {
			vars = append(vars, key.Var)
		}
	}
	below, above := partitionGuarded(terms, over(vars))
	input := node.Inputs()[0]
	*input = b.push(*input, below)
	return filtered(node, above...)
}

// isPlainlyEqual reports whether equal values of a type are the same, as 1.0 and 1.00 are not, nor
// two sets with different stamps.
func isPlainlyEqual(t types.Type) bool {
	class := t.Elem().Class()
	return !t.HasStamps() && (class == types.IntClass || class == types.StringClass && t.Kind != types.Bpchar)
}

// inlineTerms returns the terms that can be written in terms of values, so written, and the rest.
// One that can fail stays behind any earlier term that stays.
func inlineTerms(terms []*plan.Expr, vars []*plan.Var, values []*plan.Expr) (moved, stay []*plan.Expr) {
	for _, term := range terms {
		if e, ok := inlined(term, vars, values); ok && within(term, vars) && (stay == nil || !mayFail(e)) {
			moved = splitAnd(moved, e)
		} else {
			stay = append(stay, term)
		}
	}
	return moved, stay
}

func (b binder) pushProject(n *plan.Project, terms []*plan.Expr) plan.Node {
	below, above := inlineTerms(terms, n.Vars, n.Values)
	n.Input = b.push(n.Input, below)
	if slices.EqualFunc(n.Vars, n.Values, func(v *plan.Var, e *plan.Expr) bool { return e.Op == plan.Column && e.Var == v }) {
		return filtered(n.Input, above...)
	}
	return filtered(n, above...)
}

func (b binder) pushAggregate(n *plan.Aggregate, terms []*plan.Expr) plan.Node {
	// A group of no rows would survive a term that had been moved below it.
	var below []*plan.Expr
	if len(n.Keys) > 0 && n.Always == nil {
		below, terms = inlineTerms(terms, n.KeyVars, n.Keys)
	}
	n.Input = b.push(n.Input, below)
	for absorbProject(n) {
	}
	return filtered(b.chooseAggregation(n), terms...)
}

func (b binder) chooseAggregation(n *plan.Aggregate) plan.Node {
	skipMembers(n)
	if counted := countMembers(n); counted != nil {
		return counted
	}
	if split := b.aggregateBeforeJoin(n); split != nil {
		return split
	}
	if scan, direct := n.Input.(*plan.Scan); direct {
		if counted := countFromBitmaps(n, scan); counted != nil {
			return counted
		}
		testByBitmaps(n, scan)
		b.aggregateStored(n, scan)
		groupByCodes(n)
	}
	return n
}

// absorbProject writes a Project that an aggregate reads into the aggregate's own expressions, so
// that the rewrites of an aggregate over a scan reach through views and subqueries.
func absorbProject(n *plan.Aggregate) bool {
	below, ok := n.Input.(*plan.Project)
	if !ok {
		return false
	}
	places := slices.DeleteFunc(n.Exprs(), func(e **plan.Expr) bool { return *e == nil })
	rewritten := make([]*plan.Expr, len(places))
	for i, place := range places {
		if rewritten[i], ok = inlined(*place, below.Vars, below.Values); !ok {
			return false
		}
	}
	for i, place := range places {
		*place = rewritten[i]
	}
	n.Input = below.Input
	return true
}

func (b binder) pushJoin(n *plan.Join, terms []*plan.Expr) plan.Node {
	left, right := n.Left.Output(), n.Right.Output()
	rejects := func(vars []*plan.Var) bool {
		return slices.ContainsFunc(terms, func(term *plan.Expr) bool { return isNullWithout(term, vars) })
	}
	if n.Kind == ast.FullJoin && rejects(right) {
		n.Left, n.Right, left, right = n.Right, n.Left, right, left
	}
	if n.Kind == ast.FullJoin && rejects(left) {
		n.Kind = ast.LeftJoin
	}
	if n.Kind == ast.LeftJoin && rejects(right) {
		n.Kind = ast.InnerJoin
	}
	if isReorderable(n) {
		return b.orderJoins(n, terms)
	}
	var toLeft, toRight []*plan.Expr
	if n.Kind != ast.FullJoin {
		toLeft, terms = partition(terms, over(left))
		toRight, n.On = partition(n.On, func(e *plan.Expr) bool { return within(e, right) && !e.IsVolatile() })
	}
	n.Left, n.Right = b.push(n.Left, toLeft), b.push(n.Right, toRight)
	if len(n.Params) == 0 {
		b.chooseMethod(n, b.estimate(n.Left), b.estimate(n.Right))
	}
	return filtered(n, terms...)
}

// isNullWithout reports whether e is NULL, or as a term false, when all these columns are NULL.
func isNullWithout(term *plan.Expr, vars []*plan.Var) bool {
	if term.Op == plan.Not && term.Args[0].Op == plan.IsNull {
		term = term.Args[0].Args[0]
	} else if term.Op == plan.Any {
		term = term.Args[0]
	}
	var isNull func(e *plan.Expr) bool
	isNull = func(e *plan.Expr) bool {
		if e.Op == plan.Cast || e.Op == plan.Not || e.Op == plan.Call && e.Func.Strict {
			return slices.ContainsFunc(e.Args, isNull)
		}
		return e.Op == plan.Column && slices.Contains(vars, e.Var)
	}
	return isNull(term)
}
