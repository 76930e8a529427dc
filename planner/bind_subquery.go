package planner

import (
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func (b binder) bindSubquery(e *ast.Subquery) *plan.Expr {
	var rows rowSource
	edge := b.across(func(inner binder) { rows = inner.settle(inner.bindQuery(e.Query)) })
	if e.Kind == ast.ExistsSubquery {
		if rewritten := b.rewriteExists(rows.node, edge, e.Query); rewritten != nil {
			return rewritten
		}
		return b.subquery(plan.Exists, types.Bool.Type(), plan.Branch{Root: rows.node}, edge, e.Query)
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

func (b binder) subquery(op plan.Op, t types.Type, rows plan.Branch, edge *boundary, source *ast.Query) *plan.Expr {
	rows = b.optimize(rows)
	query := &plan.Subquery{Root: rows.Root, Vars: rows.Vars, Params: edge.params, Source: source, Open: edge.open, Volatile: isVolatile(rows.Root)}
	return &plan.Expr{Op: op, Type: t, Query: query, Args: edge.args}
}

func (b binder) collect(rows plan.Branch, edge *boundary, source *ast.Query) *plan.Expr {
	return b.subquery(plan.Collect, rows.Vars[0].Type.Kind.Array(), rows, edge, source)
}

// bindQuantifiedQuery compares with the array of a subquery's values. For rows and sets, which no
// array holds, it collects the comparisons instead and asks whether any or all are true.
func (b binder) bindQuantifiedQuery(op plan.Op, e *ast.Quantified) *plan.Expr {
	left := b.bindRow(e.Left)
	var rows rowSource
	compares := len(left) > 1
	edge := b.across(func(inner binder) {
		rows = inner.settle(inner.bindQuery(e.Query))
		if len(rows.fields) > len(left) {
			fail(e, sqlerr.SyntaxError, "subquery has too many columns")
		} else if len(rows.fields) < len(left) {
			fail(e, sqlerr.SyntaxError, "subquery has too few columns")
		}
		if compares = compares || rows.fields[0].value.Type.IsList(); !compares {
			return
		}
		right := make([]*plan.Expr, len(left))
		for i, value := range left {
			if right[i] = rows.fields[i].value; value.Type.Kind != types.Unknown {
				left[i] = inner.reach(reference{rows.fields[i], inner.scope.exit}, value)
			}
		}
		rows = project(rows.node, []*field{{name: "matches", value: inner.compareRows(e.Operator, e, left, right)}})
	})
	values := b.collect(rows.branch(), edge, e.Query)
	if compares {
		return b.quantify(op, "=", e, plan.Bool(true), values)
	}
	return b.quantify(op, e.Operator, e, left[0], values)
}

// hasExpr reports whether any expression of an operator or of its inputs passes the test.
func hasExpr(node plan.Node, test func(*plan.Expr) bool) bool {
	for _, e := range node.Exprs() {
		if *e != nil && test(*e) {
			return true
		}
	}
	for _, input := range node.Inputs() {
		if hasExpr(*input, test) {
			return true
		}
	}
	return false
}

func isVolatile(node plan.Node) bool { return hasExpr(node, (*plan.Expr).IsVolatile) }
