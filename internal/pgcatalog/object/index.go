package object

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/quote"
)

const (
	// keyIndexBit makes the OID of the index on _id from its table's. The ids of relations stay below it.
	keyIndexBit  = 1 << 31
	maxNameBytes = 63
)

// listIndexes adds the declared indexes first, so that the primary keys on _id can avoid their names.
func (s *Scope) listIndexes() {
	tables := s.listing.classes
	for _, table := range tables {
		for i := range table.Relation.Indexes {
			s.listing.addIndex(table, &table.Relation.Indexes[i])
		}
	}
	for _, table := range tables {
		if table.Kind == Table && table.Relation.Key() != nil {
			s.listing.addIndex(table, &catalog.Index{
				ID: table.Relation.ID | keyIndexBit, Name: s.keyName(table),
				Columns: []catalog.ColumnID{catalog.KeyColumn},
				Unique:  true, Primary: true, Constraint: true,
			})
		}
	}
}

func (l *listing) addIndex(table Class, index *catalog.Index) {
	c := Class{
		OID: uint32(index.ID), Name: index.Name, Namespace: table.Namespace, Kind: Index, Relation: table.Relation,
		Index: index,
	}
	l.classes = append(l.classes, c)
	l.indexByOID[c.OID] = c
	l.indexByName[qualifiedName{c.Namespace, c.Name}] = c
}

// keyName names the primary key on _id as PostgreSQL would, with a number if the name is taken.
func (s *Scope) keyName(table Class) string {
	const suffix = "_pkey"
	for n, ending := 1, suffix; ; n++ {
		stem := table.Name[:min(len(table.Name), maxNameBytes-len(ending))]
		name := strings.ToValidUTF8(stem, "") + ending
		_, taken := s.listing.indexByName[qualifiedName{table.Namespace, name}]
		if !taken && s.schema.Named(table.Relation.Session, name) == nil {
			return name
		}
		ending = suffix + strconv.Itoa(n)
	}
}

// HasIndexes reports whether c is a table with an index, declared or implied by _id.
func (c Class) HasIndexes() bool {
	return c.IsStored() && (c.Relation.Key() != nil || len(c.Relation.Indexes) != 0)
}

// Method returns the access method that an index was declared with. The default is btree, which clients treat as no
// method given.
func (c Class) Method() string { return cmp.Or(c.Index.Method, "btree") }

// KeyNumbers returns the numbers that an index's columns have in its table.
func (c Class) KeyNumbers() []int64 {
	numbers := make([]int64, len(c.Index.Columns))
	for i, id := range c.Index.Columns {
		numbers[i] = 1 + int64(slices.IndexFunc(c.Relation.Columns, func(column catalog.Column) bool {
			return column.ID == id
		}))
	}
	return numbers
}

func (c Class) keyList() string {
	var names []string
	for _, column := range c.Columns() {
		names = append(names, quote.Name(column.Name))
	}
	return "(" + strings.Join(names, ", ") + ")"
}

// ConstraintType returns "PRIMARY KEY" or "UNIQUE".
func (c Class) ConstraintType() string {
	if c.Index.Primary {
		return "PRIMARY KEY"
	}
	return "UNIQUE"
}

// ConstraintDefinition returns a constraint as pg_get_constraintdef prints it.
func (c Class) ConstraintDefinition() string { return c.ConstraintType() + " " + c.keyList() }

// IndexDefinition returns an index as pg_get_indexdef prints it. The pretty form leaves out the
// table's schema if it can.
func (s *Scope) IndexDefinition(c Class, pretty bool) string {
	table, unique := classOf(c.Relation), ""
	name := s.qualifiedName(table)
	if pretty {
		name = s.ShortestName(table)
	}
	if c.Index.Unique {
		unique = "UNIQUE "
	}
	return fmt.Sprintf("CREATE %sINDEX %s ON %s USING %s %s", unique, quote.Name(c.Name), name, quote.Name(c.Method()),
		c.keyList())
}

// ViewDefinition returns a view as pg_get_viewdef prints it, and is empty for all but a user's view.
func (c Class) ViewDefinition() string {
	if !c.Relation.IsView() {
		return ""
	}
	return " " + c.Relation.Query + ";"
}
