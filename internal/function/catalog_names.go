package function

import (
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

var (
	oidType  = types.OID.Type()
	nameType = types.Name.Type()
	regclass = types.RegClass.Type()
)

func init() {
	for _, kind := range []types.Kind{types.RegClass, types.RegType, types.RegProc, types.RegNamespace} {
		define("to_"+kind.Type().ShortName(), takes(text).gives(kind.Type()), perRow(findObject)).stable()
	}
	define("pg_table_is_visible", takes(oidType).gives(boolean),
		lookupClass(func(env *Env, c object.Class) (int64, bool) {
			return types.BoolInt(ScopeOf(env).IsVisible(c)), true
		})).stable()
	define("pg_function_is_visible", takes(oidType).gives(boolean), lookup(func(_ *Env, oid int64) (int64, bool) {
		r, found := routineByOID(oid)
		return types.BoolInt(r.Namespace == object.Catalog), found
	})).stable()
	define("pg_type_is_visible", takes(oidType).gives(boolean), lookup(func(_ *Env, oid int64) (int64, bool) {
		_, found := nameOfType(uint32(oid))
		return 1, found
	})).stable()
	// Objects of these kinds are all in pg_catalog.
	define(`pg_collation_is_visible pg_conversion_is_visible pg_opclass_is_visible pg_operator_is_visible
		pg_opfamily_is_visible pg_statistics_obj_is_visible pg_ts_config_is_visible pg_ts_dict_is_visible
		pg_ts_parser_is_visible pg_ts_template_is_visible`, takes(oidType).gives(boolean),
		lookup(func(_ *Env, oid int64) (int64, bool) {
			return 1, oid > 0 && oid < int64(catalog.FirstRelationID)
		})).stable()

	define("pg_my_temp_schema", takes().gives(oidType), env0(func(env *Env) (int64, error) {
		if slices.Contains(ScopeOf(env).Namespaces(), object.Temporary) {
			return int64(object.Temporary), nil
		}
		return 0, nil
	})).stable()
	// A connection never sees the temporary schema of another.
	define("pg_is_other_temp_schema", takes(oidType).gives(boolean), map1(func(int64) int64 { return 0 }))
}

// objects converts between names and OIDs for regclass and the other reg types.
type objects struct{ *object.Scope }

// Objects returns the names of what the connection with this process id sees in a schema.
func Objects(schema *catalog.Schema, session int32, path object.Path) types.Objects {
	return objects{object.NewScope(schema, session, path)}
}

// ScopeOf returns the objects that a statement sees. It shares what env.Objects has already listed.
func ScopeOf(env *Env) *object.Scope {
	if known, ok := env.Objects.(objects); ok {
		return known.At(env.Schema)
	}
	// The setting always exists, and was checked when it was set.
	written, _ := env.Session.Setting("search_path")
	path, _ := object.ParsePath(written)
	return object.NewScope(env.Schema, env.Session.ProcessID(), path)
}

func (o objects) ObjectID(kind types.Kind, written string) (uint32, error) {
	switch kind {
	case types.RegClass:
		c, err := o.Resolve(written)
		return c.OID, err
	case types.RegProc:
		return resolveRoutine(written)
	case types.RegType:
		return resolveType(written)
	}
	qualifier, name, err := object.SplitName(written)
	if err != nil || qualifier != "" {
		return 0, sqlerr.New(sqlerr.InvalidName, `invalid name syntax: "%s"`, written)
	}
	return o.Namespace(name)
}

// resolveType knows the pseudo-types as well as the types of values.
func resolveType(written string) (uint32, error) {
	name := strings.TrimPrefix(strings.ToLower(strings.TrimSpace(written)), "pg_catalog.")
	if pseudo, found := findPseudoType(func(t TypeRef) bool { return t.Name == name }); found {
		return pseudo.OID, nil
	}
	v := types.NewVector(types.RegType.Type(), 0)
	if err := types.ParseText(nil, written, v); err != nil {
		return 0, err
	}
	return uint32(v.Ints[0]), nil
}

func findPseudoType(matches func(TypeRef) bool) (TypeRef, bool) {
	for _, t := range pseudoTypeRefs {
		if matches(t) {
			return t, true
		}
	}
	return TypeRef{}, false
}

// nameOfType is format_type without a modifier.
func nameOfType(oid uint32) (string, bool) {
	if t, found := types.FromOID(oid); found && oid != 0 {
		return t.String(), true
	}
	pseudo, found := findPseudoType(func(t TypeRef) bool { return t.OID == oid })
	return pseudo.Name, found
}

func (o objects) ObjectName(kind types.Kind, oid uint32) (string, bool) {
	switch kind {
	case types.RegClass:
		if c, found := o.Class(oid); found {
			return o.ShortestName(c), true
		}
	case types.RegProc:
		if r, found := routineByOID(int64(oid)); found {
			return r.regprocName(), true
		}
	case types.RegType:
		return nameOfType(oid)
	case types.RegNamespace:
		return o.NamespaceName(oid), slices.Contains(o.Namespaces(), oid)
	}
	return "", false
}

// findObject is a cast to out's type that gives NULL for an object that does not exist.
func findObject(env *Env, args []*types.Vector, i int, out *types.Vector) error {
	oid, err := objects{ScopeOf(env)}.ObjectID(out.Type.Kind, args[0].Strings[i])
	out.Ints[i] = int64(oid)
	if err == nil || sqlerr.Is(err, sqlerr.InvalidName) || sqlerr.Is(err, sqlerr.SyntaxError) {
		return err
	}
	out.SetNull(i)
	return nil
}

// lookup lifts a function of an OID, whose result is NULL unless it is found. Any further
// arguments only choose among forms that are the same here.
func lookup[R value](find func(env *Env, oid int64) (result R, found bool)) body {
	return perRow(func(env *Env, args []*types.Vector, i int, out *types.Vector) error {
		result, found := find(env, args[0].Ints[i])
		setIfFound(out, i, result, found)
		return nil
	})
}

func setIfFound[R value](out *types.Vector, i int, result R, found bool) {
	values[R](out)[i] = result
	if !found {
		out.SetNull(i)
	}
}

// lookupClass is lookup for the OID of a table, view or index.
func lookupClass[R value](answer func(env *Env, c object.Class) (result R, applies bool)) body {
	return lookup(func(env *Env, oid int64) (result R, found bool) {
		c, found := ScopeOf(env).Class(uint32(oid))
		if !found {
			return result, false
		}
		return answer(env, c)
	})
}
