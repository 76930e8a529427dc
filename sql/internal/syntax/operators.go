package syntax

import (
	"fbsql/internal/ast"
	"fbsql/sql/internal/grammar"
	"fbsql/sql/internal/lex"
)

// operatorSet tells which operators an expression may have outside parentheses.
type operatorSet bool

const (
	allOperators operatorSet = true
	// symbolsOnly is for where AND, IN or NOT may follow: BETWEEN, POSITION and a column's DEFAULT.
	symbolsOnly operatorSet = false
)

// expr lowers an expression.
func (p *parser) expr() { p.exprFrom(grammar.Or, allOperators) }

// exprTo lowers an expression that is an operand.
func (p *parser) exprTo(operand *ast.Expr) { p.exprFromTo(grammar.Or, allOperators, operand) }

// exprThen is exprTo for an operand in a slice that may still move.
func (p *parser) exprThen(receive func(ast.Expr)) {
	start := p.form.Mark()
	p.expr()
	p.form.Bind(start, receive)
}

func (p *parser) exprFromTo(loosest grammar.Rank, allowed operatorSet, operand *ast.Expr) {
	start := p.form.Mark()
	p.exprFrom(loosest, allowed)
	p.form.Store(start, operand)
}

// exprFrom lowers operands and the operators between them, up to the first looser than loosest.
func (p *parser) exprFrom(loosest grammar.Rank, allowed operatorSet) {
	outer, start := p.enter(), p.form.Mark()
	p.operand(allowed)
	if rank := p.operatorRank(allowed); rank >= loosest {
		chain := newOperatorChain(start, allowed)
		for ; rank >= loosest; rank = p.operatorRank(allowed) {
			p.operator(&chain, rank)
		}
		p.grow(chain.end(grammar.Or))
	}
	p.leave(outer)
}

// operatorChain tracks a flat sequence of operands and infix operators, which the grammar will nest.
type operatorChain struct {
	allowed operatorSet
	ranks   [grammar.Sign]struct {
		// start is where the left operand of an operator of this rank would start.
		start grammar.Mark
		// chained counts the operators of this rank since start; maxChained is the most it has been.
		chained, maxChained int32
	}
}

func newOperatorChain(start grammar.Mark, allowed operatorSet) operatorChain {
	r := operatorChain{allowed: allowed}
	for i := range r.ranks {
		r.ranks[i].start = start
	}
	return r
}

// extend notes an infix operator whose right operand starts at right.
func (r *operatorChain) extend(rank grammar.Rank, right grammar.Mark) {
	own := &r.ranks[rank]
	own.chained++
	own.maxChained = max(own.maxChained, own.chained)
	for tighter := rank + 1; tighter < grammar.Sign; tighter++ {
		r.ranks[tighter].start, r.ranks[tighter].chained = right, 0
	}
}

// end makes one operand of what binds at least as tightly as rank, and returns a bound on the
// levels that its operators add.
func (r *operatorChain) end(rank grammar.Rank) (levels int) {
	start := r.ranks[rank].start
	for i := rank; i < grammar.Sign; i++ {
		levels += int(r.ranks[i].maxChained)
		r.ranks[i].start, r.ranks[i].chained, r.ranks[i].maxChained = start, 0, 0
	}
	return levels
}

// operatorRank returns the rank of the infix or postfix operator that comes next.
func (p *parser) operatorRank(allowed operatorSet) grammar.Rank {
	switch token := p.peek(); {
	case token.Kind == lex.Operator:
		return symbolRank(token.Text)
	case token.Kind != lex.Word:
		return grammar.NoOperator
	case p.is("operator", "("):
		return grammar.OtherOperator
	case allowed == allOperators:
		return p.keywordRank()
	case p.is("is", "distinct"), p.is("is", "not", "distinct"):
		return grammar.Is
	}
	return grammar.NoOperator
}

func symbolRank(symbol string) grammar.Rank {
	switch symbol {
	case "=", "<", ">", "<=", ">=", "<>":
		return grammar.Comparison
	case "+", "-":
		return grammar.Additive
	case "*", "/", "%":
		return grammar.Multiplicative
	case "^":
		return grammar.Power
	}
	return grammar.OtherOperator
}

func (p *parser) keywordRank() grammar.Rank {
	switch p.symbol() {
	case "or":
		return grammar.Or
	case "and":
		return grammar.And
	case "is", "isnull", "notnull":
		return grammar.Is
	case "between", "in", "like", "ilike":
		return grammar.Pattern
	case "collate":
		return grammar.Collate
	case "not":
		if isOneOf(p.ahead(1), "between", "in", "like", "ilike", "similar") {
			return grammar.Pattern
		}
	case "similar":
		if p.is("similar", "to") {
			return grammar.Pattern
		}
	case "at":
		if p.is("at", "time") {
			return grammar.TimeZone
		}
	case "overlaps":
		return grammar.OtherOperator
	}
	return grammar.NoOperator
}

// operator lowers the operator that comes next, with what it takes on its right.
func (p *parser) operator(r *operatorChain, rank grammar.Rank) {
	associates := rank < grammar.Is || rank > grammar.Pattern
	if !associates && r.ranks[rank].chained > 0 {
		p.fail()
	}
	pos := p.pos()
	switch rank {
	case grammar.Or, grammar.And:
		p.logic(r, rank)
	case grammar.Is:
		p.isTest(r)
	case grammar.Pattern:
		p.pattern(r)
	case grammar.TimeZone:
		p.expect("at", "time", "zone")
		call := &ast.Call{Pos: pos, Name: "timezone", Args: make([]ast.Expr, 2)}
		p.infix(r, rank, grammar.Infix{Node: call, Left: &call.Args[1], Right: &call.Args[0]})
		p.operand(r.allowed)
	case grammar.Collate:
		p.next()
		collate := &ast.Collate{Pos: pos}
		start := p.leftOperand(r, rank, &collate.Operand)
		collate.Name = qualifiedName(pos, p.collationPath()).Name
		p.postfix(start, collate)
	default:
		if name := p.operatorName(); !p.quantified(r, rank, pos, name) {
			p.infixOperator(r, rank, pos, name)
			p.operand(r.allowed)
		}
	}
}

func (p *parser) collationPath() []string {
	if !isName(p.peek()) {
		p.fail()
	}
	return p.path(nil)
}

// operatorName reads an operator's symbol, bare or in OPERATOR(schema.symbol).
func (p *parser) operatorName() string {
	if p.accept("overlaps") {
		return "overlaps"
	}
	if !p.accept("operator", "(") {
		return p.expectKind(lex.Operator)
	}
	if !p.accept("pg_catalog", ".") && isName(p.peek()) && p.ahead(1).Symbol() == "." {
		p.unsupported("an operator outside pg_catalog")
	}
	name := p.expectKind(lex.Operator)
	p.expect(")")
	return name
}

func (p *parser) infix(r *operatorChain, rank grammar.Rank, infix grammar.Infix) {
	p.form.Infix(rank, infix)
	r.extend(rank, p.form.Mark())
	p.checkLevels(int(r.ranks[rank].chained))
}

func (p *parser) infixOperator(r *operatorChain, rank grammar.Rank, pos ast.Pos, name string) {
	operator := &ast.Operator{Pos: pos, Name: name}
	p.infix(r, rank, grammar.Infix{Node: operator, Left: &operator.Left, Right: &operator.Right})
}

// leftOperand starts a carrier around what an operator of the given rank has on its left.
func (p *parser) leftOperand(r *operatorChain, rank grammar.Rank, operand *ast.Expr) grammar.Mark {
	p.grow(r.end(rank))
	start := r.ranks[rank].start
	p.form.Store(start, operand)
	return start
}

// postfix ends the carrier of a postfix operator, and reads any casts after it.
func (p *parser) postfix(start grammar.Mark, node ast.Expr) {
	p.carry(start, node)
	p.casts(start)
}

func negateIf(negated bool, node ast.Expr) ast.Expr {
	if negated {
		return &ast.Not{Pos: ast.Pos(node.Offset()), Operand: node}
	}
	return node
}

func (p *parser) logic(r *operatorChain, rank grammar.Rank) {
	logic, word := &ast.Logic{Pos: p.pos(), Or: rank == grammar.Or, Terms: make([]ast.Expr, 0, 2)}, p.symbol()
	p.grow(r.end(rank))
	start := r.ranks[rank].start
	p.appendOperand(start, &logic.Terms)
	for p.accept(word) {
		term := p.form.Mark()
		p.exprFrom(rank+1, allOperators)
		p.appendOperand(term, &logic.Terms)
	}
	p.carry(start, logic)
}

var isTests = map[string]ast.IsTest{
	"null": ast.IsNull, "true": ast.IsTrue, "false": ast.IsFalse, "unknown": ast.IsUnknown,
}

func (p *parser) isTest(r *operatorChain) {
	pos, word := p.pos(), p.next().Text
	test, negated := ast.IsNull, word == "notnull"
	if word == "is" {
		negated = p.accept("not")
		if p.accept("distinct") {
			p.expect("from")
			distinct := &ast.DistinctFrom{Pos: pos}
			p.infix(r, grammar.Is, grammar.Infix{
				Node: negateIf(negated, distinct), Left: &distinct.Left, Right: &distinct.Right,
			})
			p.operand(r.allowed)
			return
		}
		p.refuseAny("IS ", "document", "normalized", "nfc", "nfd", "nfkc", "nfkd")
		test = isTests[p.expectAny("null", "true", "false", "unknown")]
	}
	is := &ast.Is{Pos: pos, Test: test}
	p.postfix(p.leftOperand(r, grammar.Is, &is.Operand), negateIf(negated, is))
}

func (p *parser) pattern(r *operatorChain) {
	pos, negated := p.pos(), p.accept("not")
	var name, escaper string
	switch p.next().Text {
	case "between":
		p.between(r, pos, negated)
		return
	case "in":
		p.in(r, pos, negated)
		return
	case "like":
		name, escaper = "~~", "like_escape"
	case "ilike":
		name, escaper = "~~*", "like_escape"
	default:
		p.expect("to")
		name, escaper = "~", similarToEscape
	}
	if negated {
		name = "!" + name
	}
	if escaper == similarToEscape || !p.quantified(r, grammar.Pattern, pos, name) {
		p.infixOperator(r, grammar.Pattern, pos, name)
		p.patternOperand(pos, escaper)
	}
}

const similarToEscape = "similar_to_escape"

// patternOperand lowers a pattern and its ESCAPE, which is a call of escaper. SIMILAR TO always has the call.
func (p *parser) patternOperand(pos ast.Pos, escaper string) {
	start := p.form.Mark()
	p.exprFrom(grammar.OtherOperator, allOperators)
	if escaper != similarToEscape && !p.is("escape") {
		return
	}
	args := make([]ast.Expr, 1, 2)
	p.form.Store(start, &args[0])
	if p.accept("escape") {
		args = args[:2]
		p.exprFromTo(grammar.OtherOperator, allOperators, &args[1])
	}
	p.carry(start, &ast.Call{Pos: pos, Name: escaper, Args: args})
}

func (p *parser) between(r *operatorChain, pos ast.Pos, negated bool) {
	between := &ast.Between{Pos: pos, Symmetric: p.is("symmetric")}
	p.acceptAny("symmetric", "asymmetric")
	start := p.leftOperand(r, grammar.Pattern, &between.Operand)
	p.exprFromTo(grammar.Is, symbolsOnly, &between.Low)
	p.expect("and")
	p.exprFromTo(grammar.OtherOperator, allOperators, &between.High)
	p.carry(start, negateIf(negated, between))
	if p.operatorRank(r.allowed) == grammar.Pattern {
		p.fail()
	}
}

func (p *parser) in(r *operatorChain, pos ast.Pos, negated bool) {
	if p.startsSubquery(p.at) {
		in := &ast.Quantified{Pos: pos, Operator: "="}
		start := p.leftOperand(r, grammar.Pattern, &in.Left)
		in.Query = p.subquery()
		p.postfix(start, negateIf(negated, in))
		return
	}
	in := &ast.InList{Pos: pos}
	start := p.leftOperand(r, grammar.Pattern, &in.Operand)
	in.List = p.exprList()
	p.postfix(start, negateIf(negated, in))
}

// quantified lowers ANY, SOME or ALL after an operator, and reports whether one was there.
func (p *parser) quantified(r *operatorChain, rank grammar.Rank, pos ast.Pos, operator string) bool {
	if r.allowed == symbolsOnly || !p.isAny("any", "some", "all") {
		return false
	}
	node := &ast.Quantified{Pos: pos, Operator: operator, All: p.next().Text == "all"}
	start := p.leftOperand(r, rank, &node.Left)
	if p.startsSubquery(p.at) {
		node.Query = p.subquery()
	} else {
		p.parenthesizedTo(&node.Array)
	}
	p.postfix(start, node)
	return true
}

func (p *parser) parenthesizedTo(operand *ast.Expr) {
	p.expect("(")
	p.exprTo(operand)
	p.expect(")")
}
