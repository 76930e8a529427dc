package syntax

import (
	"math"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/lex"
)

func (p *parser) prepare() ast.Statement {
	if p.ahead(2).Kind == lex.String {
		p.refuse("prepare", "transaction")
	}
	prepare := &ast.Prepare{Pos: p.pos()}
	p.next()
	prepare.Name = p.name()
	if p.is("(") {
		prepare.Types = parenthesizedList(p, p.typeName)
	}
	p.expect("as")
	prepare.Statement = p.queryOrWrite(false)
	return prepare
}

func (p *parser) execute() ast.Statement {
	execute := &ast.Execute{Pos: p.pos()}
	p.next()
	execute.Name = p.name()
	if p.is("(") {
		execute.Args = p.exprList()
	}
	return execute
}

func (p *parser) deallocate() ast.Statement {
	deallocate := &ast.Deallocate{Pos: p.pos()}
	p.next()
	if !p.accept("all") && !p.accept("prepare", "all") {
		deallocate.Name = p.nameAfterOptional("prepare")
	}
	return deallocate
}

func (p *parser) declare() ast.Statement {
	declare, noScroll := &ast.Declare{Pos: p.pos()}, false
	p.next()
	declare.Name = p.name()
	for !p.accept("cursor") {
		switch p.expectAny("binary", "scroll", "no", "insensitive", "asensitive") {
		case "binary":
			declare.Binary = true
		case "scroll":
			declare.Scroll = true
		case "no":
			p.expect("scroll")
			noScroll = true
		}
	}
	if declare.Scroll && noScroll {
		failAt(declare.Pos, sqlerr.SyntaxError, "cannot specify both SCROLL and NO SCROLL")
	}
	declare.Hold = p.is("with")
	if p.acceptAny("with", "without") {
		p.expect("hold")
	}
	p.expect("for")
	declare.Query = p.query()
	return declare
}

func (p *parser) fetch() ast.Statement {
	fetch := &ast.Fetch{Pos: p.pos(), Move: p.next().Text == "move", Count: 1}
	// A lone word is the cursor's name, even if it could be a direction.
	if after := p.ahead(1); after.Kind != lex.End && after.Symbol() != ";" || !isName(p.peek()) {
		p.fetchDirection(fetch)
	}
	p.acceptAny("from", "in")
	fetch.Name = p.name()
	return fetch
}

func (p *parser) fetchDirection(fetch *ast.Fetch) {
	switch {
	case p.accept("next"):
	case p.accept("prior"):
		fetch.Direction = ast.Backward
	case p.accept("first"):
		fetch.Direction = ast.Absolute
	case p.accept("last"):
		fetch.Direction, fetch.Count = ast.Absolute, -1
	case p.accept("absolute"):
		fetch.Direction, fetch.Count = ast.Absolute, p.signedInteger(64)
	case p.accept("relative"):
		fetch.Direction, fetch.Count = ast.Relative, p.signedInteger(64)
	default:
		if p.is("backward") {
			fetch.Direction = ast.Backward
		}
		p.acceptAny("forward", "backward")
		if p.accept("all") {
			fetch.Count = math.MaxInt64
		} else if p.startsSignedNumber() {
			fetch.Count = p.signedInteger(64)
		}
	}
}

func (p *parser) close() ast.Statement {
	stmt := &ast.Close{Pos: p.pos()}
	p.next()
	if !p.accept("all") {
		stmt.Name = p.name()
	}
	return stmt
}
