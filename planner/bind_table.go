package planner

import (
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/system"
	"fbsql/internal/types"
	"fbsql/sql"
)

func isTemporarySchema(schema string) bool {
	return schema == "pg_temp" || strings.HasPrefix(schema, "pg_temp_")
}

// findRelation returns a user's table or view, or nil.
func (b binder) findRelation(name ast.Name) *catalog.Relation {
	schema, session := b.Env.Schema, b.Env.Session.ProcessID()
	if dependency := b.dependency(name); dependency != nil {
		return schema.ByID(dependency.Relation)
	}
	switch in := b.schemaOf(name); {
	case b.view != nil:
		return nil
	case in == "public":
		return schema.Named(0, name.Name)
	case isTemporarySchema(in):
		return schema.Named(session, name.Name)
	}
	return nil
}

// schemaOf returns the schema that a name gives or the search path finds, or "".
func (b binder) schemaOf(name ast.Name) string {
	if name.Schema != "" || b.view != nil {
		return name.Schema
	}
	return function.ScopeOf(b.Env).SchemaOf(name.Name)
}

// findSystem returns a system table, or nil. What a view reads does not depend on the search path.
func (b binder) findSystem(name ast.Name) *system.Table {
	table := system.Find(b.schemaOf(name), name.Name)
	if table == nil && name.Schema == "" && b.view != nil {
		return system.Find("information_schema", name.Name)
	}
	return table
}

func qualified(name ast.Name) string {
	if name.Schema == "" {
		return name.Name
	}
	return name.Schema + "." + name.Name
}

func (b binder) relation(name ast.Name) *catalog.Relation {
	relation := b.findRelation(name)
	if relation == nil && b.findSystem(name) != nil {
		fail(name, sqlerr.InsufficientPrivilege, "permission denied: %q is a system table", name.Name)
	} else if relation == nil {
		fail(name, sqlerr.UndefinedTable, "relation %q does not exist", qualified(name))
	}
	return relation
}

func (b binder) table(name ast.Name) *catalog.Relation {
	relation := b.relation(name)
	if relation.IsView() {
		fail(name, sqlerr.WrongObjectType, "%q is a view, not a table", name.Name)
	}
	return relation
}

// dependency returns what a name meant when the view being bound was defined.
func (b binder) dependency(name ast.Name) *catalog.Dependency {
	if b.view == nil {
		return nil
	}
	if i := slices.IndexFunc(b.view.Reads, func(d catalog.Dependency) bool { return d.Name == qualified(name) }); i >= 0 {
		return &b.view.Reads[i]
	}
	return nil
}

func (b binder) noteRead(name ast.Name, relation *catalog.Relation) {
	if b.reads == nil || b.view != nil || slices.ContainsFunc(*b.reads, func(d catalog.Dependency) bool { return d.Name == qualified(name) }) {
		return
	}
	dependency := catalog.Dependency{Name: qualified(name), Relation: relation.ID, Columns: map[catalog.ColumnID]string{}}
	for _, column := range relation.Columns {
		dependency.Columns[column.ID] = column.Name
	}
	*b.reads = append(*b.reads, dependency)
}

func (b binder) noteUse(f *field) {
	if b.reads == nil || b.view != nil || f.column == nil {
		return
	}
	for i := range *b.reads {
		if d := &(*b.reads)[i]; d.Relation == f.table.ID && !slices.Contains(d.Used, f.column.ID) {
			d.Used = append(d.Used, f.column.ID)
		}
	}
}

func (b binder) bindNamed(name ast.Name) rowSource {
	if common := b.tables.find(name); common != nil {
		return b.bindCommonTable(common, name)
	}
	relation := b.findRelation(name)
	if relation == nil {
		if table := b.findSystem(name); table != nil {
			return virtual(table)
		}
		b.relation(name)
	}
	b.noteRead(name, relation)
	if relation.IsView() {
		return b.bindView(relation, name)
	}
	rows := scan(relation)
	if dependency := b.dependency(name); dependency != nil {
		rows.fields = slices.DeleteFunc(rows.fields, func(f *field) bool {
			f.name = dependency.Columns[f.column.ID]
			return f.name == ""
		})
	}
	return rows
}

func scan(table *catalog.Relation) rowSource {
	node := &plan.Scan{Table: table, Vars: make([]*plan.Var, len(table.Columns), len(table.Columns)+1)}
	fields := make([]*field, len(table.Columns))
	for i := range table.Columns {
		column := &table.Columns[i]
		node.Vars[i] = &plan.Var{Name: column.Name, Type: valueType(column), Table: table, Column: column}
		fields[i] = &field{name: column.Name, value: node.Vars[i].Ref(), table: table, column: column}
	}
	return rowSource{node, fields}
}

// valueType returns the type of a column's values in a query.
func valueType(column *catalog.Column) types.Type {
	if column.Stamped {
		return column.Type.WithStamps()
	}
	return column.Type
}

func virtual(table *system.Table) rowSource {
	node := &plan.Virtual{Table: table}
	for _, column := range table.Columns {
		node.Vars = append(node.Vars, &plan.Var{Name: column.Name, Type: column.Type})
	}
	return rowSource{node, fieldsOf(node.Vars)}
}

func (b binder) bindListing(s *ast.Listing) rowSource {
	var relation *catalog.Relation
	if s.Kind == ast.ShowColumns && b.findSystem(s.Table) != nil {
		relation = b.findSystem(s.Table).Relation
	} else if s.Kind == ast.ShowColumns || s.Kind == ast.ShowCreateTable {
		relation = b.relation(s.Table)
	}
	return virtual(system.Listing(s.Kind, relation, s.WithSystem))
}

// elsewhere runs a binding of stored text, whose offsets mean nothing in the present statement.
func elsewhere(at ast.Node, bind func()) {
	var err error
	func() {
		defer guard(&err)
		bind()
	}()
	if err != nil {
		unplaced := *sqlerr.From(err)
		unplaced.Position = 0
		check(at, &unplaced)
	}
}

func (b binder) bindView(view *catalog.Relation, at ast.Node) (rows rowSource) {
	if b.view == nil {
		check(at, b.Env.Schema.CheckAcyclic(view))
	}
	elsewhere(at, func() {
		statements, err := sql.Parse(view.Query)
		check(nil, err)
		inner := binder{statement: b.statement, scope: &scope{}, view: view, depth: b.depth}
		rows = inner.settle(inner.bindQuery(statements[0].(*ast.Query)))
	})
	if len(rows.fields) < len(view.Columns) {
		fail(at, sqlerr.InvalidTableDefinition, "view %q would lose columns", view.Name)
	}
	rows.fields = rows.fields[:len(view.Columns)]
	for i, column := range view.Columns {
		if rows.fields[i].name = column.Name; rows.fields[i].value.Type.Bare() != column.Type.Bare() {
			fail(at, sqlerr.InvalidTableDefinition, "column %q of view %q would change its type", column.Name, view.Name)
		}
	}
	return rows
}
