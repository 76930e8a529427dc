package function

import (
	"cmp"
	"math"
	"strconv"
	"strings"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	define("to_timestamp", takes(text, text).gives(timestampTZ), withTemplate(newTemplateReader)).stable()
	define("to_date", takes(text, text).gives(dateT), withTemplate(newTemplateReader))
}

func newTemplateReader(pieces []templatePiece) rowFunc {
	return func(env *Env, args []*types.Vector, i int, out *types.Vector) error {
		r := templateReader{input: args[0].Strings[i], rest: args[0].Strings[i]}
		if err := r.read(pieces); err != nil {
			return err
		}
		days, err := r.date()
		if err != nil {
			return err
		}
		micros, err := r.timeOfDay()
		switch {
		case err != nil:
		case out.Type.Kind == types.Date:
			out.Ints[i], err = days, types.CheckDate(days)
		default:
			out.Ints[i], err = r.instant(zoneOf(env, timestampTZ), days, micros)
		}
		return err
	}
}

// templateReader reads one text as a template directs, with PostgreSQL's leniency.
type templateReader struct {
	input, rest string
	// fields holds the values read so far, or 0. Equivalent fields share a slot, as HH12 does with HH24.
	fields [fieldDayName + 1]int
	// fixed is set by FX. extraBlanks counts the blanks skipped that the template has not accounted for.
	fixed       bool
	extraBlanks int

	gregorian, iso, twelveHours bool
	yearDigits, zoneSign        int
	// precision is the decimals of a second that an FF field rounds to.
	precision int
}

func badDateText(format string, args ...any) error {
	return sqlerr.New(sqlerr.InvalidDatetimeFormat, format, args...)
}

func (r *templateReader) outOfRange() error {
	return sqlerr.New(sqlerr.DatetimeFieldOverflow, "date/time field value out of range: %q", r.input)
}

func (r *templateReader) skipBlanks() (skipped int) {
	for ; r.rest != "" && isASCIISpace(r.rest[0]); skipped++ {
		r.rest = r.rest[1:]
	}
	return skipped
}

func (r *templateReader) read(pieces []templatePiece) error {
	for n := 0; n < len(pieces) && r.rest != ""; n++ {
		p := &pieces[n]
		if !r.fixed && p.field != fieldFixed && (p.field > fieldFixed || n == 0) {
			r.extraBlanks += r.skipBlanks()
		}
		switch {
		case p.field == fieldFixed:
			r.fixed = true
		case p.field < fieldFixed:
			r.skipCharacter(p)
		default:
			if err := r.readField(p, endsAtSeparator(p, pieces[n+1:])); err != nil {
				return err
			}
			if !r.fixed {
				r.extraBlanks = r.skipBlanks()
			}
		}
	}
	if r.gregorian && r.iso {
		return sqlerr.New(sqlerr.InvalidDatetimeFormat, "invalid combination of date conventions").
			WithHint("Do not mix Gregorian and ISO week date conventions in a formatting template.")
	}
	return nil
}

// skipCharacter skips the input character that a literal or separator of the template stands for. The two need
// not match.
func (r *templateReader) skipCharacter(p *templatePiece) {
	mismatched := p.field == fieldSeparator && (r.rest == "" || !isSeparator(r.rest[0]))
	if !r.fixed && (mismatched || p.field == fieldLiteral && r.extraBlanks > 0) {
		r.extraBlanks--
		return
	}
	_, r.rest = cutCharacter(r.rest)
}

// endsAtSeparator reports whether a number may have any count of digits, since no other follows it.
func endsAtSeparator(p *templatePiece, following []templatePiece) bool {
	if p.unpadded || p.ordinal != "" || len(following) == 0 {
		return true
	}
	if next := following[0]; next.field > fieldFixed {
		return next.field > fieldZoneMinute
	}
	return !isASCIIDigit(following[0].written[0])
}

func (r *templateReader) readField(p *templatePiece, unbounded bool) error {
	switch p.field {
	case fieldZoneName, fieldZoneOffset:
		return sqlerr.New(sqlerr.FeatureNotSupported, "formatting field %q is only supported in to_char", p.written)
	case fieldZoneHour:
		r.readZoneSign()
	case fieldYear, fieldYearWithComma, fieldMonth, fieldMonthName, fieldRomanMonth, fieldDay, fieldDayOfYear,
		fieldWeekday, fieldWeekOfYear, fieldWeekOfMonth:
		r.gregorian = true
	case fieldISOYear, fieldISOWeek, fieldISODayOfYear, fieldISOWeekday:
		r.iso = true
	}
	if p.words != nil {
		return r.readWord(p)
	}
	n, digits, err := r.readNumber(p, p.width, unbounded || p.field == fieldYearWithComma)
	if err == nil && p.field == fieldYearWithComma {
		n, err = r.readAfterComma(p, n)
	}
	if err != nil {
		return err
	}
	for range len(p.ordinal) {
		_, r.rest = cutCharacter(r.rest)
	}
	field, n := r.interpret(p, n, digits)
	return r.set(p, field, n)
}

func (r *templateReader) readZoneSign() {
	sign, rest := cutAny(r.rest, "+", "-", " ")
	// A separator of the template may have taken the minus.
	taken := sign == "" && r.extraBlanks > 0 && strings.HasSuffix(r.input[:len(r.input)-len(r.rest)], "-")
	r.zoneSign, r.rest = 1, rest
	if sign == "-" || taken {
		r.zoneSign = -1
	}
}

// cutName cuts off the longest of the names that s begins with, in any case. index is -1 for none.
func cutName(s string, names []string) (index int, rest string) {
	index, rest = -1, s
	for i, name := range names {
		if len(name) <= len(s) && len(s)-len(name) < len(rest) && strings.EqualFold(s[:len(name)], name) {
			index, rest = i, s[len(name):]
		}
	}
	return index, rest
}

func (r *templateReader) readWord(p *templatePiece) error {
	var index int
	index, r.rest = cutName(r.rest, p.words)
	if index < 0 {
		word, _, _ := strings.Cut(r.rest, " ")
		return badDateText("invalid value %q for %q", word, p.written)
	}
	switch p.field {
	case fieldMonthName, fieldRomanMonth:
		return r.set(p, fieldMonth, index+1)
	case fieldDayName:
		return r.set(p, fieldWeekday, index+1)
	case fieldMeridiem:
		r.twelveHours = true
	}
	return r.set(p, p.field, index)
}

// readNumber reads exactly width characters, or if unbounded all digits. It returns how many it took.
func (r *templateReader) readNumber(p *templatePiece, width int, unbounded bool) (n, taken int, err error) {
	skipped := r.skipBlanks()
	source := r.rest
	if !unbounded {
		if len(source) < width {
			return 0, 0, badDateText("source string too short for %q formatting field", p.written)
		}
		source = source[:width]
	}
	sign, _ := cutAny(source, "+", "-")
	for taken = len(sign); taken < len(source) && isASCIIDigit(source[taken]); {
		taken++
	}
	if taken == len(sign) || !unbounded && taken < width {
		return 0, 0, badDateText("invalid value %q for %q", source[:min(width, len(source))], p.written)
	}
	parsed, err := strconv.ParseInt(source[:taken], 10, 32)
	if err != nil {
		return 0, 0, sqlerr.New(sqlerr.DatetimeFieldOverflow, "value for %q in source string is out of range",
			p.written)
	}
	r.rest = r.rest[taken:]
	return int(parsed), skipped + taken, nil
}

func (r *templateReader) readAfterComma(p *templatePiece, thousands int) (int, error) {
	var found bool
	r.rest, found = strings.CutPrefix(r.rest, ",")
	if !found {
		return 0, badDateText("invalid input string for %q", p.written)
	}
	years, _, err := r.readNumber(p, 3, false)
	return 1000*thousands + years, err
}

// interpret returns what a number of so many digits means, and the field to keep it under.
func (r *templateReader) interpret(p *templatePiece, n, digits int) (templateField, int) {
	switch p.field {
	case fieldHour12:
		r.twelveHours = true
		return fieldHour24, n
	case fieldFraction:
		if strings.HasPrefix(p.spelling, "FF") {
			r.precision = p.width
		}
		places := min(digits, 6)
		if p.spelling == "MS" {
			places = min(digits, 3)
		}
		return fieldFraction, n * int(math.Pow10(6-places))
	case fieldYearWithComma:
		r.yearDigits = 4
		return fieldYear, n
	case fieldYear, fieldISOYear:
		r.yearDigits = p.width
		if p.width < 4 && digits < 4 {
			n = yearNearest2020(n)
		}
		return fieldYear, n
	case fieldISOWeek:
		return fieldWeekOfYear, n
	case fieldISODayOfYear:
		return fieldDayOfYear, n
	case fieldISOWeekday:
		if n >= 7 {
			return fieldWeekday, 1
		}
		return fieldWeekday, n + 1
	case fieldZoneMinute:
		r.zoneSign = cmp.Or(r.zoneSign, 1)
	case fieldQuarter:
		return fieldQuarter, 0 // it names no one date, so PostgreSQL passes over it
	}
	return p.field, n
}

func yearNearest2020(lastDigits int) int {
	switch {
	case lastDigits < 70, lastDigits >= 100 && lastDigits < 520:
		return 2000 + lastDigits
	case lastDigits < 100:
		return 1900 + lastDigits
	}
	return 1000 + lastDigits
}

func (r *templateReader) set(p *templatePiece, field templateField, n int) error {
	if old := r.fields[field]; old != 0 && old != n {
		return badDateText("conflicting values for %q field in formatting string", p.written)
	}
	r.fields[field] = n
	return nil
}

// year returns the year on the calendar, where 0 is 1 BC.
func (r *templateReader) year() int {
	year, century := r.fields[fieldYear], r.fields[fieldCentury]
	if century != 0 && (year == 0 || r.yearDigits <= 2) {
		within := 1
		if year != 0 {
			within = cmp.Or(year%100, 100)
		} else if (century < 0) != (r.fields[fieldEra] == 1) {
			within = 100 // a century BC begins with its highest year
		}
		year = (max(century, -century)-1)*100 + within
		if century < 0 {
			year = -year
		}
	}
	if r.fields[fieldEra] == 1 {
		year = -year
	}
	if year < 0 {
		year++
	}
	return year
}

func (r *templateReader) date() (int64, error) {
	f := &r.fields
	year, month, day, ordinal := r.year(), 1, 1, f[fieldDayOfYear]
	if f[fieldJulian] != 0 {
		year, month, day = types.Civil(int64(f[fieldJulian]) - julianEpoch)
	}
	if week := f[fieldWeekOfYear]; week != 0 && r.iso {
		afterMonday := floorMod(int64(cmp.Or(f[fieldWeekday], 2))-2, 7)
		year, month, day = types.Civil(isoYearStart(year) + int64(week-1)*7 + afterMonday)
	} else if week != 0 {
		ordinal = (week-1)*7 + 1
	}
	if week := f[fieldWeekOfMonth]; week != 0 {
		f[fieldDay] = (week-1)*7 + 1
	}
	month, day = cmp.Or(f[fieldMonth], month), cmp.Or(f[fieldDay], day)
	if ordinal != 0 && (month <= 1 || day <= 1) {
		if year == 0 && f[fieldEra] == 0 {
			return 0, badDateText("cannot calculate day of year without year information")
		}
		if r.iso {
			return isoYearStart(year) + int64(ordinal) - 1, nil
		}
		ordinalYear, ordinalMonth, ordinalDay := types.Civil(types.Days(year, 1, ordinal))
		if ordinalYear != year {
			return 0, r.outOfRange()
		}
		if month <= 1 {
			month = ordinalMonth
		}
		if day <= 1 {
			day = ordinalDay
		}
	}
	if !isValidDate(year, month, day) {
		return 0, r.outOfRange()
	}
	return types.Days(year, month, day), nil
}

func (r *templateReader) timeOfDay() (int64, error) {
	f := &r.fields
	hour := cmp.Or(f[fieldHour24], f[fieldSecondOfDay]/3600)
	minute := cmp.Or(f[fieldMinute], f[fieldSecondOfDay]/60%60)
	second := cmp.Or(f[fieldSecond], f[fieldSecondOfDay]%60)
	if r.twelveHours {
		if hour < 1 || hour > 12 {
			return 0, sqlerr.New(sqlerr.InvalidDatetimeFormat, "hour \"%d\" is invalid for the 12-hour clock", hour).
				WithHint("Use the 24-hour clock, or give an hour between 1 and 12.")
		}
		hour = hour%12 + 12*f[fieldMeridiem]
	}
	fraction := f[fieldFraction]
	tooLarge := hour > 23 || max(minute, second) > 59 || fraction >= types.MicrosPerSecond
	if min(hour, minute, second, fraction) < 0 || tooLarge {
		return 0, r.outOfRange()
	}
	if r.precision != 0 {
		step := int(math.Pow10(6 - r.precision))
		fraction = (fraction + step/2) / step * step
	}
	return int64((hour*60+minute)*60+second)*types.MicrosPerSecond + int64(fraction), nil
}

// maxZoneHours is the largest offset that a timestamp's text may have.
const maxZoneHours = 15

// instant applies the offset that was read, or else the zone.
func (r *templateReader) instant(zone *types.Env, days, micros int64) (int64, error) {
	if r.zoneSign == 0 {
		return joinDayIn(zone, days, micros)
	}
	hours, minutes := r.fields[fieldZoneHour], r.fields[fieldZoneMinute]
	if min(hours, minutes) < 0 || hours > maxZoneHours || minutes > 59 {
		return 0, sqlerr.New(sqlerr.InvalidTimeZoneDisplacement, "time zone displacement out of range: %q", r.input)
	}
	return joinDay(days, micros-int64(r.zoneSign*(hours*60+minutes))*types.MicrosPerMinute)
}
