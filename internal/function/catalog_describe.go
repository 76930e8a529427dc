package function

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"fbsql/catalog"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

var processStart = time.Now()

func init() {
	viewDefinition := lookupClass(func(_ *Env, c object.Class) (string, bool) {
		return c.ViewDefinition(), c.Relation.IsView()
	})
	define("pg_get_viewdef", takes(oidType).maybe(boolean).gives(text), viewDefinition).stable()
	define("pg_get_viewdef", takes(oidType, int4).gives(text), viewDefinition).stable()
	define("pg_get_viewdef", takes(text).maybe(boolean).gives(text), perRow(namedViewDefinition)).stable()
	define("pg_get_indexdef", takes(oidType).gives(text), perRow(indexDefinition)).stable()
	define("pg_get_indexdef", takes(oidType, int4, boolean).gives(text), perRow(indexDefinition)).stable()
	define("pg_get_constraintdef", takes(oidType).maybe(boolean).gives(text), lookupClass(constraintDefinition)).
		stable()
	// The catalogs hold expressions as their text.
	define("pg_get_expr", takes(text, oidType).maybe(boolean).gives(text),
		map1(func(expression string) string { return expression }))
	define("pg_get_serial_sequence", takes(text, text).gives(text), perRow(serialSequence)).stable()

	// No OID is that of a rule, trigger, partition, statistics object or function written in SQL.
	absent := lookup(func(*Env, int64) (string, bool) { return "", false })
	define("pg_get_ruledef pg_get_triggerdef", takes(oidType).maybe(boolean).gives(text), absent)
	define(`pg_get_partkeydef pg_get_partition_constraintdef pg_get_statisticsobjdef pg_get_statisticsobjdef_columns
		pg_get_function_sqlbody`, takes(oidType).gives(text), absent)
	define("pg_get_function_arg_default", takes(oidType, int4).gives(text), absent)

	define("obj_description", takes(oidType).maybe(nameType).gives(text), perRow(objectComment)).stable()
	define("col_description", takes(oidType, int4).gives(text), perRow(columnComment)).stable()
	// Databases, roles and tablespaces take no comments.
	define("shobj_description", takes(oidType, nameType).gives(text), absent)

	define("pg_relation_is_publishable", takes(regclass).gives(boolean),
		lookupClass(func(_ *Env, c object.Class) (int64, bool) {
			return types.BoolInt(c.IsStored() && c.Namespace != object.Temporary), true
		})).stable()
	define("pg_is_in_recovery", takes().gives(boolean), env0(func(*Env) (int64, error) { return 0, nil })).stable()
	define("pg_postmaster_start_time pg_conf_load_time", takes().gives(types.TimestampTZ.Type()),
		env0(func(*Env) (int64, error) { return processStart.UnixMicro(), nil })).stable()
	define("oidvectortypes", takes(types.Type{Kind: types.OID, Shape: types.ZeroBased}).gives(text), perRow(typeNames))

	for name, measure := range map[string]object.Measure{
		"_pg_char_max_length": object.CharacterLength, "_pg_char_octet_length": object.OctetLength,
		"_pg_numeric_precision": object.NumericPrecision, "_pg_numeric_precision_radix": object.NumericRadix,
		"_pg_numeric_scale": object.NumericScale, "_pg_datetime_precision": object.DatetimePrecision,
	} {
		define(name, takes(oidType, int4).gives(int4), typeAttribute(measure))
	}
	define("_pg_index_position", takes(oidType, int2).gives(int4), perRow(indexPosition)).stable()

	define("getdatabaseencoding", takes().gives(nameType), env0(func(*Env) (string, error) { return "UTF8", nil }))
	define("pg_client_encoding", takes().gives(nameType),
		env0(func(env *Env) (string, error) { return env.Session.Setting("client_encoding") })).stable()
	define("pg_char_to_encoding", takes(nameType).gives(int4), map1(encodingNumber))

	defineTable("pg_options_to_table", takes(textArray), listOptions).withColumns(func(call) []types.Column {
		return []types.Column{{Name: "option_name", Type: text}, {Name: "option_value", Type: text}}
	})
	// No table is a partition or has any.
	none := func(*rowWriter, []*types.Vector, int) error { return nil }
	defineTable("pg_partition_ancestors", takes(regclass).gives(regclass), none).
		withColumns(func(call) []types.Column { return []types.Column{{Name: "relid", Type: regclass}} })
	defineTable("pg_partition_tree", takes(regclass), none).withColumns(func(call) []types.Column {
		return []types.Column{
			{Name: "relid", Type: regclass}, {Name: "parentrelid", Type: regclass}, {Name: "isleaf", Type: boolean},
			{Name: "level", Type: int4},
		}
	})
}

// encodingNumber ignores case and separators, and gives -1 for an unknown name.
func encodingNumber(name string) int64 {
	name = withoutSeparators.Replace(name)
	return int64(slices.IndexFunc(encodingNames, func(known string) bool {
		return strings.EqualFold(withoutSeparators.Replace(known), name)
	}))
}

var withoutSeparators = strings.NewReplacer("_", "", "-", "")

// listOptions splits members of the form name=value.
func listOptions(w *rowWriter, args []*types.Vector, row int) error {
	span, members := args[0].Spans[row], args[0].Elem
	for at := int(span.Start); at < int(span.End); at++ {
		if members.IsNull(at) {
			return sqlerr.New(sqlerr.NullValueNotAllowed, "an option cannot be NULL")
		}
		name, value, hasValue := strings.Cut(members.Strings[at], "=")
		w.Columns[0].AppendString(name)
		w.Columns[1].AppendString(value)
		if !hasValue {
			w.Columns[1].SetNull(w.Len)
		}
		if err := w.wrote(1); err != nil {
			return err
		}
	}
	return nil
}

func namedViewDefinition(env *Env, args []*types.Vector, i int, out *types.Vector) error {
	c, err := ScopeOf(env).Resolve(args[0].Strings[i])
	if err == nil {
		setIfFound(out, i, c.ViewDefinition(), c.Relation.IsView())
	}
	return err
}

// indexDefinition gives one column of the index, or all of it for column 0.
func indexDefinition(env *Env, args []*types.Vector, i int, out *types.Vector) error {
	scope := ScopeOf(env)
	c, _ := scope.Class(uint32(args[0].Ints[i]))
	switch number := optional[int64](args, 1, i, 0); {
	case c.Kind != object.Index:
		out.SetNull(i)
	case number == 0:
		out.Strings[i] = scope.IndexDefinition(c, optional[int64](args, 2, i, 0) != 0)
	case hasColumn(c, number):
		out.Strings[i] = quote.Name(c.Columns()[number-1].Name)
	default:
		out.Strings[i] = ""
	}
	return nil
}

func hasColumn(c object.Class, number int64) bool {
	return number > 0 && number <= int64(len(c.Columns()))
}

func constraintDefinition(_ *Env, c object.Class) (string, bool) {
	if !c.IsConstraint() {
		return "", false
	}
	return c.ConstraintDefinition(), true
}

// serialSequence checks the names; no column draws on a sequence.
func serialSequence(env *Env, args []*types.Vector, i int, out *types.Vector) error {
	c, err := ScopeOf(env).Resolve(args[0].Strings[i])
	if err != nil {
		return err
	}
	out.SetNull(i)
	return checkColumn(c, args[1].Strings[i])
}

func checkColumn(c object.Class, name string) error {
	if slices.ContainsFunc(c.Columns(), func(column catalog.Column) bool { return column.Name == name }) {
		return nil
	}
	return sqlerr.New(sqlerr.UndefinedColumn, `column "%s" of relation "%s" does not exist`, name, c.Name)
}

func objectComment(env *Env, args []*types.Vector, i int, out *types.Vector) error {
	oid, within := uint32(args[0].Ints[i]), optional(args, 1, i, "")
	var comment string
	if c, found := ScopeOf(env).Class(oid); found && (within == "pg_class" || len(args) == 1) {
		comment = c.Comment()
	} else if within == "pg_namespace" || len(args) == 1 {
		comment = object.NamespaceComment(oid)
	}
	setIfFound(out, i, comment, comment != "")
	return nil
}

// columnComment takes column 0 for the relation itself, as pg_description does.
func columnComment(env *Env, args []*types.Vector, i int, out *types.Vector) error {
	var comment string
	c, found := ScopeOf(env).Class(uint32(args[0].Ints[i]))
	if number := args[1].Ints[i]; found && number == 0 {
		comment = c.Comment()
	} else if found && hasColumn(c, number) {
		comment = c.Columns()[number-1].Comment
	}
	setIfFound(out, i, comment, comment != "")
	return nil
}

func typeNames(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	span := args[0].Spans[i]
	var names []string
	for _, oid := range args[0].Elem.Ints[span.Start:span.End] {
		name, _ := nameOfType(uint32(oid))
		names = append(names, cmp.Or(name, "???"))
	}
	out.Strings[i] = strings.Join(names, ", ")
	return nil
}

func typeAttribute(measure object.Measure) body {
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		t, _ := types.FromOID(uint32(args[0].Ints[i]))
		t.Mod = max(int32(args[1].Ints[i])+1, 0)
		n, applies := measure(t)
		setIfFound(out, i, n, applies)
		if applies && n != int64(int32(n)) {
			return sqlerr.New(sqlerr.NumericValueOutOfRange, "integer out of range")
		}
		return nil
	})
}

func indexPosition(env *Env, args []*types.Vector, i int, out *types.Vector) error {
	var position int64
	if c, _ := ScopeOf(env).Class(uint32(args[0].Ints[i])); c.Kind == object.Index {
		position = 1 + int64(slices.Index(c.KeyNumbers(), args[1].Ints[i]))
	}
	setIfFound(out, i, position, position != 0)
	return nil
}
