package exec

import (
	"sync"

	"fbsql/exec/internal/rowstore"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// collect holds a branch's rows, which it reads on all cores, and spills if memory is short.
func (rc *runContext) collect(rows plan.Branch, store *rowstore.Store) ([]*rowstore.Buffer, error) {
	values := make([]*plan.Expr, len(rows.Vars))
	for i, v := range rows.Vars {
		values[i] = v.Ref()
	}
	return rc.collectValues(rows.Root, values, store)
}

// collectValues is collect for some expressions of an input's rows.
func (rc *runContext) collectValues(
	input plan.Node, values []*plan.Expr, store *rowstore.Store,
) ([]*rowstore.Buffer, error) {
	var buffers []*rowstore.Buffer
	err := rc.run(input, reader{true, func(task *int) sink {
		buffer := store.NewBuffer(exprTypes(values))
		buffers = append(buffers, buffer)
		return rc.computing(values, input.Output(), func(b *types.Batch) error {
			if err := buffer.Append(b, *task); err != nil || !store.ShouldSpill() {
				return err
			}
			return buffer.Spill()
		})
	}})
	return buffers, err
}

// emitChunks yields collected rows. extend, if set, makes a worker's stage that is told each chunk's index.
func (rc *runContext) emitChunks(
	chunks []rowstore.ChunkRef, out reader, extend func() func(int, *types.Batch) *types.Batch,
) error {
	const chunksPerTask = 16
	return rc.produce((len(chunks)+chunksPerTask-1)/chunksPerTask, out, func() producer {
		stage := func(_ int, rows *types.Batch) *types.Batch { return rows }
		if extend != nil {
			stage = extend()
		}
		return producer{emit: func(task int, emit sink) error {
			for i := task * chunksPerTask; i < min(len(chunks), (task+1)*chunksPerTask); i++ {
				rows, err := chunks[i].Buffer.Chunk(chunks[i].Index)
				if err == nil {
					err = emit(stage(i, rows))
				}
				if err != nil {
					return err
				}
			}
			return nil
		}}
	})
}

// sharedRows is a statement's one result of a common table.
type sharedRows struct {
	once   sync.Once
	chunks []rowstore.ChunkRef
	err    error
}

func (rc *runContext) shared(n *plan.Shared, out reader) error {
	owner := rc
	if !n.Query.Open {
		owner = rc.outermost()
	}
	result := stateOf[sharedRows](owner, n.Query)
	result.once.Do(func() {
		defer sqlerr.Recover(&result.err)
		store := owner.newStore()
		if owner.parent != nil {
			// It ends with its context, and there may be one of those a row.
			store = rowstore.New(rc.account(), nil)
			defer store.Account.Close()
		} else {
			rc.cleanups.add(func() { rc.closeStore(n, store) })
		}
		buffers, err := owner.collect(plan.Branch{Root: n.Query.Root, Vars: n.Query.Vars}, store)
		result.chunks, result.err = rowstore.InOrder(buffers), err
	})
	if result.err != nil {
		return result.err
	}
	return rc.emitChunks(result.chunks, out, nil)
}

// cleanups are run when a statement ends.
type cleanups struct {
	mu    sync.Mutex
	funcs []func()
}

func (c *cleanups) add(cleanup func()) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.funcs = append(c.funcs, cleanup)
}

func (c *cleanups) run() {
	for _, cleanup := range c.funcs {
		cleanup()
	}
	c.funcs = nil
}
