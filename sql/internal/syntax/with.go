package syntax

import "fbsql/internal/ast"

func (p *parser) optionalWith() *ast.With {
	if !p.accept("with") {
		return nil
	}
	recursive := isName(p.ahead(1)) && p.accept("recursive")
	with := &ast.With{Recursive: recursive}
	with.Tables = commaList(p, func() ast.CommonTable { return p.commonTable(with) })
	return with
}

// commonTableUses counts how often the rest of a statement names an entry of WITH.
type commonTableUses struct {
	with  *ast.With
	count int
}

// noteTableUse counts by name alone. Of two entries with one name, it counts for the later.
func (p *parser) noteTableUse(name ast.Name) ast.Name {
	if uses := p.commonTables[name.Name]; uses != nil && name.Schema == "" {
		uses.count++
	}
	return name
}

// materializeRepeated marks the entries that the statement has read more than once.
func (p *parser) materializeRepeated() {
	for name, uses := range p.commonTables {
		for i, table := range uses.with.Tables {
			if table.Name == name && uses.count > 1 {
				uses.with.Tables[i].Materialized = true
			}
		}
	}
	p.commonTables = nil
}

func (p *parser) commonTable(with *ast.With) ast.CommonTable {
	table := ast.CommonTable{Pos: p.pos(), Name: p.storedName(), Columns: p.optionalNames()}
	p.expect("as")
	inlined := p.accept("not", "materialized")
	table.Materialized = !inlined && p.accept("materialized")
	if p.is("(") && isOneOf(p.ahead(1), "insert", "update", "delete") {
		p.unsupported("a data-modifying statement in WITH")
	}
	table.Query = p.nestedQuery()
	p.refuseAny("WITH ... ", "search", "cycle")
	if p.commonTables == nil {
		p.commonTables = map[string]*commonTableUses{}
	}
	if !inlined {
		p.commonTables[table.Name] = &commonTableUses{with: with}
	}
	return table
}
