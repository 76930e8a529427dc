package ddl

import (
	"slices"
	"strconv"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/planner/internal/bind"
	"fbsql/planner/internal/expr"
)

func idsOf(columns []*catalog.Column) []catalog.ColumnID {
	ids := make([]catalog.ColumnID, len(columns))
	for i, column := range columns {
		ids[i] = column.ID
	}
	return ids
}

// addIndex adds an index to a definition, naming it as PostgreSQL would if it has no name.
func (d *definer) addIndex(table *catalog.Relation, index catalog.Index, at ast.Node) {
	taken := func(name string) bool {
		return d.isTaken(table.Session, name) || slices.ContainsFunc(table.Indexes, func(other catalog.Index) bool {
			return other.Name == name
		})
	}
	if index.Name == "" {
		stem := table.Name
		for _, id := range index.Columns {
			stem += "_" + table.ColumnByID(id).Name
		}
		switch {
		case index.Primary:
			stem = table.Name + "_pkey"
		case index.Constraint:
			stem += "_key"
		default:
			stem += "_idx"
		}
		index.Name = stem
		for n := 1; taken(index.Name); n++ {
			index.Name = stem + strconv.Itoa(n)
		}
	} else if taken(index.Name) {
		expr.Fail(at, sqlerr.DuplicateTable, "relation %q already exists", index.Name)
	}
	index.ID = d.newID()
	table.Indexes = append(table.Indexes, index)
}

func checkNoPrimaryKey(table *catalog.Relation, at ast.Node) {
	isPrimary := func(index catalog.Index) bool { return index.Primary }
	if table.Key() != nil || slices.ContainsFunc(table.Indexes, isPrimary) {
		expr.Fail(at, sqlerr.InvalidTableDefinition, "multiple primary keys for table %q are not allowed", table.Name)
	}
}

// addConstraint adds PRIMARY KEY or UNIQUE to a definition. On _id, which is both, it adds nothing.
func (d *definer) addConstraint(table *catalog.Relation, unique ast.Unique) {
	columns := bind.ColumnsOf(table, unique.Columns)
	if len(columns) == 1 && columns[0].ID == catalog.KeyColumn {
		return
	}
	if unique.Primary {
		checkNoPrimaryKey(table, unique)
	}
	for _, column := range columns {
		column.NotNull = column.NotNull || unique.Primary
	}
	d.addIndex(table, catalog.Index{
		Name: unique.Name, Columns: idsOf(columns), Unique: true, Primary: unique.Primary, Constraint: true,
	}, unique)
}

func (d *definer) createIndex(s *ast.CreateIndex) {
	table := d.Table(s.Table).Clone()
	if !slices.Contains([]string{"", "btree", "hash", "gin", "gist", "spgist", "brin"}, s.Method) {
		expr.Fail(s, sqlerr.UndefinedObject, "access method %q does not exist", s.Method)
	}
	if s.Name != "" && !d.isFree(table.Session, s.Name, s.IfNotExists, s) {
		return
	}
	index := catalog.Index{Name: s.Name, Method: s.Method, Unique: s.Unique}
	for _, name := range s.Columns {
		index.Columns = append(index.Columns, bind.ColumnOf(table, name).ID)
	}
	d.addIndex(table, index, s)
	d.put(table)
}

// index returns the table of a named index and its position there, or nil if it is missing and lenient is set.
func (d *definer) index(name ast.Name, lenient bool) (*catalog.Relation, int) {
	table, i := d.findIndex(d.Env.Session.ProcessID(), name.Name)
	if table == nil || name.Schema == "public" {
		table, i = d.findIndex(0, name.Name)
	}
	if table == nil {
		d.failOrSkip(lenient, name, sqlerr.New(sqlerr.UndefinedObject, "index %q does not exist", bind.Qualified(name)))
	}
	return table, i
}

func (d *definer) dropIndex(name ast.Name, lenient bool) {
	table, i := d.index(name, lenient)
	if table == nil {
		return
	}
	if table.Indexes[i].Constraint {
		expr.Check(name, sqlerr.New(sqlerr.DependentObjectsStillExist,
			"cannot drop index %s because a constraint on table %s requires it", name.Name, table.Name).
			WithHint("Drop the constraint instead."))
	}
	table = table.Clone()
	table.Indexes = slices.Delete(table.Indexes, i, i+1)
	d.put(table)
}
