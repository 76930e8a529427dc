package ast

// Query is a whole query: a body with the clauses that apply to its result. TOP and FETCH FIRST
// arrive as Limit.
type Query struct {
	Pos
	With        *With
	Body        QueryBody
	OrderBy     []OrderItem
	Limit, Skip Expr
	WithTies    bool
}

// QueryBody is a *Select, *Values, *SetOperation or parenthesised *Query.
type QueryBody interface {
	Node
	queryBody()
}

// With is a WITH clause.
type With struct {
	Recursive bool
	Tables    []CommonTable
}

// CommonTable is one entry of WITH.
type CommonTable struct {
	Pos
	Name    string
	Columns []string
	Query   *Query
	// Materialized is written, or is PostgreSQL's default for an entry that is read more than once.
	Materialized bool
}

// Select is one SELECT block. TABLE t arrives as SELECT * FROM t.
type Select struct {
	Pos
	Distinct   bool
	DistinctOn []Expr
	Items      []SelectItem
	From       []TableExpr
	Where      Expr
	GroupBy    []Expr
	Having     Expr
	Windows    []NamedWindow
}

// SelectItem is an entry of a select list or of RETURNING.
type SelectItem struct {
	Expr  Expr
	Alias string
}

// Values is a VALUES list.
type Values struct {
	Pos
	Rows [][]Expr
}

// SetOperator combines the rows of two queries.
type SetOperator uint8

// The set operators.
const (
	Union SetOperator = iota
	Intersect
	Except
)

// SetOperationsPerLevel is how many operations of a chain count as one level of nesting. Tools write
// long chains of UNION ALL in place of VALUES.
const SetOperationsPerLevel = 10

// SetOperation is UNION, INTERSECT or EXCEPT.
type SetOperation struct {
	Pos
	Operator    SetOperator
	All         bool
	Left, Right QueryBody
}

// OrderItem is one sort key. NullsFirst has the default applied: true when Desc.
type OrderItem struct {
	Expr             Expr
	Desc, NullsFirst bool
}

// NamedWindow is an entry of the WINDOW clause.
type NamedWindow struct {
	Name   string
	Window Window
}

// Window is what follows OVER. Base names the window that it copies or extends.
type Window struct {
	Pos
	Base        string
	PartitionBy []Expr
	OrderBy     []OrderItem
	Frame       *Frame
}

// FrameUnit is what a frame's offsets count.
type FrameUnit uint8

// The units of a frame.
const (
	FrameRange FrameUnit = iota
	FrameRows
	FrameGroups
)

// BoundKind places one end of a frame.
type BoundKind uint8

// The places of a frame's end, from first to last.
const (
	UnboundedPreceding BoundKind = iota
	Preceding
	CurrentRow
	Following
	UnboundedFollowing
)

// FrameExclusion is what EXCLUDE leaves out of a frame.
type FrameExclusion uint8

// The forms of EXCLUDE.
const (
	ExcludeNothing FrameExclusion = iota
	ExcludeCurrentRow
	ExcludeGroup
	ExcludeTies
)

// Frame is a window's frame clause.
type Frame struct {
	Unit       FrameUnit
	Start, End FrameBound
	Exclude    FrameExclusion
}

// FrameBound is one end of a frame. Distance is set for Preceding and Following.
type FrameBound struct {
	Kind     BoundKind
	Distance Expr
}

// TableExpr is an item of FROM.
type TableExpr interface {
	Node
	tableExpr()
}

// Name is the name of a table, view or index. Schema is empty unless written.
type Name struct {
	Pos
	Schema, Name string
}

// Alias renames a FROM item, and its first columns. Name is empty if there is none.
type Alias struct {
	Name    string
	Columns []string
}

// TableRef names a table, view or common table.
type TableRef struct {
	Name
	Alias   Alias
	Flatten []*ColumnRef
	Sample  *Sample
}

// Sample is TABLESAMPLE Method (Percent) [REPEATABLE (Seed)].
type Sample struct {
	Pos
	Method        string
	Percent, Seed Expr
}

// DerivedTable is a subquery in FROM.
type DerivedTable struct {
	Pos
	Query   *Query
	Alias   Alias
	Lateral bool
}

// FunctionTable is a call in FROM. It may always refer to the items before it.
type FunctionTable struct {
	Pos
	Call       *Call
	Alias      Alias
	Ordinality bool
}

// JoinKind tells which side's unmatched rows a join keeps.
type JoinKind uint8

// The kinds of join. CROSS JOIN is an InnerJoin without a condition.
const (
	InnerJoin JoinKind = iota
	LeftJoin
	RightJoin
	FullJoin
)

// Join is an explicit JOIN. Alias is that of a parenthesised join.
type Join struct {
	Pos
	Kind        JoinKind
	Left, Right TableExpr
	On          Expr
	Using       []string
	Natural     bool
	Alias       Alias
}

func (*Query) queryBody()        {}
func (*Select) queryBody()       {}
func (*Values) queryBody()       {}
func (*SetOperation) queryBody() {}

func (*TableRef) tableExpr()      {}
func (*DerivedTable) tableExpr()  {}
func (*FunctionTable) tableExpr() {}
func (*Join) tableExpr()          {}
