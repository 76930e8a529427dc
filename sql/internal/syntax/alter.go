package syntax

import (
	"strings"

	"fbsql/internal/ast"
	"fbsql/sql/internal/lex"
)

// otherObjects names PostgreSQL's kinds of object, and the forms of CREATE, that the tree lacks.
var otherObjects = []string{
	"access method", "aggregate", "cast", "collation", "constraint", "conversion", "database",
	"default conversion", "default privileges", "domain", "event trigger", "extension", "foreign data wrapper",
	"foreign table", "function", "group", "index", "language", "large object", "materialized view", "operator",
	"owned", "policy", "procedural language", "procedure", "publication", "recursive view", "role", "routine",
	"rule", "schema", "sequence", "server", "statistics", "subscription", "system", "tablespace", "text search",
	"transform", "trigger", "trusted", "type", "user",
}

// failOnObject fails where a supported kind of object should have followed command.
func (p *parser) failOnObject(command string) {
	for _, kind := range otherObjects {
		if p.is(strings.Fields(kind)...) {
			p.unsupported(command + strings.ToUpper(kind))
		}
	}
	p.fail()
}

// objectKind reads one of the given kinds of object, after command.
func (p *parser) objectKind(command string, kinds ...string) ast.ObjectKind {
	if !p.isAny(kinds...) {
		p.failOnObject(command)
	}
	return ast.ObjectKind(strings.ToUpper(p.next().Text))
}

func (p *parser) ifExists() bool { return p.accept("if", "exists") }

func (p *parser) cascade() bool { return !p.accept("restrict") && p.accept("cascade") }

func (p *parser) drop() ast.Statement {
	drop := &ast.Drop{Pos: p.pos()}
	p.next()
	drop.Kind = p.objectKind("DROP ", "table", "view", "index")
	if drop.Kind == ast.IndexObject {
		p.acceptKeyword("concurrently")
	}
	drop.IfExists, drop.Names, drop.Cascade = p.ifExists(), commaList(p, p.tableName), p.cascade()
	return drop
}

func (p *parser) truncate() ast.Statement {
	truncate := &ast.Truncate{Pos: p.pos()}
	p.next()
	p.acceptKeyword("table")
	truncate.Tables = commaList(p, p.relation)
	p.refuse("restart", "identity")
	p.accept("continue", "identity")
	p.cascade() // it follows foreign keys, and there are none
	return truncate
}

func (p *parser) comment() ast.Statement {
	comment := &ast.Comment{Pos: p.pos()}
	p.expect("comment", "on")
	comment.Kind = p.objectKind("COMMENT ON ", "table", "view", "index", "column")
	pos, parts := p.pos(), p.storedPath(nil)
	if comment.Kind == ast.ColumnObject {
		last := len(parts) - 1
		if last == 0 {
			p.expect(".")
		}
		comment.Column, parts = ast.Ident{Pos: pos, Name: parts[last]}, parts[:last]
	}
	comment.Name = qualifiedName(pos, parts)
	p.expect("is")
	if !p.accept("null") {
		comment.Text = p.expectKind(lex.String)
	}
	return comment
}

func (p *parser) alter() ast.Statement {
	alter := &ast.AlterTable{Pos: p.pos()}
	p.next()
	alter.Kind, alter.IfExists, alter.Name = p.objectKind("ALTER ", "table", "view"), p.ifExists(), p.relation()
	switch {
	case alter.Kind == ast.ViewObject && !alter.IfExists && p.isAny("as", "("):
		return p.viewDefinition(&ast.CreateView{Pos: alter.Pos, Name: alter.Name, Alter: true})
	case alter.Kind == ast.ViewObject && !p.is("rename", "to"):
		p.refuseAny("ALTER VIEW ... ", "alter", "owner", "rename", "set", "reset")
		p.fail()
	case p.is("rename"):
		alter.Actions = []ast.AlterAction{p.rename()}
	default:
		p.each(func() { alter.Actions = append(alter.Actions, p.alterActions()...) })
	}
	return alter
}

func (p *parser) rename() ast.AlterAction {
	action := ast.AlterAction{Pos: p.pos(), Kind: ast.RenameTable}
	p.refuse("rename", "constraint")
	p.next()
	if !p.isKeyword("to") {
		p.acceptKeyword("column")
		action.Kind, action.Column.Ident = ast.RenameColumn, p.ident()
	}
	p.expect("to")
	action.NewName = p.storedName()
	return action
}

// alterActions reads one action, which makes several if it adds a column with constraints.
func (p *parser) alterActions() []ast.AlterAction {
	p.refuseAny("ALTER TABLE ... ", "attach", "cluster", "detach", "disable", "enable", "force", "inherit", "no",
		"not", "of", "options", "owner", "replica", "reset", "set", "validate")
	p.refuse("alter", "constraint")
	action := ast.AlterAction{Pos: p.pos()}
	switch p.expectAny("add", "drop", "alter") {
	case "add":
		return p.additions(action.Pos)
	case "drop":
		if p.acceptKeyword("constraint") {
			action.Kind, action.Lenient = ast.DropConstraint, p.ifExists()
			action.Unique = ast.Unique{Pos: p.pos(), Name: p.storedName()}
		} else {
			p.acceptKeyword("column")
			action.Kind, action.Lenient, action.Column.Ident = ast.DropColumn, p.ifExists(), p.ident()
		}
		action.Cascade = p.cascade()
	default:
		p.alterColumn(&action)
	}
	return []ast.AlterAction{action}
}

func (p *parser) additions(pos ast.Pos) []ast.AlterAction {
	if p.startsTableConstraint() {
		return []ast.AlterAction{{Pos: pos, Kind: ast.AddUnique, Unique: p.tableConstraint()}}
	}
	p.acceptKeyword("column")
	lenient := p.ifNotExists()
	column, uniques := p.columnDef()
	actions := []ast.AlterAction{{Pos: pos, Kind: ast.AddColumn, Column: column, Lenient: lenient}}
	for _, unique := range uniques {
		actions = append(actions, ast.AlterAction{Pos: unique.Pos, Kind: ast.AddUnique, Unique: unique})
	}
	return actions
}

func (p *parser) alterColumn(action *ast.AlterAction) {
	p.acceptKeyword("column")
	action.Column.Ident = p.ident()
	switch {
	case p.accept("set", "default"):
		action.Kind, action.Column.Default = ast.SetDefault, p.exprSource(allOperators)
	case p.accept("drop", "default"):
		action.Kind = ast.SetDefault
	case p.accept("set", "not", "null"):
		action.Kind, action.Column.NotNull = ast.SetNotNull, true
	case p.accept("drop", "not", "null"):
		action.Kind = ast.SetNotNull
	case p.is("type"), p.is("set", "data", "type"):
		p.unsupported("changing a column's type")
	default:
		p.refuseAny("this form of ALTER COLUMN ... ", "set", "drop", "add", "reset", "restart", "options")
		p.fail()
	}
}
