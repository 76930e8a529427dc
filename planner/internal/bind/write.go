package bind

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/planner/internal/rewrite"
	"fbsql/sql"
)

func ColumnOf(table *catalog.Relation, name ast.Ident) *catalog.Column {
	column := table.Column(name.Name)
	if column == nil {
		expr.Fail(name, sqlerr.UndefinedColumn, "column %q of relation %q does not exist", name.Name, table.Name)
	}
	return column
}

// ColumnsOf returns the named columns, or all if none is named.
func ColumnsOf(table *catalog.Relation, names []ast.Ident) (columns []*catalog.Column) {
	for _, name := range names {
		column := ColumnOf(table, name)
		if slices.Contains(columns, column) {
			expr.Fail(name, sqlerr.DuplicateColumn, "column %q specified more than once", name.Name)
		}
		columns = append(columns, column)
	}
	for i := 0; names == nil && i < len(table.Columns); i++ {
		columns = append(columns, &table.Columns[i])
	}
	return columns
}

// Assign converts a value for a column.
func (b Binder) Assign(value *plan.Expr, column *catalog.Column, at ast.Node) *plan.Expr {
	converted := b.TryConvert(value, column.InputType(), types.Assignment)
	if converted == nil {
		expr.Check(at, sqlerr.New(sqlerr.DatatypeMismatch, "column %q is of type %s but expression is of type %s",
			column.Name, column.Declared, value.Type).
			WithHint("You will need to rewrite or cast the expression."))
	}
	return converted
}

// bindValue binds an expression for a column.
func (b Binder) bindValue(node ast.Expr, column *catalog.Column) *plan.Expr {
	switch e := node.(type) {
	case *ast.Default:
		return b.DefaultOf(column, e)
	case *ast.Call:
		if e.Name == "tuple" && len(e.Args) == 2 && column.Stamped {
			set := *column
			set.Stamped = false
			return b.Function(e.Name, e, b.bindExpr(e.Args[0]), b.bindValue(e.Args[1], &set))
		}
	}
	return b.Assign(b.bindExpr(node), column, node)
}

func (b Binder) DefaultOf(column *catalog.Column, at ast.Node) (value *plan.Expr) {
	if column.Default == "" {
		return expr.NullOf(column.InputType())
	}
	bindStoredText(at, func() {
		e, err := sql.ParseExpr(column.Default)
		expr.Check(nil, err)
		if _, circular := e.(*ast.Default); circular {
			expr.Fail(nil, sqlerr.SyntaxError, "DEFAULT is not allowed in this context")
		}
		// The empty view hides tables and parameters, which a default may not use.
		inner := b.inView(&catalog.Relation{Origin: column.DefaultOrigin})
		value = inner.in("DEFAULT expressions").bindValue(e, column)
	})
	return value
}

func (b Binder) writtenTable(name ast.Name) *catalog.Relation {
	table := b.Relation(name)
	if table.IsView() {
		expr.Check(name, sqlerr.Unsupported("writing through the view %q", name.Name))
	}
	return table
}

// Target scans a table for a statement that changes its rows.
func Target(table *catalog.Relation, alias ast.Alias, at ast.Node) (joined, *plan.Var) {
	rows := scan(table)
	row := &plan.Var{Name: "row", Type: types.Int8.Type(), Table: table, Form: plan.RowID}
	node := rows.Node.(*plan.Scan)
	node.Vars = append(node.Vars, row)
	return aliased(rows, table.Name, alias, at), row
}

func (b Binder) bindUpdate(s *ast.Update) *plan.Statement {
	b.KeepRows = false
	b = b.bindWith(s.With)
	table := b.writtenTable(s.Table.Name)
	own, row := Target(table, s.Table.Alias, s)
	from := b.bindFrom(own, s.From)
	write := &plan.Write{Table: table, Row: row, Input: expr.Filtered(from.Node, b.bindWriteWhere(s.Where, from)...)}
	write.Updates = b.within(from.namespace).bindAssignments(table, s.Set, own.fields)
	return b.writeStatement("UPDATE", write, own, from, s.Returning)
}

func (b Binder) bindAssignments(
	table *catalog.Relation, set []ast.Assignment, old []*Field,
) (updates []plan.Assignment) {
	for _, assignment := range set {
		column := ColumnOf(table, assignment.Column)
		if column.ID == catalog.KeyColumn {
			expr.Check(assignment.Column, sqlerr.Unsupported("updating _id").
				WithHint("Insert the record under its new key, and delete the old one."))
		}
		if slices.ContainsFunc(updates, func(a plan.Assignment) bool { return a.Column == column }) {
			expr.Fail(assignment.Column, sqlerr.SyntaxError, "multiple assignments to same column %q", column.Name)
		}
		value := b.in("UPDATE").bindValue(assignment.Value, column)
		if column.Stamped {
			i := slices.IndexFunc(old, func(f *Field) bool { return f.column == column })
			value = b.restamped(value, old[i].Value)
		}
		updates = append(updates, plan.Assignment{Column: column, Value: value})
	}
	return updates
}

func (b Binder) bindDelete(s *ast.Delete) *plan.Statement {
	b.KeepRows = false
	b = b.bindWith(s.With)
	table := b.writtenTable(s.Table.Name)
	own, row := Target(table, s.Table.Alias, s)
	from := b.bindFrom(own, s.Using)
	write := &plan.Write{
		Table: table, Row: row, Deletes: true, Input: expr.Filtered(from.Node, b.bindWriteWhere(s.Where, from)...),
	}
	return b.writeStatement("DELETE", write, own, from, s.Returning)
}

// writeStatement finishes a write. own is the scan of its table, and from has that among its items.
func (b Binder) writeStatement(
	command string, write *plan.Write, own, from joined, returning []ast.SelectItem,
) *plan.Statement {
	planned := &plan.Statement{Command: command, Writes: true, Action: write}
	if returning != nil {
		written := &plan.Scan{Table: write.Table, Vars: own.Node.Output(), Written: true}
		items := b.within(from.namespace).in("RETURNING").bindItems(returning, written)
		shown := len(items)
		if write.Inserts != nil {
			row := written.Vars[len(written.Vars)-1]
			items = append(items, &Field{Name: row.Name, Value: row.Ref()})
		}
		rows := project(written, items)
		b.joinReturningSources(write, rows.Node.(*plan.Project))
		branch, columns := b.result(rows)
		write.Returning, planned.ReturnsRows, planned.Columns = &branch, true, columns[:shown]
	}
	b.FinishWrite(write)
	return planned
}

// joinReturningSources joins each written row to what RETURNING reads of the rows that FROM or USING paired it with.
func (b Binder) joinReturningSources(write *plan.Write, returning *plan.Project) {
	var read []*plan.Var
	for _, value := range returning.Values {
		read = value.Vars(read)
	}
	read = slices.DeleteFunc(read, func(v *plan.Var) bool { return slices.Contains(returning.Input.Output(), v) })
	if len(read) == 0 {
		return
	}
	write.Carried = append([]*plan.Var{write.Row}, read...)
	partners := &plan.WorkTable{Vars: append(expr.CopyVars(write.Carried[:1]), read...)}
	same := b.Operator("=", nil, write.Row.Ref(), partners.Vars[0].Ref())
	returning.Input = joinNode(ast.InnerJoin, returning.Input, partners, []*plan.Expr{same}, &boundary{})
}

// FinishWrite optimizes a write's input.
func (b Binder) FinishWrite(write *plan.Write) *plan.Write {
	var needed []*plan.Var
	for _, assignment := range slices.Concat(write.Inserts, write.Updates) {
		needed = assignment.Value.Vars(needed)
	}
	needed = append(needed, write.Carried...)
	if write.Row != nil {
		needed = append(needed, write.Row)
	}
	write.Input = rewrite.Optimize(b.Builder, plan.Branch{Root: write.Input, Vars: needed}).Root
	return write
}
