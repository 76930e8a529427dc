package rewrite

import (
	"slices"

	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// impliedByMembers returns what terms on an unnested member say of the set: that it has such a member.
// A NULL set has none, and yields no rows anyway.
func impliedByMembers(n *plan.Expand, terms []*plan.Expr) []*plan.Expr {
	if set := expr.UnnestedSet(n); set == nil || expr.StoredColumn(set) == nil {
		return nil
	}
	if onMember, _ := partitionGuarded(terms, expr.Over(n.Calls[0].Vars)); len(onMember) > 0 {
		return []*plan.Expr{expr.HasMember(n, plan.Logic(plan.And, onMember...))}
	}
	return nil
}

// repeatedScan returns the scan of which node yields each row at least once, beside a member; or nil.
// That is so where terms on the member have narrowed the scan to the rows that have such a one.
func repeatedScan(node plan.Node) (_ *plan.Scan, member *plan.Var) {
	filter, ok := node.(*plan.Filter)
	if !ok || expr.IsVolatile(node) {
		return nil, nil
	}
	if expr.OwnExprHas(filter, func(e *plan.Expr) bool { return e.Has(isCorrelated) }) {
		return nil, nil // Such a term is held back for a join, and has not narrowed the scan.
	}
	expand, ok := filter.Input.(*plan.Expand)
	if !ok || impliedByMembers(expand, filter.Where) == nil ||
		!expr.Within(plan.Logic(plan.And, filter.Where...), expand.Calls[0].Vars) {
		return nil, nil
	}
	scan, _ := expand.Input.(*plan.Scan)
	return scan, expand.Calls[0].Vars[0]
}

// skipMembers has an aggregate that reads no member, and to which repeats mean nothing, read the scan.
func (rewriter) skipMembers(n *plan.Aggregate) plan.Node {
	scan, member := repeatedScan(n.Input)
	if scan != nil && !slices.ContainsFunc(n.Calls, func(call *plan.AggregateCall) bool { return !call.Distinct }) &&
		!expr.OwnExprHas(n, func(e *plan.Expr) bool { return e.IsVolatile() || slices.Contains(e.Vars(nil), member) }) {
		n.Input = scan
	}
	return nil
}

// countMembers answers "how many rows have each member" without making a row for each. Terms on the
// member alone are applied afterwards, once a member. A set has no NULL member and none twice, so
// counting members, keys or distinct keys is counting rows.
func (rewriter) countMembers(n *plan.Aggregate) plan.Node {
	input, where := n.Input, []*plan.Expr(nil)
	if filter, ok := input.(*plan.Filter); ok {
		input, where = filter.Input, filter.Where
	}
	expand, ok := input.(*plan.Expand)
	if !ok || len(n.Keys) != 1 || expr.UnnestedSet(expand) == nil {
		return nil
	}
	scan, direct := expand.Input.(*plan.Scan)
	set, member := expr.StoredColumn(expr.UnnestedSet(expand)), expand.Calls[0].Vars[0]
	isMember := func(e *plan.Expr) bool { return e.Op == plan.Column && e.Var == member }
	countsRows := func(call *plan.AggregateCall) bool {
		return call.Func.Total == function.TotalCount && call.Filter == nil &&
			(len(call.Args) == 0 || isKey(call.Args[0]) || !call.Distinct && isMember(call.Args[0]))
	}
	if !direct || set == nil || !isMember(n.Keys[0]) ||
		slices.ContainsFunc(n.Calls, func(call *plan.AggregateCall) bool { return !countsRows(call) }) ||
		slices.ContainsFunc(where, func(e *plan.Expr) bool {
			return !expr.Within(e, []*plan.Var{member}) || e.IsVolatile()
		}) {
		return nil
	}
	scan.Vars = nil
	counted := &plan.CountMembers{
		Scan: scan, Set: set, Member: member, Count: &plan.Var{Name: "count", Type: types.Int8.Type()},
	}
	if len(n.Calls) == 1 && n.KeyVars[0] == member {
		counted.Count = n.Calls[0].Var
		return expr.Filtered(counted, where...)
	}
	values := append([]*plan.Expr{member.Ref()}, slices.Repeat([]*plan.Expr{counted.Count.Ref()}, len(n.Calls))...)
	return &plan.Project{Input: expr.Filtered(counted, where...), Vars: n.Output(), Values: values}
}
