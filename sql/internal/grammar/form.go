// Package grammar has TiDB's parser nest the operators, joins, set operations and clauses of a
// statement. It is the only package that sees that parser or its nodes.
//
// The caller lowers a statement into a Form, in the order of its text, and makes the statement's
// nodes as it goes but leaves their operands empty. Resolve parses the form and fills them in. No
// text of the user's is ever part of a form, so MySQL's words, quoting and numbers never apply:
//
//	written                lowered
//	a                      7                 a leaf: the index of a node
//	a || b                 7<<9              MySQL's operator of the same rank
//	f(a || b, c)           (7<<9,11)         a carrier: the open operands, then the node that awaits them
//	f(a, c)                7                 with no operand open, a carrier is a leaf
//	SELECT a || b FROM t   (SELECT 7<<9,11 FROM `14`)
//	t FULL JOIN u USING…   `14` LEFT JOIN `18` ON 21
//
// So constants and lists of them never reach the parser, and a statement made only of them skips it.
// A Form serves one goroutine and one statement at a time.
package grammar

import (
	"github.com/pingcap/tidb/pkg/parser"
	tidb "github.com/pingcap/tidb/pkg/parser/ast"

	"fbsql/internal/ast"
)

// Form is a statement in lowered form. The zero value is empty and ready.
type Form struct {
	pieces []piece
	// The parser's tree is walked in the order of the text, so these are used as they were queued.
	operands queue[func(ast.Expr)]
	infixes  queue[Infix]
	bodies   queue[func(ast.QueryBody)]

	text   []byte
	parser *parser.Parser
	parsed map[string][]tidb.ExprNode
}

// piece is fixed text, or a node that is written as the piece's own index.
type piece struct {
	// opens counts the parentheses before it, which wrap what is already lowered without moving it.
	opens int
	text  string
	node  ast.Node
}

// Mark is the place in a Form at which some construct starts.
type Mark int

// Reset empties f and keeps its memory.
func (f *Form) Reset() {
	f.truncate(0)
	f.operands.reset()
	f.infixes.reset()
	f.bodies.reset()
}

// Mark returns the place of whatever is lowered next.
func (f *Form) Mark() Mark { return Mark(len(f.pieces)) }

func (f *Form) write(text string) { f.pieces = append(f.pieces, piece{text: text}) }

func (f *Form) writeIndex(node ast.Node) { f.pieces = append(f.pieces, piece{node: node}) }

func (f *Form) truncate(from Mark) {
	clear(f.pieces[from:])
	f.pieces = f.pieces[:from]
}

// Leaf lowers an expression that is complete.
func (f *Form) Leaf(node ast.Expr) { f.writeIndex(node) }

// TakeLeaf removes and returns the expression lowered since start, if it is a leaf.
func (f *Form) TakeLeaf(start Mark) (ast.Expr, bool) {
	if f.Mark() != start+1 {
		return nil, false
	}
	leaf := f.pieces[start].node.(ast.Expr)
	f.truncate(start)
	return leaf, true
}

// Bind makes the expression lowered since start an operand of the enclosing carrier, clause or
// statement. It is given to receive when complete, which is at once for a leaf.
func (f *Form) Bind(start Mark, receive func(ast.Expr)) {
	if leaf, ok := f.TakeLeaf(start); ok {
		receive(leaf)
		return
	}
	f.operands.push(receive)
	f.write(",")
}

// Store is Bind for an operand whose address does not change.
func (f *Form) Store(start Mark, operand *ast.Expr) {
	if leaf, ok := f.TakeLeaf(start); ok {
		*operand = leaf
		return
	}
	f.Bind(start, func(e ast.Expr) { *operand = e })
}

// Carry turns the operands bound since start into the one expression node.
func (f *Form) Carry(start Mark, node ast.Expr) { f.carry(start, node) }

func (f *Form) carry(start Mark, node ast.Node) {
	f.writeIndex(node)
	f.Parenthesize(start)
}

// Parenthesize keeps the expression or join lowered since start together.
func (f *Form) Parenthesize(start Mark) {
	if f.Mark() > start+1 {
		f.pieces[start].opens++
		f.write(")")
	}
}

// Rank is how tightly an operator binds in PostgreSQL.
type Rank uint8

// The ranks, from loosest to tightest.
const (
	NoOperator Rank = iota
	Or
	And
	Not
	Is
	Comparison
	Pattern // BETWEEN, IN, LIKE, ILIKE and SIMILAR TO
	OtherOperator
	Additive
	Multiplicative
	Power
	TimeZone
	Collate
	Sign
)

// standIns gives each rank of infix operator one of MySQL's, such that they bind in the same order.
// AND and OR have none: as carriers they stay flat, where the parser would nest and recurse.
var standIns = [...]string{
	Is: "<=>", Comparison: "|", Pattern: "&", OtherOperator: "<<",
	Additive: "+", Multiplicative: "*", Power: "^", TimeZone: "||",
}

// Infix is the node for an operator, with the places that await its operands.
type Infix struct {
	Node        ast.Expr
	Left, Right *ast.Expr
}

// Infix lowers an operator that stands between two expressions.
func (f *Form) Infix(rank Rank, infix Infix) {
	f.infixes.push(infix)
	f.write(standIns[rank])
}

type queue[T any] struct {
	items []T
	next  int
}

func (q *queue[T]) push(item T) { q.items = append(q.items, item) }

func (q *queue[T]) pop() T {
	q.next++
	return q.items[q.next-1]
}

func (q *queue[T]) reset() {
	clear(q.items)
	*q = queue[T]{items: q.items[:0]}
}
