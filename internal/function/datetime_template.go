package function

import (
	"strings"
	"time"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
)

// templateField is what a piece of a template for to_char, to_date or to_timestamp stands for.
type templateField uint8

const (
	fieldLiteral   templateField = iota // one character that was quoted, or is a letter or digit
	fieldSeparator                      // any other one character
	fieldFixed                          // FX, which makes reading strict about blanks

	// Numbers.
	fieldHour12
	fieldHour24
	fieldMinute
	fieldSecond
	fieldFraction
	fieldSecondOfDay
	fieldJulian
	fieldQuarter
	fieldCentury
	fieldYear
	fieldYearWithComma
	fieldMonth
	fieldDay
	fieldDayOfYear
	fieldWeekday
	fieldWeekOfYear
	fieldWeekOfMonth
	fieldISOYear
	fieldISOWeek
	fieldISODayOfYear
	fieldISOWeekday
	fieldZoneMinute

	// Words, and numbers with a sign.
	fieldZoneHour
	fieldZoneOffset
	fieldZoneName
	fieldMeridiem
	fieldEra
	fieldMonthName
	fieldRomanMonth
	fieldDayName
)

// templateKeyword is a field as a template spells it.
type templateKeyword struct {
	spelling string
	field    templateField
	// width is how many digits a number has, or what a word is padded to.
	width int
	// words are what the field's values are called, in order.
	words []string
}

var (
	monthNames  = namesOf(12, func(i int) string { return time.Month(i + 1).String() })
	shortMonths = namesOf(12, func(i int) string { return monthNames[i][:3] })
	dayNames    = namesOf(7, func(i int) string { return time.Weekday(i).String() })
	shortDays   = namesOf(7, func(i int) string { return dayNames[i][:3] })
	meridiems   = []string{"AM", "PM"}
)

func namesOf(count int, name func(int) string) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = name(i)
	}
	return names
}

// templateKeywords lists each keyword before those that begin it. A template has them in upper or
// lower case, and the names of months and days also as they are here.
var templateKeywords = []templateKeyword{
	{"A.D.", fieldEra, 0, []string{"A.D.", "B.C."}},
	{"B.C.", fieldEra, 0, []string{"A.D.", "B.C."}},
	{"AD", fieldEra, 0, []string{"AD", "BC"}},
	{"BC", fieldEra, 0, []string{"AD", "BC"}},
	{"A.M.", fieldMeridiem, 0, []string{"A.M.", "P.M."}},
	{"P.M.", fieldMeridiem, 0, []string{"A.M.", "P.M."}},
	{"AM", fieldMeridiem, 0, meridiems},
	{"PM", fieldMeridiem, 0, meridiems},
	{"CC", fieldCentury, 2, nil},
	{"Day", fieldDayName, 9, dayNames},
	{"Dy", fieldDayName, 0, shortDays},
	{"DDD", fieldDayOfYear, 3, nil},
	{"DD", fieldDay, 2, nil},
	{"D", fieldWeekday, 1, nil},
	{"FF1", fieldFraction, 1, nil},
	{"FF2", fieldFraction, 2, nil},
	{"FF3", fieldFraction, 3, nil},
	{"FF4", fieldFraction, 4, nil},
	{"FF5", fieldFraction, 5, nil},
	{"FF6", fieldFraction, 6, nil},
	{"FX", fieldFixed, 0, nil},
	{"HH24", fieldHour24, 2, nil},
	{"HH12", fieldHour12, 2, nil},
	{"HH", fieldHour12, 2, nil},
	{"IDDD", fieldISODayOfYear, 3, nil},
	{"ID", fieldISOWeekday, 1, nil},
	{"IW", fieldISOWeek, 2, nil},
	{"IYYY", fieldISOYear, 4, nil},
	{"IYY", fieldISOYear, 3, nil},
	{"IY", fieldISOYear, 2, nil},
	{"I", fieldISOYear, 1, nil},
	{"J", fieldJulian, 1, nil},
	{"MI", fieldMinute, 2, nil},
	{"MM", fieldMonth, 2, nil},
	{"Month", fieldMonthName, 9, monthNames},
	{"Mon", fieldMonthName, 0, shortMonths},
	{"MS", fieldFraction, 3, nil},
	{"OF", fieldZoneOffset, 2, nil},
	{"Q", fieldQuarter, 1, nil},
	{"RM", fieldRomanMonth, 4, strings.Fields("I II III IV V VI VII VIII IX X XI XII")},
	{"SSSSS", fieldSecondOfDay, 5, nil},
	{"SSSS", fieldSecondOfDay, 4, nil},
	{"SS", fieldSecond, 2, nil},
	{"TZH", fieldZoneHour, 2, nil},
	{"TZM", fieldZoneMinute, 2, nil},
	{"TZ", fieldZoneName, 0, nil},
	{"US", fieldFraction, 6, nil},
	{"WW", fieldWeekOfYear, 2, nil},
	{"W", fieldWeekOfMonth, 1, nil},
	{"Y,YYY", fieldYearWithComma, 1, nil},
	{"YYYY", fieldYear, 4, nil},
	{"YYY", fieldYear, 3, nil},
	{"YY", fieldYear, 2, nil},
	{"Y", fieldYear, 1, nil},
}

// templatePiece is a keyword or one character of a template.
type templatePiece struct {
	// written is the piece without its modifiers.
	written string
	*templateKeyword
	// unpadded is the modifier FM, or TM on a name; ordinal is "TH" or "th".
	unpadded bool
	ordinal  string
}

var (
	literalKeyword   = &templateKeyword{field: fieldLiteral}
	separatorKeyword = &templateKeyword{field: fieldSeparator}
)

func isASCIILetter(c byte) bool { return c|0x20 >= 'a' && c|0x20 <= 'z' }

func isASCIISpace(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }

// isSeparator reports whether c is a blank or punctuation.
func isSeparator(c byte) bool {
	return isASCIISpace(c) || c > ' ' && c < 0x7f && !isASCIILetter(c) && !isASCIIDigit(c)
}

// cutAny cuts off the first of the prefixes that s has.
func cutAny(s string, prefixes ...string) (prefix, rest string) {
	for _, prefix := range prefixes {
		if rest, found := strings.CutPrefix(s, prefix); found {
			return prefix, rest
		}
	}
	return "", s
}

func cutCharacter(s string) (character, rest string) {
	_, size := utf8.DecodeRuneInString(s)
	return s[:size], s[size:]
}

// parseTemplate splits a template into pieces. It cannot fail, since text that is not a keyword is a literal.
func parseTemplate(template string) (pieces []templatePiece) {
	for rest := template; rest != ""; {
		var modifier string
		modifier, rest = cutAny(rest, "FM", "fm", "TM", "tm")
		piece := keywordAt(rest)
		switch {
		case piece.templateKeyword != nil:
			isName := piece.field == fieldMonthName || piece.field == fieldDayName
			piece.unpadded = strings.EqualFold(modifier, "FM") || modifier != "" && isName
			piece.ordinal, rest = cutAny(rest[len(piece.written):], "TH", "th")
			if piece.ordinal == "" {
				rest = strings.TrimPrefix(rest, "SP") // PostgreSQL reads this modifier, to no effect
			}
			pieces = append(pieces, piece)
		case strings.HasPrefix(rest, `"`):
			pieces, rest = appendQuoted(pieces, rest[1:])
		case rest != "":
			if strings.HasPrefix(rest, `\"`) {
				rest = rest[1:]
			}
			piece.templateKeyword = literalKeyword
			if isSeparator(rest[0]) {
				piece.templateKeyword = separatorKeyword
			}
			piece.written, rest = cutCharacter(rest)
			pieces = append(pieces, piece)
		}
	}
	return pieces
}

func keywordAt(s string) templatePiece {
	for k := range templateKeywords {
		keyword := &templateKeywords[k]
		written := s[:min(len(s), len(keyword.spelling))]
		if !strings.EqualFold(written, keyword.spelling) {
			continue
		}
		if written == keyword.spelling || written == strings.ToUpper(written) || written == strings.ToLower(written) {
			return templatePiece{written: written, templateKeyword: keyword}
		}
	}
	return templatePiece{}
}

// appendQuoted takes the characters up to a closing quote, and returns what follows that.
func appendQuoted(pieces []templatePiece, s string) (_ []templatePiece, rest string) {
	for s != "" && s[0] != '"' {
		if s[0] == '\\' && len(s) > 1 {
			s = s[1:]
		}
		piece := templatePiece{templateKeyword: literalKeyword}
		piece.written, s = cutCharacter(s)
		pieces = append(pieces, piece)
	}
	return pieces, strings.TrimPrefix(s, `"`)
}

// maxTemplateBytes bounds a template's pieces and a batch of its results, both far larger than its text.
const maxTemplateBytes = 4096

var errLongTemplate = sqlerr.New(sqlerr.ProgramLimitExceeded, "a date format cannot be longer than %d bytes",
	maxTemplateBytes)

// withTemplate lifts a function whose second argument is a template.
func withTemplate(prepare func([]templatePiece) rowFunc) body {
	return preparedFrom(1, func(template string) (rangeFunc, error) {
		if len(template) > maxTemplateBytes {
			return nil, errLongTemplate
		}
		return overRange(prepare(parseTemplate(template))), nil
	})
}
