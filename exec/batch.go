package exec

import (
	"slices"

	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// picker takes some of a batch's columns.
type picker struct {
	places []int
	batch  types.Batch
}

func newPicker(wanted, layout []*plan.Var) *picker {
	p := &picker{places: make([]int, len(wanted)), batch: types.Batch{Columns: make([]*types.Vector, len(wanted))}}
	for i, v := range wanted {
		p.places[i] = slices.Index(layout, v)
	}
	return p
}

func (p *picker) from(b *types.Batch) *types.Batch {
	p.batch.Len = b.Len
	for i, place := range p.places {
		p.batch.Columns[i] = b.Columns[place]
	}
	return &p.batch
}

// gatherer takes some of a batch's rows.
type gatherer struct{ batch types.Batch }

func (g *gatherer) gather(columns []*types.Vector, rows []int32) *types.Batch {
	if g.batch.Columns == nil {
		g.batch.Columns = types.NewVectors(len(columns))
	}
	g.batch.Len = len(rows)
	for i, column := range columns {
		g.batch.Columns[i].Gather(column, rows)
	}
	return &g.batch
}

// keep is gather for ascending rows, which need no copy if they are all.
func (g *gatherer) keep(b *types.Batch, rows []int32) *types.Batch {
	if len(rows) == b.Len {
		return b
	}
	return g.gather(b.Columns, rows)
}

// emitKept yields some ascending rows of a batch, if there are any.
func (g *gatherer) emitKept(b *types.Batch, rows []int32, emit sink) error {
	if len(rows) == 0 {
		return nil
	}
	return emit(g.keep(b, rows))
}

// sequence returns the numbers below n, in buffer if it has room.
func sequence(buffer []int32, n int) []int32 {
	buffer = types.Resize(buffer, n)
	for i := range buffer {
		buffer[i] = int32(i)
	}
	return buffer
}

// trueRows returns the rows where a boolean is true, in buffer if it has room.
func trueRows(buffer []int32, v *types.Vector) []int32 {
	buffer, n := types.Resize(buffer, v.Len), 0
	for i, value := range v.Ints {
		buffer[n] = int32(i)
		n += int(types.BoolInt(value != 0) &^ types.BoolInt(v.IsNull(i)))
	}
	return buffer[:n]
}

func sliceColumns(columns []*types.Vector, from, to int) *types.Batch {
	return (&types.Batch{Columns: columns}).Slice(from, to)
}

// emitAll yields a batch of any size in pieces.
func (rc *runContext) emitAll(b *types.Batch, emit sink) error {
	if b.Len > 0 && b.Len <= types.BatchRows {
		return emit(b)
	}
	for from := 0; from < b.Len; from += types.BatchRows {
		if err := rc.interrupted(); err != nil {
			return err
		}
		if err := emit(sliceColumns(b.Columns, from, min(from+types.BatchRows, b.Len))); err != nil {
			return err
		}
	}
	return nil
}

func anyNull(columns []*types.Vector, row int) bool {
	for _, column := range columns {
		if column.IsNull(row) {
			return true
		}
	}
	return false
}

func varTypes(vars []*plan.Var) []types.Type {
	all := make([]types.Type, len(vars))
	for i, v := range vars {
		all[i] = v.Type
	}
	return all
}

func exprTypes(exprs []*plan.Expr) []types.Type {
	all := make([]types.Type, len(exprs))
	for i, e := range exprs {
		all[i] = e.Type
	}
	return all
}

// rowStore holds copies of a modest number of rows as one batch, and charges them to an account.
type rowStore struct {
	types.Batch
	account *memory.Account
	charged int64
	some    gatherer
}

func newRowStore(columns []types.Type, account *memory.Account) *rowStore {
	return &rowStore{Batch: *types.NewBatch(columns), account: account}
}

func (s *rowStore) add(b *types.Batch) error {
	bytes := 2 * b.Bytes() // The columns double as they grow.
	if err := s.account.Grow(bytes); err != nil {
		return err
	}
	s.Append(b, 0, b.Len)
	s.charged += bytes
	return nil
}

// addRows adds some ascending rows of a batch.
func (s *rowStore) addRows(b *types.Batch, rows []int32) error {
	return s.some.emitKept(b, rows, s.add)
}

func (s *rowStore) clear() {
	s.account.Shrink(s.charged)
	s.charged = 0
	s.Clear()
}

func pickColumns(columns []*types.Vector, places []int) []*types.Vector {
	picked := make([]*types.Vector, len(places))
	for i, place := range places {
		picked[i] = columns[place]
	}
	return picked
}

// keysFirst returns what an operator holds of its input: some keys, and then the columns that are none of
// them. places has each column's index in that.
func keysFirst(keys []*plan.Expr, layout []*plan.Var) (held []*plan.Expr, places []int) {
	held, places = slices.Clone(keys), make([]int, len(layout))
	for i, v := range layout {
		places[i] = slices.IndexFunc(keys, v.Ref().Equal)
		if places[i] < 0 {
			places[i], held = len(held), append(held, v.Ref())
		}
	}
	return held, places
}
