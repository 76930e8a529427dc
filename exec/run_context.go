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
type runContext struct {
	*Request
	snapshot   *storage.Snapshot
	written    *writtenRows
	profile    *profile
	scanFilter *scanFilter
	// ignoresStamps lets scans read stamped sets as plain ones.
	ignoresStamps bool

	parent *runContext
	vars   []*plan.Var
	values []*types.Vector
	// working has the rows that a WorkTable of recursion reads.
	recursion *plan.Recursive
	working   *rowStore

	// results has what is computed once, such as an uncorrelated subquery, by its part of the plan.
	results sync.Map
}

func newRunContext(r *Request, snapshot *storage.Snapshot) *runContext {
	return &runContext{Request: r, snapshot: snapshot}
}

// bind returns a frame inside f.
func (rc *runContext) bind(vars []*plan.Var, values []*types.Vector) *runContext {
	return &runContext{
		Request: rc.Request, snapshot: rc.snapshot, written: rc.written, profile: rc.profile,
		ignoresStamps: rc.ignoresStamps,
		parent:        rc, vars: vars, values: values,
	}
}

func (rc *runContext) outer(v *plan.Var) *types.Vector {
	for ; ; rc = rc.parent {
		if i := slices.Index(rc.vars, v); i >= 0 {
			return rc.values[i]
		}
	}
}

// interrupted returns why the statement must stop, if it must.
func (rc *runContext) interrupted() error {
	if rc.Env.Context.Err() == nil {
		return nil
	}
	return context.Cause(rc.Env.Context)
}

// account returns a share of the statement's memory, which an operator closes when it ends.
func (rc *runContext) account() *memory.Account {
	return memory.NewAccount("", math.MaxInt64, rc.Env.Memory)
}

func (rc *runContext) run(node plan.Node, out reader) error {
	if err := rc.interrupted(); err != nil {
		return err
	}
	if rc.profile != nil {
		var finish func()
		out, finish = rc.profile.watch(node, out)
		defer finish()
	}
	switch n := node.(type) {
	case *plan.Scan:
		return rc.scan(n, out)
	case *plan.Count:
		return rc.countRows(n, out.newSink())
	case *plan.CountMembers:
		return rc.countMembers(n, out.newSink())
	case *plan.Virtual:
		return rc.virtual(n, out.newSink())
	case *plan.Values:
		return rc.literalRows(n, out.newSink())
	case *plan.Load:
		return rc.load(n, out.newSink())
	case *plan.Filter:
		return rc.filter(n, out)
	case *plan.Project:
		return rc.project(n, out)
	case *plan.Expand:
		return rc.expand(n, out)
	case *plan.Join:
		return rc.join(n, out)
	case *plan.Aggregate:
		return rc.aggregate(n, out.newSink())
	case *plan.Window:
		return rc.window(n, out.newSink())
	case *plan.Sort:
		return rc.sort(n, out.newSink())
	case *plan.Distinct:
		return rc.distinct(n, out.newSink())
	case *plan.Unique:
		return rc.unique(n, out.newSink())
	case *plan.Limit:
		return rc.limit(n, out.newSink())
	case *plan.SetOperation:
		return rc.setOperation(n, out.newSink())
	case *plan.Recursive:
		return rc.recursive(n, out.newSink())
	case *plan.WorkTable:
		return rc.workTable(n, out.newSink())
	case *plan.Adaptive:
		return rc.adaptive(n, out.newSink())
	case *plan.Probe:
		return rc.probe(n, out.newSink())
	case *plan.Shared:
		return rc.shared(n, out.newSink())
	}
	return fmt.Errorf("no operator runs a %T", node)
}

// branch yields a branch's columns, in order.
func (rc *runContext) branch(rows plan.Branch, emit sink) error {
	pick := newPicker(rows.Vars, rows.Root.Output())
	return rc.run(rows.Root, serial(func(b *types.Batch) error { return emit(pick.from(b)) }))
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
