// Package ast is the syntax tree that sql.Parse returns. Names are folded as PostgreSQL folds them
// and nothing is resolved. A tree is never changed once built, so connections may share it.
package ast

// Pos is a byte offset in the text given to sql.Parse. Every node embeds the offset at which
// PostgreSQL would draw its caret: an operator's own, else the node's first token.
type Pos int

// Offset returns the byte offset.
func (p Pos) Offset() int { return int(p) }

// Node is any part of a statement.
type Node interface{ Offset() int }

// Expr is a value expression. Parentheses leave no node.
type Expr interface {
	Node
	expr()
}

// LiteralKind tells how a constant was written.
type LiteralKind uint8

// The kinds of constant.
const (
	NullLiteral    LiteralKind = iota
	BoolLiteral                // Text is "true" or "false"
	IntegerLiteral             // digits of any length; a prefix minus is folded in
	DecimalLiteral             // has a point or an exponent; a prefix minus is folded in
	StringLiteral              // Text is unescaped
)

// Literal is a constant.
type Literal struct {
	Pos
	Kind LiteralKind
	Text string
}

// Param is $Number, counted from 1.
type Param struct {
	Pos
	Number int
}

// MapRef is @Index inside the TRANSFORM of a BULK INSERT.
type MapRef struct {
	Pos
	Index int
}

// ColumnRef is a name with up to three qualifiers before it.
type ColumnRef struct {
	Pos
	Parts []string
}

// Star is * or table.* in a select list or RETURNING.
type Star struct {
	Pos
	Table string
}

// Default is the word DEFAULT in VALUES or SET.
type Default struct{ Pos }

// Operator applies an operator, by PostgreSQL's name for it: != is "<>"; LIKE, ILIKE and their
// negations are "~~", "~~*", "!~~" and "!~~*". Left is nil for a prefix operator.
type Operator struct {
	Pos
	Name        string
	Left, Right Expr
}

// Logic is AND or OR of two or more terms. A chain is one node, however long.
type Logic struct {
	Pos
	Or    bool
	Terms []Expr
}

// Not is NOT. The negated forms (IS NOT, NOT IN, NOT BETWEEN) are a Not around the plain one.
type Not struct {
	Pos
	Operand Expr
}

// IsTest is what IS tests for.
type IsTest uint8

// The tests of IS.
const (
	IsNull IsTest = iota
	IsTrue
	IsFalse
	IsUnknown
)

// Is is IS NULL, IS TRUE, IS FALSE or IS UNKNOWN.
type Is struct {
	Pos
	Operand Expr
	Test    IsTest
}

// DistinctFrom is IS DISTINCT FROM.
type DistinctFrom struct {
	Pos
	Left, Right Expr
}

// Between is BETWEEN [SYMMETRIC].
type Between struct {
	Pos
	Operand, Low, High Expr
	Symmetric          bool
}

// InList is IN over written values.
type InList struct {
	Pos
	Operand Expr
	List    []Expr
}

// Quantified is Left Operator ANY or ALL of an Array or a Query. IN (query) is "=" ANY.
type Quantified struct {
	Pos
	Operator string
	All      bool
	Left     Expr
	Array    Expr
	Query    *Query
}

// SubqueryKind tells what a subquery yields.
type SubqueryKind uint8

// The kinds of subquery.
const (
	ScalarSubquery SubqueryKind = iota
	ExistsSubquery
	ArraySubquery
)

// Subquery is (query), EXISTS (query) or ARRAY(query).
type Subquery struct {
	Pos
	Kind  SubqueryKind
	Query *Query
}

// Case is either form of CASE. Operand and Else may be nil.
type Case struct {
	Pos
	Operand Expr
	Whens   []When
	Else    Expr
}

// When is one arm of a Case.
type When struct{ Condition, Result Expr }

// TypeName is a type as written. Name is in lower case, without pg_catalog, its words joined by one
// blank ("double precision", "timestamp with time zone"); the one-byte type "char" keeps its quotes.
type TypeName struct {
	Pos
	Name  string
	Mods  []int
	Array bool
}

// Cast is CAST(x AS t), x::t or t 'text'.
type Cast struct {
	Pos
	Operand Expr
	Type    TypeName
}

// Call is a call of any function, and of what SQL spells specially, under PostgreSQL's own names:
// EXTRACT(u FROM t) is extract('u', t); POSITION(a IN b) is position(b, a); TRIM is btrim, ltrim or
// rtrim; t AT TIME ZONE z is timezone(z, t); SIMILAR TO is "~" of similar_to_escape; LIKE's ESCAPE
// is like_escape; CURRENT_DATE, CURRENT_USER and their kin are calls without arguments; {ts, set} is
// tuple(ts, set). COALESCE, NULLIF, GREATEST, LEAST and GROUPING are calls too.
type Call struct {
	Pos
	Schema, Name string
	Args         []Expr
	Star         bool
	Distinct     bool
	OrderBy      []OrderItem
	WithinGroup  bool // OrderBy came from WITHIN GROUP
	Filter       Expr
	Over         *Window
}

// Array is ARRAY[..], or the set literal [..].
type Array struct {
	Pos
	Members []Expr
	IsSet   bool
}

// Row is (a, b) or ROW(a, b).
type Row struct {
	Pos
	Fields []Expr
}

// Subscript is a[Low], or the slice a[Low:High], where either bound may be nil.
type Subscript struct {
	Pos
	Operand, Low, High Expr
	Slice              bool
}

// Field is (operand).Name.
type Field struct {
	Pos
	Operand Expr
	Name    string
}

// Collate is operand COLLATE Name, without the collation's schema.
type Collate struct {
	Pos
	Operand Expr
	Name    string
}

// GroupingKind tells which sets a Grouping stands for.
type GroupingKind uint8

// The kinds of Grouping.
const (
	Rollup GroupingKind = iota
	Cube
	GroupingSets
)

// Grouping is ROLLUP, CUBE or GROUPING SETS in GROUP BY. A parenthesised item, () too, is a Row.
type Grouping struct {
	Pos
	Kind  GroupingKind
	Items []Expr
}

func (*Literal) expr()      {}
func (*Param) expr()        {}
func (*MapRef) expr()       {}
func (*ColumnRef) expr()    {}
func (*Star) expr()         {}
func (*Default) expr()      {}
func (*Operator) expr()     {}
func (*Logic) expr()        {}
func (*Not) expr()          {}
func (*Is) expr()           {}
func (*DistinctFrom) expr() {}
func (*Between) expr()      {}
func (*InList) expr()       {}
func (*Quantified) expr()   {}
func (*Subquery) expr()     {}
func (*Case) expr()         {}
func (*Cast) expr()         {}
func (*Call) expr()         {}
func (*Array) expr()        {}
func (*Row) expr()          {}
func (*Subscript) expr()    {}
func (*Field) expr()        {}
func (*Collate) expr()      {}
func (*Grouping) expr()     {}
