package rewrite

import (
	"fbsql/catalog"
	"fbsql/internal/plan"
	"fbsql/planner/internal/expr"
)

// unknownRows stands for the size of what has no statistics.
const unknownRows = 100

// estimate guesses how many rows an operator yields. It only orders joins.
func (r rewriter) estimate(node plan.Node) float64 {
	switch n := node.(type) {
	case *plan.Scan:
		count, _ := r.Env.TableSize(n.Table.ID)
		rows := float64(count)
		for _, term := range n.Where {
			if term.Calls("=") && (isUnique(term.Args[0]) || isUnique(term.Args[1])) {
				rows = min(rows, 1)
			}
		}
		return narrowed(rows, n.Where)
	case *plan.Filter:
		return narrowed(r.estimate(n.Input), n.Where)
	case *plan.Values:
		return float64(len(n.Rows))
	case *plan.Count:
		return 1
	case *plan.Expand:
		return 10 * r.estimate(n.Input)
	case *plan.Aggregate:
		if len(n.Keys) == 0 {
			return 1
		}
		return max(r.estimate(n.Input)/10, 1)
	case *plan.Limit:
		if n.Limit != nil && n.Limit.Op == plan.Const && !n.Limit.Value.IsNull(0) {
			return min(r.estimate(n.Input), float64(n.Limit.Value.Ints[0]))
		}
	}
	if len(node.Inputs()) == 0 {
		return unknownRows
	}
	rows := 1.0
	for _, input := range node.Inputs() {
		rows = max(rows, r.estimate(*input))
	}
	return rows
}

func isUnique(e *plan.Expr) bool {
	v := expr.StoredColumn(e)
	if v == nil {
		return false
	}
	for _, index := range v.Table.Indexes {
		if index.Unique && len(index.Columns) == 1 && index.Columns[0] == v.Column.ID {
			return true
		}
	}
	return v.Column.ID == catalog.KeyColumn
}

func narrowed(rows float64, terms []*plan.Expr) float64 {
	for _, term := range terms {
		rows *= selectivity(term)
	}
	return max(rows, 1)
}

func selectivity(term *plan.Expr) float64 {
	switch {
	case term.Calls("=") || term.Calls("setcontains") || term.Calls("setcontainsall") || term.Op == plan.IsNull:
		return 0.1
	case term.Op == plan.Not || term.Calls("<>"):
		return 0.9
	}
	return 0.3
}
