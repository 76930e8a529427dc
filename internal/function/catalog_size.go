package function

import (
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
)

func init() {
	define("pg_relation_size pg_table_size pg_total_relation_size", takes(regclass).gives(int8T),
		lookupClass(func(env *Env, c object.Class) (int64, bool) {
			_, bytes := SizeOf(env, c)
			return bytes, true
		})).stable()
	define("pg_relation_size", takes(regclass, text).gives(int8T), perRow(forkSize)).stable()
	// The bitmaps are part of the table, and a declared index stores nothing more.
	define("pg_indexes_size", takes(regclass).gives(int8T),
		lookupClass(func(*Env, object.Class) (int64, bool) { return 0, true })).stable()
	define("pg_stat_get_live_tuples", takes(oidType).gives(int8T),
		lookupClass(func(env *Env, c object.Class) (int64, bool) {
			rows, _ := SizeOf(env, c)
			return rows, true
		})).stable()
	// Scans are not counted, so their number is unknown.
	define("pg_stat_get_numscans", takes(oidType).gives(int8T),
		lookup(func(*Env, int64) (int64, bool) { return 0, false }))

	for name, target := range map[string]objectTarget{
		"pg_database_size": databaseTarget, "pg_tablespace_size": tablespaceTarget,
	} {
		for _, param := range []types.Type{nameType, oidType} {
			define(name, takes(param).gives(int8T),
				perRow(func(env *Env, args []*types.Vector, i int, out *types.Vector) error {
					found, err := target.exists(env, args[0], i)
					setIfFound(out, i, DatabaseSize(env), found)
					return err
				})).stable()
		}
	}
	// PostgreSQL too gives an empty location for the tablespace in the data directory.
	define("pg_tablespace_location", takes(oidType).gives(text),
		lookup(func(_ *Env, oid int64) (string, bool) { return "", oid == 0 || oid == int64(object.Tablespace) }))
}

// SizeOf measures a user's table. Nothing else holds any rows of its own.
func SizeOf(env *Env, c object.Class) (rows, bytes int64) {
	if !c.IsStored() {
		return 0, 0
	}
	return env.TableSize(c.Relation.ID)
}

// DatabaseSize returns the bytes of all tables that the statement sees.
func DatabaseSize(env *Env) (total int64) {
	for _, c := range ScopeOf(env).UserClasses() {
		_, bytes := SizeOf(env, c)
		total += bytes
	}
	return total
}

// forkSize reports a table's whole size as its main fork, and 0 for the other forks.
func forkSize(env *Env, args []*types.Vector, i int, out *types.Vector) error {
	c, found := ScopeOf(env).Class(uint32(args[0].Ints[i]))
	var bytes int64
	switch fork := args[1].Strings[i]; fork {
	case "main":
		_, bytes = SizeOf(env, c)
	case "fsm", "vm", "init":
	default:
		return badArgument(`invalid fork name "%s"`, fork)
	}
	setIfFound(out, i, bytes, found)
	return nil
}
