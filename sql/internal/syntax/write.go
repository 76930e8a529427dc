package syntax

import (
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
)

// queryOrWrite reads a statement that WITH may start.
func (p *parser) queryOrWrite(mayCreate bool) ast.Statement {
	pos, with := p.pos(), p.optionalWith()
	switch p.symbol() {
	case "insert", "replace":
		return p.insert(pos, with)
	case "update":
		return p.update(pos, with)
	case "delete":
		return p.delete(pos, with)
	}
	p.refuse("merge")
	q := &openQuery{Query: ast.Query{Pos: pos, With: with}, mayCreate: mayCreate}
	p.queryAfterWith(q)
	if q.into != nil {
		return q.into
	}
	return &q.Query
}

func (p *parser) insert(pos ast.Pos, with *ast.With) *ast.Insert {
	p.next()
	p.expect("into")
	insert := &ast.Insert{Pos: pos, With: with, Table: ast.TableRef{Name: p.tableName()}}
	if p.accept("as") {
		insert.Table.Alias.Name = p.name()
	}
	if p.is("(") && (!p.startsSubquery(p.at) || p.startsWithHyphenated()) {
		insert.Columns = p.targetColumns()
	}
	p.refuse("overriding")
	if insert.Columns == nil && p.accept("default") {
		p.expect("values")
	} else {
		insert.Source = p.query()
	}
	if p.is("on") {
		insert.OnConflict = p.onConflict()
	}
	insert.Returning = p.optionalReturning()
	return insert
}

// startsWithHyphenated reports whether the group that comes next is a list such as (table-no, ..), and not a query: a
// query would not be followed by VALUES or SELECT.
func (p *parser) startsWithHyphenated() bool {
	return p.ahead(2).Symbol() == "-" && isOneOf(p.token(p.afterGroup(p.at)), "values", "select")
}

func (p *parser) targetColumns() []ast.Ident {
	columns := make([]ast.Ident, 0, p.memberCount())
	p.expect("(")
	p.each(func() { columns = append(columns, p.targetColumn()) })
	p.expect(")")
	return columns
}

func (p *parser) targetColumn() ast.Ident {
	column := p.ident()
	if p.isAny("[", ".") {
		p.unsupported("assigning to a subscript or field of a column")
	}
	return column
}

func (p *parser) onConflict() *ast.OnConflict {
	conflict := &ast.OnConflict{Pos: p.pos()}
	p.expect("on", "conflict")
	if p.accept("on", "constraint") {
		conflict.Constraint = p.storedName()
	} else if p.is("(") {
		conflict.Columns = parenthesizedList(p, p.indexColumn)
		p.refuseAny("a conflict target with ", "where")
	}
	p.expect("do")
	if p.expectAny("nothing", "update") == "nothing" {
		return conflict
	}
	if conflict.Columns == nil && conflict.Constraint == "" {
		panic(sqlerr.New(sqlerr.SyntaxError,
			"ON CONFLICT DO UPDATE requires inference specification or constraint name").
			WithHint("For example, ON CONFLICT (column_name).").At(conflict.Offset()))
	}
	p.assignments(&conflict.Set)
	p.optionalWhere(&conflict.Where)
	return conflict
}

func (p *parser) assignments(set *[]ast.Assignment) {
	assign := func(column ast.Ident) {
		i, start := len(*set), p.form.Mark()
		*set = append(*set, ast.Assignment{Column: column})
		p.valueOrDefault()
		p.form.Bind(start, func(e ast.Expr) { (*set)[i].Value = e })
	}
	p.expect("set")
	p.each(func() {
		if p.is("(") {
			p.rowAssignment(assign)
			return
		}
		column := p.targetColumn()
		p.expect("=")
		assign(column)
	})
}

// rowAssignment reads (a, b) = (x, y), calling assign before each value.
func (p *parser) rowAssignment(assign func(ast.Ident)) {
	columns := p.targetColumns()
	p.expect("=")
	if p.startsSubquery(p.at) {
		p.unsupported("assigning a subquery to a list of columns")
	}
	p.accept("row")
	if p.is("(") && p.memberCount() != len(columns) {
		failAt(p.pos(), sqlerr.SyntaxError, "number of columns does not match number of values")
	}
	separator := "("
	for _, column := range columns {
		p.expect(separator)
		assign(column)
		separator = ","
	}
	p.expect(")")
}

func (p *parser) optionalWhere(condition *ast.Expr) {
	p.refuse("where", "current", "of")
	if p.accept("where") {
		p.exprTo(condition)
	}
}

func (p *parser) optionalReturning() []ast.SelectItem {
	if !p.accept("returning") {
		return nil
	}
	return p.selectItems()
}

// writeTarget reads the table of UPDATE or DELETE.
func (p *parser) writeTarget() ast.TableRef {
	table := ast.TableRef{Name: p.relation()}
	if p.accept("as") || isName(p.peek()) && !p.is("set") {
		table.Alias.Name = p.name()
	}
	return table
}

func (p *parser) update(pos ast.Pos, with *ast.With) *ast.Update {
	p.next()
	update := &ast.Update{Pos: pos, With: with, Table: p.writeTarget()}
	p.assignments(&update.Set)
	if p.accept("from") {
		p.writeSources(&update.From)
	}
	p.optionalWhere(&update.Where)
	update.Returning = p.optionalReturning()
	return update
}

func (p *parser) delete(pos ast.Pos, with *ast.With) *ast.Delete {
	p.expect("delete", "from")
	del := &ast.Delete{Pos: pos, With: with, Table: p.writeTarget()}
	if p.accept("using") {
		p.writeSources(&del.Using)
	}
	p.optionalWhere(&del.Where)
	del.Returning = p.optionalReturning()
	return del
}
