package session

import "fbsql/internal/sqlerr"

// Query runs the statements of a text, and commits an implicit transaction after the last.
func (c *Conn) Query(text string) error {
	defer c.becomeIdle()
	c.ClosePortal("")
	c.CloseStatement("")
	// A retry would repeat only this text, so a transaction with earlier operations cannot be retried.
	c.tx.noRetry = c.tx.open
	return c.runOperation(text, func() error {
		statements, err := c.cache.parse(text)
		if err != nil {
			return err
		}
		var last Tag
		first := 0
		run := func() error {
			for i := first; i < len(statements); i++ {
				if i > first {
					c.client.Complete(last)
				}
				if !c.tx.open {
					first = i
					c.begin()
				}
				c.tx.implicitBlock = len(statements) > 1
				if last, err = c.runText(statements[i], len(text) <= maxCachedTextBytes); err != nil {
					return err
				}
			}
			return nil
		}
		if err = run(); err == nil {
			err = c.commitOrRetry(run)
		}
		if err == nil {
			c.client.Complete(last)
		}
		return err
	})
}

// runText runs one statement of a Query.
func (c *Conn) runText(s *statement, keepPlan bool) (Tag, error) {
	return c.track(c.kindOf(s.tree), s.text, func() (Tag, error) {
		planned, shape, err := c.describe(s)
		if !keepPlan {
			s.plan = nil
		}
		if err != nil {
			return Tag{}, err
		}
		if planned != nil && len(planned.Params) > 0 {
			return Tag{}, sqlerr.New(sqlerr.UndefinedParameter, "there is no parameter $%d", len(planned.Params))
		}
		formats := c.cursorFormats(s.tree)
		if shape.ReturnsRows {
			c.client.Columns(shape.Columns, formats)
		}
		return c.run(s, planned, nil, c.toClient(formats))
	})
}
