package exec

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

func sortValues(keys []plan.SortKey) []*plan.Expr {
	values := make([]*plan.Expr, len(keys))
	for i, key := range keys {
		values[i] = key.Value
	}
	return values
}

// compareValues orders value i of a and value j of b by a key.
func compareValues(key *plan.SortKey, a *types.Vector, i int, b *types.Vector, j int) int {
	if aNull, bNull := a.IsNull(i), b.IsNull(j); aNull || bNull {
		if key.NullsFirst {
			aNull, bNull = bNull, aNull
		}
		return int(types.BoolInt(aNull) - types.BoolInt(bNull))
	}
	var order int
	switch t := a.Type; {
	case t.Is(types.Int8):
		order = cmp.Compare(a.Ints[i], b.Ints[j])
	case t.Is(types.Text):
		order = strings.Compare(a.Strings[i], b.Strings[j])
	default:
		order = types.Compare(a, i, b, j)
	}
	if key.Desc {
		return -order
	}
	return order
}

func compareRows(keys []plan.SortKey, a []*types.Vector, i int, b []*types.Vector, j int) int {
	for k := range keys {
		if order := compareValues(&keys[k], a[k], i, b[k], j); order != 0 {
			return order
		}
	}
	return 0
}

// emitInOrder yields the given rows of some columns.
func (rc *runContext) emitInOrder(columns []*types.Vector, rows []int32, emit sink) error {
	var some gatherer
	for chunk := range slices.Chunk(rows, types.BatchRows) {
		if err := cmp.Or(rc.interrupted(), emit(some.gather(columns, chunk))); err != nil {
			return err
		}
	}
	return nil
}

// sorter holds rows behind their keys. With a limit it keeps only those that can still be within it.
type sorter struct {
	rc     *runContext
	keys   []plan.SortKey
	needed int
	rows   *rowStore
	// full says that the first needed rows are in order, so that a row must beat the last of them.
	full   bool
	better []int32
	best   gatherer
}

func (rc *runContext) sort(n *plan.Sort, emit sink) error {
	needed, err := rc.rowsNeeded(n.Limit, n.Skip)
	if err != nil || needed == 0 {
		return err
	}
	account := rc.account()
	defer account.Close()
	layout := n.Input.Output()
	held := sortValues(n.Keys)
	places := make([]int, len(layout))
	for i, v := range layout {
		places[i] = slices.IndexFunc(held, v.Ref().Equal)
		if places[i] < 0 {
			places[i], held = len(held), append(held, v.Ref())
		}
	}
	s := &sorter{
		rc: rc, keys: n.Keys, needed: int(min(needed, math.MaxInt32)), rows: newRowStore(exprTypes(held), account),
	}
	if err := rc.run(n.Input, serial(rc.computing(held, layout, s.add))); err != nil {
		return err
	}
	order, err := rc.order(n.Keys, s.rows.Columns, s.rows.Len)
	if err != nil {
		return err
	}
	columns := make([]*types.Vector, len(layout))
	for i, place := range places {
		columns[i] = s.rows.Columns[place]
	}
	return rc.emitInOrder(columns, order[:min(len(order), s.needed)], emit)
}

func (s *sorter) add(b *types.Batch) error {
	// A first short piece sets a bar that spares most of a batch from being held and sorted.
	if piece := 2*s.needed + 64; !s.full && b.Len > 2*piece {
		return cmp.Or(s.add(sliceColumns(b.Columns, 0, piece)), s.add(sliceColumns(b.Columns, piece, b.Len)))
	}
	s.better = s.better[:0]
	for row := range b.Len {
		if !s.full || compareRows(s.keys, b.Columns, row, s.rows.Columns, s.needed-1) < 0 {
			s.better = append(s.better, int32(row))
		}
	}
	if err := s.rows.addRows(b, s.better); err != nil || s.rows.Len < 2*s.needed+64 {
		return err
	}
	order, err := s.rc.order(s.keys, s.rows.Columns, s.rows.Len)
	if err != nil {
		return err
	}
	best := s.best.gather(s.rows.Columns, order[:s.needed])
	s.rows.clear()
	s.full = true
	return s.rows.add(best)
}
