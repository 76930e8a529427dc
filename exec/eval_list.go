package exec

import (
	"slices"
	"sync"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/storage"
)

func listKernel(t types.Type) kernel {
	return func(args []*types.Vector, n int, out *types.Vector) error {
		out.Reset(t, n)
		for row := range n {
			for _, member := range args {
				out.Elem.AppendRow(member, row)
			}
			out.Spans[row] = types.Span{Start: int32(row * len(args)), End: int32(out.Elem.Len)}
		}
		return nil
	}
}

// memberWalk lists the members of a vector's lists, a batch at a time.
type memberWalk struct {
	// rows and places give each member's list, and its position in Elem.
	rows, places []int32
}

func (w *memberWalk) each(lists *types.Vector, visit func() error) error {
	w.rows, w.places = w.rows[:0], w.places[:0]
	for row, span := range lists.Spans {
		if lists.IsNull(row) {
			continue
		}
		for place := span.Start; place < span.End; place++ {
			w.rows, w.places = append(w.rows, int32(row)), append(w.places, place)
			if len(w.rows) == types.BatchRows {
				if err := visit(); err != nil {
					return err
				}
				w.rows, w.places = w.rows[:0], w.places[:0]
			}
		}
	}
	if len(w.rows) == 0 {
		return nil
	}
	return visit()
}

func resetBools(out *types.Vector, n int, value int64) {
	out.Reset(boolType, n)
	for i := range out.Ints {
		out.Ints[i] = value
	}
}

func (rc *runContext) quantifiedKernel(e *plan.Expr) kernel {
	decisive := types.BoolInt(e.Op == plan.Any)
	if !rc.Env.Plain && e.Args[1].IsFixed() &&
		(e.Op == plan.Any && e.Func.Name == "=" || e.Op == plan.All && e.Func.Name == "<>") {
		return rc.lookupKernel(e.Args[1], decisive)
	}
	compare, pair, verdicts := rc.call(e), types.NewVectors(2), &types.Vector{}
	var walk memberWalk
	return func(args []*types.Vector, n int, out *types.Vector) error {
		resetBools(out, n, 1-decisive)
		out.AddNulls(args[1])
		return walk.each(args[1], func() error {
			pair[0].Gather(args[0], walk.rows)
			pair[1].Gather(args[1].Elem, walk.places)
			if err := compare(pair, len(walk.rows), verdicts); err != nil {
				return err
			}
			for i, row := range walk.rows {
				if out.Ints[row] == decisive {
					continue
				}
				if verdicts.IsNull(i) {
					out.SetNull(int(row))
				} else if verdicts.Ints[i] == decisive {
					out.Ints[row], out.NullMask()[row] = decisive, false
				}
			}
			return rc.interrupted()
		})
	}
}

// memberTable is a hash table of a list's members.
type memberTable struct {
	once    sync.Once
	keys    *hashtable.Table
	hasNull bool
	err     error
}

// tableOf returns the table of a list that never changes. All workers share it, and so do all runs of
// a subquery unless the list may depend on them.
func (rc *runContext) tableOf(e *plan.Expr, list *types.Vector) *memberTable {
	if rc.parent != nil && !e.IsBoundOutside() {
		rc = rc.outermost()
	}
	t := stateOf[memberTable](rc, e)
	t.once.Do(func() {
		defer sqlerr.Recover(&t.err)
		account, members := rc.account(), list.Elem.Slice(int(list.Spans[0].Start), int(list.Spans[0].End))
		if rc.parent != nil {
			defer account.Close()
		}
		t.keys, t.hasNull = hashtable.New([]types.Type{members.Type}, account), slices.Contains(members.Nulls, true)
		all := &types.Batch{Len: members.Len, Columns: []*types.Vector{&members}}
		if t.err = t.keys.Reserve(all); t.err == nil {
			t.err = rc.emitAll(all, func(some *types.Batch) error {
				_, err := t.keys.Add(some, nil)
				return err
			})
		}
	})
	return t
}

// lookupKernel answers IN, or NOT IN, from a hash table of a list that never changes.
func (rc *runContext) lookupKernel(list *plan.Expr, found int64) kernel {
	var table *hashtable.Finder
	hasNull := false
	return func(args []*types.Vector, n int, out *types.Vector) error {
		resetBools(out, n, 1-found)
		out.AddNulls(args[1])
		if args[1].IsNull(0) || args[1].Spans[0].Len() == 0 {
			return nil
		}
		if table == nil {
			members := rc.tableOf(list, args[1])
			if members.err != nil {
				return members.err
			}
			table, hasNull = members.keys.NewFinder(), members.hasNull
		}
		for i, id := range table.Find(&types.Batch{Len: n, Columns: args[:1]}, nil) {
			if args[0].IsNull(i) || id < 0 && hasNull {
				out.SetNull(i)
			} else if id >= 0 {
				out.Ints[i] = found
			}
		}
		return nil
	}
}

func (rc *runContext) hasMemberKernel(e *plan.Expr) kernel {
	test := rc.compile(e.Test, []*plan.Var{e.Var})
	var walk memberWalk
	var members gatherer
	return func(args []*types.Vector, n int, out *types.Vector) error {
		resetBools(out, n, 0)
		return walk.each(args[0], func() error {
			verdicts, err := test(members.gather([]*types.Vector{args[0].Elem}, walk.places))
			for i := 0; err == nil && i < verdicts.Len; i++ {
				out.Ints[walk.rows[i]] |= types.BoolInt(verdicts.IsTrue(i))
			}
			return err
		})
	}
}

func (rc *runContext) hasKeyKernel(e *plan.Expr) kernel {
	return func(args []*types.Vector, n int, out *types.Vector) error {
		rows, err := rc.snapshot.Table(e.Var.Table.ID).FindKeys(args[0])
		out.Reset(boolType, n)
		for i, row := range rows {
			out.Ints[i] = types.BoolInt(row != storage.NoRow)
		}
		return err
	}
}
