package exec

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"fbsql/exec/internal/rowstore"
	"fbsql/internal/parallel"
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

func (rc *runContext) sort(n *plan.Sort, out reader) error {
	needed, err := rc.rowsNeeded(n.Limit, n.Skip)
	if err != nil || needed == 0 {
		return err
	}
	store := rc.newStore()
	defer rc.closeStore(n, store)
	held, places := keysFirst(sortValues(n.Keys), n.Input.Output())
	emit := out.oneSink()
	if needed <= maxTopRows && needed*topRowBytes <= store.Account.Limit()/int64(parallel.Cores) {
		rows, order, err := rc.top(n, held, int(needed), store.Account)
		if err != nil {
			return err
		}
		return rc.emitInOrder(pickColumns(rows.Columns, places), order, emit)
	}
	s, err := rc.sortRows(n.Input, n.Keys, held, store)
	if err != nil {
		return err
	}
	if s.runs == nil {
		return rc.emitInOrder(pickColumns(s.rows.Columns, places), s.order, emit)
	}
	return s.merge(func(b *types.Batch) error {
		return emit(&types.Batch{Len: b.Len, Columns: pickColumns(b.Columns, places)})
	})
}

// sorter holds rows behind their keys. In the end it has either rows and their order, or sorted runs in a file.
type sorter struct {
	rc      *runContext
	keys    []plan.SortKey
	columns []types.Type
	store   *rowstore.Store

	rows  *types.Batch
	order []int32
	mu    sync.Mutex
	runs  []*rowstore.Buffer
}

// sortRows reads an input on all cores, and sorts the values of held, which begin with the keys.
func (rc *runContext) sortRows(
	input plan.Node, keys []plan.SortKey, held []*plan.Expr, store *rowstore.Store,
) (*sorter, error) {
	s := &sorter{rc: rc, keys: keys, columns: exprTypes(held), store: store}
	var buffers []*rowstore.Buffer
	// Without keys the order is that of arrival, which runs from several workers would lose.
	err := rc.run(input, reader{len(keys) > 0, func(task *int) sink {
		buffer := store.NewBuffer(s.columns)
		buffers = append(buffers, buffer)
		return rc.computing(held, input.Output(), func(b *types.Batch) error {
			// Charging early for what sorting will take keeps that much free.
			if err := cmp.Or(buffer.Append(b, *task), store.Account.Grow(int64(b.Len)*rankBytes)); err != nil {
				return err
			}
			if store.ShouldSpill() &&
				buffer.Bytes+int64(buffer.Len)*rankBytes >= store.Account.Used()/int64(2*len(buffers)) {
				return s.spill(buffer)
			}
			return nil
		})
	}})
	if err != nil {
		return nil, err
	}
	if s.runs != nil {
		return s, parallel.Each(len(buffers), rc.workers(len(buffers)), func(_, i int) error {
			return s.spill(buffers[i])
		})
	}
	s.rows, s.order, _, err = s.sortBuffers(buffers)
	return s, err
}

func (s *sorter) sortBuffers(buffers []*rowstore.Buffer) (rows *types.Batch, order []int32, bytes int64, err error) {
	if rows, bytes, err = s.store.Concat(s.columns, buffers); err != nil {
		return nil, nil, 0, err
	}
	s.store.Account.Shrink(int64(rows.Len) * rankBytes)
	order, err = s.rc.order(s.keys, rows.Columns, rows.Len)
	return rows, order, bytes, err
}
