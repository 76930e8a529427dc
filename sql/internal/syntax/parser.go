// Package syntax reads tokens by the rules of PostgreSQL and FeatureBase. It makes the nodes of a
// statement, and lowers its expressions and queries to the form that package grammar nests.
//
// So a node's operands may stay empty until its statement ends. A method that returns a slice of
// operands returns it at its final length, to be filled in place: callers must not append to it.
// Errors leave by a panic that the exported functions recover; they are safe for concurrent use.
package syntax

import (
	"strings"
	"sync"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/grammar"
	"fbsql/sql/internal/lex"
)

type parser struct {
	scanner lex.Scanner
	form    grammar.Form
	cursor
}

// cursor is the part of a parser that starts afresh with each text.
type cursor struct {
	text   string
	tokens []lex.Token
	at     int
	// literals is room for the constants yet to be read, allocated together.
	literals []ast.Literal
	// height is that of the tallest tree read in the innermost scope; scopes counts the open ones.
	height, scopes int
	// commonTables has the entries of WITH that the statement leaves to be materialized or not.
	commonTables map[string]*commonTableUses
}

var parsers = sync.Pool{New: func() any { return new(parser) }}

// maxPooledTokens keeps the buffers of a huge statement from staying in the pool.
const maxPooledTokens = 1 << 16

// Statements parses statements separated by semicolons.
func Statements(text string) ([]ast.Statement, error) { return parse(text, (*parser).statements) }

// Expression parses one expression.
func Expression(text string) (ast.Expr, error) {
	return parse(text, func(p *parser) (expr ast.Expr) {
		p.exprTo(&expr)
		if p.peek().Kind != lex.End {
			p.fail()
		}
		p.form.Resolve()
		return expr
	})
}

func parse[T any](text string, read func(*parser) T) (result T, err error) {
	p := parsers.Get().(*parser)
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case *sqlerr.Error:
			err = cause
		default:
			panic(cause)
		}
		p.release()
	}()
	if err := p.scanner.Scan(text); err != nil {
		return result, err
	}
	p.cursor = cursor{text: text, tokens: p.scanner.Tokens}
	return read(p), nil
}

func (p *parser) release() {
	if len(p.scanner.Tokens) <= maxPooledTokens {
		p.scanner.Reset()
		p.form.Reset()
		p.cursor = cursor{}
		parsers.Put(p)
	}
}

// token returns the token at an index, or End past the last.
func (p *parser) token(index int) *lex.Token { return &p.tokens[min(index, len(p.tokens)-1)] }

func (p *parser) peek() *lex.Token { return &p.tokens[p.at] }

func (p *parser) ahead(n int) *lex.Token { return p.token(p.at + n) }

// afterGroup returns the index that follows the group opened by the bracket at an index.
func (p *parser) afterGroup(index int) int { return int(p.tokens[index].Partner) + 1 }

// skip returns the index that follows the token, or the whole group, at an index.
func (p *parser) skip(index int) int { return max(index+1, p.afterGroup(index)) }

// next consumes a token that the caller has seen not to be End.
func (p *parser) next() *lex.Token {
	p.at++
	return &p.tokens[p.at-1]
}

func (p *parser) pos() ast.Pos { return ast.Pos(p.peek().Start) }

func (p *parser) symbol() string { return p.peek().Symbol() }

// is reports whether the given words, operators or punctuation marks come next, in order.
func (p *parser) is(symbols ...string) bool {
	for i, symbol := range symbols {
		if p.tokens[p.at+i].Symbol() != symbol { // End matches nothing, so this stays in range
			return false
		}
	}
	return true
}

// isAny reports whether one of the symbols comes next.
func (p *parser) isAny(symbols ...string) bool { return isOneOf(p.peek(), symbols...) }

func isOneOf(token *lex.Token, symbols ...string) bool {
	next := token.Symbol()
	for _, symbol := range symbols {
		if symbol == next {
			return true
		}
	}
	return false
}

// accept consumes the symbols if they all come next.
func (p *parser) accept(symbols ...string) bool {
	if !p.is(symbols...) {
		return false
	}
	p.at += len(symbols)
	return true
}

// acceptAny consumes one of the symbols, if one comes next.
func (p *parser) acceptAny(symbols ...string) bool {
	if !p.isAny(symbols...) {
		return false
	}
	p.at++
	return true
}

func (p *parser) expect(symbols ...string) {
	for _, symbol := range symbols {
		if !p.accept(symbol) {
			p.fail()
		}
	}
}

// expectAny consumes one of the symbols and returns it.
func (p *parser) expectAny(symbols ...string) string {
	if !p.isAny(symbols...) {
		p.fail()
	}
	return p.next().Text
}

// expectKind consumes a token of the given kind and returns its text.
func (p *parser) expectKind(kind lex.Kind) string {
	if p.peek().Kind != kind {
		p.fail()
	}
	return p.next().Text
}

func (p *parser) atStatementEnd() bool { return p.peek().Kind == lex.End || p.is(";") }

// each reads one or more items separated by commas.
func (p *parser) each(item func()) {
	for item(); p.accept(","); {
		item()
	}
}

// commaList returns one or more items separated by commas.
func commaList[T any](p *parser, item func() T) (items []T) {
	p.each(func() { items = append(items, item()) })
	return items
}

// parenthesized returns what read finds between parentheses.
func parenthesized[T any](p *parser, read func() T) T {
	p.expect("(")
	result := read()
	p.expect(")")
	return result
}

// parenthesizedList returns a commaList between parentheses.
func parenthesizedList[T any](p *parser, item func() T) []T {
	return parenthesized(p, func() []T { return commaList(p, item) })
}

// sourceSince returns the text from start to the end of the last token consumed.
func (p *parser) sourceSince(start ast.Pos) string { return p.text[start:p.tokens[p.at-1].Stop] }

// fail reports a syntax error at the next token.
func (p *parser) fail() {
	token, problem := p.peek(), "syntax error"
	if token.Kind == lex.Junk {
		problem = "trailing junk after numeric literal"
	}
	panic(lex.Near(problem, p.text[token.Start:token.Stop], int(token.Start)))
}

func failAt(pos ast.Pos, code sqlerr.Code, format string, args ...any) {
	panic(sqlerr.New(code, format, args...).At(pos.Offset()))
}

// unsupported reports that the valid construct that comes next has no place in the tree.
func (p *parser) unsupported(construct string) {
	panic(sqlerr.Unsupported("%s", construct).At(p.pos().Offset()))
}

// refuse reports the construct that the given keywords start, if they come next, as unsupported.
func (p *parser) refuse(keywords ...string) {
	if p.is(keywords...) {
		p.unsupported(strings.ToUpper(strings.Join(keywords, " ")))
	}
}

// refuseAny reports the construct that one of the keywords starts, after prefix, as unsupported.
func (p *parser) refuseAny(prefix string, keywords ...string) {
	if p.isAny(keywords...) {
		p.unsupported(prefix + strings.ToUpper(p.symbol()))
	}
}

// maxScopes stops the descent into a tree that will prove too tall. A level opens a few scopes at most.
const maxScopes = 8 * lex.MaxDepth

// enter opens a scope that measures the height of one subtree. Pass its result to leave.
func (p *parser) enter() (outer int) {
	p.scopes++
	if p.scopes > maxScopes {
		panic(lex.TooDeep(p.pos().Offset()))
	}
	outer, p.height = p.height, 0
	return outer
}

func (p *parser) leave(outer int) {
	p.scopes--
	p.height = max(p.height, outer)
}

// grow puts levels on top of everything read in the innermost scope.
func (p *parser) grow(levels int) {
	p.height += levels
	p.checkLevels(p.height)
}

// carry ends node, which started at start and stands above the operands bound since.
func (p *parser) carry(start grammar.Mark, node ast.Expr) {
	p.grow(1)
	p.form.Carry(start, node)
}

// checkLevels fails if a tree, or a left-deep chain that is still being read, has too many levels.
func (p *parser) checkLevels(levels int) {
	if levels > lex.MaxDepth {
		panic(lex.TooDeep(p.pos().Offset()))
	}
}
