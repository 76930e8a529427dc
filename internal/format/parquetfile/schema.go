package parquetfile

import (
	"strings"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"fbsql/internal/sqlerr"
)

const (
	maxSchemaDepth = 64
	maxNameBytes   = 1024
	maxColumns     = 100_000
)

// Column is a leaf of the schema.
type Column struct {
	// Name joins the names of nested fields with dots, leaving out those that only wrap a list's members.
	Name string

	index   int
	element *format.SchemaElement
	levels
}

// levels tell what the definition level of a column's entry means.
type levels struct {
	valueLevel  uint32 // the level of a value; less is NULL at some depth
	memberLevel uint32 // the least level of a list's member; one less is an empty list
	listDepth   int    // how many lists the values are inside
}

// A role tells what a schema element's name adds to its columns' names.
type role uint8

const (
	named    role = iota
	listBody      // the repeated child of a LIST
	unnamed
)

type schemaWalker struct {
	rest    []format.SchemaElement
	columns []*Column
}

func leaves(schema []format.SchemaElement) ([]*Column, error) {
	if len(schema) == 0 {
		return nil, damaged("it has no schema")
	}
	w := &schemaWalker{rest: schema[1:]}
	for range schema[0].NumChildren.V {
		if err := w.walk("", named, levels{}, 0); err != nil {
			return nil, err
		}
	}
	return w.columns, nil
}

func (w *schemaWalker) walk(name string, as role, at levels, depth int) error {
	if len(w.rest) == 0 || depth > maxSchemaDepth {
		return damaged("its schema is cut short or nested too deeply")
	}
	element := &w.rest[0]
	w.rest = w.rest[1:]
	if as == named {
		name = strings.TrimPrefix(name+"."+element.Name, ".")
	}
	if len(name) > maxNameBytes {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "name of a Parquet column is longer than the limit of %d bytes",
			maxNameBytes)
	}
	if len(w.columns) == maxColumns {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "Parquet file has more columns than the limit of %d", maxColumns)
	}
	switch element.RepetitionType.V {
	case format.Optional:
		at.valueLevel++
	case format.Repeated:
		at = levels{valueLevel: at.valueLevel + 1, memberLevel: at.valueLevel + 1, listDepth: at.listDepth + 1}
	}
	if element.NumChildren.V <= 0 && element.Type.Valid {
		w.columns = append(w.columns, &Column{Name: name, index: len(w.columns), element: element, levels: at})
	}
	for range element.NumChildren.V {
		if err := w.walk(name, childRole(element, as), at, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// childRole follows the format's rules for lists, with their exceptions for older writers.
func childRole(group *format.SchemaElement, as role) role {
	_, isList := group.LogicalType.Value.(*format.ListType)
	_, isMap := group.LogicalType.Value.(*format.MapType)
	converted := func(t deprecated.ConvertedType) bool {
		return group.ConvertedType.Valid && group.ConvertedType.V == t
	}
	switch {
	case isList || converted(deprecated.List):
		return listBody
	case isMap || converted(deprecated.Map):
		return unnamed
	case as == listBody && group.NumChildren.V == 1 && group.Name != "array" &&
		!strings.HasSuffix(group.Name, "_tuple"):
		return unnamed
	}
	return named
}

// Column finds a column by name. Case matters only where it tells two columns apart.
func (f *File) Column(name string) (*Column, error) {
	var similar []*Column
	var names []string
	for _, column := range f.Columns {
		if column.Name == name {
			return column, nil
		}
		if strings.EqualFold(column.Name, name) {
			similar = append(similar, column)
		}
		if len(names) < 100 {
			names = append(names, column.Name)
		}
	}
	if len(similar) == 1 {
		return similar[0], nil
	}
	return nil, sqlerr.New(sqlerr.UndefinedColumn, "Parquet file has no column %q", name).
		WithDetail("It has %q.", names)
}
