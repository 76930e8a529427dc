package exec

import (
	"cmp"
	"slices"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

func (rc *runContext) distinct(n *plan.Distinct, emit sink) error {
	account := rc.account()
	defer account.Close()
	compute, seen := rc.compileAll(n.Keys, n.Input.Output()), hashtable.New(exprTypes(n.Keys), account)
	var kept gatherer
	isSorted := isSortedBy(n.Input, n.Keys)
	return rc.run(n.Input, serial(func(b *types.Batch) error {
		keys, err := compute(b)
		if err != nil {
			return err
		}
		if _, err := seen.Add(keys, nil); err != nil {
			return err
		}
		if err := kept.emitKept(b, seen.Added, emit); err != nil || !isSorted {
			return err
		}
		// Only the last key can come again.
		seen.Clear()
		_, err = seen.Add(keys.Slice(keys.Len-1, keys.Len), nil)
		return err
	}))
}

// isSortedBy reports whether an input's order begins with some keys, in any sequence.
func isSortedBy(input plan.Node, keys []*plan.Expr) bool {
	sorted, ok := input.(*plan.Sort)
	if !ok || len(sorted.Keys) < len(keys) {
		return false
	}
	leading := sortValues(sorted.Keys[:len(keys)])
	for i, key := range keys {
		isShared := slices.ContainsFunc(leading, key.Equal) && slices.ContainsFunc(keys, leading[i].Equal)
		if !isShared || key.IsVolatile() {
			return false
		}
	}
	return true
}

// uniqueKey follows the values of one of a Unique's lists of keys.
type uniqueKey struct {
	table   *hashtable.Table
	account *memory.Account
	ids     []int32
	compute listEvaluator
	// values are those of the present batch. taken says, for each value met, whether a kept row has it.
	values *types.Batch
	taken  []bool
}

func (k *uniqueKey) read(b *types.Batch) (err error) {
	if k.values, err = k.compute(b); err != nil {
		return err
	}
	k.ids, err = k.table.Add(k.values, nil)
	k.taken = append(k.taken, make([]bool, len(k.table.Added))...)
	return cmp.Or(err, k.account.Grow(int64(len(k.table.Added))))
}

func (rc *runContext) unique(n *plan.Unique, emit sink) error {
	account := rc.account()
	defer account.Close()
	keys := make([]*uniqueKey, len(n.Keys))
	for i, list := range n.Keys {
		keys[i] = &uniqueKey{
			table: hashtable.New(exprTypes(list), account), account: account,
			compute: rc.compileAll(list, n.Input.Output()),
		}
	}
	var kept gatherer
	var passing []int32
	return rc.run(n.Input, serial(func(b *types.Batch) error {
		for _, key := range keys {
			if err := key.read(b); err != nil {
				return err
			}
		}
		passing = passing[:0]
		for row := range b.Len {
			if !slices.ContainsFunc(keys, func(key *uniqueKey) bool { return key.taken[key.ids[row]] }) {
				passing = append(passing, int32(row))
				for _, key := range keys {
					key.taken[key.ids[row]] = !anyNull(key.values.Columns, row)
				}
			} else if n.Repeats != nil {
				return n.Repeats
			}
		}
		return kept.emitKept(b, passing, emit)
	}))
}
