package exec

import (
	"fbsql/internal/ast"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// windowCall computes one call for all rows of a window's sorted input.
type windowCall struct {
	*plan.WindowCall
	rc *runContext
	// account is charged for results that are not of a fixed size.
	account    *memory.Account
	args       []*types.Vector
	filter     *types.Vector
	start, end frameEnd
	out        *types.Vector
	aggregate  frameAggregate
}

func (rc *runContext) newWindowCall(n *plan.Window, call *plan.WindowCall, input *types.Batch) (*windowCall, error) {
	layout := n.Input.Output()
	w := &windowCall{WindowCall: call, rc: rc, out: types.NewVector(call.Var.Type, input.Len)}
	var err error
	if call.Filter != nil {
		if w.filter, err = rc.compile(call.Filter, layout)(input); err != nil {
			return nil, err
		}
	}
	args, err := rc.compileAll(call.Args, layout)(input)
	if err != nil {
		return nil, err
	}
	w.args = args.Columns
	if w.start, err = rc.newFrameEnd(n, call.Unit, call.Start, input); err != nil {
		return nil, err
	}
	w.end, err = rc.newFrameEnd(n, call.Unit, call.End, input)
	return w, err
}

func (w *windowCall) compute(p *partition) error {
	// A frame that runs to the partition's end grows when the rows are taken from the last.
	backward := w.Aggregate != nil && !w.Aggregate.Ordered && w.End.Kind == ast.UnboundedFollowing &&
		w.Start.Kind != ast.UnboundedPreceding
	row, group, step := p.start, 0, 1
	if backward {
		row, group, step = p.end-1, len(p.peers)-2, -1
	}
	for ; row >= p.start && row < p.end; row += step {
		if row < p.peers[group] || row >= p.peers[group+1] {
			group += step
		}
		if err := w.computeRow(p, group, row); err != nil {
			return err
		}
		if row%types.BatchRows == 0 {
			if err := w.rc.interrupted(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *windowCall) computeRow(p *partition, group, row int) error {
	size, before := p.end-p.start, p.peers[group]-p.start
	switch w.Name {
	case "row_number":
		w.out.Ints[row] = int64(row - p.start + 1)
	case "rank":
		w.out.Ints[row] = int64(before + 1)
	case "dense_rank":
		w.out.Ints[row] = int64(p.earlierGroups + group + 1)
	case "percent_rank":
		w.out.Floats[row] = float64(before) / float64(max(size-1, 1))
	case "cume_dist":
		w.out.Floats[row] = float64(p.peers[group+1]-p.start) / float64(size)
	case "ntile":
		return w.ntile(p, row)
	case "lag", "lead":
		return w.shifted(p, row)
	case "first_value", "last_value", "nth_value":
		return w.valueInFrame(w.frameOf(p, group, row), row)
	default:
		return w.aggregateFrame(w.frameOf(p, group, row), row)
	}
	return nil
}

func (w *windowCall) ntile(p *partition, row int) error {
	if w.args[0].IsNull(p.start) {
		w.out.SetNull(row)
		return nil
	}
	tiles, size, place := w.args[0].Ints[p.start], int64(p.end-p.start), int64(row-p.start)
	if tiles <= 0 {
		return sqlerr.New(sqlerr.InvalidArgumentForNtile, "argument of ntile must be greater than zero")
	}
	// The first tiles each take one of the rows that are left over.
	small, larger := size/tiles, size%tiles
	if place < larger*(small+1) {
		w.out.Ints[row] = place/(small+1) + 1
	} else {
		w.out.Ints[row] = (place-larger)/small + 1
	}
	return nil
}

// take gives a row value i of an argument.
func (w *windowCall) take(row int, arg *types.Vector, i int) error {
	if arg.Type.IsList() {
		list := arg.Slice(i, i+1)
		if err := w.account.Grow(list.Bytes()); err != nil {
			return err
		}
	}
	w.out.Copy(row, arg, i)
	return nil
}

func (w *windowCall) shifted(p *partition, row int) error {
	distance := int64(1)
	if len(w.args) > 1 {
		distance = w.args[1].Ints[row]
		if w.args[1].IsNull(row) {
			w.out.SetNull(row)
			return nil
		}
	}
	distance = max(min(distance, int64(p.end)), -int64(p.end))
	if w.Name == "lag" {
		distance = -distance
	}
	switch other := row + int(distance); {
	case other >= p.start && other < p.end:
		return w.take(row, w.args[0], other)
	case len(w.args) > 2:
		return w.take(row, w.args[2], row)
	}
	w.out.SetNull(row)
	return nil
}

func (w *windowCall) valueInFrame(rows frameRows, row int) error {
	wanted := int64(1)
	if w.Name == "last_value" {
		wanted = max(int64(rows.len()), 1)
	} else if w.Name == "nth_value" && w.args[1].IsNull(row) {
		wanted = int64(rows.len()) + 1
	} else if w.Name == "nth_value" {
		wanted = w.args[1].Ints[row]
		if wanted <= 0 {
			return sqlerr.New(sqlerr.InvalidArgumentForNthValue, "argument of nth_value must be greater than zero")
		}
	}
	for _, run := range rows {
		if wanted <= int64(run.to-run.from) {
			return w.take(row, w.args[0], run.from+int(wanted)-1)
		}
		wanted -= int64(run.to - run.from)
	}
	w.out.SetNull(row)
	return nil
}
