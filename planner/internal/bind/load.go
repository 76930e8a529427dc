package bind

import (
	"fmt"

	"fbsql/catalog"
	"fbsql/ingest"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

func (b Binder) bindBulkInsert(s *ast.BulkInsert) *plan.Statement {
	table := b.Table(s.Table)
	columns := ColumnsOf(table, s.Columns)
	if count := len(s.Transform); count > 0 && count != len(columns) || count == 0 && len(s.Map) != len(columns) {
		expr.Fail(s, sqlerr.SyntaxError, "BULK INSERT needs one value for each of its %d target columns", len(columns))
	}
	load, fields := &plan.Load{}, make([]ingest.Field, len(s.Map))
	for i, entry := range s.Map {
		mapped, err := catalog.Declare(ast.ColumnDef{
			Ident: ast.Ident{Pos: entry.Type.Pos, Name: fmt.Sprintf("@%d", i)}, Type: entry.Type,
		})
		expr.Check(entry.Type, err)
		fields[i] = ingest.Field{Name: mapped.Name, Type: mapped.Type, Source: entry.Source}
		if s.Transform == nil {
			// Reading straight into the column's type keeps nanoseconds, and names the line of a bad value.
			fields[i].Name = columns[i].Name
			if mapped.Type.Is(types.TimestampTZ) && columns[i].Type.Is(types.TimestampNS) {
				fields[i].Type = columns[i].Type
			}
		}
		load.Vars = append(load.Vars, &plan.Var{Name: mapped.Name, Type: fields[i].Type})
	}
	var err error
	load.Bulk, err = ingest.NewBulk(s, fields)
	expr.Check(s, err)

	write := &plan.Write{Table: table, Input: load}
	transform := b.in("TRANSFORM")
	transform.mapped = load.Vars
	for i, column := range columns {
		assignment := plan.Assignment{Column: column}
		if s.Transform == nil {
			assignment.Value = b.Assign(load.Vars[i].Ref(), column, s.Map[i].Type)
		} else {
			assignment.Value = transform.bindValue(s.Transform[i], column)
		}
		write.Inserts = append(write.Inserts, assignment)
	}
	b.addDefaults(write, s, true)
	load.FromClient, load.Borrows = load.Bulk.FromClient(), s.Transform == nil
	return &plan.Statement{
		Command: "INSERT", Writes: true, UsesClient: load.FromClient, ReadsServer: load.Bulk.ReadsServer(),
		Action: b.FinishWrite(write),
	}
}

func (b Binder) bindCopy(s *ast.Copy) *plan.Statement {
	if s.From {
		return b.bindCopyFrom(s)
	}
	var rows RowSource
	if s.Query != nil {
		rows = b.BindQuery(s.Query)
	} else {
		rows = b.copiedColumns(s)
	}
	branch, columns := b.result(rows)
	fields := make([]ingest.Field, len(columns))
	for i, column := range columns {
		fields[i] = ingest.Field{Name: column.Name, Type: column.Type}
	}
	format, err := ingest.NewCopy(s, fields)
	expr.Check(s, err)
	return &plan.Statement{Command: "COPY", UsesClient: true, Action: &plan.CopyOut{Branch: branch, Format: format}}
}

// copiedColumns scans a table for COPY TO, which writes stamps too.
func (b Binder) copiedColumns(s *ast.Copy) RowSource {
	table := b.Table(s.Table)
	all := scan(table)
	rows := RowSource{Node: all.Node}
	for _, column := range ColumnsOf(table, s.Columns) {
		f := findField(all.Fields, column.Name, s)
		if column.Stamped {
			f.Value = b.Assign(f.Value, column, s)
		}
		rows.Fields = append(rows.Fields, f)
	}
	return rows
}

func (b Binder) bindCopyFrom(s *ast.Copy) *plan.Statement {
	table := b.Table(s.Table)
	load := &plan.Load{}
	write := &plan.Write{Table: table, Input: load}
	var fields []ingest.Field
	for _, column := range ColumnsOf(table, s.Columns) {
		v := &plan.Var{Name: column.Name, Type: column.InputType()}
		load.Vars, fields = append(load.Vars, v), append(fields, ingest.Field{Name: v.Name, Type: v.Type})
		write.Inserts = append(write.Inserts, plan.Assignment{Column: column, Value: v.Ref()})
	}
	var err error
	load.Copy, err = ingest.NewCopy(s, fields)
	expr.Check(s, err)
	loaded := fieldsOf(load.Vars)
	for _, f := range loaded {
		f.Value = b.HideStamps(f.Value)
	}
	write.Input = expr.Filtered(load, b.bindWriteWhere(s.Where, joined{namespace: named(table.Name, loaded)})...)
	b.addDefaults(write, s, true)
	load.FromClient, load.Borrows = s.File == "", s.Where == nil
	return &plan.Statement{
		Command: "COPY", Writes: true, UsesClient: load.FromClient, ReadsServer: s.File != "",
		Action: b.FinishWrite(write),
	}
}
