package exec

import (
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// expander repeats one worker's rows for the results of set-returning functions.
type expander struct {
	rc   *runContext
	node *plan.Expand
	emit sink
	keep *picker
	args []listEvaluator

	// rows has the input row of each pending result; results and ordinals run beside it.
	rows     []int32
	results  []*types.Vector
	ordinals types.Vector
	kept     gatherer
	out      types.Batch
	walk     memberWalk
}

func (rc *runContext) expand(n *plan.Expand, out reader) error {
	layout := n.Input.Output()
	return rc.run(n.Input, out.through(func(emit sink) sink {
		x := &expander{rc: rc, node: n, emit: emit, keep: newPicker(n.Keep, layout)}
		for _, call := range n.Calls {
			x.args = append(x.args, rc.compileAll(call.Args, layout))
			for _, v := range call.Vars {
				x.results = append(x.results, types.NewVector(v.Type, 0))
			}
		}
		x.ordinals.Reset(types.Int8.Type(), 0)
		return x.expand
	}))
}

func (x *expander) expand(b *types.Batch) error {
	args := make([][]*types.Vector, len(x.args))
	for i, compute := range x.args {
		values, err := compute(b)
		if err != nil {
			return err
		}
		args[i] = values.Columns
	}
	if len(args) == 1 && len(args[0]) == 1 && x.node.Calls[0].Func.Name == "unnest" {
		return x.unnest(b, args[0][0])
	}
	for row := range b.Len {
		ordinal := int64(0)
		err := x.resultsOf(args, row, func(results *types.Batch) error {
			if len(x.rows)+results.Len > types.BatchRows {
				if err := x.flush(b); err != nil {
					return err
				}
			}
			for i, column := range results.Columns {
				x.results[i].Append(column, 0, results.Len)
			}
			for range results.Len {
				ordinal++
				x.rows = append(x.rows, int32(row))
				x.ordinals.AppendInt(ordinal)
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	return x.flush(b)
}

// unnest takes members straight from the lists, a batch of rows at a time.
func (x *expander) unnest(b *types.Batch, lists *types.Vector) error {
	return x.walk.each(lists, func() error {
		x.rows = append(x.rows, x.walk.rows...)
		x.results[0].Gather(lists.Elem, x.walk.places)
		for i := 0; x.node.Ordinal != nil && i < len(x.rows); i++ {
			x.ordinals.AppendInt(int64(x.walk.places[i]-lists.Spans[x.rows[i]].Start) + 1)
		}
		return x.flush(b)
	})
}

// resultsOf yields the calls' results for one row, side by side, the shorter padded with NULLs.
func (x *expander) resultsOf(args [][]*types.Vector, row int, emit sink) error {
	rc, calls := x.rc, x.node.Calls
	if len(calls) == 1 {
		return calls[0].Func.Rows(rc.Env, args[0], row, emit)
	}
	account := rc.account()
	defer account.Close()
	all := &types.Batch{}
	for i, call := range calls {
		results := newRowStore(varTypes(call.Vars), account)
		if err := call.Func.Rows(rc.Env, args[i], row, results.add); err != nil {
			return err
		}
		all.Len, all.Columns = max(all.Len, results.Len), append(all.Columns, results.Columns...)
	}
	for _, column := range all.Columns {
		for column.Len < all.Len {
			column.AppendNull()
		}
	}
	return rc.emitAll(all, emit)
}

func (x *expander) flush(input *types.Batch) error {
	if len(x.rows) == 0 {
		return nil
	}
	x.out.Len = len(x.rows)
	x.out.Columns = append(append(x.out.Columns[:0], x.kept.gather(x.keep.from(input).Columns, x.rows).Columns...),
		x.results...)
	if x.node.Ordinal != nil {
		x.out.Columns = append(x.out.Columns, &x.ordinals)
	}
	if err := x.emit(&x.out); err != nil {
		return err
	}
	x.rows = x.rows[:0]
	x.ordinals.Reset(x.ordinals.Type, 0)
	for _, column := range x.results {
		column.Reset(column.Type, 0)
	}
	return x.rc.interrupted()
}
