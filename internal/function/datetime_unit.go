package function

import (
	"strings"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// dateUnit is a field that can be extracted. Those up to unitMillennium are also lengths of time.
type dateUnit uint8

const (
	unitNanosecond dateUnit = iota
	unitMicrosecond
	unitMillisecond
	unitSecond
	unitMinute
	unitHour
	unitDay
	unitWeek
	unitMonth
	unitQuarter
	unitYear
	unitDecade
	unitCentury
	unitMillennium
	unitISOYear
	unitWeekday
	unitISOWeekday
	unitDayOfYear
	unitJulian
	unitEpoch
	unitZone
	unitZoneHour
	unitZoneMinute
)

// unitMicros has the length of each unit that is always as long.
var unitMicros = [...]int64{
	unitMicrosecond: 1,
	unitMillisecond: microsPerMilli,
	unitSecond:      types.MicrosPerSecond,
	unitMinute:      types.MicrosPerMinute,
	unitHour:        types.MicrosPerHour,
	unitDay:         types.MicrosPerDay,
}

// unitNameBytes is how much of a unit's name PostgreSQL reads.
const unitNameBytes = 10

var unitsByName = func() map[string]dateUnit {
	byName := map[string]dateUnit{}
	for unit, names := range map[dateUnit]string{
		unitMicrosecond: "microsecon us usec usecs usecond useconds",
		unitMillisecond: "millisecon ms msec msecs msecond mseconds",
		unitSecond:      "second seconds s sec secs",
		unitMinute:      "minute minutes m mm min mins",
		unitHour:        "hour hours h hr hrs",
		unitDay:         "day days d",
		unitWeek:        "week weeks w",
		unitMonth:       "month months mon mons",
		unitQuarter:     "quarter qtr",
		unitYear:        "year years y yr yrs",
		unitDecade:      "decade decades dec decs",
		unitCentury:     "century centuries c cent",
		unitMillennium:  "millennium millennia mil mils",
		unitISOYear:     "isoyear",
		unitWeekday:     "dow",
		unitISOWeekday:  "isodow",
		unitDayOfYear:   "doy",
		unitJulian:      "julian j jd",
		unitEpoch:       "epoch",
		unitZone:        "timezone",
		unitZoneHour:    "timezone_h",
		unitZoneMinute:  "timezone_m",
	} {
		for name := range strings.FieldsSeq(names) {
			byName[name] = unit
		}
	}
	return byName
}()

// parseUnit reads one of PostgreSQL's units, which must apply to type t. "mm", and the units that are neither
// lengths of time nor zones, are recognised only when extracting.
func parseUnit(name string, t types.Type, extracting bool) (dateUnit, error) {
	name = strings.ToLower(name)
	unit, found := unitsByName[name[:min(len(name), unitNameBytes)]]
	switch {
	case !found || !extracting && (name == "mm" || unit > unitMillennium && unit < unitZone):
		return 0, badArgument("unit %q not recognized for type %s", name, t)
	case !hasUnit(t.Kind, unit) || !extracting && unit >= unitZone:
		return 0, sqlerr.New(sqlerr.FeatureNotSupported, "unit %q not supported for type %s", name, t)
	}
	return unit, nil
}

func hasUnit(k types.Kind, unit dateUnit) bool {
	switch k {
	case types.Date:
		return unit >= unitDay && unit <= unitEpoch
	case types.Time:
		return unit <= unitHour || unit == unitEpoch
	case types.Interval:
		return unit <= unitMillennium && unit != unitWeek || unit == unitEpoch
	case types.Timestamp:
		return unit <= unitEpoch
	}
	return true
}

// dayTable caches a function of the date, since many rows of a column share a date. Calendar arithmetic costs
// several times as much as a look-up: see BenchmarkDateTrunc.
type dayTable struct {
	compute func(days int64) int64
	// entries is allocated only after enough look-ups to pay for it.
	entries *[dayTableSize]dayEntry
	asked   int
}

// dayEntry stores the date less emptyDay, so that a zero entry matches no date.
type dayEntry struct{ key, value int64 }

const (
	dayTableSize = 4096
	emptyDay     = -1 << 40
)

// expect readies the table for n more look-ups.
func (t *dayTable) expect(n int) {
	t.asked += n
	if t.entries == nil && t.asked >= dayTableSize/4 {
		t.entries = new([dayTableSize]dayEntry)
	}
}

// cached returns the value for a date, if the table holds it.
func (t *dayTable) cached(days int64) (int64, bool) {
	if t.entries == nil {
		return 0, false
	}
	entry := &t.entries[days&(dayTableSize-1)]
	return entry.value, entry.key == days-emptyDay
}

func (t *dayTable) get(days int64) int64 {
	value, found := t.cached(days)
	if !found {
		value = t.compute(days)
		if t.entries != nil {
			t.entries[days&(dayTableSize-1)] = dayEntry{days - emptyDay, value}
		}
	}
	return value
}
