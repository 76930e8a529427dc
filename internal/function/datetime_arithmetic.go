package function

import (
	"math"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	// Days are int8, where PostgreSQL has int4, so that INT columns serve.
	defineSum(dateT, int8T, dateT, func(_ *Env, date, days int64) (int64, error) { return shiftDate(date, days) })
	defineOperator("-", takes(dateT, int8T).gives(dateT), try2(func(date, days int64) (int64, error) {
		return shiftDate(date, -days)
	}))
	defineOperator("-", takes(dateT, dateT).gives(int4), try2(subtractDates))
	defineSum(dateT, timeT, timestampT, func(_ *Env, date, micros int64) (int64, error) { return dateAt(date, micros) })
	defineOperator("-", takes(timeT, timeT).gives(intervalT), map2(func(a, b int64) types.Duration {
		return types.Duration{Micros: a - b}
	}))

	defineShifts(dateT, timestampT, func(_ *Env, date int64, by types.Duration) (int64, error) {
		midnight, err := dateAt(date, 0)
		if err != nil {
			return 0, err
		}
		return addInterval(utc, midnight, by)
	})
	defineShifts(timeT, timeT, func(_ *Env, t int64, by types.Duration) (int64, error) {
		return floorMod(t+by.Micros%types.MicrosPerDay, types.MicrosPerDay), nil
	})
	for _, t := range []types.Type{timestampT, timestampTZ} {
		defineShifts(t, t, func(env *Env, at int64, by types.Duration) (int64, error) {
			return addInterval(zoneOf(env, t), at, by)
		})
		defineOperator("-", takes(t, t).gives(intervalT), try2(subtractTimestamps))
		define("age", takes(t, t).gives(intervalT), env2(func(env *Env, a, b int64) (types.Duration, error) {
			return calendarDistance(zoneOf(env, t), a, b)
		})).stableIfZoned(t)
		define("age", takes(t).gives(intervalT), env1(func(env *Env, since int64) (types.Duration, error) {
			zone := zoneOf(env, t)
			return calendarDistance(zone, zone.ToUTC(today(env)*types.MicrosPerDay), since)
		})).stable()
		define("date_bin", takes(intervalT, t, t).gives(t), try3(binTimestamp))
	}

	defineOperator("+", takes(intervalT, intervalT).gives(intervalT), try2(addIntervals))
	defineOperator("-", takes(intervalT, intervalT).gives(intervalT), try2(subtractIntervals))
	defineOperator("-", takes(intervalT).gives(intervalT), try1(negateInterval))
	defineOperator("*", takes(intervalT, float8).gives(intervalT), try2(multiplyInterval))
	defineOperator("*", takes(float8, intervalT).gives(intervalT),
		try2(func(factor float64, d types.Duration) (types.Duration, error) {
			return multiplyInterval(d, factor)
		}))
	defineOperator("/", takes(intervalT, float8).gives(intervalT), try2(divideInterval))
	define("justify_hours", takes(intervalT).gives(intervalT), try1(justifyHours))
	define("justify_days", takes(intervalT).gives(intervalT), try1(justifyDays))
	define("justify_interval", takes(intervalT).gives(intervalT), try1(justifyInterval))
}

// stableIfZoned marks a function that reads a value of type t in the session's zone.
func (d *definition) stableIfZoned(t types.Type) {
	if t == timestampTZ {
		d.stable()
	}
}

// defineSum declares a + b and b + a.
func defineSum[B value](a, b, result types.Type, add func(*Env, int64, B) (int64, error)) {
	defineOperator("+", takes(a, b).gives(result), env2(add)).stableIfZoned(a)
	defineOperator("+", takes(b, a).gives(result), env2(func(env *Env, y B, x int64) (int64, error) {
		return add(env, x, y)
	})).stableIfZoned(a)
}

// defineShifts declares the sums of a type and an interval, and their difference.
func defineShifts(t, result types.Type, add func(*Env, int64, types.Duration) (int64, error)) {
	defineSum(t, intervalT, result, add)
	defineOperator("-", takes(t, intervalT).gives(result),
		env2(func(env *Env, at int64, by types.Duration) (int64, error) {
			back, err := negateInterval(by)
			if err != nil {
				return 0, err
			}
			return add(env, at, back)
		})).stableIfZoned(t)
}

func fitsInt32(n int64) bool { return n == int64(int32(n)) }

func shiftDate(date, days int64) (int64, error) {
	switch {
	case isInfinite(date):
		return date, nil
	case !fitsInt32(days):
		return 0, errDateRange
	}
	return date + days, types.CheckDate(date + days)
}

func subtractDates(a, b int64) (int64, error) {
	if isInfinite(a) || isInfinite(b) {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "cannot subtract infinite dates")
	}
	return a - b, nil
}

func dateAt(date, micros int64) (int64, error) {
	if isInfinite(date) {
		return date, nil
	}
	return joinDay(date, micros)
}

// addInterval adds months and then days on a zone's calendar, and then the time that passes.
func addInterval(zone *types.Env, t int64, by types.Duration) (_ int64, err error) {
	if isInfinite(t) {
		return t, nil
	}
	if by.Months != 0 {
		days, micros := splitDay(zone.ToLocal(t))
		year, month, day := types.Civil(days)
		month += int(by.Months)
		lastDay := types.Days(year, month+1, 1) - 1
		if t, err = joinDayIn(zone, min(types.Days(year, month, day), lastDay), micros); err != nil {
			return 0, err
		}
	}
	if by.Days != 0 {
		days, micros := splitDay(zone.ToLocal(t))
		if t, err = joinDayIn(zone, days+int64(by.Days), micros); err != nil {
			return 0, err
		}
	}
	return shiftTimestamp(t, by.Micros)
}

// elapsedMicros returns a - b.
func elapsedMicros(a, b int64) (int64, error) {
	if difference := a - b; (difference < a) == (b > 0) {
		return difference, nil
	}
	return 0, errIntervalRange
}

func subtractTimestamps(a, b int64) (types.Duration, error) {
	if isInfinite(a) || isInfinite(b) {
		return types.Duration{}, sqlerr.New(sqlerr.DatetimeFieldOverflow, "cannot subtract infinite timestamps")
	}
	micros, err := elapsedMicros(a, b)
	return types.Duration{Days: int32(micros / types.MicrosPerDay), Micros: micros % types.MicrosPerDay}, err
}

// calendarDistance is age: a - b field by field, borrowing days from the earlier one's month.
func calendarDistance(zone *types.Env, a, b int64) (types.Duration, error) {
	if isInfinite(a) || isInfinite(b) {
		return types.Duration{}, errTimestampRange
	}
	laterDate, laterTime := splitDay(zone.ToLocal(max(a, b)))
	earlierDate, earlierTime := splitDay(zone.ToLocal(min(a, b)))
	laterYear, laterMonth, laterDay := types.Civil(laterDate)
	year, month, day := types.Civil(earlierDate)
	borrowed, micros := splitDay(laterTime - earlierTime)
	months, days := int64(12*(laterYear-year)+laterMonth-month), int64(laterDay-day)+borrowed
	for ; days < 0; months-- {
		days += int64(daysInMonth(year, month))
	}
	if a < b {
		return newInterval(-months, -days, -micros)
	}
	return newInterval(months, days, micros)
}

func binTimestamp(stride types.Duration, t, origin int64) (int64, error) {
	switch {
	case isInfinite(t):
		return t, nil
	case isInfinite(origin):
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "origin out of range")
	case stride.Months != 0:
		return 0, sqlerr.New(sqlerr.FeatureNotSupported,
			"timestamps cannot be binned into intervals containing months or years")
	}
	width, err := scaledSum(stride.Micros, int64(stride.Days), types.MicrosPerDay)
	if err != nil {
		return 0, err
	}
	if width <= 0 {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "stride must be greater than zero")
	}
	elapsed, err := elapsedMicros(t, origin)
	if err != nil {
		return 0, err
	}
	return shiftTimestamp(t, -floorMod(elapsed, width))
}

// scaledSum returns base + count×size, a field of an interval.
func scaledSum(base, count, size int64) (int64, error) {
	product, fits := exactProduct(count, size)
	if sum := base + product; fits && (sum > base) == (product > 0) {
		return sum, nil
	}
	return 0, errIntervalRange
}

func newInterval(months, days, micros int64) (types.Duration, error) {
	if !fitsInt32(months) || !fitsInt32(days) {
		return types.Duration{}, errIntervalRange
	}
	return types.Duration{Months: int32(months), Days: int32(days), Micros: micros}, nil
}

func addIntervals(a, b types.Duration) (types.Duration, error) {
	micros, err := scaledSum(a.Micros, b.Micros, 1)
	if err != nil {
		return a, err
	}
	return newInterval(int64(a.Months)+int64(b.Months), int64(a.Days)+int64(b.Days), micros)
}

func subtractIntervals(a, b types.Duration) (types.Duration, error) {
	micros, err := elapsedMicros(a.Micros, b.Micros)
	if err != nil {
		return a, err
	}
	return newInterval(int64(a.Months)-int64(b.Months), int64(a.Days)-int64(b.Days), micros)
}

func negateInterval(d types.Duration) (types.Duration, error) {
	return subtractIntervals(types.Duration{}, d)
}

func multiplyInterval(d types.Duration, factor float64) (types.Duration, error) {
	return spillFractions(float64(d.Months)*factor, float64(d.Days)*factor, float64(d.Micros)*factor)
}

func divideInterval(d types.Duration, divisor float64) (types.Duration, error) {
	if divisor == 0 {
		return d, errZeroDivisor
	}
	return spillFractions(float64(d.Months)/divisor, float64(d.Days)/divisor, float64(d.Micros)/divisor)
}

// roundMicros rounds to an int64, if there is one that near.
func roundMicros(micros float64) (int64, bool) {
	return int64(math.RoundToEven(micros)), micros >= math.MinInt64 && micros < math.MaxInt64
}

// spillFractions moves a part of a month into days, and a part of a day into time, rounding as
// PostgreSQL does.
func spillFractions(months, days, micros float64) (types.Duration, error) {
	const limit = 1 << 32
	toSixPlaces := func(f float64) float64 { return math.RoundToEven(f*1e6) / 1e6 }
	wholeMonths, partMonth := math.Modf(months)
	wholeDays, partDay := math.Modf(days)
	spilledDays := toSixPlaces(partMonth * daysPerMonth)
	seconds := toSixPlaces((partDay + spilledDays - math.Trunc(spilledDays)) * secondsPerDay)
	carried := math.Trunc(seconds / secondsPerDay)
	total, fits := roundMicros(micros + (seconds-carried*secondsPerDay)*types.MicrosPerSecond)
	if !fits || math.Abs(months) > limit || math.Abs(days) > limit {
		return types.Duration{}, errIntervalRange
	}
	return newInterval(int64(wholeMonths), int64(wholeDays+carried)+int64(spilledDays), total)
}

// carryInto moves whole units of the given size from small into large, and then gives both one sign.
func carryInto(large, small, size int64) (int64, int64) {
	large, small = large+small/size, small%size
	switch {
	case large > 0 && small < 0:
		return large - 1, small + size
	case large < 0 && small > 0:
		return large + 1, small - size
	}
	return large, small
}

func justifyHours(d types.Duration) (types.Duration, error) {
	days, micros := carryInto(int64(d.Days), d.Micros, types.MicrosPerDay)
	return newInterval(int64(d.Months), days, micros)
}

func justifyDays(d types.Duration) (types.Duration, error) {
	months, days := carryInto(int64(d.Months), int64(d.Days), daysPerMonth)
	return newInterval(months, days, d.Micros)
}

func justifyInterval(d types.Duration) (types.Duration, error) {
	days, micros := carryInto(int64(d.Months)*daysPerMonth+int64(d.Days), d.Micros, types.MicrosPerDay)
	return newInterval(days/daysPerMonth, days%daysPerMonth, micros)
}
