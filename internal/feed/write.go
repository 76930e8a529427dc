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
	// StopAtRefusal leaves out all that follows a refused change, and not just that one.
	StopAtRefusal bool
	// BeforeCommit, if set, adds to the transaction or fails it. It runs for each attempt.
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

// Write stores in one transaction those changes that the server takes. If the connection is lost,
// that may have happened or not.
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

// writeOrBisect applies a range of changes, or else each half of it. Only the server knows all the reasons to
// refuse a record, and some of its errors, such as that of a unique index, name no line.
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

// withoutLine keeps of an error's place only the column: the line is one of a COPY that the user never saw.
func withoutLine(err error) *sqlerr.Error {
	found, _ := errors.AsType[*sqlerr.Error](err)
	e := *found
	if column := sqlerr.Column(&e); column != "" {
		e.Message = "column " + column + ": " + e.Message
	}
	e.Where = ""
	return &e
}
