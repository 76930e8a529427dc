package types

import (
	"math"

	"fbsql/internal/sqlerr"
)

// Lengths of time.
const (
	MicrosPerSecond = 1_000_000
	MicrosPerMinute = 60 * MicrosPerSecond
	MicrosPerHour   = 60 * MicrosPerMinute
	MicrosPerDay    = 24 * MicrosPerHour

	nanosPerMicro  = 1000
	nanosPerSecond = nanosPerMicro * MicrosPerSecond
	secondsPerDay  = MicrosPerDay / MicrosPerSecond
)

const (
	// Dates and timestamps of every kind share these infinities.
	infinity      = math.MaxInt64
	minusInfinity = math.MinInt64

	minDay          = -2440588   // 4714-11-24 BC
	maxDay          = 2145042905 // 5874897-12-31
	maxTimestampDay = 106751981  // 294246-12-31, which leaves an int64 room for any zone

	// binaryEpochDay is 2000-01-01, from which the binary forms count.
	binaryEpochDay = 10957

	// The calendar repeats every 400 years. Its arithmetic counts from 1 March of year 0, so that a
	// leap day ends the year.
	daysPerEra     = 146097
	daysBeforeUnix = 719468
)

var (
	errTimestampRange = sqlerr.New(sqlerr.DatetimeFieldOverflow, "timestamp out of range")
	errDateRange      = sqlerr.New(sqlerr.DatetimeFieldOverflow, "date out of range")
)

func isInfinite(t int64) bool { return t == infinity || t == minusInfinity }

// FloorDiv returns a / b rounded down.
func FloorDiv(a, b int64) int64 {
	quotient := a / b
	if a%b != 0 && (a < 0) != (b < 0) {
		quotient--
	}
	return quotient
}

func floorDivMod(a, b int64) (quotient, rest int64) {
	quotient = FloorDiv(a, b)
	return quotient, a - quotient*b
}

// Civil returns the Gregorian date this many days after 1970-01-01. Year 0 is 1 BC.
func Civil(days int64) (year, month, day int) {
	era, ofEra := floorDivMod(days+daysBeforeUnix, daysPerEra)
	years := (ofEra - ofEra/1460 + ofEra/36524 - ofEra/(daysPerEra-1)) / 365
	ofYear := int(ofEra - (365*years + years/4 - years/100))
	months := (5*ofYear + 2) / 153
	year, month, day = int(era*400+years), months+3, ofYear-(153*months+2)/5+1
	if month > 12 {
		return year + 1, month - 12, day
	}
	return year, month, day
}

// Days is the inverse of Civil. A month or day out of range spills over into its neighbours.
func Days(year, month, day int) int64 {
	spill, months := floorDivMod(int64(month)-3, 12)
	era, years := floorDivMod(int64(year)+spill, 400)
	return era*daysPerEra + 365*years + years/4 - years/100 + (153*months+2)/5 + int64(day) - 1 - daysBeforeUnix
}

// CheckTimestamp refuses a timestamp outside 4714 BC to 294246 AD. The infinities, which are
// math.MinInt64 and math.MaxInt64, pass.
func CheckTimestamp(micros int64) error {
	if (micros < minDay*MicrosPerDay || micros >= (maxTimestampDay+1)*MicrosPerDay) && !isInfinite(micros) {
		return errTimestampRange
	}
	return nil
}

// CheckDate refuses a date outside 4714 BC to 5874897 AD. The infinities pass.
func CheckDate(days int64) error {
	if (days < minDay || days > maxDay) && !isInfinite(days) {
		return errDateRange
	}
	return nil
}

// nanosToMicros rounds down, and keeps the infinities.
func nanosToMicros(nanos int64) int64 {
	if isInfinite(nanos) {
		return nanos
	}
	return FloorDiv(nanos, nanosPerMicro)
}

// microsToNanos adds extra nanoseconds, and gives an infinity for what does not fit, so that
// comparisons with stored values stay right.
func microsToNanos(micros, extra int64) int64 {
	nanos, scaled := mulExact(micros, nanosPerMicro)
	nanos, added := addExact(nanos, extra)
	switch {
	case scaled && added:
		return nanos
	case micros < 0:
		return minusInfinity
	}
	return infinity
}

// fromUnixSeconds returns a timestamp of kind k. A plain Timestamp shows the wall clock of UTC.
func fromUnixSeconds(k Kind, seconds int64) (int64, error) {
	micros, fits := mulExact(seconds, MicrosPerSecond)
	if !fits || CheckTimestamp(micros) != nil {
		return 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, `timestamp out of range: "%d"`, seconds)
	}
	if k == TimestampNS {
		return microsToNanos(micros, 0), nil
	}
	return micros, nil
}

// toUnixSeconds rounds a timestamp of kind k down to seconds.
func toUnixSeconds(k Kind, value int64) (int64, error) {
	switch {
	case isInfinite(value):
		return 0, errTimestampRange
	case k == TimestampNS:
		return FloorDiv(value, nanosPerSecond), nil
	}
	return FloorDiv(value, MicrosPerSecond), nil
}
