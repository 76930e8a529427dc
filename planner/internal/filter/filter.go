// Package filter turns a scan's conditions into the bitmap algebra. It builds plans of bitmaps and reads none.
package filter

import (
	"errors"
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// ErrDeferred is the value of what EXPLAIN will not compute, such as a subquery.
var ErrDeferred = errors.New("the value is known only when the statement runs")

// Bitmap returns the rows of a table for which all the terms are true.
func Bitmap(terms []*plan.Expr, env *types.Env, evaluate func(*plan.Expr) (*types.Vector, error)) *plan.Bitmap {
	m := mapper{env, evaluate}
	parts := make([]*plan.Bitmap, len(terms))
	for i, term := range terms {
		parts[i] = m.rows(term, true)
	}
	return intersection(parts...)
}

type mapper struct {
	env      *types.Env
	evaluate func(*plan.Expr) (*types.Vector, error)
}

// rows returns the rows where e is true, or where it is false. A row where it is NULL is in neither,
// so NOT only swaps the two:
//
//	true(p AND q) = true(p) AND true(q)     false(p AND q) = false(p) OR false(q)
//	true(NOT p)   = false(p)                false(p IS TRUE) = all rows ANDNOT true(p)
//	false(leaf on c) = present(c) ANDNOT true(leaf)
//	true((p IS TRUE) <> (q IS TRUE)) = true(p) XOR true(q)
func (m mapper) rows(e *plan.Expr, want bool) *plan.Bitmap {
	switch e.Op {
	case plan.Not:
		return m.rows(e.Args[0], !want)
	case plan.IsTrue:
		return complementUnless(want, m.rows(e.Args[0], true))
	case plan.And, plan.Or:
		return m.combine(e.Args, want, (e.Op == plan.And) == want)
	}
	if (e.Calls("<>") || e.Calls("=")) && e.Args[0].Op == plan.IsTrue && e.Args[1].Op == plan.IsTrue {
		either := &plan.Bitmap{
			Op: plan.Exclusive, Args: []*plan.Bitmap{m.rows(e.Args[0], true), m.rows(e.Args[1], true)},
		}
		return complementUnless(want == e.Calls("<>"), either)
	}
	if found := m.wrappedTest(e, want); found != nil {
		return found
	}
	original := e
	found, err := m.leaf(e, want)
	if !want {
		e = plan.Logic(plan.Not, e)
	}
	switch {
	case errors.Is(err, ErrDeferred):
		return &plan.Bitmap{Op: plan.Deferred, Check: e}
	case err == nil && found != nil:
		return found
	case e.Op == plan.MayJoin:
		return everything
	case err == nil:
		if found := m.byCases(original, want); found != nil {
			return found
		}
	}
	// A constant that fails does so again in the residual, but only if some row gets that far.
	return residual(e)
}

func (m mapper) combine(terms []*plan.Expr, want, all bool) *plan.Bitmap {
	parts := make([]*plan.Bitmap, 0, len(terms))
	for _, term := range terms {
		part := m.rows(term, want)
		if all && part.Op == plan.Nothing || !all && part.Op == plan.Everything {
			return part
		}
		parts = append(parts, part)
	}
	if all {
		return intersection(parts...)
	}
	return union(parts...)
}

func (m mapper) leaf(e *plan.Expr, want bool) (*plan.Bitmap, error) {
	if e.IsFixed() {
		value, err := m.evaluate(e)
		if err != nil {
			return nil, err
		}
		return complementUnless(value.IsNull(0) || (value.Ints[0] != 0) != want, nothing), nil
	}
	if e.Op == plan.IsNull {
		if subject, ok, err := m.subject(e.Args[0]); ok || err != nil {
			return complementUnless(!want, present(subject.column)), err
		}
		if test := nullTest(e.Args[0]); test != nil {
			return m.rows(test, want), nil
		}
		return nil, nil
	}
	if found, err := m.setLeaf(e, want); found != nil || err != nil {
		return found, err
	}
	return m.scalarLeaf(e, want)
}

// residual tests e on the rows that are left; or, if it reads nothing but one text column, once on
// each entry of that column's dictionary.
func residual(e *plan.Expr) *plan.Bitmap {
	vars := e.Vars(nil)
	readsOneText := len(vars) == 1 && vars[0].Form == plan.Value && vars[0].Column.StoredType().Is(types.Text)
	if readsOneText && !hasCorrelation(e) {
		return &plan.Bitmap{Op: plan.Dictionary, Column: vars[0].Column, Var: vars[0], Test: e, Check: e}
	}
	return &plan.Bitmap{Op: plan.Residual, Check: e}
}

func hasCorrelation(e *plan.Expr) bool {
	return e.Has(func(e *plan.Expr) bool { return e.Query != nil && slices.ContainsFunc(e.Args, isVarying) })
}

func isVarying(e *plan.Expr) bool { return !e.IsFixed() }
