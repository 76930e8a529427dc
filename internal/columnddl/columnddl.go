// Package columnddl lets this module's packages print a column's definition, without making that part of the
// public API of catalog.
package columnddl

import "fbsql/internal/types"

// Column is a *catalog.Column. That type cannot be named here, since catalog imports this package.
type Column interface{ StoredType() types.Type }

// Of returns a column's name, type and options as CREATE TABLE and ADD COLUMN take them. Package catalog sets it
// when it is initialized.
var Of func(Column) string
