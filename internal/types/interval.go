package types

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"

	"fbsql/internal/sqlerr"
)

// Duration is a value of type interval.
type Duration struct {
	Micros       int64
	Days, Months int32
}

const daysPerMonth = 30

// daysAndMicros returns the length by which intervals compare: whole days, and what is left over.
func (d Duration) daysAndMicros() (days, micros int64) {
	days, micros = floorDivMod(d.Micros, MicrosPerDay)
	return days + int64(d.Days) + int64(d.Months)*daysPerMonth, micros
}

var (
	intervalCodec    = codec{parseInterval, printInterval, receiveInterval, sendInterval}
	intervalModifier = modifier{
		declareInterval, func(t Type) string { return parenthesize(int(intervalDigits(t))) }, fitInterval,
	}

	errIntervalRange = sqlerr.New(sqlerr.DatetimeFieldOverflow, "interval out of range")
)

// allIntervalFields is the upper half of an interval's atttypmod; the lower is its precision.
const allIntervalFields = 0x7FFF << 16

func intervalDigits(t Type) int32 { return (t.Mod - 1) &^ allIntervalFields }

func declareInterval(k Kind, mods []int) (int32, error) {
	mod, err := declareFraction(k, mods)
	return allIntervalFields | mod, err
}

func fitInterval(v *Vector, i int, _ Coercion) error {
	unit := fractionUnit(intervalDigits(v.Type))
	micros, fits := mulExact(divideSmall(v.Intervals[i].Micros, unit, halfAway), unit)
	if !fits {
		return errIntervalRange
	}
	v.Intervals[i].Micros = micros
	return nil
}

func (v *Vector) appendInterval(value Duration) {
	v.Intervals = append(v.Intervals, value)
	v.appended()
}

// printInterval writes IntervalStyle postgres, where a field after a negative one shows its sign.
func printInterval(buf []byte, _ *Env, v *Vector, i int) []byte {
	d, start, afterNegative := v.Intervals[i], len(buf), false
	begin := func(negative bool) {
		if len(buf) > start {
			buf = append(buf, ' ')
		}
		if negative {
			buf = append(buf, '-')
		} else if afterNegative {
			buf = append(buf, '+')
		}
		afterNegative = negative
	}
	field := func(n int32, unit string) {
		if n == 0 {
			return
		}
		begin(n < 0)
		buf = append(strconv.AppendUint(buf, magnitude(int64(n)), 10), unit...)
		if n != 1 {
			buf = append(buf, 's')
		}
	}
	field(d.Months/12, " year")
	field(d.Months%12, " mon")
	field(d.Days, " day")
	if d.Micros != 0 || len(buf) == start {
		begin(d.Micros < 0)
		buf = appendClock(buf, magnitude(d.Micros))
	}
	return buf
}

func receiveInterval(_ *Env, b []byte, out *Vector) error {
	out.appendInterval(Duration{
		signedBigEndian(b[:8]), int32(signedBigEndian(b[8:12])), int32(signedBigEndian(b[12:])),
	})
	return nil
}

func sendInterval(buf []byte, _ *Env, v *Vector, i int) []byte {
	d := v.Intervals[i]
	buf = binary.BigEndian.AppendUint64(buf, uint64(d.Micros))
	buf = binary.BigEndian.AppendUint32(buf, uint32(d.Days))
	return binary.BigEndian.AppendUint32(buf, uint32(d.Months))
}

type intervalUnit uint8

const (
	microsecondUnit intervalUnit = iota
	millisecondUnit
	secondUnit
	minuteUnit
	hourUnit
	dayUnit
	weekUnit
	monthUnit
	yearUnit
	decadeUnit
	centuryUnit
	millenniumUnit
)

// intervalUnits gives each unit's spellings and its size: microseconds below dayUnit, then days, and
// months from monthUnit on.
var intervalUnits = [...]struct {
	names []string
	size  int64
}{
	microsecondUnit: {strings.Fields("us usec usecs usecond useconds microsecond microseconds"), 1},
	millisecondUnit: {strings.Fields("ms msec msecs msecond mseconds millisecond milliseconds"), 1000},
	secondUnit:      {strings.Fields("s sec secs second seconds"), MicrosPerSecond},
	minuteUnit:      {strings.Fields("m min mins minute minutes"), MicrosPerMinute},
	hourUnit:        {strings.Fields("h hr hrs hour hours"), MicrosPerHour},
	dayUnit:         {strings.Fields("d day days"), 1},
	weekUnit:        {strings.Fields("w week weeks"), 7},
	monthUnit:       {strings.Fields("mon mons month months"), 1},
	yearUnit:        {strings.Fields("y yr yrs year years"), 12},
	decadeUnit:      {strings.Fields("dec decs decade decades"), 120},
	centuryUnit:     {strings.Fields("c cent century centuries"), 1200},
	millenniumUnit:  {strings.Fields("mil mils millennium millennia millenniums"), 12000},
}

func intervalUnitNamed(word string) (intervalUnit, bool) {
	for unit := range intervalUnits {
		if slices.Contains(intervalUnits[unit].names, word) {
			return intervalUnit(unit), true
		}
	}
	return 0, false
}

// quantity is a number as written, in parts so that a large one stays exact.
type quantity struct {
	negative        bool
	whole, fraction string
}

func cutQuantity(s string) (q quantity, rest string, ok bool) {
	q.negative, s = cutSign(s)
	q.whole, s = cutWhile(skipSpace(s), isDigit)
	q.fraction, s = cutFraction(s)
	return q, s, q.whole != "" || q.fraction != ""
}

// intervalReader sums an interval's fields. It keeps the first error that it meets.
type intervalReader struct {
	months, days, micros int64
	seen                 [len(intervalUnits)]bool
	err                  error
}

func parseInterval(_ *Env, s string, out *Vector) error {
	var r intervalReader
	if iso, ok := strings.CutPrefix(s, "P"); ok {
		r.readISO(iso)
	} else {
		r.readWords(strings.ToLower(s))
	}
	d := Duration{Micros: r.micros, Days: int32(r.days), Months: int32(r.months)}
	r.require(int64(d.Days) == r.days, errTimeField)
	r.require(int64(d.Months) == r.months, errIntervalRange)
	if r.err != nil {
		return describeTimeError(r.err, Interval, s)
	}
	out.appendInterval(d)
	return nil
}

func (r *intervalReader) require(ok bool, err error) {
	if !ok && r.err == nil {
		r.err = err
	}
}

func (r *intervalReader) accumulate(total *int64, n, size int64) {
	product, multiplied := mulExact(n, size)
	sum, added := addExact(*total, product)
	r.require(multiplied && added, errTimeField)
	*total = sum
}

// addOnce is add for the forms in words, where a unit may not repeat.
func (r *intervalReader) addOnce(q quantity, unit intervalUnit) {
	r.require(!r.seen[unit], errTimeSyntax)
	r.seen[unit] = true
	r.add(q, unit)
}

// add spills a fraction into the smaller units, except that years spill only into months.
func (r *intervalReader) add(q quantity, unit intervalUnit) {
	whole, err := strconv.ParseInt("0"+q.whole, 10, 64)
	r.require(err == nil, errTimeField)
	fraction, _ := strconv.ParseFloat("0."+q.fraction, 64) // digits after a point are always in range
	if q.negative {
		whole, fraction = -whole, -fraction
	}
	switch size := intervalUnits[unit].size; {
	case unit > monthUnit:
		r.accumulate(&r.months, whole, size)
		r.accumulate(&r.months, int64(math.RoundToEven(fraction*float64(size))), 1)
	case unit == monthUnit:
		r.accumulate(&r.months, whole, size)
		r.addDays(fraction * daysPerMonth)
	case unit >= dayUnit:
		r.accumulate(&r.days, whole, size)
		r.addDays(fraction * float64(size))
	default:
		r.accumulate(&r.micros, whole, size)
		r.addMicros(fraction * float64(size))
	}
}

func (r *intervalReader) addDays(days float64) {
	whole, fraction := math.Modf(days)
	r.accumulate(&r.days, int64(whole), 1)
	r.addMicros(fraction * MicrosPerDay)
}

// addMicros rounds halves toward zero, as PostgreSQL does here.
func (r *intervalReader) addMicros(micros float64) {
	r.accumulate(&r.micros, int64(math.Copysign(math.Ceil(math.Abs(micros)-0.5), micros)), 1)
}

// readWords reads PostgreSQL's and SQL's forms: "@ 1 day 2 hours ago", "1-2 3 04:05:06".
func (r *intervalReader) readWords(s string) {
	s, ago := strings.CutSuffix(strings.TrimPrefix(trimSpace(s), "@"), "ago")
	for s = skipSpace(s); s != "" && r.err == nil; s = skipSpace(strings.TrimPrefix(s, ",")) {
		q, rest, ok := cutQuantity(s)
		r.require(ok, errTimeSyntax)
		switch {
		case startsWith(rest, ':') && q.fraction == "":
			s = r.readClock(q, rest[1:])
		case startsWith(rest, '-') && q.fraction == "":
			r.addOnce(q, yearUnit)
			q.whole, s = cutWhile(rest[1:], isDigit)
			r.require(q.whole != "", errTimeSyntax)
			r.require(fieldValue(q.whole) < 12, errTimeField)
			r.require(!isDateSeparator(s), errTimeSyntax)
			r.addOnce(q, monthUnit)
		default:
			s = r.readUnit(q, skipSpace(rest))
		}
	}
	r.require(slices.Contains(r.seen[:], true), errTimeSyntax)
	if ago {
		r.require(r.micros != math.MinInt64, errTimeField)
		r.months, r.days, r.micros = -r.months, -r.days, -r.micros
	}
}

// readUnit takes a bare number for seconds at the end, and for days before a time.
func (r *intervalReader) readUnit(q quantity, s string) string {
	word, rest := cutWhile(s, isLetter)
	unit, ok := intervalUnitNamed(word)
	if s == "" {
		unit, ok = secondUnit, true
	} else if _, after, number := cutQuantity(s); number {
		word, _ := cutWhile(skipSpace(after), isLetter)
		next, _ := intervalUnitNamed(word)
		unit, ok = dayUnit, startsWith(after, ':') || next == hourUnit
	}
	r.require(ok, errTimeSyntax)
	r.addOnce(q, unit)
	return rest
}

// readClock reads what follows "hours:". Two fields with a fraction are minutes and seconds.
func (r *intervalReader) readClock(hours quantity, s string) string {
	minutes, seconds := quantity{negative: hours.negative}, quantity{negative: hours.negative}
	minutes.whole, s = cutWhile(s, isDigit)
	if startsWith(s, ':') {
		seconds.whole, s = cutWhile(s[1:], isDigit)
	} else if startsWith(s, '.') {
		hours.whole, minutes.whole, seconds.whole = "", hours.whole, minutes.whole
	}
	seconds.fraction, s = cutFraction(s)
	r.require(fieldValue(minutes.whole) <= 59 && fieldValue(seconds.whole) <= 60, errTimeField)
	r.addOnce(hours, hourUnit)
	r.addOnce(minutes, minuteUnit)
	r.addOnce(seconds, secondUnit)
	return s
}
