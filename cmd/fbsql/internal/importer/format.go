package importer

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/types"
)

// DateOrder says what comes first in 01/02/2024.
type DateOrder string

// DecimalMark says what comes before a fraction.
type DecimalMark string

// DateNumbers says what a number counts where a date is wanted.
type DateNumbers string

// The choices.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	YearFirst  DateOrder = "ymd"

	Point DecimalMark = "point"
	Comma DecimalMark = "comma"

	Seconds      DateNumbers = "seconds"
	Milliseconds DateNumbers = "milliseconds"
	ExcelDays    DateNumbers = "excel"
	Digits       DateNumbers = "digits"

	// NoSeparator, as a SetSeparator, makes each value one member.
	NoSeparator = "none"
)

// errNeedsSurvey means that a value cannot be read without knowing the rest of its file.
var errNeedsSurvey = errors.New("the file must be surveyed")

// A valueFormat is how one column of one file is spelled. What is empty is not known: either the file has
// yet to be surveyed, or no value depends on it.
type valueFormat struct {
	mark        DecimalMark
	order       DateOrder
	separator   string
	dateNumbers DateNumbers
	// european says that 1.234 cannot be taken for a fraction without evidence.
	european bool
	surveyed bool
	// mayBeHours says that no number in the column rules out yyyymmddhh.
	mayBeHours bool
	firstYear  int
	zones      map[string]string
}

// sharedZones are the abbreviations that SQL reads one way and many people another, with SQL's way.
var sharedZones = map[string]string{"CST": "-06:00", "BST": "+01:00", "AST": "-04:00"}

func (m DecimalMark) index() int {
	if m == Comma {
		return 1
	}
	return 0
}

// formatOf settles what a column of the given type needs settled.
func (j *job) formatOf(ctx context.Context, s *source, from tabular.Column, as types.Type) (r valueFormat, err error) {
	r = valueFormat{mark: j.DecimalMark, order: j.DateOrder, separator: j.SetSeparator, dateNumbers: j.DateNumbers,
		european: s.Delimiter == ';', surveyed: s.surveyed, firstYear: j.FirstYear, zones: j.Zones}
	if f := j.inferred(s, from); j.Pairs != "" || f != nil && f.whole && r.separator == "" {
		r.separator = NoSeparator
	}
	switch {
	case !s.surveyed:
	case as.IsList():
		if r.separator == "" {
			r.separator, err = j.separatorOf(ctx, s, from)
		}
	case as.Category() == 'N':
		r.mark, err = j.markOf(s, from, as.IsInteger())
		if s.statsOf(from).numbers[r.mark.index()].traits&mixedMoney != 0 {
			j.note("%s: column %s has several currencies, and their signs are dropped", s.Name, headingOf(from))
		}
	case isDated(as):
		err = j.resolveDates(s, from, &r)
	}
	return r, err
}

func (j *job) resolveDates(s *source, from tabular.Column, r *valueFormat) (err error) {
	e := s.statsOf(from)
	if r.dateNumbers == Digits {
		return nil
	}
	if r.order, err = j.orderOf(s, from); err != nil {
		return err
	}
	if e.shortYear > j.Now.Year() && j.FirstYear == 0 && r.order != YearFirst {
		j.note("%s: column %s: the year %02d is read as %d; --first-year %d puts such years in the past", s.Name,
			headingOf(from), e.shortYear%100, e.shortYear, j.Now.Year()-99)
	}
	if e.zone != "" && j.Zones[e.zone] == "" {
		j.note("%s: column %s: %s is read as %s; --zone %[3]s=OFFSET overrules that", s.Name, headingOf(from), e.zone,
			sharedZones[e.zone])
	}
	r.mayBeHours = e.ambiguous.compact >= e.values.count-e.missing.count-e.dates-e.words.count
	return nil
}

func isDated(t types.Type) bool {
	return t.Is(types.Date) || t.Is(types.Timestamp) || t.Is(types.TimestampTZ) || t.Is(types.TimestampNS)
}

func columnError(s *source, from tabular.Column, line int64, err error) error {
	return s.Place(line, fmt.Errorf("column %s: %w", headingOf(from), err))
}

// fileVote adds up the votes of the file's columns that are all numbers or all dates.
func fileVote(s *source, of func(*columnStats) vote) (all vote) {
	for i := range s.stats {
		e := &s.stats[i]
		if e.words.count == 0 {
			all.merge(of(e))
		}
	}
	return all
}

// A voteResult says what chose between two formats of a column.
type voteResult int

const (
	chosenByColumn voteResult = iota
	chosenByFile
	// conflicting means that the column has values that need each format.
	conflicting
	// undecided means that the formats give different values, and nothing in the file chooses one.
	undecided
)

// countVotes chooses between two formats by a column's own values, or else by the file's other columns.
// If no value depends on the choice, it is the first format.
func countVotes(s *source, from tabular.Column, of func(*columnStats) vote) (choice int, result voteResult) {
	own := of(s.statsOf(from))
	choice, ok := own.winner()
	switch {
	case ok:
		return choice, chosenByColumn
	case own.only[0].count > 0:
		return 0, conflicting
	case own.either.count == 0:
		return 0, chosenByColumn
	}
	all := fileVote(s, of)
	if choice, ok := all.winner(); ok {
		return choice, chosenByFile
	}
	return 0, undecided
}

// markOf chooses the decimal mark of a column. isInteger says that it is loaded into an integer type.
func (j *job) markOf(s *source, from tabular.Column, isInteger bool) (DecimalMark, error) {
	const hint = "Choose with --decimal-mark point or --decimal-mark comma."
	if j.DecimalMark != "" {
		return j.DecimalMark, nil
	}
	markVote := func(e *columnStats) vote { return e.mark }
	e := s.statsOf(from)
	choice, result := countVotes(s, from, markVote)
	switch result {
	case chosenByColumn, chosenByFile:
		return [...]DecimalMark{Point, Comma}[choice], nil
	case conflicting:
		point, comma := e.mark.only[0], e.mark.only[1]
		err := ambiguityError("%q has a decimal comma, but %q on line %d has a decimal point",
			comma.text, point.text, point.line)
		return "", columnError(s, from, comma.line, err.WithHint(hint))
	}
	// With a decimal point, 1,234 is an integer and 1.234 is not. That is assumed if it suits the column's type.
	mayUseCommas := s.Delimiter == ';' || fileVote(s, markVote).only[1].count > 0
	pointSuitsType := isInteger == (e.separated[0].count > 0)
	if mayUseCommas || !pointSuitsType {
		err := ambiguityError("the mark in %q could stand before a fraction or between thousands", e.mark.either.text)
		return "", columnError(s, from, e.mark.either.line, err.WithHint(hint))
	}
	if e.numbers[0].mayBeThousands() && !isInteger {
		j.note("%s: column %s: %q is read as a fraction; for thousands add --decimal-mark comma",
			s.Name, headingOf(from), e.mark.either.text)
	}
	return Point, nil
}

// orderOf chooses the order of day, month and year in a column.
func (j *job) orderOf(s *source, from tabular.Column) (DateOrder, error) {
	const hint = "Choose with --date-order dmy or --date-order mdy."
	if j.DateOrder != "" {
		return j.DateOrder, nil
	}
	if err := j.checkYearIsLast(s, from); err != nil {
		return "", err
	}
	v := s.statsOf(from).order
	choice, result := countVotes(s, from, func(e *columnStats) vote { return e.order })
	order := [...]DateOrder{DayFirst, MonthFirst}[choice]
	switch result {
	case chosenByFile:
		j.note("%s: column %s is read as %s, like the other dates", s.Name, headingOf(from), order)
	case conflicting:
		day, month := v.only[0], v.only[1]
		err := ambiguityError("%q has the month first, but %q on line %d has the day first",
			month.text, day.text, day.line)
		return "", columnError(s, from, month.line, err.WithHint(hint))
	case undecided:
		err := ambiguityError("%q could have the day or the month first, and no other date tells which", v.either.text)
		return "", columnError(s, from, v.either.line, err.WithHint(hint))
	}
	return order, nil
}

// checkYearIsLast fails, or prints a note, if a column's dates could start with a year of two digits.
func (j *job) checkYearIsLast(s *source, from tabular.Column) error {
	const hint = "Choose with --date-order ymd, dmy or mdy."
	e := s.statsOf(from)
	last, first, either := e.year.only[0], e.year.only[1], e.year.either
	switch {
	case last.count > 0:
	case first.count > 0: // The year is not assumed to be first, since this could be a mistyped day.
		err := ambiguityError("%q is a date only with the year first", first.text)
		return columnError(s, from, first.line, err.WithHint(hint))
	case either.count == 0, fileVote(s, func(e *columnStats) vote { return e.year }).only[0].count > 0:
	case e.dashed:
		err := ambiguityError("%q could have the year first or last", either.text)
		return columnError(s, from, either.line, err.WithHint(hint))
	case e.order.only[0].count+e.order.only[1].count > 0: // Otherwise day and month are ambiguous anyway.
		j.note("%s: column %s: %q is read with the year last; --date-order ymd overrules that",
			s.Name, headingOf(from), either.text)
	}
	return nil
}

const separatorHint = "Name the separator with --set-separator, or keep each value whole with --set-separator none."

func oneOrSeveralError(text string) error {
	return ambiguityError("keys repeat, so %q could be one member or several", text).WithHint(separatorHint)
}

func (j *job) separatorOf(ctx context.Context, s *source, from tabular.Column) (string, error) {
	e, found := s.statsOf(from), -1
	for i, w := range e.separated {
		if w.count > 0 && found >= 0 && e.arrays == 0 {
			return "", columnError(s, from, w.line, ambiguityError("either %q or %q could separate members: see %q, and line %d",
				separators[found], separators[i], w.text, e.separated[found].line).WithHint(separatorHint))
		} else if w.count > 0 {
			found = i
		}
	}
	if found < 0 || e.arrays > 0 { // where there are real arrays, a string is one member
		return NoSeparator, nil
	}
	if key := s.keyRoute(); key != nil && e.prose {
		if repeated, err := j.keysRepeat(ctx, map[*source]route{s: *key}); err != nil {
			return "", err
		} else if w := e.separated[found]; repeated {
			return "", columnError(s, from, w.line, oneOrSeveralError(w.text))
		}
	}
	if e.prose {
		j.note("%s: column %s: values such as %q are split at %q; --set-separator none keeps them whole", s.Name,
			headingOf(from), e.separated[found].text, separators[found])
	}
	return separators[found : found+1], nil
}

// looksSeparated reports whether a column of text is better taken for sets: it is of short tags, and
// enough of them have one same separator with no blank after it.
func (e *columnStats) looksSeparated(separator string) bool {
	var kinds, lists int64
	for i, w := range e.separated {
		if w.count > 0 && (separator == "" || strings.HasPrefix(separator, separators[i:i+1])) {
			kinds, lists = kinds+1, w.count
		}
	}
	return kinds == 1 && !e.prose && 5*(lists+e.lists) >= e.values.count
}
