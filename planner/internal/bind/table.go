package bind

import (
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/system"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/sql"
)

func IsTemporarySchema(schema string) bool {
	return schema == "pg_temp" || strings.HasPrefix(schema, "pg_temp_")
}

// FindRelation returns a user's table or view, or nil.
func (b Binder) FindRelation(name ast.Name) *catalog.Relation {
	schema, session := b.Env.Schema, b.Env.Session.ProcessID()
	if dependency := b.dependency(name); dependency != nil {
		return schema.ByID(dependency.Relation)
	}
	switch in := b.schemaOf(name); {
	case b.View != nil:
		return nil
	case in == "public":
		return schema.Named(0, name.Name)
	case IsTemporarySchema(in):
		return schema.Named(session, name.Name)
	}
	return nil
}

// schemaOf returns the schema that a name gives or the search path finds, or "".
func (b Binder) schemaOf(name ast.Name) string {
	if name.Schema != "" || b.View != nil {
		return name.Schema
	}
	return function.ScopeOf(b.Env).SchemaOf(name.Name)
}

// findSystem returns a system table, or nil. What a view reads does not depend on the search path.
func (b Binder) findSystem(name ast.Name) *system.Table {
	table := system.Find(b.schemaOf(name), name.Name)
	if table == nil && name.Schema == "" && b.View != nil {
		return system.Find("information_schema", name.Name)
	}
	return table
}

func Qualified(name ast.Name) string {
	if name.Schema == "" {
		return name.Name
	}
	return name.Schema + "." + name.Name
}

func (b Binder) Relation(name ast.Name) *catalog.Relation {
	relation := b.FindRelation(name)
	if relation == nil && b.findSystem(name) != nil {
		expr.Fail(name, sqlerr.InsufficientPrivilege, "permission denied: %q is a system table", name.Name)
	} else if relation == nil {
		expr.Fail(name, sqlerr.UndefinedTable, "relation %q does not exist", Qualified(name))
	}
	return relation
}

func (b Binder) Table(name ast.Name) *catalog.Relation {
	relation := b.Relation(name)
	if relation.IsView() {
		expr.Fail(name, sqlerr.WrongObjectType, "%q is a view, not a table", name.Name)
	}
	return relation
}

// dependency returns what a name meant when the view being bound was defined.
func (b Binder) dependency(name ast.Name) *catalog.Dependency {
	if b.View == nil {
		return nil
	}
	if i := indexOfDependency(b.View.Reads, name); i >= 0 {
		return &b.View.Reads[i]
	}
	return nil
}

func indexOfDependency(reads []catalog.Dependency, name ast.Name) int {
	return slices.IndexFunc(reads, func(d catalog.Dependency) bool { return d.Name == Qualified(name) })
}

func (b Binder) recordDependency(name ast.Name, relation *catalog.Relation) {
	if b.Reads == nil || b.View != nil || indexOfDependency(*b.Reads, name) >= 0 {
		return
	}
	dependency := catalog.Dependency{
		Name: Qualified(name), Relation: relation.ID, Columns: map[catalog.ColumnID]string{},
	}
	for _, column := range relation.Columns {
		dependency.Columns[column.ID] = column.Name
	}
	*b.Reads = append(*b.Reads, dependency)
}

func (b Binder) recordColumnUse(f *Field) {
	if b.Reads == nil || b.View != nil || f.column == nil {
		return
	}
	for i := range *b.Reads {
		if d := &(*b.Reads)[i]; d.Relation == f.table.ID && !slices.Contains(d.Used, f.column.ID) {
			d.Used = append(d.Used, f.column.ID)
		}
	}
}

func (b Binder) bindNamed(name ast.Name) RowSource {
	if common := b.tables.find(name); common != nil {
		return b.bindCommonTable(common, name)
	}
	relation := b.FindRelation(name)
	if relation == nil {
		if table := b.findSystem(name); table != nil {
			return virtual(table)
		}
		b.Relation(name)
	}
	b.recordDependency(name, relation)
	if relation.IsView() {
		return b.readView(relation, name)
	}
	rows := scan(relation)
	if dependency := b.dependency(name); dependency != nil {
		rows.Fields = slices.DeleteFunc(rows.Fields, func(f *Field) bool {
			f.Name = dependency.Columns[f.column.ID]
			return f.Name == ""
		})
	}
	return rows
}

func scan(table *catalog.Relation) RowSource {
	node := &plan.Scan{Table: table, Vars: make([]*plan.Var, len(table.Columns), len(table.Columns)+1)}
	fields := make([]*Field, len(table.Columns))
	for i := range table.Columns {
		column := &table.Columns[i]
		node.Vars[i] = &plan.Var{Name: column.Name, Type: valueType(column), Table: table, Column: column}
		fields[i] = &Field{Name: column.Name, Value: node.Vars[i].Ref(), table: table, column: column}
	}
	return RowSource{node, fields}
}

// valueType returns the type of a column's values in a query.
func valueType(column *catalog.Column) types.Type {
	if column.Stamped {
		return column.Type.WithStamps()
	}
	return column.Type
}

func virtual(table *system.Table) RowSource {
	node := &plan.Virtual{Table: table}
	for _, column := range table.Columns {
		node.Vars = append(node.Vars, &plan.Var{Name: column.Name, Type: column.Type})
	}
	return RowSource{node, fieldsOf(node.Vars)}
}

func (b Binder) bindListing(s *ast.Listing) RowSource {
	var relation *catalog.Relation
	if s.Kind == ast.ShowColumns && b.findSystem(s.Table) != nil {
		relation = b.findSystem(s.Table).Relation
	} else if s.Kind == ast.ShowColumns || s.Kind == ast.ShowCreateTable {
		relation = b.Relation(s.Table)
	}
	return virtual(system.Listing(s.Kind, relation, s.WithSystem))
}

// bindStoredText calls bind for the stored text of a view or default. Offsets in that text mean nothing in the present
// statement, so an error is positioned at the given node.
func bindStoredText(at ast.Node, bind func()) {
	var err error
	func() {
		defer expr.Guard(&err)
		bind()
	}()
	if err != nil {
		unplaced := *sqlerr.From(err)
		unplaced.Position = 0
		expr.Check(at, &unplaced)
	}
}

func (b Binder) BindView(view *catalog.Relation, at ast.Node) (rows RowSource) {
	if b.View == nil {
		expr.Check(at, b.Env.Schema.CheckAcyclic(view))
	}
	bindStoredText(at, func() {
		statements, err := sql.Parse(view.Query)
		expr.Check(nil, err)
		inner := b.inView(view)
		rows = inner.ToColumns(inner.BindQuery(statements[0].(*ast.Query)))
	})
	if len(rows.Fields) < len(view.Columns) {
		expr.Fail(at, sqlerr.InvalidTableDefinition, "view %q would lose columns", view.Name)
	}
	rows.Fields = rows.Fields[:len(view.Columns)]
	for i, column := range view.Columns {
		rows.Fields[i].Name = column.Name
		if rows.Fields[i].Value.Type.Bare() != column.Type.Bare() {
			expr.Fail(at, sqlerr.InvalidTableDefinition, "column %q of view %q would change its type", column.Name,
				view.Name)
		}
	}
	return rows
}
