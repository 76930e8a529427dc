package session

import (
	"fmt"
	"math"
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const maxPortals = 1 << 14

// Portal is a statement with its parameters, ready to run or partly read. A cursor is one too. It
// lasts until its transaction ends, unless it is held. Its fields are only to be read.
type Portal struct {
	Shape
	// Text is the SQL that the positions in the portal's errors refer to.
	Text string

	// declaration is the statement that made a cursor.
	declaration string
	// prepared and params are what Bind was given.
	prepared *Prepared
	params   []*types.Vector
	formats  Formats

	// query is set for a statement that only reads, which sees the database as it was when bound.
	query *execution
	// rows is set once the result is read piece by piece.
	rows *rowSource
	// command is set once the statement has started.
	command string
	started bool

	serial       int64
	created      time.Time
	held, scroll bool
}

// Formats tells which of the portal's columns are binary.
func (p *Portal) Formats() Formats { return p.formats }

func (p *Portal) close() {
	if p.rows != nil {
		p.rows.close()
		p.rows = nil
	}
	if p.query != nil {
		p.query.close()
		p.query = nil
	}
}

// Arguments are the values of a statement's parameters in the protocol's forms. A nil value is NULL.
type Arguments struct {
	Values  [][]byte
	Formats Formats
}

// Bind makes a portal. The one with no name is replaced by the next.
func (c *Conn) Bind(name string, prepared *Prepared, args Arguments, results Formats) error {
	return c.runOperation(prepared.Text, func() error {
		if name == "" {
			c.ClosePortal("")
		}
		planned, shape, err := c.revalidate(prepared)
		if err != nil {
			return err
		}
		if shape.ReturnsRows && !results.fit(len(shape.Columns)) {
			return sqlerr.New(sqlerr.ProtocolViolation, "bind message has %d result formats but query has %d columns",
				len(results), len(shape.Columns))
		}
		p := &Portal{Shape: shape, Text: prepared.Text, prepared: prepared, formats: results}
		if p.params, err = c.decode(prepared.Params, args); err != nil {
			return err
		}
		if planned != nil && shape.ReturnsRows && !planned.Writes {
			p.query = c.newExecution(planned, p.params)
		}
		return c.addPortal(name, p)
	})
}

func (c *Conn) decode(params []types.Type, args Arguments) ([]*types.Vector, error) {
	switch n := len(args.Values); {
	case n != len(params):
		return nil, sqlerr.New(sqlerr.ProtocolViolation,
			"bind message supplies %d parameters, but prepared statement requires %d", n, len(params))
	case !args.Formats.fit(n):
		return nil, sqlerr.New(sqlerr.ProtocolViolation, "bind message has %d parameter formats but %d parameters",
			len(args.Formats), n)
	}
	c.formatEnv.Zone = c.Settings().Zone
	values := make([]*types.Vector, len(params))
	for i, raw := range args.Values {
		value := types.NewVector(params[i], 0)
		var err error
		switch {
		case raw == nil:
			value.AppendNull()
		case args.Formats.Binary(i):
			err = types.ParseBinary(&c.formatEnv, raw, value)
		default:
			err = types.ParseText(&c.formatEnv, string(raw), value)
		}
		if err != nil {
			placed := *sqlerr.From(err)
			placed.Where = fmt.Sprintf("parameter $%d", i+1)
			return nil, &placed
		}
		value.Const, values[i] = true, value
	}
	return values, nil
}

// addPortal registers a portal under a name. On failure it closes the portal.
func (c *Conn) addPortal(name string, p *Portal) (err error) {
	switch {
	case c.portals[name] != nil:
		err = sqlerr.New(sqlerr.DuplicateCursor, "cursor %q already exists", name)
	case name != "" && len(c.portals) >= maxPortals:
		err = sqlerr.New(sqlerr.ProgramLimitExceeded, "a connection can have at most %d cursors", maxPortals)
	}
	if err != nil {
		p.close()
		return err
	}
	c.portalCount++
	p.serial, p.created, c.portals[name] = c.portalCount, c.now, p
	return nil
}

// Portal returns a portal or cursor.
func (c *Conn) Portal(name string) (*Portal, error) {
	if p := c.portals[name]; p != nil {
		return p, nil
	}
	return nil, sqlerr.New(sqlerr.InvalidCursorName, "cursor %q does not exist", name)
}

// ClosePortal closes a portal or cursor, if there is one.
func (c *Conn) ClosePortal(name string) {
	if p := c.portals[name]; p != nil {
		c.touch(p)
		p.close()
		delete(c.portals, name)
	}
}

// touch notes the use of a portal. Using one from an earlier transaction rules out a retry, since its position cannot
// be restored.
func (c *Conn) touch(p *Portal) {
	c.tx.noRetry = c.tx.noRetry || c.tx.open && p.serial <= c.tx.start.portalCount
}

func (c *Conn) closePortals(matches func(*Portal) bool) {
	if len(c.portals) == 0 {
		return
	}
	for name, p := range c.portals {
		if matches(p) {
			p.close()
			delete(c.portals, name)
		}
	}
}

// Execute runs a portal, or resumes it. If limit is not 0 it sends at most that many rows, and reports the portal as
// suspended if it sent exactly that many.
func (c *Conn) Execute(p *Portal, limit int64) (tag Tag, suspended bool, err error) {
	err = c.runOperation(p.Text, func() (err error) {
		kind := KindSelect
		if p.prepared != nil {
			kind = c.kindOf(p.prepared.statement.tree)
		}
		tag, err = c.track(kind, p.Text, func() (Tag, error) { return c.execute(p, limit) })
		return err
	})
	return tag, err == nil && p.ReturnsRows && limit > 0 && tag.Rows == limit, err
}

func (c *Conn) execute(p *Portal, limit int64) (Tag, error) {
	emit := c.toClient(p.formats)
	if !p.started && p.prepared != nil && (limit == 0 || !p.ReturnsRows) {
		defer p.close()
		return c.start(p, emit)
	}
	if limit == 0 {
		limit = math.MaxInt64
	}
	rows, err := c.read(p, limit, emit)
	return Tag{p.command, rows}, err
}

// start runs a portal's statement to its end.
func (c *Conn) start(p *Portal, emit sink) (tag Tag, err error) {
	s := p.prepared.statement
	if err := c.checkNotAborted(s.tree); err != nil {
		return Tag{}, err
	}
	p.started = s.tree != nil
	if p.query != nil {
		tag, err = p.query.run(c.running, emit)
	} else if planned, shape, invalid := c.revalidate(p.prepared); invalid != nil {
		err = invalid
	} else if !shape.equal(p.Shape) {
		err = errResultChanged
	} else {
		tag, err = c.run(s, planned, p.params, emit)
	}
	p.command = tag.Command
	return tag, err
}

// read emits up to limit more rows of a portal, which it starts if need be.
func (c *Conn) read(p *Portal, limit int64, emit sink) (int64, error) {
	if c.tx.failed {
		return 0, errFailed
	}
	c.touch(p)
	if !p.started {
		if err := c.suspend(p); err != nil {
			return 0, err
		}
	}
	if !p.ReturnsRows || p.command == "" {
		return 0, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "the portal cannot be run")
	}
	if p.rows == nil {
		return 0, nil
	}
	return p.rows.read(c.running, limit, emit)
}

// suspend starts a portal whose rows are wanted piece by piece. A read-only query is streamed; any other statement runs
// to its end, and its rows are buffered.
func (c *Conn) suspend(p *Portal) (err error) {
	if p.query != nil {
		p.rows, p.command, p.started = stream(p.query), p.query.plan.Command, true
		return nil
	}
	p.rows, err = collect(c.db.NewAccount(), p.Columns, func(emit sink) error {
		_, err := c.start(p, emit)
		return err
	})
	return err
}
