package planner

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func (b binder) bindRangeQ(e *ast.Call) *plan.Expr {
	checkArgCount(e, 3, 3)
	var stamps *plan.Expr
	if column, ok := e.Args[0].(*ast.ColumnRef); ok {
		ref := b.resolve(column)
		stamps = b.reach(ref, ref.stamps)
	}
	if stamps == nil {
		check(e, sqlerr.New(sqlerr.UndefinedFunction, "function rangeq does not take %s", b.bindExpr(e.Args[0]).Type).
			WithHint("Its first argument must be an IDSETQ or STRINGSETQ column."))
	}
	return &plan.Expr{Op: plan.RangeQ, Type: types.Bool.Type(), Args: []*plan.Expr{stamps, b.bindStampBound(e.Args[1]), b.bindStampBound(e.Args[2])}}
}

// bindStampBound binds an end of a window, which stays in seconds if it is an integer.
func (b binder) bindStampBound(e ast.Expr) *plan.Expr {
	bound := b.bindExpr(e)
	if bound.Type.IsInteger() {
		return bound
	}
	how := types.Assignment
	if bound.Type.Category() == 'S' {
		how = types.Explicit
	}
	return b.in("a bound of RANGEQ").convert(bound, types.TimestampTZ.Type(), how, e)
}

func andTerms(e ast.Expr) []ast.Expr {
	and, ok := e.(*ast.Logic)
	if !ok || and.Or {
		return []ast.Expr{e}
	}
	var terms []ast.Expr
	for _, term := range and.Terms {
		terms = append(terms, andTerms(term)...)
	}
	return terms
}

// bindWhere binds WHERE as a list of terms. In a SELECT, each that is a RANGEQ first narrows its
// column for the rest of the block.
func (b binder) bindWhere(where ast.Expr, narrows bool) (terms []*plan.Expr) {
	if where == nil {
		return nil
	}
	b = b.in("WHERE")
	var others []ast.Expr
	for _, term := range andTerms(where) {
		call, ok := term.(*ast.Call)
		if !narrows || !ok || call.Name != "rangeq" {
			others = append(others, term)
			continue
		}
		bound := b.bindCall(call)
		ref := b.resolve(call.Args[0].(*ast.ColumnRef))
		if ref.edge == nil {
			b.narrow(ref.field, bound.Args[1:])
		}
		if !b.KeepRows || ref.edge != nil {
			terms = append(terms, bound)
		}
	}
	for _, term := range others {
		if in, ok := term.(*ast.Quantified); ok && in.Query != nil && !in.All {
			terms = append(terms, b.bindQuantifiedQuery(plan.Any, in, true))
		} else {
			terms = append(terms, b.bindCondition(term, "WHERE"))
		}
	}
	return terms
}

func (b binder) narrow(f *field, window []*plan.Expr) {
	args := []*plan.Expr{f.stamps}
	if f.kept.Op == plan.Narrow {
		args = append(args, f.kept.Args[1:]...)
	} else {
		f.whole = f.value.Var
	}
	f.kept = &plan.Expr{Op: plan.Narrow, Type: f.stamps.Type, Args: append(args, window...), NullIfEmpty: b.KeepRows}
	f.value = &plan.Expr{Op: plan.Cast, Type: f.value.Type, Args: []*plan.Expr{f.kept}}
}

// narrowJoins has the conditions and lateral items of FROM, which were bound before WHERE, read the
// columns that it narrowed.
func narrowJoins(from joined, at ast.Node) {
	for _, item := range from.items {
		for _, f := range item.fields {
			if f.whole == nil {
				continue
			}
			for _, join := range from.joins {
				narrowIn(join, f, at)
			}
		}
	}
}

func narrowIn(node plan.Node, f *field, at ast.Node) {
	for _, place := range node.Exprs() {
		if !slices.Contains((*place).Vars(nil), f.whole) {
			continue
		}
		var available []*plan.Var
		for _, input := range node.Inputs() {
			available = append(available, (*input).Output()...)
		}
		if join, ok := node.(*plan.Join); ok && slices.Contains(join.Args, *place) {
			available = join.Left.Output()
		}
		if !within(f.value, available) {
			check(at, sqlerr.Unsupported("a bound of RANGEQ from a table that is joined after %q is read", f.name))
		}
		*place = substitute(*place, []*plan.Var{f.whole}, []*plan.Expr{f.value})
	}
}
