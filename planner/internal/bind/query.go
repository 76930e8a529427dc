package bind

import (
	"slices"
	"strconv"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// maxColumns is PostgreSQL's limit on a select list, and keeps a row within the protocol's limit.
const maxColumns = 1664

// BindQuery binds a query. Its untyped literals stay so, for the caller to convert or to make text.
func (b Binder) BindQuery(q *ast.Query) RowSource {
	b.depth++
	b.descendTo(b.depth, q)
	b = b.bindWith(q.With)
	b.block, b.mapped = nil, nil
	if block, ok := q.Body.(*ast.Select); ok {
		return b.bindSelect(block, q)
	}
	rows := b.bindBody(q.Body)
	if q.OrderBy == nil {
		rows.Node = b.bindLimit(rows.Node, q, nil)
		return rows
	}
	rows = b.ToColumns(rows)
	inner := b.within(namespace{fields: rows.Fields}).in("ORDER BY")
	keys := inner.bindOrder(q.OrderBy, rows.Fields)
	rows.Node = b.bindLimit(&plan.Sort{Input: rows.Node, Keys: keys}, q, keys)
	return rows
}

func (s *statement) descendTo(depth int, at ast.Node) {
	s.maxDepth = max(s.maxDepth, depth)
	if depth > maxQueryDepth {
		expr.Fail(at, sqlerr.StatementTooComplex, "queries and views are nested more than %d deep", maxQueryDepth)
	}
}

func (b Binder) bindBody(body ast.QueryBody) RowSource {
	switch e := body.(type) {
	case *ast.Select:
		return b.bindSelect(e, &ast.Query{})
	case *ast.Values:
		return b.bindValues(e)
	case *ast.SetOperation:
		return b.bindSetOperation(e)
	}
	return b.BindQuery(body.(*ast.Query))
}

func checkRowLengths(e *ast.Values) {
	for _, row := range e.Rows {
		if len(row) != len(e.Rows[0]) {
			expr.Fail(row[0], sqlerr.SyntaxError, "VALUES lists must all be the same length")
		}
	}
}

func (b Binder) bindValues(e *ast.Values) RowSource {
	checkRowLengths(e)
	node := &plan.Values{Rows: make([][]*plan.Expr, len(e.Rows))}
	for i, row := range e.Rows {
		node.Rows[i] = b.in("VALUES").bindExprs(row)
	}
	column := make([]*plan.Expr, len(e.Rows))
	for c := range e.Rows[0] {
		for i, row := range node.Rows {
			column[i] = row[c]
		}
		node.Vars = append(node.Vars, &plan.Var{Name: numbered("column", c), Type: b.Unify("VALUES", column, e)})
		for i, row := range node.Rows {
			row[c] = column[i]
		}
	}
	return RowSource{node, fieldsOf(node.Vars)}
}

var setOperatorNames = map[ast.SetOperator]string{ast.Union: "UNION", ast.Intersect: "INTERSECT", ast.Except: "EXCEPT"}

func (b Binder) bindSetOperation(e *ast.SetOperation) RowSource {
	b.chained++
	if b.chained%ast.SetOperationsPerLevel == 0 {
		b.depth++
		b.descendTo(b.depth, e)
	}
	left, right, name := b.bindBody(e.Left), b.bindBody(e.Right), setOperatorNames[e.Operator]
	if len(left.Fields) != len(right.Fields) {
		expr.Fail(e.Right, sqlerr.SyntaxError, "each %s query must have the same number of columns", name)
	}
	node := &plan.SetOperation{Operator: e.Operator, All: e.All}
	for i, f := range left.Fields {
		pair := []*plan.Expr{f.Value, right.Fields[i].Value}
		if !e.All || e.Operator != ast.Union {
			pair[0], pair[1] = b.HideStamps(pair[0]), b.HideStamps(pair[1])
		}
		node.Vars = append(node.Vars, &plan.Var{Name: f.Name, Type: b.Unify(name, pair, e.Right)})
		left.Fields[i], right.Fields[i] = &Field{Name: f.Name, Value: pair[0]}, &Field{Name: f.Name, Value: pair[1]}
	}
	node.Left, node.Right = b.ToColumns(left).branch(), b.ToColumns(right).branch()
	if !e.All && slices.ContainsFunc(node.Vars, func(v *plan.Var) bool { return v.Type.KeepsStamps }) {
		return RowSource{expr.SetOperationByGrouping(node), fieldsOf(node.Vars)}
	}
	return RowSource{node, fieldsOf(node.Vars)}
}

// outputAt returns the output column that a constant in ORDER BY or GROUP BY stands for, or nil if e
// is no constant.
func (b Binder) outputAt(e ast.Expr, outputs []*Field) *Field {
	literal, ok := e.(*ast.Literal)
	if !ok {
		return nil
	}
	if literal.Kind != ast.IntegerLiteral {
		expr.Fail(e, sqlerr.SyntaxError, "non-integer constant in %s", b.Clause)
	}
	position, err := strconv.Atoi(literal.Text)
	if err != nil || position < 1 || position > len(outputs) {
		expr.Fail(e, sqlerr.InvalidColumnReference, "%s position %s is not in select list", b.Clause, literal.Text)
	}
	return outputs[position-1]
}

// outputNamed returns the output column that a bare name stands for, or nil.
func (b Binder) outputNamed(e ast.Expr, outputs []*Field) (found *Field) {
	ref, ok := e.(*ast.ColumnRef)
	if !ok || len(ref.Parts) > 1 {
		return nil
	}
	for _, f := range outputs {
		if f.Name != ref.Parts[0] {
			continue
		}
		if found == nil {
			found = f
		} else if !found.Value.Equal(f.Value) && f.Name != "_id" {
			expr.Fail(e, sqlerr.AmbiguousColumn, "%s %q is ambiguous", b.Clause, f.Name)
		}
	}
	return found
}

// bindOutputOrExpr binds an item of ORDER BY or DISTINCT ON, where output columns come first.
func (b Binder) bindOutputOrExpr(e ast.Expr, outputs []*Field) *plan.Expr {
	f := b.outputAt(e, outputs)
	if f == nil {
		f = b.outputNamed(e, outputs)
	}
	if f == nil {
		return b.Typed(b.bindExpr(e))
	}
	f.Value = b.Typed(f.Value)
	return f.Value
}

func (b Binder) bindOrder(items []ast.OrderItem, outputs []*Field) []plan.SortKey {
	keys := make([]plan.SortKey, len(items))
	for i, item := range items {
		keys[i] = plan.SortKey{
			Value: b.bindOutputOrExpr(item.Expr, outputs), Desc: item.Desc, NullsFirst: item.NullsFirst,
		}
	}
	return keys
}

// bindInnerOrder binds the ORDER BY of an aggregate or window, where a constant is only a constant.
func (b Binder) bindInnerOrder(items []ast.OrderItem) []plan.SortKey {
	keys := make([]plan.SortKey, len(items))
	for i, item := range items {
		keys[i] = plan.SortKey{Value: b.Typed(b.bindExpr(item.Expr)), Desc: item.Desc, NullsFirst: item.NullsFirst}
	}
	return keys
}

func (b Binder) bindLimit(node plan.Node, q *ast.Query, order []plan.SortKey) plan.Node {
	if q.Limit == nil && q.Skip == nil {
		return node
	}
	count := func(clause string, e ast.Expr) *plan.Expr {
		if e == nil {
			return nil
		}
		bound := b.in(clause).bindExpr(e)
		return b.in("argument of "+clause).Convert(bound, types.Int8.Type(), types.Assignment, e)
	}
	limit := &plan.Limit{Input: node, Limit: count("LIMIT", q.Limit), Skip: count("OFFSET", q.Skip)}
	if q.WithTies {
		if order == nil {
			expr.Fail(q, sqlerr.SyntaxError, "WITH TIES cannot be specified without ORDER BY clause")
		}
		for _, key := range order {
			limit.Ties = append(limit.Ties, key.Value)
		}
	}
	return limit
}
