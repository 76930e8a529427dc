package function

import (
	"fmt"
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Role is a row of pg_roles. Its privileges are the same on every object.
type Role struct {
	OID      uint32
	Name     string
	Access   catalog.Access
	CanLogIn bool
}

// Roles lists the users. A connection that is none of them, as all are until one exists, is an admin
// under the OID of PostgreSQL's first superuser.
func Roles(env *Env) (roles []Role) {
	if _, exists := env.Schema.User(env.Session.User()); !exists {
		roles = []Role{{10, env.Session.User(), catalog.Admin, true}}
	}
	for _, user := range env.Schema.Users() {
		roles = append(roles, Role{uint32(user.ID), user.Name, user.Access(), !user.NoLogin})
	}
	return roles
}

// Owner returns the role that owns all objects: the first admin.
func Owner(env *Env) Role {
	role, _ := findRole(env, func(r Role) bool { return r.Access == catalog.Admin })
	return role
}

// RoleNamed returns the role with this name.
func RoleNamed(env *Env, name string) (Role, bool) {
	return findRole(env, func(r Role) bool { return r.Name == name })
}

func roleByOID(env *Env, oid int64) (Role, bool) {
	return findRole(env, func(r Role) bool { return int64(r.OID) == oid })
}

func findRole(env *Env, matches func(Role) bool) (Role, bool) {
	roles := Roles(env)
	if i := slices.IndexFunc(roles, matches); i >= 0 {
		return roles[i], true
	}
	return Role{}, false
}

// The privileges that tables and their columns have.
const (
	TablePrivileges  = "INSERT SELECT UPDATE DELETE TRUNCATE REFERENCES TRIGGER"
	ColumnPrivileges = "INSERT SELECT UPDATE REFERENCES"
)

// InternalLanguage is the OID of the language in which all routines are written.
const InternalLanguage = 12

// objectTarget is a kind of object that functions take by name or by OID.
type objectTarget struct {
	checkName func(env *Env, name string) error
	hasOID    func(env *Env, oid int64) bool
}

// exists fails for an unknown name, but not for an unknown OID: its object may just have been dropped.
func (t objectTarget) exists(env *Env, arg *types.Vector, i int) (bool, error) {
	if arg.Type.Kind == types.OID {
		return t.hasOID(env, arg.Ints[i]), nil
	}
	err := t.checkName(env, arg.Strings[i])
	return err == nil, err
}

// singletonTarget is a kind with one object.
func singletonTarget(kind string, missing sqlerr.Code, oid uint32, name func(*Env) string) objectTarget {
	return objectTarget{
		func(env *Env, given string) error { return errUnless(given == name(env), missing, kind, given) },
		func(_ *Env, given int64) bool { return given == int64(oid) },
	}
}

// emptyTarget is a kind with no objects.
func emptyTarget(kind string) objectTarget {
	return objectTarget{
		func(_ *Env, name string) error { return errUnless(false, sqlerr.UndefinedObject, kind, name) },
		func(*Env, int64) bool { return false },
	}
}

func errUnless(exists bool, missing sqlerr.Code, kind, name string) error {
	if exists {
		return nil
	}
	return sqlerr.New(missing, `%s "%s" does not exist`, kind, name)
}

// namedTarget is a kind that has a type such as regclass.
func namedTarget(kind types.Kind) objectTarget {
	return objectTarget{
		func(env *Env, name string) error {
			_, err := objects{ScopeOf(env)}.ObjectID(kind, name)
			return err
		},
		func(env *Env, oid int64) bool {
			_, found := objects{ScopeOf(env)}.ObjectName(kind, uint32(oid))
			return found
		},
	}
}

var (
	databaseTarget = singletonTarget("database", sqlerr.InvalidCatalogName, object.Database, func(env *Env) string {
		return env.Session.Database()
	})
	tablespaceTarget = singletonTarget("tablespace", sqlerr.UndefinedObject, object.Tablespace, func(*Env) string {
		return object.TablespaceName
	})
	roleTarget = objectTarget{
		func(env *Env, name string) error {
			_, found := RoleNamed(env, name)
			return errUnless(found, sqlerr.UndefinedObject, "role", name)
		},
		func(env *Env, oid int64) bool {
			_, found := roleByOID(env, oid)
			return found
		},
	}
)

func init() {
	define("pg_get_userbyid", takes(oidType).gives(nameType), env1(func(env *Env, oid int64) (string, error) {
		if role, found := roleByOID(env, oid); found {
			return role.Name, nil
		}
		return fmt.Sprintf("unknown (OID=%d)", oid), nil
	})).stable()

	tables := namedTarget(types.RegClass)
	schemas := namedTarget(types.RegNamespace)
	routines := namedTarget(types.RegProc)
	// A schema's name is taken as it is, not as SQL would write it.
	schemas.checkName = func(env *Env, name string) error {
		_, err := ScopeOf(env).Namespace(name)
		return err
	}
	routines.checkName = func(_ *Env, call string) error {
		name, _, _ := strings.Cut(call, "(")
		_, err := routinesNamed(name)
		return err
	}
	languages := singletonTarget("language", sqlerr.UndefinedObject, InternalLanguage,
		func(*Env) string { return "internal" })

	definePrivilege("has_table_privilege", tables, TablePrivileges)
	definePrivilege("has_any_column_privilege", tables, ColumnPrivileges)
	definePrivilege("has_column_privilege", tables, ColumnPrivileges, text)
	definePrivilege("has_column_privilege", tables, ColumnPrivileges, int2)
	definePrivilege("has_schema_privilege", schemas, "CREATE USAGE")
	definePrivilege("has_database_privilege", databaseTarget, "CREATE CONNECT TEMPORARY TEMP")
	definePrivilege("has_tablespace_privilege", tablespaceTarget, "CREATE")
	definePrivilege("has_function_privilege", routines, "EXECUTE")
	definePrivilege("has_type_privilege", namedTarget(types.RegType), "USAGE")
	definePrivilege("has_language_privilege", languages, "USAGE")
	definePrivilege("has_sequence_privilege", emptyTarget("sequence"), "USAGE SELECT UPDATE")
	definePrivilege("has_server_privilege", emptyTarget("server"), "USAGE")
	definePrivilege("has_foreign_data_wrapper_privilege", emptyTarget("foreign-data wrapper"), "USAGE")
	definePrivilege("pg_has_role", roleTarget, "MEMBER USAGE")
}

// definePrivilege declares name([role,] object, [column,] privileges), with role and object each
// given by name or by OID.
func definePrivilege(name string, target objectTarget, privileges string, column ...types.Type) {
	for _, role := range [][]types.Type{nil, {nameType}, {oidType}} {
		check := privilegeCheck{target, privileges, len(role) != 0, len(column) != 0}
		for _, param := range []types.Type{text, oidType} {
			params := slices.Concat(role, []types.Type{param}, column, []types.Type{text})
			define(name, takes(params...).gives(boolean), perRow(check.evaluate)).stable()
		}
	}
}

type privilegeCheck struct {
	target             objectTarget
	privileges         string
	hasRole, hasColumn bool
}

func (p privilegeCheck) evaluate(env *Env, args []*types.Vector, i int, out *types.Vector) (err error) {
	role, granted := RoleNamed(env, env.Session.User())
	if p.hasRole {
		given := args[0]
		args = args[1:]
		if given.Type.Kind == types.OID {
			role, granted = roleByOID(env, given.Ints[i])
		} else if given.Strings[i] != "public" {
			role, granted = RoleNamed(env, given.Strings[i])
			if !granted {
				return roleTarget.checkName(env, given.Strings[i])
			}
		}
	}
	found, err := p.target.exists(env, args[0], i)
	if found && p.hasColumn {
		found, err = columnExists(env, args[0], args[1], i)
	}
	if err != nil {
		return err
	}
	reads, err := p.checkPrivileges(args[len(args)-1].Strings[i])
	setIfFound(out, i, types.BoolInt(granted && (reads || role.Access >= catalog.ReadWrite)), found)
	return err
}

// checkPrivileges reports whether the list has one that a read-only user holds.
func (p privilegeCheck) checkPrivileges(list string) (reads bool, err error) {
	for written := range strings.SplitSeq(list, ",") {
		written = strings.TrimSpace(written)
		name := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(written), " WITH GRANT OPTION"),
			" WITH ADMIN OPTION")
		if !slices.Contains(strings.Fields(p.privileges), name) {
			return false, badArgument(`unrecognized privilege type: "%s"`, written)
		}
		reads = reads || slices.Contains([]string{"SELECT", "USAGE", "CONNECT", "EXECUTE", "MEMBER"}, name)
	}
	return reads, nil
}

// columnExists is objectTarget.exists for a column, by name or number, of a table that exists.
func columnExists(env *Env, table, column *types.Vector, i int) (bool, error) {
	var c object.Class
	if table.Type.Kind == types.OID {
		c, _ = ScopeOf(env).Class(uint32(table.Ints[i]))
	} else {
		c, _ = ScopeOf(env).Resolve(table.Strings[i])
	}
	if column.Type.Kind == types.Int2 {
		return hasColumn(c, column.Ints[i]), nil
	}
	return true, checkColumn(c, column.Strings[i])
}
