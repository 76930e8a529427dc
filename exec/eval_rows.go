package exec

import (
	"sync"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// rowTable has the distinct rows of a subquery.
type rowTable struct {
	once sync.Once
	keys *hashtable.Table
	rows *rowStore
	// all lists the rows, and partial those that have a NULL.
	all, partial []int32
	err          error
}

func (rc *runContext) rowTableOf(q *plan.Subquery) *rowTable {
	if !q.Open {
		rc = rc.outermost()
	}
	t := stateOf[rowTable](rc, q)
	t.once.Do(func() {
		defer sqlerr.Recover(&t.err)
		account := rc.account()
		if rc.parent != nil {
			defer account.Close()
		}
		t.keys, t.rows = hashtable.New(varTypes(q.Vars), account), newRowStore(varTypes(q.Vars), account)
		t.err = rc.branch(plan.Branch{Root: q.Root, Vars: q.Vars}, withoutRepeats(t.keys, t.rows.add))
		t.all = sequence(nil, t.rows.Len)
		for _, row := range t.all {
			if anyNull(t.rows.Columns, int(row)) {
				t.partial = append(t.partial, row)
			}
		}
	})
	return t
}

// mayEqual reports whether some candidate differs from a row only where one of the two is NULL.
func (t *rowTable) mayEqual(columns []*types.Vector, row int, candidates []int32) bool {
	for _, other := range candidates {
		differs := false
		for c := 0; c < len(columns) && !differs; c++ {
			a, b := columns[c], t.rows.Columns[c]
			differs = !a.IsNull(row) && !b.IsNull(int(other)) && types.Compare(a, row, b, int(other)) != 0
		}
		if !differs {
			return true
		}
	}
	return false
}

func (rc *runContext) inRowsKernel(e *plan.Expr) kernel {
	return func(args []*types.Vector, n int, out *types.Vector) error {
		t := rc.rowTableOf(e.Query)
		if t.err != nil {
			return t.err
		}
		resetBools(out, n, 0)
		for row, id := range t.keys.NewFinder().Find(&types.Batch{Len: n, Columns: args}, nil) {
			candidates := t.partial
			if anyNull(args, row) {
				candidates = t.all
			} else if id >= 0 {
				out.Ints[row], candidates = 1, nil
			}
			if len(candidates) == 0 {
				continue
			}
			if id >= 0 || t.mayEqual(args, row, candidates) {
				out.SetNull(row)
			}
			if err := rc.interrupted(); err != nil {
				return err
			}
		}
		return nil
	}
}
