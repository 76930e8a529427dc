// Package ddl plans CREATE, ALTER, DROP and the other DDL statements as steps that put and drop definitions.
package ddl

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/planner/internal/bind"
	"fbsql/planner/internal/expr"
)

// definer plans a change of definitions, step by step. Its Env.Schema follows the steps.
type definer struct {
	bind.Binder
	newID func() catalog.RelationID
	steps []plan.Step
}

func (d *definer) put(relation *catalog.Relation) {
	relation.UpdatedBy, relation.UpdatedAt = d.Env.Session.User(), d.Env.Now.UTC()
	d.store(relation)
}

// store adds a step that replaces a definition. Unlike put, it leaves the author and time of the last change alone.
func (d *definer) store(relation *catalog.Relation) {
	d.Env.Schema = d.Env.Schema.With([]*catalog.Relation{relation}, nil)
	d.steps = append(d.steps, plan.Step{Put: relation})
}

func (d *definer) write(write *plan.Write) {
	d.steps = append(d.steps, plan.Step{Write: d.FinishWrite(write)})
}

// failOrSkip fails with err, or only adds a notice if the statement had IF EXISTS or IF NOT EXISTS.
func (d *definer) failOrSkip(lenient bool, at ast.Node, err *sqlerr.Error) {
	if !lenient {
		expr.Check(at, err)
	}
	code := err.Code
	if code != sqlerr.DuplicateTable && code != sqlerr.DuplicateColumn {
		code = sqlerr.SuccessfulCompletion
	}
	d.steps = append(d.steps, plan.Step{Notice: sqlerr.New(code, "%s, skipping", err.Message)})
}

// findIndex returns the index of this name, and its table.
func (d *definer) findIndex(session int32, name string) (*catalog.Relation, int) {
	for _, relation := range d.Env.Schema.Relations() {
		i := slices.IndexFunc(relation.Indexes, func(index catalog.Index) bool { return index.Name == name })
		if i >= 0 && relation.Session == session {
			return relation, i
		}
	}
	return nil, 0
}

func (d *definer) isTaken(session int32, name string) bool {
	table, _ := d.findIndex(session, name)
	return table != nil || d.Env.Schema.Named(session, name) != nil
}

// isFree reports whether a name can be given to something new, and refuses it if not.
func (d *definer) isFree(session int32, name string, lenient bool, at ast.Node) bool {
	if d.isTaken(session, name) {
		d.failOrSkip(lenient, at, sqlerr.New(sqlerr.DuplicateTable, "relation %q already exists", name))
		return false
	}
	return true
}

// newRelation returns an empty relation of this name, or nil if the name is taken and lenient is set.
func (d *definer) newRelation(name ast.Name, temporary, lenient bool) *catalog.Relation {
	relation := &catalog.Relation{Name: name.Name, Owner: d.Env.Session.User(), CreatedAt: d.Env.Now.UTC()}
	if name.Schema == "" && !temporary {
		var err error
		name.Schema, err = function.ScopeOf(d.Env).CreationSchema()
		expr.Check(name, err)
	}
	switch {
	case bind.IsTemporarySchema(name.Schema) || temporary && name.Schema == "":
		relation.Session = d.Env.Session.ProcessID()
	case temporary:
		expr.Fail(name, sqlerr.InvalidTableDefinition, "cannot create temporary relation in non-temporary schema")
	case name.Schema == "pg_catalog" || name.Schema == "information_schema":
		expr.Fail(name, sqlerr.InsufficientPrivilege, "permission denied to create %q", bind.Qualified(name))
	case name.Schema != "" && name.Schema != "public":
		expr.Fail(name, sqlerr.InvalidSchemaName, "schema %q does not exist", name.Schema)
	}
	if !d.isFree(relation.Session, name.Name, lenient, name) {
		return nil
	}
	relation.ID = d.newID()
	return relation
}

// existing returns a relation of the kind that a statement names, or nil if it is missing and lenient is set.
func (d *definer) existing(kind ast.ObjectKind, name ast.Name, lenient bool) *catalog.Relation {
	noun := "table"
	if kind == ast.ViewObject {
		noun = "view"
	}
	relation := d.FindRelation(name)
	if relation == nil {
		d.failOrSkip(lenient, name,
			sqlerr.New(sqlerr.UndefinedTable, "%s %q does not exist", noun, bind.Qualified(name)))
	} else if relation.IsView() != (kind == ast.ViewObject) {
		expr.Fail(name, sqlerr.WrongObjectType, "%q is not a %s", name.Name, noun)
	}
	return relation
}

func (d *definer) truncate(s *ast.Truncate) {
	for _, name := range s.Tables {
		table := d.Table(name)
		rows, row := bind.Target(table, ast.Alias{}, name)
		d.write(&plan.Write{Table: table, Input: rows.Node, Row: row, Deletes: true, WholeTable: true})
	}
}

func (d *definer) comment(s *ast.Comment) {
	var relation *catalog.Relation
	switch s.Kind {
	case ast.IndexObject:
		table, i := d.index(s.Name, false)
		relation = table.Clone()
		relation.Indexes[i].Comment = s.Text
	case ast.ColumnObject:
		relation = d.Relation(s.Name).Clone()
		bind.ColumnOf(relation, s.Column).Comment = s.Text
	default:
		relation = d.existing(s.Kind, s.Name, false).Clone()
		relation.Comment = s.Text
	}
	d.put(relation)
}

// Steps plans a change of definitions. newID gives ids for what it creates. The binder's Env is changed.
func Steps(b bind.Binder, stmt ast.Statement, newID func() catalog.RelationID) []plan.Step {
	d := &definer{Binder: b, newID: newID}
	switch s := stmt.(type) {
	case *ast.CreateTable:
		d.createTable(s)
	case *ast.CopyTable:
		d.copyTable(s)
	case *ast.CreateView:
		d.createView(s)
	case *ast.CreateIndex:
		d.createIndex(s)
	case *ast.Drop:
		d.drop(s)
	case *ast.AlterTable:
		d.alter(s)
	case *ast.Truncate:
		d.truncate(s)
	case *ast.Comment:
		d.comment(s)
	}
	return d.steps
}
