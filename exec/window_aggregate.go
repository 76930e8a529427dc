package exec

import (
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/memory"
	"fbsql/internal/types"
)

// shortFrame is the most rows for which taking a further group of an accumulator beats making another.
const shortFrame = 32

// frameAggregate is the aggregate of the last row's frame. A frame that only grows is added to.
type frameAggregate struct {
	state   function.Accumulator
	account *memory.Account
	// group is the accumulator's group that holds the frame.
	group  int
	rows   frameRows
	result types.Vector
	// list is where a result that is one lies in the output, for rows of the same frame to share.
	list types.Span

	run             types.Batch
	groups, passing []int32
	kept            gatherer
}

func (w *windowCall) aggregateFrame(rows frameRows, row int) error {
	a := &w.aggregate
	if a.state != nil && rows == a.rows {
		if w.out.Type.IsList() && !a.result.IsNull(0) {
			w.out.Spans[row] = a.list
		} else {
			w.out.Copy(row, &a.result, 0)
		}
		return nil
	}
	for _, run := range w.moveTo(rows) {
		if err := w.addRun(run); err != nil {
			return err
		}
	}
	if err := a.state.Result(a.group, a.group+1, &a.result); err != nil {
		return err
	}
	if class := w.out.Type.Class(); class == types.ListClass || class == types.StringClass {
		if err := w.account.Grow(a.result.Bytes()); err != nil {
			return err
		}
	}
	w.out.Copy(row, &a.result, 0)
	if w.out.Type.IsList() {
		a.list = w.out.Spans[row]
	}
	return w.rc.interrupted()
}

// moveTo readies the accumulator for a frame, and returns the rows that it still lacks.
func (w *windowCall) moveTo(rows frameRows) (missing frameRows) {
	a := &w.aggregate
	was, now := a.rows[0], rows[0]
	a.rows = rows
	switch {
	case a.state != nil && w.Exclude == ast.ExcludeNothing && now.from <= was.from && now.to >= was.to &&
		(now.from == was.from || !w.Aggregate.Ordered):
		return frameRows{{now.from, was.from}, {was.to, now.to}}
	case a.state != nil && a.group < types.BatchRows && rows.len() <= shortFrame:
		a.group++
	default:
		a.account.Close()
		env := *w.rc.Env
		a.account = w.rc.account()
		env.Memory = a.account
		a.state, a.group = w.Aggregate.New(&env), 0
	}
	a.state.Grow(a.group + 1)
	return rows
}

func (w *windowCall) addRun(run rowRun) error {
	a := &w.aggregate
	if run.from == run.to {
		return nil
	}
	a.run.Len = run.to - run.from
	if a.run.Columns == nil {
		a.run.Columns = types.NewVectors(len(w.args))
	}
	for i, arg := range w.args {
		*a.run.Columns[i] = arg.Slice(run.from, run.to)
	}
	b := &a.run
	if w.filter != nil {
		verdicts := w.filter.Slice(run.from, run.to)
		a.passing = trueRows(a.passing, &verdicts)
		if len(a.passing) == 0 {
			return nil
		}
		b = a.kept.keep(b, a.passing)
	}
	if a.group == 0 {
		return a.state.Add(nil, b.Columns, b.Len)
	}
	a.groups = types.Resize(a.groups, b.Len)
	for i := range a.groups {
		a.groups[i] = int32(a.group)
	}
	return a.state.Add(a.groups, b.Columns, b.Len)
}
