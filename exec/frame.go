package exec

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

// sink takes a batch, which is not empty and lasts until it returns.
type sink func(*types.Batch) error

// reader is what an operator yields to. If parallel, it takes rows in any order from several workers,
// each with a sink of its own. newSink is called on the goroutine that runs the operator.
type reader struct {
	parallel bool
	newSink  func() sink
}

func serial(s sink) reader { return reader{newSink: func() sink { return s }} }

// through returns a reader that passes each worker's batches through a stage of its own.
func (r reader) through(stage func(next sink) sink) reader {
	return reader{r.parallel, func() sink { return stage(r.newSink()) }}
}

// frame is one run of a plan or subquery, with the values that were bound for it.
type frame struct {
	*Request
	snapshot   *storage.Snapshot
	written    *writtenRows
	profile    *profile
	scanFilter *scanFilter
	// ignoresStamps lets scans read stamped sets as plain ones.
	ignoresStamps bool

	parent *frame
	vars   []*plan.Var
	values []*types.Vector
	// working has the rows that a WorkTable of recursion reads.
	recursion *plan.Recursive
	working   *rowStore

	// results has what is computed once, such as an uncorrelated subquery, by its part of the plan.
	results sync.Map
}

func newFrame(r *Request, snapshot *storage.Snapshot) *frame {
	return &frame{Request: r, snapshot: snapshot}
}

// bind returns a frame inside f.
func (f *frame) bind(vars []*plan.Var, values []*types.Vector) *frame {
	return &frame{
		Request: f.Request, snapshot: f.snapshot, written: f.written, profile: f.profile, ignoresStamps: f.ignoresStamps,
		parent: f, vars: vars, values: values,
	}
}

func (f *frame) outer(v *plan.Var) *types.Vector {
	for ; ; f = f.parent {
		if i := slices.Index(f.vars, v); i >= 0 {
			return f.values[i]
		}
	}
}

// interrupted returns why the statement must stop, if it must.
func (f *frame) interrupted() error {
	if f.Env.Context.Err() == nil {
		return nil
	}
	return context.Cause(f.Env.Context)
}

// account returns a share of the statement's memory, which an operator closes when it ends.
func (f *frame) account() *memory.Account { return memory.NewAccount("", math.MaxInt64, f.Env.Memory) }

func (f *frame) run(node plan.Node, out reader) error {
	if err := f.interrupted(); err != nil {
		return err
	}
	if f.profile != nil {
		var finish func()
		out, finish = f.profile.watch(node, out)
		defer finish()
	}
	switch n := node.(type) {
	case *plan.Scan:
		return f.scan(n, out)
	case *plan.Count:
		return f.countRows(n, out.newSink())
	case *plan.CountMembers:
		return f.countMembers(n, out.newSink())
	case *plan.Virtual:
		return f.virtual(n, out.newSink())
	case *plan.Values:
		return f.literalRows(n, out.newSink())
	case *plan.Load:
		return f.load(n, out.newSink())
	case *plan.Filter:
		return f.filter(n, out)
	case *plan.Project:
		return f.project(n, out)
	case *plan.Expand:
		return f.expand(n, out)
	case *plan.Join:
		return f.join(n, out)
	case *plan.Aggregate:
		return f.aggregate(n, out.newSink())
	case *plan.Window:
		return f.window(n, out.newSink())
	case *plan.Sort:
		return f.sort(n, out.newSink())
	case *plan.Distinct:
		return f.distinct(n, out.newSink())
	case *plan.Unique:
		return f.unique(n, out.newSink())
	case *plan.Limit:
		return f.limit(n, out.newSink())
	case *plan.SetOperation:
		return f.setOperation(n, out.newSink())
	case *plan.Recursive:
		return f.recursive(n, out.newSink())
	case *plan.WorkTable:
		return f.workTable(n, out.newSink())
	case *plan.Adaptive:
		return f.adaptive(n, out.newSink())
	case *plan.Probe:
		return f.probe(n, out.newSink())
	case *plan.Shared:
		return f.shared(n, out.newSink())
	}
	return fmt.Errorf("no operator runs a %T", node)
}

// branch yields a branch's columns, in order.
func (f *frame) branch(rows plan.Branch, emit sink) error {
	pick := newPicker(rows.Vars, rows.Root.Output())
	return f.run(rows.Root, serial(func(b *types.Batch) error { return emit(pick.from(b)) }))
}

// stop is how a sink ends its input early. Each is its own error, so that it stops nothing further up.
type stop struct{ _ byte }

func (*stop) Error() string { return "the reader has all that it needs" }

func (s *stop) absorb(err error) error {
	if errors.Is(err, s) {
		return nil
	}
	return err
}
