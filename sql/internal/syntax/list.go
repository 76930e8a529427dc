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
		token := &following[i]
		if token.IsConstant() || token.Kind == lex.Word && isOneOf(token, "null", "true", "false") {
			count++
		}
	}
	return count
}

func literalKind(constant *lex.Token) ast.LiteralKind {
	switch constant.Kind {
	case lex.Integer:
		return ast.IntegerLiteral
	case lex.Decimal:
		return ast.DecimalLiteral
	}
	return ast.StringLiteral
}

// constant reads the number or string that comes next.
func (p *parser) constant() *ast.Literal { return p.literal(literalKind(p.peek()), p.peek().Text) }

// leadingConstants reads into list the members that come next and are constants with a comma after
// them, and returns how many. BenchmarkParse shows what this saves on long lists.
func (p *parser) leadingConstants(list []ast.Expr) int {
	tokens, count := p.tokens[p.at:], 0
	for tokens[2*count].IsConstant() && isComma(&tokens[2*count+1]) {
		count++
	}
	if len(p.literals) < count {
		p.literals = make([]ast.Literal, count+1) // the last member is likely a constant too
	}
	literals := p.literals[:count]
	for i := range literals {
		token, literal := &tokens[2*i], &literals[i]
		literal.Pos, literal.Kind, literal.Text = ast.Pos(token.Start), literalKind(token), token.Text
		list[i] = literal
	}
	p.at, p.literals = p.at+2*count, p.literals[count:]
	return count
}

func isComma(token *lex.Token) bool { return token.Kind == lex.Punctuation && token.Text[0] == ',' }

// memberCount counts the comma-separated members of the group that comes next.
func (p *parser) memberCount() int { return int(p.peek().Commas) + 1 }

// appendOperand adds the expression lowered since start to a list.
func (p *parser) appendOperand(start grammar.Mark, list *[]ast.Expr) {
	i := len(*list)
	leaf, ok := p.form.TakeLeaf(start)
	*list = append(*list, leaf)
	if !ok {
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
		i += p.leadingConstants(list[i:])
		start := p.form.Mark()
		member()
		p.form.Store(start, &list[i])
		if !p.accept(",") {
			return list[:i+1]
		}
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
	pos := p.pos()
	if p.accept("default") {
		p.form.Leaf(&ast.Default{Pos: pos})
	} else {
		p.expr()
	}
}
