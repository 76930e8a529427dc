package function

import (
	"cmp"

	"fbsql/internal/types"
)

func init() {
	for _, t := range []types.Type{int4, int8T} {
		defineTable("generate_series", takes(t, t).maybe(t).gives(t),
			func(w *rowWriter, args []*types.Vector, row int) error {
				return w.count(args[0].Ints[row], args[1].Ints[row], optional(args, 2, row, int64(1)))
			})
	}
	defineTable("generate_series", takes(numeric, numeric).maybe(numeric).gives(numeric), decimalSeries)
	for _, t := range []types.Type{timestampT, timestampTZ} {
		defineTable("generate_series", takes(t, t, intervalT).gives(t), timestampSeries)
	}
	defineTable("generate_subscripts", takes(anyArray, int8T).maybe(boolean).gives(int4), subscriptSeries)
}

var errZeroStep = badArgument("step size cannot equal zero")

// count writes the integers from first, by step, as far as last.
func (w *rowWriter) count(first, last, step int64) error {
	if step == 0 {
		return errZeroStep
	}
	if cmp.Compare(first, last) == cmp.Compare(step, 0) {
		return nil
	}
	// Unsigned, the distance between any two int64s fits.
	steps := uint64(max(first, last)-min(first, last)) / uint64(max(step, -step))
	for next, column := first, w.Columns[0]; ; {
		rows := min(steps, uint64(w.room()-1)) + 1
		at := column.Grow(int(rows))
		for i := at; i < column.Len; i++ {
			column.Ints[i] = next
			next += step
		}
		if err := w.wrote(int(rows)); err != nil || rows > steps {
			return err
		}
		steps -= rows
	}
}

func subscriptSeries(w *rowWriter, args []*types.Vector, row int) error {
	if dimension := args[1].Ints[row]; dimension != 1 {
		return nil
	}
	first := firstSubscript(args[0])
	last := first + int64(args[0].Spans[row].Len()) - 1
	if reverse := optional(args, 2, row, int64(0)); reverse != 0 {
		return w.count(last, first, -1)
	}
	return w.count(first, last, 1)
}

func decimalSeries(w *rowWriter, args []*types.Vector, row int) (err error) {
	next, last, step := args[0].Decimals[row], args[1].Decimals[row], optional(args, 2, row, types.Decimal{Coef: 1})
	if step.Sign() == 0 {
		return errZeroStep
	}
	for column := w.Columns[0]; err == nil && next.Cmp(last) != step.Sign(); {
		at := column.Grow(1)
		column.Decimals[at] = next
		if err = w.wrote(1); err == nil {
			next, err = next.Add(step)
		}
	}
	return err
}

func timestampSeries(w *rowWriter, args []*types.Vector, row int) error {
	next, last, step := args[0].Ints[row], args[1].Ints[row], args[2].Intervals[row]
	days, micros := carryInto(int64(step.Months)*daysPerMonth+int64(step.Days), step.Micros, types.MicrosPerDay)
	direction := cmp.Compare(cmp.Or(days, micros), 0)
	if direction == 0 {
		return errZeroStep
	}
	for zone := zoneOf(w.env, args[0].Type); cmp.Compare(next, last) != direction; {
		w.Columns[0].AppendInt(next)
		if err := w.wrote(1); err != nil {
			return err
		}
		var err error
		// A step off the calendar has passed any finite end.
		if next, err = addInterval(zone, next, step); err != nil {
			if isInfinite(last) {
				return err
			}
			break
		}
	}
	return nil
}
