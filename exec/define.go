package exec

import (
	"errors"

	"fbsql/internal/plan"
	"fbsql/planner"
)

// define changes definitions, and returns how many rows that wrote.
func (f *frame) define(n *plan.Define) (int64, error) {
	steps, err := planner.Define(n.Source, f.options(), f.Tx.NewRelationID)
	if err != nil {
		return 0, err
	}
	written, err := f.runSteps(steps)
	if err != nil {
		return 0, err
	}
	f.Tx.SetContext(f.Env.Context)
	return written, f.Tx.CheckConstraints()
}

func (f *frame) runSteps(steps []plan.Step) (written int64, err error) {
	for i := 0; err == nil && i < len(steps); i++ {
		switch step := steps[i]; {
		case step.Put != nil:
			f.Tx.Put(step.Put)
		case step.Drop != 0:
			f.Tx.Drop(step.Drop)
		case step.Notice != nil:
			f.Notice(step.Notice)
		case step.Otherwise != nil:
			written, err = f.fillOrElse(step)
		default:
			written, err = f.runStep(step)
		}
	}
	return written, err
}

// runStep runs a step that writes rows, and so must see what the steps before it did.
func (f *frame) runStep(step plan.Step) (int64, error) {
	now := newFrame(f.Request, f.Tx.Snapshot())
	defer now.snapshot.Release()
	return now.write(step.Write, nil)
}

// fillOrElse runs a step that fills an empty table, and then its Otherwise unless each row became a record.
func (f *frame) fillOrElse(step plan.Step) (int64, error) {
	written, err := f.runStep(step)
	if _, badKey := errors.AsType[keyError](err); badKey {
		return f.runSteps(step.Otherwise)
	}
	if err != nil {
		return 0, err
	}
	filled := f.Tx.Snapshot()
	defer filled.Release()
	if filled.Table(step.Write.Table.ID).Rows() < written {
		return f.runSteps(step.Otherwise)
	}
	return written, nil
}
