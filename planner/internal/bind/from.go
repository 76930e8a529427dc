package bind

import (
	"cmp"
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/planner/internal/rewrite"
)

// joined is the plan of one or more FROM items, with the names that they bring into scope.
type joined struct {
	Node plan.Node
	namespace
	// flattened has the columns of FLATTEN, which become members only after WHERE.
	flattened []*Field
	// joins are the operators that join the items, whose expressions belong to this block.
	joins []plan.Node
}

// fromBinder binds FROM. Its own scope has the items to the left, which functions and LATERAL may
// read; outer has only the enclosing queries.
type fromBinder struct {
	Binder
	outer *scope
}

// bindFrom joins the items to all, which may be empty.
func (b Binder) bindFrom(all joined, items []ast.TableExpr) joined {
	from := fromBinder{b, b.scope}
	for _, item := range items {
		if all.Node == nil {
			all = from.bindItem(item)
		} else {
			all = from.join(all, &ast.Join{Pos: ast.Pos(item.Offset()), Right: item})
		}
	}
	if all.Node == nil {
		all.Node = expr.OneRow()
	}
	return all
}

func (f fromBinder) bindItem(item ast.TableExpr) joined {
	f.Spend(16)
	f.items++
	switch e := item.(type) {
	case *ast.TableRef:
		return f.bindTableRef(e)
	case *ast.DerivedTable:
		if !e.Lateral {
			f.scope = f.outer
		}
		return aliased(f.splitSharedColumns(f.ToColumns(f.BindQuery(e.Query))), "", e.Alias, e)
	case *ast.FunctionTable:
		return f.bindFunctionTable(e)
	}
	e := item.(*ast.Join)
	result := f.join(f.bindItem(e.Left), e)
	if e.Alias.Name != "" {
		result.namespace = aliased(RowSource{Fields: result.fields}, "", e.Alias, e).namespace
	}
	return result
}

// splitSharedColumns gives each field a column of its own, if the block has grouping sets. A column that a
// subquery shows under two names is then two keys, of which a set may have one and lack the other.
func (f fromBinder) splitSharedColumns(rows RowSource) RowSource {
	if !f.hasGroupingSets {
		return rows
	}
	vars, seen := rows.Node.Output(), map[*plan.Var]bool{}
	p := &plan.Project{Input: rows.Node, Vars: slices.Clone(vars), Values: expr.Refs(vars)}
	for _, column := range rows.Fields {
		if v := column.Value.Var; seen[v] {
			own := &plan.Var{Name: column.Name, Type: v.Type}
			p.Vars, p.Values, column.Value = append(p.Vars, own), append(p.Values, column.Value), own.Ref()
			rows.Node = p
		}
		seen[column.Value.Var] = column.Value.Op == plan.Column
	}
	return rows
}

func Rename(fields []*Field, names []string, table string, at ast.Node) {
	if len(names) > len(fields) {
		expr.Fail(at, sqlerr.InvalidColumnReference, "table %q has %d columns available but %d columns specified",
			table, len(fields), len(names))
	}
	for i, name := range names {
		fields[i].Name = name
	}
}

func aliased(rows RowSource, name string, alias ast.Alias, at ast.Node) joined {
	name = cmp.Or(alias.Name, name)
	Rename(rows.Fields, alias.Columns, name, at)
	return joined{Node: rows.Node, namespace: named(name, rows.Fields)}
}

func (f fromBinder) bindTableRef(e *ast.TableRef) joined {
	rows := f.splitSharedColumns(f.bindNamed(e.Name))
	result := aliased(rows, e.Name.Name, e.Alias, e)
	if table, ok := rows.Node.(*plan.Virtual); ok {
		oid := &plan.Var{Name: "tableoid", Type: types.OID.Type()}
		table.Vars, result.items[0].hidden = append(table.Vars, oid), &Field{Name: oid.Name, Value: oid.Ref()}
	}
	for _, column := range e.Flatten {
		set := f.inView(f.View).within(result.namespace).resolve(column).Field
		if !set.Value.Type.IsList() || slices.Contains(result.flattened, set) {
			expr.Fail(column, sqlerr.DatatypeMismatch, "FLATTEN takes a set, once, and column %q is of type %s",
				set.Name, set.Value.Type)
		}
		result.flattened = append(result.flattened, set)
	}
	if e.Sample != nil {
		result.Node = expr.Filtered(result.Node, f.bindSample(e.Sample))
	}
	return result
}

func (f fromBinder) bindSample(e *ast.Sample) *plan.Expr {
	if e.Method != "bernoulli" && e.Method != "system" {
		expr.Fail(e, sqlerr.UndefinedObject, "tablesample method %s does not exist", e.Method)
	}
	if e.Seed != nil {
		expr.Check(e.Seed, sqlerr.Unsupported("TABLESAMPLE with REPEATABLE"))
	}
	b := f.in("TABLESAMPLE")
	b.scope = f.outer
	percent := b.Convert(b.bindExpr(e.Percent), types.Float8.Type(), types.Assignment, e.Percent)
	isOutOfRange := func(v *types.Vector) bool { return v.IsNull(0) || v.Floats[0] < 0 || v.Floats[0] > 100 }
	if percent.Op == plan.Const && isOutOfRange(percent.Value) {
		expr.Fail(e.Percent, sqlerr.InvalidTablesampleArgument, "sample percentage must be between 0 and 100")
	}
	return b.Operator("<", e, b.Operator("*", e, b.Function("random", e), expr.IntConstant(100)), percent)
}

func (f fromBinder) bindFunctionTable(e *ast.FunctionTable) joined {
	b := f.in("functions in FROM")
	var rows RowSource
	var only *plan.Expr
	checkFunctionSchema(e.Call)
	if function.IsTable(e.Call.Name) {
		expand := &plan.Expand{Input: expr.OneRow(), Calls: []plan.TableCall{b.bindTableCall(e.Call)}}
		if e.Ordinality {
			expand.Ordinal = &plan.Var{Name: "ordinality", Type: types.Int8.Type()}
		}
		// A function's only column takes the alias, unless it has a name of its own.
		if vars := expand.Calls[0].Vars; len(vars) == 1 {
			if vars[0].Name == e.Call.Name || f.InFormat1Text() {
				vars[0].Name = cmp.Or(e.Alias.Name, vars[0].Name)
			}
			only = vars[0].Ref()
		}
		rows = RowSource{expand, fieldsOf(expand.Output())}
	} else {
		fields := []*Field{{Name: cmp.Or(e.Alias.Name, e.Call.Name), Value: b.bindCall(e.Call)}}
		if e.Ordinality {
			fields = append(fields, &Field{Name: "ordinality", Value: expr.IntConstant(1)})
		}
		rows = project(expr.OneRow(), fields)
		only = rows.Fields[0].Value
	}
	result := aliased(rows, e.Call.Name, e.Alias, e)
	if only != nil {
		item := &result.items[0]
		item.hidden = &Field{Name: item.name, Value: only}
	}
	return result
}

// flatten repeats each row once for each member of the flattened columns.
func (b Binder) flatten(node plan.Node, sets []*Field) plan.Node {
	for _, set := range sets {
		call := b.TableCall("unnest", nil, set.Value)
		call.Vars[0].Name = set.Name
		node = &plan.Expand{Input: node, Keep: node.Output(), Calls: []plan.TableCall{call}}
		set.whole, set.Value = cmp.Or(set.whole, set.Value), call.Vars[0].Ref()
	}
	return node
}

func (f fromBinder) join(left joined, e *ast.Join) joined {
	var right joined
	edge := f.within(left.namespace).bindAcrossBoundary(func(inner Binder) {
		right = fromBinder{inner, f.outer}.bindItem(e.Right)
	})
	if len(edge.params) > 0 && (e.Kind == ast.RightJoin || e.Kind == ast.FullJoin) {
		expr.Fail(e.Right, sqlerr.InvalidColumnReference,
			"the combining JOIN type must be INNER or LEFT for a LATERAL reference")
	}
	result := joined{
		namespace: left.concat(right.namespace, e.Right), flattened: slices.Concat(left.flattened, right.flattened),
	}
	var on []*plan.Expr
	if e.On != nil {
		b := f.in("JOIN conditions")
		b.scope = f.outer
		on = expr.SplitAnd(nil, b.within(result.namespace).bindCondition(e.On, "JOIN/ON"))
	} else if e.Using != nil || e.Natural {
		on, result.fields = f.bindUsing(e, left.fields, right.fields)
	}
	result.Node = joinNode(e.Kind, left.Node, rewrite.Adaptive(f.Builder, right.Node, edge.params), on, edge)
	result.joins = append(append(left.joins, right.joins...), result.Node)
	if filter, ok := result.Node.(*plan.Filter); ok {
		result.joins = append(result.joins, filter.Input)
	}
	return result
}

func joinNode(kind ast.JoinKind, left, right plan.Node, on []*plan.Expr, edge *boundary) plan.Node {
	expand, ok := right.(*plan.Expand)
	isLateralCall := ok && len(edge.params) > 0 && expr.IsOneRow(expand.Input)
	if isLateralCall && kind == ast.InnerJoin && !expr.HasExpr(expand, hasOpenSubquery) {
		for _, e := range expand.Exprs() {
			*e = edge.inline(*e)
		}
		expand.Input, expand.Keep = left, left.Output()
		return expr.Filtered(expand, on...)
	}
	if later, ok := right.(*plan.Join); ok && kind == ast.InnerJoin && edge.isReadOnlyByLeftOf(later) {
		// a, (f(a) JOIN b) is (a, f(a)) JOIN b, in which b is read once.
		later.Left = joinNode(kind, left, later.Left, nil, edge)
		later.Vars = slices.Concat(later.Left.Output(), later.Right.Output())
		return expr.Filtered(later, on...)
	}
	vars := slices.Concat(left.Output(), right.Output())
	if kind == ast.RightJoin {
		kind, left, right = ast.LeftJoin, right, left
	}
	return &plan.Join{
		Kind: kind, Left: left, Right: right, On: on, Vars: vars,
		Params: edge.params, Args: edge.args, Repeatable: len(edge.params) > 0 && !expr.IsVolatile(right),
	}
}

// isReadOnlyByLeftOf reports whether, of an inner or left join behind the boundary, just the left input is lateral.
func (edge *boundary) isReadOnlyByLeftOf(n *plan.Join) bool {
	isOpenTable := func(node plan.Node) bool {
		shared, ok := node.(*plan.Shared)
		return ok && shared.Query.Open
	}
	return len(edge.params) > 0 && !n.KeepsRight() && len(n.Params) == 0 && !expr.IsVolatile(n) &&
		!expr.OwnExprHas(n, edge.isReadBy) && !expr.HasExpr(n.Right, edge.isReadBy) &&
		!plan.Contains(n.Right, isOpenTable)
}

func hasOpenSubquery(e *plan.Expr) bool {
	return e.Has(func(e *plan.Expr) bool {
		return e.Query != nil && e.Query.Open || e.Test != nil && e.Test.IsBoundOutside()
	})
}

// inline replaces the boundary's parameters in an expression with their arguments, so that it can be evaluated in the
// outer query.
func (edge *boundary) inline(e *plan.Expr) *plan.Expr {
	return e.Replace(func(e *plan.Expr) *plan.Expr {
		if i := slices.Index(edge.params, e.Var); e.Op == plan.Outer && i >= 0 {
			return edge.args[i]
		}
		return nil
	})
}

// bindUsing returns the conditions of USING or NATURAL, and the join's columns: the shared ones first.
func (f fromBinder) bindUsing(e *ast.Join, left, right []*Field) (on []*plan.Expr, fields []*Field) {
	names := slices.Clone(e.Using)
	for _, l := range left {
		if e.Natural && slices.ContainsFunc(right, func(r *Field) bool { return r.Name == l.Name }) {
			names = append(names, l.Name)
		}
	}
	for i, name := range names {
		if slices.Contains(names[:i], name) {
			expr.Fail(e, sqlerr.DuplicateColumn, "column name %q appears more than once in USING clause", name)
		}
		l, r := findField(left, name, e), findField(right, name, e)
		if l == nil || r == nil {
			expr.Fail(e, sqlerr.UndefinedColumn,
				"column %q specified in USING clause does not exist in both tables", name)
		}
		f.recordColumnUse(l)
		f.recordColumnUse(r)
		on = append(on, f.Operator("=", e, l.Value, r.Value))
		values := []*plan.Expr{l.Value, r.Value}
		shared := &plan.Expr{Op: plan.Coalesce, Type: f.Unify("JOIN/USING", values, e), Args: values}
		// Equal values may differ in form, as 1 and 1.0 do. An inner join shows the one that needs no cast.
		onlyRightFits := l.Value.Type != shared.Type && r.Value.Type == shared.Type
		if e.Kind == ast.RightJoin || e.Kind == ast.InnerJoin && onlyRightFits {
			shared = values[1]
		} else if e.Kind != ast.FullJoin {
			shared = values[0]
		}
		fields = append(fields, &Field{Name: name, Value: shared})
	}
	return on, append(fields, slices.DeleteFunc(slices.Concat(left, right), func(f *Field) bool {
		return slices.Contains(names, f.Name)
	})...)
}
