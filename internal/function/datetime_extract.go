package function

import (
	"math"
	"math/bits"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	for _, t := range []types.Type{dateT, timeT, timestampT, timestampTZ, intervalT} {
		define("extract", takes(text, t).gives(numeric), extractor(t, t)).fails(FailsByFirstArg).stableIfZoned(t)
		unitsOf := t
		if t == dateT {
			unitsOf = timestampT // date_part reads a date as its midnight
		}
		define("date_part", takes(text, t).gives(float8), extractor(t, unitsOf)).fails(FailsByFirstArg).stableIfZoned(t)
	}
}

// extractor takes a field from values of type t, into numerics or floats.
func extractor(t, unitsOf types.Type) body {
	return preparedFrom(0, func(name string) (rangeFunc, error) {
		unit, err := parseUnit(name, unitsOf, true)
		if t == intervalT {
			return overRange(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
				d := args[1].Intervals[i]
				if unit == unitEpoch && out.Type.Kind == types.Float8 {
					out.Floats[i] = floatSeconds(d)
				} else {
					setField(out, i, intervalField(unit, d))
				}
				return nil
			}), err
		}
		e := &extraction{unit, dayTable{compute: func(days int64) int64 { return dateField(unit, days) }}}
		return e.ofRows, err
	})
}

// setField stores a field in a vector of numerics or of floats.
func setField(out *types.Vector, i int, field types.Decimal) {
	switch {
	case out.Type.Kind == types.Numeric:
		out.Decimals[i] = field
	case field.Scale == 0 && field.Big == nil:
		out.Floats[i] = float64(field.Coef)
	default:
		out.Floats[i] = field.Float64()
	}
}

// extraction takes one field from dates, times or timestamps.
type extraction struct {
	unit       dateUnit
	dateFields dayTable
}

func (e *extraction) ofRows(env *Env, args []*types.Vector, from, to int, out *types.Vector) (err error) {
	in := args[1]
	zone := zoneOf(env, in.Type)
	if e.unit >= unitDay && e.unit < unitJulian {
		e.dateFields.expect(to - from)
	}
	for i := from; i < to && err == nil; i++ {
		switch t := in.Ints[i]; {
		case out.IsNull(i):
		case isInfinite(t):
			err = e.ofInfinity(t, out, i)
		case in.Type.Kind == types.Date:
			setField(out, i, e.ofDate(t))
		case in.Type.Kind == types.Time && e.unit < unitDay: // 24:00 is not the next day's midnight
			setField(out, i, clockField(e.unit, t))
		case e.unit == unitJulian:
			err = setJulianDay(out, i, zone.ToLocal(t))
		default:
			setField(out, i, e.ofTimestamp(t, zone.ToLocal(t)))
		}
	}
	return err
}

// ofInfinity gives NULL for a field that cycles, and infinity for one that only grows.
func (e *extraction) ofInfinity(t int64, out *types.Vector, i int) error {
	switch grows := e.unit >= unitYear && e.unit <= unitISOYear || e.unit == unitJulian || e.unit == unitEpoch; {
	case !grows:
		out.SetNull(i)
	case out.Type.Kind == types.Numeric:
		return sqlerr.Unsupported("an infinite numeric").WithHint("date_part returns a float, which can be infinite.")
	default:
		out.Floats[i] = math.Inf(int(t >> 63))
	}
	return nil
}

func (e *extraction) ofDate(days int64) types.Decimal {
	switch {
	case e.unit < unitDay:
		return types.Decimal{}
	case e.unit == unitEpoch:
		return types.Decimal{Coef: days * secondsPerDay}
	}
	return types.Decimal{Coef: e.dateFields.get(days)}
}

// ofTimestamp is given t and what the wall clock shows then.
func (e *extraction) ofTimestamp(t, local int64) types.Decimal {
	days, micros := splitDay(local)
	switch offset := local - t; {
	case e.unit < unitDay:
		return clockField(e.unit, micros)
	case e.unit == unitEpoch:
		return types.Decimal{Coef: t, Scale: 6}
	case e.unit == unitZone:
		return types.Decimal{Coef: offset / types.MicrosPerSecond}
	case e.unit == unitZoneHour:
		return clockField(unitHour, offset)
	case e.unit == unitZoneMinute:
		return clockField(unitMinute, offset)
	}
	return types.Decimal{Coef: e.dateFields.get(days)}
}

func setJulianDay(out *types.Vector, i int, local int64) error {
	days, micros := splitDay(local)
	if out.Type.Kind != types.Numeric {
		out.Floats[i] = float64(days+julianEpoch) + float64(micros)/types.MicrosPerDay
		return nil
	}
	var calc decimalCalculation
	fraction := calc.of(types.Decimal{Coef: micros}.Div(types.Decimal{Coef: types.MicrosPerDay}))
	out.Decimals[i] = calc.of(fraction.Add(types.Decimal{Coef: days + julianEpoch}))
	return calc.err
}

// clockField takes an hour or less from a span of time. Seconds and their parts include one another.
func clockField(unit dateUnit, micros int64) types.Decimal {
	switch unit {
	case unitHour:
		return types.Decimal{Coef: micros / types.MicrosPerHour}
	case unitMinute:
		return types.Decimal{Coef: micros / types.MicrosPerMinute % 60}
	}
	return types.Decimal{Coef: micros % types.MicrosPerMinute, Scale: 3 * int32(unit-unitMicrosecond)}
}

func dateField(unit dateUnit, days int64) int64 {
	year, month, day := types.Civil(days)
	ordinal := func(years int64) int64 { return skipYearZero(int(types.FloorDiv(int64(year)-1, years)) + 1) }
	switch unit {
	case unitDay:
		return int64(day)
	case unitWeek:
		_, week := isoWeek(days)
		return week
	case unitMonth:
		return int64(month)
	case unitQuarter:
		return int64(month+2) / 3
	case unitYear:
		return skipYearZero(year)
	case unitDecade:
		return types.FloorDiv(int64(year), 10)
	case unitCentury:
		return ordinal(100)
	case unitMillennium:
		return ordinal(1000)
	case unitISOYear:
		year, _ = isoWeek(days)
		return skipYearZero(year)
	case unitWeekday:
		return weekday(days)
	case unitISOWeekday:
		return isoWeekday(days)
	case unitDayOfYear:
		return dayOfYear(days)
	}
	return days + julianEpoch
}

// floatSeconds adds in PostgreSQL's order, so as to round alike.
func floatSeconds(d types.Duration) float64 {
	seconds := float64(d.Micros)/types.MicrosPerSecond + float64(d.Months/12)*(quarterDaysPerYear*secondsPerDay/4)
	return seconds + float64(d.Months%12)*(daysPerMonth*secondsPerDay) + float64(d.Days)*secondsPerDay
}

const quarterDaysPerYear = 4*365 + 1

func intervalField(unit dateUnit, d types.Duration) types.Decimal {
	switch {
	case unit < unitDay:
		return clockField(unit, d.Micros)
	case unit == unitDay:
		return types.Decimal{Coef: int64(d.Days)}
	case unit == unitMonth:
		return types.Decimal{Coef: int64(d.Months % 12)}
	case unit == unitQuarter:
		return types.Decimal{Coef: int64(d.Months%12/3 + 1)}
	case unit != unitEpoch:
		return types.Decimal{Coef: int64(d.Months / unitMonths[unit])}
	}
	quarterDays := quarterDaysPerYear*int64(d.Months/12) + 4*(daysPerMonth*int64(d.Months%12)+int64(d.Days))
	const microsPerQuarterDay = types.MicrosPerDay / 4
	hi, lo := bits.Mul64(uint64(quarterDays), microsPerQuarterDay)
	product := wideInt{int64(hi) - quarterDays>>63&microsPerQuarterDay, lo}
	return product.plus(widen(d.Micros)).decimal(6)
}
