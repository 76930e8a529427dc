package function

import (
	"math"
	"strings"

	"fbsql/internal/types"
)

func init() {
	define("parsetimestamp", takes(text, text).gives(timestampTZ),
		preparedFrom(1, func(format string) (rangeFunc, error) {
			format, err := expandDirectives(format)
			return overRange(func(_ *Env, args []*types.Vector, i int, out *types.Vector) (err error) {
				s := strptime{rest: args[0].Strings[i], year: 1900, month: 1, day: 1, weekday: -1, zone: utc}
				if !s.scan(format) || !s.isValid() {
					return badDateText("%q is not a timestamp in the format %q", args[0].Strings[i], args[1].Strings[i])
				}
				out.Ints[i], err = joinDayIn(s.zone, s.date(), s.timeAfterMidnight())
				return err
			}), err
		}))
}

// compoundDirectives spells out the directives that stand for several, as the C locale has them.
var compoundDirectives = strings.NewReplacer(
	"%%", "%%",
	"%c", "%a %b %d %H:%M:%S %Y",
	"%x", "%m/%d/%y",
	"%X", "%H:%M:%S",
)

func expandDirectives(format string) (string, error) {
	if len(format) > maxTemplateBytes {
		return "", errLongTemplate
	}
	for _, rest, found := strings.Cut(format, "%"); found; _, rest, found = strings.Cut(rest, "%") {
		var directive string
		directive, rest = cutCharacter(rest)
		if directive == "" || !strings.Contains("YymbBdjaAwUWHIpMSfzZcxX%", directive) {
			return "", badArgument("unknown directive %q in format %q", "%"+directive, format)
		}
	}
	return compoundDirectives.Replace(format), nil
}

// strptime reads one text as C's function of that name does. Its methods report whether the text fitted.
type strptime struct {
	rest                        string
	year, month, day, dayOfYear int
	// week counts if weekStart, the directive that read it, is set. weekday is -1 until it is read.
	week, weekday                int
	weekStart                    byte
	hour, minute, second, micros int
	twelveHours, hasOffset       bool
	afternoon                    int
	offsetMinutes                int
	zone                         *types.Env
}

func (s *strptime) scan(format string) bool {
	for i := 0; i < len(format); i++ {
		fits := true
		switch c := format[i]; {
		case c == '%':
			i++
			fits = s.directive(format[i])
		case isASCIISpace(c):
			s.rest = strings.TrimLeft(s.rest, " \t\n\v\f\r")
		default:
			s.rest, fits = strings.CutPrefix(s.rest, format[i:i+1])
		}
		if !fits {
			return false
		}
	}
	return s.rest == ""
}

func (s *strptime) directive(c byte) (fits bool) {
	switch c {
	case 'Y':
		return s.number(&s.year, 4, 0, 9999)
	case 'y':
		fits = s.number(&s.year, 2, 0, 99)
		s.year = 1969 + (s.year+31)%100
	case 'm':
		return s.number(&s.month, 2, 1, 12)
	case 'b', 'B':
		fits = s.name(&s.month, monthNames) || s.name(&s.month, shortMonths)
		s.month++
	case 'd':
		return s.number(&s.day, 2, 1, 31)
	case 'j':
		return s.number(&s.dayOfYear, 3, 1, 366)
	case 'a', 'A':
		return s.name(&s.weekday, dayNames) || s.name(&s.weekday, shortDays)
	case 'w':
		return s.number(&s.weekday, 1, 0, 6)
	case 'U', 'W':
		s.weekStart = c
		return s.number(&s.week, 2, 0, 53)
	case 'H':
		return s.number(&s.hour, 2, 0, 23)
	case 'I':
		s.twelveHours = true
		return s.number(&s.hour, 2, 1, 12)
	case 'p':
		return s.name(&s.afternoon, meridiems)
	case 'M':
		return s.number(&s.minute, 2, 0, 59)
	case 'S':
		return s.number(&s.second, 2, 0, 60)
	case 'f':
		return s.fraction()
	case 'z':
		return s.offset()
	case 'Z':
		return s.zoneName()
	default:
		s.rest, fits = strings.CutPrefix(s.rest, "%")
	}
	return fits
}

func (s *strptime) number(n *int, maxDigits, low, high int) bool {
	digits := 0
	for *n = 0; digits < min(maxDigits, len(s.rest)) && isASCIIDigit(s.rest[digits]); digits++ {
		*n = *n*10 + int(s.rest[digits]-'0')
	}
	s.rest = s.rest[digits:]
	return digits > 0 && *n >= low && *n <= high
}

func (s *strptime) name(index *int, names []string) bool {
	*index, s.rest = cutName(s.rest, names)
	return *index >= 0
}

func (s *strptime) fraction() bool {
	before := len(s.rest)
	fits := s.number(&s.micros, 9, 0, math.MaxInt32)
	s.micros = s.micros * int(math.Pow10(9-(before-len(s.rest)))) / 1000
	return fits
}

// offset reads Z, +hh, +hhmm or +hh:mm.
func (s *strptime) offset() bool {
	var sign string
	var hours, minutes int
	sign, s.rest = cutAny(s.rest, "Z", "+", "-")
	if sign == "" || sign != "Z" && !s.number(&hours, 2, 0, 23) {
		return false
	}
	if rest := strings.TrimPrefix(s.rest, ":"); sign != "Z" && rest != "" && isASCIIDigit(rest[0]) {
		s.rest = rest
		if !s.number(&minutes, 2, 0, 59) {
			return false
		}
	}
	s.offsetMinutes, s.hasOffset, s.zone = 60*hours+minutes, true, utc
	if sign == "-" {
		s.offsetMinutes = -s.offsetMinutes
	}
	return true
}

// zoneName reads a name such as UTC or Europe/Paris, which yields to an offset.
func (s *strptime) zoneName() bool {
	end := 0
	for end < len(s.rest) && (isASCIILetter(s.rest[end]) || s.rest[end] == '/' || s.rest[end] == '_') {
		end++
	}
	zone, err := namedZone(s.rest[:end])
	s.rest = s.rest[end:]
	if !s.hasOffset {
		s.zone = zone
	}
	return end > 0 && err == nil
}

func (s *strptime) isValid() bool {
	return isValidDate(s.year, s.month, s.day) && types.Days(s.year, 1, s.dayOfYear) < types.Days(s.year+1, 1, 1)
}

func (s *strptime) date() int64 {
	if s.dayOfYear == 0 && s.weekStart != 0 && s.weekday >= 0 {
		// Week 1 begins on the year's first Sunday for %U, and on its first Monday for %W.
		start, january1 := types.BoolInt(s.weekStart == 'W'), types.Days(s.year, 1, 1)
		week1 := january1 + floorMod(start-weekday(january1), 7)
		return week1 + int64(s.week-1)*7 + floorMod(int64(s.weekday)-start, 7)
	}
	if s.dayOfYear != 0 {
		return types.Days(s.year, 1, s.dayOfYear)
	}
	return types.Days(s.year, s.month, s.day)
}

func (s *strptime) timeAfterMidnight() int64 {
	hour := s.hour
	if s.twelveHours {
		hour = hour%12 + 12*s.afternoon
	}
	return int64((hour*60+s.minute-s.offsetMinutes)*60+s.second)*types.MicrosPerSecond + int64(s.micros)
}
