package function

import (
	"math"
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Short names for the types of dates and times.
var (
	dateT       = types.Date.Type()
	timeT       = types.Time.Type()
	timestampT  = types.Timestamp.Type()
	timestampTZ = types.TimestampTZ.Type()
	timestampNS = types.TimestampNS.Type()
	intervalT   = types.Interval.Type()
)

var (
	errDateRange      = sqlerr.New(sqlerr.DatetimeFieldOverflow, "date out of range")
	errTimestampRange = sqlerr.New(sqlerr.DatetimeFieldOverflow, "timestamp out of range")
	errIntervalRange  = sqlerr.New(sqlerr.DatetimeFieldOverflow, "interval out of range")
)

const (
	microsPerMilli = 1000
	secondsPerDay  = 86400
	// daysPerMonth is what a month of an interval counts for.
	daysPerMonth = 30
	// julianEpoch is the Julian day of 1970-01-01.
	julianEpoch = 2440588
	// maxTimestampDays keeps days×MicrosPerDay, and a day to either side, within an int64.
	maxTimestampDays = math.MaxInt64/types.MicrosPerDay - 2
)

// isInfinite serves dates and timestamps alike.
func isInfinite(t int64) bool { return t == math.MaxInt64 || t == math.MinInt64 }

func isUTC(env *Env) bool { return env.Zone == nil || env.Zone == time.UTC }

// utc is the zone in which a timestamp without one is computed.
var utc = &types.Env{Zone: time.UTC}

// zoneOf returns the zone in which the calendar reads a value of type t.
func zoneOf(env *Env, t types.Type) *types.Env {
	if t.Kind == types.TimestampTZ && !isUTC(env) {
		return &env.Env
	}
	return utc
}

func floorMod(a, b int64) int64 { return a - types.FloorDiv(a, b)*b }

// splitDay returns a timestamp's date and its time of day.
func splitDay(t int64) (days, micros int64) {
	// Flipping the bits of a negative number, before and after, makes unsigned division round it down.
	sign := t >> 63
	days = int64(uint64(t^sign)/types.MicrosPerDay) ^ sign
	return days, t - days*types.MicrosPerDay
}

// finiteTimestamp returns t, or an error if it is infinite or out of range.
func finiteTimestamp(t int64) (int64, error) {
	if isInfinite(t) {
		return 0, errTimestampRange
	}
	return t, types.CheckTimestamp(t)
}

// shiftTimestamp adds microseconds to a finite timestamp.
func shiftTimestamp(t, micros int64) (int64, error) {
	sum := t + micros
	if (sum > t) != (micros > 0) {
		return 0, errTimestampRange
	}
	return finiteTimestamp(sum)
}

// joinDay is the inverse of splitDay.
func joinDay(days, micros int64) (int64, error) {
	if days < -maxTimestampDays || days > maxTimestampDays {
		return 0, errTimestampRange
	}
	return shiftTimestamp(days*types.MicrosPerDay, micros)
}

// joinDayIn returns the instant at which a zone's clocks show a date and time.
func joinDayIn(zone *types.Env, days, micros int64) (int64, error) {
	local, err := joinDay(days, micros)
	if err != nil || zone == utc {
		return local, err
	}
	return finiteTimestamp(zone.ToUTC(local))
}

func daysInMonth(year, month int) int {
	return int(types.Days(year, month+1, 1) - types.Days(year, month, 1))
}

func isValidDate(year, month, day int) bool {
	return month >= 1 && month <= 12 && day >= 1 && day <= daysInMonth(year, month)
}

// weekday counts from Sunday, 0.
func weekday(days int64) int64 { return floorMod(days+4, 7) }

// isoWeekday counts from Monday, 1.
func isoWeekday(days int64) int64 { return floorMod(days+3, 7) + 1 }

// dayOfYear counts from 1.
func dayOfYear(days int64) int64 {
	year, _, _ := types.Civil(days)
	return days - types.Days(year, 1, 1) + 1
}

// isoWeek applies ISO 8601, in which a week belongs to the year of its Thursday.
func isoWeek(days int64) (year int, week int64) {
	thursday := days - isoWeekday(days) + 4
	year, _, _ = types.Civil(thursday)
	return year, (thursday-types.Days(year, 1, 1))/7 + 1
}

// isoYearStart returns the Monday of an ISO year's first week.
func isoYearStart(year int) int64 {
	fourth := types.Days(year, 1, 4)
	return fourth - isoWeekday(fourth) + 1
}

// skipYearZero turns the calendar's year 0 into -1, as 1 BC is written.
func skipYearZero(year int) int64 { return int64(year) - types.BoolInt(year <= 0) }

// rangeFunc computes the rows [from, to) of out, of which some may be NULL already.
type rangeFunc func(env *Env, args []*types.Vector, from, to int, out *types.Vector) error

// overRange lifts a function of one row.
func overRange(f rowFunc) rangeFunc {
	return func(env *Env, args []*types.Vector, from, to int, out *types.Vector) (err error) {
		for i := from; i < to && err == nil; i++ {
			if !out.IsNull(i) {
				err = f(env, args, i, out)
			}
		}
		return err
	}
}

// preparedFrom lifts a function whose argument at position is a unit, format or zone. prepare parses that text
// once for each run of rows that share it, and returns a function for one goroutine.
func preparedFrom(position int, prepare func(string) (rangeFunc, error)) body {
	return func() Kernel {
		var prepared memo[string, rangeFunc]
		return func(env *Env, args []*types.Vector, n int, out *types.Vector) error {
			texts := args[position].Strings
			for from, to := 0, 0; from < n; from = to {
				to = from + 1
				if out.IsNull(from) {
					continue
				}
				if args[position].Const {
					to = n
				}
				for to < n && texts[to] == texts[from] {
					to++
				}
				compute, err := prepared.get(texts[from], prepare)
				if err == nil {
					err = compute(env, args, from, to, out)
				}
				if err != nil {
					return err
				}
			}
			return nil
		}
	}
}

func init() {
	transactionStart := func(env *Env) int64 { return env.Now.UnixMicro() }
	wallClock := func(env *Env) int64 { return env.ToLocal(env.Now.UnixMicro()) }
	timeOfDay := func(env *Env) int64 { return floorMod(wallClock(env), types.MicrosPerDay) }
	define("now transaction_timestamp", takes().gives(timestampTZ), readClock(transactionStart)).stable()
	define("current_timestamp", takes().maybe(int8T).gives(timestampTZ), readClock(transactionStart)).stable()
	define("localtimestamp", takes().maybe(int8T).gives(timestampT), readClock(wallClock)).stable()
	define("localtime", takes().maybe(int8T).gives(timeT), readClock(timeOfDay)).stable()
	define("current_date", takes().gives(dateT), readClock(today)).stable()
	define("statement_timestamp", takes().gives(timestampTZ), readClock(func(env *Env) int64 {
		return env.StatementStart.UnixMicro()
	})).stable()
	define("clock_timestamp", takes().gives(timestampTZ), readClock(func(*Env) int64 {
		return time.Now().UnixMicro()
	})).volatile()

	for _, t := range []types.Type{dateT, timestampT, timestampTZ} {
		define("isfinite", takes(t).gives(boolean), map1(func(v int64) int64 { return types.BoolInt(!isInfinite(v)) }))
	}
	define("isfinite", takes(intervalT).gives(boolean), map1(func(types.Duration) int64 { return 1 }))

	toDate := stateless(func(env *Env, args []*types.Vector, _ int, out *types.Vector) error {
		return types.Cast(&env.Env, args[0], dateT, types.Explicit, out)
	})
	define("date", takes(dateT).gives(dateT), toDate)
	define("date", takes(timestampT).gives(dateT), toDate)
	define("date", takes(timestampTZ).gives(dateT), toDate).stable()
	define("date", takes(text).gives(dateT), toDate).stable()
}

func today(env *Env) int64 {
	return types.FloorDiv(env.ToLocal(env.Now.UnixMicro()), types.MicrosPerDay)
}

// readClock rounds what a clock shows to the decimals of a second that the call may ask for.
func readClock(clock func(*Env) int64) body {
	return perRow(func(env *Env, args []*types.Vector, i int, out *types.Vector) error {
		precision := optional(args, 0, i, int64(6))
		if precision < 0 {
			return badArgument("precision %d must not be negative", precision)
		}
		step := int64(math.Pow10(int(6 - min(precision, 6))))
		out.Ints[i] = types.FloorDiv(clock(env)+step/2, step) * step
		return nil
	})
}
