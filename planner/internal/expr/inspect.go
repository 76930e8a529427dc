package expr

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// SplitAnd appends the terms of a conjunction.
func SplitAnd(terms []*plan.Expr, e *plan.Expr) []*plan.Expr {
	if e.Op != plan.And {
		return append(terms, e)
	}
	for _, arg := range e.Args {
		terms = SplitAnd(terms, arg)
	}
	return terms
}

// Within reports whether e reads no column but these.
func Within(e *plan.Expr, vars []*plan.Var) bool {
	return !e.Has(func(e *plan.Expr) bool { return e.Op == plan.Column && !slices.Contains(vars, e.Var) })
}

// Partition splits terms, keeping their order, into those that pass the test and the rest.
func Partition(terms []*plan.Expr, test func(*plan.Expr) bool) (pass, rest []*plan.Expr) {
	for _, term := range terms {
		if test(term) {
			pass = append(pass, term)
		} else {
			rest = append(rest, term)
		}
	}
	return pass, rest
}

// Over returns within as a test of expressions.
func Over(vars []*plan.Var) func(*plan.Expr) bool {
	return func(e *plan.Expr) bool { return Within(e, vars) }
}

// Substitute writes values in for the vars that e reads.
func Substitute(e *plan.Expr, vars []*plan.Var, values []*plan.Expr) *plan.Expr {
	return e.Replace(func(e *plan.Expr) *plan.Expr {
		if e.Op == plan.Column {
			if i := slices.Index(vars, e.Var); i >= 0 {
				return values[i]
			}
		}
		return nil
	})
}

// Refs returns a reference to each of vars.
func Refs(vars []*plan.Var) []*plan.Expr {
	exprs := make([]*plan.Expr, len(vars))
	for i, v := range vars {
		exprs[i] = v.Ref()
	}
	return exprs
}

// maxInlinedParts bounds what substitution builds, since each level of nesting could double it.
const maxInlinedParts = 1 << 12

// Inlined is substitute, unless that would repeat a volatile value or a subquery, or grow too large.
func Inlined(e *plan.Expr, vars []*plan.Var, values []*plan.Expr) (_ *plan.Expr, ok bool) {
	added := 0
	refused := e.Has(func(e *plan.Expr) bool {
		i := slices.Index(vars, e.Var)
		return e.Op == plan.Column && i >= 0 && values[i].Op != plan.Column &&
			(values[i].IsVolatile() || values[i].Has(func(e *plan.Expr) bool {
				added++
				return added > maxInlinedParts || e.Query != nil
			}))
	})
	if refused {
		return nil, false
	}
	return Substitute(e, vars, values), true
}

// Uncast returns e without the casts that change no value and no order.
func Uncast(e *plan.Expr) *plan.Expr {
	for e.Op == plan.Cast && IsExactCast(e.Args[0].Type, e.Type) {
		e = e.Args[0]
	}
	return e
}

// StoredColumn returns the scanned column that e is, or nil.
func StoredColumn(e *plan.Expr) *plan.Var {
	e = Uncast(e)
	if e.Op == plan.Column && e.Var.Column != nil && e.Var.Form == plan.Value {
		return e.Var
	}
	return nil
}

// IsPlainTest reports whether e only compares columns with constants, and so fails on no row that
// a CASE would have kept it from.
func IsPlainTest(e *plan.Expr) bool {
	switch e.Op {
	case plan.And, plan.Or, plan.Not, plan.IsTrue, plan.IsNull, plan.Any, plan.All, plan.RangeQ:
	case plan.Call:
		if !e.Func.Indexed {
			return e.IsFixed()
		}
	default:
		return Uncast(e).Op == plan.Column || e.IsFixed()
	}
	return !slices.ContainsFunc(e.Args, func(arg *plan.Expr) bool { return !IsPlainTest(arg) })
}

// MayFail reports whether e can raise an error for some rows and not for others.
func MayFail(e *plan.Expr) bool {
	return e.Has(func(e *plan.Expr) bool { return mayFailItself(e) && !isConstant(e) })
}

func isConstant(e *plan.Expr) bool { return e.IsFixed() && !e.IsBoundOutside() }

func mayFailItself(e *plan.Expr) bool {
	switch {
	case e.Op == plan.Cast:
		from := e.Args[0].Type
		return !IsExactCast(from, e.Type) && !e.Type.Is(types.Text) && (!from.IsInteger() || !e.Type.Is(types.Float8))
	case e.Op == plan.HasMember:
		return MayFail(e.Test)
	case e.Func == nil:
		return e.Query != nil && e.Op != plan.InRows
	case e.Func.Failure == function.FailsByFirstArg:
		return !isConstant(e.Args[0])
	case e.Func.Failure == function.FailsBySecondArg:
		return !isConstant(e.Args[1])
	}
	return e.Func.Failure != function.NeverFails
}

// IsUniqueColumn reports whether no two rows of a table have one value in a column.
func IsUniqueColumn(table *catalog.Relation, column *catalog.Column) bool {
	return column.ID == catalog.KeyColumn || slices.ContainsFunc(table.Indexes, func(index catalog.Index) bool {
		return index.Unique && len(index.Columns) == 1 && index.Columns[0] == column.ID
	})
}

// AsOuter returns e with some of its columns read as values that are bound from outside, under the same Vars.
func AsOuter(e *plan.Expr, vars []*plan.Var) *plan.Expr {
	return e.Replace(func(e *plan.Expr) *plan.Expr {
		if e.Op == plan.Column && slices.Contains(vars, e.Var) {
			return &plan.Expr{Op: plan.Outer, Type: e.Type, Var: e.Var}
		}
		return nil
	})
}
