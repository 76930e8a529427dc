package bind

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

func (b Binder) bindInsert(s *ast.Insert) *plan.Statement {
	b = b.bindWith(s.With)
	table := b.writtenTable(s.Table.Name)
	columns := ColumnsOf(table, s.Columns)
	write := &plan.Write{Table: table, Input: expr.OneRow()}
	if s.Source != nil {
		write.Input, write.Inserts = b.bindSource(s, columns)
	}
	b.addDefaults(write, s, s.OnConflict == nil)
	if s.OnConflict != nil {
		b.bindOnConflict(write, s)
	}
	written, _ := Target(table, s.Table.Alias, s)
	return b.writeStatement("INSERT", write, written, written, s.Returning)
}

func checkInsertLength(s *ast.Insert, columns []*catalog.Column, values int) {
	if values > len(columns) {
		expr.Fail(s.Source, sqlerr.SyntaxError, "INSERT has more expressions than target columns")
	} else if values < len(s.Columns) {
		expr.Fail(s.Columns[values], sqlerr.SyntaxError, "INSERT has more target columns than expressions")
	}
}

func (b Binder) bindSource(s *ast.Insert, columns []*catalog.Column) (input plan.Node, inserts []plan.Assignment) {
	q := s.Source
	values, ok := q.Body.(*ast.Values)
	if !ok || q.OrderBy != nil || q.Limit != nil || q.Skip != nil {
		rows := b.BindQuery(q)
		checkInsertLength(s, columns, len(rows.Fields))
		for i, f := range rows.Fields {
			inserts = append(inserts, plan.Assignment{Column: columns[i], Value: b.Assign(f.Value, columns[i], q)})
		}
		return rows.Node, inserts
	}
	// Each value converts straight to its column, so the rows need not agree on a type.
	checkRowLengths(values)
	checkInsertLength(s, columns, len(values.Rows[0]))
	b = b.bindWith(q.With).in("VALUES")
	node := &plan.Values{
		Rows: make([][]*plan.Expr, len(values.Rows)), Literals: make([]*types.Vector, len(values.Rows[0])),
	}
	for i, column := range columns[:len(node.Literals)] {
		v := &plan.Var{Name: column.Name, Type: column.InputType()}
		node.Literals[i] = b.literalColumn(values.Rows, i, column)
		if node.Literals[i] != nil {
			v.Type = node.Literals[i].Type
		}
		node.Vars = append(node.Vars, v)
		inserts = append(inserts, plan.Assignment{Column: column, Value: b.Assign(v.Ref(), column, values)})
	}
	if !slices.Contains(node.Literals, nil) {
		return node, inserts
	}
	for r, row := range values.Rows {
		node.Rows[r] = make([]*plan.Expr, len(row))
		for i, e := range row {
			if node.Literals[i] == nil {
				node.Rows[r][i] = b.bindValue(e, columns[i])
			}
		}
	}
	return node, inserts
}

func assigned(assignments []plan.Assignment, id catalog.ColumnID) *plan.Expr {
	if i := slices.IndexFunc(assignments, func(a plan.Assignment) bool { return a.Column.ID == id }); i >= 0 {
		return assignments[i].Value
	}
	return nil
}

// addDefaults fills the columns that an insert leaves out. If the insert merges, an existing record keeps its values.
func (b Binder) addDefaults(write *plan.Write, at ast.Node, merges bool) {
	table := write.Table
	if key := table.Key(); key != nil && assigned(write.Inserts, key.ID) == nil {
		write.Inserts = append(write.Inserts, plan.Assignment{Column: key, Value: b.DefaultOf(key, at)})
	}
	var isNew *plan.Expr
	for i := range table.Columns {
		column := &table.Columns[i]
		if assigned(write.Inserts, column.ID) != nil {
			continue
		}
		merging := merges && table.Key() != nil
		if column.Default == "" && len(write.Inserts) > 0 {
			continue
		}
		assignment := plan.Assignment{Column: column, Value: b.DefaultOf(column, at)}
		if merging {
			if isNew == nil {
				computeInserts(write)
				isNew = plan.Logic(plan.Not, &plan.Expr{
					Op: plan.HasKey, Type: types.Bool.Type(), Var: &plan.Var{Table: table},
					Args: []*plan.Expr{assigned(write.Inserts, catalog.KeyColumn)},
				})
			}
			assignment.Default, assignment.Value = assignment.Value, expr.OnlyIf(isNew, assignment.Value)
		}
		write.Inserts = append(write.Inserts, assignment)
	}
}

// computeInserts makes each inserted value a column of the input, so that it can be read twice.
func computeInserts(write *plan.Write) {
	p := &projection{plan.Project{Input: write.Input}}
	for i, assignment := range write.Inserts {
		write.Inserts[i].Value = p.add(assignment.Column.Name, assignment.Value)
	}
	write.Input = &p.Project
}

// conflictKeys returns the unique sets of columns that ON CONFLICT checks.
func (b Binder) conflictKeys(table *catalog.Relation, e *ast.OnConflict) (keys [][]catalog.ColumnID) {
	if e.Constraint != "" {
		for _, c := range function.ScopeOf(b.Env).UserClasses() {
			if c.Index != nil && c.Index.Constraint && c.Relation.ID == table.ID && c.Name == e.Constraint {
				return [][]catalog.ColumnID{c.Index.Columns}
			}
		}
		expr.Fail(e, sqlerr.UndefinedObject, "constraint %q for table %q does not exist", e.Constraint, table.Name)
	}
	if table.Key() != nil {
		keys = append(keys, []catalog.ColumnID{catalog.KeyColumn})
	}
	for _, index := range table.Indexes {
		if index.Unique {
			keys = append(keys, index.Columns)
		}
	}
	if e.Columns == nil {
		if e.Set != nil {
			expr.Fail(e, sqlerr.SyntaxError,
				"ON CONFLICT DO UPDATE requires inference specification or constraint name")
		}
		return keys
	}
	columns := ColumnsOf(table, e.Columns)
	for _, key := range keys {
		isOutsideKey := func(c *catalog.Column) bool { return !slices.Contains(key, c.ID) }
		if len(key) == len(columns) && !slices.ContainsFunc(columns, isOutsideKey) {
			return [][]catalog.ColumnID{key}
		}
	}
	expr.Fail(e, sqlerr.InvalidColumnReference,
		"there is no unique or exclusion constraint matching the ON CONFLICT specification")
	return nil
}

// bindOnConflict joins each new record to the stored one that it conflicts with, if any.
func (b Binder) bindOnConflict(write *plan.Write, s *ast.Insert) {
	e, table := s.OnConflict, write.Table
	computeInserts(write)
	write.Guarded = true
	excluded := make([]*Field, len(table.Columns))
	for i, column := range table.Columns {
		excluded[i] = &Field{Name: column.Name, Value: assigned(write.Inserts, column.ID)}
		if f := excluded[i]; f.Value == nil {
			f.Value = expr.NullOf(valueType(&column))
		} else {
			f.Value = b.HideStamps(f.Value)
		}
	}
	place := &plan.Var{Name: "place", Type: types.Int8.Type()}
	if s.Returning != nil {
		write.Input = &plan.Window{Input: write.Input, Calls: []*plan.WindowCall{{Name: "row_number", Var: place}}}
	}
	once := &plan.Unique{}
	for _, key := range b.conflictKeys(table, e) {
		stored, row := Target(table, s.Table.Alias, e)
		var on, values []*plan.Expr
		for i, f := range stored.fields {
			if slices.Contains(key, f.column.ID) {
				on = append(on, b.Operator("=", e, excluded[i].Value, f.Value))
				values = append(values, excluded[i].Value)
			}
		}
		once.Keys = append(once.Keys, values)
		write.Input = joinNode(ast.LeftJoin, write.Input, stored.Node, on, &boundary{})
		isNew := plan.Logic(plan.IsNull, row.Ref())
		if e.Set == nil {
			write.Input = expr.Filtered(write.Input, isNew)
			continue
		}
		once.Repeats = sqlerr.New(sqlerr.CardinalityViolation,
			"ON CONFLICT DO UPDATE command cannot affect row a second time")
		stored.items = append(stored.items, fromItem{name: "excluded", fields: excluded})
		write.Row, write.Updates = row, b.within(stored.namespace).bindAssignments(table, e.Set, stored.fields)
		if e.Where != nil {
			updates := plan.Logic(plan.And, b.bindWriteWhere(e.Where, stored)...)
			write.Input = expr.Filtered(write.Input, plan.Logic(plan.Or, isNew, updates))
		}
	}
	if s.Returning != nil {
		// RETURNING follows the order of the records, which the joins need not keep.
		write.Input = &plan.Sort{Input: write.Input, Keys: []plan.SortKey{{Value: place.Ref()}}}
	}
	once.Input, write.Input = write.Input, once
}
