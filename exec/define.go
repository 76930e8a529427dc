package exec

import (
	"errors"

	"fbsql/internal/plan"
	"fbsql/planner"
)

// define changes definitions, and returns how many rows that wrote.
func (rc *runContext) define(n *plan.Define) (int64, error) {
	steps, err := planner.Define(n.Source, rc.options(), rc.Tx.NewRelationID)
	if err != nil {
		return 0, err
	}
	written, err := rc.runSteps(steps)
	if err != nil {
		return 0, err
	}
	rc.Tx.SetContext(rc.Env.Context)
	return written, rc.Tx.CheckConstraints()
}

func (rc *runContext) runSteps(steps []plan.Step) (written int64, err error) {
	for i := 0; err == nil && i < len(steps); i++ {
		switch step := steps[i]; {
		case step.Put != nil:
			rc.Tx.Put(step.Put)
		case step.Drop != 0:
			rc.Tx.Drop(step.Drop)
		case step.Notice != nil:
			rc.Notice(step.Notice)
		case step.Otherwise != nil:
			written, err = rc.fillOrElse(step)
		default:
			written, err = rc.runStep(step)
		}
	}
	return written, err
}

// runStep runs a step that writes rows, and so must see what the steps before it did.
func (rc *runContext) runStep(step plan.Step) (int64, error) {
	now := newRunContext(rc.Request, rc.Tx.Snapshot())
	defer now.snapshot.Release()
	return now.write(step.Write, nil)
}

// fillOrElse runs a step that fills an empty table, and then its Otherwise unless each row became a record.
func (rc *runContext) fillOrElse(step plan.Step) (int64, error) {
	written, err := rc.runStep(step)
	if _, badKey := errors.AsType[keyError](err); badKey {
		return rc.runSteps(step.Otherwise)
	}
	if err != nil {
		return 0, err
	}
	filled := rc.Tx.Snapshot()
	defer filled.Release()
	if filled.Table(step.Write.Table.ID).Rows() < written {
		return rc.runSteps(step.Otherwise)
	}
	return written, nil
}
