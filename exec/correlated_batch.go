package exec

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// batchProber answers a subquery for a whole batch at once, where its second plan does nothing with
// the outer row but probe.
type batchProber struct {
	*correlated
	node  *plan.Adaptive
	index *index
	keys  listEvaluator
	// result computes a scalar subquery's value from the held columns that pick takes.
	result evaluator
	pick   *picker
	// missing is the value for any key that is not held.
	missing *types.Vector

	hits, rows []int32
	found      gatherer
}

// newBatchProber returns nil for a subquery of another shape.
func (rc *runContext) newBatchProber(c *correlated) *batchProber {
	q := c.expr.Query
	n, ok := q.Root.(*plan.Adaptive)
	if !ok || c.expr.Op == plan.Collect || q.Open {
		return nil
	}
	selected, projects := n.Indexed.(*plan.Project)
	if n.Indexed != n.Probe &&
		(!projects || selected.Input != n.Probe || slices.ContainsFunc(selected.Values, (*plan.Expr).IsBoundOutside)) {
		return nil
	}
	keys := make([]*plan.Expr, len(n.Probe.Values))
	for i, value := range n.Probe.Values {
		keys[i] = value.Replace(func(e *plan.Expr) *plan.Expr {
			if e.Op == plan.Outer {
				return e.Var.Ref()
			}
			return nil
		})
	}
	if slices.ContainsFunc(keys, (*plan.Expr).IsBoundOutside) {
		return nil
	}
	p := &batchProber{
		correlated: c, node: n, index: stateOf[index](rc.outermost(), n.Probe), keys: rc.compileAll(keys, q.Params),
	}
	if c.expr.Op == plan.Scalar {
		value := q.Vars[0].Ref()
		if projects {
			value = selected.Values[slices.Index(selected.Vars, q.Vars[0])]
		}
		vars := value.Vars(nil)
		p.result, p.pick = rc.compile(value, vars), newPicker(vars, n.Probe.Input.Output())
	}
	return p
}

func (p *batchProber) probe(held *heldRows, args *types.Batch, out *types.Vector) error {
	keys, err := p.keys(args)
	if err != nil {
		return err
	}
	p.hits, p.rows = p.hits[:0], p.rows[:0]
	for row, id := range held.table.NewFinder().Find(keys, nil) {
		switch {
		case id < 0 || held.first[id] < 0:
			if p.missing == nil {
				if p.missing, err = p.valueFor(args.Columns, row); err != nil {
					return err
				}
			}
			out.Copy(row, p.missing, 0)
		case p.result == nil:
			out.Ints[row] = 1
		case held.next[held.first[id]] >= 0:
			return errSeveralRows()
		default:
			p.hits, p.rows = append(p.hits, int32(row)), append(p.rows, held.first[id])
		}
	}
	if len(p.hits) == 0 {
		return nil
	}
	values, err := p.result(p.found.gather(p.pick.from(&held.Batch).Columns, p.rows))
	if err == nil {
		scatter(out, p.hits, values)
	}
	return err
}
