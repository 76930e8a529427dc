package plan

import (
	"fbsql/catalog"
	"fbsql/ingest"
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Statement is a planned statement.
type Statement struct {
	// Command begins its completion tag, as in "SELECT" or "CREATE TABLE".
	Command string
	// Params has the type of each parameter, as given or inferred.
	Params []types.Type
	// ReturnsRows says that it has a result, whose Columns may still be none.
	ReturnsRows bool
	Columns     []types.Column
	// Writes says that it changes data or definitions.
	Writes bool
	// UsesClient says that it copies from or to the client, and so cannot be run a second time.
	UsesClient bool
	// ReadsServer says that it reads a file or URL with the server's rights.
	ReadsServer bool
	// ReadsStamps says that it looks at, or stores, the stamps of a value.
	ReadsStamps bool
	Action      Action
}

// Action is a *Query, *Write, *CopyOut, *Define or *Explain.
type Action interface{ action() }

// Query yields rows.
type Query struct{ Branch }

// Write changes a table by the rows of Input.
type Write struct {
	Table *catalog.Relation
	Input Node
	// Row is the number of the row to update or delete. Where it is nil or NULL, Inserts apply.
	// Of several input rows for one stored row, the first wins.
	Row     *Var
	Inserts []Assignment
	Updates []Assignment
	Deletes bool
	// Guarded says that the inserts rely on their keys being new.
	Guarded bool
	// WholeTable says that it is meant for every row, even one that another transaction adds meanwhile.
	WholeTable bool
	// Returning, if set, runs afterwards over the rows written; for a delete, over what they were.
	// For an insert its last column is the number of the row, by which to restore the order of Input.
	Returning *Branch
	// Carried lists the columns of Input that Returning reads, as a WorkTable, for each row changed.
	Carried []*Var
}

// Assignment gives a column a value of its InputType.
type Assignment struct {
	Column *catalog.Column
	Value  *Expr
	// Default is set if a merging insert leaves the column out. Value is then Default for a new key, else NULL.
	Default *Expr
}

// Load is the operator that reads the rows of a BULK INSERT or of a COPY FROM.
type Load struct {
	Bulk       *ingest.Bulk
	Copy       *ingest.Copy
	Vars       []*Var
	FromClient bool
	// Borrows says that nothing keeps a string beyond its batch, so the loader's buffers can serve.
	Borrows bool
}

func (n *Load) Output() []*Var  { return n.Vars }
func (n *Load) Inputs() []*Node { return nil }
func (n *Load) Exprs() []**Expr { return nil }

// CopyOut sends the rows of a query to the client.
type CopyOut struct {
	Branch
	Format *ingest.Copy
}

// Define changes definitions. It is planned as it runs, by planner.Define, since it takes new ids.
type Define struct{ Source ast.Statement }

// Step is one step of a Define. One field is set, but Otherwise goes with Write.
type Step struct {
	Put   *catalog.Relation
	Drop  catalog.RelationID
	Write *Write
	// Otherwise, if set, runs after a Write into an empty table that could not give each row a key of its own.
	Otherwise []Step
	Notice    *sqlerr.Error
}

// Explain prints a statement's plan, and with Analyze runs it too.
type Explain struct {
	Statement *Statement
	Analyze   bool
	Timing    bool
	// Costs shows how many rows each operator is estimated to yield.
	Costs bool
}

func (*Query) action()   {}
func (*Write) action()   {}
func (*CopyOut) action() {}
func (*Define) action()  {}
func (*Explain) action() {}
