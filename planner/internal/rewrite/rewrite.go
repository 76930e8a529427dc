// Package rewrite turns a tree of operators into one that gives the same rows sooner. Each file has one
// rewrite, with its law and what becomes of NULL. This one has their order.
package rewrite

import (
	"fbsql/internal/plan"
	"fbsql/planner/internal/expr"
)

type rewriter struct {
	expr.Builder
	// mayStopEarly says that a limit above may need only the first rows, so that none should be held.
	mayStopEarly bool
}

// Optimize rewrites a query in place. The subqueries in its expressions were optimized when they were bound.
func Optimize(b expr.Builder, rows plan.Branch) plan.Branch {
	if b.Env.Plain {
		rows.Root = asWritten(rows.Root)
	} else {
		// push moves conditions down. On its way back up it joins correlated subqueries, orders joins,
		// combines scans of one table's keys, limits sorts and windows, and applies aggregateRules.
		rows.Root = rewriter{Builder: b}.push(rows.Root, nil)
	}
	rows.Root = prune(rows.Root, rows.Vars)
	return rows
}

// asWritten only makes a tree fit to run. Its conditions are then tested row by row, and its joins try every pair.
func asWritten(node plan.Node) plan.Node {
	for _, input := range node.Inputs() {
		*input = asWritten(*input)
	}
	switch n := node.(type) {
	case *plan.Barrier:
		return n.Input
	case *plan.Common:
		return n.Input
	case *plan.Limit:
		return projectAfterLimit(n)
	}
	return node
}

// aggregateRule may change an aggregate in place, and returns an operator that replaces it, or nil.
type aggregateRule func(rewriter, *plan.Aggregate) plan.Node

// aggregateRules are tried in this order, until one replaces the aggregate.
func aggregateRules() []aggregateRule {
	return []aggregateRule{
		rewriter.skipMembers,
		rewriter.countMembers,
		rewriter.aggregateBeforeJoin,
		rewriter.aggregateEachScan,
		rewriter.aggregateBeforeSets,
		rewriter.countFromBitmaps,
		rewriter.countDistinctByBitmaps,
		rewriter.distinctByGrouping,
		rewriter.divideLate,
		rewriter.selectPercentiles,
		rewriter.testByBitmaps,
		rewriter.aggregateStored,
		rewriter.groupByCodes,
	}
}

func (r rewriter) chooseAggregation(n *plan.Aggregate) plan.Node {
	for _, rule := range aggregateRules() {
		if replacement := rule(r, n); replacement != nil {
			return replacement
		}
	}
	return n
}
