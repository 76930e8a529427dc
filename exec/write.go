package exec

import (
	"slices"

	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/catalog"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/storage"
)

// assigner computes and encodes the values of some assignments, for a writer of their columns.
type assigner struct {
	*storage.Writer
	table       *catalog.Relation
	assignments []plan.Assignment
	compute     listEvaluator
	scratch     []*types.Vector
	stored      []*types.Vector
}

func (rc *runContext) newAssigner(n *plan.Write, assignments []plan.Assignment) *assigner {
	columns, values := make([]catalog.ColumnID, len(assignments)), make([]*plan.Expr, len(assignments))
	for i, assignment := range assignments {
		columns[i], values[i] = assignment.Column.ID, assignment.Value
	}
	return &assigner{
		Writer: rc.Tx.Write(n.Table.ID, columns), table: n.Table, assignments: assignments,
		compute: rc.compileAll(values, n.Input.Output()),
		scratch: types.NewVectors(len(values)), stored: make([]*types.Vector, len(values)),
	}
}

func (a *assigner) encode(b *types.Batch) ([]*types.Vector, error) {
	values, err := a.compute(b)
	if err != nil {
		return nil, err
	}
	for i, value := range values.Columns {
		column := a.assignments[i].Column
		// Storage has the last word on NOT NULL. Where nothing can merge, failing here lets a load name the line.
		refusesNull := column.ID == catalog.KeyColumn || column.NotNull && a.table.Key() == nil
		if refusesNull && slices.Contains(value.Nulls, true) {
			return nil, valueError(column, column.NullError(a.table))
		}
		if a.stored[i], err = column.Encode(value, a.scratch[i]); err != nil {
			return nil, valueError(column, err)
		}
	}
	return a.stored, nil
}

// keyError is the refusal of a value as a record's key.
type keyError struct{ error }

func (e keyError) Unwrap() error { return e.error }

func valueError(column *catalog.Column, err error) error {
	if column.ID == catalog.KeyColumn {
		return keyError{err}
	}
	return err
}

// noteDefaults tells the writer which columns hold defaults, and their values where all rows have the same.
func (rc *runContext) noteDefaults(a *assigner) {
	for _, assignment := range a.assignments {
		if assignment.Default != nil {
			a.SetDefault(assignment.Column.ID, rc.storedDefault(assignment))
		}
	}
}

// storedDefault returns nil for a default that is volatile, or that fails: only a new row may raise its error.
func (rc *runContext) storedDefault(assignment plan.Assignment) *types.Vector {
	if assignment.Default.IsVolatile() {
		return nil
	}
	value, err := rc.value(assignment.Default)
	if err == nil {
		value, err = assignment.Column.Encode(value, &types.Vector{})
	}
	if err != nil {
		return nil
	}
	return value
}

// tableWriter applies a Write's input to its table.
type tableWriter struct {
	*plan.Write
	// inserter and changer are nil if the statement does not insert, or does not update or delete.
	inserter, changer *assigner
	rowPlace          int
	// changed is set if the input may yield a stored row twice.
	changed *roaring64.Bitmap
	count   int64
	// carried has the Carried columns of the rows changed.
	carried *rowStore
	carry   *picker
	// arrivals is set for an insert with RETURNING.
	arrivals *arrivals

	fresh, known         []int32
	rows                 []storage.RowID
	freshRows, knownRows gatherer
}

func (rc *runContext) write(n *plan.Write, emit sink) (int64, error) {
	w := &tableWriter{Write: n}
	rc.borrowsStrings = plan.Contains(n.Input, func(node plan.Node) bool {
		load, isLoad := node.(*plan.Load)
		return isLoad && load.Borrows
	})
	if n.Row == nil && len(n.Inserts) == 0 {
		return 0, sqlerr.Unsupported("inserting into a table without columns")
	}
	rc.Tx.SetContext(rc.Env.Context)
	if n.Inserts != nil {
		w.inserter = rc.newAssigner(n, n.Inserts)
		rc.noteDefaults(w.inserter)
		if n.Guarded {
			w.inserter.Guard()
		}
	}
	if n.Row != nil {
		w.changer, w.rowPlace = rc.newAssigner(n, n.Updates), slices.Index(n.Input.Output(), n.Row)
		if n.WholeTable {
			w.changer.GuardTable()
		}
		if _, plain := n.Input.(*plan.Scan); !plain {
			w.changed = roaring64.New()
		}
	}
	if n.Carried != nil {
		account := rc.account()
		defer account.Close()
		w.carried, w.carry = newRowStore(varTypes(n.Carried), account), newPicker(n.Carried, n.Input.Output())
	}
	if n.Inserts != nil && n.Returning != nil {
		account := rc.account()
		defer account.Close()
		w.arrivals = newArrivals(n, account)
	}
	if err := rc.run(n.Input, serial(w.apply)); err != nil {
		return 0, err
	}
	for _, a := range []*assigner{w.changer, w.inserter} {
		if a != nil {
			if err := a.Close(); err != nil {
				return 0, err
			}
		}
	}
	return w.count, rc.afterWrite(w, emit)
}

func (w *tableWriter) apply(b *types.Batch) error {
	if w.Row == nil {
		w.arrivals.note(storage.NoRow, b.Len)
		return w.insert(b)
	}
	numbers := b.Columns[w.rowPlace]
	w.fresh, w.known, w.rows = w.fresh[:0], w.known[:0], w.rows[:0]
	for i, row := range numbers.Ints {
		if numbers.IsNull(i) {
			w.fresh = append(w.fresh, int32(i))
			w.arrivals.note(storage.NoRow, 1)
		} else if w.changed == nil || w.changed.CheckedAdd(uint64(row)) {
			w.known, w.rows = append(w.known, int32(i)), append(w.rows, row)
			w.arrivals.note(row, 1)
		}
	}
	if err := w.knownRows.emitKept(b, w.known, w.change); err != nil {
		return err
	}
	return w.freshRows.emitKept(b, w.fresh, w.insert)
}

func (w *tableWriter) insert(b *types.Batch) error {
	values, err := w.inserter.encode(b)
	if err != nil {
		return err
	}
	if err := w.arrivals.keepKeys(values); err != nil {
		return err
	}
	w.count += int64(b.Len)
	return w.inserter.Upsert(values)
}

func (w *tableWriter) change(b *types.Batch) error {
	if w.carried != nil {
		if err := w.carried.add(w.carry.from(b)); err != nil {
			return err
		}
	}
	w.count += int64(b.Len)
	if w.Deletes {
		return w.changer.Delete(w.rows)
	}
	values, err := w.changer.encode(b)
	if err != nil {
		return err
	}
	return w.changer.Update(w.rows, values)
}

// writtenRows is what a Scan with Written reads. Subqueries beside it still see the tables as they were.
type writtenRows struct {
	snapshot *storage.Snapshot
	rows     *roaring64.Bitmap
}

// afterWrite yields RETURNING. It reads the stored records, since only those show what an upsert has merged into.
func (rc *runContext) afterWrite(w *tableWriter, emit sink) error {
	if w.Returning == nil {
		return nil
	}
	after := newRunContext(rc.Request, rc.snapshot)
	after.written = (&writtenRows{rc.snapshot, roaring64.New()})
	if !w.Deletes {
		after.written.snapshot = rc.Tx.Snapshot()
		defer after.written.snapshot.Release()
	}
	for _, a := range []*assigner{w.changer, w.inserter} {
		if a != nil {
			after.written.rows.Or(a.Rows())
		}
	}
	if w.arrivals != nil {
		return after.returnInOrder(w, emit)
	}
	after.working = w.carried
	return after.branch(*w.Returning, emit)
}
