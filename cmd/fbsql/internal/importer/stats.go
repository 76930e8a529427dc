package importer

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"

	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/sqlerr"
)

const (
	// separators may stand between the members of a set.
	separators = ",;|"
	// marks may stand before a fraction.
	marks = ".,"
	// A member longer than this, or with more blanks, is a piece of a sentence.
	maxTagBytes, maxTagBlanks = 40, 2
	maxShownBytes             = 100
	// maxIntDigits always fit an int64.
	maxIntDigits = 18
	// maxExactFloatDigits always fit a float.
	maxExactFloatDigits = 15
)

// A sample counts values of some kind and keeps the first.
type sample struct {
	count, line int64
	text        string
}

func (w *sample) add(line int64, text string) {
	w.count++
	if w.count == 1 {
		w.line, w.text = line, strings.Clone(shorten(text))
	}
}

func (w *sample) merge(later sample) {
	if w.count == 0 {
		*w = later
	} else {
		w.count += later.count
	}
}

func shorten(text string) string {
	if len(text) <= maxShownBytes {
		return text
	}
	return strings.ToValidUTF8(text[:maxShownBytes], "") + "..."
}

// A vote is between two ways to read a column. It has the values that only one of them can read, and
// those that the two read differently.
type vote struct {
	only   [2]sample
	either sample
}

func (v *vote) add(line int64, text string, first, second, differ bool) {
	switch {
	case first && second && differ:
		v.either.add(line, text)
	case first && !second:
		v.only[0].add(line, text)
	case second && !first:
		v.only[1].add(line, text)
	}
}

func (v *vote) merge(later vote) {
	v.only[0].merge(later.only[0])
	v.only[1].merge(later.only[1])
	v.either.merge(later.either)
}

// winner returns the way that has all the votes, if one has.
func (v *vote) winner() (way int, ok bool) {
	if v.only[0].count > 0 {
		return 0, v.only[1].count == 0
	}
	return 1, v.only[1].count > 0
}

type traits uint16

const (
	negative traits = 1 << iota
	floating        // too large or too small to be written without an exponent
	fractional
	code // a leading zero or plus that a number would lose
	huge
	mixedMoney
	padded // a fraction of several places that ends in 0
	onePlace
	noPlace
)

// numbers describes the values that are numbers, by one decimal mark.
type numbers struct {
	count                       int64
	digits, places, significant int
	traits                      traits
	currency                    rune
}

func (f *numbers) add(n spelling.Number) {
	one := numbers{count: 1, digits: n.Digits, places: n.Places, significant: len(strings.TrimLeft(n.Text, "-0."))}
	if n.Text[0] == '-' {
		one.traits |= negative
	}
	if n.Exponent {
		mantissa := strings.IndexAny(n.Text, "eE")
		shift, _ := strconv.Atoi(n.Text[mantissa+1:])
		one.significant -= len(n.Text) - mantissa
		one.digits, one.places = max(0, n.Digits+shift), max(0, n.Places-shift)
		if one.digits > maxExactFloatDigits || one.places > maxDecimalPlaces {
			one.traits |= floating
		}
	}
	if one.places > 0 && strings.Contains(n.Whole(), ".") {
		one.traits |= fractional
	}
	one.currency = n.Currency
	switch {
	case n.Places == 0:
		one.traits |= noPlace
	case n.Places == 1:
		one.traits |= onePlace
	case strings.HasSuffix(n.Text, "0"):
		one.traits |= padded
	}
	if n.Code {
		one.traits |= code
	}
	if n.Digits > maxIntDigits && n.Places == 0 && !n.Exponent {
		if _, err := strconv.ParseInt(n.Text, 10, 64); err != nil {
			one.traits |= huge
		}
	}
	f.merge(one)
}

func (f *numbers) merge(o numbers) {
	if f.currency != o.currency && f.currency != 0 && o.currency != 0 {
		f.traits |= mixedMoney
	}
	*f = numbers{
		f.count + o.count, max(f.digits, o.digits), max(f.places, o.places), max(f.significant, o.significant),
		f.traits | o.traits, cmp.Or(f.currency, o.currency),
	}
}

func (f *numbers) areIDs() bool { return f.places == 0 && f.traits&^noPlace == 0 && f.currency == 0 }

// mayBeVersions reports whether there are numbers like both 1.1 and 1.10.
func (f *numbers) mayBeVersions() bool { return f.traits&(padded|onePlace) == padded|onePlace }

// mayBeThousands reports whether there are numbers like both 500 and 1.000.
func (f *numbers) mayBeThousands() bool { return f.traits&(padded|noPlace) == padded|noPlace }

// members describes the members of a column's lists.
type members struct {
	count   int64
	numbers numbers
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
		if m.count == m.numbers.count+1 && !member.String {
			if n, ok := spelling.ReadNumber(member.Text, '.'); ok && n.Text == member.Text {
				m.numbers.add(n)
			}
		}
	}
}

func (m *members) merge(o members) {
	m.count, m.lossy = m.count+o.count, m.lossy || o.lossy
	m.numbers.merge(o.numbers)
}

// stats is what a column's values say about its type and how to read it.
type columnStats struct {
	// values are all that are not NULL. Of those, missing are such as "N/A", and words are nothing but text.
	values, missing, words sample

	trues, falses, spelledBools int64

	numbers   [len(marks)]numbers
	mark      vote
	notFinite int64
	ambiguous ambiguousNumbers

	dates, badDates int64
	clocks, nanos   bool
	order           vote
	// year is between the year last and the year first. shortYear is the latest that had no century.
	year      vote
	shortYear int
	dashed    bool
	// zone is an abbreviation that several zones share.
	zone string

	lists, arrays, stamped int64
	members                members
	separated              [len(separators)]sample
	prose                  bool
	// quotedEmpty says that JSON has "{}", which is a list only beside stamped ones.
	quotedEmpty bool

	// While the values are integers that rise, none repeats.
	first, last int64
	unordered   bool
}

func (e *columnStats) add(line int64, cell tabular.Cell, sets *spelling.SetReader) {
	text := cell.Text
	if cell.Kind != tabular.Bare {
		text = strings.TrimSpace(text)
	}
	e.values.add(line, text)
	e.addOrder(text)
	open := cell.Kind != tabular.String
	switch {
	case spelling.IsMissing(text):
		e.missing.add(line, text)
	case spelling.IsEnclosed(text) && e.addList(cell.Kind, text, sets):
	case e.addNumber(line, cell.Kind, text), e.addDate(line, text):
		e.addSeparated(line, text, sets)
	case open && e.addBool(text):
	case spelling.IsNotFinite(text):
		e.notFinite++
	default:
		e.words.add(line, text)
		e.addSeparated(line, text, sets)
	}
}

func (e *columnStats) addOrder(text string) {
	if e.unordered {
		return
	}
	n, err := strconv.ParseInt(text, 10, 64)
	if e.values.count == 1 {
		e.first = n
	}
	e.unordered, e.last = err != nil || e.values.count > 1 && n <= e.last, n
}

func (e *columnStats) addList(kind tabular.Kind, text string, sets *spelling.SetReader) bool {
	stamped := spelling.IsStamped(text)
	if kind == tabular.String && !stamped {
		if text != "{}" {
			return false
		}
		e.quotedEmpty, e.prose = true, true
	}
	// A list that is too long stays a list, to be refused when it is loaded.
	list, err := sets.Enclosed(text)
	if err != nil && !sqlerr.Is(err, sqlerr.ProgramLimitExceeded) {
		return false
	}
	e.members.add(list, stamped)
	e.lists++
	if stamped {
		e.stamped++
	} else if kind == tabular.List {
		e.arrays++
	}
	return true
}

// addNumber reports false for a number in JSON's quotes, though it lets that vote.
func (e *columnStats) addNumber(line int64, kind tabular.Kind, text string) bool {
	point, byPoint := spelling.ReadNumber(text, '.')
	comma, byComma := point, byPoint
	if kind != tabular.Number && (!byPoint || point.Places > 0 || len(point.Text) != len(text)) {
		comma, byComma = spelling.ReadNumber(text, ',')
		e.mark.add(line, text, byPoint, byComma, point.Text != comma.Text)
	}
	if byPoint {
		e.ambiguous.add(line, kind, text, point)
	}
	if kind == tabular.String {
		return false
	}
	if byPoint {
		e.numbers[0].add(point)
	}
	if byComma {
		e.numbers[1].add(comma)
	}
	return byPoint || byComma
}

func (e *columnStats) addDate(line int64, text string) bool {
	date, ok := spelling.ReadDate(text)
	if !ok {
		return false
	}
	dayFirst, byDay := date.In(false)
	monthFirst, byMonth := date.In(true)
	yearFirst, byYear := date.YearFirst()
	if byDay || byMonth {
		e.dates++
	} else {
		e.badDates++
	}
	if date.Open {
		e.order.add(line, text, byDay, byMonth && (!date.Dotted || !byDay), dayFirst != monthFirst)
		e.year.add(line, text, byDay || byMonth, byYear, yearFirst != dayFirst)
		e.dashed = e.dashed || date.Dashed
	}
	if date.Short {
		e.shortYear = max(e.shortYear, date.Year())
	}
	if _, zone, _ := spelling.CutZone(date.Clock); e.zone == "" && sharedZones[zone] != "" {
		e.zone = strings.Clone(zone)
	}
	e.clocks, e.nanos = e.clocks || date.Clock != "", e.nanos || date.HasNanoseconds()
	return true
}

func (e *columnStats) addBool(text string) bool {
	value, ok := spelling.ReadBool(text)
	switch {
	case !ok:
		return false
	case value:
		e.trues++
	default:
		e.falses++
	}
	if len(text) >= len("true") {
		e.spelledBools++
	}
	return true
}

// addSeparated takes a value for the members that it would have in a set.
func (e *columnStats) addSeparated(line int64, text string, sets *spelling.SetReader) {
	separator := ""
	for i := range len(separators) {
		if strings.IndexByte(text, separators[i]) >= 0 {
			e.separated[i].add(line, text)
			separator = separators[i : i+1]
			e.prose = e.prose || strings.Contains(text, separator+" ")
		}
	}
	list, _ := sets.Split(text, separator) // too long a list is refused later, unless it is loaded as text
	e.members.add(list, false)
	for i := 0; i < len(list) && !e.prose; i++ {
		member := list[i].Text
		e.prose = len(member) > maxTagBytes || strings.Count(member, " ") > maxTagBlanks ||
			strings.ContainsAny(member, "{}[]\"\n")
	}
}

func (e *columnStats) merge(later *columnStats) {
	if later.values.count == 0 {
		return
	}
	if e.values.count == 0 {
		*e = *later
		return
	}
	e.unordered, e.last = e.unordered || later.unordered || later.first <= e.last, later.last
	e.values.merge(later.values)
	e.missing.merge(later.missing)
	e.words.merge(later.words)
	e.trues, e.falses, e.spelledBools = e.trues+later.trues, e.falses+later.falses, e.spelledBools+later.spelledBools
	for i := range e.numbers {
		e.numbers[i].merge(later.numbers[i])
	}
	e.mark.merge(later.mark)
	e.notFinite += later.notFinite
	e.dates, e.badDates = e.dates+later.dates, e.badDates+later.badDates
	e.clocks, e.nanos, e.prose = e.clocks || later.clocks, e.nanos || later.nanos, e.prose || later.prose
	e.order.merge(later.order)
	e.year.merge(later.year)
	e.ambiguous.merge(later.ambiguous)
	e.shortYear, e.zone = max(e.shortYear, later.shortYear), cmp.Or(e.zone, later.zone)
	e.dashed, e.quotedEmpty = e.dashed || later.dashed, e.quotedEmpty || later.quotedEmpty
	e.lists, e.arrays, e.stamped = e.lists+later.lists, e.arrays+later.arrays, e.stamped+later.stamped
	e.members.merge(later.members)
	for i := range e.separated {
		e.separated[i].merge(later.separated[i])
	}
}

// maxMalformedRows ends the survey for a load that is sure to fail. It passes a few, so that a bad value
// on an earlier line is reported first.
const maxMalformedRows = 10_000

// A surveyor gathers the evidence of one batch.
type surveyor struct {
	source          *source
	stats           []columnStats
	sets            spelling.SetReader
	rows, firstLine int64
	malformedRows   int64
	err             error
	// skips says that the load goes on after a bad row.
	skips bool
}

func (b *surveyor) Take(row *tabular.Row) bool {
	if row.Err != nil {
		if b.err == nil {
			b.err = b.source.Place(row.Line, row.Err)
		}
		b.malformedRows++
		return false
	}
	b.rows, b.firstLine = b.rows+1, cmp.Or(b.firstLine, row.Line)
	b.stats = widen(b.stats, len(row.Cells))
	for i, cell := range row.Cells {
		if cell.Kind != tabular.Null {
			b.stats[i].add(row.Line, cell, &b.sets)
		}
	}
	return true
}

func (b *surveyor) Finish() error {
	s := b.source
	s.stats, s.rows, s.firstLine = widen(s.stats, len(b.stats)), s.rows+b.rows,
		cmp.Or(s.firstLine, b.firstLine)
	for i := range b.stats {
		s.stats[i].merge(&b.stats[i])
	}
	s.malformed = cmp.Or(s.malformed, b.err)
	s.malformedRows += b.malformedRows
	if s.malformedRows > maxMalformedRows && !b.skips {
		return s.malformed
	}
	return nil
}

func widen(all []columnStats, size int) []columnStats {
	return append(all, make([]columnStats, max(0, size-len(all)))...)
}

func (j *job) surveyAll(ctx context.Context) error {
	for _, s := range j.sources {
		if s.surveyed {
			continue
		}
		s.surveyed = true
		newBatch := func() tabular.Batch { return &surveyor{source: s, skips: j.SkipBad} }
		if err := j.scan(ctx, s, "surveying", newBatch); err != nil {
			return err
		}
	}
	return nil
}
