package rewrite

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// simplifyExists drops what cannot change whether a subquery has rows. It returns nil if the rest is better run
// for each row.
func (d *decorrelation) simplifyExists(node plan.Node) plan.Node {
	switch n := node.(type) {
	case *plan.Project, *plan.Sort:
		return d.simplifyExists(*node.Inputs()[0])
	case *plan.Limit:
		if limit, ok := constantInt(n.Limit); ok && limit > 0 && n.Skip == nil {
			return d.simplifyExists(n.Input)
		}
	case *plan.Filter:
		if !expr.HasExpr(n.Input, d.readsArgs) {
			return d.simplifyConditions(n)
		}
	}
	return node
}

func (d *decorrelation) simplifyConditions(n *plan.Filter) plan.Node {
	terms := expr.SplitAnd(nil, plan.Logic(plan.And, n.Where...))
	correlated, own := expr.Partition(terms, d.readsArgs)
	keys, others := expr.Partition(correlated, d.isKey)
	if len(others) == 0 {
		return n
	}
	grouped := &plan.Aggregate{Input: expr.Filtered(n.Input, own...)}
	for _, key := range keys {
		inner, _ := d.splitComparison(key)
		grouped.Keys = append(grouped.Keys, inner)
	}
	if _, guarded := d.splitGuarded(n.Input, terms); len(others) == 1 && guarded == nil {
		if byExtremes := d.compareExtremes(grouped, keys, others[0]); byExtremes != nil {
			return byExtremes
		}
	}
	if rows := d.estimate(n.Input); rows > maxRowsPerKey*d.estimateGroups(grouped.Keys, rows) {
		return nil
	}
	return n
}

// compareExtremes answers an EXISTS with one inequality from one row for each key, or returns nil:
//
//	some v > x   = max(v) > x
//	some v <> x  = min(v) <> x OR max(v) <> x
//
// Both sides ignore a NULL v, and are not true for a NULL x.
func (d *decorrelation) compareExtremes(grouped *plan.Aggregate, keys []*plan.Expr, term *plan.Expr) plan.Node {
	value, mirrored := d.splitComparison(term)
	if value == nil || value.Type.Class() == types.StringClass && !value.Type.Is(types.Text) {
		return nil
	}
	extremes := map[string][]string{"<": {"min"}, "<=": {"min"}, ">": {"max"}, ">=": {"max"},
		"<>": {"min", "max"}}[term.Func.Name]
	if extremes == nil || value.Type.IsList() || expr.MayFail(value) ||
		slices.ContainsFunc(grouped.Keys, expr.MayFail) {
		return nil
	}
	withSide := func(comparison, old *plan.Expr, v *plan.Var) *plan.Expr {
		replaced := *comparison
		replaced.Args = slices.Clone(comparison.Args)
		replaced.Args[slices.Index(comparison.Args, old)] = v.Ref()
		return &replaced
	}
	var terms, arms []*plan.Expr
	for i, key := range grouped.Keys {
		grouped.KeyVars = append(grouped.KeyVars, &plan.Var{Name: key.String(), Type: key.Type})
		terms = append(terms, withSide(keys[i], key, grouped.KeyVars[i]))
	}
	for _, name := range extremes {
		if mirrored {
			name = map[string]string{"min": "max", "max": "min"}[name]
		}
		call := expr.AggregateCall(name, value)
		grouped.Calls, arms = append(grouped.Calls, call), append(arms, withSide(term, value, call.Var))
	}
	d.hasKey = d.hasKey || len(keys) == 0
	// Each argument now meets one row at most, which costs less than finding whether it repeats.
	d.apply.MergesArgs = d.apply.MergesArgs && d.rows < minSemiJoinRows
	return expr.Filtered(grouped, append(terms, plan.Logic(plan.Or, arms...))...)
}

const (
	// minSemiJoinRows is the smallest subquery of IN whose values are not simply collected.
	minSemiJoinRows = 1 << 12
	// minSemiJoinRatio is how many times more rows than the outer query it must have.
	minSemiJoinRatio = 4
	// collectedRowBytes is the memory that a statement must have for each value of IN, since those cannot spill.
	collectedRowBytes = 512
)

// membershipTest returns the "x IN (subquery)" of a term that is true exactly where that is, or exactly where
// it is not.
func membershipTest(term *plan.Expr) (in *plan.Expr, negated bool) {
	in = term
	if in.Op == plan.Not && in.Args[0].Op == plan.IsTrue {
		in, negated = in.Args[0], true
	}
	if in.Op == plan.IsTrue {
		in = in.Args[0]
	}
	if in.Op != plan.Any || in.Func.Name != "=" || in.Args[1].Op != plan.Collect || in.IsVolatile() {
		return nil, false
	}
	query := in.Args[1].Query
	if len(query.Params) > 0 || query.Open || query.Logical == nil || in.Args[0].IsFixed() || expr.MayFail(in.Args[0]) {
		return nil, false
	}
	return in, negated
}

// isLargeMembership reports whether a term is IN of a subquery that is too large to collect without a second thought.
func (r rewriter) isLargeMembership(term *plan.Expr) bool {
	in, _ := membershipTest(term)
	if in == nil || r.mayStopEarly {
		return false
	}
	query := in.Args[1].Query
	if key := expr.StoredColumn(in.Args[0]); key != nil && isKey(in.Args[0]) &&
		keysWhere(plan.Branch{Root: query.Root, Vars: query.Vars}, key.Table) != nil {
		return false
	}
	return r.estimate(query.Root) >= minSemiJoinRows
}

// chooseSemiJoins keeps, of the terms that isLargeMembership takes, those whose subqueries are far larger than the
// rows that they test, or than the memory. Such a subquery is better given those rows' keys than collected whole.
func (r rewriter) chooseSemiJoins(input plan.Node, large, others []*plan.Expr) []*plan.Expr {
	trial := plan.Clone(input)
	if trial == nil {
		return nil
	}
	rows := r.estimate(r.push(trial, slices.Clone(others)))
	return slices.DeleteFunc(large, func(term *plan.Expr) bool {
		in, _ := membershipTest(term)
		values := r.estimate(in.Args[1].Query.Root)
		return values < minSemiJoinRatio*rows && values*collectedRowBytes < float64(r.Env.Memory.Limit())
	})
}

// semiJoin returns the rows of an input for which a term that membershipTest takes is true.
func (r rewriter) semiJoin(input plan.Node, term *plan.Expr) plan.Node {
	in, negated := membershipTest(term)
	query, param := in.Args[1].Query, &plan.Var{Name: in.Args[0].String(), Type: in.Args[0].Type}
	same := r.Operator("=", nil, query.Vars[0].Ref(), expr.AsOuter(param.Ref(), []*plan.Var{param}))
	n := &plan.Apply{Input: input, Args: slices.Clone(in.Args[:1]), Params: []*plan.Var{param}, IsExists: true}
	if !r.finishApply(n, expr.Filtered(query.Logical, same), nil, types.Bool.Type()) {
		return expr.Filtered(input, term)
	}
	if negated {
		return expr.Filtered(n, plan.Logic(plan.Not, n.Result.Ref()))
	}
	return expr.Filtered(n, n.Result.Ref())
}
