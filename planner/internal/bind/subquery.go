package bind

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/planner/internal/rewrite"
)

func (b Binder) bindSubquery(e *ast.Subquery) *plan.Expr {
	var rows RowSource
	edge := b.bindAcrossBoundary(func(inner Binder) { rows = inner.ToColumns(inner.BindQuery(e.Query)) })
	if e.Kind == ast.ExistsSubquery {
		return b.exists(rows.Node, edge, e.Query)
	}
	if len(rows.Fields) != 1 {
		expr.Fail(e, sqlerr.SyntaxError, "subquery must return only one column")
	}
	if e.Kind == ast.ScalarSubquery {
		if counted := b.countListedMembers(rows, edge); counted != nil {
			return counted
		}
		return b.subquery(plan.Scalar, rows.Fields[0].Value.Type, rows.branch(), edge, e.Query)
	}
	if rows.Fields[0].Value.Type.IsList() {
		expr.Check(e, sqlerr.Unsupported("an array of arrays"))
	}
	return b.collect(rows.branch(), edge, e.Query)
}

func (b Binder) exists(node plan.Node, edge *boundary, source *ast.Query) *plan.Expr {
	if rewritten := b.rewriteExists(node, edge, source); rewritten != nil {
		return rewritten
	}
	return b.subquery(plan.Exists, types.Bool.Type(), plan.Branch{Root: node}, edge, source)
}

// bindRowQuery binds a subquery that stands for a row, as one subquery for each field.
func (b Binder) bindRowQuery(e *ast.Subquery, length int) []*plan.Expr {
	row := make([]*plan.Expr, length)
	for i := range row {
		var rows RowSource
		edge := b.bindAcrossBoundary(func(inner Binder) { rows = inner.ToColumns(inner.BindQuery(e.Query)) })
		checkColumnCount(rows, length, e)
		if expr.IsVolatile(rows.Node) {
			expr.Check(e, sqlerr.Unsupported("comparing a row with a volatile subquery"))
		}
		rows.Fields = rows.Fields[i : i+1]
		row[i] = b.subquery(plan.Scalar, rows.Fields[0].Value.Type, rows.branch(), edge, e.Query)
		row[i].Index = i
	}
	return row
}

func checkColumnCount(rows RowSource, want int, at ast.Node) {
	if len(rows.Fields) > want {
		expr.Fail(at, sqlerr.SyntaxError, "subquery has too many columns")
	} else if len(rows.Fields) < want {
		expr.Fail(at, sqlerr.SyntaxError, "subquery has too few columns")
	}
}

func (b Binder) subquery(op plan.Op, t types.Type, rows plan.Branch, edge *boundary, source *ast.Query) *plan.Expr {
	logical := plan.Clone(rows.Root)
	rows = rewrite.Optimize(b.Builder, plan.Branch{
		Root: rewrite.Adaptive(b.Builder, rows.Root, edge.params), Vars: rows.Vars,
	})
	query := &plan.Subquery{
		Root: rows.Root, Vars: rows.Vars, Params: edge.params, Source: source, Logical: logical, Open: edge.open,
		Volatile: expr.IsVolatile(rows.Root),
	}
	return &plan.Expr{Op: op, Type: t, Query: query, Args: edge.args}
}

func (b Binder) collect(rows plan.Branch, edge *boundary, source *ast.Query) *plan.Expr {
	return b.subquery(plan.Collect, rows.Vars[0].Type.Kind.Array(), rows, edge, source)
}

// bindQuantifiedQuery compares with the array of a subquery's values. For rows and sets, which no
// array holds, it collects the comparisons instead and asks whether any or all are true. nullIsFalse
// says that the caller cannot tell the two apart, so that a correlated ANY may be an EXISTS.
func (b Binder) bindQuantifiedQuery(op plan.Op, e *ast.Quantified, nullIsFalse bool) *plan.Expr {
	left := b.bindRow(e.Left)
	var rows RowSource
	var matches *plan.Expr
	var hashed bool
	edge := b.bindAcrossBoundary(func(inner Binder) {
		rows = inner.ToColumns(inner.BindQuery(e.Query))
		checkColumnCount(rows, len(left), e)
		correlated, compound := len(inner.scope.exit.params) > 0, len(left) > 1 || rows.Fields[0].Value.Type.IsList()
		nullIsFalse = nullIsFalse && correlated && !slices.ContainsFunc(left, (*plan.Expr).IsVolatile)
		hashed = compound && !correlated && op == plan.Any && e.Operator == "="
		if hashed || !compound && !nullIsFalse {
			return
		}
		right := make([]*plan.Expr, len(left))
		for i, value := range left {
			right[i] = rows.Fields[i].Value
			if value.Type.Kind != types.Unknown && value.Op != plan.Const && value.Op != plan.Param {
				left[i] = inner.outerRef(reference{rows.Fields[i], inner.scope.exit}, value)
			}
		}
		matches = b.in("argument of ANY or ALL").
			Convert(inner.compareRows(e.Operator, e, left, right), types.Bool.Type(), types.Implicit, e)
	})
	switch {
	case hashed:
		return b.inRows(left, rows, edge, e)
	case matches == nil:
		return b.Quantify(op, e.Operator, e, left[0], b.collect(rows.branch(), edge, e.Query))
	}
	// The whole comparison tells this subquery from another that is written the same.
	source := &ast.Query{Body: &ast.Select{Where: e}}
	if nullIsFalse {
		return b.exists(anyWhere(rows.Node, matches), edge, source)
	}
	rows = project(rows.Node, []*Field{{Name: "matches", Value: matches}})
	return b.Quantify(op, "=", e, plan.Bool(true), b.collect(rows.branch(), edge, source))
}

// anyWhere returns an operator that has a row if node has one that passes the test. It joins the test
// to the query's own WHERE if it can, where its equalities are keys to probe by.
func anyWhere(node plan.Node, test *plan.Expr) plan.Node {
	if selected, ok := node.(*plan.Project); ok {
		if moved, ok := expr.Inlined(test, selected.Vars, selected.Values); ok {
			if filter, isFiltered := selected.Input.(*plan.Filter); isFiltered {
				return &plan.Project{Input: expr.Filtered(filter.Input, append(filter.Where, moved)...)}
			}
			return &plan.Project{Input: expr.Filtered(selected.Input, moved)}
		}
	}
	return expr.Filtered(node, test)
}

// inRows binds IN for rows or sets, and a subquery that is the same for them all.
func (b Binder) inRows(left []*plan.Expr, rows RowSource, edge *boundary, e *ast.Quantified) *plan.Expr {
	right := make([]*Field, len(left))
	for i, f := range rows.Fields {
		equal := b.Operator("=", e, left[i], f.Value)
		left[i], right[i] = equal.Args[0], &Field{Name: f.Name, Value: equal.Args[1]}
	}
	in := b.subquery(plan.InRows, types.Bool.Type(), project(rows.Node, right).branch(), edge, e.Query)
	in.Args = left
	return in
}
