package bind

import (
	"cmp"
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// bindRangeQ binds RANGEQ, which reads all the stamps of a column, whatever other terms have narrowed it to.
func (b Binder) bindRangeQ(e *ast.Call) *plan.Expr {
	checkArgCount(e, 3, 3)
	var set *plan.Expr
	if column, ok := e.Args[0].(*ast.ColumnRef); ok {
		ref := b.resolve(column)
		placed := *cmp.Or(ref.whole, ref.Value)
		placed.Pos = column.Offset()
		set = b.outerRef(ref, &placed)
	} else {
		set = b.bindExpr(e.Args[0])
	}
	if !expr.IsStampedSet(set.Type) {
		expr.Check(e, sqlerr.New(sqlerr.UndefinedFunction, "function rangeq does not take %s", set.Type).
			WithHint("Its first argument must be an IDSETQ or STRINGSETQ."))
	}
	b.ReadsStamps = true
	return plan.Logic(plan.RangeQ, b.HideStamps(set), b.bindStampBound(e.Args[1]), b.bindStampBound(e.Args[2]))
}

// bindStampBound binds an end of a window, which stays in seconds if it is an integer.
func (b Binder) bindStampBound(e ast.Expr) *plan.Expr {
	bound := b.bindExpr(e)
	if bound.Type.IsInteger() {
		return bound
	}
	how := types.Assignment
	if bound.Type.Category() == 'S' {
		how = types.Explicit
	}
	return b.in("a bound of RANGEQ").Convert(bound, types.TimestampTZ.Type(), how, e)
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

// bindWhere binds WHERE as a list of terms. Each that is a RANGEQ of a column first narrows that
// column for the rest of the block.
func (b Binder) bindWhere(where ast.Expr, from joined) (terms []*plan.Expr) {
	if where == nil {
		return nil
	}
	b = b.in("WHERE")
	var others []ast.Expr
	for _, term := range andTerms(where) {
		column := rangedColumn(term)
		if column == nil {
			others = append(others, term)
			continue
		}
		bound, ref := b.bindExpr(term), b.resolve(column)
		if ref.edge == nil {
			b.narrow(ref.Field, bound.Args[1:])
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
	b.narrowJoins(from, where)
	return terms
}

// bindWriteWhere binds the WHERE of a write. It picks the records that a SELECT would, but leaves
// their columns whole for the rest of the statement, which must not drop what lies outside a window.
func (b Binder) bindWriteWhere(where ast.Expr, from joined) []*plan.Expr {
	keepRows := b.KeepRows
	b.KeepRows = false
	terms := b.within(from.namespace).bindWhere(where, from)
	b.KeepRows = keepRows
	for _, f := range from.allFields() {
		f.Value, f.whole = cmp.Or(f.whole, f.Value), nil
	}
	return terms
}

// rangedColumn returns the first argument of a term that is a RANGEQ of a column, or nil.
func rangedColumn(term ast.Expr) *ast.ColumnRef {
	call, ok := term.(*ast.Call)
	if !ok || call.Name != "rangeq" || len(call.Args) == 0 {
		return nil
	}
	column, _ := call.Args[0].(*ast.ColumnRef)
	return column
}

func (b Binder) narrow(f *Field, window []*plan.Expr) {
	args := f.Value.Args
	if f.whole == nil {
		f.whole, args = f.Value, []*plan.Expr{b.AsStampedSet(f.Value)}
	}
	f.Value = &plan.Expr{
		Op: plan.Narrow, Type: args[0].Type, Args: slices.Concat(args, window), NullIfEmpty: b.KeepRows,
	}
}

// narrowJoins rewrites the join conditions and lateral items of FROM, which were bound before WHERE, to read the
// columns as WHERE narrowed them.
func (b Binder) narrowJoins(from joined, at ast.Node) {
	for _, item := range from.items {
		for _, f := range item.fields {
			if f.whole == nil || f.whole.Op != plan.Column {
				continue
			}
			for _, join := range from.joins {
				b.narrowIn(join, f, at)
			}
		}
	}
}

func (b Binder) narrowIn(node plan.Node, f *Field, at ast.Node) {
	for _, place := range node.Exprs() {
		if !slices.Contains((*place).Vars(nil), f.whole.Var) {
			continue
		}
		var available []*plan.Var
		for _, input := range node.Inputs() {
			available = append(available, (*input).Output()...)
		}
		if join, ok := node.(*plan.Join); ok && slices.Contains(join.Args, *place) {
			available = join.Left.Output()
		}
		if !expr.Within(f.Value, available) {
			expr.Check(at, sqlerr.Unsupported("a bound of RANGEQ from a table that is joined after %q is read", f.Name))
		}
		*place = (*place).Replace(func(e *plan.Expr) *plan.Expr {
			switch {
			case e.Op == plan.RangeQ && e.Args[0].Op == plan.Column:
				return e
			case e.Op == plan.Column && e.Var == f.whole.Var:
				return b.Convert(f.Value, e.Type, types.Implicit, at)
			}
			return nil
		})
	}
}
