package ddl

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/planner/internal/bind"
	"fbsql/planner/internal/expr"
)

func (d *definer) alter(s *ast.AlterTable) {
	relation := d.existing(s.Kind, s.Name, s.IfExists)
	if relation == nil {
		return
	}
	for _, action := range s.Actions {
		table := d.Env.Schema.ByID(relation.ID).Clone()
		if table.IsView() && action.Kind != ast.RenameTable {
			expr.Check(action, sqlerr.Unsupported("this change to a view"))
		}
		switch action.Kind {
		case ast.AddColumn:
			d.addColumn(table, action)
		case ast.DropColumn:
			d.dropColumn(table, action)
		case ast.AddUnique:
			d.addConstraint(table, action.Unique)
			d.put(table)
		case ast.DropConstraint:
			d.dropConstraint(table, action)
		case ast.RenameTable:
			d.isFree(table.Session, action.NewName, false, action)
			table.Name = action.NewName
			d.put(table)
		default:
			d.changeColumn(table, action)
		}
	}
}

func checkNotKey(isKey bool, at ast.Node) {
	if isKey {
		expr.Fail(at, sqlerr.InvalidTableDefinition,
			"_id is a table's key: it cannot be added, dropped, renamed or NULL")
	}
}

func (d *definer) isNewColumn(table *catalog.Relation, name string, action ast.AlterAction) bool {
	if table.Column(name) != nil {
		d.failOrSkip(action.Lenient, action,
			sqlerr.New(sqlerr.DuplicateColumn, "column %q of relation %q already exists", name, table.Name))
		return false
	}
	checkNotKey(name == catalog.KeyName, action)
	return true
}

func (d *definer) addColumn(table *catalog.Relation, action ast.AlterAction) {
	if !d.isNewColumn(table, action.Column.Name, action) {
		return
	}
	addColumn(table, d.declare(action.Column), action)
	d.put(table)
	column := table.Column(action.Column.Name)
	if column.Default != "" {
		rows, row := bind.Target(table, ast.Alias{}, action)
		fill := []plan.Assignment{{Column: column, Value: d.DefaultOf(column, action)}}
		d.write(&plan.Write{Table: table, Input: rows.Node, Row: row, Updates: fill, WholeTable: true})
	}
}

func (d *definer) dropColumn(table *catalog.Relation, action ast.AlterAction) {
	column := table.Column(action.Column.Name)
	if column == nil {
		d.failOrSkip(action.Lenient, action.Column,
			sqlerr.New(sqlerr.UndefinedColumn, "column %q of relation %q does not exist", action.Column.Name,
				table.Name))
		return
	}
	checkNotKey(column.ID == catalog.KeyColumn, action.Column)
	d.dropAttributes(table, column)
	id := column.ID
	d.dropDependentViews("column "+column.Name, action.Cascade, action, func(read catalog.Dependency) bool {
		return read.Relation == table.ID && slices.Contains(read.Used, id)
	})
	table.Columns = slices.DeleteFunc(table.Columns, func(c catalog.Column) bool { return c.ID == id })
	table.Indexes = slices.DeleteFunc(table.Indexes, func(index catalog.Index) bool {
		return slices.Contains(index.Columns, id)
	})
	d.put(table)
}

func (d *definer) dropConstraint(table *catalog.Relation, action ast.AlterAction) {
	i := slices.IndexFunc(table.Indexes, func(index catalog.Index) bool {
		return index.Constraint && index.Name == action.Unique.Name
	})
	if i < 0 {
		d.failOrSkip(action.Lenient, action,
			sqlerr.New(sqlerr.UndefinedObject, "constraint %q of relation %q does not exist", action.Unique.Name,
				table.Name))
		return
	}
	table.Indexes = slices.Delete(table.Indexes, i, i+1)
	d.put(table)
}

func checkNullable(table *catalog.Relation, column *catalog.Column, at ast.Node) {
	checkNotKey(column.ID == catalog.KeyColumn, at)
	for _, index := range table.Indexes {
		if index.Primary && slices.Contains(index.Columns, column.ID) {
			expr.Fail(at, sqlerr.InvalidTableDefinition, "column %q is in a primary key", column.Name)
		}
	}
}

func (d *definer) changeColumn(table *catalog.Relation, action ast.AlterAction) {
	column := bind.ColumnOf(table, action.Column.Ident)
	switch action.Kind {
	case ast.RenameColumn:
		checkNotKey(column.ID == catalog.KeyColumn, action.Column)
		d.isNewColumn(table, action.NewName, action)
		column.Name = action.NewName
	case ast.SetDefault:
		d.setDefault(column, action.Column.Default, action)
	default:
		column.NotNull = action.Column.NotNull
		if !column.NotNull {
			checkNullable(table, column, action)
		}
	}
	d.put(table)
}
