package planner

import (
	"slices"

	"fbsql/internal/plan"
)

// optimize rewrites an operator tree, in place, into one that gives the same columns sooner. The
// subqueries in its expressions were optimized when they were bound.
func (b binder) optimize(rows plan.Branch) plan.Branch {
	rows.Root = prune(b.push(rows.Root, nil), rows.Vars)
	return rows
}

// splitAnd appends the terms of a conjunction.
func splitAnd(terms []*plan.Expr, e *plan.Expr) []*plan.Expr {
	if e.Op != plan.And {
		return append(terms, e)
	}
	for _, arg := range e.Args {
		terms = splitAnd(terms, arg)
	}
	return terms
}

// within reports whether e reads no column but these.
func within(e *plan.Expr, vars []*plan.Var) bool {
	return !e.Has(func(e *plan.Expr) bool { return e.Op == plan.Column && !slices.Contains(vars, e.Var) })
}

// partition splits terms, keeping their order, into those that pass the test and the rest.
func partition(terms []*plan.Expr, test func(*plan.Expr) bool) (pass, rest []*plan.Expr) {
	for _, term := range terms {
		if test(term) {
			pass = append(pass, term)
		} else {
			rest = append(rest, term)
		}
	}
	return pass, rest
}

func over(vars []*plan.Var) func(*plan.Expr) bool {
	return func(e *plan.Expr) bool { return within(e, vars) }
}

// substitute writes values in for the vars that e reads.
func substitute(e *plan.Expr, vars []*plan.Var, values []*plan.Expr) *plan.Expr {
	return e.Replace(func(e *plan.Expr) *plan.Expr {
		if e.Op == plan.Column {
			if i := slices.Index(vars, e.Var); i >= 0 {
				return values[i]
			}
		}
		return nil
	})
}

func refs(vars []*plan.Var) []*plan.Expr {
	exprs := make([]*plan.Expr, len(vars))
	for i, v := range vars {
		exprs[i] = v.Ref()
	}
	return exprs
}

// largestInlined bounds what substitution builds, since each level of nesting could double it.
const largestInlined = 1 << 12

// inlined is substitute, unless that would repeat a volatile value or a subquery, or grow too large.
func inlined(e *plan.Expr, vars []*plan.Var, values []*plan.Expr) (_ *plan.Expr, ok bool) {
	added := 0
	refused := e.Has(func(e *plan.Expr) bool {
		i := slices.Index(vars, e.Var)
		return e.Op == plan.Column && i >= 0 && values[i].Op != plan.Column && (values[i].IsVolatile() || values[i].Has(func(e *plan.Expr) bool {
			added++
			return added > largestInlined || e.Query != nil
		}))
	})
	if refused {
		return nil, false
	}
	return substitute(e, vars, values), true
}

// uncast returns e without the casts that change no value and no order.
func uncast(e *plan.Expr) *plan.Expr {
	for e.Op == plan.Cast && isExactCast(e.Args[0].Type, e.Type) {
		e = e.Args[0]
	}
	return e
}

// storedColumn returns the scanned column that e is, or nil.
func storedColumn(e *plan.Expr) *plan.Var {
	if e = uncast(e); e.Op == plan.Column && e.Var.Column != nil && e.Var.Form == plan.Value {
		return e.Var
	}
	return nil
}
