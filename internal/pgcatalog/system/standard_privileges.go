package system

import (
	"strings"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
)

// What information_schema tells of privileges: the owner holds them all.
func init() {
	standardView(13325, "enabled_roles", fillEnabledRoles, "role_name:name")

	const tableGrants = `
		grantor grantee table_catalog table_schema table_name:name privilege_type is_grantable=YES
		with_hierarchy:varchar`
	standardView(13416, "table_privileges", fillTablePrivileges, tableGrants)
	standardView(13421, "role_table_grants", fillTablePrivileges, tableGrants)

	const columnGrants = `
		grantor grantee table_catalog table_schema table_name column_name:name privilege_type is_grantable=YES:varchar`
	standardView(13285, "column_privileges", fillColumnPrivileges, columnGrants)
	standardView(13344, "role_column_grants", fillColumnPrivileges, columnGrants)
}

func fillEnabledRoles(r *rows) {
	for _, role := range function.Roles(r.env) {
		r.add().text("role_name", role.Name)
	}
}

func (r *rows) addGrant(c object.Class, privilege string) *rows {
	return r.addTable(c).ownerName("grantor").ownerName("grantee").text("privilege_type", privilege)
}

// privilegesOn returns the privileges that apply to a relation: all for a user's, and SELECT for a virtual table.
func privilegesOn(c object.Class, all string) []string {
	if c.IsSystem() {
		return []string{"SELECT"}
	}
	return strings.Fields(all)
}

func fillTablePrivileges(r *rows) {
	for _, c := range where(r.scope.Classes(), isRelation) {
		for _, privilege := range privilegesOn(c, function.TablePrivileges) {
			r.addGrant(c, privilege).yesNo("with_hierarchy", privilege == "SELECT")
		}
	}
}

func fillColumnPrivileges(r *rows) {
	eachColumn(r.scope.Classes(), func(c object.Class, column *catalog.Column, _ int) {
		for _, privilege := range privilegesOn(c, function.ColumnPrivileges) {
			r.addGrant(c, privilege).text("column_name", column.Name)
		}
	})
}
