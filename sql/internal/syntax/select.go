package syntax

import (
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/grammar"
	"fbsql/sql/internal/lex"
)

// selectBlock does the work of the method block for a SELECT.
func (p *parser) selectBlock(first *openQuery, block *grammar.Block) (top *ast.Query) {
	sel := &ast.Select{Pos: p.pos()}
	block.QueryBody, block.From = sel, &sel.From
	p.next()
	quantified := p.distinct(sel)
	top = p.optionalTop(sel)
	if top != nil {
		block.QueryBody = top
	}
	if quantified || top != nil || !p.atSelectListEnd() {
		sel.Items = p.selectItems()
	}
	p.form.Block(block)
	if p.is("into") {
		p.selectInto(first)
	}
	if p.accept("from") {
		p.fromList()
	}
	if p.accept("where") {
		p.form.Clause(grammar.Where, func() { p.exprTo(&sel.Where) })
	}
	p.form.Clause(grammar.Grouping, func() { p.groupingClauses(sel) })
	return top
}

// distinct reads ALL, DISTINCT or DISTINCT ON, and reports whether it found either of the last two.
func (p *parser) distinct(sel *ast.Select) bool {
	switch {
	case !p.accept("distinct"):
		p.accept("all")
		return false
	case p.accept("on"):
		sel.DistinctOn = p.exprList()
	default:
		sel.Distinct = true
	}
	return true
}

// optionalTop reads TOP or TOPN, unless the word names a column, and returns sel with that limit.
func (p *parser) optionalTop(sel *ast.Select) *ast.Query {
	count := p.ahead(1)
	if !p.isAny("top", "topn") || count.Kind != lex.Integer && count.Kind != lex.Param && count.Symbol() != "(" {
		return nil
	}
	top := &ast.Query{Pos: sel.Pos, Body: sel}
	p.next()
	switch count.Kind {
	case lex.Integer:
		top.Limit = p.constant()
	case lex.Param:
		top.Limit = &ast.Param{Pos: p.pos(), Number: p.placeholder(1)}
	default:
		p.parenthesizedTo(&top.Limit)
	}
	return top
}

func (p *parser) atSelectListEnd() bool {
	return p.atStatementEnd() || p.isAny(")", "into", "from", "where", "group", "having", "window", "union",
		"intersect", "except", "order", "limit", "offset", "fetch", "for", "on", "returning", "with")
}

func (p *parser) selectItems() []ast.SelectItem {
	items := make([]ast.SelectItem, 0, 4)
	p.each(func() {
		i, start := len(items), p.form.Mark()
		if star := p.optionalStar(); star != nil {
			items = append(items, ast.SelectItem{Expr: star})
			return
		}
		p.expr()
		leaf, ok := p.form.TakeLeaf(start)
		items = append(items, ast.SelectItem{Expr: leaf, Alias: p.outputName()})
		if !ok {
			p.form.Bind(start, func(e ast.Expr) { items[i].Expr = e })
		}
	})
	return items
}

func (p *parser) optionalStar() *ast.Star {
	pos := p.pos()
	if p.accept("*") {
		return &ast.Star{Pos: pos}
	}
	if stop := p.pathStop(); !isName(p.peek()) || p.token(stop).Symbol() != "." || p.token(stop+1).Symbol() != "*" {
		return nil
	}
	star := &ast.Star{Pos: pos, Table: qualifiedName(pos, p.path(nil)).Name}
	p.expect(".", "*")
	if p.is("::") || p.operatorRank(allOperators) != grammar.NoOperator {
		p.unsupported("a whole row as a value")
	}
	p.outputName() // PostgreSQL allows one here, to no effect
	return star
}

func (p *parser) outputName() string {
	if p.accept("as") || isLabel(p.peek()) && !p.peek().NeedsAs {
		return p.label()
	}
	return ""
}

func (p *parser) selectInto(q *openQuery) {
	if q == nil || !q.mayCreate {
		failAt(p.pos(), sqlerr.SyntaxError, "SELECT ... INTO is not allowed here")
	}
	p.next()
	q.into = &ast.CreateTable{Pos: q.Pos, As: &q.Query}
	if isName(p.ahead(1)) || p.ahead(1).Symbol() == "table" { // or else temp is the table's name
		q.into.Temporary = p.temporary()
	}
	p.accept("table")
	q.into.Name = p.tableName()
}

func (p *parser) groupingClauses(sel *ast.Select) {
	if p.accept("group") {
		p.expect("by")
		p.refuseAny("GROUP BY ", "distinct")
		p.accept("all")
		p.openList(&sel.GroupBy, p.groupingItem)
	}
	if p.accept("having") {
		p.exprTo(&sel.Having)
	}
	if p.accept("window") {
		sel.Windows = commaList(p, func() ast.NamedWindow {
			name := p.name()
			p.expect("as")
			return ast.NamedWindow{Name: name, Window: *p.window()}
		})
	}
}

func (p *parser) groupingItem() {
	outer, start, pos := p.enter(), p.form.Mark(), p.pos()
	switch {
	case p.accept("(", ")"):
		p.form.Leaf(&ast.Row{Pos: pos})
	case p.accept("grouping", "sets"):
		p.carry(start, &ast.Grouping{Pos: pos, Kind: ast.GroupingSets, Items: p.list("(", ")", p.groupingItem)})
	case p.is("rollup", "("), p.is("cube", "("):
		kind := ast.Rollup
		if p.next().Text == "cube" {
			kind = ast.Cube
		}
		p.carry(start, &ast.Grouping{Pos: pos, Kind: kind, Items: p.exprList()})
	default:
		p.expr()
	}
	p.leave(outer)
}
