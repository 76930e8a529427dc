package planner

import (
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// binder is a place in a statement. It is passed by value, so what a clause changes ends with it.
type binder struct {
	*statement
	scope  *scope
	tables *commonTables
	// view is the view whose text is being bound.
	view  *catalog.Relation
	depth int

	// clause names the place, for errors. block gathers the calls that allowed lets it have.
	clause  string
	block   *block
	allowed callKinds
	// hasGroupingSets says that the GROUP BY of the innermost SELECT has ROLLUP, CUBE or GROUPING SETS.
	hasGroupingSets bool
	// mapped has the values of a BULK INSERT's MAP.
	mapped []*plan.Var
	// chained counts the set operations above this place.
	chained int
}

type callKinds uint8

const (
	aggregateCalls callKinds = 1 << iota
	windowCalls
	tableCalls
)

// in returns the binder for a clause that allows only scalar calls.
func (b binder) in(clause string) binder { return b.allowing(clause, 0) }

func (b binder) allowing(clause string, calls callKinds) binder {
	b.clause, b.allowed = clause, calls
	return b
}

// field is a column as a name reaches it.
type field struct {
	name  string
	value *plan.Expr
	// whole is what value was before RANGEQ narrowed it or FLATTEN took it apart, if either has.
	whole *plan.Expr
	// parts are the fields of a record, which can only be taken apart.
	parts []*field
	// table and column are set where it comes straight from a table.
	table  *catalog.Relation
	column *catalog.Column
}

// rowSource is an operator with the fields that it offers.
type rowSource struct {
	node   plan.Node
	fields []*field
}

// branch returns a settled source's columns by position.
func (r rowSource) branch() plan.Branch {
	vars := make([]*plan.Var, len(r.fields))
	for i, f := range r.fields {
		vars[i] = f.value.Var
	}
	return plan.Branch{Root: r.node, Vars: vars}
}

func fieldsOf(vars []*plan.Var) []*field {
	fields := make([]*field, len(vars))
	for i, v := range vars {
		fields[i] = &field{name: v.Name, value: v.Ref()}
	}
	return fields
}

// namespace is what some FROM items offer: fields for * and bare names, and items for qualified ones.
type namespace struct {
	fields []*field
	items  []fromItem
}

type fromItem struct {
	name   string
	fields []*field
	// hidden, if set, is a field that only its name reaches.
	hidden *field
}

func named(name string, fields []*field) namespace {
	return namespace{fields: fields, items: []fromItem{{name: name, fields: fields}}}
}

func (n namespace) beside(other namespace, at ast.Node) namespace {
	for _, item := range other.items {
		if item.name != "" && n.item(item.name) != nil {
			fail(at, sqlerr.DuplicateAlias, "table name %q specified more than once", item.name)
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
func (n namespace) allFields() []*field {
	fields := slices.Clone(n.fields)
	for _, item := range n.items {
		fields = append(fields, item.fields...)
	}
	return fields
}

// hidden returns the hidden fields of an item, or of all if none is named.
func (n namespace) hidden(name string) (fields []*field) {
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
	// exit is the boundary between it and its parent, if there is one.
	exit *boundary
}

// boundary is the edge of a subquery or of a join's right side. What is read across it becomes a
// parameter, so that the plan inside refers to nothing outside.
type boundary struct {
	params []*plan.Var
	args   []*plan.Expr
	open   bool
	// home is the place in front of it.
	home binder
}

func (b binder) within(names namespace) binder {
	b.scope = &scope{namespace: names, parent: b.scope}
	return b
}

// across binds something behind a new boundary.
func (b binder) across(bind func(binder)) *boundary {
	edge := &boundary{home: b}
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
	*field
	edge *boundary
}

// reach returns an expression of the field's scope as seen from where the reference stands.
func (b binder) reach(r reference, e *plan.Expr) *plan.Expr {
	if r.edge == nil {
		return e
	}
	b.openFrom(slices.Index(b.boundaries, r.edge) + 1)
	i := slices.IndexFunc(r.edge.args, e.Equal)
	if i < 0 {
		i = len(r.edge.args)
		r.edge.args, r.edge.params = append(r.edge.args, e), append(r.edge.params, &plan.Var{Name: r.name, Type: e.Type})
	}
	return &plan.Expr{Op: plan.Outer, Type: e.Type, Var: r.edge.params[i]}
}

func (b binder) resolve(ref *ast.ColumnRef) reference {
	name, table := ref.Parts[len(ref.Parts)-1], ""
	if len(ref.Parts) > 1 {
		table = ref.Parts[len(ref.Parts)-2]
	}
	var edge *boundary
	for s := b.scope; s != nil; s = s.parent {
		fields, item := s.fields, s.item(table)
		if table != "" {
			if fields = nil; item != nil {
				fields = item.fields
			}
		}
		f := findField(fields, name, ref)
		if f == nil {
			f = findField(s.hidden(table), name, ref)
		}
		if f != nil {
			b.noteUse(f)
			return reference{f, edge}
		}
		if table != "" && item != nil {
			fail(ref, sqlerr.UndefinedColumn, "column %s does not exist", strings.Join(ref.Parts, "."))
		}
		if table == "" && s.item(name) != nil {
			check(ref, sqlerr.Unsupported("the whole row %q as a value", name))
		}
		if s.exit != nil {
			edge = s.exit
		}
	}
	if table != "" {
		fail(ref, sqlerr.UndefinedTable, "missing FROM-clause entry for table %q", table)
	}
	fail(ref, sqlerr.UndefinedColumn, "column %q does not exist", name)
	return reference{}
}

// resolveItem returns the fields of a FROM item of this query or an enclosing one.
func (b binder) resolveItem(name string, at ast.Node) (_ []*field, edge *boundary) {
	for s := b.scope; s != nil; s = s.parent {
		if item := s.item(name); item != nil {
			return item.fields, edge
		}
		if s.exit != nil {
			edge = s.exit
		}
	}
	fail(at, sqlerr.UndefinedTable, "missing FROM-clause entry for table %q", name)
	return nil, nil
}

// findField returns the one field of that name, but for _id the leftmost.
func findField(fields []*field, name string, at ast.Node) (found *field) {
	for _, f := range fields {
		if f.name != name {
			continue
		}
		if name == catalog.KeyName {
			return f
		}
		if found != nil {
			fail(at, sqlerr.AmbiguousColumn, "column reference %q is ambiguous", name)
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
func (p *projection) addField(f *field) *field {
	out := &field{name: f.name, value: f.value}
	if f.value.Type.Kind != types.Unknown {
		out.value = p.add(f.name, f.value)
	}
	for _, part := range f.parts {
		out.parts = append(out.parts, p.addField(part))
	}
	return out
}

func project(input plan.Node, fields []*field) rowSource {
	p := &projection{plan.Project{Input: input}}
	out := make([]*field, len(fields))
	for i, f := range fields {
		out[i] = p.addField(f)
	}
	return rowSource{&p.Project, out}
}

// settle makes each field a column of the operator, and those still untyped text.
func (b binder) settle(rows rowSource) rowSource {
	if !slices.ContainsFunc(rows.fields, func(f *field) bool { return f.value.Op != plan.Column }) {
		return rows
	}
	typed := make([]*field, len(rows.fields))
	for i, f := range rows.fields {
		clone := *f
		clone.value, typed[i] = b.typed(f.value), &clone
	}
	return project(rows.node, typed)
}
