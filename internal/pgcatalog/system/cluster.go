package system

import (
	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
)

// The database, its tablespace and its roles. Passwords are never shown.
func init() {
	catalogTable(1262, "pg_database", fillDatabases, `
		oid:oid datname:name datdba:oid encoding=6:int4 datlocprovider=c:char datistemplate datallowconn=t:bool
		datconnlimit=-1:int4 datfrozenxid=0 datminmxid=0:xid dattablespace:oid datcollate=C datctype=C:text daticulocale
		datcollversion:text? datacl:_aclitem?`)
	catalogTable(1213, "pg_tablespace", fillTablespaces, `
		oid:oid spcname:name spcowner:oid spcacl:_aclitem? spcoptions:_text?`)
	catalogTable(1260, "pg_authid", fillRoles, `
		oid:oid rolname:name rolsuper=t rolinherit=t rolcreaterole=t rolcreatedb=t rolcanlogin=t rolreplication=t
		rolbypassrls=t:bool rolconnlimit=-1:int4 rolpassword:text? rolvaliduntil:timestamptz?`)
	catalogTable(1261, "pg_auth_members", fillMembers, "roleid member grantor:oid admin_option=f:bool")
	catalogView(12000, "pg_roles", fillRoles, `
		rolname:name rolsuper=t rolinherit=t rolcreaterole=t rolcreatedb=t rolcanlogin=t rolreplication=t:bool
		rolconnlimit=-1:int4 rolpassword=********:text rolvaliduntil:timestamptz rolbypassrls=t:bool rolconfig:_text
		oid:oid`)
	catalogView(12005, "pg_shadow", fillUsers, `
		usename:name usesysid:oid usecreatedb=t usesuper=t userepl=t usebypassrls=t:bool passwd:text
		valuntil:timestamptz useconfig:_text`)
	catalogView(12014, "pg_user", fillUsers, `
		usename:name usesysid:oid usecreatedb=t usesuper=t userepl=t usebypassrls=t:bool passwd=********:text
		valuntil:timestamptz useconfig:_text`)
}

func fillDatabases(r *rows) {
	r.add().oid("oid", object.Database).database("datname").owner("datdba").oid("dattablespace", object.Tablespace)
}

func fillTablespaces(r *rows) {
	r.add().oid("oid", object.Tablespace).text("spcname", object.TablespaceName).owner("spcowner")
}

// writeRole is the predefined role of read-write users.
var writeRole = function.Role{OID: 6182, Name: "pg_write_all_data"}

func fillMembers(r *rows) {
	for _, user := range r.env.Schema.Users() {
		if user.Writes {
			r.add().oid("roleid", writeRole.OID).oid("member", uint32(user.ID)).owner("grantor")
		}
	}
}

func fillRoles(r *rows) {
	roles := function.Roles(r.env)
	if r.env.Schema.HasUsers() {
		roles = append(roles, writeRole)
	}
	for _, role := range roles {
		r.add().oid("oid", role.OID).text("rolname", role.Name).bool("rolcanlogin", role.CanLogIn)
		for _, power := range []string{"rolsuper", "rolcreaterole", "rolcreatedb", "rolreplication", "rolbypassrls"} {
			r.bool(power, role.Access == catalog.Admin)
		}
	}
}

func fillUsers(r *rows) {
	for _, role := range function.Roles(r.env) {
		if !role.CanLogIn {
			continue
		}
		r.add().oid("usesysid", role.OID).text("usename", role.Name)
		for _, power := range []string{"usesuper", "usecreatedb", "userepl", "usebypassrls"} {
			r.bool(power, role.Access == catalog.Admin)
		}
	}
}
