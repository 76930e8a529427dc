package function

import (
	"math"
	"strings"
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	// The fields are int8, where PostgreSQL has int4, so that INT columns serve.
	define("make_date", takes(int8T, int8T, int8T).gives(dateT), try3(makeDate))
	define("make_time", takes(int8T, int8T, float8).gives(timeT), try3(makeTime))
	fields := []types.Type{int8T, int8T, int8T, int8T, int8T, float8}
	define("make_timestamp", takes(fields...).gives(timestampT), withState(timestampMaker))
	define("make_timestamptz", takes(fields...).maybe(text).gives(timestampTZ), withState(timestampMaker)).stable()
	define("make_interval", takes().maybe(int8T).maybe(fields...).gives(intervalT), perRow(makeInterval))
	define("to_timestamp", takes(float8).gives(timestampTZ), try1(fromEpoch))

	defineTimezone(timestampTZ, timestampT, (*types.Env).ToLocal, 1)
	defineTimezone(timestampT, timestampTZ, (*types.Env).ToUTC, -1)
}

// defineTimezone declares AT TIME ZONE for a named zone, and for an offset, which it adds sign times.
func defineTimezone(from, to types.Type, convert func(*types.Env, int64) int64, sign int64) {
	define("timezone", takes(text, from).gives(to), preparedFrom(0, func(name string) (rangeFunc, error) {
		zone, err := namedZone(name)
		return overRange(func(_ *Env, args []*types.Vector, i int, out *types.Vector) (err error) {
			out.Ints[i] = args[1].Ints[i]
			if !isInfinite(out.Ints[i]) {
				out.Ints[i], err = finiteTimestamp(convert(zone, out.Ints[i]))
			}
			return err
		}), err
	}))
	define("timezone", takes(intervalT, from).gives(to), try2(func(offset types.Duration, t int64) (int64, error) {
		switch {
		case isInfinite(t):
			return t, nil
		case offset.Months != 0 || offset.Days != 0:
			return 0, badArgument("interval time zone must not include months or days")
		}
		return shiftTimestamp(t, sign*(offset.Micros-offset.Micros%types.MicrosPerSecond))
	}))
}

func namedZone(name string) (*types.Env, error) {
	location, err := types.LoadAbbreviationOrZone(name)
	return &types.Env{Zone: location}, err
}

func fixedZone(secondsEast int64) *types.Env {
	return &types.Env{Zone: time.FixedZone("", int(secondsEast))}
}

func makeDate(year, month, day int64) (int64, error) {
	calendarYear := int(year + types.BoolInt(year < 0))
	if year == 0 || !fitsInt32(year) || !isValidDate(calendarYear, int(month), int(day)) {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "date field value out of range: %d-%02d-%02d",
			year, month, day)
	}
	days := types.Days(calendarYear, int(month), int(day))
	return days, types.CheckDate(days)
}

func makeTime(hour, minute int64, second float64) (int64, error) {
	micros, fits := roundMicros(second * types.MicrosPerSecond)
	total := hour*types.MicrosPerHour + minute*types.MicrosPerMinute + micros
	tooLarge := hour > 24 || minute > 59 || micros > types.MicrosPerMinute || total > types.MicrosPerDay
	if !fits || min(hour, minute, micros) < 0 || tooLarge {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "time field value out of range: %d:%02d:%02g",
			hour, minute, second)
	}
	return total, nil
}

func timestampMaker() body {
	var zones memo[string, *types.Env]
	return perRow(func(env *Env, args []*types.Vector, i int, out *types.Vector) error {
		days, err := makeDate(args[0].Ints[i], args[1].Ints[i], args[2].Ints[i])
		if err != nil {
			return err
		}
		micros, err := makeTime(args[3].Ints[i], args[4].Ints[i], args[5].Floats[i])
		if err != nil {
			return err
		}
		zone := zoneOf(env, out.Type)
		if len(args) > 6 {
			if zone, err = zones.get(args[6].Strings[i], zoneOrOffset); err != nil {
				return err
			}
		}
		out.Ints[i], err = joinDayIn(zone, days, micros)
		return err
	})
}

// zoneOrOffset reads a zone as a timestamp's text has it, where +02 is east of Greenwich, and not
// west as in AT TIME ZONE.
func zoneOrOffset(name string) (*types.Env, error) {
	if !strings.HasPrefix(name, "+") && !strings.HasPrefix(name, "-") {
		return namedZone(name)
	}
	epoch := types.NewVector(timestampTZ, 0)
	if err := types.ParseText(utc, "1970-01-01 00:00:00"+name, epoch); err != nil {
		return nil, badArgument("time zone %q not recognized", name)
	}
	return fixedZone(-epoch.Ints[0] / types.MicrosPerSecond), nil
}

func makeInterval(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	var fields [6]int64
	for f := range fields {
		fields[f] = optional(args, f, i, int64(0))
		if !fitsInt32(fields[f]) {
			return errIntervalRange
		}
	}
	years, months, weeks, days, hours, minutes := fields[0], fields[1], fields[2], fields[3], fields[4], fields[5]
	seconds, fits := roundMicros(optional(args, len(fields), i, 0.0) * types.MicrosPerSecond)
	micros, err := scaledSum(seconds, hours*60+minutes, types.MicrosPerMinute)
	if !fits || err != nil {
		return errIntervalRange
	}
	out.Intervals[i], err = newInterval(years*12+months, weeks*7+days, micros)
	return err
}

func fromEpoch(seconds float64) (int64, error) {
	// PostgreSQL rounds the distance from 2000, which leaves a float more places than that from 1970.
	const year2000 = 946684800
	micros, fits := roundMicros((seconds - year2000) * types.MicrosPerSecond)
	switch {
	case math.IsInf(seconds, 1):
		return math.MaxInt64, nil
	case math.IsInf(seconds, -1):
		return math.MinInt64, nil
	case !fits:
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "timestamp out of range: \"%g\"", seconds)
	}
	return shiftTimestamp(year2000*types.MicrosPerSecond, micros)
}
