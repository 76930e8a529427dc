package function

import (
	"fbsql/internal/types"
)

func init() {
	for _, t := range []types.Type{timestampT, timestampTZ} {
		define("date_trunc", takes(text, t).gives(t), preparedFrom(0, func(name string) (rangeFunc, error) {
			truncation, err := newTruncation(name, t)
			return func(env *Env, args []*types.Vector, from, to int, out *types.Vector) error {
				return truncation.ofRows(zoneOf(env, t), args[1], from, to, out)
			}, err
		})).stableIfZoned(t)
	}
	define("date_trunc", takes(text, timestampTZ, text).gives(timestampTZ),
		preparedFrom(0, func(name string) (rangeFunc, error) {
			truncation, err := newTruncation(name, timestampTZ)
			var zones memo[string, *types.Env]
			return overRange(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
				zone, err := zones.get(args[2].Strings[i], namedZone)
				if err != nil {
					return err
				}
				return truncation.ofRows(zone, args[1], i, i+1, out)
			}), err
		}))
	define("date_trunc", takes(text, intervalT).gives(intervalT), preparedFrom(0, func(name string) (rangeFunc, error) {
		unit, err := parseUnit(name, intervalT, false)
		return overRange(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
			out.Intervals[i] = truncateInterval(unit, args[1].Intervals[i])
			return nil
		}), err
	}))
}

// truncation cuts timestamps down to a unit.
type truncation struct {
	unit      dateUnit
	firstDays dayTable
}

func newTruncation(name string, t types.Type) (*truncation, error) {
	unit, err := parseUnit(name, t, false)
	return &truncation{unit, dayTable{compute: func(days int64) int64 { return firstDayOf(unit, days) }}}, err
}

func (c *truncation) ofRows(zone *types.Env, in *types.Vector, from, to int, out *types.Vector) (err error) {
	if c.unit >= unitDay {
		c.firstDays.expect(to - from)
	}
	for i := from; i < to; i++ {
		if zone == utc {
			i += c.ofRowsFast(in.Ints[i:to], out.Ints[i:to])
			if i == to {
				break
			}
		}
		if out.IsNull(i) {
			continue
		}
		if out.Ints[i], err = c.of(zone, in.Ints[i]); err != nil {
			c.firstDays.entries = nil
			return err
		}
	}
	return nil
}

// ofRowsFast is the fast path for UTC. It stops at the first row that needs calendar arithmetic or a range
// check, and returns how many rows it did. A date is cached only after a finite timestamp on it was truncated
// without error, so a cached date needs no check.
func (c *truncation) ofRowsFast(stamps, results []int64) int {
	results = results[:len(stamps)]
	if c.unit < unitDay {
		length := unitMicros[c.unit]
		for i, t := range stamps {
			switch {
			case t < 0 || isInfinite(t):
				return i
			case length == types.MicrosPerHour: // a constant divisor is several times faster
				results[i] = t - t%types.MicrosPerHour
			case length == types.MicrosPerMinute:
				results[i] = t - t%types.MicrosPerMinute
			default:
				results[i] = t - t%length
			}
		}
		return len(stamps)
	}
	table := c.firstDays
	for i, t := range stamps {
		days, _ := splitDay(t)
		first, found := table.cached(days)
		if !found {
			return i
		}
		results[i] = first * types.MicrosPerDay
	}
	return len(stamps)
}

func (c *truncation) of(zone *types.Env, t int64) (int64, error) {
	if isInfinite(t) {
		return t, nil
	}
	days, micros := splitDay(zone.ToLocal(t))
	if c.unit < unitDay {
		// Keeping the offset tells apart the two hours that share a name when clocks go back.
		return t - micros%unitMicros[c.unit], nil
	}
	return joinDayIn(zone, c.firstDays.get(days), 0)
}

// firstDayOf returns the first date of the week, month or longer unit that holds a date.
func firstDayOf(unit dateUnit, days int64) int64 {
	year, month, _ := types.Civil(days)
	// Centuries and millennia begin in their year 1, decades in their year 0.
	firstOf := func(years, offset int64) int64 {
		return types.Days(int(types.FloorDiv(int64(year)-offset, years)*years+offset), 1, 1)
	}
	switch unit {
	case unitWeek:
		return days - isoWeekday(days) + 1
	case unitMonth:
		return types.Days(year, month, 1)
	case unitQuarter:
		return types.Days(year, month-(month-1)%3, 1)
	case unitYear:
		return firstOf(1, 0)
	case unitDecade:
		return firstOf(10, 0)
	case unitCentury:
		return firstOf(100, 1)
	case unitMillennium:
		return firstOf(1000, 1)
	}
	return days
}

// unitMonths has the length of each unit that is made of months.
var unitMonths = [...]int32{
	unitMonth: 1, unitQuarter: 3, unitYear: 12, unitDecade: 120, unitCentury: 1200, unitMillennium: 12000,
}

func truncateInterval(unit dateUnit, d types.Duration) types.Duration {
	switch {
	case unit < unitDay:
		d.Micros -= d.Micros % unitMicros[unit]
	case unit == unitDay:
		d.Micros = 0
	default:
		d = types.Duration{Months: d.Months - d.Months%unitMonths[unit]}
	}
	return d
}
