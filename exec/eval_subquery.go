package exec

import (
	"encoding/binary"
	"sync"

	"fbsql/exec/internal/rowstore"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// result is the outcome of a subquery that runs once for all workers.
type result struct {
	once sync.Once
	rows *types.Batch
	err  error
}

// once runs a subquery that has no parameters the first time that it is asked for. One that reads
// nothing from outside runs once in the whole statement.
func (rc *runContext) once(
	q *plan.Subquery, run func(*runContext, *memory.Account) (*types.Batch, error),
) (*types.Batch, error) {
	if !q.Open {
		rc = rc.outermost()
	}
	return stateOf[result](rc, q).get(rc, run)
}

func (r *result) get(
	rc *runContext, run func(*runContext, *memory.Account) (*types.Batch, error),
) (*types.Batch, error) {
	r.once.Do(func() {
		defer sqlerr.Recover(&r.err)
		account := rc.account()
		if rc.parent != nil {
			defer account.Close() // It ends with its frame, and there may be one of those a row.
		}
		r.rows, r.err = run(rc, account)
	})
	return r.rows, r.err
}

func (rc *runContext) compileUncorrelated(e *plan.Expr) evaluator {
	out := &types.Vector{}
	return func(b *types.Batch) (*types.Vector, error) {
		rows, err := rc.once(e.Query, func(rc *runContext, account *memory.Account) (*types.Batch, error) {
			value, err := rc.subquery(e, account)
			return &types.Batch{Len: 1, Columns: []*types.Vector{value}}, err
		})
		if err != nil {
			return nil, err
		}
		repeat(out, rows.Columns[0], b.Len)
		return out, nil
	}
}

func errSeveralRows() error {
	return sqlerr.New(sqlerr.CardinalityViolation, "more than one row returned by a subquery used as an expression")
}

// subquery returns the one value of an Exists, Scalar or Collect.
func (rc *runContext) subquery(e *plan.Expr, account *memory.Account) (*types.Vector, error) {
	if e.Op == plan.Collect {
		store := rowstore.New(account, nil)
		buffers, err := rc.collect(plan.Branch{Root: e.Query.Root, Vars: e.Query.Vars}, store)
		if err != nil {
			return nil, err
		}
		rows, _, err := store.Concat(varTypes(e.Query.Vars), buffers)
		if err != nil {
			return nil, err
		}
		return listOf(rows.Columns[0]), nil
	}
	rows, enough := newRowStore(varTypes(e.Query.Vars), account), &stop{}
	err := enough.absorb(rc.branch(plan.Branch{Root: e.Query.Root, Vars: e.Query.Vars}, func(b *types.Batch) error {
		switch {
		case e.Op == plan.Exists:
			rows.Len = 1
			return enough
		case rows.Len+b.Len > 1:
			return errSeveralRows()
		}
		return rows.add(b)
	}))
	switch {
	case err != nil:
		return nil, err
	case e.Op == plan.Exists:
		return types.IntValue(types.Bool, int64(rows.Len)), nil
	case rows.Len == 0:
		return types.NullValue(e.Type), nil
	}
	return rows.Columns[0], nil
}

func listOf(members *types.Vector) *types.Vector {
	return &types.Vector{
		Type: members.Type.Kind.Array(), Len: 1, Const: true, Spans: []types.Span{{End: int32(members.Len)}},
		Elem: members,
	}
}

// bindRow returns a frame in which params have the values of one row.
func (rc *runContext) bindRow(params []*plan.Var, columns []*types.Vector, row int) *runContext {
	return rc.bind(params, sliceColumns(columns, row, row+1).Columns)
}

// maxRemembered bounds the bytes of a correlated subquery's results that are kept for later rows.
const maxRemembered = 16 << 20

// correlated runs a subquery for one worker's rows.
type correlated struct {
	rc         *runContext
	expr       *plan.Expr
	remembered map[string]*types.Vector
	size       int64
	key        []byte
}

func (rc *runContext) correlatedKernel(e *plan.Expr) kernel {
	c := &correlated{rc: rc, expr: e, remembered: map[string]*types.Vector{}}
	batched := rc.newBatchProber(c)
	return func(args []*types.Vector, n int, out *types.Vector) error {
		out.Reset(e.Type, n)
		if batched != nil {
			if held := batched.index.ready(rc, batched.node); held != nil {
				return batched.probe(held, &types.Batch{Len: n, Columns: args}, out)
			}
		}
		return c.eachRow(args, out)
	}
}

func (c *correlated) eachRow(args []*types.Vector, out *types.Vector) error {
	account := c.rc.account()
	defer account.Close()
	// A list may be long, so the rows that have the same one share it.
	lists := map[*types.Vector]types.Span{}
	for row := range out.Len {
		value, err := c.valueFor(args, row)
		if err != nil {
			return err
		}
		if !out.Type.IsList() || value.IsNull(0) {
			out.Copy(row, value, 0)
			continue
		}
		if _, known := lists[value]; !known {
			if err := account.Grow(value.Bytes()); err != nil {
				return err
			}
			out.Copy(row, value, 0)
			lists[value] = out.Spans[row]
		}
		out.Spans[row] = lists[value]
	}
	return nil
}

func (c *correlated) valueFor(args []*types.Vector, row int) (*types.Vector, error) {
	c.key = appendExactKey(c.key[:0], c.rc, args, row)
	if value := c.remembered[string(c.key)]; value != nil {
		return value, nil
	}
	account := c.rc.account()
	defer account.Close()
	value, err := c.rc.bindRow(c.expr.Query.Params, args, row).subquery(c.expr, account)
	if err == nil && c.size < maxRemembered && !c.expr.Query.Volatile {
		const vectorSize = 256
		c.remembered[string(c.key)], c.size = value, c.size+vectorSize+int64(len(c.key))+value.Bytes()
	}
	return value, err
}

// appendExactKey tells apart values that are only equal, such as 1.0 and 1.00, since a subquery may show them.
func appendExactKey(key []byte, rc *runContext, columns []*types.Vector, row int) []byte {
	for _, v := range columns {
		key = types.AppendKey(key, v, row)
		if class := v.Type.Class(); class != types.IntClass && class != types.StringClass && !v.IsNull(row) {
			key = append(types.AppendText(key, &rc.Env.Env, v, row), 0)
		}
		if v.Type.IsList() && !v.IsNull(row) {
			key = appendStamps(key, v, v.Spans[row])
		}
	}
	return key
}

func appendStamps(key []byte, list *types.Vector, members types.Span) []byte {
	for at := members.Start; at < members.End; at++ {
		stamps := list.StampsOf(at)
		key = binary.AppendUvarint(key, uint64(len(stamps)))
		for _, stamp := range stamps {
			key = binary.AppendVarint(key, stamp)
		}
	}
	return key
}
