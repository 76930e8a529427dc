package syntax

import (
	"strings"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/lex"
)

// The predefined roles. Every user is a member of the first.
const (
	readRole  = "pg_read_all_data"
	writeRole = "pg_write_all_data"
)

// startsUserChange reports whether CREATE, ALTER or DROP is followed by USER or ROLE.
func (p *parser) startsUserChange() bool {
	return p.isAny("create", "alter", "drop") && isOneOf(p.ahead(1), "user", "role")
}

func (p *parser) changeUsers() ast.Statement {
	s := &ast.ChangeUsers{Pos: p.pos(), Verb: strings.ToUpper(p.next().Text)}
	if isOneOf(p.ahead(2), "for", "if") {
		p.refuse("user", "mapping")
	}
	isUser := p.next().Text == "user"
	if s.Verb == "DROP" {
		s.IfExists, s.Names = p.ifExists(), commaList(p, p.userName)
		return s
	}
	s.Names = []ast.Ident{p.userName()}
	p.refuseAny("ALTER USER ... ", "rename", "set", "reset")
	p.accept("with")
	for !p.atStatementEnd() {
		p.userOption(s)
	}
	if s.Verb == "CREATE" && s.Login == nil {
		s.Login = &isUser
	}
	return s
}

func (p *parser) userName() ast.Ident {
	pos := p.pos()
	if p.acceptAny("current_user", "current_role", "session_user") {
		return ast.Ident{Pos: pos}
	}
	return ast.Ident{Pos: pos, Name: p.storedName()}
}

func (p *parser) userOption(s *ast.ChangeUsers) {
	pos := p.pos()
	switch {
	case p.isAny("superuser", "nosuperuser"):
		setOnce(pos, &s.Superuser, p.next().Text == "superuser")
	case p.isAny("login", "nologin"):
		setOnce(pos, &s.Login, p.next().Text == "login")
	case p.accept("password", "null"):
		setOnce(pos, &s.Password, "")
	case p.accept("password"), p.accept("encrypted", "password"):
		setOnce(pos, &s.Password, p.expectKind(lex.String))
	case s.Verb == "CREATE" && (p.accept("in", "role") || p.accept("in", "group")):
		setOnce(pos, &s.Writes, p.roles(true))
	case p.acceptAny("inherit", "nocreatedb", "nocreaterole", "noreplication", "nobypassrls"):
		// These hold for every user.
	default:
		p.refuseAny("the user option ", "createdb", "createrole", "replication", "bypassrls", "noinherit",
			"connection", "valid", "role", "admin", "user", "sysid", "unencrypted")
		// The usual message would quote the next token, which may be a password.
		failAt(pos, sqlerr.SyntaxError, "syntax error: expected SUPERUSER, LOGIN, PASSWORD 'text' or IN ROLE")
	}
}

func setOnce[T bool | string](pos ast.Pos, option **T, value T) {
	if *option != nil {
		failAt(pos, sqlerr.SyntaxError, "conflicting or redundant options")
	}
	*option = &value
}

// roles reads a list of predefined roles, and reports whether it has the one that writes.
func (p *parser) roles(granting bool) (writes bool) {
	p.each(func() {
		switch role := p.peek().Text; {
		case role == writeRole:
			writes = true
		case role != readRole:
			p.unsupported("a privilege or role other than " + readRole + " and " + writeRole)
		case !granting:
			p.unsupported("revoking " + readRole)
		}
		p.name()
	})
	return writes
}

func (p *parser) grant() ast.Statement {
	s := &ast.ChangeUsers{Pos: p.pos(), Verb: strings.ToUpper(p.next().Text)}
	granting, preposition := s.Verb == "GRANT", "from"
	if p.roles(granting) {
		s.Writes = &granting
	}
	if granting {
		preposition = "to"
	}
	p.expect(preposition)
	s.Names = commaList(p, p.userName)
	p.refuse("with", "admin", "option")
	return s
}
