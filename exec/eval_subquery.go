package exec

import (
	"math"
	"sync"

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
func (f *frame) once(q *plan.Subquery, run func(*frame) (*types.Batch, error)) (*types.Batch, error) {
	for !q.Open && f.parent != nil {
		f = f.parent
	}
	entry, _ := f.results.LoadOrStore(q, &result{})
	r := entry.(*result)
	r.once.Do(func() {
		defer sqlerr.Recover(&r.err)
		r.rows, r.err = run(f)
	})
	return r.rows, r.err
}

func (f *frame) compileUncorrelated(e *plan.Expr) evaluator {
	out := &types.Vector{}
	return func(b *types.Batch) (*types.Vector, error) {
		rows, err := f.once(e.Query, func(f *frame) (*types.Batch, error) {
			account := f.account()
			if f.parent != nil {
				defer account.Close() // It ends with its frame, and there may be one of those a row.
			}
			value, err := f.subquery(e, account)
			return &types.Batch{Len: 1, Columns: []*types.Vector{value}}, err
		})
		if err != nil {
			return nil, err
		}
		repeat(out, rows.Columns[0], b.Len)
		return out, nil
	}
}

// subquery returns the one value of an Exists, Scalar or Collect.
func (f *frame) subquery(e *plan.Expr, account *memory.Account) (*types.Vector, error) {
	rows, enough := newRowStore(varTypes(e.Query.Vars), account), &stop{}
	err := enough.absorb(f.branch(plan.Branch{Root: e.Query.Root, Vars: e.Query.Vars}, func(b *types.Batch) error {
		switch {
		case e.Op == plan.Exists:
			rows.Len = 1
			return enough
		case e.Op == plan.Scalar && rows.Len+b.Len > 1:
			return sqlerr.New(sqlerr.CardinalityViolation, "more than one row returned by a subquery used as an expression")
		case rows.Len+b.Len > math.MaxInt32:
			return sqlerr.New(sqlerr.ProgramLimitExceeded, "a subquery's list may have at most %d values", math.MaxInt32)
		}
		return rows.add(b)
	}))
	switch {
	case err != nil:
		return nil, err
	case e.Op == plan.Exists:
		return types.IntValue(types.Bool, int64(rows.Len)), nil
	case e.Op == plan.Collect:
		return listOf(rows.Columns[0]), nil
	case rows.Len == 0:
		return types.NullValue(e.Type), nil
	}
	return rows.Columns[0], nil
}

func listOf(members *types.Vector) *types.Vector {
	return &types.Vector{Type: members.Type.Kind.Array(), Len: 1, Const: true, Spans: []types.Span{{End: int32(members.Len)}}, Elem: members}
}

// bindRow returns a frame in which params have the values of one row.
func (f *frame) bindRow(params []*plan.Var, columns []*types.Vector, row int) *frame {
	return f.bind(params, sliceColumns(columns, row, row+1).Columns)
}

// mostRemembered bounds the bytes of a correlated subquery's results that are kept for later rows.
const mostRemembered = 16 << 20

func (f *frame) correlatedKernel(e *plan.Expr) kernel {
	remembered, size := map[string]*types.Vector{}, int64(0)
	var key []byte
	return func(args []*types.Vector, n int, out *types.Vector) error {
		out.Reset(e.Type, n)
		for row := range n {
			key = appendExactKey(key[:0], f, args, row)
			value := remembered[string(key)]
			if value == nil {
				account := f.account()
				var err error
				value, err = f.bindRow(e.Query.Params, args, row).subquery(e, account)
				if account.Close(); err != nil {
					return err
				}
				if size < mostRemembered && !e.Query.Volatile {
					const vectorSize = 256
					remembered[string(key)], size = value, size+vectorSize+int64(len(key))+value.Bytes()
				}
			}
			out.Copy(row, value, 0)
		}
		return nil
	}
}

// appendExactKey tells apart values that are only equal, such as 1.0 and 1.00, since a subquery may show them.
func appendExactKey(key []byte, f *frame, columns []*types.Vector, row int) []byte {
	for _, v := range columns {
		key = types.AppendKey(key, v, row)
		if class := v.Type.Class(); class != types.IntClass && class != types.StringClass && !v.IsNull(row) {
			key = append(types.AppendText(key, &f.Env.Env, v, row), 0)
		}
	}
	return key
}
