package bind

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/planner/internal/expr"
)

// block gathers the calls of one SELECT that need operators of their own.
type block struct {
	aggregates   []*plan.AggregateCall
	groupings    []groupingCall
	windows      []*plan.Window
	namedWindows []ast.NamedWindow
	tableCalls   []plan.TableCall
}

const allCalls = aggregateCalls | windowCalls | tableCalls

// bindSelect binds a block, with the ORDER BY and LIMIT of the query that it is the body of.
func (b Binder) bindSelect(s *ast.Select, q *ast.Query) RowSource {
	outer := b
	b.hasGroupingSets = slices.ContainsFunc(s.GroupBy, func(item ast.Expr) bool {
		_, isSets := item.(*ast.Grouping)
		return isSets
	})
	from := b.bindFrom(joined{}, s.From)
	b = b.within(from.namespace)
	checkWindowNames(s.Windows)
	b.block = &block{namedWindows: s.Windows}
	where := b.bindWhere(s.Where, from)
	node := b.flatten(expr.Filtered(from.Node, where...), from.flattened)

	outputs := b.allowing("the select list", allCalls).bindItems(s.Items, from.Node)
	var having, distinctOn []*plan.Expr
	if s.Having != nil {
		having = expr.SplitAnd(nil, b.allowing("HAVING", aggregateCalls).bindCondition(s.Having, "HAVING"))
	}
	order := b.allowing("ORDER BY", allCalls).bindOrder(q.OrderBy, outputs)
	for _, e := range s.DistinctOn {
		distinctOn = append(distinctOn, b.allowing("DISTINCT ON", allCalls).bindOutputOrExpr(e, outputs))
	}
	if s.Distinct && distinctOn == nil {
		for _, f := range outputs {
			f.Value = b.HideStamps(b.Typed(f.Value))
		}
	}

	if s.GroupBy != nil || s.Having != nil || len(b.block.aggregates)+len(b.block.groupings) > 0 {
		grouped := b.bindGroups(node, s.GroupBy, outputs)
		grouped.rewriteFields(outputs)
		for _, call := range b.block.aggregates {
			grouped.rewrite([]**plan.Expr{new(groupParameter(call))}) // only to check it
		}
		grouped.rewrite(b.block.postGroupingExprs(having, order, distinctOn))
		node = expr.Filtered(grouped.aggregate, having...)
	}
	for _, window := range b.block.windows {
		window.Input, node = node, window
	}
	finish := func(input plan.Node, fields []*Field) RowSource {
		return finishSelect(input, fields, order, distinctOn, s, q)
	}
	var rows RowSource
	switch calls := b.block.tableCalls; {
	case len(calls) == 0:
		rows = finish(node, outputs)
	case picksBeforeExpanding(node, order, distinctOn):
		rows = expandLast(node, calls, outputs, finish)
	default:
		rows = finish(&plan.Expand{Input: node, Keep: node.Output(), Calls: calls}, outputs)
	}
	rows.Node = outer.bindLimit(rows.Node, q, order)
	return rows
}

// picksBeforeExpanding reports whether DISTINCT ON comes before the select list's set-returning
// functions. As in PostgreSQL, it does if there is an ORDER BY and no key reads their results.
func picksBeforeExpanding(input plan.Node, order []plan.SortKey, distinctOn []*plan.Expr) bool {
	keys := slices.Clone(distinctOn)
	for _, key := range order {
		keys = append(keys, key.Value)
	}
	return len(distinctOn) > 0 && len(order) > 0 && expr.Within(plan.Logic(plan.And, keys...), input.Output())
}

// expandLast calls set-returning functions for the rows that finish yields, and computes the outputs that read them.
func expandLast(
	input plan.Node, calls []plan.TableCall, outputs []*Field, finish func(plan.Node, []*Field) RowSource,
) RowSource {
	vars := input.Output()
	isLate := func(f *Field) bool { return !expr.Within(f.Value, vars) }
	early := finish(input, append(slices.DeleteFunc(slices.Clone(outputs), isLate), fieldsOf(vars)...))
	kept := early.Node.Output()
	expand := &plan.Expand{Input: early.Node, Keep: kept, Calls: calls}
	p := &projection{plan.Project{Input: expand, Vars: slices.Clone(kept), Values: expr.Refs(kept)}}
	rows := RowSource{Node: &p.Project}
	for _, f := range outputs {
		if !isLate(f) {
			f, early.Fields = early.Fields[0], early.Fields[1:]
		}
		rows.Fields = append(rows.Fields, p.addField(f))
	}
	return rows
}

// postGroupingExprs returns pointers to the expressions that are computed after grouping.
func (k *block) postGroupingExprs(
	having []*plan.Expr, order []plan.SortKey, distinctOn []*plan.Expr,
) (postGroupingExprs []**plan.Expr) {
	later := []plan.Node{
		&plan.Filter{Where: having}, &plan.Sort{Keys: order}, &plan.Distinct{Keys: distinctOn},
		&plan.Expand{Calls: k.tableCalls},
	}
	for _, window := range k.windows {
		later = append(later, window)
	}
	for _, node := range later {
		postGroupingExprs = append(postGroupingExprs, node.Exprs()...)
	}
	return postGroupingExprs
}

// finishSelect computes the outputs, and applies DISTINCT and ORDER BY, whose keys it changes to
// refer to what was computed.
func finishSelect(
	node plan.Node, outputs []*Field, order []plan.SortKey, distinctOn []*plan.Expr, s *ast.Select, q *ast.Query,
) RowSource {
	for i, key := range order {
		if i < len(distinctOn) && !slices.ContainsFunc(distinctOn, key.Value.Equal) {
			expr.Fail(q.OrderBy[i].Expr, sqlerr.InvalidColumnReference,
				"SELECT DISTINCT ON expressions must match initial ORDER BY expressions")
		}
	}
	p := &projection{plan.Project{Input: node}}
	rows := RowSource{Node: &p.Project}
	for _, f := range outputs {
		rows.Fields = append(rows.Fields, p.addField(f))
	}
	computed := func(e *plan.Expr) *plan.Expr {
		if i := slices.IndexFunc(p.Values, e.Equal); i >= 0 {
			return p.Vars[i].Ref()
		}
		return p.add(e.String(), e)
	}
	visible := len(p.Vars)
	for i := range order {
		order[i].Value = computed(order[i].Value)
		if s.Distinct && distinctOn == nil && len(p.Vars) > visible {
			expr.Fail(q.OrderBy[i].Expr, sqlerr.InvalidColumnReference,
				"for SELECT DISTINCT, ORDER BY expressions must appear in select list")
		}
	}
	for i := range distinctOn {
		distinctOn[i] = computed(distinctOn[i])
	}
	if s.Distinct && distinctOn == nil {
		distinct := &plan.Aggregate{Input: rows.Node}
		for _, v := range p.Vars {
			expr.GroupBy(distinct, v.Ref(), v)
		}
		rows.Node = distinct
	}
	if len(order) > 0 {
		rows.Node = &plan.Sort{Input: rows.Node, Keys: order}
	}
	if distinctOn != nil {
		rows.Node = &plan.Distinct{Input: rows.Node, Keys: distinctOn}
	}
	return rows
}

func (b Binder) bindItems(items []ast.SelectItem, from plan.Node) (outputs []*Field) {
	for _, item := range items {
		if star, ok := item.Expr.(*ast.Star); ok {
			if expr.IsOneRow(from) && star.Table == "" {
				expr.Fail(star, sqlerr.SyntaxError, "SELECT * with no tables specified is not valid")
			}
			outputs = append(outputs, b.expandStar(star)...)
		} else {
			f := b.bindItem(item.Expr)
			f.Name = item.Alias
			if f.Name == "" {
				f.Name, _ = columnName(item.Expr)
			}
			outputs = append(outputs, f)
		}
		if len(outputs) > maxColumns {
			expr.Fail(item.Expr, sqlerr.TooManyColumns, "target lists can have at most %d entries", maxColumns)
		}
	}
	return outputs
}

// bindItem binds an output column, which unlike other expressions may be a record.
func (b Binder) bindItem(node ast.Expr) *Field {
	switch e := node.(type) {
	case *ast.ColumnRef:
		if ref := b.resolve(e); ref.edge == nil {
			return fieldAt(ref.Field, e)
		}
	case *ast.Call:
		if function.IsTable(e.Name) && e.Over == nil {
			return b.bindTableCallInList(e)
		}
	}
	return &Field{Value: b.bindExpr(node)}
}

func fieldAt(f *Field, at ast.Node) *Field {
	value := *f.Value
	value.Pos = at.Offset()
	placed := &Field{Name: f.Name, Value: &value}
	for _, part := range f.parts {
		placed.parts = append(placed.parts, fieldAt(part, at))
	}
	return placed
}

func (b Binder) expandStar(star *ast.Star) (outputs []*Field) {
	fields, edge := b.scope.fields, (*boundary)(nil)
	if star.Table != "" {
		fields, edge = b.resolveItem(star.Table, star)
	}
	for _, f := range fields {
		b.recordColumnUse(f)
		if edge == nil {
			outputs = append(outputs, fieldAt(f, star))
		} else {
			outputs = append(outputs, &Field{Name: f.Name, Value: b.outerRef(reference{f, edge}, f.Value)})
		}
	}
	return outputs
}

// columnName names an output column as PostgreSQL does. A weak name yields to the type of a cast.
func columnName(node ast.Expr) (name string, strong bool) {
	switch e := node.(type) {
	case *ast.ColumnRef:
		return e.Parts[len(e.Parts)-1], true
	case *ast.Field:
		return e.Name, true
	case *ast.Call:
		return e.Name, true
	case *ast.Array:
		return "array", true
	case *ast.Subscript:
		return columnName(e.Operand)
	case *ast.Collate:
		return columnName(e.Operand)
	case *ast.Cast:
		name, strong = columnName(e.Operand)
		if !strong {
			to, _ := catalog.ResolveType(e.Type)
			name = to.ShortName()
		}
		return name, strong
	case *ast.Case:
		name, strong = columnName(e.Else)
		if !strong {
			name = "case"
		}
		return name, strong
	case *ast.Subquery:
		return subqueryName(e)
	case *ast.Literal:
		if e.Kind == ast.BoolLiteral {
			return "bool", false
		}
	}
	return "?column?", false
}

func subqueryName(e *ast.Subquery) (string, bool) {
	block, isSelect := e.Query.Body.(*ast.Select)
	switch {
	case e.Kind == ast.ExistsSubquery:
		return "exists", true
	case e.Kind == ast.ArraySubquery:
		return "array", true
	case !isSelect:
		return "?column?", false
	case block.Items[0].Alias != "":
		return block.Items[0].Alias, true
	}
	return columnName(block.Items[0].Expr)
}
