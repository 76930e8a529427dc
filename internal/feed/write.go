package feed

import (
	"context"
	"errors"

	"fbsql/catalog"
	"fbsql/internal/replay"
	"fbsql/internal/sqlerr"
)

// Batch is changes to one table, in order.
type Batch struct {
	Table   *catalog.Relation
	Changes []Change
	// StopAtRefusal leaves out every change after a refused one as well.
	StopAtRefusal bool
	// BeforeCommit, if set, runs in the transaction before each attempt to commit. It may write more, or fail the
	// transaction.
	BeforeCommit func(Outcome) error
}

// Outcome is what became of a Batch.
type Outcome struct {
	// Steps are the statements that took effect.
	Steps   []replay.Step
	Refused []Refusal
}

// Refusal tells why the server would not take a change.
type Refusal struct {
	// Change is an index in Changes.
	Change int
	Err    *sqlerr.Error
}

// Write stores the changes that the server accepts, in one transaction. If the connection is lost, the transaction
// may or may not have committed.
func (c *Conn) Write(ctx context.Context, b Batch) (Outcome, error) {
	var outcome Outcome
	err := c.transact(ctx, func() error {
		outcome = Outcome{}
		if err := c.writeOrBisect(ctx, &b, 0, len(b.Changes), &outcome); err != nil || b.BeforeCommit == nil {
			return err
		}
		return b.BeforeCommit(outcome)
	})
	return outcome, err
}

// writeOrBisect applies a range of changes. If the data is refused, it applies each half in turn until the bad
// changes are isolated. Only the server knows all the reasons to refuse a record, and some of its errors, such as a
// unique violation, name no line.
func (c *Conn) writeOrBisect(ctx context.Context, b *Batch, from, to int, outcome *Outcome) error {
	if from == to || b.StopAtRefusal && outcome.Refused != nil {
		return nil
	}
	steps, err := plan(b.Table, b.Changes[from:to])
	if err == nil {
		err = c.try(ctx, steps)
	}
	switch {
	case err == nil:
		outcome.Steps = append(outcome.Steps, steps...)
		return nil
	case !isDataError(err):
		return err
	case to-from == 1:
		outcome.Refused = append(outcome.Refused, Refusal{from, withoutLine(err)})
		return nil
	}
	middle := (from + to) / 2
	if err := c.writeOrBisect(ctx, b, from, middle, outcome); err != nil {
		return err
	}
	return c.writeOrBisect(ctx, b, middle, to, outcome)
}

// try runs all the steps or none, and leaves the transaction usable if the data is at fault.
func (c *Conn) try(ctx context.Context, steps []replay.Step) error {
	if err := c.Exec(ctx, "SAVEPOINT part"); err != nil {
		return err
	}
	err := c.Run(ctx, steps...)
	if err == nil {
		return c.Exec(ctx, "RELEASE part")
	}
	if isDataError(err) {
		if err := c.Exec(ctx, "ROLLBACK TO part; RELEASE part"); err != nil {
			return err
		}
	}
	return err
}

// withoutLine moves an error's column into its message and drops its context, which names a line of a COPY that the
// user never saw.
func withoutLine(err error) *sqlerr.Error {
	found, _ := errors.AsType[*sqlerr.Error](err)
	e := *found
	if column := sqlerr.Column(&e); column != "" {
		e.Message = "column " + column + ": " + e.Message
	}
	e.Where = ""
	return &e
}
