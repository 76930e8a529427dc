package session

import (
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// run runs a statement that has just been described.
func (c *Conn) run(s *statement, planned *plan.Statement, params []*types.Vector, emit sink) (Tag, error) {
	if planned == nil {
		return c.runCommand(s, emit)
	}
	x := c.newExecution(planned, params)
	if declare, ok := s.tree.(*ast.Declare); ok {
		return Tag{Command: "DECLARE CURSOR"}, c.runDeclare(declare, s.text, x)
	}
	defer x.close()
	return x.run(c.running, emit)
}

// commandShape describes the result of a statement that has no plan.
func (c *Conn) commandShape(tree ast.Statement) (Shape, error) {
	var explain *ast.Explain
	if s, ok := tree.(*ast.Explain); ok {
		explain, tree = s, s.Statement
	}
	switch s := tree.(type) {
	case *ast.Show:
		return showShape(s), nil
	case *ast.Fetch:
		if p := c.portals[s.Name]; p != nil && !s.Move {
			return p.Shape, nil
		}
	case *ast.Execute:
		planned, _, err := c.planExecute(s, explain)
		if err != nil {
			return Shape{}, err
		}
		return shapeOf(planned), nil
	}
	return Shape{}, nil
}

// runCommand runs a statement that has no plan.
func (c *Conn) runCommand(statement *statement, emit sink) (tag Tag, err error) {
	switch s := statement.tree.(type) {
	case *ast.Begin:
		tag.Command, err = c.runBegin(s)
	case *ast.End:
		tag.Command, err = c.runEnd(s)
	case *ast.Savepoint:
		tag.Command, err = c.runSavepoint(s)
	case *ast.SetTransaction:
		tag.Command, err = "SET", c.runSetTransaction(s)
	case *ast.Set:
		tag.Command, err = c.runSet(s)
	case *ast.Show:
		tag.Command, err = "SHOW", c.runShow(s, emit)
	case *ast.Discard:
		tag.Command, err = "DISCARD "+s.What, c.runDiscard(s)
	case *ast.Unlisten: // There is no LISTEN, so no channel to leave.
		tag.Command = "UNLISTEN"
	case *ast.Prepare:
		tag.Command, err = "PREPARE", c.runPrepare(s, statement.text)
	case *ast.Execute:
		return c.runExecute(s, nil, emit)
	case *ast.Explain:
		return c.runExecute(s.Statement.(*ast.Execute), s, emit)
	case *ast.Deallocate:
		tag.Command, err = c.runDeallocate(s)
	case *ast.Fetch:
		return c.runFetch(s, emit)
	case *ast.Close:
		tag.Command, err = c.runClose(s)
	case *ast.ChangeUsers:
		tag.Command, err = c.runChangeUsers(s)
	case *ast.Maintain:
		tag.Command, err = s.Command, c.runMaintain(s)
	}
	return tag, err
}

func (c *Conn) runDiscard(s *ast.Discard) error {
	all := s.What == "ALL"
	if all {
		if err := c.refuseInBlock("DISCARD ALL"); err != nil {
			return err
		}
		c.closeCursors()
		c.deallocateAll()
		c.resetSettings()
	}
	if all || s.What == "PLANS" {
		c.cache = statementCache{}
		for _, p := range c.prepared {
			p.statement.plan = nil
		}
	}
	if (all || s.What == "TEMP") && c.mayOwnRelations {
		if err := c.takeSnapshot(); err != nil {
			return err
		}
		dropRelations(c.tx.store, c.owns)
	}
	return nil
}
