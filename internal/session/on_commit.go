package session

import (
	"fbsql/catalog"
	"fbsql/exec"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/planner"
)

func hasOnCommit(planned *plan.Statement) bool {
	define, ok := planned.Action.(*plan.Define)
	if !ok {
		return false
	}
	create, ok := define.Source.(*ast.CreateTable)
	return ok && create.OnCommit != ""
}

// actOnCommit drops or empties the temporary tables that ask for it, as the transaction's last step.
func (c *Conn) actOnCommit() error {
	if !c.mayActOnCommit || !c.tx.wrote {
		return nil
	}
	for _, relation := range c.tx.store.Schema().Relations() {
		if c.owns(relation) && (relation.OnCommit == ast.DropTable || relation.OnCommit == ast.DeleteRows) {
			if err := c.discardTable(relation); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *Conn) discardTable(table *catalog.Relation) error {
	names := []ast.Name{{Schema: "pg_temp", Name: table.Name}}
	var stmt ast.Statement = &ast.Truncate{Tables: names}
	if table.OnCommit == ast.DropTable {
		stmt = &ast.Drop{Kind: ast.TableObject, Names: names, Cascade: true}
	}
	c.useSchema(c.tx.store.Schema())
	x := c.newExecution(nil, nil)
	defer x.close()
	x.env.Context, x.request.Notice = c.ctx, func(*sqlerr.Error) {}
	planned, err := planner.Plan(stmt, planner.Options{Env: &x.env})
	if err == nil {
		_, err = exec.Run(planned, &x.request, nil)
	}
	return err
}
