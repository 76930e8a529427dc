package exec

import (
	"fbsql/internal/plan"
	"fbsql/planner"
)

// define changes definitions, and returns how many rows that wrote.
func (f *frame) define(n *plan.Define) (written int64, err error) {
	steps, err := planner.Define(n.Source, f.options(), f.Tx.NewRelationID)
	for i := 0; err == nil && i < len(steps); i++ {
		switch step := steps[i]; {
		case step.Put != nil:
			if f.Tx.Put(step.Put); step.Unique != nil {
				err = f.Tx.CheckUnique(step.Put.ID, *step.Unique)
			}
		case step.Drop != 0:
			f.Tx.Drop(step.Drop)
		case step.Notice != nil:
			f.Notice(step.Notice)
		default:
			written, err = f.runStep(step)
		}
	}
	return written, err
}

// runStep runs a step that reads rows, and so must see what the steps before it did.
func (f *frame) runStep(step plan.Step) (int64, error) {
	now := newFrame(f.Request, f.Tx.Snapshot())
	defer now.snapshot.Release()
	if step.Write != nil {
		return now.write(step.Write, nil)
	}
	return 0, now.refuse(*step.Refuse)
}
