package planner

import (
	"slices"
	"strconv"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// mostColumns is PostgreSQL's limit on a select list, and keeps a row within the protocol's.
const mostColumns = 1664

// bindQuery binds a query. Its untyped literals stay so, for the caller to convert or settle.
func (b binder) bindQuery(q *ast.Query) rowSource {
	b.depth++
	b.descendTo(b.depth, q)
	b = b.bindWith(q.With)
	b.block, b.mapped = nil, nil
	if block, ok := q.Body.(*ast.Select); ok {
		return b.bindSelect(block, q)
	}
	rows := b.bindBody(q.Body)
	if q.OrderBy == nil {
		rows.node = b.bindLimit(rows.node, q, nil)
		return rows
	}
	rows = b.settle(rows)
	inner := b.within(namespace{fields: rows.fields}).in("ORDER BY")
	keys := inner.bindOrder(q.OrderBy, rows.fields)
	rows.node = b.bindLimit(&plan.Sort{Input: rows.node, Keys: keys}, q, keys)
	return rows
}

func (s *statement) descendTo(depth int, at ast.Node) {
	if s.deepest = max(s.deepest, depth); depth > deepestQuery {
		fail(at, sqlerr.StatementTooComplex, "queries and views are nested more than %d deep", deepestQuery)
	}
}

func (b binder) bindBody(body ast.QueryBody) rowSource {
	switch e := body.(type) {
	case *ast.Select:
		return b.bindSelect(e, &ast.Query{})
	case *ast.Values:
		return b.bindValues(e)
	case *ast.SetOperation:
		return b.bindSetOperation(e)
	}
	return b.bindQuery(body.(*ast.Query))
}

func checkRowLengths(e *ast.Values) {
	for _, row := range e.Rows {
		if len(row) != len(e.Rows[0]) {
			fail(row[0], sqlerr.SyntaxError, "VALUES lists must all be the same length")
		}
	}
}

func (b binder) bindValues(e *ast.Values) rowSource {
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
		node.Vars = append(node.Vars, &plan.Var{Name: numbered("column", c), Type: b.unify("VALUES", column, e)})
		for i, row := range node.Rows {
			row[c] = column[i]
		}
	}
	return rowSource{node, fieldsOf(node.Vars)}
}

var setOperatorNames = map[ast.SetOperator]string{ast.Union: "UNION", ast.Intersect: "INTERSECT", ast.Except: "EXCEPT"}

func (b binder) bindSetOperation(e *ast.SetOperation) rowSource {
	if b.chained++; b.chained%ast.SetOperationsPerLevel == 0 {
		b.depth++
		b.descendTo(b.depth, e)
	}
	left, right, name := b.bindBody(e.Left), b.bindBody(e.Right), setOperatorNames[e.Operator]
	if len(left.fields) != len(right.fields) {
		fail(e.Right, sqlerr.SyntaxError, "each %s query must have the same number of columns", name)
	}
	node := &plan.SetOperation{Operator: e.Operator, All: e.All}
	for i, f := range left.fields {
		pair := []*plan.Expr{f.value, right.fields[i].value}
		if !e.All || e.Operator != ast.Union {
			pair[0], pair[1] = b.hideStamps(pair[0]), b.hideStamps(pair[1])
		}
		node.Vars = append(node.Vars, &plan.Var{Name: f.name, Type: b.unify(name, pair, e.Right)})
		left.fields[i], right.fields[i] = &field{name: f.name, value: pair[0]}, &field{name: f.name, value: pair[1]}
	}
	node.Left, node.Right = b.settle(left).branch(), b.settle(right).branch()
	if !e.All && slices.ContainsFunc(node.Vars, func(v *plan.Var) bool { return v.Type.KeepsStamps }) {
		return rowSource{b.mergingSetOperation(node), fieldsOf(node.Vars)}
	}
	return rowSource{node, fieldsOf(node.Vars)}
}

// outputAt returns the output column that a constant in ORDER BY or GROUP BY stands for, or nil if e
// is no constant.
func (b binder) outputAt(e ast.Expr, outputs []*field) *field {
	literal, ok := e.(*ast.Literal)
	if !ok {
		return nil
	}
	if literal.Kind != ast.IntegerLiteral {
		fail(e, sqlerr.SyntaxError, "non-integer constant in %s", b.clause)
	}
	position, err := strconv.Atoi(literal.Text)
	if err != nil || position < 1 || position > len(outputs) {
		fail(e, sqlerr.InvalidColumnReference, "%s position %s is not in select list", b.clause, literal.Text)
	}
	return outputs[position-1]
}

// outputNamed returns the output column that a bare name stands for, or nil.
func (b binder) outputNamed(e ast.Expr, outputs []*field) (found *field) {
	ref, ok := e.(*ast.ColumnRef)
	if !ok || len(ref.Parts) > 1 {
		return nil
	}
	for _, f := range outputs {
		if f.name != ref.Parts[0] {
			continue
		}
		if found == nil {
			found = f
		} else if !found.value.Equal(f.value) && f.name != "_id" {
			fail(e, sqlerr.AmbiguousColumn, "%s %q is ambiguous", b.clause, f.name)
		}
	}
	return found
}

// bindOutputOrExpr binds an item of ORDER BY or DISTINCT ON, where output columns come first.
func (b binder) bindOutputOrExpr(e ast.Expr, outputs []*field) *plan.Expr {
	f := b.outputAt(e, outputs)
	if f == nil {
		f = b.outputNamed(e, outputs)
	}
	if f == nil {
		return b.typed(b.bindExpr(e))
	}
	f.value = b.typed(f.value)
	return f.value
}

func (b binder) bindOrder(items []ast.OrderItem, outputs []*field) []plan.SortKey {
	keys := make([]plan.SortKey, len(items))
	for i, item := range items {
		keys[i] = plan.SortKey{Value: b.bindOutputOrExpr(item.Expr, outputs), Desc: item.Desc, NullsFirst: item.NullsFirst}
	}
	return keys
}

// bindInnerOrder binds the ORDER BY of an aggregate or window, where a constant is only a constant.
func (b binder) bindInnerOrder(items []ast.OrderItem) []plan.SortKey {
	keys := make([]plan.SortKey, len(items))
	for i, item := range items {
		keys[i] = plan.SortKey{Value: b.typed(b.bindExpr(item.Expr)), Desc: item.Desc, NullsFirst: item.NullsFirst}
	}
	return keys
}

func (b binder) bindLimit(node plan.Node, q *ast.Query, order []plan.SortKey) plan.Node {
	if q.Limit == nil && q.Skip == nil {
		return node
	}
	count := func(clause string, e ast.Expr) *plan.Expr {
		if e == nil {
			return nil
		}
		bound := b.in(clause).bindExpr(e)
		return b.in("argument of "+clause).convert(bound, types.Int8.Type(), types.Assignment, e)
	}
	limit := &plan.Limit{Input: node, Limit: count("LIMIT", q.Limit), Skip: count("OFFSET", q.Skip)}
	if q.WithTies {
		if order == nil {
			fail(q, sqlerr.SyntaxError, "WITH TIES cannot be specified without ORDER BY clause")
		}
		for _, key := range order {
			limit.Ties = append(limit.Ties, key.Value)
		}
	}
	return limit
}
