package function

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// FeatureBase has no session zone, so its functions read the calendar in UTC, and take a value that
// names no zone to be in UTC. They are stable where an argument may be text, which can say 'now'.

func init() {
	define("datetimepart", takesInstants(text, timestampTZ).gives(int8T), withShortUnit(1, anyShortUnit, instantPart)).
		stable()
	define("datetimename", takesInstants(text, timestampTZ).gives(text),
		withShortUnit(1, anyShortUnit, instantPartName)).stable()
	define("date_trunc_text", takesInstants(text, timestampTZ).gives(text),
		withShortUnit(1, isShortLength, truncateToText)).stable()
	define("datetimeadd", takesInstants(text, int8T, timestampTZ).gives(timestampTZ),
		withShortUnit(2, isShortLength, shiftInstant)).stable()
	define("datetimediff", takesInstants(text, timestampTZ, timestampTZ).gives(int8T),
		withShortUnit(1, isShortLength, countUnits)).stable()
	define("datetimefromparts", takes(alike(int8T, 7)...).gives(timestampTZ), perRow(timestampFromParts))
	define("totimestamp", takes(int8T).maybe(text).gives(timestampTZ), withState(sinceEpoch))
	// The form of totimestamp for the unit 'ns', which keeps them but spans fewer years.
	define("totimestamp_ns", takes(int8T, text).gives(timestampNS), withState(sinceEpoch))
}

// IsShortTruncUnit reports whether unit is one of FeatureBase's codes, for which date_trunc means
// the function date_trunc_text.
func IsShortTruncUnit(unit string) bool {
	u, found := shortUnits[strings.ToLower(unit)]
	return found && isShortLength(u)
}

var shortUnits = map[string]dateUnit{
	"yy": unitYear, "yd": unitDayOfYear, "m": unitMonth, "d": unitDay, "w": unitWeekday, "wk": unitWeek,
	"hh": unitHour, "mi": unitMinute, "s": unitSecond, "ms": unitMillisecond, "us": unitMicrosecond,
	"µs": unitMicrosecond, "ns": unitNanosecond,
}

func anyShortUnit(dateUnit) bool { return true }

func isShortLength(unit dateUnit) bool { return unit <= unitYear && unit != unitWeek }

func parseShortUnit(name string, applies func(dateUnit) bool) (dateUnit, error) {
	if unit, found := shortUnits[strings.ToLower(name)]; found && applies(unit) {
		return unit, nil
	}
	return 0, badArgument("invalid unit %q", name)
}

// instantSignature is a signature whose timestamptz parameters also take an integer, a date, any other
// timestamp or text, without a cast to timestamptz.
type instantSignature []types.Type

func takesInstants(params ...types.Type) instantSignature { return params }

// gives lets a timestamptz result keep the nanoseconds of an argument that has them.
func (params instantSignature) gives(declared types.Type) signature {
	return takes(params...).gives(declared).typedBy(func(args []types.Type) ([]types.Type, types.Type, bool) {
		actual, result := slices.Clone(params), declared
		for i, arg := range args {
			switch {
			case params[i] != timestampTZ:
			case arg.IsInteger():
				actual[i] = int8T
			case arg == dateT || arg == timestampT || arg == timestampTZ || arg == timestampNS:
				actual[i] = arg
			default:
				actual[i] = text
			}
			if !coercible(arg, actual[i]) {
				return nil, result, false
			}
			if arg == timestampNS && declared == timestampTZ {
				result = timestampNS
			}
		}
		return actual, result, true
	})
}

// instantCall is one row of a call with a unit and one or two instants.
type instantCall struct {
	unit     dateUnit
	instants [2]time.Time
	args     []*types.Vector
}

// withShortUnit lifts a function whose first argument is a unit, and whose others from firstInstant on are instants.
func withShortUnit(
	firstInstant int, applies func(dateUnit) bool, f func(c *instantCall, out *types.Vector, i int) error,
) body {
	return preparedFrom(0, func(name string) (rangeFunc, error) {
		unit, err := parseShortUnit(name, applies)
		c, readers := &instantCall{unit: unit}, new([2]instantReader)
		return overRange(func(env *Env, args []*types.Vector, i int, out *types.Vector) (err error) {
			for a, arg := range args[firstInstant:] {
				if c.instants[a], err = readers[a].read(env, arg, i); err != nil {
					return err
				}
			}
			c.args = args
			return f(c, out, i)
		}), err
	})
}

// instantReader reads one argument's values as times in UTC.
type instantReader struct {
	texts  memo[string, time.Time]
	parsed types.Vector
}

func (r *instantReader) read(env *Env, v *types.Vector, i int) (time.Time, error) {
	if v.Type.Kind == types.Text {
		return r.texts.get(v.Strings[i], func(s string) (time.Time, error) { return r.parse(env, s) })
	}
	if isInfinite(v.Ints[i]) {
		return time.Time{}, errInstantRange
	}
	switch v.Type.Kind {
	case types.TimestampNS:
		return time.Unix(0, v.Ints[i]).UTC(), nil
	case types.Int8:
		return afterEpoch(v.Ints[i], unitSecond)
	case types.Date:
		return afterEpoch(v.Ints[i], unitDay)
	}
	return afterEpoch(v.Ints[i], unitMicrosecond)
}

// parse keeps nanoseconds in the years that have them.
func (r *instantReader) parse(env *Env, s string) (_ time.Time, err error) {
	inUTC := types.Env{Zone: time.UTC, Now: env.Now}
	for _, t := range []types.Type{timestampNS, timestampTZ} {
		r.parsed.Reset(t, 0)
		if err = types.ParseText(&inUTC, s, &r.parsed); err == nil && !isInfinite(r.parsed.Ints[0]) {
			return r.read(env, &r.parsed, 0)
		}
	}
	if err == nil {
		err = errInstantRange
	}
	return time.Time{}, err
}

var errInstantRange = badArgument("timestamp out of range")

func afterEpoch(count int64, unit dateUnit) (time.Time, error) {
	return addUnits(time.Unix(0, 0).UTC(), count, unit)
}

// addUnits lets surplus days spill into the next month.
func addUnits(t time.Time, count int64, unit dateUnit) (time.Time, error) {
	switch {
	case unit == unitNanosecond:
		t = t.Add(time.Duration(count))
	case unit <= unitDay:
		micros, err := scaledSum(t.UnixMicro(), count, unitMicros[unit])
		if err != nil {
			return t, errInstantRange
		}
		t = time.UnixMicro(micros).UTC().Add(time.Duration(t.Nanosecond() % 1000))
	case fitsInt32(count):
		t = t.AddDate(0, int(count)*int(unitMonths[unit]), 0)
	default:
		return t, errInstantRange
	}
	if _, err := joinDay(types.FloorDiv(t.Unix(), secondsPerDay), 0); err != nil {
		return t, errInstantRange
	}
	return t, nil
}

// unitNanos returns the length of a day or less.
func unitNanos(unit dateUnit) int64 { return max(unitMicros[unit]*1000, 1) }

func instantField(unit dateUnit, t time.Time) int64 {
	switch {
	case unit < unitSecond:
		return int64(t.Nanosecond()) / unitNanos(unit)
	case unit == unitSecond:
		return int64(t.Second())
	case unit == unitMinute:
		return int64(t.Minute())
	case unit == unitHour:
		return int64(t.Hour())
	case unit == unitYear:
		return int64(t.Year())
	}
	return dateField(unit, types.FloorDiv(t.Unix(), secondsPerDay))
}

func instantPart(c *instantCall, out *types.Vector, i int) error {
	out.Ints[i] = instantField(c.unit, c.instants[0])
	return nil
}

func instantPartName(c *instantCall, out *types.Vector, i int) error {
	switch field := instantField(c.unit, c.instants[0]); c.unit {
	case unitMonth:
		out.Strings[i] = monthNames[field-1]
	case unitWeekday:
		out.Strings[i] = dayNames[field]
	default:
		out.Strings[i] = strconv.FormatInt(field, 10)
	}
	return nil
}

var truncatedLayouts = [...]string{
	unitYear:        "2006",
	unitMonth:       "2006-01",
	unitDay:         "2006-01-02",
	unitHour:        "2006-01-02T15",
	unitMinute:      "2006-01-02T15:04",
	unitSecond:      "2006-01-02T15:04:05",
	unitMillisecond: "2006-01-02T15:04:05.000",
	unitMicrosecond: "2006-01-02T15:04:05.000000",
	unitNanosecond:  "2006-01-02T15:04:05.000000000",
}

func truncateToText(c *instantCall, out *types.Vector, i int) error {
	out.Strings[i] = c.instants[0].Format(truncatedLayouts[c.unit])
	return nil
}

func shiftInstant(c *instantCall, out *types.Vector, i int) error {
	t, err := addUnits(c.instants[0], c.args[1].Ints[i], c.unit)
	if err != nil {
		return err
	}
	return setInstant(out, i, t)
}

func setInstant(out *types.Vector, i int, t time.Time) error {
	if out.Type != timestampNS {
		out.Ints[i] = t.UnixMicro()
		return nil
	}
	out.Ints[i] = t.UnixNano()
	if isInfinite(out.Ints[i]) || !time.Unix(0, out.Ints[i]).Equal(t) {
		return errInstantRange
	}
	return nil
}

func countUnits(c *instantCall, out *types.Vector, i int) error {
	from, to := c.instants[0], c.instants[1]
	seconds, nanos := carryInto(to.Unix()-from.Unix(), int64(to.Nanosecond()-from.Nanosecond()), int64(time.Second))
	switch years := to.Year() - from.Year(); {
	case c.unit == unitYear:
		out.Ints[i] = int64(years)
	case c.unit == unitMonth:
		out.Ints[i] = int64(12*years + int(to.Month()-from.Month()))
	case c.unit >= unitSecond:
		out.Ints[i] = seconds / (unitMicros[c.unit] / types.MicrosPerSecond)
	default:
		count, err := scaledSum(nanos/unitNanos(c.unit), seconds, int64(time.Second)/unitNanos(c.unit))
		out.Ints[i] = count
		if err != nil {
			return sqlerr.New(sqlerr.NumericValueOutOfRange, "bigint out of range")
		}
	}
	return nil
}

func timestampFromParts(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	parts := [...]struct {
		name      string
		low, high int64
	}{
		{"year", 0, 9999}, {"month", 1, 12}, {"day", 1, 31}, {"hour", 0, 23}, {"minute", 0, 59}, {"second", 0, 59},
		{"millisecond", 0, 999},
	}
	var n [len(parts)]int
	for p, part := range parts {
		v := args[p].Ints[i]
		n[p] = int(v)
		if v < part.low || v > part.high || part.name == "day" && n[p] > daysInMonth(n[0], n[1]) {
			return badArgument("%s %d is out of range", part.name, v)
		}
	}
	millis := int64(((n[3]*60+n[4])*60+n[5])*1000 + n[6])
	out.Ints[i] = types.Days(n[0], n[1], n[2])*types.MicrosPerDay + millis*microsPerMilli
	return nil
}

func sinceEpoch() body {
	var units memo[string, dateUnit]
	parseTimeUnit := func(name string) (dateUnit, error) {
		return parseShortUnit(name, func(unit dateUnit) bool { return unit <= unitSecond })
	}
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		unit, err := units.get(optional(args, 1, i, "s"), parseTimeUnit)
		if err != nil {
			return err
		}
		t, err := afterEpoch(args[0].Ints[i], unit)
		if err != nil {
			return err
		}
		return setInstant(out, i, t)
	})
}
