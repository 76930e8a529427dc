package exec

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

var boolType = types.Bool.Type()

// partial evaluates an expression for only some rows, so that it cannot fail on the others.
type partial func(b *types.Batch, rows []int32) (*types.Vector, error)

func (rc *runContext) compilePartials(exprs []*plan.Expr, layout []*plan.Var) []partial {
	partials := make([]partial, len(exprs))
	for i, e := range exprs {
		var evaluate evaluator
		var pick *picker
		var some gatherer
		partials[i] = func(b *types.Batch, rows []int32) (*types.Vector, error) {
			if evaluate == nil {
				vars := e.Vars(nil)
				evaluate, pick = rc.compile(e, vars), newPicker(vars, layout)
			}
			return evaluate(some.keep(pick.from(b), rows))
		}
	}
	return partials
}

// compileLogic tries each term on the rows that no earlier one has decided.
func (rc *runContext) compileLogic(e *plan.Expr, layout []*plan.Var) evaluator {
	terms, decisive, out := rc.compilePartials(e.Args, layout), types.BoolInt(e.Op == plan.Or), &types.Vector{}
	var open []int32
	return func(b *types.Batch) (*types.Vector, error) {
		out.Reset(boolType, b.Len)
		for i := range out.Ints {
			out.Ints[i] = 1 - decisive
		}
		open = sequence(open, b.Len)
		for t := 0; t < len(terms) && len(open) > 0; t++ {
			v, err := terms[t](b, open)
			if err != nil {
				return nil, err
			}
			left := 0
			for i, row := range open {
				if v.IsNull(i) {
					out.SetNull(int(row))
				} else if v.Ints[i] == decisive {
					out.Ints[row] = decisive
					if out.HasNulls() {
						out.Nulls[row] = false
					}
					continue
				}
				open[left] = row
				left++
			}
			open = open[:left]
		}
		return out, nil
	}
}

func scatter(out *types.Vector, rows []int32, v *types.Vector) {
	if out.Type.Class() == types.IntClass && !v.HasNulls() && !out.HasNulls() {
		for i, row := range rows {
			out.Ints[row] = v.Ints[i]
		}
		return
	}
	isList := out.Type.IsList()
	for i, row := range rows {
		// Rows that share a list, which may be huge, go on sharing it.
		if isList && i > 0 && v.Spans[i] == v.Spans[i-1] && !v.IsNull(i) && !v.IsNull(i-1) {
			out.Spans[row] = out.Spans[rows[i-1]]
			if out.HasNulls() {
				out.Nulls[row] = false
			}
		} else {
			out.Copy(int(row), v, i)
		}
	}
}

func (rc *runContext) compileCase(e *plan.Expr, layout []*plan.Var) evaluator {
	parts, out := rc.compilePartials(e.Args, layout), &types.Vector{}
	var open, taken []int32
	return func(b *types.Batch) (*types.Vector, error) {
		out.Reset(e.Type, b.Len)
		open = sequence(open, b.Len)
		for arm := parts; len(open) > 0; arm = arm[min(2, len(arm)):] {
			result, rest := arm[0], open[:0]
			taken = taken[:0]
			if len(arm) == 1 {
				taken = append(taken, open...)
			} else {
				condition, err := arm[0](b, open)
				if err != nil {
					return nil, err
				}
				for i, row := range open {
					if condition.IsTrue(i) {
						taken = append(taken, row)
					} else {
						rest = append(rest, row)
					}
				}
				result = arm[1]
			}
			open = rest
			if len(taken) > 0 {
				v, err := result(b, taken)
				if err != nil {
					return nil, err
				}
				scatter(out, taken, v)
			}
		}
		return out, nil
	}
}

func (rc *runContext) compileLet(e *plan.Expr, layout []*plan.Var) evaluator {
	operand := rc.compile(e.Args[0], layout)
	body := rc.compile(e.Args[1], slices.Concat([]*plan.Var{plan.OperandVar}, layout))
	var wider types.Batch
	return func(b *types.Batch) (*types.Vector, error) {
		value, err := operand(b)
		if err != nil {
			return nil, err
		}
		wider.Len, wider.Columns = b.Len, append(append(wider.Columns[:0], value), b.Columns...)
		return body(&wider)
	}
}

func (rc *runContext) compileCoalesce(e *plan.Expr, layout []*plan.Var) evaluator {
	parts, out := rc.compilePartials(e.Args, layout), &types.Vector{}
	var open []int32
	return func(b *types.Batch) (*types.Vector, error) {
		out.Reset(e.Type, b.Len)
		open = sequence(open, b.Len)
		for p := 0; p < len(parts) && len(open) > 0; p++ {
			v, err := parts[p](b, open)
			if err != nil {
				return nil, err
			}
			scatter(out, open, v)
			rest := open[:0]
			for i, row := range open {
				if v.IsNull(i) {
					rest = append(rest, row)
				}
			}
			open = rest
		}
		return out, nil
	}
}

func testKernel(op plan.Op) kernel {
	return func(args []*types.Vector, n int, out *types.Vector) error {
		v := args[0]
		out.Reset(boolType, n)
		for i := range out.Ints {
			switch op {
			case plan.IsNull:
				out.Ints[i] = types.BoolInt(v.IsNull(i))
			case plan.IsTrue:
				out.Ints[i] = types.BoolInt(v.IsTrue(i))
			default:
				out.Ints[i] = types.BoolInt(v.Ints[i] == 0)
			}
		}
		if op == plan.Not {
			out.AddNulls(v)
		}
		return nil
	}
}

func (rc *runContext) nullIfKernel(e *plan.Expr) kernel {
	compare, equal := rc.call(e), &types.Vector{}
	var rows []int32
	return func(args []*types.Vector, n int, out *types.Vector) error {
		if err := compare(args, n, equal); err != nil {
			return err
		}
		rows = sequence(rows, n)
		for i := range rows {
			if equal.IsTrue(i) {
				rows[i] = -1
			}
		}
		out.Gather(args[0], rows)
		return nil
	}
}
