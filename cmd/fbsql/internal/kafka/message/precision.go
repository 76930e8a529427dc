package message

import (
	"math"
	"slices"
	"strconv"
	"time"

	"fbsql/catalog"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// A column cannot change its type, so one that exists may keep less than a field declares: a decimal's
// scale has grown, say. Values that it would round are refused, and the others are stored.

// limitPrecision marks the fields whose values must be checked against their columns in table.
func (m *mapping) limitPrecision(table *catalog.Relation) {
	m.fields = slices.Clone(m.fields)
	for _, i := range m.stored {
		f := &m.fields[i]
		found := table.Column(f.column.Name)
		var coarser bool
		switch {
		case f.kind == timestampField:
			coarser = timeStep(found) > timeStep(f.column)
		case found.Type.Class() == types.FloatClass:
			coarser = found.Type != f.column.Type
		case found.Type.Is(types.Numeric):
			coarser = places(found) < places(f.column)
		}
		// An integer column needs no check: it refuses a fraction.
		if coarser && !f.isSet() {
			f.coarser = found
		}
	}
}

const anyPlaces = math.MaxInt32

// places returns how many digits a numeric column keeps after the point.
func places(c *catalog.Column) int32 {
	if c.Type.IsInteger() {
		return 0
	}
	if _, scale, limited := c.Type.NumericLimits(); limited && c.Type.Is(types.Numeric) {
		return int32(scale)
	}
	return anyPlaces
}

// timeStep returns the least difference between two times of a column.
func timeStep(c *catalog.Column) time.Duration {
	step := time.Microsecond
	switch {
	case c.Type.Is(types.Date):
		return day
	case c.TimeUnit != "":
		step = units[c.TimeUnit]
	}
	if c.Type.Mod != 0 { // as in timestamp(3), plus one
		step = max(step, time.Second/time.Duration(math.Pow10(int(c.Type.Mod-1))))
	}
	return step
}

// checkTime fails if the table's column would lose a part of t that the field keeps.
func (f *field) checkTime(t time.Time) error {
	if f.coarser == nil {
		return nil
	}
	kept := t.Truncate(timeStep(f.column))
	if kept.Equal(kept.Truncate(timeStep(f.coarser))) {
		return nil
	}
	return f.wouldRound(kept.UTC().Format(time.RFC3339Nano))
}

// checkNumber fails if the table's column would round a number that the field keeps exactly.
func (f *field) checkNumber(text string) error {
	if f.coarser == nil {
		return nil
	}
	kept, err := types.ParseDecimal(text)
	if err != nil {
		return nil //nolint:nilerr // the server knows whether the column takes such text as NaN
	}
	if scale := places(f.column); scale != anyPlaces {
		kept = kept.Round(scale)
	}
	if holdsExactly(f.coarser, kept) {
		return nil
	}
	return f.wouldRound(kept.String())
}

func holdsExactly(c *catalog.Column, d types.Decimal) bool {
	if c.Type.Is(types.Numeric) {
		return d.Cmp(d.Trunc(places(c))) == 0
	}
	bits := 64
	if c.Type.Is(types.Float4) {
		bits = 32
	}
	shown, err := types.ParseDecimal(strconv.FormatFloat(d.Float64(), 'e', -1, bits))
	return err == nil && shown.Cmp(d) == 0
}

func (f *field) wouldRound(value string) error {
	return sqlerr.New(sqlerr.DatatypeMismatch,
		"%.100s would be rounded: the column has type %s, but the data has type %s",
		value, typeName(f.coarser), typeName(f.column)).
		WithHint("Rename the column, add a wider one under its name, and copy the values over with UPDATE.")
}

func typeName(c *catalog.Column) string {
	switch {
	case c.TimeUnit != "" && c.Type.Mod == 0:
		return c.Declared + " timeunit '" + c.TimeUnit + "'"
	case c.Declared == "decimal":
		return "decimal(" + strconv.Itoa(int(c.Scale)) + ")"
	}
	return c.Type.String()
}
