package exec

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"fbsql/exec/internal/rowstore"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

// frame is one run of a plan or subquery, with the values that were bound for it.
type runContext struct {
	*Request
	snapshot   *storage.Snapshot
	written    *writtenRows
	profile    *profile
	scanFilter *scanFilter
	// ignoresStamps lets scans read stamped sets as plain ones.
	ignoresStamps bool
	// borrowsStrings says that the input overwrites its strings, so that an address does not tell a value.
	borrowsStrings bool

	parent *runContext
	vars   []*plan.Var
	values []*types.Vector
	// working has the rows that a WorkTable of recursion reads.
	recursion *plan.Recursive
	working   *rowStore
	// domainRows are what a Domain of applying reads.
	applying   *plan.Apply
	domainRows *types.Batch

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
func (rc *runContext) account() *memory.Account { return rc.Env.Memory.Share() }

// newStore is account for an operator that can spill. It ends with closeStore.
func (rc *runContext) newStore() *rowstore.Store {
	return rowstore.New(rc.account(), func() (rowstore.File, error) { return rc.Snapshot.CreateTemp() })
}

func (rc *runContext) closeStore(owner plan.Node, store *rowstore.Store) {
	if m := rc.profile.ofNode(owner); m != nil {
		m.spilled.Add(store.SpilledBytes())
	}
	store.Close()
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
		return rc.countRows(n, out.oneSink())
	case *plan.CountMembers:
		return rc.countMembers(n, out.oneSink())
	case *plan.Virtual:
		return rc.virtual(n, out.oneSink())
	case *plan.Values:
		return rc.literalRows(n, out.oneSink())
	case *plan.Load:
		return rc.load(n, out.oneSink())
	case *plan.Filter:
		return rc.filter(n, out)
	case *plan.Project:
		return rc.project(n, out)
	case *plan.Expand:
		return rc.expand(n, out)
	case *plan.Join:
		return rc.join(n, out)
	case *plan.Aggregate:
		return rc.aggregate(n, out)
	case *plan.Window:
		return rc.window(n, out)
	case *plan.Sort:
		return rc.sort(n, out)
	case *plan.Distinct:
		return rc.distinct(n, out.oneSink())
	case *plan.Unique:
		return rc.unique(n, out.oneSink())
	case *plan.Limit:
		return rc.limit(n, out.oneSink())
	case *plan.SetOperation:
		return rc.setOperation(n, out)
	case *plan.Recursive:
		return rc.recursive(n, out.oneSink())
	case *plan.WorkTable:
		return rc.workTable(n, out.oneSink())
	case *plan.Adaptive:
		return rc.adaptive(n, out.oneSink())
	case *plan.Probe:
		return rc.probe(n, out.oneSink())
	case *plan.Apply:
		return rc.apply(n, out)
	case *plan.Domain:
		return rc.domain(n, out)
	case *plan.Fetch:
		return rc.fetchRows(n, out)
	case *plan.TopFilter:
		return rc.topFilter(n, out)
	case *plan.Shared:
		return rc.shared(n, out)
	}
	return fmt.Errorf("no operator runs a %T", node)
}

// branch yields a branch's columns, in order.
func (rc *runContext) branch(rows plan.Branch, emit sink) error {
	return rc.runBranch(rows, serial(emit))
}

func (rc *runContext) runBranch(rows plan.Branch, out reader) error {
	return rc.run(rows.Root, out.through(func(emit sink) sink {
		pick := newPicker(rows.Vars, rows.Root.Output())
		return func(b *types.Batch) error { return emit(pick.from(b)) }
	}))
}
