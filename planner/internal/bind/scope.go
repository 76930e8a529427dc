package bind

import (
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// Binder is the context in which one part of a statement is bound. It is passed by value, so a clause's changes to it
// end with that clause.
type Binder struct {
	expr.Builder
	*statement
	scope  *scope
	tables *commonTables
	depth  int

	// block collects the aggregate, window and set-returning calls of the innermost SELECT. allowed says which kinds
	// the current clause may have.
	block   *block
	allowed callKinds
	// hasGroupingSets says that the GROUP BY of the innermost SELECT has ROLLUP, CUBE or GROUPING SETS.
	hasGroupingSets bool
	// mapped has the values of a BULK INSERT's MAP.
	mapped []*plan.Var
	// chained counts the set operations that enclose this query.
	chained int
}

type callKinds uint8

const (
	aggregateCalls callKinds = 1 << iota
	windowCalls
	tableCalls
)

// in returns the binder for a clause that allows only scalar calls.
func (b Binder) in(clause string) Binder { return b.allowing(clause, 0) }

// inView returns the binder for the stored text of a view, which sees nothing of the statement around it.
func (b Binder) inView(view *catalog.Relation) Binder {
	inner := Binder{Builder: b.Builder, statement: b.statement, scope: &scope{}, depth: b.depth}
	inner.View, inner.Clause = view, ""
	return inner
}

func (b Binder) allowing(clause string, calls callKinds) Binder {
	b.Clause, b.allowed = clause, calls
	return b
}

// Field is a column that a name can refer to.
type Field struct {
	Name  string
	Value *plan.Expr
	// whole is what Value was before RANGEQ narrowed it or FLATTEN took it apart, if either has.
	whole *plan.Expr
	// parts are the fields of a record, which cannot be used as a whole value.
	parts []*Field
	// table and column are set if the field comes straight from a table.
	table  *catalog.Relation
	column *catalog.Column
}

// RowSource is an operator with the fields that it offers.
type RowSource struct {
	Node   plan.Node
	Fields []*Field
}

// branch returns the source's columns by position. Its fields must be plain columns; see ToColumns.
func (r RowSource) branch() plan.Branch {
	vars := make([]*plan.Var, len(r.Fields))
	for i, f := range r.Fields {
		vars[i] = f.Value.Var
	}
	return plan.Branch{Root: r.Node, Vars: vars}
}

func fieldsOf(vars []*plan.Var) []*Field {
	fields := make([]*Field, len(vars))
	for i, v := range vars {
		fields[i] = &Field{Name: v.Name, Value: v.Ref()}
	}
	return fields
}

// namespace is what some FROM items offer: fields for * and bare names, and items for qualified ones.
type namespace struct {
	fields []*Field
	items  []fromItem
}

type fromItem struct {
	name   string
	fields []*Field
	// hidden, if set, is a field that can be named, but that * leaves out.
	hidden *Field
}

func named(name string, fields []*Field) namespace {
	return namespace{fields: fields, items: []fromItem{{name: name, fields: fields}}}
}

func (n namespace) concat(other namespace, at ast.Node) namespace {
	for _, item := range other.items {
		if item.name != "" && n.item(item.name) != nil {
			expr.Fail(at, sqlerr.DuplicateAlias, "table name %q specified more than once", item.name)
		}
	}
	return namespace{slices.Concat(n.fields, other.fields), slices.Concat(n.items, other.items)}
}

func (n namespace) item(name string) *fromItem {
	for i := range n.items {
		if n.items[i].name == name {
			return &n.items[i]
		}
	}
	return nil
}

// allFields returns the fields that a bare or a qualified name reaches, some of them twice.
func (n namespace) allFields() []*Field {
	fields := slices.Clone(n.fields)
	for _, item := range n.items {
		fields = append(fields, item.fields...)
	}
	return fields
}

// hidden returns the hidden fields of an item, or of all if none is named.
func (n namespace) hidden(name string) (fields []*Field) {
	for _, item := range n.items {
		if item.hidden != nil && (name == "" || name == item.name) {
			fields = append(fields, item.hidden)
		}
	}
	return fields
}

// scope is a namespace, inside those of the enclosing queries.
type scope struct {
	namespace
	parent *scope
	// exit is the boundary between the scope and its parent, if there is one.
	exit *boundary
}

// boundary is the edge of a subquery or of a join's right side. What is read across it becomes a
// parameter, so that the plan inside refers to nothing outside.
type boundary struct {
	params []*plan.Var
	args   []*plan.Expr
	open   bool
	// outer is the binder of the query outside the boundary.
	outer Binder
}

func (b Binder) within(names namespace) Binder {
	b.scope = &scope{namespace: names, parent: b.scope}
	return b
}

// bindAcrossBoundary calls bind inside a new boundary, and returns that boundary.
func (b Binder) bindAcrossBoundary(bind func(Binder)) *boundary {
	edge := &boundary{outer: b}
	b.scope = &scope{parent: b.scope, exit: edge}
	b.boundaries = append(b.boundaries, edge)
	bind(b)
	b.boundaries = b.boundaries[:len(b.boundaries)-1]
	return edge
}

func (s *statement) openFrom(depth int) {
	for _, edge := range s.boundaries[depth:] {
		edge.open = true
	}
}

// reference is a field, with the boundary that lies between it and its use, if any.
type reference struct {
	*Field
	edge *boundary
}

// outerRef returns e, an expression of the field's scope, as the referring query sees it: unchanged in the same scope,
// and as a parameter across a boundary.
func (b Binder) outerRef(r reference, e *plan.Expr) *plan.Expr {
	if r.edge == nil {
		return e
	}
	b.openFrom(slices.Index(b.boundaries, r.edge) + 1)
	i := slices.IndexFunc(r.edge.args, e.Equal)
	if i < 0 {
		i = len(r.edge.args)
		r.edge.args = append(r.edge.args, e)
		r.edge.params = append(r.edge.params, &plan.Var{Name: r.Name, Type: e.Type})
	}
	return &plan.Expr{Op: plan.Outer, Type: e.Type, Var: r.edge.params[i]}
}

func (b Binder) resolve(ref *ast.ColumnRef) reference {
	name, table := ref.Parts[len(ref.Parts)-1], ""
	if len(ref.Parts) > 1 {
		table = ref.Parts[len(ref.Parts)-2]
	}
	var edge *boundary
	for s := b.scope; s != nil; s = s.parent {
		fields, item := s.fields, s.item(table)
		if table != "" {
			fields = nil
			if item != nil {
				fields = item.fields
			}
		}
		f := findField(fields, name, ref)
		if f == nil {
			f = findField(s.hidden(table), name, ref)
		}
		if f != nil {
			b.recordColumnUse(f)
			return reference{f, edge}
		}
		if table != "" && item != nil {
			expr.Fail(ref, sqlerr.UndefinedColumn, "column %s does not exist", strings.Join(ref.Parts, "."))
		}
		if table == "" && s.item(name) != nil {
			expr.Check(ref, sqlerr.Unsupported("the whole row %q as a value", name))
		}
		if s.exit != nil {
			edge = s.exit
		}
	}
	if table != "" {
		expr.Fail(ref, sqlerr.UndefinedTable, "missing FROM-clause entry for table %q", table)
	}
	expr.Fail(ref, sqlerr.UndefinedColumn, "column %q does not exist", name)
	return reference{}
}

// resolveItem returns the fields of a FROM item of this query or an enclosing one.
func (b Binder) resolveItem(name string, at ast.Node) (_ []*Field, edge *boundary) {
	for s := b.scope; s != nil; s = s.parent {
		if item := s.item(name); item != nil {
			return item.fields, edge
		}
		if s.exit != nil {
			edge = s.exit
		}
	}
	expr.Fail(at, sqlerr.UndefinedTable, "missing FROM-clause entry for table %q", name)
	return nil, nil
}

// findField returns the one field of that name, but for _id the leftmost.
func findField(fields []*Field, name string, at ast.Node) (found *Field) {
	for _, f := range fields {
		if f.Name != name {
			continue
		}
		if name == catalog.KeyName {
			return f
		}
		if found != nil {
			expr.Fail(at, sqlerr.AmbiguousColumn, "column reference %q is ambiguous", name)
		}
		found = f
	}
	return found
}

// projection builds a Project, in which a plain column keeps its Var.
type projection struct{ plan.Project }

func (p *projection) add(name string, e *plan.Expr) *plan.Expr {
	v := e.Var
	if e.Op != plan.Column {
		v = &plan.Var{Name: name, Type: e.Type}
	} else if slices.Contains(p.Vars, v) {
		return e
	}
	p.Vars, p.Values = append(p.Vars, v), append(p.Values, e)
	return v.Ref()
}

// addField computes a field. An untyped literal stays as it is, for its reader to give it a type.
func (p *projection) addField(f *Field) *Field {
	out := &Field{Name: f.Name, Value: f.Value}
	if f.Value.Type.Kind != types.Unknown {
		out.Value = p.add(f.Name, f.Value)
	}
	for _, part := range f.parts {
		out.parts = append(out.parts, p.addField(part))
	}
	return out
}

func project(input plan.Node, fields []*Field) RowSource {
	p := &projection{plan.Project{Input: input}}
	out := make([]*Field, len(fields))
	for i, f := range fields {
		out[i] = p.addField(f)
	}
	return RowSource{&p.Project, out}
}

// ToColumns makes each field a column of the operator, and gives the type text to those that are still untyped.
func (b Binder) ToColumns(rows RowSource) RowSource {
	if !slices.ContainsFunc(rows.Fields, func(f *Field) bool { return f.Value.Op != plan.Column }) {
		return rows
	}
	typed := make([]*Field, len(rows.Fields))
	for i, f := range rows.Fields {
		clone := *f
		clone.Value, typed[i] = b.Typed(f.Value), &clone
	}
	return project(rows.Node, typed)
}
