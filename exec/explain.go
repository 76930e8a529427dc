package exec

import (
	"fmt"
	"strings"
	"time"

	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner"
)

// explainer prints a plan as a tree, two blanks a level.
type explainer struct {
	rc      *runContext
	options *plan.Explain
	lines   *types.Vector
	// shown has the subqueries that have been printed, since several operators may share one.
	shown    map[*plan.Subquery]bool
	estimate func(plan.Node) float64
}

func (rc *runContext) explain(n *plan.Explain, emit sink) (int64, error) {
	start := time.Now()
	if n.Analyze {
		rc.profile = newProfile()
		if _, err := rc.statement(n.Statement, func(*types.Batch) error { return nil }); err != nil {
			return 0, err
		}
	}
	elapsed := time.Since(start)
	e := &explainer{
		rc, n, types.NewVector(types.Text.Type(), 0), map[*plan.Subquery]bool{}, planner.Estimator(rc.options()),
	}
	switch action := n.Statement.Action.(type) {
	case *plan.Query:
		e.node(action.Root, 0)
	case *plan.Write:
		command := n.Statement.Command
		e.line(0, command[:1]+strings.ToLower(command[1:])+" on "+action.Table.Name, nil)
		e.node(action.Input, 1)
	}
	if n.Analyze && n.Timing {
		e.line(0, "Execution time: "+milliseconds(elapsed), nil)
	}
	return int64(e.lines.Len), rc.emitAll(&types.Batch{Len: e.lines.Len, Columns: []*types.Vector{e.lines}}, emit)
}

func milliseconds(d time.Duration) string { return fmt.Sprintf("%.3f ms", d.Seconds()*1000) }

func (e *explainer) line(depth int, label string, m *measure) {
	switch {
	case m == nil:
	case !m.ran.Load():
		label += "  (never run)"
	case e.options.Timing:
		label += fmt.Sprintf("  (rows=%d time=%s)", m.rows.Load(), milliseconds(time.Duration(m.nanos.Load())))
	default:
		label += fmt.Sprintf("  (rows=%d)", m.rows.Load())
	}
	if m != nil && m.spilled.Load() > 0 {
		label += fmt.Sprintf("  (spilled %d kB)", m.spilled.Load()>>10)
	}
	e.lines.AppendString(strings.Repeat("  ", depth) + label)
}

func (e *explainer) node(node plan.Node, depth int) {
	label := plan.Label(node)
	if e.options.Costs {
		label += fmt.Sprintf("  (estimated rows=%.0f)", e.estimate(node))
	}
	e.line(depth, label, e.rc.profile.ofNode(node))
	depth++
	switch n := node.(type) {
	case *plan.Scan:
		e.scan(n, depth)
	case *plan.CountMembers:
		e.scan(n.Scan, depth)
	case *plan.Count:
		e.scan(n.Scan, depth)
		for _, filter := range n.Filters {
			if filter != nil {
				e.line(depth, "Count of", nil)
				e.bitmap(e.bitmapOf(e.measured().filters[filter], filter), depth+1)
			}
		}
	case *plan.Shared:
		e.subquery(n.Query, depth)
	}
	for _, input := range node.Inputs() {
		e.node(*input, depth)
	}
	if apply, ok := node.(*plan.Apply); ok {
		e.node(apply.Query.Root, depth)
	}
	for _, place := range node.Exprs() {
		e.subqueriesOf(*place, depth)
	}
}

func (e *explainer) subqueriesOf(expr *plan.Expr, depth int) {
	if expr == nil {
		return
	}
	if expr.Query != nil {
		e.line(depth, "Subquery", nil)
		e.subquery(expr.Query, depth+1)
	}
	for _, arg := range expr.Args {
		e.subqueriesOf(arg, depth)
	}
	e.subqueriesOf(expr.Test, depth)
}

func (e *explainer) subquery(q *plan.Subquery, depth int) {
	if e.shown[q] {
		e.line(depth, "as above", nil)
		return
	}
	e.shown[q] = true
	e.node(q.Root, depth)
}

func (e *explainer) measured() *profile {
	if e.rc.profile == nil {
		return &profile{}
	}
	return e.rc.profile
}

func (e *explainer) scan(n *plan.Scan, depth int) {
	if len(n.Where) > 0 {
		e.bitmap(e.bitmapOf(e.measured().scans[n], n.Where...), depth)
	}
}

// bitmapOf returns the bitmap that ran, or else builds one without running any subquery.
func (e *explainer) bitmapOf(ran *plan.Bitmap, terms ...*plan.Expr) *plan.Bitmap {
	if ran != nil {
		return ran
	}
	return planner.Bitmap(terms, &e.rc.Env.Env, func(constant *plan.Expr) (*types.Vector, error) {
		if constant.Has(func(part *plan.Expr) bool { return part.Op == plan.Outer || part.Query != nil }) {
			return nil, planner.ErrDeferred
		}
		return e.rc.value(constant)
	})
}

func (e *explainer) bitmap(b *plan.Bitmap, depth int) {
	e.line(depth, b.Label(), e.rc.profile.ofBitmap(b))
	for _, arg := range b.Args {
		e.bitmap(arg, depth+1)
	}
}
