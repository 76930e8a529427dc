package syntax

import (
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/grammar"
	"fbsql/sql/internal/lex"
)

func (p *parser) create() ast.Statement {
	pos := p.pos()
	p.next()
	orReplace, temporary := p.accept("or", "replace"), p.temporary()
	switch {
	case p.accept("view"):
		view := &ast.CreateView{Pos: pos, OrReplace: orReplace, Temporary: temporary, IfNotExists: p.ifNotExists()}
		view.Name = p.tableName()
		return p.viewDefinition(view)
	case !orReplace && p.accept("table"):
		return p.createTable(&ast.CreateTable{Pos: pos, Temporary: temporary})
	case !orReplace && !temporary && p.isAny("unique", "index"):
		return p.createIndex(pos)
	}
	p.failOnObject("CREATE ")
	return nil
}

func (p *parser) temporary() bool {
	p.refuse("unlogged")
	if p.isAny("global", "local") && isOneOf(p.ahead(1), "temp", "temporary") {
		p.next()
	}
	return p.acceptAny("temp", "temporary")
}

func (p *parser) ifNotExists() bool {
	if !p.accept("if", "not") {
		return false
	}
	p.expect("exists")
	return true
}

func (p *parser) viewDefinition(view *ast.CreateView) *ast.CreateView {
	view.Columns = p.optionalNames()
	if p.is("with", "(") {
		p.unsupported("a view option")
	}
	p.expect("as")
	start := p.pos()
	view.Query = p.query()
	view.Text = p.sourceSince(start)
	if p.is("with") && isOneOf(p.ahead(1), "check", "cascaded", "local") {
		p.unsupported("WITH CHECK OPTION")
	}
	return view
}

func (p *parser) createTable(table *ast.CreateTable) *ast.CreateTable {
	table.IfNotExists, table.Name = p.ifNotExists(), p.tableName()
	p.refuseAny("CREATE TABLE ... ", "of", "partition")
	if p.is("(") && !p.queryFollows() {
		p.next()
		if !p.is(")") {
			p.each(func() { p.tableElement(table) })
		}
		p.expect(")")
		p.tableOptions(table)
		return table
	}
	table.AsColumns = p.optionalNames()
	p.tableOptions(table)
	p.expect("as")
	p.refuseAny("CREATE TABLE AS ", "execute")
	table.As = p.query()
	if p.accept("with") {
		table.WithNoData = p.accept("no")
		p.expect("data")
	}
	return table
}

// queryFollows reports whether the rest of the statement has AS outside brackets.
func (p *parser) queryFollows() bool {
	for i := p.at; i < len(p.tokens) && p.tokens[i].Symbol() != ";"; i = p.skip(i) {
		if p.tokens[i].Symbol() == "as" {
			return true
		}
	}
	return false
}

func (p *parser) storageParameter() ast.Option {
	if !p.is("fillfactor") {
		p.unsupported("a storage parameter other than fillfactor")
	}
	option := ast.Option{Pos: p.pos(), Name: p.next().Text, HasValue: true}
	p.expect("=")
	option.Value = p.optionValue()
	return option
}

func (p *parser) tableOptions(table *ast.CreateTable) {
	for {
		switch {
		case p.is("with", "comment"):
			p.next()
		case p.is("comment"):
			option := ast.Option{Pos: p.pos(), Name: p.next().Text, Value: p.expectKind(lex.String), HasValue: true}
			table.Options = append(table.Options, option)
		case p.is("keypartitions"):
			table.Options = append(table.Options, p.valuedOption())
		case p.accept("without", "oids"): // the default
		case p.accept("on", "commit", "preserve", "rows"):
			table.OnCommit = ast.PreserveRows
		case p.accept("on", "commit", "delete", "rows"):
			table.OnCommit = ast.DeleteRows
		case p.accept("on", "commit", "drop"):
			table.OnCommit = ast.DropTable
		case p.accept("with", "("):
			p.each(func() { table.Options = append(table.Options, p.storageParameter()) })
			p.expect(")")
		default:
			p.refuse("partition", "by")
			p.refuseAny("CREATE TABLE ... ", "inherits", "using", "tablespace")
			return
		}
	}
}

func (p *parser) tableElement(table *ast.CreateTable) {
	switch {
	case p.isKeyword("like"):
		table.Likes = append(table.Likes, p.like(len(table.Columns)))
	case p.startsTableConstraint():
		table.Uniques = append(table.Uniques, p.tableConstraint())
	default:
		column, uniques := p.columnDef()
		table.Columns, table.Uniques = append(table.Columns, column), append(table.Uniques, uniques...)
	}
}

// like reads LIKE in CREATE TABLE. It accepts and ignores the options for features that no table here can have.
func (p *parser) like(place int) ast.Like {
	like := ast.Like{Pos: p.pos(), Place: place}
	p.next()
	like.Source = p.tableName()
	for p.isAny("including", "excluding") {
		including := p.next().Text == "including"
		option := p.expectAny("all", "defaults", "indexes", "comments",
			"compression", "constraints", "generated", "identity", "statistics", "storage")
		switch option {
		case "all":
			like.Defaults, like.Indexes, like.Comments = including, including, including
		case "defaults":
			like.Defaults = including
		case "indexes":
			like.Indexes = including
		case "comments":
			like.Comments = including
		}
	}
	return like
}

func (p *parser) startsTableConstraint() bool {
	return p.isKeyword("constraint", "primary", "unique", "check", "foreign") ||
		p.is("exclude", "(") || p.is("exclude", "using")
}

func (p *parser) tableConstraint() ast.Unique {
	pos, name := p.pos(), p.constraintName()
	p.refuse("foreign", "key")
	p.refuseAny("a constraint with ", "check", "exclude")
	unique := p.uniqueKeywords(pos, name)
	p.refuse("using", "index")
	unique.Columns = parenthesizedList(p, p.ident)
	p.constraintAttributes()
	return unique
}

func (p *parser) constraintName() string {
	if !p.accept("constraint") {
		return ""
	}
	return p.storedName()
}

func (p *parser) uniqueKeywords(pos ast.Pos, name string) ast.Unique {
	unique := ast.Unique{Pos: pos, Name: name, Primary: p.expectAny("primary", "unique") == "primary"}
	if unique.Primary {
		p.expect("key")
	} else {
		p.nullsDistinct()
	}
	return unique
}

func (p *parser) nullsDistinct() {
	p.refuse("nulls", "not", "distinct")
	p.accept("nulls", "distinct")
}

// constraintAttributes reads what may follow a unique constraint. Only the defaults are supported.
func (p *parser) constraintAttributes() {
	p.accept("not", "deferrable")
	p.accept("initially", "immediate")
	p.refuseAny("a constraint with ", "include", "with", "using", "deferrable", "initially")
}

// columnDef reads a column, and the unique constraints written on it.
func (p *parser) columnDef() (column ast.ColumnDef, uniques []ast.Unique) {
	column = ast.ColumnDef{Ident: p.ident(), Type: p.typeName()}
	for nullable := false; ; {
		if p.isAny("min", "max", "timeunit", "epoch", "timequantum", "ttl", "cachetype", "size") {
			column.Options = append(column.Options, p.valuedOption())
			continue
		}
		pos, name := p.pos(), p.constraintName()
		switch {
		case p.accept("not"):
			if column.Name == "_id" && p.accept("key") {
				column.NotKey = true
				continue
			}
			p.expect("null")
			column.NotNull = true
		case p.accept("null"):
			nullable = true
		case p.accept("default"):
			if column.Default != "" {
				failAt(pos, sqlerr.SyntaxError, "multiple default values specified for column %q", column.Name)
			}
			column.Default = p.exprSource(symbolsOnly)
		case p.isAny("primary", "unique"):
			unique := p.uniqueKeywords(pos, name)
			unique.Columns = []ast.Ident{column.Ident}
			uniques = append(uniques, unique)
			p.constraintAttributes()
		default:
			p.refuseAny("a column with ", "check", "references", "generated", "collate", "compression")
			if name != "" {
				p.fail()
			}
			return column, uniques
		}
		if nullable && column.NotNull {
			failAt(pos, sqlerr.SyntaxError, "conflicting NULL/NOT NULL declarations for column %q", column.Name)
		}
	}
}

// exprSource checks an expression and returns its text.
func (p *parser) exprSource(allowed operatorSet) string {
	start := p.pos()
	p.exprFromTo(grammar.Or, allowed, new(ast.Expr))
	return p.sourceSince(start)
}

func (p *parser) createIndex(pos ast.Pos) *ast.CreateIndex {
	index := &ast.CreateIndex{Pos: pos, Unique: p.accept("unique")}
	p.expect("index")
	p.acceptKeyword("concurrently") // readers never wait for an index anyway
	index.IfNotExists = p.ifNotExists()
	if index.IfNotExists || !p.isKeyword("on") {
		index.Name = p.storedName()
	}
	p.expect("on")
	index.Table = p.relation()
	if p.accept("using") {
		index.Method = p.name()
	}
	index.Columns = parenthesizedList(p, func() ast.Ident {
		column := p.indexColumn()
		p.sortOrder() // it changes no result
		return column
	})
	p.nullsDistinct()
	if p.is("where") {
		p.unsupported("a partial index")
	}
	p.refuseAny("an index with ", "include", "with", "tablespace")
	return index
}

// indexColumn reads a column of an index or of a conflict target.
func (p *parser) indexColumn() ast.Ident {
	if p.is("(") || p.is("cast", "(") || p.startsCall() {
		p.unsupported("an index on an expression")
	}
	column := p.ident()
	p.refuseAny("an index column with ", "collate")
	if isName(p.peek()) && !p.is("nulls") {
		p.unsupported("an operator class")
	}
	return column
}
