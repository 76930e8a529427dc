package pilosa

import (
	"fmt"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// ShardWidth is how many column ids make a shard. It has nothing to do with how tables are stored.
const ShardWidth = 1 << 20

// The types of field.
const (
	setField   = "set"
	mutexField = "mutex"
	timeField  = "time"
	intField   = "int"
	boolField  = "bool"
)

// index is a table with an _id, as one transaction sees it.
type index struct {
	*Tx
	name  string
	table *catalog.Relation
	keyed bool
	// from names the table in SQL, and calls it t.
	from string
}

// field is a column whose type has a form in Pilosa.
type field struct {
	name   string
	column *catalog.Column
	kind   string
	keyed  bool
	// ref is the column in an expression.
	ref string
}

func qualified(table string) string { return "public." + quote.Name(table) }

func isIndex(table *catalog.Relation) bool {
	return table != nil && table.Session == 0 && !table.IsView() && !table.HoldsAttributes() && table.Key() != nil
}

func (tx *Tx) index(name string) (*index, error) {
	table := tx.Conn.Schema().Named(0, name)
	if table == nil {
		return nil, sqlerr.New(sqlerr.UndefinedTable, "index not found: %q", name)
	} else if !isIndex(table) {
		return nil, sqlerr.New(sqlerr.UndefinedTable, "index not found: %q is not a table with an _id", name)
	}
	return &index{
		Tx: tx, name: name, table: table, keyed: table.Key().Type.Kind == types.Text,
		from: qualified(table.Name) + " AS t",
	}, nil
}

func (tx *Tx) indexAndField(indexName, fieldName string) (*index, *field, error) {
	in, err := tx.index(indexName)
	if err != nil {
		return nil, nil, err
	}
	f, err := in.field(fieldName)
	return in, f, err
}

func (in *index) field(name string) (*field, error) {
	column := in.table.Column(name)
	if column == nil || column.ID == catalog.KeyColumn {
		return nil, sqlerr.New(sqlerr.UndefinedColumn, "field not found: %q", name)
	}
	f := &field{
		name: name, column: column, keyed: column.Type.Elem().Class() == types.StringClass,
		ref: "t." + quote.Name(column.Name),
	}
	switch t := column.Type; {
	case column.Stamped:
		f.kind = timeField
	case t.Shape == types.Set:
		f.kind = setField
	case column.Declared == "id" || t.Is(types.Text) || t.Is(types.Varchar):
		f.kind = mutexField
	case t.IsInteger():
		f.kind = intField
	case t.Is(types.Bool):
		f.kind = boolField
	default:
		return nil, sqlerr.New(sqlerr.UndefinedColumn, "field not found: %q is of type %s, which only SQL can reach",
			name, column.Declared)
	}
	return f, nil
}

func (f *field) isSet() bool { return f.kind == setField || f.kind == timeField }

func (f *field) literal(row Value) string {
	if f.kind == boolField {
		return [...]string{"FALSE", "TRUE"}[row.ID]
	}
	return row.sql()
}

// typed returns an element of a list parameter as a value of the field.
func (f *field) typed(element string) string {
	if f.kind == boolField {
		return "(" + element + " = 1)"
	}
	return element
}

// has returns the condition that a column is in the row that an expression names.
func (f *field) has(row string) string {
	if f.isSet() {
		return "SETCONTAINS(" + f.ref + ", " + row + ")"
	}
	return f.ref + " = " + row
}

// rowSource is a FROM clause that yields each column once for each combination of its rows in some fields.
type rowSource struct {
	from string
	// rows has an expression for each field's row.
	rows  []string
	where []string
}

func (in *index) rowsOf(fields ...*field) rowSource {
	s := rowSource{from: in.from}
	for i, f := range fields {
		if f.isSet() {
			s.from += fmt.Sprintf(", unnest(%s) AS u%d(m)", f.ref, i)
			s.rows = append(s.rows, fmt.Sprintf("u%d.m", i))
		} else {
			s.rows, s.where = append(s.rows, f.ref), append(s.where, f.ref+" IS NOT NULL")
		}
	}
	return s
}

// counts returns the query of each combination and how many columns have it.
func (s rowSource) counts(conditions ...string) string {
	rows := strings.Join(s.rows, ", ")
	return "SELECT " + rows + ", count(*) FROM " + s.from + " WHERE " + allOf(append(conditions, s.where...)...) +
		" GROUP BY " + rows
}

// inShards returns the condition that a column is in one of the shards, or in any if that is nil.
// Keys have no numbers, so all of them are in shard 0.
func (in *index) inShards(shards []uint64) string {
	if shards == nil {
		return always
	}
	var ranges []string
	for _, shard := range shards {
		if in.keyed && shard == 0 {
			return always
		} else if !in.keyed && shard < 1<<63/ShardWidth {
			ranges = append(ranges, fmt.Sprintf("t._id BETWEEN %d AND %d", shard*ShardWidth, (shard+1)*ShardWidth-1))
		}
	}
	return anyOf(ranges...)
}
