package planner

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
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
func (b binder) bindSelect(s *ast.Select, q *ast.Query) rowSource {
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
	node := b.flatten(filtered(from.node, where...), from.flattened)

	outputs := b.allowing("the select list", allCalls).bindItems(s.Items, from.node)
	var having, distinctOn []*plan.Expr
	if s.Having != nil {
		having = splitAnd(nil, b.allowing("HAVING", aggregateCalls).bindCondition(s.Having, "HAVING"))
	}
	order := b.allowing("ORDER BY", allCalls).bindOrder(q.OrderBy, outputs)
	for _, e := range s.DistinctOn {
		distinctOn = append(distinctOn, b.allowing("DISTINCT ON", allCalls).bindOutputOrExpr(e, outputs))
	}
	if s.Distinct && distinctOn == nil {
		for _, f := range outputs {
			f.value = b.hideStamps(b.typed(f.value))
		}
	}

	if s.GroupBy != nil || s.Having != nil || len(b.block.aggregates)+len(b.block.groupings) > 0 {
		grouped := b.bindGroups(node, s.GroupBy, outputs)
		grouped.rewriteFields(outputs)
		for _, call := range b.block.aggregates {
			grouped.rewrite([]**plan.Expr{new(groupParameter(call))}) // only to check it
		}
		grouped.rewrite(b.block.places(having, order, distinctOn))
		node = filtered(grouped.aggregate, having...)
	}
	for _, window := range b.block.windows {
		window.Input, node = node, window
	}
	finish := func(input plan.Node, fields []*field) rowSource {
		return finishSelect(input, fields, order, distinctOn, s, q)
	}
	var rows rowSource
	switch calls := b.block.tableCalls; {
	case len(calls) == 0:
		rows = finish(node, outputs)
	case picksBeforeExpanding(node, order, distinctOn):
		rows = expandLast(node, calls, outputs, finish)
	default:
		rows = finish(&plan.Expand{Input: node, Keep: node.Output(), Calls: calls}, outputs)
	}
	rows.node = outer.bindLimit(rows.node, q, order)
	return rows
}

// picksBeforeExpanding reports whether DISTINCT ON comes before the select list's set-returning
// functions. As in PostgreSQL, it does if there is an ORDER BY and no key reads their results.
func picksBeforeExpanding(input plan.Node, order []plan.SortKey, distinctOn []*plan.Expr) bool {
	keys := slices.Clone(distinctOn)
	for _, key := range order {
		keys = append(keys, key.Value)
	}
	return len(distinctOn) > 0 && len(order) > 0 && within(plan.Logic(plan.And, keys...), input.Output())
}

// expandLast calls set-returning functions for the rows that finish yields, and computes the outputs that read them.
func expandLast(
	input plan.Node, calls []plan.TableCall, outputs []*field, finish func(plan.Node, []*field) rowSource,
) rowSource {
	vars := input.Output()
	isLate := func(f *field) bool { return !within(f.value, vars) }
	early := finish(input, append(slices.DeleteFunc(slices.Clone(outputs), isLate), fieldsOf(vars)...))
	kept := early.node.Output()
	expand := &plan.Expand{Input: early.node, Keep: kept, Calls: calls}
	p := &projection{plan.Project{Input: expand, Vars: slices.Clone(kept), Values: refs(kept)}}
	rows := rowSource{node: &p.Project}
	for _, f := range outputs {
		if !isLate(f) {
			f, early.fields = early.fields[0], early.fields[1:]
		}
		rows.fields = append(rows.fields, p.addField(f))
	}
	return rows
}

// places returns where the expressions stand that are computed after grouping.
func (k *block) places(having []*plan.Expr, order []plan.SortKey, distinctOn []*plan.Expr) (places []**plan.Expr) {
	later := []plan.Node{&plan.Filter{Where: having}, &plan.Sort{Keys: order}, &plan.Distinct{Keys: distinctOn}, &plan.Expand{Calls: k.tableCalls}}
	for _, window := range k.windows {
		later = append(later, window)
	}
	for _, node := range later {
		places = append(places, node.Exprs()...)
	}
	return places
}

// finishSelect computes the outputs, and applies DISTINCT and ORDER BY, whose keys it changes to
// refer to what was computed.
func finishSelect(node plan.Node, outputs []*field, order []plan.SortKey, distinctOn []*plan.Expr, s *ast.Select, q *ast.Query) rowSource {
	for i, key := range order {
		if i < len(distinctOn) && !slices.ContainsFunc(distinctOn, key.Value.Equal) {
			fail(q.OrderBy[i].Expr, sqlerr.InvalidColumnReference, "SELECT DISTINCT ON expressions must match initial ORDER BY expressions")
		}
	}
	p := &projection{plan.Project{Input: node}}
	rows := rowSource{node: &p.Project}
	for _, f := range outputs {
		rows.fields = append(rows.fields, p.addField(f))
	}
	computed := func(e *plan.Expr) *plan.Expr {
		if i := slices.IndexFunc(p.Values, e.Equal); i >= 0 {
			return p.Vars[i].Ref()
		}
		return p.add(e.String(), e)
	}
	visible := len(p.Vars)
	for i := range order {
		if order[i].Value = computed(order[i].Value); s.Distinct && distinctOn == nil && len(p.Vars) > visible {
			fail(q.OrderBy[i].Expr, sqlerr.InvalidColumnReference, "for SELECT DISTINCT, ORDER BY expressions must appear in select list")
		}
	}
	for i := range distinctOn {
		distinctOn[i] = computed(distinctOn[i])
	}
	if s.Distinct && distinctOn == nil {
		distinct := &plan.Aggregate{Input: rows.node}
		for _, v := range p.Vars {
			groupBy(distinct, v.Ref(), v)
		}
		rows.node = distinct
	}
	if len(order) > 0 {
		rows.node = &plan.Sort{Input: rows.node, Keys: order}
	}
	if distinctOn != nil {
		rows.node = &plan.Distinct{Input: rows.node, Keys: distinctOn}
	}
	return rows
}

func (b binder) bindItems(items []ast.SelectItem, from plan.Node) (outputs []*field) {
	for _, item := range items {
		if star, ok := item.Expr.(*ast.Star); ok {
			if isOneRow(from) && star.Table == "" {
				fail(star, sqlerr.SyntaxError, "SELECT * with no tables specified is not valid")
			}
			outputs = append(outputs, b.expandStar(star)...)
		} else {
			f := b.bindItem(item.Expr)
			if f.name = item.Alias; f.name == "" {
				f.name, _ = columnName(item.Expr)
			}
			outputs = append(outputs, f)
		}
		if len(outputs) > mostColumns {
			fail(item.Expr, sqlerr.TooManyColumns, "target lists can have at most %d entries", mostColumns)
		}
	}
	return outputs
}

// bindItem binds an output column, which unlike other expressions may be a record.
func (b binder) bindItem(expr ast.Expr) *field {
	switch e := expr.(type) {
	case *ast.ColumnRef:
		if ref := b.resolve(e); ref.edge == nil {
			return placedField(ref.field, e)
		}
	case *ast.Call:
		if function.IsTable(e.Name) && e.Over == nil {
			return b.bindTableCallInList(e)
		}
	}
	return &field{value: b.bindExpr(expr)}
}

func placedField(f *field, at ast.Node) *field {
	value := *f.value
	value.Pos = at.Offset()
	placed := &field{name: f.name, value: &value}
	for _, part := range f.parts {
		placed.parts = append(placed.parts, placedField(part, at))
	}
	return placed
}

func (b binder) expandStar(star *ast.Star) (outputs []*field) {
	fields, edge := b.scope.fields, (*boundary)(nil)
	if star.Table != "" {
		fields, edge = b.resolveItem(star.Table, star)
	}
	for _, f := range fields {
		if b.noteUse(f); edge == nil {
			outputs = append(outputs, placedField(f, star))
		} else {
			outputs = append(outputs, &field{name: f.name, value: b.reach(reference{f, edge}, f.value)})
		}
	}
	return outputs
}

// columnName names an output column as PostgreSQL does. A weak name yields to the type of a cast.
func columnName(expr ast.Expr) (name string, strong bool) {
	switch e := expr.(type) {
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
		if name, strong = columnName(e.Operand); !strong {
			to, _ := catalog.ResolveType(e.Type)
			name = to.ShortName()
		}
		return name, strong
	case *ast.Case:
		if name, strong = columnName(e.Else); !strong {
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
