package syntax

import (
	"fbsql/internal/ast"
	"fbsql/sql/internal/grammar"
)

// fromList lowers the items of FROM. Each comma is a level, since it too becomes a join.
func (p *parser) fromList() {
	outer := p.enter()
	p.form.From()
	commas := 0
	for p.joinedTables(); p.accept(","); p.joinedTables() {
		commas++
		p.checkLevels(commas)
		p.form.Comma()
	}
	p.grow(commas)
	p.leave(outer)
}

// writeSources reads the tables that UPDATE or DELETE joins to its target.
func (p *parser) writeSources(tables *[]ast.TableExpr) {
	start := p.form.OpenSelect()
	p.form.Block(&grammar.Block{From: tables})
	p.fromList()
	p.form.CloseBody(start, func(ast.QueryBody) {})
}

// joinedTables lowers a table and the joins that follow it. It returns the outermost join, unless
// there is none or it has an alias.
func (p *parser) joinedTables() *ast.Join {
	outer := p.enter()
	join := p.table()
	for p.isAny("join", "inner", "left", "right", "full", "cross", "natural") {
		join = p.join()
		p.grow(1)
	}
	p.leave(outer)
	return join
}

var outerJoins = map[string]ast.JoinKind{"left": ast.LeftJoin, "right": ast.RightJoin, "full": ast.FullJoin}

// join lowers a join from its first keyword on.
func (p *parser) join() *ast.Join {
	join := &ast.Join{Pos: p.pos()}
	cross := p.accept("cross")
	if !cross {
		join.Natural = p.accept("natural")
		if kind, ok := outerJoins[p.symbol()]; ok {
			join.Kind = kind
			p.next()
			p.accept("outer")
		} else {
			p.accept("inner")
		}
	}
	p.expect("join")
	p.form.Join()
	if cross || join.Natural {
		p.table()
		p.form.On(join, func() {})
	} else {
		p.joinedTables()
		p.form.On(join, func() { p.joinCondition(join) })
	}
	return join
}

func (p *parser) joinCondition(join *ast.Join) {
	if p.expectAny("on", "using") == "on" {
		p.exprTo(&join.On)
		return
	}
	join.Using = parenthesizedList(p, p.storedName)
	if p.is("as") {
		p.unsupported("an alias for JOIN ... USING")
	}
}

// table lowers one side of a join, and returns what joinedTables does.
func (p *parser) table() *ast.Join {
	if p.is("(") && !p.startsSubquery(p.at) {
		return p.parenthesizedJoin()
	}
	start, pos := p.form.OpenSelect(), p.pos()
	lateral := p.acceptKeyword("lateral")
	p.refuse("rows", "from")
	switch {
	case p.is("("):
		p.form.CloseTable(start, &ast.DerivedTable{
			Pos: pos, Lateral: lateral, Query: p.nestedQuery(), Alias: p.tableAlias(),
		})
	case p.startsCall(), p.is("cast", "("), p.startsValueFunction() && p.hyphenatedLength() == 0:
		p.form.CloseTable(start, p.functionTable())
	case lateral:
		p.fail()
	default:
		p.form.CloseTable(start, p.tableRef())
	}
	return nil
}

func (p *parser) parenthesizedJoin() *ast.Join {
	start := p.form.Mark()
	p.next()
	join := p.joinedTables()
	if join == nil {
		p.fail()
	}
	p.expect(")")
	p.form.Parenthesize(start)
	join.Alias = p.tableAlias()
	if join.Alias.Name != "" {
		return nil
	}
	return join
}

func (p *parser) tableAlias() ast.Alias {
	if !p.accept("as") && !isName(p.peek()) {
		return ast.Alias{}
	}
	return ast.Alias{Name: p.name(), Columns: p.optionalNames()}
}

func (p *parser) functionTable() *ast.FunctionTable {
	table, first := &ast.FunctionTable{Pos: p.pos()}, p.at
	node := p.specialCall()
	if node == nil {
		node = p.plainCall()
	}
	call, ok := node.(*ast.Call)
	if !ok {
		p.at = first
		p.unsupported("an expression other than a function call in FROM")
	}
	table.Call, table.Ordinality = call, p.accept("with", "ordinality")
	if p.startsColumnDefinitions() {
		p.unsupported("a column definition list")
	}
	table.Alias = p.tableAlias()
	return table
}

// startsColumnDefinitions reports whether an alias comes next that gives its columns types.
func (p *parser) startsColumnDefinitions() bool {
	at := p.at
	if p.is("as") {
		at++
	}
	if isName(p.token(at)) {
		at++
	}
	return at > p.at && p.token(at).Symbol() == "(" && isName(p.token(at+1)) && isFunctionName(p.token(at+2))
}

func (p *parser) tableRef() *ast.TableRef {
	table := &ast.TableRef{Name: p.noteTableUse(p.relation()), Alias: p.tableAlias()}
	if p.accept("with", "(") {
		p.each(func() {
			p.expect("flatten")
			table.Flatten = append(table.Flatten, parenthesizedList(p, p.flattenedColumn)...)
		})
		p.expect(")")
	}
	if p.accept("tablesample") {
		table.Sample = &ast.Sample{Pos: p.pos(), Method: p.expectWhere(isFunctionName)}
		p.parenthesizedTo(&table.Sample.Percent)
		if p.accept("repeatable") {
			p.parenthesizedTo(&table.Sample.Seed)
		}
	}
	return table
}

func (p *parser) flattenedColumn() *ast.ColumnRef {
	column := &ast.ColumnRef{Pos: p.pos(), Parts: p.storedPath(nil)}
	checkPathLength(column.Pos, column.Parts, 4)
	return column
}
