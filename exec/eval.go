package exec

import (
	"fmt"
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// evaluator computes an expression for a batch that is not empty. It serves one goroutine, and its
// result is only to be read, until its next call.
type evaluator func(*types.Batch) (*types.Vector, error)

// listEvaluator is an evaluator of several expressions.
type listEvaluator func(*types.Batch) (*types.Batch, error)

var oneRow = &types.Batch{Len: 1}

// value computes an expression that reads no column.
func (rc *runContext) value(e *plan.Expr) (*types.Vector, error) {
	switch e.Op {
	case plan.Const:
		return e.Value, nil
	case plan.Param:
		return rc.Params[e.Index], nil
	case plan.Outer:
		return rc.outer(e.Var), nil
	}
	return rc.compileVarying(e, nil)(oneRow)
}

// compile prepares an expression for batches that have the given columns.
func (rc *runContext) compile(e *plan.Expr, layout []*plan.Var) evaluator {
	if !e.IsFixed() {
		if subject := memoSubject(e); subject != nil && !rc.Env.Plain && !rc.borrowsStrings {
			m := &memoized{evaluate: rc.compileVarying(e, []*plan.Var{subject}), place: slices.Index(layout, subject)}
			return m.compute
		}
		return rc.compileVarying(e, layout)
	}
	// It is computed only when first needed, so that a CASE can guard against its failing.
	var value, repeated *types.Vector
	return func(b *types.Batch) (_ *types.Vector, err error) {
		if value == nil {
			if value, err = rc.value(e); err != nil {
				value = nil
				return nil, err
			}
		}
		if b.Len == 1 && value.Const {
			return value, nil
		}
		if repeated == nil {
			repeated = &types.Vector{}
		}
		if repeated.Len != b.Len {
			repeat(repeated, value, b.Len)
		}
		return repeated, nil
	}
}

// repeat makes out n copies of a value. A list, which may be huge, is shared and not copied.
func repeat(out, value *types.Vector, n int) {
	if !value.Type.IsList() || value.IsNull(0) {
		out.Repeat(value, 0, n)
		return
	}
	spans := types.Resize(out.Spans, n)
	for i := range spans {
		spans[i] = value.Spans[0]
	}
	*out = value.Slice(0, 1)
	out.Len, out.Const, out.Nulls, out.Spans = n, true, nil, spans
}

func (rc *runContext) compileAll(exprs []*plan.Expr, layout []*plan.Var) listEvaluator {
	evaluators := make([]evaluator, len(exprs))
	for i, e := range exprs {
		evaluators[i] = rc.compile(e, layout)
	}
	out := &types.Batch{Columns: make([]*types.Vector, len(exprs))}
	return func(b *types.Batch) (_ *types.Batch, err error) {
		out.Len = b.Len
		for i, evaluate := range evaluators {
			if out.Columns[i], err = evaluate(b); err != nil {
				return nil, err
			}
		}
		return out, nil
	}
}

// kernel computes an operation from its arguments' values into out.
type kernel func(args []*types.Vector, n int, out *types.Vector) error

func (rc *runContext) compileVarying(e *plan.Expr, layout []*plan.Var) evaluator {
	switch e.Op {
	case plan.Column, plan.Operand:
		place := slices.Index(layout, e.Var)
		return func(b *types.Batch) (*types.Vector, error) { return b.Columns[place], nil }
	case plan.And, plan.Or:
		return rc.splitLargeExpr(e, rc.compileLogic(e, layout))
	case plan.Case:
		return rc.splitLargeExpr(e, rc.compileCase(e, layout))
	case plan.Let:
		return rc.compileLet(e, layout)
	case plan.Coalesce:
		return rc.splitLargeExpr(e, rc.compileCoalesce(e, layout))
	case plan.Exists, plan.Scalar, plan.Collect:
		if len(e.Args) == 0 {
			return rc.compileUncorrelated(e)
		}
	}
	args, compute, out := rc.compileAll(e.Args, layout), rc.kernel(e), &types.Vector{}
	var apply evaluator = func(values *types.Batch) (*types.Vector, error) {
		return out, compute(values.Columns, values.Len, out)
	}
	if e.Op == plan.Cast && e.Type.IsList() != e.Args[0].Type.IsList() || e.Op == plan.Narrow {
		apply = rc.splitLargeValues(e.Type, apply)
	}
	var held scratch
	return func(b *types.Batch) (*types.Vector, error) {
		if err := held.grow(rc, b.Len); err != nil {
			return nil, err
		}
		values, err := args(b)
		if err != nil {
			return nil, err
		}
		return apply(values)
	}
}

func (rc *runContext) kernel(e *plan.Expr) kernel {
	switch e.Op {
	case plan.Call:
		return rc.call(e)
	case plan.Cast:
		return func(args []*types.Vector, _ int, out *types.Vector) error {
			return types.Cast(&rc.Env.Env, args[0], e.Type, e.How, out)
		}
	case plan.Not, plan.IsNull, plan.IsTrue:
		return testKernel(e.Op)
	case plan.NullIf:
		return rc.nullIfKernel(e)
	case plan.List:
		return listKernel(e.Type)
	case plan.Any, plan.All:
		return rc.quantifiedKernel(e)
	case plan.HasMember:
		return rc.hasMemberKernel(e)
	case plan.InRows:
		return rc.inRowsKernel(e)
	case plan.HasKey:
		return rc.hasKeyKernel(e)
	case plan.MayJoin:
		return func(_ []*types.Vector, n int, out *types.Vector) error {
			resetBools(out, n, 1)
			return nil
		}
	case plan.RangeQ:
		return rangeKernel
	case plan.Narrow:
		return narrowKernel(e.NullIfEmpty)
	case plan.Restamp:
		return restampKernel
	case plan.Exists, plan.Scalar, plan.Collect:
		return rc.correlatedKernel(e)
	}
	panic(fmt.Sprintf("no kernel computes %s", e))
}

func (rc *runContext) call(e *plan.Expr) kernel {
	compute := e.Func.New()
	return func(args []*types.Vector, n int, out *types.Vector) error { return compute(rc.Env, args, n, out) }
}
