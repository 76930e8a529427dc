package ddl

import (
	"slices"
	"strconv"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/planner/internal/expr"
)

const (
	maxTableColumns  = 1600
	maxKeyPartitions = 10000
)

func boundedOption(option ast.Option, low, high int) int {
	n, err := strconv.Atoi(option.Value)
	if err != nil || n < low || n > high {
		expr.Fail(option, sqlerr.InvalidParameterValue, "%s must be between %d and %d", strings.ToUpper(option.Name),
			low, high)
	}
	return n
}

// addColumn adds a column that is not the key.
func addColumn(table *catalog.Relation, column catalog.Column, at ast.Node) {
	table.LastColumn++
	if table.LastColumn > maxTableColumns {
		expr.Fail(at, sqlerr.TooManyColumns, "tables can have at most %d columns, dropped ones included",
			maxTableColumns)
	}
	column.ID = table.LastColumn
	appendColumn(table, column, at)
}

func addKeyOrColumn(table *catalog.Relation, column catalog.Column, isKey bool, at ast.Node) {
	if isKey {
		appendColumn(table, column, at)
	} else {
		addColumn(table, column, at)
	}
}

func appendColumn(table *catalog.Relation, column catalog.Column, at ast.Node) {
	if table.Column(column.Name) != nil {
		expr.Fail(at, sqlerr.DuplicateColumn, "column %q specified more than once", column.Name)
	}
	table.Columns = append(table.Columns, column)
}

func (d *definer) declare(def ast.ColumnDef) catalog.Column {
	column, err := catalog.Declare(def)
	expr.Check(def, err)
	d.setDefault(&column, column.Default, def)
	return column
}

func (d *definer) createTable(s *ast.CreateTable) {
	table := d.newRelation(s.Name, s.Temporary, s.IfNotExists)
	if table == nil {
		return
	}
	table.OnCommit = s.OnCommit
	if s.OnCommit != "" && table.Session == 0 {
		expr.Fail(s, sqlerr.InvalidTableDefinition, "ON COMMIT can only be used on temporary tables")
	}
	for _, option := range s.Options {
		switch option.Name {
		case "comment":
			table.Comment = option.Value
		case "fillfactor": // There are no pages to leave room in, but pgbench sets it.
			boundedOption(option, 10, 100)
		default:
			table.KeyPartitions = boundedOption(option, 1, maxKeyPartitions)
		}
	}
	if s.As != nil {
		d.createTableAs(table, s)
		return
	}
	declared := 0
	declareUpTo := func(end int) {
		for ; declared < end; declared++ {
			def := s.Columns[declared]
			addKeyOrColumn(table, d.declare(def), def.Name == catalog.KeyName && !def.NotKey, def)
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
	d.put(table)
}

func (d *definer) addLike(table *catalog.Relation, like ast.Like) {
	source := d.FindRelation(like.Source)
	if source == nil || source.IsView() {
		all := &ast.Select{
			Items: []ast.SelectItem{{Expr: &ast.Star{Pos: like.Pos}}},
			From:  []ast.TableExpr{&ast.TableRef{Name: like.Source}},
		}
		d.addColumnsFor(table, d.ToColumns(d.BindQuery(&ast.Query{Body: all})).Fields, true, like)
		return
	}
	for _, column := range source.Columns {
		if !like.Defaults {
			column.Default, column.DefaultOrigin = "", nil
		}
		if !like.Comments {
			column.Comment = ""
		}
		addKeyOrColumn(table, column, column.ID == catalog.KeyColumn, like)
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

// setDefault checks a column's new default, if it has one, and records the time zone and time by which its literals are
// read.
func (d *definer) setDefault(column *catalog.Column, text string, at ast.Node) {
	column.Default, column.DefaultOrigin = text, nil
	if text != "" {
		column.DefaultOrigin = d.newOrigin()
		d.DefaultOf(column, at)
		d.Defining = nil
	}
}
