package syntax

import (
	"strings"

	"fbsql/internal/ast"
	"fbsql/sql/internal/lex"
)

func (p *parser) statements() (statements []ast.Statement) {
	for p.peek().Kind != lex.End {
		if p.accept(";") {
			continue
		}
		statements = append(statements, p.statement())
		if !p.atStatementEnd() {
			p.fail()
		}
		p.form.Resolve()
		p.materializeRepeated()
		p.height = 0
	}
	return statements
}

func (p *parser) statement() ast.Statement {
	if p.startsUserChange() {
		return p.changeUsers()
	}
	switch p.symbol() {
	case "grant", "revoke":
		return p.grant()
	case "backup":
		backup := &ast.Maintain{Pos: p.pos(), Command: "BACKUP"}
		p.expect("backup", "to", "stdout")
		return backup
	case "bulk":
		return p.bulkInsert()
	case "copy":
		return p.copy()
	case "explain":
		return p.explain()
	case "create":
		return p.create()
	case "alter":
		return p.alter()
	case "drop":
		return p.drop()
	case "truncate":
		return p.truncate()
	case "comment":
		return p.comment()
	case "vacuum", "analyze", "analyse", "checkpoint":
		return p.maintain()
	case "begin", "start":
		return p.begin()
	case "commit", "end", "rollback", "abort":
		return p.end()
	case "savepoint", "release":
		return p.savepoint()
	case "set":
		return p.set()
	case "reset":
		return p.reset()
	case "show":
		return p.show()
	case "discard":
		return p.discard()
	case "unlisten":
		return p.unlisten()
	case "prepare":
		return p.prepare()
	case "execute":
		return p.execute()
	case "deallocate":
		return p.deallocate()
	case "declare":
		return p.declare()
	case "fetch", "move":
		return p.fetch()
	case "close":
		return p.close()
	case "call", "cluster", "do", "listen", "load", "lock", "notify", "reindex":
		p.refuse(p.symbol())
	case "import", "reassign", "refresh", "security":
		p.refuse("import", "foreign", "schema")
		p.refuse("reassign", "owned")
		p.refuse("refresh", "materialized", "view")
		p.refuse("security", "label")
	}
	return p.queryOrWrite(true)
}

func (p *parser) explain() ast.Statement {
	explain := &ast.Explain{Pos: p.pos()}
	p.next()
	if p.is("(") && !p.startsSubquery(p.at) {
		explain.Options = parenthesizedList(p, p.listedOption)
	} else {
		pos := p.pos()
		if p.acceptAny("analyze", "analyse") {
			explain.Options = append(explain.Options, ast.Option{Pos: pos, Name: "analyze"})
		}
		pos = p.pos()
		if p.accept("verbose") {
			explain.Options = append(explain.Options, ast.Option{Pos: pos, Name: "verbose"})
		}
	}
	if p.isAny("execute", "declare", "bulk", "refresh") || p.is("create") && p.queryFollows() {
		explain.Statement = p.statement()
	} else {
		explain.Statement = p.queryOrWrite(true)
	}
	return explain
}

// maintain reads VACUUM, ANALYZE or CHECKPOINT. Their options and column lists tune work that
// changes no result, and are dropped.
func (p *parser) maintain() ast.Statement {
	maintain := &ast.Maintain{Pos: p.pos(), Command: strings.ToUpper(p.next().Text)}
	switch {
	case maintain.Command == "CHECKPOINT":
		return maintain
	case p.is("("):
		parenthesizedList(p, p.listedOption)
	case maintain.Command == "VACUUM":
		p.acceptKeyword("full")
		p.acceptKeyword("freeze")
		p.acceptKeyword("verbose")
		p.acceptAny("analyze", "analyse")
	default:
		p.acceptKeyword("verbose")
	}
	if maintain.Command == "ANALYSE" {
		maintain.Command = "ANALYZE"
	}
	if !p.atStatementEnd() {
		p.each(func() {
			maintain.Tables = append(maintain.Tables, p.tableName())
			p.optionalNames()
		})
	}
	return maintain
}
