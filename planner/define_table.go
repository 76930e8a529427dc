package planner

import (
	"slices"
	"strconv"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	mostTableColumns  = 1600
	mostKeyPartitions = 10000
)

func boundedOption(option ast.Option, least, most int) int {
	n, err := strconv.Atoi(option.Value)
	if err != nil || n < least || n > most {
		fail(option, sqlerr.InvalidParameterValue, "%s must be between %d and %d", strings.ToUpper(option.Name), least, most)
	}
	return n
}

func addColumn(table *catalog.Relation, column catalog.Column, at ast.Node) {
	if table.Column(column.Name) != nil {
		fail(at, sqlerr.DuplicateColumn, "column %q specified more than once", column.Name)
	}
	if column.Name != catalog.KeyName || table.IsView() {
		if table.LastColumn++; table.LastColumn > mostTableColumns {
			fail(at, sqlerr.TooManyColumns, "tables can have at most %d columns, dropped ones included", mostTableColumns)
		}
		column.ID = table.LastColumn
	}
	table.Columns = append(table.Columns, column)
}

func (d *definer) declare(def ast.ColumnDef) catalog.Column {
	column, err := catalog.Declare(def)
	check(def, err)
	d.defaultOf(&column, def)
	return column
}

func (d *definer) createTable(s *ast.CreateTable) {
	table := d.newRelation(s.Name, s.Temporary, s.IfNotExists)
	if table == nil {
		return
	}
	if table.OnCommit = s.OnCommit; s.OnCommit != "" && table.Session == 0 {
		fail(s, sqlerr.InvalidTableDefinition, "ON COMMIT can only be used on temporary tables")
	}
	for _, option := range s.Options {
		switch option.Name {
		case "comment":
			table.Comment = option.Value
		case "fillfactor": // There are no pages to leave room in, but pgbench sets it.
			boundedOption(option, 10, 100)
		default:
			table.KeyPartitions = boundedOption(option, 1, mostKeyPartitions)
		}
	}
	if s.As != nil {
		d.createTableAs(table, s)
		return
	}
	declared := 0
	declareUpTo := func(end int) {
		for ; declared < end; declared++ {
			addColumn(table, d.declare(s.Columns[declared]), s.Columns[declared])
		}
	}
	for _, like := range s.Likes {
		declareUpTo(like.Place)
		d.addLike(table, like)
	}
	declareUpTo(len(s.Columns))
	for _, unique := range s.Uniques {
		d.addConstraint(table, unique)
	}
	d.put(table, nil)
}

func (d *definer) addLike(table *catalog.Relation, like ast.Like) {
	source := d.findRelation(like.Source)
	if source == nil || source.IsView() {
		all := &ast.Select{Items: []ast.SelectItem{{Expr: &ast.Star{Pos: like.Pos}}}, From: []ast.TableExpr{&ast.TableRef{Name: like.Source}}}
		for _, f := range d.settle(d.bindQuery(&ast.Query{Body: all})).fields {
			addColumn(table, d.columnFor(f, like), like)
		}
		return
	}
	for _, column := range source.Columns {
		if !like.Defaults {
			column.Default = ""
		}
		if !like.Comments {
			column.Comment = ""
		}
		addColumn(table, column, like)
	}
	if !like.Indexes {
		return
	}
	for _, index := range source.Indexes {
		if index.Primary {
			checkNoPrimaryKey(table, like)
		}
		index.Name, index.Columns = "", slices.Clone(index.Columns)
		for i, id := range index.Columns {
			index.Columns[i] = table.Column(source.ColumnByID(id).Name).ID
		}
		if !like.Comments {
			index.Comment = ""
		}
		d.addIndex(table, index, like)
	}
}

func (d *definer) createTableAs(table *catalog.Relation, s *ast.CreateTable) {
	rows := d.settle(d.bindQuery(s.As))
	rename(rows.fields, s.AsColumns, table.Name, s)
	for _, f := range rows.fields {
		addColumn(table, d.columnFor(f, s), s)
	}
	if d.put(table, nil); !s.WithNoData {
		d.fill(table, rows, s)
	}
}

// columnFor returns a column that holds a query's, stamps and all.
func (d *definer) columnFor(f *field, at ast.Node) catalog.Column {
	t, source := f.value.Type, f.value.Var.Column
	switch {
	case f.name == catalog.KeyName:
		name := t.ShortName()
		if t.IsInteger() {
			name = "id"
		}
		return d.declare(ast.ColumnDef{Ident: ast.Ident{Pos: ast.Pos(at.Offset()), Name: f.name}, Type: ast.TypeName{Name: name, Array: t.IsList()}})
	case source != nil && source.Stamped == (f.kept != nil):
		column := *source
		column.Name, column.NotNull, column.Default, column.Comment, column.Min, column.Max = f.name, false, "", "", nil, nil
		return column
	case f.kept != nil:
		t.Shape = types.Stamped
	}
	return catalog.ColumnOf(f.name, t)
}

func (d *definer) fill(table *catalog.Relation, rows rowSource, at ast.Node) {
	write := &plan.Write{Table: table, Input: rows.node}
	for i, f := range rows.fields {
		write.Inserts = append(write.Inserts, plan.Assignment{Column: &table.Columns[i], Value: d.assignField(f, &table.Columns[i], at)})
	}
	d.write(write)
}

func (b binder) copiedRows(s *ast.CopyTable) rowSource {
	rows := scan(b.table(s.From))
	rows.node = filtered(rows.node, b.within(named(s.From.Name, rows.fields)).bindWhere(s.Where, false)...)
	return rows
}

func (d *definer) copyTable(s *ast.CopyTable) {
	source, rows := d.table(s.From), d.copiedRows(s)
	table := d.newRelation(s.To, false, false)
	table.Columns, table.LastColumn = slices.Clone(source.Columns), source.LastColumn
	table.KeyPartitions, table.Comment = source.KeyPartitions, source.Comment
	for _, index := range source.Indexes {
		index.Name = ""
		d.addIndex(table, index, s)
	}
	d.put(table, nil)
	d.fill(table, rows, s)
}
