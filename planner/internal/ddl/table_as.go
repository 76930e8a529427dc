package ddl

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/bind"
	"fbsql/planner/internal/expr"
)

// createTableAs keeps every row of the query. It tries _id as the key, which is usual, and plans a
// second attempt for a result in which _id is repeated, NULL or negative.
func (d *definer) createTableAs(empty *catalog.Relation, s *ast.CreateTable) {
	before := d.Env.Schema
	table := empty.Clone()
	d.defineFromQuery(table, s, true)
	if table.Key() == nil || s.WithNoData {
		return
	}
	second := &definer{Binder: d.Binder, newID: d.newID}
	second.remove(table)
	d.Env.Schema, empty.ID = before, d.newID()
	second.defineFromQuery(empty, s, false)
	d.steps[len(d.steps)-1].Otherwise = second.steps
}

func (d *definer) defineFromQuery(table *catalog.Relation, s *ast.CreateTable, keyed bool) {
	rows := d.ToColumns(d.BindQuery(s.As))
	bind.Rename(rows.Fields, s.AsColumns, table.Name, s)
	d.addColumnsFor(table, rows.Fields, keyed, s)
	d.put(table)
	if !s.WithNoData {
		d.fill(table, rows, s)
	}
}

// addColumnsFor adds a column for each field of a query. If keyed, _id is the key where its type allows.
func (d *definer) addColumnsFor(table *catalog.Relation, fields []*bind.Field, keyed bool, at ast.Node) {
	for _, f := range fields {
		t := f.Value.Type
		switch {
		case f.Name != catalog.KeyName:
			addColumn(table, columnFor(f), at)
		case keyed && t.IsInteger():
			appendColumn(table, catalog.ColumnOf(f.Name, types.Int8.Type()), at)
		case keyed && (t.Is(types.Text) || t.Is(types.Varchar)):
			appendColumn(table, catalog.ColumnOf(f.Name, types.Text.Type()), at)
		default:
			addColumn(table, columnFor(f), at)
			d.steps = append(d.steps, plan.Step{Notice: notKeyNotice(table)})
		}
	}
}

func notKeyNotice(table *catalog.Relation) *sqlerr.Error {
	return sqlerr.New(sqlerr.SuccessfulCompletion, "_id is an ordinary column of %q, not its key", table.Name).
		WithDetail("A key is a string or an integer from 0 up, is never NULL, and never repeats. " +
			"The table has every row of the query, and INSERT appends to it.")
}

// columnFor returns a column, other than the key, that can hold a query's field, including its stamps.
func columnFor(f *bind.Field) (column catalog.Column) {
	t := f.Value.Type
	if expr.IsStampedSet(t) {
		t = types.Type{Kind: expr.MemberKind(t), Shape: types.Stamped}
	}
	t.KeepsStamps = false
	if source := f.Value.Var.Column; source != nil {
		column = *source
		column.DefaultOrigin = nil
		column.NotNull, column.Default, column.Comment, column.Min, column.Max = false, "", "", nil, nil
	} else {
		column = catalog.ColumnOf("", t)
	}
	column.Name = f.Name
	return column
}

func (d *definer) fill(table *catalog.Relation, rows bind.RowSource, at ast.Node) {
	write := &plan.Write{Table: table, Input: rows.Node}
	for i, f := range rows.Fields {
		column := &table.Columns[i]
		write.Inserts = append(write.Inserts, plan.Assignment{Column: column, Value: d.Assign(f.Value, column, at)})
	}
	d.write(write)
}

func (d *definer) copyTable(s *ast.CopyTable) {
	source, rows := d.Table(s.From), d.CopiedRows(s)
	table := d.newRelation(s.To, false, false)
	table.Columns, table.LastColumn = slices.Clone(source.Columns), source.LastColumn
	table.KeyPartitions, table.Comment = source.KeyPartitions, source.Comment
	for _, index := range source.Indexes {
		index.Name = ""
		d.addIndex(table, index, s)
	}
	d.put(table)
	d.fill(table, rows, s)
}
