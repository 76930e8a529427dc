package exec

import (
	"cmp"
	"math"
	"slices"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// virtual computes a system table once in a statement, however often a subquery reads it.
func (rc *runContext) virtual(n *plan.Virtual, emit sink) error {
	top := rc.outermost()
	rows, err := stateOf[result](top, n.Table).
		get(top, func(rc *runContext, account *memory.Account) (*types.Batch, error) {
			rows, err := n.Table.Rows(rc.Env, rc.Server)
			if err != nil {
				return nil, err
			}
			oid := &types.Vector{}
			oid.Repeat(types.IntValue(types.OID, int64(n.Table.Relation.ID)), 0, rows.Len)
			rows.Columns = append(rows.Columns, oid)
			return rows, account.Grow(rows.Bytes())
		})
	if err != nil {
		return err
	}
	return rc.emitAll(&types.Batch{Len: rows.Len, Columns: rows.Columns[:len(n.Vars)]}, emit)
}

func (rc *runContext) literalRows(n *plan.Values, emit sink) error {
	b := &types.Batch{Columns: types.NewVectors(len(n.Vars))}
	for from := 0; from < len(n.Rows); from += b.Len {
		b.Len = min(len(n.Rows)-from, types.BatchRows)
		for c, v := range n.Vars {
			if n.Literals != nil && n.Literals[c] != nil {
				*b.Columns[c] = n.Literals[c].Slice(from, from+b.Len)
				continue
			}
			b.Columns[c].Reset(v.Type, b.Len)
			for r, row := range n.Rows[from : from+b.Len] {
				value, err := rc.value(row[c])
				if err != nil {
					return err
				}
				b.Columns[c].Copy(r, value, 0)
			}
		}
		if err := cmp.Or(emit(b), rc.interrupted()); err != nil {
			return err
		}
	}
	return nil
}

// keepingOrderOf returns a reader on one goroutine if an expression is volatile, so that a seed repeats its results.
func (r reader) keepingOrderOf(exprs []*plan.Expr) reader {
	r.parallel = r.parallel && !slices.ContainsFunc(exprs, (*plan.Expr).IsVolatile)
	return r
}

func (rc *runContext) filter(n *plan.Filter, out reader) error {
	out = out.keepingOrderOf(n.Where)
	return rc.run(n.Input, out.through(func(emit sink) sink {
		test := rc.compile(plan.AllTrue(n.Where), n.Input.Output())
		var passing []int32
		var kept gatherer
		return func(b *types.Batch) error {
			verdicts, err := test(b)
			if err != nil {
				return err
			}
			passing = trueRows(passing, verdicts)
			return kept.emitKept(b, passing, emit)
		}
	}))
}

func (rc *runContext) project(n *plan.Project, out reader) error {
	out = out.keepingOrderOf(n.Values)
	return rc.run(n.Input, out.through(func(emit sink) sink { return rc.computing(n.Values, n.Input.Output(), emit) }))
}

// computing returns a sink that passes on the values of expressions.
func (rc *runContext) computing(exprs []*plan.Expr, layout []*plan.Var, emit sink) sink {
	compute := rc.compileAll(exprs, layout)
	return func(b *types.Batch) error {
		values, err := compute(b)
		if err != nil {
			return err
		}
		return emit(values)
	}
}

// rowCount returns the value of LIMIT or OFFSET, or absent if there is none or it is NULL.
func (rc *runContext) rowCount(e *plan.Expr, absent int64, code sqlerr.Code, clause string) (int64, error) {
	if e == nil {
		return absent, nil
	}
	value, err := rc.value(e)
	switch {
	case err != nil || value.IsNull(0):
		return absent, err
	case value.Ints[0] < 0:
		return 0, sqlerr.New(code, "%s must not be negative", clause)
	}
	return value.Ints[0], nil
}

func (rc *runContext) limitAndSkip(limit, skip *plan.Expr) (wanted, skipped int64, err error) {
	if skipped, err = rc.rowCount(skip, 0, sqlerr.InvalidRowCountInOffset, "OFFSET"); err == nil {
		wanted, err = rc.rowCount(limit, math.MaxInt64, sqlerr.InvalidRowCountInLimit, "LIMIT")
	}
	return wanted, skipped, err
}

// rowsNeeded returns how many of an order's first rows a limit reads.
func (rc *runContext) rowsNeeded(limit, skip *plan.Expr) (int64, error) {
	wanted, skipped, err := rc.limitAndSkip(limit, skip)
	return min(wanted, math.MaxInt64-skipped) + skipped, err
}

func (rc *runContext) limit(n *plan.Limit, emit sink) error {
	wanted, skipped, err := rc.limitAndSkip(n.Limit, n.Skip)
	if err != nil || wanted == 0 {
		return err
	}
	enough, ties := &stop{}, tieFinder{keys: rc.compileAll(n.Ties, n.Input.Output())}
	return enough.absorb(rc.run(n.Input, serial(func(b *types.Batch) (err error) {
		from := int(min(skipped, int64(b.Len)))
		to := from + int(min(wanted, int64(b.Len-from)))
		skipped, wanted = skipped-int64(from), wanted-int64(to-from)
		if wanted == 0 && n.Ties != nil {
			if to, err = ties.extend(b, to); err != nil {
				return err
			}
		}
		if to-from == b.Len {
			err = emit(b)
		} else if from < to {
			err = emit(sliceColumns(b.Columns, from, to))
		}
		if err == nil && wanted == 0 && (n.Ties == nil || to < b.Len) {
			return enough
		}
		return err
	})))
}

// tieFinder finds the rows that equal the last one within a limit.
type tieFinder struct {
	keys listEvaluator
	last *hashtable.Table
}

func (t *tieFinder) extend(b *types.Batch, to int) (int, error) {
	keys, err := t.keys(b)
	if err != nil {
		return 0, err
	}
	if t.last == nil {
		t.last = hashtable.New(keys.Types(), nil)
		if _, err := t.last.Add(keys.Slice(to-1, to), nil); err != nil {
			return 0, err
		}
	}
	for ids := t.last.Find(keys, nil); to < b.Len && ids[to] == 0; {
		to++
	}
	return to, nil
}
