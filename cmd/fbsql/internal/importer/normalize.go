package importer

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"fbsql/cmd/fbsql/internal/importer/infer"
	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/internal/zerocopy"
)

// A normalizer rewrites cells in the form that SQL reads. The text that it returns is valid until its next call.
type normalizer struct {
	sets spelling.SetReader
	list []byte
}

// normalize returns a cell's text, or reports that it is NULL. Text in no known format is left unchanged, for the
// type's parser to refuse.
func (r *normalizer) normalize(f *route, cell tabular.Cell) (text string, null bool, err error) {
	t := f.to.Type
	if cell.Kind == tabular.Null || takesTextAsIs(t, cell.Text) {
		return cell.Text, cell.Kind == tabular.Null, nil
	}
	text = cell.Text
	if cell.Kind != tabular.Bare {
		text = strings.TrimSpace(text)
	}
	if t.IsList() {
		if text == "" || t.Elem().Class() != types.StringClass && spelling.IsMissing(text) {
			return "", true, nil
		}
		text, err = r.normalizeList(f, text)
		return text, false, err
	}
	if spelling.IsMissing(text) && (!holdsNaN(f) || !spelling.IsNotFinite(text)) {
		return "", true, nil
	}
	text, err = f.normalizeScalar(t, cell.Kind, text)
	return text, false, err
}

// takesTextAsIs reports whether a column of type t gets a cell's text unchanged, even if that looks like NULL.
func takesTextAsIs(t types.Type, text string) bool {
	if t.Shape != types.Scalar || t.Class() != types.StringClass {
		return false
	}
	return t.Kind != types.UUID && (text != "" || t.Kind != types.JSON)
}

func holdsNaN(f *route) bool {
	return f.to.Type.Class() == types.FloatClass || f.to.Type.Is(types.Numeric) && !f.to.Scaled
}

func (r *valueFormat) normalizeScalar(t types.Type, kind tabular.Kind, text string) (string, error) {
	switch {
	case t.IsInteger(), t.Class() == types.FloatClass, t.Kind == types.Numeric:
		return r.normalizeNumber(kind, text, t.IsInteger())
	case isDated(t):
		return r.normalizeDate(text)
	}
	return text, nil
}

func (r *valueFormat) normalizeNumber(kind tabular.Kind, text string, whole bool) (string, error) {
	mark := infer.DecimalMarks[r.mark.index()]
	if kind == tabular.Number {
		mark = '.'
	}
	n, ok := spelling.ReadNumber(text, mark)
	if n.Currency != 0 && !r.surveyed {
		return "", errNeedsSurvey
	}
	if r.mark == "" && kind != tabular.Number && !r.surveyed {
		mayBeThousands := (r.european || whole) && n.Places == 3
		if !ok || strings.IndexByte(text, ',') >= 0 || mayBeThousands {
			if _, byComma := spelling.ReadNumber(text, ','); byComma {
				return "", errNeedsSurvey
			}
		}
	}
	switch {
	case !ok && mark == ',' && strings.Contains(text, "."):
		return "", sqlerr.New(sqlerr.InvalidTextRepresentation, "it is not a number with a decimal comma")
	case !ok:
		return text, nil
	case whole:
		return n.Whole(), nil
	}
	return n.Text, nil
}

// unambiguousDate matches dates that spelling.ReadDate does not read, and that the server can read in only one way:
// distant years, infinity, 20240131T120000, and forms with a month's name and a four-digit year.
var unambiguousDate = regexp.MustCompile(`(?i)^(\d{4,}-\d\d-\d\d\b|[-+]?infinity$|\d{8}[T ]\d|` +
	`.*\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\b\d{4}\b)`)

func (r *valueFormat) normalizeDate(text string) (string, error) {
	date, ok := spelling.ReadDate(text)
	switch {
	case !ok && unambiguousDate.MatchString(text):
		return r.normalizeZone(text)
	case !ok:
		return r.normalizeCount(text)
	case !r.surveyed && (date.Open && r.order == "" || date.Short && r.firstYear == 0):
		return "", errNeedsSurvey
	case date.Open && r.order == "":
		return "", ambiguityError("the day, the month or the year could be first").WithHint("Choose with --date-order.")
	case r.order == YearFirst:
		date, ok = date.YearFirst()
	default:
		date, ok = date.In(r.order == MonthFirst)
	}
	if !ok {
		return "", sqlerr.New(sqlerr.DatetimeFieldOverflow, "there is no such day")
	}
	if r.firstYear != 0 {
		date = date.From(r.firstYear)
	}
	return r.normalizeZone(date.String())
}

func (r *valueFormat) normalizeZone(text string) (string, error) {
	before, zone, after := spelling.CutZone(text)
	if zone == "" {
		return text, nil
	}
	if offset, ok := spelling.Offset(zone, after); ok {
		return before + offset, nil
	}
	switch {
	case r.zones[zone] != "":
		return strings.TrimSpace(before) + " " + r.zones[zone] + after, nil
	case zone == "IST":
		return "", ambiguityError("IST could be the time of India, Ireland or Israel").
			WithHint("Say which, as in --zone IST=+05:30.")
	case infer.AmbiguousZones[zone] != "" && !r.surveyed:
		return "", errNeedsSurvey
	}
	return text, nil
}

// normalizeDigits reads a date that is written without punctuation.
func (r *valueFormat) normalizeDigits(digits string, order DateOrder) (string, error) {
	text, ok := spelling.Punctuate(digits, order == "" || order == YearFirst)
	if ok {
		dated := valueFormat{order: order, surveyed: true, firstYear: r.firstYear}
		if text, err := dated.normalizeDate(text); err == nil {
			return text, nil
		}
	}
	return "", sqlerr.New(sqlerr.InvalidDatetimeFormat, "it is not the digits of a date").
		WithHint("Give their order with --date-order ymd, dmy or mdy.")
}

const (
	// Unix seconds from 1973 to 2286 can be told from Excel's days and from milliseconds.
	minUnixSeconds, maxUnixSeconds = 1e8, 1e10
	// excelOrigin is Excel's day 0 in Unix seconds. It holds from March 1900 on, since Excel wrongly takes 1900 for a
	// leap year.
	excelOrigin, minExcelDay = -2209161600, 61
	// maxAbsSeconds is beyond any year that a column holds.
	maxAbsSeconds = 1e12
)

// normalizeCount reads a date that is written as one number.
func (r *valueFormat) normalizeCount(text string) (string, error) {
	n, ok := spelling.ReadNumber(text, '.')
	if !ok && r.dateNumbers == ExcelDays {
		n, ok = spelling.ReadNumber(text, ',')
	}
	if !ok {
		return "", sqlerr.New(sqlerr.InvalidDatetimeFormat, "it is not a date")
	}
	count, _ := strconv.ParseFloat(n.Text, 64) // too large a number is infinite
	seconds, unit := count, time.Microsecond
	switch r.dateNumbers {
	case Milliseconds:
		seconds = count / 1000
	case ExcelDays:
		seconds, unit = excelOrigin+count*24*60*60, time.Second
		if count < minExcelDay {
			seconds = math.Inf(-1)
		}
	case Digits:
		return r.normalizeDigits(text, r.order)
	case "":
		if day, err := time.Parse("20060102", text); err == nil {
			return day.Format(time.DateOnly), nil
		}
		compact := spelling.IsCompact(text)
		switch {
		case compact && len(text) == len("20240131103000"):
			return r.normalizeDigits(text, YearFirst)
		case compact && !r.surveyed:
			return "", errNeedsSurvey
		case count < minUnixSeconds || count >= maxUnixSeconds || compact && r.mayBeHours:
			return "", sqlerr.New(sqlerr.InvalidDatetimeFormat,
				"a number could count seconds, milliseconds or a spreadsheet's days, or be a date's digits").
				WithHint("Say which with --date-numbers seconds, milliseconds, excel or digits.")
		}
	}
	if math.Abs(seconds) > maxAbsSeconds {
		return "", sqlerr.New(sqlerr.DatetimeFieldOverflow, "timestamp out of range")
	}
	whole, fraction := math.Modf(seconds)
	if r.dateNumbers == Milliseconds && n.Places == 0 {
		unit = time.Millisecond
	}
	moment := time.Unix(int64(whole), int64(fraction*1e9)).UTC().Round(unit)
	if r.dateNumbers == ExcelDays { // a spreadsheet's times have no zone
		return moment.Format(time.DateTime), nil
	}
	return moment.Format(time.RFC3339Nano), nil
}

// takesLiteralAsIs reports whether a list in braces needs neither a stamp added nor NULL members removed.
func (f *route) takesLiteralAsIs(text string) bool {
	if f.now == "" && (f.to.Type.Shape != types.Set || !strings.Contains(text, "NULL")) {
		return true
	}
	return spelling.IsStamped(text)
}

func (r *normalizer) normalizeList(f *route, text string) (_ string, err error) {
	var list []spelling.Member
	switch enclosed := spelling.IsEnclosed(text); {
	case enclosed && text[0] == '{' && f.takesLiteralAsIs(text):
		return text, nil
	case enclosed:
		list, err = r.sets.Enclosed(text)
	case text[0] == '{' || text[0] == '[' && !strings.Contains(text, "]"):
		return "", sqlerr.New(sqlerr.InvalidTextRepresentation, "the list is never closed")
	case f.separator == "" && strings.ContainsAny(text, infer.Separators):
		return "", errNeedsSurvey
	case f.separator == NoSeparator:
		list, err = r.sets.Split(text, "")
	default:
		list, err = r.sets.Split(text, f.separator)
	}
	if err != nil {
		return "", err
	}
	opening, closing := "", "}"
	r.list = append(r.list[:0], '{')
	if f.now != "" && slices.ContainsFunc(list, func(m spelling.Member) bool { return !m.Null }) {
		opening, closing = ",[", "]}"
		r.list = append(r.list, f.now...)
	}
	r.list = append(r.list, opening...)
	start := len(r.list)
	for _, member := range list {
		if member.Null && f.to.Type.Shape == types.Set {
			continue
		}
		if len(r.list) > start {
			r.list = append(r.list, ',')
		}
		if member.Null {
			r.list = append(r.list, "NULL"...)
			continue
		}
		if isDated(f.to.Type.Elem()) {
			elem := valueFormat{
				order: cmp.Or(f.order, DayFirst), dateNumbers: f.dateNumbers, surveyed: true, mayBeHours: true,
				firstYear: f.firstYear, zones: f.zones,
			}
			if date, _ := spelling.ReadDate(member.Text); date.Open && f.order == "" {
				return "", ambiguityError("%q could have the day or the month first", member.Text).
					WithHint("Choose with --date-order.")
			}
			if member.Text, err = elem.normalizeDate(member.Text); err != nil {
				return "", err
			}
		}
		r.list = spelling.AppendMember(r.list, member.Text)
	}
	r.list = append(r.list, closing...)
	return zerocopy.String(r.list), nil
}

// normalizePair writes a member with its time, which may be empty.
func (r *normalizer) normalizePair(member, moment string) string {
	if moment == "" {
		r.list = append(spelling.AppendMember(append(r.list[:0], '{'), member), '}')
	} else {
		r.list = append(spelling.AppendMember(append(r.list[:0], '{'), moment), ",["...)
		r.list = append(spelling.AppendMember(r.list, member), "]}"...)
	}
	return zerocopy.String(r.list)
}
