package syntax

import (
	"strings"

	"fbsql/internal/ast"
	"fbsql/sql/internal/lex"
)

func (p *parser) set() ast.Statement {
	set := &ast.Set{Pos: p.pos()}
	p.refuse("set", "constraints")
	p.next()
	if !p.isAssigned() && !p.is("session", "characteristics") && !p.is("session", "authorization") {
		set.Local = p.is("local")
		p.acceptAny("local", "session")
	}
	switch {
	case p.isAssigned():
		set.Name = p.settingName()
		p.expectAny("to", "=")
		if !p.accept("default") {
			set.Values = commaList(p, p.optionValue)
		}
	case p.accept("session", "characteristics"):
		p.expect("as", "transaction")
		return &ast.SetTransaction{Pos: set.Pos, Session: true, Modes: p.transactionModes()}
	case p.accept("transaction"):
		p.refuseAny("SET TRANSACTION ", "snapshot")
		return &ast.SetTransaction{Pos: set.Pos, Modes: p.transactionModes()}
	default:
		p.specialSetting(set)
	}
	return set
}

// isAssigned reports whether a setting's name comes next, and then TO or =.
func (p *parser) isAssigned() bool { return isOneOf(p.token(p.pathStop()), "to", "=") }

// specialSetting reads a setting that has a syntax of its own, without TO.
func (p *parser) specialSetting(set *ast.Set) {
	switch {
	case p.accept("time", "zone"):
		set.Name = "timezone"
		if p.accept("local") {
			return
		}
		if p.is("interval") {
			set.Values = []string{p.zoneOffset()}
			return
		}
	case p.accept("names"):
		set.Name = "client_encoding"
		if !p.atStatementEnd() && !p.accept("default") {
			set.Values = []string{p.expectKind(lex.String)}
		}
		return
	case p.accept("schema"):
		set.Name, set.Values = "search_path", []string{p.expectKind(lex.String)}
		return
	case p.accept("role"):
		set.Name = "role"
	case p.accept("session", "authorization"):
		set.Name = "session_authorization"
	default:
		p.refuse("xml", "option")
		p.settingName()
		p.refuse("from", "current")
		p.fail()
	}
	if !p.accept("default") {
		set.Values = []string{p.optionValue()}
	}
}

// zoneOffset reads INTERVAL '-08:00' [HOUR TO MINUTE], and spells it as PostgreSQL passes it on.
func (p *parser) zoneOffset() string {
	p.next()
	offset := p.expectKind(lex.String)
	if !p.accept("hour", "to", "minute") && p.is("hour") {
		offset = p.intervalWithFields(offset)
	}
	return "INTERVAL '" + offset + "'"
}

func (p *parser) settingName() string {
	if !isName(p.peek()) {
		p.fail()
	}
	return lex.Fold(strings.Join(p.path(nil), "."))
}

// settingOrAll reads what SHOW or RESET names.
func (p *parser) settingOrAll() string {
	switch {
	case p.accept("all"):
		return "all"
	case p.accept("time", "zone"):
		return "timezone"
	case p.accept("transaction", "isolation", "level"):
		return "transaction_isolation"
	case p.accept("session", "authorization"):
		return "session_authorization"
	}
	return p.settingName()
}

func (p *parser) reset() ast.Statement {
	pos := p.pos()
	p.next()
	return &ast.Set{Pos: pos, Reset: true, Name: p.settingOrAll()}
}

func (p *parser) show() ast.Statement {
	pos := p.pos()
	p.next()
	switch {
	case p.accept("tables"):
		return &ast.Listing{Pos: pos, Kind: ast.ShowTables, WithSystem: p.accept("with", "system")}
	case p.accept("databases"):
		return &ast.Listing{Pos: pos, Kind: ast.ShowDatabases}
	case p.accept("columns"):
		p.expect("from")
		return &ast.Listing{Pos: pos, Kind: ast.ShowColumns, Table: p.tableName()}
	case p.accept("create"):
		p.expect("table")
		return &ast.Listing{Pos: pos, Kind: ast.ShowCreateTable, Table: p.tableName()}
	}
	return &ast.Show{Pos: pos, Name: p.settingOrAll()}
}

func (p *parser) discard() ast.Statement {
	pos := p.pos()
	p.next()
	if p.acceptAny("temp", "temporary") {
		return &ast.Discard{Pos: pos, What: "TEMP"}
	}
	return &ast.Discard{Pos: pos, What: strings.ToUpper(p.expectAny("all", "plans", "sequences"))}
}

func (p *parser) unlisten() ast.Statement {
	pos := p.pos()
	p.next()
	if !p.accept("*") {
		p.name()
	}
	return &ast.Unlisten{Pos: pos}
}
