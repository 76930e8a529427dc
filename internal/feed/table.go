package feed

import (
	"context"
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/columnddl"
	"fbsql/internal/quote"
	"fbsql/internal/replay"
	"fbsql/internal/sqlerr"
	"fbsql/sql"
)

// Describe returns a table's name and columns.
func (c *Conn) Describe(ctx context.Context, name string) (*catalog.Relation, error) {
	result, err := c.Query(ctx, "SHOW CREATE TABLE "+quote.Name(name))
	if err != nil {
		return nil, err
	}
	return ParseTable(string(result.Rows[0][0]))
}

// ParseTable returns the name and the columns of the CREATE TABLE that text starts with.
func ParseTable(text string) (*catalog.Relation, error) {
	statements, err := sql.Parse(text)
	if err != nil {
		return nil, err
	}
	var create *ast.CreateTable
	if len(statements) > 0 {
		create, _ = statements[0].(*ast.CreateTable)
	}
	if create == nil {
		return nil, sqlerr.New(sqlerr.WrongObjectType, "it is not a table")
	}
	table := &catalog.Relation{Name: create.Name.Name}
	for _, def := range create.Columns {
		column, err := catalog.Declare(def)
		if err != nil {
			return nil, err
		}
		if column.Name != catalog.KeyName || def.NotKey {
			table.LastColumn++
			column.ID = table.LastColumn
		}
		table.Columns = append(table.Columns, column)
	}
	return table, nil
}

// Definition returns the steps that create a table, or add the columns that it lacks.
func Definition(table *catalog.Relation) []replay.Step {
	name := quote.Name(table.Name)
	var all, additions []string
	for _, column := range table.Columns {
		definition := columnddl.Of(&column)
		all = append(all, definition)
		if column.Name != catalog.KeyName {
			additions = append(additions, "ADD COLUMN IF NOT EXISTS "+definition)
		}
	}
	steps := []replay.Step{{SQL: "CREATE TABLE IF NOT EXISTS " + name + " (" + strings.Join(all, ", ") + ")"}}
	if additions != nil {
		steps = append(steps, replay.Step{SQL: "ALTER TABLE " + name + " " + strings.Join(additions, ", ")})
	}
	return steps
}

// Ensure creates or extends a table so that it has the wanted columns, and returns its definition. If an existing
// column has an incompatible type, nothing is changed. If no column is missing, Ensure needs no privilege to define
// tables.
func (c *Conn) Ensure(ctx context.Context, want *catalog.Relation) (table *catalog.Relation, err error) {
	err = c.transact(ctx, func() error {
		if err := c.Exec(ctx, "SAVEPOINT looking"); err != nil {
			return err
		}
		if table, err = c.Describe(ctx, want.Name); sqlerr.Is(err, sqlerr.UndefinedTable) {
			err = c.Exec(ctx, "ROLLBACK TO looking")
		} else if err == nil && hasColumns(table, want) {
			return checkColumns(table, want)
		}
		if err != nil {
			return err
		}
		if err := c.Run(ctx, Definition(want)...); err != nil {
			return err
		}
		if table, err = c.Describe(ctx, want.Name); err != nil {
			return err
		}
		return checkColumns(table, want)
	})
	return table, err
}

func hasColumns(table, want *catalog.Relation) bool {
	return !slices.ContainsFunc(want.Columns, func(c catalog.Column) bool { return table.Column(c.Name) == nil })
}

func checkColumns(table, want *catalog.Relation) error {
	for _, wanted := range want.Columns {
		found := table.Column(wanted.Name)
		if found == nil {
			return sqlerr.New(sqlerr.DatatypeMismatch, "table %q has no column %q", table.Name, wanted.Name)
		}
		has, needs := found.InputType(), wanted.InputType()
		if has.Shape != needs.Shape || has.Elem().Category() != needs.Elem().Category() {
			return sqlerr.New(sqlerr.DatatypeMismatch, "column %q of table %q has type %s, but the data has type %s",
				wanted.Name, table.Name, found.Declared, wanted.Declared)
		}
	}
	return nil
}
