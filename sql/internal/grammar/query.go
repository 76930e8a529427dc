package grammar

import "fbsql/internal/ast"

// Block is an operand of a set operation, or the only one of a query. Whatever it was written as,
// it is lowered to a SELECT.
type Block struct {
	ast.QueryBody
	// From awaits the tables of the block's FROM, if it has one.
	From *[]ast.TableExpr
	// JoinedBy is the set operation written before the block, or nil for the first.
	JoinedBy *ast.SetOperation
}

// OpenSelect starts a query body, or an item of FROM.
func (f *Form) OpenSelect() Mark {
	start := f.Mark()
	f.write("(SELECT ")
	return start
}

// NextSelect starts a further block of a query body.
func (f *Form) NextSelect() { f.write(" UNION SELECT ") }

// Block ends the select list, which holds the operands bound since the block started.
func (f *Form) Block(block *Block) { f.writeIndex(block) }

// CloseBody makes the blocks lowered since start an operand, as Bind does for an expression.
func (f *Form) CloseBody(start Mark, receive func(ast.QueryBody)) {
	if f.Mark() == start+2 {
		only := f.pieces[start+1].node.(*Block)
		f.truncate(start)
		receive(only.QueryBody)
		return
	}
	f.bodies.push(receive)
	f.write("),")
}

// Clause is a part of a block that follows its FROM.
type Clause string

// The clauses. Grouping also takes the operands of HAVING and WINDOW, which MySQL allows only with FROM.
const (
	Where    Clause = " WHERE "
	Grouping Clause = " GROUP BY "
)

// Clause holds the operands that lower binds. It is left out if none stays open.
func (f *Form) Clause(clause Clause, lower func()) {
	f.write(string(clause))
	lower()
	f.truncate(f.Mark() - 1) // the comma after the last operand, or else the keyword
}

// From starts a block's FROM.
func (f *Form) From() { f.write(" FROM ") }

// Comma separates the items of FROM.
func (f *Form) Comma() { f.write(",") }

// CloseTable ends the item of FROM that OpenSelect started. With no operand open it is a table's
// name, and otherwise a derived table around them.
func (f *Form) CloseTable(start Mark, table ast.TableExpr) {
	closing := ")t"
	if f.Mark() == start+1 {
		f.pieces[start].text, closing = "`", "`"
	}
	f.writeIndex(table)
	f.write(closing)
}

// Join stands between the sides of any join. MySQL's LEFT JOIN must have its ON, and so nests as
// PostgreSQL's joins do; its plain JOIN does not.
func (f *Form) Join() { f.write(" LEFT JOIN ") }

// On ends a join, after its right side. lower binds the condition, if there is one.
func (f *Form) On(join *ast.Join, lower func()) {
	f.write(" ON ")
	start := f.Mark()
	lower()
	f.carry(start, join)
}
