package syntax

import (
	"strconv"
	"strings"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/grammar"
	"fbsql/sql/internal/lex"
)

// operand lowers what can stand beside an infix operator. A prefix operator takes with it all that
// binds tighter than itself.
func (p *parser) operand(allowed operatorSet) {
	outer, start := p.enter(), p.form.Mark()
	pos := p.pos()
	switch {
	case p.peek().Kind == lex.Operator, p.is("operator", "("):
		p.prefixOperator(allowed)
	case allowed == allOperators && p.accept("not"):
		not := &ast.Not{Pos: pos}
		p.exprFromTo(grammar.Not, allowed, &not.Operand)
		p.carry(start, not)
	default:
		p.primary()
		p.casts(start)
	}
	p.leave(outer)
}

func (p *parser) prefixOperator(allowed operatorSet) {
	start, pos, loosest := p.form.Mark(), p.pos(), grammar.OtherOperator+1
	if p.isAny("+", "-", "!") {
		loosest = grammar.Sign
	} else if symbolRank(p.symbol()) != grammar.OtherOperator {
		p.fail()
	}
	name := p.operatorName()
	p.exprFrom(loosest, allowed)
	if leaf, ok := p.form.TakeLeaf(start); ok {
		if number, ok := leaf.(*ast.Literal); ok && name == "-" && isNumeric(number) {
			p.negate(pos, number)
			p.carry(start, number)
			return
		}
		p.form.Leaf(leaf)
	}
	operator := &ast.Operator{Pos: pos, Name: name}
	p.form.Store(start, &operator.Right)
	p.carry(start, operator)
}

func isNumeric(literal *ast.Literal) bool {
	return literal.Kind == ast.IntegerLiteral || literal.Kind == ast.DecimalLiteral
}

// negate folds the minus at pos into number.
func (p *parser) negate(pos ast.Pos, number *ast.Literal) {
	switch {
	case strings.HasPrefix(number.Text, "-"):
		number.Text = number.Text[1:]
	case strings.HasPrefix(p.text[pos+1:], number.Text):
		number.Text = p.text[pos : int(pos)+1+len(number.Text)]
	default:
		number.Text = "-" + number.Text
	}
	number.Pos = pos
}

// casts lowers each ::type that follows the expression at start.
func (p *parser) casts(start grammar.Mark) {
	for pos := p.pos(); p.accept("::"); pos = p.pos() {
		cast := &ast.Cast{Pos: pos, Type: p.typeName()}
		p.form.Store(start, &cast.Operand)
		p.carry(start, cast)
	}
}

func (p *parser) primary() {
	start, pos := p.form.Mark(), p.pos()
	switch token := p.peek(); token.Kind {
	case lex.Integer, lex.Decimal, lex.String:
		p.form.Leaf(p.constant())
	case lex.Word, lex.QuotedName:
		if !p.keywordExpr() {
			p.named()
		}
	case lex.Param:
		p.form.Leaf(&ast.Param{Pos: pos, Number: p.placeholder(1)})
		p.indirections(start, pos)
	case lex.MapRef:
		p.form.Leaf(&ast.MapRef{Pos: pos, Index: p.placeholder(0)})
		p.indirections(start, pos)
	case lex.HexString, lex.BinaryString:
		p.unsupported("a bit string constant")
	default:
		p.bracketed()
	}
}

// maxPlaceholder is the most parameters that the wire protocol can bind.
const maxPlaceholder = 1<<16 - 1

// placeholder reads the number of $n or @n.
func (p *parser) placeholder(lowest int) int {
	pos := p.pos()
	number, err := strconv.Atoi(p.next().Text)
	if err != nil || number < lowest || number > maxPlaceholder {
		failAt(pos, sqlerr.UndefinedParameter, "there is no parameter %s", p.sourceSince(pos))
	}
	return number
}

// named lowers what starts with a name: a typed literal, a call or a column.
func (p *parser) named() {
	start, pos := p.form.Mark(), p.pos()
	switch {
	case p.startsTypedLiteral():
		p.form.Leaf(p.typedLiteral())
	case p.startsCall():
		p.call()
	case isName(p.peek()):
		p.form.Leaf(p.columnRef())
		p.indirections(start, pos)
	default:
		if isFunctionName(p.peek()) { // it is the missing parenthesis that is at fault
			p.next()
		}
		p.fail()
	}
}

func (p *parser) columnRef() *ast.ColumnRef {
	// One allocation holds the node and the usual one or two names.
	column := &struct {
		ast.ColumnRef
		parts [2]string
	}{}
	column.Pos = p.pos()
	column.Parts = p.path(column.parts[:0])
	checkPathLength(column.Pos, column.Parts, 4)
	return &column.ColumnRef
}

// indirections lowers each [subscript] and .field that follows the expression at start.
func (p *parser) indirections(start grammar.Mark, pos ast.Pos) {
	for {
		switch {
		case p.is(".", "*"):
			p.unsupported(".* on anything but a table in a select list")
		case p.accept("."):
			field := &ast.Field{Pos: pos, Name: p.label()}
			p.form.Store(start, &field.Operand)
			p.carry(start, field)
		case p.accept("["):
			p.subscript(start, pos)
		default:
			return
		}
	}
}

func (p *parser) subscript(start grammar.Mark, pos ast.Pos) {
	subscript := &ast.Subscript{Pos: pos}
	p.form.Store(start, &subscript.Operand)
	if !p.is(":") {
		p.exprTo(&subscript.Low)
	}
	subscript.Slice = p.accept(":")
	if subscript.Slice && !p.is("]") {
		p.exprTo(&subscript.High)
	}
	p.expect("]")
	p.carry(start, subscript)
}

func (p *parser) bracketed() {
	start, pos := p.form.Mark(), p.pos()
	switch {
	case p.is("["):
		p.carry(start, &ast.Array{Pos: pos, IsSet: true, Members: p.optionalList("[", "]")})
	case p.is("{"):
		p.carry(start, tupleOrVector(pos, p.list("{", "}", p.expr)))
	case p.startsSubquery(p.at):
		p.carry(start, &ast.Subquery{Pos: pos, Query: p.subquery()})
		p.indirections(start, pos)
	case p.is("(") && p.memberCount() > 1:
		p.carry(start, &ast.Row{Pos: pos, Fields: p.exprList()})
	default:
		p.expect("(")
		p.expr()
		p.expect(")")
		p.form.Parenthesize(start)
		p.indirections(start, pos)
	}
}

// tupleOrVector tells {stamp, set} from the vector {0.5, 2.0}: no set is written as a number.
func tupleOrVector(pos ast.Pos, members []ast.Expr) ast.Expr {
	if len(members) == 2 {
		if second, ok := members[1].(*ast.Literal); !ok || !isNumeric(second) {
			return &ast.Call{Pos: pos, Name: "tuple", Args: members}
		}
	}
	return &ast.Array{Pos: pos, IsSet: true, Members: members}
}

// keywordExpr lowers an expression that a keyword starts, and reports whether one came next.
func (p *parser) keywordExpr() bool {
	start, pos := p.form.Mark(), p.pos()
	switch word := p.symbol(); word {
	case "null":
		p.form.Leaf(p.literal(ast.NullLiteral, ""))
	case "true", "false":
		p.form.Leaf(p.literal(ast.BoolLiteral, word))
	case "default":
		failAt(pos, sqlerr.SyntaxError, "DEFAULT is not allowed in this context")
	case "case":
		p.carry(start, p.caseExpr())
	case "array":
		p.carry(start, p.array())
	default:
		node := p.specialCall()
		if node == nil {
			return false
		}
		p.carry(start, node)
	}
	return true
}

func (p *parser) caseExpr() ast.Expr {
	node := &ast.Case{Pos: p.pos()}
	p.next()
	if !p.is("when") {
		p.exprTo(&node.Operand)
	}
	for len(node.Whens) == 0 || p.is("when") {
		i := len(node.Whens)
		node.Whens = append(node.Whens, ast.When{})
		p.expect("when")
		p.exprThen(func(e ast.Expr) { node.Whens[i].Condition = e })
		p.expect("then")
		p.exprThen(func(e ast.Expr) { node.Whens[i].Result = e })
	}
	if p.accept("else") {
		p.exprTo(&node.Else)
	}
	p.expect("end")
	return node
}

func (p *parser) array() ast.Expr {
	pos := p.pos()
	p.next()
	if p.is("(") {
		return &ast.Subquery{Pos: pos, Kind: ast.ArraySubquery, Query: p.subquery()}
	}
	if p.is("[", "[") {
		p.unsupported("a multidimensional array")
	}
	return &ast.Array{Pos: pos, Members: p.optionalList("[", "]")}
}
