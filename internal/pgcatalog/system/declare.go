package system

import (
	"fmt"
	"strings"
	"sync"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
)

// definition is a virtual table as declared. Its columns are read on first use.
//
// A column list is words of the form name[=default][:type[?]], where a name without a type has the
// next one's: "a b=t:bool c:text?". A column that a row leaves unset takes its default, or else is
// NULL if it may be, or else zero. Those marked ? may be NULL, and so may all columns of a view.
type definition struct {
	object.Builtin
	columnList string
	// fill is nil if fbsql has no objects of the table's kind.
	fill func(*rows)

	once     sync.Once
	table    Table
	position map[string]int
	// defaults holds one value for each column.
	defaults []*types.Vector
}

type tableName struct{ schema, name string }

var definitions = map[tableName]*definition{}

func newDefinition(b object.Builtin, columnList string, fill func(*rows)) *definition {
	d := &definition{Builtin: b, columnList: columnList, fill: fill}
	d.Relation = func() *catalog.Relation { return d.load().Relation }
	return d
}

func declare(b object.Builtin, columnList string, fill func(*rows)) {
	d := newDefinition(b, columnList, fill)
	definitions[tableName{object.FixedNamespaceName(b.Namespace), b.Name}] = d
	object.Declare(&d.Builtin)
}

// catalogTable, catalogView and standardView declare what PostgreSQL has under the same OID: a table
// or a view of pg_catalog, or a view of information_schema.
func catalogTable(oid uint32, name string, fill func(*rows), columnList string) {
	declare(object.Builtin{OID: oid, Name: name, Namespace: object.Catalog, Kind: object.Table}, columnList, fill)
}

func catalogView(oid uint32, name string, fill func(*rows), columnList string) {
	declare(object.Builtin{OID: oid, Name: name, Namespace: object.Catalog, Kind: object.View}, columnList, fill)
}

func standardView(oid uint32, name string, fill func(*rows), columnList string) {
	declare(object.Builtin{OID: oid, Name: name, Namespace: object.InformationSchema, Kind: object.View},
		columnList, fill)
}

func (d *definition) load() *Table {
	d.once.Do(func() {
		d.position = map[string]int{}
		d.table = Table{
			Schema: object.FixedNamespaceName(d.Namespace), Name: d.Name, Rows: d.read,
			Relation: &catalog.Relation{ID: catalog.RelationID(d.OID), Name: d.Name},
		}
		var untyped []string
		for word := range strings.FieldsSeq(d.columnList) {
			column, typeName, typed := strings.Cut(word, ":")
			untyped = append(untyped, column)
			if !typed {
				continue
			}
			typeName, nullable := strings.CutSuffix(typeName, "?")
			for _, column := range untyped {
				d.addColumn(column, columnType(typeName), nullable || d.Kind == object.View)
			}
			untyped = untyped[:0]
		}
	})
	return &d.table
}

func (d *definition) addColumn(word string, t types.Type, nullable bool) {
	name, written, hasDefault := strings.Cut(word, "=")
	value := types.NewVector(t, 0)
	switch {
	case hasDefault:
		must(types.ParseText(nil, written, value))
	case nullable:
		value.AppendNull()
	default:
		value.Grow(1)
	}
	d.position[name] = len(d.defaults)
	d.defaults = append(d.defaults, value)

	shown, stored := types.Column{Name: name, Type: t}, catalog.ColumnOf(name, t)
	if d.OID != 0 {
		shown.Table, shown.Number = d.OID, int16(len(d.defaults))
	}
	stored.ID, stored.NotNull = catalog.ColumnID(len(d.defaults)), !nullable
	d.table.Columns = append(d.table.Columns, shown)
	d.table.Relation.Columns = append(d.table.Relation.Columns, stored)
}

// columnType takes pg_type's names. Text stands in for the types that fbsql lacks.
func columnType(name string) types.Type {
	switch name {
	case "char":
		return types.Char.Type()
	case "anyarray", "inet", "pg_lsn", "pg_node_tree", "xid":
		return types.Text.Type()
	case "_aclitem":
		return types.Text.Array()
	}
	t, err := types.Lookup(name, nil)
	must(err)
	return t
}

// must is for mistakes in a declaration, which no input can cause and the tests find.
func must(err error) {
	if err != nil {
		panic(fmt.Sprintf("bad declaration of a virtual table: %v", err))
	}
}

func (d *definition) read(env *function.Env, server Server) (*types.Batch, error) {
	out := &rows{definition: d, env: env, server: server, scope: function.ScopeOf(env)}
	out.batch.Columns = make([]*types.Vector, len(d.defaults))
	for i, value := range d.defaults {
		out.batch.Columns[i] = types.NewVector(value.Type, 0)
	}
	if d.fill != nil {
		d.fill(out)
	}
	for i := range d.defaults {
		out.padded(i)
	}
	return &out.batch, nil
}
