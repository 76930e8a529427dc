package syntax

import (
	"strings"

	"fbsql/internal/ast"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/lex"
)

// isLabel reports whether token can be a name after AS or a dot, where no word is reserved.
func isLabel(token *lex.Token) bool { return token.Kind == lex.Word || token.Kind == lex.QuotedName }

// isName reports whether token can name a table or column.
func isName(token *lex.Token) bool {
	return isFunctionName(token) && token.Category != quote.TypeOrFunction
}

// isFunctionName reports whether token can name a function or type. Unlike PostgreSQL it takes the
// keywords that can name a column, because FeatureBase has CHAR(n).
func isFunctionName(token *lex.Token) bool { return isLabel(token) && token.Category != quote.Reserved }

func (p *parser) expectWhere(fits func(*lex.Token) bool) string {
	if !fits(p.peek()) {
		p.fail()
	}
	return p.next().Text
}

func (p *parser) label() string { return p.expectWhere(isLabel) }

func (p *parser) name() string { return p.expectWhere(isName) }

// optionalNames reads a parenthesised list of names, if one comes next.
func (p *parser) optionalNames() []string {
	if !p.is("(") {
		return nil
	}
	return parenthesizedList(p, p.storedName)
}

// hyphenatedLength counts the tokens of the name a-b that comes next. It is 0 if none does.
func (p *parser) hyphenatedLength() int {
	first := p.peek()
	if first.Kind != lex.Word || p.ahead(1).Symbol() != "-" {
		return 0
	}
	stop := int32(lex.HyphenatedStop(p.text, int(first.Stop)))
	length := 1
	for p.ahead(length-1).Stop < stop {
		length++
	}
	if length == 1 || p.ahead(length-1).Stop != stop {
		return 0
	}
	return length
}

// isKeyword is like isAny, for a place where a hyphenated name may start with the same word.
func (p *parser) isKeyword(keywords ...string) bool {
	return p.isAny(keywords...) && p.hyphenatedLength() == 0
}

func (p *parser) acceptKeyword(keyword string) bool { return p.isKeyword(keyword) && p.accept(keyword) }

// hyphenatedOr reads a name where nothing else can stand, so that a-b is one.
func (p *parser) hyphenatedOr(fits func(*lex.Token) bool) string {
	start, length := p.pos(), p.hyphenatedLength()
	if length == 0 {
		return p.expectWhere(fits)
	}
	p.at += length
	return lex.Fold(p.sourceSince(start))
}

// storedName reads the name of a table, column or index outside an expression.
func (p *parser) storedName() string { return p.hyphenatedOr(isName) }

func (p *parser) ident() ast.Ident { return ast.Ident{Pos: p.pos(), Name: p.storedName()} }

func (p *parser) optionalIdents() []ast.Ident {
	if !p.is("(") {
		return nil
	}
	return parenthesizedList(p, p.ident)
}

// storedPath appends the parts of a dotted name outside an expression.
func (p *parser) storedPath(parts []string) []string {
	parts = append(parts, p.storedName())
	for p.accept(".") {
		parts = append(parts, p.hyphenatedOr(isLabel))
	}
	return parts
}

func (p *parser) tableName() ast.Name {
	pos := p.pos()
	return qualifiedName(pos, p.storedPath(make([]string, 0, 3)))
}

// relation reads a table's name with an optional ONLY or *, which have no effect since there is no inheritance.
func (p *parser) relation() ast.Name {
	switch {
	case !p.acceptKeyword("only"):
		name := p.tableName()
		p.accept("*")
		return name
	case p.is("("):
		return parenthesized(p, p.tableName)
	}
	return p.tableName()
}

// qualifiedName drops the database from database.schema.name: a server has one, under any name.
func qualifiedName(pos ast.Pos, parts []string) ast.Name {
	checkPathLength(pos, parts, 3)
	name := ast.Name{Pos: pos, Name: parts[len(parts)-1]}
	if len(parts) > 1 {
		name.Schema = parts[len(parts)-2]
	}
	return name
}

func checkPathLength(pos ast.Pos, parts []string, limit int) {
	if len(parts) > limit {
		failAt(pos, sqlerr.SyntaxError, "improper qualified name (too many dotted names): %s", strings.Join(parts, "."))
	}
}

// pathStop returns the index after the dotted name that comes next.
func (p *parser) pathStop() int {
	stop := p.at + 1
	for p.token(stop).Symbol() == "." && isLabel(p.token(stop+1)) {
		stop += 2
	}
	return stop
}

// path appends the parts of the dotted name that comes next, whose first the caller has checked.
func (p *parser) path(parts []string) []string {
	stop := p.pathStop()
	for i := p.at; i < stop; i += 2 {
		parts = append(parts, p.tokens[i].Text)
	}
	p.at = stop
	return parts
}
