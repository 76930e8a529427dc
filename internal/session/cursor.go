package session

import (
	"math"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// runDeclare makes a cursor, which takes over the execution.
func (c *Conn) runDeclare(s *ast.Declare, text string, x *execution) (err error) {
	p := &Portal{Shape: shapeOf(x.plan), declaration: text, query: x, held: s.Hold, scroll: s.Scroll}
	if s.Binary {
		p.formats = Formats{1}
	}
	switch {
	case x.plan.Writes:
		err = sqlerr.Unsupported("a cursor over a query that writes")
	case !s.Hold && !c.inBlock():
		err = needsBlock("DECLARE CURSOR")
	case s.Hold || s.Scroll:
		err = c.materialize(p)
	default:
		err = c.suspend(p)
	}
	if err != nil {
		p.close()
		return err
	}
	return c.addPortal(s.Name, p)
}

// materialize reads a cursor's whole result, so that it keeps no snapshot and can return to any row.
func (c *Conn) materialize(p *Portal) (err error) {
	x := p.query
	defer x.close()
	p.query, p.command, p.started = nil, x.plan.Command, true
	p.rows, err = collect(c.db.NewAccount(), p.Columns, func(emit sink) error {
		_, err := x.run(c.running, emit)
		return err
	})
	return err
}

// cursorFormats returns the formats of a statement's result in a Query.
func (c *Conn) cursorFormats(tree ast.Statement) Formats {
	if fetch, ok := tree.(*ast.Fetch); ok {
		if p := c.portals[fetch.Name]; p != nil && p.prepared == nil {
			return p.formats
		}
	}
	return nil
}

func discard(*types.Batch) error { return nil }

func (c *Conn) runFetch(s *ast.Fetch, emit sink) (Tag, error) {
	tag := Tag{Command: "FETCH"}
	if s.Move {
		tag.Command, emit = "MOVE", discard
	}
	p, err := c.Portal(s.Name)
	if err != nil {
		return tag, err
	}
	if p.query == nil && p.rows == nil {
		return tag, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "portal %q cannot be run", s.Name)
	}
	if _, err := c.read(p, 0, discard); err != nil {
		return tag, err
	}
	if p.scroll {
		tag.Rows, err = p.rows.scroll(c.running, s, emit)
		return tag, err
	}
	skip, take, forward := p.rows.forwardSteps(s)
	switch {
	case s.Move && s.Count == 0 && s.Direction != ast.Absolute:
		tag.Rows = types.BoolInt(!forward) // The count tells whether the cursor is on a row.
		return tag, nil
	case !forward:
		return tag, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "cursor can only scan forward").
			WithHint("Declare it with SCROLL option to enable backward scan.")
	}
	if _, err = c.read(p, skip, discard); err == nil {
		tag.Rows, err = c.read(p, take, emit)
	}
	return tag, err
}

// forwardSteps turns a FETCH into rows to skip and then rows to take, unless it needs one that has passed.
func (r *rowSource) forwardSteps(s *ast.Fetch) (skip, take int64, forward bool) {
	count := max(s.Count, -math.MaxInt64)
	switch {
	case s.Direction == ast.Absolute && count == 0:
		return 0, 0, r.position == 0
	case s.Direction == ast.Absolute:
		return count - r.position - 1, 1, count > r.position
	case count == 0:
		return 0, 0, r.position == 0 || r.exhausted
	case s.Direction == ast.Relative:
		return count - 1, 1, count > 0
	case s.Direction == ast.Backward:
		count = -count
	}
	return 0, count, count > 0
}

func (c *Conn) runClose(s *ast.Close) (string, error) {
	if s.Name == "" {
		c.closeCursors()
		return "CLOSE CURSOR ALL", nil
	}
	_, err := c.Portal(s.Name)
	c.ClosePortal(s.Name)
	return "CLOSE CURSOR", err
}

func (c *Conn) closeCursors() {
	for name := range c.portals {
		c.ClosePortal(name)
	}
}
