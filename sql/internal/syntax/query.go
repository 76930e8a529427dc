package syntax

import (
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/grammar"
)

// openQuery is a query being read. It notes which clauses were written, since their operands may
// not have arrived yet.
type openQuery struct {
	ast.Query
	hasTop, hasLimit, hasSkip bool
	// mayCreate allows SELECT .. INTO, which sets into.
	mayCreate bool
	into      *ast.CreateTable
}

var setOperators = map[string]ast.SetOperator{"union": ast.Union, "intersect": ast.Intersect, "except": ast.Except}

// startsSubquery reports whether the token at an index opens parentheses around a query, and not
// around an expression or a join that merely starts with one.
func (p *parser) startsSubquery(index int) bool {
	for ; p.token(index).Symbol() == "("; index++ {
		switch p.token(index + 1).Symbol() {
		case "select", "with", "table":
			return true
		case "values":
			return p.token(index+2).Symbol() == "("
		case "(":
			if after := p.token(p.afterGroup(index + 1)); after.Symbol() != ")" {
				return isOneOf(after, "union", "intersect", "except", "order", "limit", "offset", "fetch", "for")
			}
		}
	}
	return false
}

func (p *parser) subquery() *ast.Query { return parenthesized(p, p.query) }

// nestedQuery reads a query that counts as a level of nesting, though it is not an expression.
func (p *parser) nestedQuery() *ast.Query {
	outer := p.enter()
	query := p.subquery()
	p.grow(1)
	p.leave(outer)
	return query
}

func (p *parser) query() *ast.Query {
	q := &openQuery{Query: ast.Query{Pos: p.pos()}}
	q.With = p.optionalWith()
	p.queryAfterWith(q)
	return &q.Query
}

func (p *parser) queryAfterWith(q *openQuery) {
	if p.is("(") && !isOneOf(p.token(p.afterGroup(p.at)), "union", "intersect", "except") {
		// As in PostgreSQL, clauses inside and outside such parentheses belong to one query.
		p.next()
		if p.is("with") {
			p.checkOnce(q.With != nil, "WITH")
			q.With = p.optionalWith()
		}
		p.queryAfterWith(q)
		p.expect(")")
	} else {
		p.queryBody(q)
	}
	if p.is("order") {
		p.checkOnce(q.OrderBy != nil, "ORDER BY")
		q.OrderBy = p.orderBy()
	}
	p.limits(q)
}

func (p *parser) checkOnce(written bool, clause string) {
	if written {
		failAt(p.pos(), sqlerr.SyntaxError, "multiple %s clauses not allowed", clause)
	}
}

// queryBody lowers one block, or several with set operators between them.
func (p *parser) queryBody(q *openQuery) {
	outer, start := p.enter(), p.form.OpenSelect()
	top := p.block(q, nil)
	operations := 0
	for operator, ok := setOperators[p.symbol()]; ok; operator, ok = setOperators[p.symbol()] {
		operations++
		p.checkLevels(operations / ast.SetOperationsPerLevel)
		operation := &ast.SetOperation{Pos: p.pos(), Operator: operator}
		p.next()
		operation.All = p.is("all")
		p.acceptAny("all", "distinct")
		p.form.NextSelect()
		p.block(nil, operation)
	}
	p.grow(operations / ast.SetOperationsPerLevel)
	p.leave(outer)
	// The TOP of a lone block is the query's own limit, and so applies after its ORDER BY.
	q.hasTop = top != nil && operations == 0
	p.form.CloseBody(start, func(body ast.QueryBody) {
		q.Body = body
		if q.hasTop {
			q.Body, q.Limit = top.Body, top.Limit
		}
	})
}

// block lowers an operand of a set operation; first is its query if it is the first. A SELECT with
// TOP becomes a query around it, which is returned.
func (p *parser) block(first *openQuery, joinedBy *ast.SetOperation) (top *ast.Query) {
	block := &grammar.Block{JoinedBy: joinedBy}
	pos := p.pos()
	switch {
	case p.is("select"):
		return p.selectBlock(first, block)
	case p.accept("values"):
		rows := commaList(p, func() []ast.Expr { return p.list("(", ")", p.valueOrDefault) })
		block.QueryBody = &ast.Values{Pos: pos, Rows: rows}
	case p.accept("table"):
		block.QueryBody = &ast.Select{
			Pos:   pos,
			Items: []ast.SelectItem{{Expr: &ast.Star{Pos: pos}}},
			From:  []ast.TableExpr{&ast.TableRef{Name: p.noteTableUse(p.relation())}},
		}
	default:
		block.QueryBody = p.nestedQuery()
	}
	p.form.Block(block)
	return nil
}

func (p *parser) orderBy() []ast.OrderItem {
	p.expect("order", "by")
	var items []ast.OrderItem
	p.each(func() {
		i := len(items)
		items = append(items, ast.OrderItem{})
		p.exprThen(func(e ast.Expr) { items[i].Expr = e })
		items[i].Desc, items[i].NullsFirst = p.sortOrder()
	})
	return items
}

func (p *parser) sortOrder() (desc, nullsFirst bool) {
	pos := p.pos()
	if p.accept("using") {
		name := p.operatorName()
		desc = name == ">"
		if !desc && name != "<" {
			failAt(pos, sqlerr.WrongObjectType, "operator %s is not a valid ordering operator", name)
		}
	} else {
		desc = p.is("desc")
		p.acceptAny("asc", "desc")
	}
	if p.accept("nulls", "first") {
		return desc, true
	}
	return desc, !p.accept("nulls", "last") && desc
}

// limits reads LIMIT or FETCH, OFFSET and the locking clause, in any order.
func (p *parser) limits(q *openQuery) {
	for {
		switch {
		case p.isAny("limit", "fetch"):
			p.limit(q)
		case p.is("offset"):
			p.checkOnce(q.hasSkip, "OFFSET")
			p.next()
			q.hasSkip = true
			p.exprTo(&q.Skip)
			p.acceptAny("row", "rows")
		case p.accept("for", "read", "only"):
		case p.is("for"):
			p.refuse("for", "update")
			p.refuse("for", "share")
			p.refuse("for", "no", "key", "update")
			p.refuse("for", "key", "share")
			p.next()
			p.fail()
		default:
			return
		}
	}
}

func (p *parser) limit(q *openQuery) {
	pos := p.pos()
	if q.hasTop {
		failAt(pos, sqlerr.SyntaxError, "TOP and LIMIT cannot be used together")
	}
	p.checkOnce(q.hasLimit, "LIMIT")
	q.hasLimit = true
	if p.accept("fetch") {
		p.fetchFirst(q, pos)
		return
	}
	p.next()
	if !p.accept("all") {
		p.exprTo(&q.Limit)
	}
	if p.is(",") {
		panic(sqlerr.New(sqlerr.SyntaxError, "LIMIT #,# syntax is not supported").
			WithHint("Use separate LIMIT and OFFSET clauses.").At(pos.Offset()))
	}
}

func (p *parser) fetchFirst(q *openQuery, pos ast.Pos) {
	p.expectAny("first", "next")
	if p.isAny("row", "rows") {
		q.Limit = &ast.Literal{Pos: pos, Kind: ast.IntegerLiteral, Text: "1"}
	} else {
		p.exprFromTo(grammar.Sign, symbolsOnly, &q.Limit)
	}
	p.expectAny("row", "rows")
	q.WithTies = p.accept("with", "ties")
	if !q.WithTies {
		p.expect("only")
	} else if q.OrderBy == nil {
		failAt(pos, sqlerr.SyntaxError, "WITH TIES cannot be specified without ORDER BY clause")
	}
}
