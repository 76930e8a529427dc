package session

import (
	"slices"
	"time"

	"fbsql/catalog"
	"fbsql/exec"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	maxPreparedStatements = 1 << 16
	// maxReplacedStatements bounds what a transaction remembers in order to be retried.
	maxReplacedStatements = 1 << 20
)

// Prepared is a prepared statement. Its fields are only to be read.
type Prepared struct {
	Shape
	Params []types.Type
	// Text is the SQL that the positions in the statement's errors refer to.
	Text string

	statement *statement
	fromSQL   bool
	created   time.Time
}

type namedStatement struct {
	name      string
	statement *Prepared
}

// Prepare prepares one statement. The one with no name is replaced by the next. Parameters that are
// not declared, or are Unknown, are inferred.
func (c *Conn) Prepare(name, text string, declared []types.Type) error {
	return c.runOperation(text, func() error {
		if name == "" {
			c.CloseStatement("")
		}
		statements, err := c.cache.parse(text)
		if err != nil {
			return err
		}
		if len(statements) > 1 {
			return sqlerr.New(sqlerr.SyntaxError, "cannot insert multiple commands into a prepared statement")
		}
		c.tx.preparing = true
		defer func() { c.tx.preparing = false }()
		return c.prepare(name, statements[0].withParams(declared), false)
	})
}

func (c *Conn) prepare(name string, s *statement, fromSQL bool) error {
	planned, shape, err := c.describe(s)
	switch {
	case err != nil:
		return err
	case c.prepared[name] != nil:
		return sqlerr.New(sqlerr.DuplicatePreparedStatement, "prepared statement %q already exists", name)
	case name != "" && len(c.prepared) >= maxPreparedStatements:
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "a connection can have at most %d prepared statements",
			maxPreparedStatements)
	}
	p := &Prepared{Shape: shape, Params: s.declared, Text: s.text, statement: s, fromSQL: fromSQL, created: c.now}
	if planned != nil {
		p.Params = planned.Params
	}
	c.replaceStatement(name, p)
	return nil
}

// Statement returns a prepared statement.
func (c *Conn) Statement(name string) (*Prepared, error) {
	if p := c.prepared[name]; p != nil {
		return p, nil
	}
	if name == "" {
		return nil, sqlerr.New(sqlerr.InvalidStatementName, "unnamed prepared statement does not exist")
	}
	return nil, sqlerr.New(sqlerr.InvalidStatementName, "prepared statement %q does not exist", name)
}

// CloseStatement forgets a prepared statement, if there is one.
func (c *Conn) CloseStatement(name string) {
	if c.prepared[name] != nil {
		c.replaceStatement(name, nil)
	}
}

// replaceStatement sets or removes a prepared statement, and remembers the old one. A rollback does not restore it, but
// a retry must.
func (c *Conn) replaceStatement(name string, p *Prepared) {
	tx := &c.tx
	tx.noRetry = tx.noRetry || len(tx.replaced) >= maxReplacedStatements
	if tx.open && !tx.explicit && !tx.noRetry {
		tx.replaced = append(tx.replaced, namedStatement{name, c.prepared[name]})
	}
	c.putStatement(name, p)
}

func (c *Conn) putStatement(name string, p *Prepared) {
	if p == nil {
		delete(c.prepared, name)
	} else {
		c.prepared[name] = p
	}
}

// revalidate is describe for a statement whose parameters and result the client has been told.
func (c *Conn) revalidate(p *Prepared) (*plan.Statement, Shape, error) {
	planned, shape, err := c.describe(p.statement)
	if planned != nil && !slices.Equal(planned.Params, p.Params) {
		p.statement = p.statement.withParams(p.Params)
		planned, shape, err = c.describe(p.statement)
	}
	if planned != nil && !shape.equal(p.Shape) {
		return nil, Shape{}, errResultChanged
	}
	if err == nil {
		// The result of FETCH or EXECUTE is that of the cursor or statement that has the name now.
		p.Shape = shape
	}
	return planned, shape, err
}

func (c *Conn) runPrepare(s *ast.Prepare, text string) error {
	declared := make([]types.Type, len(s.Types))
	for i, name := range s.Types {
		t, err := catalog.ResolveType(name)
		if err != nil {
			return sqlerr.At(err, name.Offset())
		}
		declared[i] = t.Bare()
	}
	return c.prepare(s.Name, &statement{text: text, tree: s.Statement, declared: declared}, true)
}

func (c *Conn) runDeallocate(s *ast.Deallocate) (string, error) {
	if s.Name == "" {
		c.deallocateAll()
		return "DEALLOCATE ALL", nil
	}
	_, err := c.Statement(s.Name)
	c.CloseStatement(s.Name)
	return "DEALLOCATE", err
}

func (c *Conn) deallocateAll() {
	for name := range c.prepared {
		if name != "" {
			c.CloseStatement(name)
		}
	}
}

// planExecute plans what EXECUTE names, or its explanation if explain is set.
func (c *Conn) planExecute(s *ast.Execute, explain *ast.Explain) (*plan.Statement, []types.Type, error) {
	p, err := c.Statement(s.Name)
	if err != nil {
		return nil, nil, err
	}
	tree := p.statement.tree
	if tree == nil || plannable(tree) != tree {
		return nil, nil, sqlerr.Unsupported("EXECUTE of %q, which neither reads nor writes tables,", s.Name)
	}
	if len(s.Args) != len(p.Params) {
		return nil, nil, sqlerr.New(sqlerr.SyntaxError, "wrong number of parameters for prepared statement %q", s.Name).
			WithDetail("Expected %d parameters but got %d.", len(p.Params), len(s.Args))
	}
	var planned *plan.Statement
	if explain == nil {
		planned, _, err = c.revalidate(p)
	} else {
		planned, err = c.plan(&statement{
			tree: &ast.Explain{Options: explain.Options, Statement: tree}, declared: p.Params,
		})
	}
	return planned, p.Params, sqlerr.WithoutPosition(err)
}

func (c *Conn) runExecute(s *ast.Execute, explain *ast.Explain, emit sink) (Tag, error) {
	planned, params, err := c.planExecute(s, explain)
	if err != nil {
		return Tag{}, err
	}
	x := c.newExecution(planned, nil)
	defer x.close()
	args := make([]*types.Vector, len(params))
	for i, t := range params {
		if args[i], err = exec.Evaluate(s.Args[i], t, &x.request); err != nil {
			return Tag{}, err
		}
	}
	x.request.Params = args
	tag, err := x.run(c.running, emit)
	return tag, sqlerr.WithoutPosition(err)
}
