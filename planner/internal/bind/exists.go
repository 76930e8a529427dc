package bind

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// rewriteExists returns a correlated EXISTS in a form that does not run once a row, or nil:
//
//	EXISTS (SELECT FROM u WHERE u.k = x AND p)  = (x IN (SELECT u.k FROM u WHERE p)) IS TRUE
//	EXISTS (SELECT FROM u WHERE s has u.k AND p) = s has a member IN (SELECT u.k FROM u WHERE p)
//	EXISTS (SELECT FROM unnest(s) m WHERE p(m)) = s has a member for which p is true
//
// IS TRUE is needed because EXISTS is false where IN is NULL.
func (b Binder) rewriteExists(node plan.Node, edge *boundary, source *ast.Query) *plan.Expr {
	selected, ok := withoutLimit(node).(*plan.Project)
	if !ok || b.Env.Plain || len(edge.params) == 0 || expr.IsVolatile(node) {
		return nil
	}
	filter, ok := selected.Input.(*plan.Filter)
	if !ok {
		return nil
	}
	correlated, own := expr.Partition(expr.SplitAnd(nil, plan.Logic(plan.And, filter.Where...)), edge.isReadBy)
	if expand, ok := filter.Input.(*plan.Expand); ok && len(correlated) == 0 && expr.IsOneRow(expand.Input) &&
		expr.UnnestedSet(expand) != nil && !hasOpenSubquery(expr.UnnestedSet(expand)) {
		return edge.inline(expr.HasMember(expand, plan.Logic(plan.And, own...)))
	}
	if len(correlated) != 1 || expr.HasExpr(filter.Input, edge.isReadBy) || readsCommonRows(filter.Input) {
		return nil
	}
	outer, inner, byMember := expr.Membership(correlated[0])
	if !byMember {
		if !correlated[0].Calls("=") {
			return nil
		}
		inner, outer = correlated[0].Args[0], correlated[0].Args[1]
		if edge.isReadBy(inner) {
			inner, outer = outer, inner
		}
	}
	if edge.isReadBy(inner) || !outer.IsFixed() || hasOpenSubquery(outer) || inner.Type.IsList() {
		return nil
	}
	keys := project(expr.Filtered(filter.Input, own...), []*Field{{Name: "key", Value: inner}})
	values := b.collect(keys.branch(), &boundary{open: edge.open}, source)
	if byMember {
		member := &plan.Var{Name: "member", Type: outer.Type.Elem()}
		test := b.Quantify(plan.Any, "=", nil, member.Ref(), values)
		return &plan.Expr{
			Op: plan.HasMember, Type: test.Type, Args: []*plan.Expr{edge.inline(outer)}, Var: member, Test: test,
		}
	}
	return plan.Logic(plan.IsTrue, b.Quantify(plan.Any, "=", nil, edge.inline(outer), values))
}

// withoutLimit drops a LIMIT that leaves a row if there is any.
func withoutLimit(node plan.Node) plan.Node {
	if n, ok := node.(*plan.Limit); ok && n.Skip == nil && n.Limit.Op == plan.Const && !n.Limit.Value.IsNull(0) &&
		n.Limit.Value.Ints[0] > 0 {
		return n.Input
	}
	return node
}

// isReadBy reports whether e may depend on the boundary's parameters.
func (edge *boundary) isReadBy(e *plan.Expr) bool {
	return e.Has(func(e *plan.Expr) bool {
		return e.Op == plan.Outer && slices.Contains(edge.params, e.Var) || e.Query != nil && e.Query.Open ||
			e.Test != nil && edge.isReadBy(e.Test)
	})
}

func readsCommonRows(node plan.Node) bool {
	if _, shared := node.(*plan.Shared); shared {
		return true
	}
	return slices.ContainsFunc(node.Inputs(), func(input *plan.Node) bool { return readsCommonRows(*input) })
}

// countListedMembers returns a count of a set's listed members as tests of the set, which bitmaps can answer; or nil:
//
//	(SELECT count(*) FROM unnest(s) m WHERE m IN (a, b)) = (s has a)::int + (s has b)::int
//
// A NULL set has none.
func (b Binder) countListedMembers(rows RowSource, edge *boundary) *plan.Expr {
	const maxListed = 16
	selected, ok := rows.Node.(*plan.Project)
	if !ok || b.Env.Plain || len(selected.Values) != 1 {
		return nil
	}
	count, ok := selected.Input.(*plan.Aggregate)
	if !ok || len(count.Keys) > 0 || len(count.Calls) != 1 || !selected.Values[0].Equal(count.Calls[0].Var.Ref()) {
		return nil
	}
	filter, ok := count.Input.(*plan.Filter)
	if call := count.Calls[0]; !ok || len(call.Args) > 0 || call.Filter != nil || len(filter.Where) != 1 {
		return nil
	}
	expand, ok := filter.Input.(*plan.Expand)
	if !ok || !expr.IsOneRow(expand.Input) || expr.UnnestedSet(expand) == nil ||
		hasOpenSubquery(expr.UnnestedSet(expand)) {
		return nil
	}
	in, set := filter.Where[0], edge.inline(expr.UnnestedSet(expand))
	if in.Op != plan.Any || in.Func.Name != "=" || !in.Args[0].Equal(expand.Calls[0].Vars[0].Ref()) ||
		in.Args[1].Op != plan.Const {
		return nil
	}
	listed := &types.Vector{}
	if types.Cast(nil, in.Args[1].Value, set.Type.Bare(), types.Assignment, listed) != nil ||
		listed.Spans[0].Len() > maxListed {
		return nil
	}
	total := expr.IntConstant(0)
	for at := listed.Spans[0].Start; at < listed.Spans[0].End; at++ {
		member := listed.Elem.Slice(int(at), int(at)+1)
		member.Const = true
		has := plan.Logic(plan.IsTrue, b.Function("setcontains", nil, b.Reuse(set), plan.Constant(&member)))
		total = b.Operator("+", nil, total, b.Convert(has, types.Int4.Type(), types.Explicit, nil))
	}
	return total
}
