package plan

import (
	"fbsql/catalog"
	"fbsql/storage"
)

// Statistics tells the planner about stored data. It only guides choices between plans for the same rows.
type Statistics interface {
	// Table returns a table's rows, whose columns know their bounds and distinct values.
	Table(catalog.RelationID) *storage.Table
	// Selectivity tries conditions on a sample of a table's rows. It returns the share that pass, and the
	// sample's size, which is 0 if they could not be tried.
	Selectivity(table *catalog.Relation, terms []*Expr) (share float64, sampled int)
}
