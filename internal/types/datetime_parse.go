package types

import (
	"math"
	"slices"
	"strings"
	"time"
)

// dateTime holds the parsed text of a date, time or timestamp.
type dateTime struct {
	day            int64 // since 1970, or an infinity
	seconds, nanos int64 // since midnight
	// zone is nil if none was written. A written offset is time.UTC and this many seconds east.
	zone *time.Location
	east int64
}

// micros returns the time of day, rounded through a float as PostgreSQL rounds it.
func (m *dateTime) micros() int64 {
	fraction := m.nanos / nanosPerMicro
	if m.nanos%nanosPerMicro != 0 {
		fraction = int64(math.RoundToEven(float64(m.nanos) / nanosPerSecond * MicrosPerSecond))
	}
	return m.seconds*MicrosPerSecond + fraction
}

func (m *dateTime) timestamp(env *Env, k Kind) (int64, error) {
	if isInfinite(m.day) {
		return m.day, nil
	}
	if m.day < minDay-1 || m.day > maxTimestampDay+1 {
		return 0, errTimestampRange
	}
	micros := m.day * MicrosPerDay
	if k == TimestampNS {
		micros += m.seconds * MicrosPerSecond
	} else {
		micros += m.micros()
	}
	switch {
	case k == Timestamp:
	case m.zone == nil:
		micros = env.ToUTC(micros)
	default:
		micros = toUTC(m.zone, micros) - m.east*MicrosPerSecond
	}
	if err := CheckTimestamp(micros); err != nil || k != TimestampNS {
		return micros, err
	}
	return microsToNanos(micros, m.nanos), nil
}

func (m *dateTime) setDate(year, month, day int) error {
	m.day = Days(year, month, day)
	if month < 1 || month > 12 || day < 1 || day > 28 && m.day >= Days(year, month+1, 1) {
		return errTimeField
	}
	return nil
}

// setClock allows a leap second and 24:00:00.
func (m *dateTime) setClock(hour, minute, second int, fraction string) error {
	const nanoDigits = 9
	fraction = fraction[:min(len(fraction), nanoDigits)]
	m.seconds = int64(hour)*3600 + int64(minute)*60 + int64(second)
	m.nanos = appendDigits(0, fraction) * int64(powersOfTen[nanoDigits-len(fraction)])
	if minute > 59 || second > 60 || m.seconds > secondsPerDay || m.seconds == secondsPerDay && m.nanos > 0 {
		return errTimeField
	}
	return nil
}

// setOffset reads a sign and then h, hhmm, h:m or h:m:s.
func (m *dateTime) setOffset(s string) error {
	negative, s := cutSign(s)
	digits, rest := cutWhile(s, isDigit)
	if digits == "" || rest != "" && rest[0] != ':' {
		return errTimeSyntax
	}
	seconds, ok := clockOffset(s)
	if rest == "" && len(digits) > 2 {
		n := fieldValue(digits)
		seconds, ok = n/100*3600+n%100*60, n%100 < 60
	}
	if !ok || seconds >= 16*3600 {
		return errZoneOffset
	}
	m.zone, m.east = time.UTC, int64(seconds)
	if negative {
		m.east = -m.east
	}
	return nil
}

// fieldValue returns the value of some digits, or a number too large for any field.
func fieldValue(digits string) int {
	if len(digits) > 9 {
		return 1e9
	}
	return int(appendDigits(0, digits))
}

// readDateTime reads any form of date and time. For a time, the date may be missing.
func readDateTime(env *Env, s string, forTime bool) (dateTime, error) {
	var m dateTime
	if !forTime && m.readISO(s) {
		return m, nil
	}
	r := dateTimeReader{env: env, forTime: forTime}
	err := r.read(strings.ToLower(s))
	return r.dateTime, err
}

// readISO is the fast path, for a valid YYYY-MM-DD[ HH:MM[:SS[.F]][Z|offset]].
func (m *dateTime) readISO(s string) bool {
	const dateEnd, minuteEnd, secondEnd = 10, 16, 19
	if len(s) < dateEnd || s[4] != '-' || s[7] != '-' {
		return false
	}
	century, year := pairAt(s, 0), pairAt(s, 2)
	if century|year <= 0 || m.setDate(century*100+year, pairAt(s, 5), pairAt(s, 8)) != nil {
		return false
	}
	if len(s) < minuteEnd || s[dateEnd] != ' ' && s[dateEnd] != 'T' || s[13] != ':' {
		return len(s) == dateEnd
	}
	hour, minute, second := pairAt(s, 11), pairAt(s, 14), 0
	fraction, rest := "", s[minuteEnd:]
	if len(s) >= secondEnd && rest[0] == ':' {
		second = pairAt(rest, 1)
		fraction, rest = cutFraction(s[secondEnd:])
	}
	switch {
	case hour|minute|second < 0 || m.setClock(hour, minute, second, fraction) != nil:
		return false
	case rest == "":
		return true
	case rest == "Z":
		m.zone = time.UTC
		return true
	}
	return (rest[0] == '+' || rest[0] == '-') && m.setOffset(rest) == nil
}

// pairAt returns the two digits at s[i], or -1.
func pairAt(s string, i int) int {
	if !isDigit(s[i]) || !isDigit(s[i+1]) {
		return -1
	}
	return int(s[i]-'0')*10 + int(s[i+1]-'0')
}

// dateTimeReader reads the fields of a date and time in any order, as PostgreSQL does under DateStyle MDY.
type dateTimeReader struct {
	dateTime
	env     *Env
	forTime bool

	// numbers holds the first count of a date's fields, whose meaning is settled at the end.
	numbers [3]string
	count   int
	month   int  // if it was written as a word
	compact bool // written without separators, so the year is first

	hasDay, hasClock, hasEra, bc bool
	meridiem                     string
}

func (r *dateTimeReader) read(s string) error {
	for s != "" {
		var err error
		switch c := s[0]; {
		case isSpace(c) || c == ',':
			s = s[1:]
		case isDigit(c):
			s, err = r.readNumber(s)
		case isLetter(c):
			s, err = r.readWord(s)
		case c == '+' || c == '-':
			s, err = r.readSigned(s)
		default:
			err = errTimeSyntax
		}
		if err != nil {
			return err
		}
	}
	return r.finish()
}

func (r *dateTimeReader) dateComplete() bool {
	return r.hasDay || r.count == len(r.numbers) || r.count == 2 && r.month != 0
}

func (r *dateTimeReader) addDateNumbers(numbers ...string) error {
	for _, digits := range numbers {
		if r.dateComplete() {
			return errTimeSyntax
		}
		r.numbers[r.count] = digits
		r.count++
	}
	return nil
}

func isDateSeparator(s string) bool { return s != "" && (s[0] == '-' || s[0] == '/' || s[0] == '.') }

func (r *dateTimeReader) readNumber(s string) (string, error) {
	digits, rest := cutWhile(s, isDigit)
	n := len(digits)
	switch compact := n == 4 || n == 6; {
	case startsWith(rest, ':'):
		return r.readClock(digits, rest[1:])
	case compact && (r.dateComplete() || r.forTime && !startsDate(rest)):
		fraction, rest := cutFraction(rest)
		return rest, r.addClock(digits[:2], digits[2:4], digits[4:], fraction)
	case isDateSeparator(rest):
		return r.readDate(s, rest[0])
	case n >= 6 && r.count == 0 && r.month == 0:
		r.compact = true
		return rest, r.addDateNumbers(digits[:n-4], digits[n-4:n-2], digits[n-2:])
	}
	return rest, r.addDateNumbers(digits)
}

// startsDate reports whether what follows a number continues a date, as in 1999-01-08, and not a time, as in
// 0405-08 or 040506.789.
func startsDate(rest string) bool {
	if !isDateSeparator(rest) {
		return false
	}
	_, after := cutWhile(rest[1:], isDigit)
	return startsWith(after, rest[0])
}

// readDate reads numbers and a month's name joined by one separator.
func (r *dateTimeReader) readDate(s string, separator byte) (string, error) {
	for {
		field, rest := cutWhile(s, isDigit)
		err := errTimeSyntax
		if field != "" {
			err = r.addDateNumbers(field)
		} else {
			field, rest = cutWhile(s, isLetter)
			if monthNamed(field) != 0 && r.month == 0 {
				r.month, err = monthNamed(field), nil
			}
		}
		if err != nil || !startsWith(rest, separator) || r.dateComplete() {
			return rest, err
		}
		s = rest[1:]
	}
}

// readClock reads what follows "hour:". Two fields with a fraction are minutes and seconds.
func (r *dateTimeReader) readClock(hour, s string) (string, error) {
	minute, s := cutWhile(s, isDigit)
	second := ""
	if startsWith(s, ':') {
		second, s = cutWhile(s[1:], isDigit)
	} else if startsWith(s, '.') {
		hour, minute, second = "", hour, minute
	}
	fraction, s := cutFraction(s)
	return s, r.addClock(hour, minute, second, fraction)
}

func (r *dateTimeReader) addClock(hour, minute, second, fraction string) error {
	if r.hasClock {
		return errTimeSyntax
	}
	r.hasClock = true
	return r.setClock(fieldValue(hour), fieldValue(minute), fieldValue(second), fraction)
}

func (r *dateTimeReader) readSigned(s string) (string, error) {
	body := skipSpace(s[1:])
	if rest, ok := strings.CutPrefix(body, "infinity"); ok && s[0] == '-' {
		return rest, r.addDay(minusInfinity)
	}
	if r.zone != nil {
		return "", errTimeSyntax
	}
	offset, rest := cutWhile(body, func(c byte) bool { return isDigit(c) || c == ':' })
	return rest, r.setOffset(s[:1] + offset)
}

func (r *dateTimeReader) addDay(day int64) error {
	if r.hasDay || r.count > 0 || r.month != 0 {
		return errTimeSyntax
	}
	r.day, r.hasDay = day, true
	return nil
}

var (
	monthNames = strings.Fields(`january february march april may june
		july august september october november december`)
	relativeDays = map[string]int64{"yesterday": -1, "today": 0, "tomorrow": 1}
	ignoredWords = strings.Fields(`at on t sun sunday mon monday tue tues tuesday wed weds wednesday
		thu thur thurs thursday fri friday sat saturday`)
)

// monthNamed returns 1 to 12, or 0 if the word is not a month.
func monthNamed(word string) int {
	return 1 + slices.IndexFunc(monthNames, func(name string) bool {
		return word == name || word == name[:3] || word == "sept" && name == "september"
	})
}

func (r *dateTimeReader) readWord(s string) (string, error) {
	word, rest := cutWhile(s, isLetter)
	shift, relative := relativeDays[word]
	switch month := monthNamed(word); {
	case month != 0 && isDateSeparator(rest) && len(rest) > 1 && isDigit(rest[1]):
		return r.readDate(s, rest[0])
	case month != 0 && r.month == 0 && !r.dateComplete():
		r.month, rest = month, strings.TrimPrefix(rest, ".")
	case slices.Contains(ignoredWords, word):
	case (word == "am" || word == "pm") && r.meridiem == "":
		r.meridiem = word
	case (word == "ad" || word == "bc") && !r.hasEra:
		r.hasEra, r.bc = true, word == "bc"
	case word == "allballs":
		r.zone = time.UTC
		return rest, r.addClock("", "", "", "")
	case word == "infinity":
		return rest, r.addDay(infinity)
	case word == "epoch":
		r.zone = time.UTC
		return rest, r.addDay(0)
	case word == "now":
		return rest, r.addNow()
	case relative:
		return rest, r.addDay(FloorDiv(r.env.ToLocal(r.env.now().UnixMicro()), MicrosPerDay) + shift)
	case word == "j":
		digits, rest := cutWhile(rest, isDigit)
		if digits == "" {
			return "", errTimeSyntax
		}
		return rest, r.addDay(minDay + int64(fieldValue(digits)))
	default:
		return r.readZone(s)
	}
	return rest, nil
}

func (r *dateTimeReader) addNow() error {
	if r.hasClock || r.zone != nil {
		return errTimeSyntax
	}
	now := r.env.now().UnixMicro()
	local := r.env.ToLocal(now)
	day, clock := floorDivMod(local, MicrosPerDay)
	r.seconds, r.nanos, r.hasClock = clock/MicrosPerSecond, clock%MicrosPerSecond*nanosPerMicro, true
	r.zone, r.east = time.UTC, (local-now)/MicrosPerSecond
	return r.addDay(day)
}

// readZone prefers abbreviations, so that CET is always one hour east.
func (r *dateTimeReader) readZone(s string) (string, error) {
	if r.zone != nil {
		return "", errTimeSyntax
	}
	name, rest := cutWhile(s, isZoneByte)
	if east, ok := zoneAbbreviations[name]; ok {
		r.zone, r.east = time.UTC, int64(east)
		return rest, nil
	}
	var err error
	if r.zone, err = LoadZone(name); err != nil && !strings.Contains(name, "/") {
		err = errTimeSyntax
	}
	return rest, err
}

func (r *dateTimeReader) finish() error {
	if r.meridiem != "" {
		const noon = 12 * 3600
		if r.seconds >= noon+3600 {
			return errTimeField
		}
		r.seconds %= noon
		if r.meridiem == "pm" {
			r.seconds += noon
		}
	}
	switch {
	case r.forTime && !r.hasClock:
		return errTimeSyntax
	case r.hasDay || r.forTime && r.count == 0 && r.month == 0:
		return nil
	}
	return r.resolveDate()
}

// resolveDate takes a first number of three or more digits for the year, and otherwise the last.
func (r *dateTimeReader) resolveDate() error {
	first, second, third := r.numbers[0], r.numbers[1], r.numbers[2]
	yearFirst := len(first) > 2
	switch {
	case r.count == 2 && r.month == 0 && yearFirst && len(second) == 3:
		if err := r.setWrittenDate(first, 1, "1"); err != nil {
			return err
		}
		if day := fieldValue(second); day >= 1 && day <= 366 {
			r.day += int64(day - 1)
			return nil
		}
		return errTimeSyntax
	case !r.dateComplete():
		return errTimeSyntax
	case r.month != 0 && yearFirst:
		return r.setWrittenDate(first, r.month, second)
	case r.month != 0:
		return r.setWrittenDate(second, r.month, first)
	case yearFirst || r.compact:
		return r.setWrittenDate(first, fieldValue(second), third)
	}
	return r.setWrittenDate(third, fieldValue(first), second)
}

func (r *dateTimeReader) setWrittenDate(yearDigits string, month int, day string) error {
	year := fieldValue(yearDigits)
	switch short := len(yearDigits) <= 2 && !r.bc; {
	case short && year < 70:
		year += 2000
	case short:
		year += 1900
	case year == 0:
		return errTimeField
	case r.bc:
		year = 1 - year
	}
	return r.setDate(year, month, fieldValue(day))
}
