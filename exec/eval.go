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
func (f *frame) value(e *plan.Expr) (*types.Vector, error) {
	switch e.Op {
	case plan.Const:
		return e.Value, nil
	case plan.Param:
		return f.Params[e.Index], nil
	case plan.Outer:
		return f.outer(e.Var), nil
	}
	return f.compileVarying(e, nil)(oneRow)
}

// compile prepares an expression for batches that have the given columns.
func (f *frame) compile(e *plan.Expr, layout []*plan.Var) evaluator {
	if !e.IsFixed() {
		return f.compileVarying(e, layout)
	}
	// It is computed only when first needed, so that a CASE can guard against its failing.
	var value, repeated *types.Vector
	return func(b *types.Batch) (_ *types.Vector, err error) {
		if value == nil {
			if value, err = f.value(e); err != nil {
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

func (f *frame) compileAll(exprs []*plan.Expr, layout []*plan.Var) listEvaluator {
	evaluators := make([]evaluator, len(exprs))
	for i, e := range exprs {
		evaluators[i] = f.compile(e, layout)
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

func (f *frame) compileVarying(e *plan.Expr, layout []*plan.Var) evaluator {
	switch e.Op {
	case plan.Column, plan.Operand:
		place := slices.Index(layout, e.Var)
		return func(b *types.Batch) (*types.Vector, error) { return b.Columns[place], nil }
	case plan.And, plan.Or:
		return f.narrowly(e, f.compileLogic(e, layout))
	case plan.Case:
		return f.narrowly(e, f.compileCase(e, layout))
	case plan.Let:
		return f.compileLet(e, layout)
	case plan.Coalesce:
		return f.narrowly(e, f.compileCoalesce(e, layout))
	case plan.Exists, plan.Scalar, plan.Collect:
		if len(e.Args) == 0 {
			return f.compileUncorrelated(e)
		}
	}
	args, compute, out := f.compileAll(e.Args, layout), f.kernel(e), &types.Vector{}
	var apply evaluator = func(values *types.Batch) (*types.Vector, error) { return out, compute(values.Columns, values.Len, out) }
	if e.Op == plan.Cast && e.Type.IsList() != e.Args[0].Type.IsList() || e.Op == plan.Narrow {
		apply = f.lightly(e.Type, apply)
	}
	var held scratch
	return func(b *types.Batch) (*types.Vector, error) {
		if err := held.grow(f, b.Len); err != nil {
			return nil, err
		}
		values, err := args(b)
		if err != nil {
			return nil, err
		}
		return apply(values)
	}
}

func (f *frame) kernel(e *plan.Expr) kernel {
	switch e.Op {
	case plan.Call:
		return f.call(e)
	case plan.Cast:
		return func(args []*types.Vector, _ int, out *types.Vector) error {
			return types.Cast(&f.Env.Env, args[0], e.Type, e.How, out)
		}
	case plan.Not, plan.IsNull, plan.IsTrue:
		return testKernel(e.Op)
	case plan.NullIf:
		return f.nullIfKernel(e)
	case plan.List:
		return listKernel(e.Type)
	case plan.Any, plan.All:
		return f.quantifiedKernel(e)
	case plan.HasMember:
		return f.hasMemberKernel(e)
	case plan.InRows:
		return f.inRowsKernel(e)
	case plan.HasKey:
		return f.hasKeyKernel(e)
	case plan.RangeQ:
		return rangeKernel
	case plan.Narrow:
		return narrowKernel(e.NullIfEmpty)
	case plan.Restamp:
		return restampKernel
	case plan.Exists, plan.Scalar, plan.Collect:
		return f.correlatedKernel(e)
	}
	panic(fmt.Sprintf("no kernel computes %s", e))
}

func (f *frame) call(e *plan.Expr) kernel {
	compute := e.Func.New()
	return func(args []*types.Vector, n int, out *types.Vector) error { return compute(f.Env, args, n, out) }
}
