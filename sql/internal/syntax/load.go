package syntax

import (
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/lex"
)

func (p *parser) bulkInsert() ast.Statement {
	bulk := &ast.BulkInsert{Pos: p.pos()}
	p.next()
	p.expectAny("insert", "replace")
	p.expect("into")
	bulk.Table, bulk.Columns = p.tableName(), p.optionalIdents()
	p.expect("map")
	bulk.Map = parenthesizedList(p, p.mapEntry)
	if p.accept("transform") {
		bulk.Transform = p.exprList()
	}
	p.expect("from")
	bulk.From = p.expectWhere(func(t *lex.Token) bool { return t.Kind == lex.String || t.Kind == lex.HexString })
	p.expect("with")
	for len(bulk.Options) == 0 || !p.atStatementEnd() {
		bulk.Options = append(bulk.Options, p.bulkOption())
	}
	return bulk
}

func (p *parser) mapEntry() ast.MapEntry {
	if kind := p.peek().Kind; kind != lex.Integer && kind != lex.String {
		p.fail()
	}
	return ast.MapEntry{Source: *p.constant(), Type: p.typeName()}
}

// bulkOption reads an option of BULK INSERT. The options are not separated by commas, so a word starts the next one,
// except after the two options whose value is always there.
func (p *parser) bulkOption() ast.Option {
	option := ast.Option{Pos: p.pos(), Name: p.expectKind(lex.Word)}
	if option.Name == "format" || option.Name == "input" || p.peek().Kind == lex.String || p.startsSignedNumber() {
		option.Value, option.HasValue = p.optionValue(), true
	}
	return option
}

// optionValue reads a word, a signed number or a string.
func (p *parser) optionValue() string {
	if p.startsSignedNumber() {
		return p.signedNumber()
	}
	return p.expectWhere(func(t *lex.Token) bool {
		return t.Kind == lex.String || isFunctionName(t) || isOneOf(t, "true", "false", "on")
	})
}

// valuedOption reads an option whose name comes next, and whose value must follow.
func (p *parser) valuedOption() ast.Option {
	return ast.Option{Pos: p.pos(), Name: p.next().Text, Value: p.optionValue(), HasValue: true}
}

// listedOption reads an option from the parenthesised list of COPY, EXPLAIN or VACUUM.
func (p *parser) listedOption() ast.Option {
	option := ast.Option{Pos: p.pos(), Name: lex.Fold(p.label())}
	if option.Name == "analyse" {
		option.Name = "analyze"
	}
	switch {
	case p.isAny(",", ")"):
	case p.accept("*"):
		option.Columns = []string{"*"}
	case p.is("("):
		option.Columns = p.optionalNames()
	default:
		option.Value, option.HasValue = p.optionValue(), true
	}
	return option
}

func (p *parser) copy() ast.Statement {
	stmt := &ast.Copy{Pos: p.pos()}
	p.next()
	if p.isKeyword("binary") {
		stmt.Options = append(stmt.Options, p.oldCopyOption())
	}
	if p.is("(") {
		if isOneOf(p.ahead(1), "insert", "update", "delete") {
			p.unsupported("COPY of a data-modifying statement")
		}
		stmt.Query = p.subquery()
		p.expect("to")
	} else {
		stmt.Table, stmt.Columns = p.tableName(), p.optionalIdents()
		stmt.From = p.expectAny("from", "to") == "from"
		if !stmt.From && stmt.Columns == nil && stmt.Options == nil && p.startsCopyTarget() {
			table := &ast.CopyTable{Pos: stmt.Pos, From: stmt.Table, To: p.tableName()}
			p.optionalWhere(&table.Where)
			return table
		}
	}
	stmt.File = p.copyFile()
	stmt.Options = append(stmt.Options, p.copyOptions()...)
	if p.is("where") && !stmt.From {
		failAt(p.pos(), sqlerr.SyntaxError, "WHERE clause not allowed with COPY TO")
	}
	p.optionalWhere(&stmt.Where)
	return stmt
}

func (p *parser) startsCopyTarget() bool {
	return isLabel(p.peek()) && !p.isKeyword("stdin", "stdout", "program")
}

func (p *parser) copyFile() string {
	p.refuseAny("COPY with ", "program")
	if p.acceptAny("stdin", "stdout") {
		return ""
	}
	pos, file := p.pos(), p.expectKind(lex.String)
	if file == "" {
		failAt(pos, sqlerr.InvalidName, "the file name of COPY is empty")
	}
	return file
}

func (p *parser) copyOptions() (options []ast.Option) {
	pos := p.pos()
	if p.accept("using", "delimiters") || p.accept("delimiters") {
		options = append(options, ast.Option{
			Pos: pos, Name: "delimiter", Value: p.expectKind(lex.String), HasValue: true,
		})
	}
	p.accept("with")
	if p.is("(") {
		return append(options, parenthesizedList(p, p.listedOption)...)
	}
	for !p.atStatementEnd() && !p.is("where") {
		options = append(options, p.oldCopyOption())
	}
	return options
}

// oldCopyOption reads an option in the syntax without parentheses, and gives it its present name.
func (p *parser) oldCopyOption() ast.Option {
	option := ast.Option{Pos: p.pos()}
	option.Name = p.expectAny("binary", "csv", "header", "freeze", "delimiter", "null", "quote", "escape", "encoding",
		"force")
	switch option.Name {
	case "header", "freeze":
	case "binary", "csv":
		option.Name, option.Value, option.HasValue = "format", option.Name, true
	case "force":
		if p.accept("not", "null") {
			option.Name = "force_not_null"
		} else {
			option.Name = "force_" + p.expectAny("quote", "null")
		}
		if option.Name == "force_quote" && p.accept("*") {
			option.Columns = []string{"*"}
		} else {
			option.Columns = commaList(p, p.storedName)
		}
	default:
		p.accept("as")
		option.Value, option.HasValue = p.expectKind(lex.String), true
	}
	return option
}
