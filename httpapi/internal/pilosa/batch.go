package pilosa

import (
	"iter"
	"math"
	"slices"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// A writeBatch is a run of consecutive calls that set or clear bits and attributes. No such call depends on another
// field or on an attribute, so the calls of each field run together, as a few statements.
type writeBatch struct {
	calls  int
	fields []*fieldChanges
	attrs  attrChanges
}

type fieldChanges struct {
	field   *field
	changes []change
}

// change is a call of Set or Clear.
type change struct {
	bit
	clears bool
	// call is the index of the call in its batch.
	call int
}

func (w *writeBatch) addBit(a *args) {
	c := change{clears: a.call.Name == "Clear", call: w.calls}
	c.column, c.stamp = a.column(a.required("a column")), types.NoStamp
	var f *field
	f, c.row = a.fieldAndRow()
	if !c.clears {
		if v, ok := a.positional(); ok {
			c.stamp = a.stamp(f, v)
		}
		a.check(a.call.Offset, f.checkRange(c.row))
	}
	i := slices.IndexFunc(w.fields, func(known *fieldChanges) bool { return known.field == f })
	if i < 0 {
		i, w.fields = len(w.fields), append(w.fields, &fieldChanges{field: f})
	}
	w.fields[i].changes = append(w.fields[i].changes, c)
	w.calls++
}

// checkRange checks an int field's bounds here, where the error can point to its call. The batch's INSERT would find
// the same error without a position.
func (f *field) checkRange(row Value) error {
	if f.kind != intField {
		return nil
	}
	if low, high := f.bounds(); row.ID < low || row.ID > high {
		return sqlerr.New(sqlerr.NumericValueOutOfRange, "%d is out of range for field %q, which holds %d to %d",
			row.ID, f.name, low, high)
	}
	return nil
}

func (f *field) bounds() (low, high int64) {
	high = math.MaxInt64 >> (64 - 8*f.column.Type.Size())
	low = ^high
	if f.column.Min != nil {
		low = *f.column.Min
	}
	if f.column.Max != nil {
		high = *f.column.Max
	}
	return low, high
}

func (w *writeBatch) run(in *index, response *Response) error {
	results := make([]Result, w.calls)
	for _, f := range w.fields {
		if err := f.apply(in, results); err != nil {
			return err
		}
	}
	response.Results = append(response.Results, results...)
	return in.changeAttrs(w.attrs)
}

// stored reports for each change whether its bit is already stored. If the change has a stamp, the stored bit must
// have that stamp.
func (fc *fieldChanges) stored(in *index) ([]bool, error) {
	f, columns, stored := fc.field, Values{Keyed: in.keyed}, make([]bool, len(fc.changes))
	// last has the last change of each bit, which is looked up for all of them.
	last := make(map[bit]int, len(fc.changes))
	for i, c := range fc.changes {
		columns.add(c.column)
		last[c.bit] = i
	}
	value := f.ref
	if f.kind == timeField {
		value = "CAST(" + value + " AS " + f.column.Declared + ")"
	}
	in.Take = func(rows *types.Batch) error {
		for i := range rows.Len {
			for b := range bitsOf(valueAt(rows.Columns[0], i), rows.Columns[1], i) {
				if at, asked := last[b]; asked {
					stored[at] = true
				}
			}
		}
		return nil
	}
	_, err := in.exec("SELECT t._id, "+value+" FROM "+in.from+" WHERE t._id = ANY ($1) AND "+f.ref+" IS NOT NULL",
		columns)
	for i, c := range fc.changes {
		stored[i] = stored[last[c.bit]]
	}
	return stored, err
}

// bitsOf yields the bits of a column whose field's value is element i of v. A stamped bit is yielded both without and
// with its stamp.
func bitsOf(column Value, v *types.Vector, i int) iter.Seq[bit] {
	return func(yield func(bit) bool) {
		if !v.Type.IsList() {
			yield(bit{column, valueAt(v, i), types.NoStamp})
			return
		}
		for at := v.Spans[i].Start; at < v.Spans[i].End; at++ {
			row := valueAt(v.Elem, int(at))
			if !yield(bit{column, row, types.NoStamp}) {
				return
			}
			if v.Type.Shape == types.Stamped && !yield(bit{column, row, v.Stamps[at]}) {
				return
			}
		}
	}
}

// A slot is the unit that a change overwrites: one (column, row) of a set field, or one column of any other field.
type slot struct{ column, row Value }

func (fc *fieldChanges) slot(c change) slot {
	if fc.field.isSet() {
		return slot{c.column, c.row}
	}
	return slot{column: c.column}
}

// history is what a batch has done to a slot so far.
type history struct {
	// row is the slot's value if filled is set.
	row    Value
	filled bool
	// cleared is one more than the position of the last Clear that emptied it, or 0.
	cleared int
}

// replay computes the result that each change would have if the calls ran one by one.
func (fc *fieldChanges) replay(stored []bool, results []Result) map[slot]history {
	type stampedBit struct {
		bit
		cleared int
	}
	histories, stamped := map[slot]history{}, map[stampedBit]bool{}
	for i, c := range fc.changes {
		h, touched := histories[fc.slot(c)]
		had := h.filled && h.row == c.row || !touched && stored[i]
		if c.stamp != types.NoStamp {
			since := stampedBit{c.bit, h.cleared}
			had, stamped[since] = stamped[since] || h.cleared == 0 && stored[i], true
		}
		results[c.call] = Changed(had == c.clears)
		if !c.clears {
			histories[fc.slot(c)] = history{c.row, true, h.cleared}
		} else if had {
			histories[fc.slot(c)] = history{cleared: i + 1}
		}
	}
	return histories
}

// apply writes a field's changes in three steps. First it sets the bits that are cleared later, since setting one
// creates its record. Then it clears bits. Last it sets the bits that remain.
func (fc *fieldChanges) apply(in *index, results []Result) error {
	stored, err := fc.stored(in)
	if err != nil {
		return err
	}
	f, histories := fc.field, fc.replay(stored, results)
	before, cleared, after := in.newBits(f), in.newBits(f), in.newBits(f)
	for i, c := range fc.changes {
		switch last := histories[fc.slot(c)].cleared - 1; {
		case i == last:
			cleared.add(c.bit)
		case c.clears:
		case i < last:
			before.add(c.bit)
		default:
			after.add(c.bit)
		}
	}
	if err := in.set(f, before); err != nil {
		return err
	}
	// A Clear needs the right to write even if it changes nothing, so its statement always runs.
	if after.columns.Len() < len(fc.changes) {
		if err := in.clear(f, cleared); err != nil {
			return err
		}
	}
	return in.set(f, after)
}
