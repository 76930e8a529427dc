package infer

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/sqlerr"
)

const (
	// Separators are the characters that may separate the members of a set.
	Separators = ",;|"
	// DecimalMarks are the characters that may come before a fraction.
	DecimalMarks = ".,"
	// MaxShownBytes is how much of a value a message quotes.
	MaxShownBytes = 100

	// A member that is longer, or has more blanks, is taken for part of a sentence and not for a tag.
	maxTagBytes, maxTagBlanks = 40, 2
	// A number of up to maxIntDigits digits always fits an int64.
	maxIntDigits = 18
	// A number of up to maxExactFloatDigits digits always fits a float64 exactly.
	maxExactFloatDigits = 15
)

// AmbiguousZones maps each abbreviation that several time zones share to the offset that SQL gives it.
var AmbiguousZones = map[string]string{"CST": "-06:00", "BST": "+01:00", "AST": "-04:00"}

// A Sample counts the values of some kind, and keeps the first one with its line.
type Sample struct {
	Count, Line int64
	Text        string
}

func (s *Sample) add(line int64, text string) {
	s.Count++
	if s.Count == 1 {
		s.Line, s.Text = line, strings.Clone(Shorten(text))
	}
}

func (s *Sample) merge(later Sample) {
	if s.Count == 0 {
		*s = later
	} else {
		s.Count += later.Count
	}
}

// Shorten cuts a value to the length that a message may quote.
func Shorten(text string) string {
	if len(text) <= MaxShownBytes {
		return text
	}
	return strings.ToValidUTF8(text[:MaxShownBytes], "") + "..."
}

// A Vote counts the values that support each of two formats of a column, such as day first and month first.
type Vote struct {
	// Only has, for each format, the values that the other one cannot read.
	Only [2]Sample
	// Either has the values that both formats read, with different results.
	Either Sample
}

func (v *Vote) add(line int64, text string, first, second, differ bool) {
	switch {
	case first && second && differ:
		v.Either.add(line, text)
	case first && !second:
		v.Only[0].add(line, text)
	case second && !first:
		v.Only[1].add(line, text)
	}
}

// Merge adds the votes of later rows, or of another column.
func (v *Vote) Merge(later Vote) {
	v.Only[0].merge(later.Only[0])
	v.Only[1].merge(later.Only[1])
	v.Either.merge(later.Either)
}

// Winner returns the index of the format that has all the votes, if one has.
func (v *Vote) Winner() (choice int, ok bool) {
	if v.Only[0].Count > 0 {
		return 0, v.Only[1].Count == 0
	}
	return 1, v.Only[1].Count > 0
}

type numberFlags uint16

const (
	negative numberFlags = 1 << iota
	floating             // too large or too small to be written without an exponent
	fractional
	code // a leading zero or plus that a number would lose
	huge // an integer that does not fit 64 bits
	mixedCurrencies
	padded // a fraction of several places that ends in 0
	onePlace
	noPlace
)

// Numbers describes the values that are numbers under one decimal mark.
type Numbers struct {
	Count                       int64
	digits, places, significant int
	flags                       numberFlags
	currency                    rune
}

func (f *Numbers) add(n spelling.Number) {
	one := Numbers{Count: 1, digits: n.Digits, places: n.Places, significant: len(strings.TrimLeft(n.Text, "-0."))}
	if n.Text[0] == '-' {
		one.flags |= negative
	}
	if n.Exponent {
		mantissa := strings.IndexAny(n.Text, "eE")
		shift, _ := strconv.Atoi(n.Text[mantissa+1:])
		one.significant -= len(n.Text) - mantissa
		one.digits, one.places = max(0, n.Digits+shift), max(0, n.Places-shift)
		if one.digits > maxExactFloatDigits || one.places > maxDecimalPlaces {
			one.flags |= floating
		}
	}
	if one.places > 0 && strings.Contains(n.Whole(), ".") {
		one.flags |= fractional
	}
	one.currency = n.Currency
	switch {
	case n.Places == 0:
		one.flags |= noPlace
	case n.Places == 1:
		one.flags |= onePlace
	case strings.HasSuffix(n.Text, "0"):
		one.flags |= padded
	}
	if n.Code {
		one.flags |= code
	}
	if n.Digits > maxIntDigits && n.Places == 0 && !n.Exponent {
		if _, err := strconv.ParseInt(n.Text, 10, 64); err != nil {
			one.flags |= huge
		}
	}
	f.Merge(one)
}

// Merge adds the numbers that o describes.
func (f *Numbers) Merge(o Numbers) {
	if f.currency != o.currency && f.currency != 0 && o.currency != 0 {
		f.flags |= mixedCurrencies
	}
	*f = Numbers{
		f.Count + o.Count, max(f.digits, o.digits), max(f.places, o.places), max(f.significant, o.significant),
		f.flags | o.flags, cmp.Or(f.currency, o.currency),
	}
}

// AreIDs reports whether all the numbers are plain integers that are not negative.
func (f *Numbers) AreIDs() bool { return f.places == 0 && f.flags&^noPlace == 0 && f.currency == 0 }

// mayBeVersions reports whether there are numbers like both 1.1 and 1.10.
func (f *Numbers) mayBeVersions() bool { return f.flags&(padded|onePlace) == padded|onePlace }

// MayBeThousands reports whether there are numbers like both 500 and 1.000.
func (f *Numbers) MayBeThousands() bool { return f.flags&(padded|noPlace) == padded|noPlace }

// HaveMixedCurrencies reports whether the numbers have more than one currency sign.
func (f *Numbers) HaveMixedCurrencies() bool { return f.flags&mixedCurrencies != 0 }

// members describes the members of a column's lists.
type members struct {
	count   int64
	numbers Numbers
	// lossy says that a list has a NULL or a repeat, which a set would drop.
	lossy bool
}

func hasRepeats(list []spelling.Member) bool {
	const maxLinearSearch = 16
	if len(list) <= maxLinearSearch {
		for i, member := range list {
			if slices.Contains(list[:i], member) {
				return true
			}
		}
		return false
	}
	// Sorting takes a fraction of the memory that a map of a huge list would.
	order := make([]int32, len(list))
	for i := range order {
		order[i] = int32(i)
	}
	slices.SortFunc(order, func(a, b int32) int { return strings.Compare(list[a].Text, list[b].Text) })
	return len(slices.CompactFunc(order, func(a, b int32) bool { return list[a].Text == list[b].Text })) < len(list)
}

func (m *members) add(list []spelling.Member, stamped bool) {
	m.lossy = m.lossy || !stamped && hasRepeats(list)
	for _, member := range list {
		if member.Null {
			m.lossy = true
			continue
		}
		m.count++
		if m.count == m.numbers.Count+1 && !member.String {
			if n, ok := spelling.ReadNumber(member.Text, '.'); ok && n.Text == member.Text {
				m.numbers.add(n)
			}
		}
	}
}

func (m *members) merge(o members) {
	m.count, m.lossy = m.count+o.count, m.lossy || o.lossy
	m.numbers.Merge(o.numbers)
}

// ColumnStats is what a column's values say about its type and format.
type ColumnStats struct {
	// Values counts all that are not NULL. Missing counts those like "N/A", and Words those that can only be text.
	Values, Missing, Words Sample

	// spelledBools counts the booleans that are written out, such as true.
	trues, falses, spelledBools int64

	// Numbers has an entry for each of DecimalMarks, and Mark is the vote between them.
	Numbers   [len(DecimalMarks)]Numbers
	Mark      Vote
	notFinite int64
	ambiguous ambiguousNumbers

	Dates, badDates int64
	clocks, nanos   bool
	// Order is the vote between day first and month first, and Year between year last and year first.
	Order, Year Vote
	// ShortYear is the latest year that was written with two digits.
	ShortYear int
	// Dashed says that some date is written like 31-01-24.
	Dashed bool
	// Zone is the first of AmbiguousZones that a time has.
	Zone string

	// Lists counts the values in braces or brackets. Arrays counts those that are arrays in JSON or Parquet.
	Lists, Arrays, stamped int64
	members                members
	// Separated has the values that contain each of Separators.
	Separated [len(Separators)]Sample
	// Prose says that some value looks more like a sentence than like a list of tags.
	Prose bool
	// quotedEmpty says that JSON has the string "{}", which is a list only if other values are stamped lists.
	quotedEmpty bool

	// Unordered is false while the values are increasing integers, which cannot have duplicates.
	Unordered   bool
	first, last int64
}

func (s *ColumnStats) present() int64 { return s.Values.Count - s.Missing.Count }

// Bools returns how many values are words for true or false.
func (s *ColumnStats) Bools() int64 { return s.trues + s.falses }

// Members returns how many members the column's lists have in all, without NULLs.
func (s *ColumnStats) Members() int64 { return s.members.count }

// MayBeNumeric reports whether no value is a word, a list or a date.
func (s *ColumnStats) MayBeNumeric() bool { return s.Words.Count+s.Lists+s.Dates == 0 }

// HasCompactDates reports whether some number could be the digits of a date, as 2024013110 could.
func (s *ColumnStats) HasCompactDates() bool { return s.ambiguous.compact > 0 }

// AllNumbersMayBeDates reports whether every number could be the digits of a date.
func (s *ColumnStats) AllNumbersMayBeDates() bool {
	return s.ambiguous.compact >= s.present()-s.Dates-s.Words.Count
}

// Add counts a cell that is not NULL. sets is only scratch space.
func (s *ColumnStats) Add(line int64, cell tabular.Cell, sets *spelling.SetReader) {
	text := cell.Text
	if cell.Kind != tabular.Bare {
		text = strings.TrimSpace(text)
	}
	s.Values.add(line, text)
	s.addOrder(text)
	unquoted := cell.Kind != tabular.String
	switch {
	case spelling.IsMissing(text):
		s.Missing.add(line, text)
	case spelling.IsEnclosed(text) && s.addList(cell.Kind, text, sets):
	case s.addNumber(line, cell.Kind, text), s.addDate(line, text):
		s.addSeparated(line, text, sets)
	case unquoted && s.addBool(text):
	case spelling.IsNotFinite(text):
		s.notFinite++
	default:
		s.Words.add(line, text)
		s.addSeparated(line, text, sets)
	}
}

func (s *ColumnStats) addOrder(text string) {
	if s.Unordered {
		return
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if s.Values.Count == 1 {
		s.first = n
	}
	s.Unordered, s.last = err != nil || s.Values.Count > 1 && n <= s.last, n
}

func (s *ColumnStats) addList(kind tabular.Kind, text string, sets *spelling.SetReader) bool {
	stamped := spelling.IsStamped(text)
	if kind == tabular.String && !stamped {
		if text != "{}" {
			return false
		}
		s.quotedEmpty, s.Prose = true, true
	}
	// A list that is too long stays a list, to be refused when it is loaded.
	list, err := sets.Enclosed(text)
	if err != nil && !sqlerr.Is(err, sqlerr.ProgramLimitExceeded) {
		return false
	}
	s.members.add(list, stamped)
	s.Lists++
	if stamped {
		s.stamped++
	} else if kind == tabular.List {
		s.Arrays++
	}
	return true
}

// addNumber reports whether a value is a number. A JSON string never is, but it still votes on the decimal mark.
func (s *ColumnStats) addNumber(line int64, kind tabular.Kind, text string) bool {
	point, byPoint := spelling.ReadNumber(text, '.')
	comma, byComma := point, byPoint
	if kind != tabular.Number && (!byPoint || point.Places > 0 || len(point.Text) != len(text)) {
		comma, byComma = spelling.ReadNumber(text, ',')
		s.Mark.add(line, text, byPoint, byComma, point.Text != comma.Text)
	}
	if byPoint {
		s.ambiguous.add(line, kind, text, point)
	}
	if kind == tabular.String {
		return false
	}
	if byPoint {
		s.Numbers[0].add(point)
	}
	if byComma {
		s.Numbers[1].add(comma)
	}
	return byPoint || byComma
}

func (s *ColumnStats) addDate(line int64, text string) bool {
	date, ok := spelling.ReadDate(text)
	if !ok {
		return false
	}
	dayFirst, byDay := date.In(false)
	monthFirst, byMonth := date.In(true)
	yearFirst, byYear := date.YearFirst()
	if byDay || byMonth {
		s.Dates++
	} else {
		s.badDates++
	}
	if date.Open {
		s.Order.add(line, text, byDay, byMonth && (!date.Dotted || !byDay), dayFirst != monthFirst)
		s.Year.add(line, text, byDay || byMonth, byYear, yearFirst != dayFirst)
		s.Dashed = s.Dashed || date.Dashed
	}
	if date.Short {
		s.ShortYear = max(s.ShortYear, date.Year())
	}
	if _, zone, _ := spelling.CutZone(date.Clock); s.Zone == "" && AmbiguousZones[zone] != "" {
		s.Zone = strings.Clone(zone)
	}
	s.clocks, s.nanos = s.clocks || date.Clock != "", s.nanos || date.HasNanoseconds()
	return true
}

func (s *ColumnStats) addBool(text string) bool {
	value, ok := spelling.ReadBool(text)
	switch {
	case !ok:
		return false
	case value:
		s.trues++
	default:
		s.falses++
	}
	if len(text) >= len("true") {
		s.spelledBools++
	}
	return true
}

// addSeparated counts the members that a value would have if the column were a set.
func (s *ColumnStats) addSeparated(line int64, text string, sets *spelling.SetReader) {
	separator := ""
	for i := range len(Separators) {
		if strings.IndexByte(text, Separators[i]) >= 0 {
			s.Separated[i].add(line, text)
			separator = Separators[i : i+1]
			s.Prose = s.Prose || strings.Contains(text, separator+" ")
		}
	}
	list, _ := sets.Split(text, separator) // too long a list is refused later, unless it is loaded as text
	s.members.add(list, false)
	for i := 0; i < len(list) && !s.Prose; i++ {
		member := list[i].Text
		s.Prose = len(member) > maxTagBytes || strings.Count(member, " ") > maxTagBlanks ||
			strings.ContainsAny(member, "{}[]\"\n")
	}
}

// Merge adds the statistics of the rows that follow those of s.
func (s *ColumnStats) Merge(later *ColumnStats) {
	if later.Values.Count == 0 {
		return
	}
	if s.Values.Count == 0 {
		*s = *later
		return
	}
	s.Unordered, s.last = s.Unordered || later.Unordered || later.first <= s.last, later.last
	s.Values.merge(later.Values)
	s.Missing.merge(later.Missing)
	s.Words.merge(later.Words)
	s.trues, s.falses, s.spelledBools = s.trues+later.trues, s.falses+later.falses, s.spelledBools+later.spelledBools
	for i := range s.Numbers {
		s.Numbers[i].Merge(later.Numbers[i])
	}
	s.Mark.Merge(later.Mark)
	s.notFinite += later.notFinite
	s.Dates, s.badDates = s.Dates+later.Dates, s.badDates+later.badDates
	s.clocks, s.nanos, s.Prose = s.clocks || later.clocks, s.nanos || later.nanos, s.Prose || later.Prose
	s.Order.Merge(later.Order)
	s.Year.Merge(later.Year)
	s.ambiguous.merge(later.ambiguous)
	s.ShortYear, s.Zone = max(s.ShortYear, later.ShortYear), cmp.Or(s.Zone, later.Zone)
	s.Dashed, s.quotedEmpty = s.Dashed || later.Dashed, s.quotedEmpty || later.quotedEmpty
	s.Lists, s.Arrays, s.stamped = s.Lists+later.Lists, s.Arrays+later.Arrays, s.stamped+later.stamped
	s.members.merge(later.members)
	for i := range s.Separated {
		s.Separated[i].merge(later.Separated[i])
	}
}
