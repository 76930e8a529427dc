package planner

import (
	"cmp"
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// joined is the operator of some FROM items, with their names.
type joined struct {
	node plan.Node
	namespace
	// flattened has the columns of FLATTEN, which become members only after WHERE.
	flattened []*field
	// joins are the operators that join the items, whose expressions belong to this block.
	joins []plan.Node
}

// fromBinder binds FROM. Its own scope has the items to the left, which functions and LATERAL may
// read; outer has only the enclosing queries.
type fromBinder struct {
	binder
	outer *scope
}

func oneRow() plan.Node { return &plan.Values{Rows: [][]*plan.Expr{nil}} }

func isOneRow(node plan.Node) bool {
	values, ok := node.(*plan.Values)
	return ok && len(values.Rows) == 1 && len(values.Vars) == 0
}

func filtered(node plan.Node, terms ...*plan.Expr) plan.Node {
	if len(terms) == 0 {
		return node
	}
	return &plan.Filter{Input: node, Where: terms}
}

// bindFrom joins the items to what is there already, if anything.
func (b binder) bindFrom(all joined, items []ast.TableExpr) joined {
	from := fromBinder{b, b.scope}
	for _, item := range items {
		if all.node == nil {
			all = from.bindItem(item)
		} else {
			all = from.join(all, &ast.Join{Pos: ast.Pos(item.Offset()), Right: item})
		}
	}
	if all.node == nil {
		all.node = oneRow()
	}
	return all
}

func (f fromBinder) bindItem(item ast.TableExpr) joined {
	f.spend(16)
	f.items++
	switch e := item.(type) {
	case *ast.TableRef:
		return f.bindTableRef(e)
	case *ast.DerivedTable:
		if !e.Lateral {
			f.scope = f.outer
		}
		return aliased(f.separate(f.settle(f.bindQuery(e.Query))), "", e.Alias, e)
	case *ast.FunctionTable:
		return f.bindFunctionTable(e)
	}
	e := item.(*ast.Join)
	result := f.join(f.bindItem(e.Left), e)
	if e.Alias.Name != "" {
		result.namespace = aliased(rowSource{fields: result.fields}, "", e.Alias, e).namespace
	}
	return result
}

// separate gives each field a column of its own, if the block has grouping sets. A column that a
// subquery shows under two names is then two keys, of which a set may have one and lack the other.
func (f fromBinder) separate(rows rowSource) rowSource {
	if !f.hasGroupingSets {
		return rows
	}
	vars, seen := rows.node.Output(), map[*plan.Var]bool{}
	p := &plan.Project{Input: rows.node, Vars: slices.Clone(vars), Values: refs(vars)}
	for _, column := range rows.fields {
		if v := column.value.Var; seen[v] {
			own := &plan.Var{Name: column.name, Type: v.Type}
			p.Vars, p.Values, column.value = append(p.Vars, own), append(p.Values, column.value), own.Ref()
			rows.node = p
		}
		seen[column.value.Var] = column.value.Op == plan.Column
	}
	return rows
}

func rename(fields []*field, names []string, table string, at ast.Node) {
	if len(names) > len(fields) {
		fail(at, sqlerr.InvalidColumnReference, "table %q has %d columns available but %d columns specified", table, len(fields), len(names))
	}
	for i, name := range names {
		fields[i].name = name
	}
}

func aliased(rows rowSource, name string, alias ast.Alias, at ast.Node) joined {
	name = cmp.Or(alias.Name, name)
	rename(rows.fields, alias.Columns, name, at)
	return joined{node: rows.node, namespace: named(name, rows.fields)}
}

func (f fromBinder) bindTableRef(e *ast.TableRef) joined {
	rows := f.separate(f.bindNamed(e.Name))
	result := aliased(rows, e.Name.Name, e.Alias, e)
	if table, ok := rows.node.(*plan.Virtual); ok {
		oid := &plan.Var{Name: "tableoid", Type: types.OID.Type()}
		table.Vars, result.items[0].hidden = append(table.Vars, oid), &field{name: oid.Name, value: oid.Ref()}
	}
	for _, column := range e.Flatten {
		set := binder{statement: f.statement, view: f.view, scope: &scope{namespace: result.namespace}}.resolve(column).field
		if !set.value.Type.IsList() || slices.Contains(result.flattened, set) {
			fail(column, sqlerr.DatatypeMismatch, "FLATTEN takes a set, once, and column %q is of type %s", set.name, set.value.Type)
		}
		result.flattened = append(result.flattened, set)
	}
	if e.Sample != nil {
		result.node = filtered(result.node, f.bindSample(e.Sample))
	}
	return result
}

func (f fromBinder) bindSample(e *ast.Sample) *plan.Expr {
	if e.Method != "bernoulli" && e.Method != "system" {
		fail(e, sqlerr.UndefinedObject, "tablesample method %s does not exist", e.Method)
	}
	if e.Seed != nil {
		check(e.Seed, sqlerr.Unsupported("TABLESAMPLE with REPEATABLE"))
	}
	b := f.in("TABLESAMPLE")
	b.scope = f.outer
	percent := b.convert(b.bindExpr(e.Percent), types.Float8.Type(), types.Assignment, e.Percent)
	if percent.Op == plan.Const && (percent.Value.IsNull(0) || percent.Value.Floats[0] < 0 || percent.Value.Floats[0] > 100) {
		fail(e.Percent, sqlerr.InvalidTablesampleArgument, "sample percentage must be between 0 and 100")
	}
	return b.operator("<", e, b.operator("*", e, b.function("random", e), intConstant(100)), percent)
}

func (f fromBinder) bindFunctionTable(e *ast.FunctionTable) joined {
	b := f.in("functions in FROM")
	var rows rowSource
	var only *plan.Expr
	if checkFunctionSchema(e.Call); function.IsTable(e.Call.Name) {
		expand := &plan.Expand{Input: oneRow(), Calls: []plan.TableCall{b.bindTableCall(e.Call)}}
		if e.Ordinality {
			expand.Ordinal = &plan.Var{Name: "ordinality", Type: types.Int8.Type()}
		}
		// A function's only column takes the alias, unless it has a name of its own.
		if vars := expand.Calls[0].Vars; len(vars) == 1 {
			if vars[0].Name == e.Call.Name || f.inFormat1Text() {
				vars[0].Name = cmp.Or(e.Alias.Name, vars[0].Name)
			}
			only = vars[0].Ref()
		}
		rows = rowSource{expand, fieldsOf(expand.Output())}
	} else {
		fields := []*field{{name: cmp.Or(e.Alias.Name, e.Call.Name), value: b.bindCall(e.Call)}}
		if e.Ordinality {
			fields = append(fields, &field{name: "ordinality", value: intConstant(1)})
		}
		rows = project(oneRow(), fields)
		only = rows.fields[0].value
	}
	result := aliased(rows, e.Call.Name, e.Alias, e)
	if item := &result.items[0]; only != nil {
		item.hidden = &field{name: item.name, value: only}
	}
	return result
}

// flatten repeats each row once for each member of the flattened columns.
func (b binder) flatten(node plan.Node, sets []*field) plan.Node {
	for _, set := range sets {
		call := b.tableCall("unnest", nil, set.value)
		call.Vars[0].Name = set.name
		node = &plan.Expand{Input: node, Keep: node.Output(), Calls: []plan.TableCall{call}}
		set.whole, set.value = cmp.Or(set.whole, set.value), call.Vars[0].Ref()
	}
	return node
}

func (f fromBinder) join(left joined, e *ast.Join) joined {
	var right joined
	edge := f.within(left.namespace).across(func(inner binder) { right = fromBinder{inner, f.outer}.bindItem(e.Right) })
	if len(edge.params) > 0 && (e.Kind == ast.RightJoin || e.Kind == ast.FullJoin) {
		fail(e.Right, sqlerr.InvalidColumnReference, "the combining JOIN type must be INNER or LEFT for a LATERAL reference")
	}
	result := joined{namespace: left.beside(right.namespace, e.Right), flattened: slices.Concat(left.flattened, right.flattened)}
	var on []*plan.Expr
	if e.On != nil {
		b := f.in("JOIN conditions")
		b.scope = f.outer
		on = splitAnd(nil, b.within(result.namespace).bindCondition(e.On, "JOIN/ON"))
	} else if e.Using != nil || e.Natural {
		on, result.fields = f.bindUsing(e, left.fields, right.fields)
	}
	result.node = joinNode(e.Kind, left.node, f.adaptive(right.node, edge), on, edge)
	result.joins = append(append(left.joins, right.joins...), result.node)
	if filter, ok := result.node.(*plan.Filter); ok {
		result.joins = append(result.joins, filter.Input)
	}
	return result
}

func joinNode(kind ast.JoinKind, left, right plan.Node, on []*plan.Expr, edge *boundary) plan.Node {
	if expand, ok := right.(*plan.Expand); ok && kind == ast.InnerJoin && len(edge.params) > 0 && isOneRow(expand.Input) && !hasExpr(expand, hasOpenSubquery) {
		for _, e := range expand.Exprs() {
			*e = edge.inline(*e)
		}
		expand.Input, expand.Keep = left, left.Output()
		return filtered(expand, on...)
	}
	vars := slices.Concat(left.Output(), right.Output())
	if kind == ast.RightJoin {
		kind, left, right = ast.LeftJoin, right, left
	}
	return &plan.Join{
		Kind: kind, Left: left, Right: right, On: on, Vars: vars,
		Params: edge.params, Args: edge.args, Repeatable: len(edge.params) > 0 && !isVolatile(right),
	}
}

func hasOpenSubquery(e *plan.Expr) bool {
	return e.Has(func(e *plan.Expr) bool {
		return e.Query != nil && e.Query.Open || e.Test != nil && e.Test.IsBoundOutside()
	})
}

// inline returns an expression from behind the boundary as it reads in front of it.
func (edge *boundary) inline(e *plan.Expr) *plan.Expr {
	return e.Replace(func(e *plan.Expr) *plan.Expr {
		if i := slices.Index(edge.params, e.Var); e.Op == plan.Outer && i >= 0 {
			return edge.args[i]
		}
		return nil
	})
}

// bindUsing returns the conditions of USING or NATURAL, and the join's columns: the shared ones first.
func (f fromBinder) bindUsing(e *ast.Join, left, right []*field) (on []*plan.Expr, fields []*field) {
	names := slices.Clone(e.Using)
	for _, l := range left {
		if e.Natural && slices.ContainsFunc(right, func(r *field) bool { return r.name == l.name }) {
			names = append(names, l.name)
		}
	}
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			fail(e, sqlerr.DuplicateColumn, "column name %q appears more than once in USING clause", name)
		}
		l, r := findField(left, name, e), findField(right, name, e)
		if l == nil || r == nil {
			fail(e, sqlerr.UndefinedColumn, "column %q specified in USING clause does not exist in both tables", name)
		}
		f.noteUse(l)
		f.noteUse(r)
		on = append(on, f.operator("=", e, l.value, r.value))
		values := []*plan.Expr{l.value, r.value}
		shared := &plan.Expr{Op: plan.Coalesce, Type: f.unify("JOIN/USING", values, e), Args: values}
		// Equal values may differ in form, as 1 and 1.0 do. An inner join shows the one that needs no cast.
		onlyRightFits := l.value.Type != shared.Type && r.value.Type == shared.Type
		if e.Kind == ast.RightJoin || e.Kind == ast.InnerJoin && onlyRightFits {
			shared = values[1]
		} else if e.Kind != ast.FullJoin {
			shared = values[0]
		}
		fields = append(fields, &field{name: name, value: shared})
	}
	return on, append(fields, slices.DeleteFunc(slices.Concat(left, right), func(f *field) bool { return slices.Contains(names, f.name) })...)
}
