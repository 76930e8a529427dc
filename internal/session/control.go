package session

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/setting"
	"fbsql/internal/sqlerr"
)

const maxSavepoints = 1 << 20

// checkNotAborted refuses, in a failed transaction, all but the statements that can end or mend it.
func (c *Conn) checkNotAborted(tree ast.Statement) error {
	if !c.tx.failed {
		return nil
	}
	switch s := tree.(type) {
	case nil, *ast.End:
		return nil
	case *ast.Savepoint:
		if s.Action == ast.RollbackToSavepoint {
			return nil
		}
	}
	return errFailed
}

func (c *Conn) inBlock() bool { return c.tx.explicit || c.tx.implicitBlock }

func needsBlock(command string) *sqlerr.Error {
	return sqlerr.New(sqlerr.NoActiveTransaction, "%s can only be used in transaction blocks", command)
}

func (c *Conn) warnOutsideBlock(command string) {
	if !c.inBlock() {
		c.warn(sqlerr.NoActiveTransaction, "%s", needsBlock(command).Message)
	}
}

func (c *Conn) refuseInBlock(command string) error {
	if c.inBlock() || c.tx.wrote {
		return sqlerr.New(sqlerr.ActiveTransaction, "%s cannot run inside a transaction block", command)
	}
	return nil
}

func (c *Conn) runBegin(s *ast.Begin) (string, error) {
	if c.tx.explicit {
		c.warn(sqlerr.ActiveTransaction, "there is already a transaction in progress")
	}
	if err := c.setModes(s.Modes, setting.Isolation, setting.ReadOnly); err != nil {
		return "", err
	}
	c.tx.explicit = true
	if s.Start {
		return "START TRANSACTION", nil
	}
	return "BEGIN", nil
}

func (c *Conn) runEnd(s *ast.End) (string, error) {
	command := "ROLLBACK"
	if s.Commit && !c.tx.failed {
		command = "COMMIT"
	}
	if !c.tx.explicit && s.Chain {
		return "", needsBlock(command + " AND CHAIN")
	} else if !c.tx.explicit {
		c.warn(sqlerr.NoActiveTransaction, "there is no transaction in progress")
	}
	modes := c.Settings()
	var err error
	if command == "COMMIT" {
		err = c.commit()
	}
	c.rollback()
	if err == nil && s.Chain {
		c.begin()
		c.tx.explicit = true
		c.current.Store(c.Settings().WithModesOf(modes))
	}
	return command, err
}

func (c *Conn) runSavepoint(s *ast.Savepoint) (string, error) {
	if !c.tx.explicit {
		return "", needsBlock([...]string{"SAVEPOINT", "RELEASE SAVEPOINT", "ROLLBACK TO SAVEPOINT"}[s.Action])
	}
	tx := &c.tx
	if s.Action == ast.DefineSavepoint {
		return "SAVEPOINT", c.defineSavepoint(s.Name)
	}
	for i, point := range slices.Backward(tx.savepoints) {
		if point.name != s.Name {
			continue
		}
		if s.Action == ast.ReleaseSavepoint {
			tx.savepoints = slices.Delete(tx.savepoints, i, len(tx.savepoints))
			return "RELEASE", nil
		}
		tx.savepoints, tx.failed = slices.Delete(tx.savepoints, i+1, len(tx.savepoints)), false
		c.restore(&point)
		if tx.store != nil {
			tx.store.RollbackTo(point.store)
		}
		return "ROLLBACK", nil
	}
	return "", sqlerr.New(sqlerr.InvalidSavepoint, "savepoint %q does not exist", s.Name)
}

func (c *Conn) defineSavepoint(name string) error {
	if len(c.tx.savepoints) >= maxSavepoints {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "a transaction can have at most %d savepoints", maxSavepoints)
	}
	point := c.newSavepoint(name)
	if c.tx.store != nil {
		point.store = c.tx.store.Save()
	}
	c.tx.savepoints = append(c.tx.savepoints, point)
	return nil
}

func (c *Conn) runSetTransaction(s *ast.SetTransaction) error {
	if s.Session {
		return c.setModes(s.Modes, setting.DefaultIsolation, setting.DefaultReadOnly)
	}
	c.warnOutsideBlock("SET TRANSACTION")
	return c.setModes(s.Modes, setting.Isolation, setting.ReadOnly)
}

func (c *Conn) setModes(modes ast.TransactionModes, isolation, readOnly string) error {
	if modes.Isolation != "" {
		if err := c.set(isolation, modes.Isolation, false); err != nil {
			return err
		}
	}
	if modes.ReadOnly != nil {
		return c.set(readOnly, setting.Switch(*modes.ReadOnly), false)
	}
	return nil
}

// checkModes refuses a change of the transaction's modes that comes too late to hold for all of it.
func (c *Conn) checkModes(before, after *setting.Values) error {
	late := c.tx.hasSnapshot || len(c.tx.savepoints) > 0
	switch {
	case late && before.Text(setting.Isolation) != after.Text(setting.Isolation):
		return sqlerr.New(sqlerr.ActiveTransaction, "SET TRANSACTION ISOLATION LEVEL must be called before any query")
	case late && before.ReadOnly && !after.ReadOnly:
		return sqlerr.New(sqlerr.ActiveTransaction, "transaction read-write mode must be set before any query")
	}
	return nil
}
