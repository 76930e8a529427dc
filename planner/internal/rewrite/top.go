package rewrite

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// limitSort tells a sort under a limit how few rows it need keep, and puts off, until the limit has chosen
// them, all that the order does not need. It returns the operator that replaces the limit.
func limitSort(limit *plan.Limit) plan.Node {
	sort, ok := underProjections(limit.Input).(*plan.Sort)
	if !ok || limit.Limit == nil || limit.Ties != nil || expr.OwnExprHas(limit, (*plan.Expr).IsVolatile) {
		return projectAfterLimit(limit)
	}
	sort.Limit, sort.Skip = limit.Limit, limit.Skip
	scan, _ := underProjections(sort.Input).(*plan.Scan)
	if scan != nil && isRanked(sort.Keys) && limit.Skip == nil {
		scan.Top = &plan.Top{Ties: len(sort.Keys) > 1, Key: sort.Keys[0], Limit: limit.Limit}
		return projectAfterLimit(limit)
	}
	if limit.Input != sort {
		return projectAfterLimit(limit)
	}
	late := deferProjections(sort)
	late.Input = limit
	if scan != nil && sort.Input == scan {
		if skip, _ := constantInt(limit.Skip); isRanked(sort.Keys) && skip < maxRankedSkip {
			scan.Top = &plan.Top{Ties: len(sort.Keys) > 1, Key: sort.Keys[0], Limit: limit.Limit, Skip: limit.Skip}
		}
		late.Input = fetchAfter(limit, sort, scan)
	}
	if isIdentity(late) {
		return late.Input
	}
	return late
}

// maxRankedSkip is the offset from which sorting a scan's keys is faster than ranking them.
const maxRankedSkip = 1 << 14

func underProjections(node plan.Node) plan.Node {
	for project, ok := node.(*plan.Project); ok; project, ok = node.(*plan.Project) {
		node = project.Input
	}
	return node
}

// isRanked reports whether a scan can drop rows by the stored number that is the first key.
func isRanked(keys []plan.SortKey) bool {
	key := expr.StoredColumn(keys[0].Value)
	if key == nil || !key.Column.Ordered() || !key.Column.StoredType().Is(types.Int8) {
		return false
	}
	// Zero and minus zero are tied, though stored apart.
	return key.Type.Class() != types.FloatClass || len(keys) == 1
}

func isIdentity(n *plan.Project) bool {
	return slices.EqualFunc(n.Vars, n.Values, func(v *plan.Var, e *plan.Expr) bool {
		return e.Op == plan.Column && e.Var == v
	})
}

// deferProjections takes the projections under a sort away, as far as it can. The sort computes its own keys,
// and the result computes its old columns from those that it now yields.
func deferProjections(sort *plan.Sort) *plan.Project {
	late := &plan.Project{Vars: sort.Output(), Values: expr.Refs(sort.Output())}
	for {
		below, ok := sort.Input.(*plan.Project)
		if !ok || expr.OwnExprHas(below, (*plan.Expr).IsVolatile) {
			return late
		}
		keys, values := slices.Clone(sort.Keys), slices.Clone(late.Values)
		for i := 0; ok && i < len(keys); i++ {
			keys[i].Value, ok = expr.Inlined(keys[i].Value, below.Vars, below.Values)
		}
		for i := 0; ok && i < len(values); i++ {
			if j := slices.Index(below.Vars, values[i].Var); values[i].Op == plan.Column && j >= 0 {
				values[i] = below.Values[j]
			} else {
				values[i], ok = expr.Inlined(values[i], below.Vars, below.Values)
			}
		}
		if !ok {
			return late
		}
		sort.Input, sort.Keys, late.Values = below.Input, keys, values
	}
}

// fetchAfter has a scan under a sort read only the keys, and fetches its other columns for the rows that a limit keeps.
func fetchAfter(limit *plan.Limit, sort *plan.Sort, scan *plan.Scan) plan.Node {
	var early []*plan.Var
	for _, key := range sort.Keys {
		early = key.Value.Vars(early)
	}
	fetch := &plan.Fetch{
		Input: limit, Row: &plan.Var{Name: "row", Type: types.Int8.Type(), Table: scan.Table, Form: plan.RowID},
	}
	for _, v := range scan.Vars {
		if !slices.Contains(early, v) {
			fetch.Vars = append(fetch.Vars, v)
		}
	}
	scan.Vars = append(early, fetch.Row)
	return fetch
}

// maxFilteredRank is the most rows of a partition for which dropping the others early pays.
const maxFilteredRank = 64

// pushWindow also spares a window the rows, or the work, that it can do without.
func (r rewriter) pushWindow(n *plan.Window, terms []*plan.Expr) plan.Node {
	node := r.pushByKeys(n, n.Partition, terms)
	if totals := r.totalsOfScan(n); totals != nil {
		filter, isFiltered := node.(*plan.Filter)
		if !isFiltered {
			return totals
		}
		filter.Input = totals
		return filter
	}
	if limit := rankLimit(n, terms); limit > 0 && limit <= maxFilteredRank {
		n.Input = &plan.TopFilter{
			Input: n.Input, Partition: slices.Clone(n.Partition), Key: n.Order[0], Limit: int(limit),
		}
	}
	return node
}

// rankLimit returns n if a term keeps only the first n rows of each partition by row_number or rank; or else 0.
// Those calls do not look at later rows, so the window may do without them if it has no others.
func rankLimit(n *plan.Window, terms []*plan.Expr) int64 {
	isOther := func(call *plan.WindowCall) bool { return call.Name != "row_number" && call.Name != "rank" }
	if len(n.Order) == 0 || slices.ContainsFunc(n.Calls, isOther) {
		return 0
	}
	key := n.Order[0].Value
	isScaled := key.Op == plan.Column && expr.StoredColumn(key) != nil && key.Var.Column.Scaled
	if class := key.Type.Class(); class != types.IntClass && class != types.FloatClass && !isScaled ||
		expr.OwnExprHas(n, (*plan.Expr).IsVolatile) {
		return 0
	}
	for _, term := range terms {
		if !term.Calls("<=") && !term.Calls("<") && !term.Calls("=") {
			continue
		}
		isCall := func(call *plan.WindowCall) bool { return term.Args[0].Equal(call.Var.Ref()) }
		if limit, ok := constantInt(term.Args[1]); ok && slices.ContainsFunc(n.Calls, isCall) {
			return limit
		}
	}
	return 0
}

// totalsOfScan computes aggregates OVER () of a scan as subqueries, so that its rows need not be held; or returns nil.
func (r rewriter) totalsOfScan(n *plan.Window) plan.Node {
	scan, ok := n.Input.(*plan.Scan)
	if !ok || len(n.Partition)+len(n.Order) > 0 || expr.IsVolatile(n) {
		return nil
	}
	result := &plan.Project{Input: scan, Vars: n.Output(), Values: expr.Refs(scan.Vars)}
	for _, call := range n.Calls {
		toEnd := call.End.Kind == ast.UnboundedFollowing ||
			call.Unit == ast.FrameRange && call.End.Kind == ast.CurrentRow
		if call.Aggregate == nil || call.Start.Kind != ast.UnboundedPreceding || !toEnd ||
			call.Exclude != ast.ExcludeNothing {
			return nil
		}
		total := &plan.AggregateCall{
			Func: call.Aggregate, Args: slices.Clone(call.Args), Filter: call.Filter, Var: call.Var,
		}
		result.Values = append(result.Values, r.totalOf(scan, total))
	}
	return result
}
