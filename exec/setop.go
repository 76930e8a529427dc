package exec

import (
	"cmp"
	"slices"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// withoutRepeats returns a sink that passes on the rows that seen lacks.
func withoutRepeats(seen *hashtable.Table, emit sink) sink {
	var kept gatherer
	return func(b *types.Batch) error {
		if _, err := seen.Add(b, nil); err != nil {
			return err
		}
		return kept.emitKept(b, seen.Added, emit)
	}
}

func (rc *runContext) setOperation(n *plan.SetOperation, out reader) error {
	if n.Operator == ast.Union && n.All {
		return rc.concatenate(n, out)
	}
	account, emit := rc.account(), out.oneSink()
	defer account.Close()
	if !n.All {
		emit = withoutRepeats(hashtable.New(varTypes(n.Vars), account), emit)
	}
	if n.Operator == ast.Union {
		return rc.concatenate(n, serial(emit))
	}
	// counts has how many times the right input has each row, less those that the left has used up.
	right, counts := hashtable.New(varTypes(n.Vars), account), []int64(nil)
	err := rc.branch(n.Right, func(b *types.Batch) error {
		ids, err := right.Add(b, nil)
		counts = append(counts, make([]int64, len(right.Added))...)
		for _, id := range ids {
			counts[id]++
		}
		return cmp.Or(err, account.Grow(8*int64(len(right.Added))))
	})
	if err != nil {
		return err
	}
	var passing []int32
	var kept gatherer
	return rc.branch(n.Left, func(b *types.Batch) error {
		passing = passing[:0]
		for row, id := range right.Find(b, nil) {
			inRight := id >= 0 && counts[id] > 0
			if inRight && n.All {
				counts[id]--
			}
			if inRight == (n.Operator == ast.Intersect) {
				passing = append(passing, int32(row))
			}
		}
		return kept.emitKept(b, passing, emit)
	})
}

// concatenate yields both inputs of a union. The caller drops repeats, if n asks for that, so the
// unions that a chain has on its left need not each do it again. EXPLAIN ANALYZE must run them all.
func (rc *runContext) concatenate(n *plan.SetOperation, out reader) error {
	inputs, first := []plan.Branch{n.Right}, n.Left
	for rc.profile == nil {
		inner, ok := first.Root.(*plan.SetOperation)
		if !ok || inner.Operator != ast.Union || n.All && !inner.All || !slices.Equal(first.Vars, inner.Vars) {
			break
		}
		inputs, first = append(inputs, inner.Right), inner.Left
	}
	turns := &phases{out: out}
	for _, input := range slices.Backward(append(inputs, first)) {
		if err := rc.runBranch(input, turns.next()); err != nil {
			return err
		}
	}
	return nil
}

func (rc *runContext) recursive(n *plan.Recursive, emit sink) error {
	account := rc.account()
	defer account.Close()
	last, next := newRowStore(varTypes(n.Vars), account), newRowStore(varTypes(n.Vars), account)
	yield := func(b *types.Batch) error { return cmp.Or(next.add(b), emit(b)) }
	if !n.All {
		yield = withoutRepeats(hashtable.New(varTypes(n.Vars), account), yield)
	}
	err := rc.branch(n.Seed, yield)
	for err == nil && next.Len > 0 {
		last, next = next, last
		next.clear()
		step := rc.bind(nil, nil)
		step.recursion, step.working = n, last
		err = step.branch(n.Step, yield)
	}
	return err
}

func (rc *runContext) workTable(n *plan.WorkTable, emit sink) error {
	owner := rc
	for owner.working == nil || owner.recursion != n.Of {
		owner = owner.parent
	}
	return rc.emitAll(&owner.working.Batch, emit)
}
