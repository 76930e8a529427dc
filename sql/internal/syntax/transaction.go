package syntax

import "fbsql/internal/ast"

func (p *parser) begin() ast.Statement {
	begin := &ast.Begin{Pos: p.pos(), Start: p.next().Text == "start"}
	if begin.Start {
		p.expect("transaction")
	} else {
		p.acceptAny("work", "transaction")
	}
	if !p.atStatementEnd() {
		begin.Modes = p.transactionModes()
	}
	return begin
}

// transactionModes reads one or more modes, up to the end of the statement.
func (p *parser) transactionModes() (modes ast.TransactionModes) {
	for {
		switch p.expectAny("isolation", "read", "not", "deferrable") {
		case "isolation":
			modes.Isolation = p.isolationLevel()
		case "read":
			modes.ReadOnly = new(p.expectAny("only", "write") == "only")
		case "not": // DEFERRABLE waits for a safe snapshot, which a reader here always has
			p.expect("deferrable")
		}
		if !p.accept(",") && p.atStatementEnd() {
			return modes
		}
	}
}

func (p *parser) isolationLevel() string {
	p.expect("level")
	switch level := p.expectAny("serializable", "repeatable", "read"); level {
	case "repeatable":
		return level + " " + p.expectAny("read")
	case "read":
		return level + " " + p.expectAny("committed", "uncommitted")
	default:
		return level
	}
}

func (p *parser) end() ast.Statement {
	p.refuse("commit", "prepared")
	p.refuse("rollback", "prepared")
	pos, word := p.pos(), p.next().Text
	p.acceptAny("work", "transaction")
	if word == "rollback" && p.accept("to") {
		return &ast.Savepoint{Pos: pos, Action: ast.RollbackToSavepoint, Name: p.nameAfterOptional("savepoint")}
	}
	end := &ast.End{Pos: pos, Commit: word == "commit" || word == "end"}
	if p.accept("and") {
		end.Chain = !p.accept("no")
		p.expect("chain")
	}
	return end
}

func (p *parser) savepoint() ast.Statement {
	pos := p.pos()
	if p.next().Text == "savepoint" {
		return &ast.Savepoint{Pos: pos, Action: ast.DefineSavepoint, Name: p.name()}
	}
	return &ast.Savepoint{Pos: pos, Action: ast.ReleaseSavepoint, Name: p.nameAfterOptional("savepoint")}
}

// nameAfterOptional reads a name that keyword may precede, or be.
func (p *parser) nameAfterOptional(keyword string) string {
	if isName(p.ahead(1)) {
		p.accept(keyword)
	}
	return p.name()
}
