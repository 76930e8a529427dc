package ast

// Statement is anything that can be run.
type Statement interface {
	Node
	statement()
}

// Ident is an unqualified name.
type Ident struct {
	Pos
	Name string
}

// Option is a named setting of a column, table, COPY, BULK INSERT or EXPLAIN. Name is in lower case.
// Value is a word (in lower case), a signed number or a string; Columns is a list of names, {"*"}
// for a star.
type Option struct {
	Pos
	Name     string
	Value    string
	HasValue bool
	Columns  []string
}

// Insert is INSERT or REPLACE. Source is nil for DEFAULT VALUES.
type Insert struct {
	Pos
	With       *With
	Table      TableRef
	Columns    []Ident
	Source     *Query
	OnConflict *OnConflict
	Returning  []SelectItem
}

// OnConflict is ON CONFLICT. Without assignments it is DO NOTHING.
type OnConflict struct {
	Pos
	Columns []Ident
	// Constraint is the name after ON CONSTRAINT.
	Constraint string
	Set        []Assignment
	Where      Expr
}

// Assignment is one entry of SET. (a, b) = (x, y) arrives as two.
type Assignment struct {
	Column Ident
	Value  Expr
}

// Update is UPDATE.
type Update struct {
	Pos
	With      *With
	Table     TableRef
	Set       []Assignment
	From      []TableExpr
	Where     Expr
	Returning []SelectItem
}

// Delete is DELETE.
type Delete struct {
	Pos
	With      *With
	Table     TableRef
	Using     []TableExpr
	Where     Expr
	Returning []SelectItem
}

// BulkInsert is BULK INSERT or BULK REPLACE. From is the unquoted text of FROM.
type BulkInsert struct {
	Pos
	Table     Name
	Columns   []Ident
	Map       []MapEntry
	Transform []Expr
	From      string
	Options   []Option
}

// MapEntry is one entry of MAP. Source is an integer or a string.
type MapEntry struct {
	Source Literal
	Type   TypeName
}

// Copy is PostgreSQL's COPY of a Table or a Query. File is empty for STDIN and STDOUT. The old
// unparenthesised options arrive under their present names (CSV is format 'csv').
type Copy struct {
	Pos
	Table   Name
	Columns []Ident
	Query   *Query
	From    bool
	File    string
	Options []Option
	Where   Expr
}

// CopyTable is COPY t TO newtable [WHERE expr].
type CopyTable struct {
	Pos
	From, To Name
	Where    Expr
}

// Explain is EXPLAIN. The bare words ANALYZE and VERBOSE arrive as options.
type Explain struct {
	Pos
	Options   []Option
	Statement Statement
}

func (*Query) statement()      {}
func (*Insert) statement()     {}
func (*Update) statement()     {}
func (*Delete) statement()     {}
func (*BulkInsert) statement() {}
func (*Copy) statement()       {}
func (*CopyTable) statement()  {}
func (*Explain) statement()    {}
