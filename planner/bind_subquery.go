package planner

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func (b binder) bindSubquery(e *ast.Subquery) *plan.Expr {
	var rows rowSource
	edge := b.across(func(inner binder) { rows = inner.settle(inner.bindQuery(e.Query)) })
	if e.Kind == ast.ExistsSubquery {
		return b.exists(rows.node, edge, e.Query)
	}
	if len(rows.fields) != 1 {
		fail(e, sqlerr.SyntaxError, "subquery must return only one column")
	}
	if e.Kind == ast.ScalarSubquery {
		return b.subquery(plan.Scalar, rows.fields[0].value.Type, rows.branch(), edge, e.Query)
	}
	if rows.fields[0].value.Type.IsList() {
		check(e, sqlerr.Unsupported("an array of arrays"))
	}
	return b.collect(rows.branch(), edge, e.Query)
}

func (b binder) exists(node plan.Node, edge *boundary, source *ast.Query) *plan.Expr {
	if rewritten := b.rewriteExists(node, edge, source); rewritten != nil {
		return rewritten
	}
	return b.subquery(plan.Exists, types.Bool.Type(), plan.Branch{Root: node}, edge, source)
}

// bindRowQuery binds a subquery that stands for a row, as one subquery for each field.
func (b binder) bindRowQuery(e *ast.Subquery, length int) []*plan.Expr {
	row := make([]*plan.Expr, length)
	for i := range row {
		var rows rowSource
		edge := b.across(func(inner binder) { rows = inner.settle(inner.bindQuery(e.Query)) })
		if checkColumnCount(rows, length, e); isVolatile(rows.node) {
			check(e, sqlerr.Unsupported("comparing a row with a volatile subquery"))
		}
		rows.fields = rows.fields[i : i+1]
		row[i] = b.subquery(plan.Scalar, rows.fields[0].value.Type, rows.branch(), edge, e.Query)
		row[i].Index = i
	}
	return row
}

func checkColumnCount(rows rowSource, want int, at ast.Node) {
	if len(rows.fields) > want {
		fail(at, sqlerr.SyntaxError, "subquery has too many columns")
	} else if len(rows.fields) < want {
		fail(at, sqlerr.SyntaxError, "subquery has too few columns")
	}
}

func (b binder) subquery(op plan.Op, t types.Type, rows plan.Branch, edge *boundary, source *ast.Query) *plan.Expr {
	rows = b.optimize(plan.Branch{Root: b.adaptive(rows.Root, edge), Vars: rows.Vars})
	query := &plan.Subquery{Root: rows.Root, Vars: rows.Vars, Params: edge.params, Source: source, Open: edge.open, Volatile: isVolatile(rows.Root)}
	return &plan.Expr{Op: op, Type: t, Query: query, Args: edge.args}
}

func (b binder) collect(rows plan.Branch, edge *boundary, source *ast.Query) *plan.Expr {
	return b.subquery(plan.Collect, rows.Vars[0].Type.Kind.Array(), rows, edge, source)
}

// bindQuantifiedQuery compares with the array of a subquery's values. For rows and sets, which no
// array holds, it collects the comparisons instead and asks whether any or all are true. nullIsFalse
// says that the caller cannot tell the two apart, so that a correlated ANY may be an EXISTS.
func (b binder) bindQuantifiedQuery(op plan.Op, e *ast.Quantified, nullIsFalse bool) *plan.Expr {
	left := b.bindRow(e.Left)
	var rows rowSource
	var matches *plan.Expr
	var hashed bool
	edge := b.across(func(inner binder) {
		rows = inner.settle(inner.bindQuery(e.Query))
		checkColumnCount(rows, len(left), e)
		correlated, compound := len(inner.scope.exit.params) > 0, len(left) > 1 || rows.fields[0].value.Type.IsList()
		nullIsFalse = nullIsFalse && correlated && !slices.ContainsFunc(left, (*plan.Expr).IsVolatile)
		if hashed = compound && !correlated && op == plan.Any && e.Operator == "="; hashed || !compound && !nullIsFalse {
			return
		}
		right := make([]*plan.Expr, len(left))
		for i, value := range left {
			if right[i] = rows.fields[i].value; value.Type.Kind != types.Unknown && value.Op != plan.Const && value.Op != plan.Param {
				left[i] = inner.reach(reference{rows.fields[i], inner.scope.exit}, value)
			}
		}
		matches = b.in("argument of ANY or ALL").convert(inner.compareRows(e.Operator, e, left, right), types.Bool.Type(), types.Implicit, e)
	})
	switch {
	case hashed:
		return b.inRows(left, rows, edge, e)
	case matches == nil:
		return b.quantify(op, e.Operator, e, left[0], b.collect(rows.branch(), edge, e.Query))
	}
	// The whole comparison tells this subquery from another that is written the same.
	source := &ast.Query{Body: &ast.Select{Where: e}}
	if nullIsFalse {
		return b.exists(anyWhere(rows.node, matches), edge, source)
	}
	rows = project(rows.node, []*field{{name: "matches", value: matches}})
	return b.quantify(op, "=", e, plan.Bool(true), b.collect(rows.branch(), edge, source))
}

// anyWhere returns an operator that has a row if node has one that passes the test. It joins the test
// to the query's own WHERE if it can, where its equalities are keys to probe by.
func anyWhere(node plan.Node, test *plan.Expr) plan.Node {
	if selected, ok := node.(*plan.Project); ok {
		if moved, ok := inlined(test, selected.Vars, selected.Values); ok {
			if filter, isFiltered := selected.Input.(*plan.Filter); isFiltered {
				return &plan.Project{Input: filtered(filter.Input, append(filter.Where, moved)...)}
			}
			return &plan.Project{Input: filtered(selected.Input, moved)}
		}
	}
	return filtered(node, test)
}

// inRows binds IN for rows or sets, and a subquery that is the same for them all.
func (b binder) inRows(left []*plan.Expr, rows rowSource, edge *boundary, e *ast.Quantified) *plan.Expr {
	right := make([]*field, len(left))
	for i, f := range rows.fields {
		equal := b.operator("=", e, left[i], f.value)
		left[i], right[i] = equal.Args[0], &field{name: f.name, value: equal.Args[1]}
	}
	in := b.subquery(plan.InRows, types.Bool.Type(), project(rows.node, right).branch(), edge, e.Query)
	in.Args = left
	return in
}

func ownExprHas(node plan.Node, test func(*plan.Expr) bool) bool {
	return slices.ContainsFunc(node.Exprs(), func(e **plan.Expr) bool { return *e != nil && test(*e) })
}

// hasExpr reports whether any expression of an operator or of its inputs passes the test.
func hasExpr(node plan.Node, test func(*plan.Expr) bool) bool {
	return ownExprHas(node, test) || slices.ContainsFunc(node.Inputs(), func(input *plan.Node) bool { return hasExpr(*input, test) })
}

func isVolatile(node plan.Node) bool { return hasExpr(node, (*plan.Expr).IsVolatile) }
