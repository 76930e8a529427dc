package function

import (
	"math"
	"strconv"
	"time"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	for _, t := range []types.Type{timestampT, timestampTZ, intervalT} {
		define("to_char", takes(t, text).gives(text), withTemplate(newFormatter)).stableIfZoned(t)
	}
}

func newFormatter(pieces []templatePiece) rowFunc {
	var buf []byte
	return func(env *Env, args []*types.Vector, i int, out *types.Vector) error {
		var m timeFields
		switch in := args[0]; {
		case len(pieces) == 0 || in.Type.Kind != types.Interval && isInfinite(in.Ints[i]):
			out.SetNull(i)
			return nil
		case in.Type.Kind == types.Interval:
			m = intervalFields(in.Intervals[i])
		default:
			m = timestampFields(zoneOf(env, in.Type), in.Ints[i])
			m.zoned = in.Type.Kind == types.TimestampTZ
		}
		buf = buf[:0]
		for p := range pieces {
			if m.isInterval && pieces[p].needsCalendar() {
				return sqlerr.New(sqlerr.InvalidDatetimeFormat, "invalid format specification %q for an interval value",
					pieces[p].written).WithHint("Intervals are not tied to specific calendar dates.")
			}
			buf = m.appendPiece(buf, &pieces[p])
		}
		out.Strings[i] = string(buf)
		return nil
	}
}

func (p *templatePiece) needsCalendar() bool {
	switch p.field {
	case fieldWeekday, fieldISOWeekday, fieldZoneHour, fieldZoneMinute, fieldZoneOffset, fieldZoneName, fieldEra,
		fieldMonthName, fieldDayName:
		return true
	}
	return false
}

// timeFields is a timestamp on the wall clock, or an interval, in fields.
type timeFields struct {
	year, month, day int
	// days is the date; micros is the time of day, or all of an interval's time.
	days, micros int64
	isInterval   bool
	// zoned tells whether the zone has a name to show. offset is in minutes east of Greenwich.
	zoned  bool
	zone   *time.Location
	offset int64
	at     int64
}

func timestampFields(zone *types.Env, t int64) timeFields {
	local := zone.ToLocal(t)
	m := timeFields{zone: zone.Zone, offset: (local - t) / types.MicrosPerMinute, at: t}
	m.days, m.micros = splitDay(local)
	m.year, m.month, m.day = types.Civil(m.days)
	return m
}

func intervalFields(d types.Duration) timeFields {
	m := timeFields{
		year: int(d.Months / 12), month: int(d.Months % 12), day: int(d.Days), micros: d.Micros, isInterval: true,
	}
	m.days = types.Days(m.year, m.month, m.day)
	return m
}

// eraYear counts years BC upwards.
func (m *timeFields) eraYear(year int) int64 {
	if year <= 0 && !m.isInterval {
		return int64(1 - year)
	}
	return int64(year)
}

func (m *timeFields) dayOfYear() int64 {
	if m.isInterval {
		return int64((m.year*12+m.month)*daysPerMonth + m.day)
	}
	return dayOfYear(m.days)
}

func (m *timeFields) appendPiece(buf []byte, p *templatePiece) []byte {
	switch {
	case p.field < fieldFixed:
		return append(buf, p.written...)
	case p.field == fieldFixed, m.month == 0 && (p.field == fieldQuarter || p.field == fieldRomanMonth && m.year == 0):
		return buf
	case p.field <= fieldZoneMinute:
		return m.appendNumber(buf, p)
	case p.field <= fieldZoneOffset:
		return m.appendOffset(buf, p)
	}
	return appendWord(buf, m.word(p), p)
}

func (m *timeFields) appendNumber(buf []byte, p *templatePiece) []byte {
	n, width := m.number(p), p.width
	switch p.field {
	case fieldFraction, fieldZoneMinute: // FM leaves these whole
	case fieldYearWithComma:
		buf = append(strconv.AppendInt(buf, n/1000, 10), ',')
		n, width = n%1000, 3
	default:
		if p.unpadded || p.field == fieldSecondOfDay {
			width = 0
		}
	}
	// In PostgreSQL a minus takes the place of a digit in some fields and not in others.
	isDayOrWeek := p.field >= fieldDay && p.field <= fieldWeekOfMonth
	if n < 0 && (isDayOrWeek || p.field == fieldFraction || p.field == fieldYearWithComma) {
		width--
	}
	return appendOrdinal(appendPadded(buf, n, width), n, p)
}

// appendPadded writes n with at least width digits.
func appendPadded(buf []byte, n int64, width int) []byte {
	if n < 0 {
		buf, n = append(buf, '-'), -n
	}
	for rest := n / 10; rest > 0; rest /= 10 {
		width--
	}
	for ; width > 1; width-- {
		buf = append(buf, '0')
	}
	return strconv.AppendInt(buf, n, 10)
}

func appendOrdinal(buf []byte, n int64, p *templatePiece) []byte {
	if p.ordinal == "" || p.field == fieldZoneMinute {
		return buf
	}
	suffix := "th"
	n = max(n, -n)
	if n%10 <= 3 && n/10%10 != 1 {
		suffix = [...]string{"th", "st", "nd", "rd"}[n%10]
	}
	return appendInCase(buf, suffix, p.ordinal)
}

func (m *timeFields) number(p *templatePiece) int64 {
	switch p.field {
	case fieldHour12:
		if hour := m.micros / types.MicrosPerHour % 12; hour != 0 {
			return hour
		}
		return 12
	case fieldHour24:
		return m.micros / types.MicrosPerHour
	case fieldMinute:
		return m.micros / types.MicrosPerMinute % 60
	case fieldSecond:
		return m.micros / types.MicrosPerSecond % 60
	case fieldFraction:
		return m.micros % types.MicrosPerSecond / int64(math.Pow10(6-p.width))
	case fieldSecondOfDay:
		return m.micros / types.MicrosPerSecond
	case fieldZoneMinute:
		return max(m.offset, -m.offset) % 60
	}
	return m.calendarNumber(p)
}

func (m *timeFields) calendarNumber(p *templatePiece) int64 {
	lastDigits := func(year int) int64 {
		if p.width == 4 {
			return m.eraYear(year)
		}
		return m.eraYear(year) % int64(math.Pow10(p.width))
	}
	switch p.field {
	case fieldQuarter:
		return int64((m.month-1)/3 + 1)
	case fieldCentury:
		if m.isInterval {
			return int64(m.year / 100)
		}
		return dateField(unitCentury, m.days)
	case fieldYear:
		return lastDigits(m.year)
	case fieldYearWithComma:
		return m.eraYear(m.year)
	case fieldMonth:
		return int64(m.month)
	case fieldDay:
		return int64(m.day)
	case fieldDayOfYear:
		return m.dayOfYear()
	case fieldWeekday:
		return weekday(m.days) + 1
	case fieldWeekOfYear:
		return (m.dayOfYear()-1)/7 + 1
	case fieldWeekOfMonth:
		return int64((m.day-1)/7 + 1)
	case fieldJulian:
		return m.days + julianEpoch
	case fieldISOWeekday:
		return isoWeekday(m.days)
	}
	year, week := isoWeek(m.days)
	switch p.field {
	case fieldISOYear:
		return lastDigits(year)
	case fieldISOWeek:
		return week
	}
	return m.days - isoYearStart(year) + 1
}

func (m *timeFields) appendOffset(buf []byte, p *templatePiece) []byte {
	sign, minutes, width := byte('+'), m.offset, p.width
	if minutes < 0 {
		sign, minutes = '-', -minutes
	}
	if p.unpadded && p.field == fieldZoneOffset {
		width = 0
	}
	buf = appendPadded(append(buf, sign), minutes/60, width)
	if p.field == fieldZoneOffset && minutes%60 != 0 {
		buf = appendPadded(append(buf, ':'), minutes%60, 2)
	}
	return buf
}

func (m *timeFields) word(p *templatePiece) string {
	switch p.field {
	case fieldMeridiem:
		return p.words[types.BoolInt(m.micros%types.MicrosPerDay >= 12*types.MicrosPerHour)]
	case fieldEra:
		return p.words[types.BoolInt(m.year <= 0)]
	case fieldDayName:
		return p.words[weekday(m.days)]
	case fieldZoneName:
		if !m.zoned {
			return ""
		}
		return types.ZoneAbbreviation(m.zone, m.at)
	}
	// An interval's months may be negative, which counts from December, or whole years.
	if m.month > 0 || m.month == 0 && m.year > 0 {
		return p.words[(m.month+11)%12]
	}
	return p.words[(m.month+12)%12]
}

func appendWord(buf []byte, word string, p *templatePiece) []byte {
	buf = appendInCase(buf, word, p.written)
	for pad := len(word); pad < p.width && !p.unpadded; pad++ {
		buf = append(buf, ' ')
	}
	return buf
}

// appendInCase writes word in lower or upper case if model is all in that, and else as it is.
func appendInCase(buf []byte, word, model string) []byte {
	lower, upper := model[0] >= 'a', model[len(model)-1] < 'a'
	for i := range len(word) {
		switch c := word[i]; {
		case lower && isASCIILetter(c):
			buf = append(buf, c|0x20)
		case upper && isASCIILetter(c):
			buf = append(buf, c&^0x20)
		default:
			buf = append(buf, c)
		}
	}
	return buf
}
