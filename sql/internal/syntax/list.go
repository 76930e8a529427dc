package syntax

import (
	"fbsql/internal/ast"
	"fbsql/sql/internal/grammar"
	"fbsql/sql/internal/lex"
)

// literal consumes a token and returns a node for it.
func (p *parser) literal(kind ast.LiteralKind, text string) *ast.Literal {
	if len(p.literals) == 0 {
		p.literals = make([]ast.Literal, p.constantsAhead())
	}
	literal := &p.literals[0]
	p.literals = p.literals[1:]
	literal.Pos, literal.Kind, literal.Text = ast.Pos(p.next().Start), kind, text
	return literal
}

// constantsAhead counts the next token and the constants that soon follow it.
func (p *parser) constantsAhead() int {
	const window = 512
	count, following := 1, p.tokens[p.at+1:min(p.at+window, len(p.tokens))]
	for i := range following {
		if following[i].IsConstant() {
			count++
		}
	}
	return count
}

// constant reads the number or string that comes next.
func (p *parser) constant() *ast.Literal {
	token, kind := p.peek(), ast.StringLiteral
	switch token.Kind {
	case lex.Integer:
		kind = ast.IntegerLiteral
	case lex.Decimal:
		kind = ast.DecimalLiteral
	}
	return p.literal(kind, token.Text)
}

// constantMember reads a member of a list if it is no more than a constant, and else returns nil.
// BenchmarkParse shows that this keeps long lists cheap.
func (p *parser) constantMember() *ast.Literal {
	switch {
	case p.peek().IsConstant() && endsMember(p.ahead(1)):
		return p.constant()
	case p.is("-") && p.ahead(1).IsNumber() && endsMember(p.ahead(2)):
		pos := ast.Pos(p.next().Start)
		number := p.constant()
		p.negate(pos, number)
		return number
	}
	return nil
}

func endsMember(token *lex.Token) bool {
	if token.Kind != lex.Punctuation {
		return false
	}
	c := token.Text[0]
	return c == ',' || c == ')' || c == ']'
}

func isComma(token *lex.Token) bool { return token.Kind == lex.Punctuation && token.Text[0] == ',' }

// memberCount counts the comma-separated members of the group that comes next.
func (p *parser) memberCount() int {
	count := 1
	for i, stop := p.at+1, int(p.peek().Partner); i < stop; i = p.skip(i) {
		if isComma(&p.tokens[i]) {
			count++
		}
	}
	return count
}

// appendOperand adds the expression lowered since start to a list.
func (p *parser) appendOperand(start grammar.Mark, list *[]ast.Expr) {
	i := len(*list)
	leaf, ok := p.form.TakeLeaf(start)
	if *list = append(*list, leaf); !ok {
		p.form.Bind(start, func(e ast.Expr) { (*list)[i] = e })
	}
}

// openList reads one or more members that no bracket encloses.
func (p *parser) openList(list *[]ast.Expr, member func()) {
	p.each(func() {
		start := p.form.Mark()
		member()
		p.appendOperand(start, list)
	})
}

// members reads one or more members of a group whose memberCount is at most count.
func (p *parser) members(count int, member func()) []ast.Expr {
	list := make([]ast.Expr, count)
	for i := 0; ; i++ {
		if constant := p.constantMember(); constant != nil {
			list[i] = constant
		} else {
			start := p.form.Mark()
			member()
			p.form.Store(start, &list[i])
		}
		if !isComma(p.peek()) {
			return list[:i+1]
		}
		p.next()
	}
}

// list reads one or more members between brackets.
func (p *parser) list(opening, closing string, member func()) []ast.Expr {
	count := p.memberCount()
	p.expect(opening)
	list := p.members(count, member)
	p.expect(closing)
	return list
}

func (p *parser) exprList() []ast.Expr { return p.list("(", ")", p.expr) }

// optionalList reads any number of expressions between brackets.
func (p *parser) optionalList(opening, closing string) []ast.Expr {
	if p.accept(opening, closing) {
		return nil
	}
	return p.list(opening, closing, p.expr)
}

// valueOrDefault lowers a value that is written to a column.
func (p *parser) valueOrDefault() {
	if pos := p.pos(); p.accept("default") {
		p.form.Leaf(&ast.Default{Pos: pos})
	} else {
		p.expr()
	}
}
