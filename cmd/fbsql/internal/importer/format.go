package importer

import (
	"context"
	"errors"
	"fmt"

	"fbsql/cmd/fbsql/internal/importer/infer"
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

// A valueFormat says how the values of one column of one file are written. An empty field is unknown: either the file
// has not been surveyed yet, or no value depends on it.
type valueFormat struct {
	mark        DecimalMark
	order       DateOrder
	separator   string
	dateNumbers DateNumbers
	// european says that the file has semicolons between fields, so 1.234 may mean 1234.
	european bool
	surveyed bool
	// mayBeHours says that no number in the column rules out yyyymmddhh.
	mayBeHours bool
	firstYear  int
	zones      map[string]string
}

func (m DecimalMark) index() int {
	if m == Comma {
		return 1
	}
	return 0
}

// formatOf determines as much of a column's format as loading it into the given type needs.
func (j *job) formatOf(ctx context.Context, s *source, from tabular.Column, as types.Type) (r valueFormat, err error) {
	r = valueFormat{mark: j.DecimalMark, order: j.DateOrder, separator: j.SetSeparator, dateNumbers: j.DateNumbers,
		european: s.Delimiter == ';', surveyed: s.surveyed, firstYear: j.FirstYear, zones: j.Zones}
	if f := j.inferred(s, from); j.Pairs != "" || f != nil && f.unsplit && r.separator == "" {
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
		if s.statsOf(from).Numbers[r.mark.index()].HaveMixedCurrencies() {
			j.note("%s: column %s has several currencies, and their signs are dropped", s.Name, headingOf(from))
		}
	case isDated(as):
		err = j.resolveDates(s, from, &r)
	}
	return r, err
}

func (j *job) resolveDates(s *source, from tabular.Column, r *valueFormat) (err error) {
	stats := s.statsOf(from)
	if r.dateNumbers == Digits {
		return nil
	}
	if r.order, err = j.orderOf(s, from); err != nil {
		return err
	}
	if stats.ShortYear > j.Now.Year() && j.FirstYear == 0 && r.order != YearFirst {
		j.note("%s: column %s: the year %02d is read as %d; --first-year %d puts such years in the past", s.Name,
			headingOf(from), stats.ShortYear%100, stats.ShortYear, j.Now.Year()-99)
	}
	if stats.Zone != "" && j.Zones[stats.Zone] == "" {
		j.note("%s: column %s: %s is read as %s; --zone %[3]s=OFFSET overrules that",
			s.Name, headingOf(from), stats.Zone, infer.AmbiguousZones[stats.Zone])
	}
	r.mayBeHours = stats.AllNumbersMayBeDates()
	return nil
}

func isDated(t types.Type) bool {
	return t.Is(types.Date) || t.Is(types.Timestamp) || t.Is(types.TimestampTZ) || t.Is(types.TimestampNS)
}

func columnError(s *source, from tabular.Column, line int64, err error) error {
	return s.Place(line, fmt.Errorf("column %s: %w", headingOf(from), err))
}

// A voteSelector picks one of the votes that the statistics of a column hold.
type voteSelector func(*infer.ColumnStats) infer.Vote

func markVote(stats *infer.ColumnStats) infer.Vote  { return stats.Mark }
func orderVote(stats *infer.ColumnStats) infer.Vote { return stats.Order }
func yearVote(stats *infer.ColumnStats) infer.Vote  { return stats.Year }

// fileVote adds up the votes of the file's columns that are all numbers or all dates.
func fileVote(s *source, of voteSelector) (all infer.Vote) {
	for i := range s.stats {
		stats := &s.stats[i]
		if stats.Words.Count == 0 {
			all.Merge(of(stats))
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
func countVotes(s *source, from tabular.Column, of voteSelector) (choice int, result voteResult) {
	own := of(s.statsOf(from))
	choice, ok := own.Winner()
	switch {
	case ok:
		return choice, chosenByColumn
	case own.Only[0].Count > 0:
		return 0, conflicting
	case own.Either.Count == 0:
		return 0, chosenByColumn
	}
	all := fileVote(s, of)
	if choice, ok := all.Winner(); ok {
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
	stats := s.statsOf(from)
	choice, result := countVotes(s, from, markVote)
	switch result {
	case chosenByColumn, chosenByFile:
		return [...]DecimalMark{Point, Comma}[choice], nil
	case conflicting:
		point, comma := stats.Mark.Only[0], stats.Mark.Only[1]
		err := ambiguityError("%q has a decimal comma, but %q on line %d has a decimal point",
			comma.Text, point.Text, point.Line)
		return "", columnError(s, from, comma.Line, err.WithHint(hint))
	}
	// With a decimal point, 1,234 is an integer and 1.234 is not. That is assumed if it suits the column's type.
	mayUseCommas := s.Delimiter == ';' || fileVote(s, markVote).Only[1].Count > 0
	pointSuitsType := isInteger == (stats.Separated[0].Count > 0)
	if mayUseCommas || !pointSuitsType {
		err := ambiguityError("the mark in %q could stand before a fraction or between thousands",
			stats.Mark.Either.Text)
		return "", columnError(s, from, stats.Mark.Either.Line, err.WithHint(hint))
	}
	if stats.Numbers[0].MayBeThousands() && !isInteger {
		j.note("%s: column %s: %q is read as a fraction; for thousands add --decimal-mark comma",
			s.Name, headingOf(from), stats.Mark.Either.Text)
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
	v := s.statsOf(from).Order
	choice, result := countVotes(s, from, orderVote)
	order := [...]DateOrder{DayFirst, MonthFirst}[choice]
	switch result {
	case chosenByFile:
		j.note("%s: column %s is read as %s, like the other dates", s.Name, headingOf(from), order)
	case conflicting:
		day, month := v.Only[0], v.Only[1]
		err := ambiguityError("%q has the month first, but %q on line %d has the day first",
			month.Text, day.Text, day.Line)
		return "", columnError(s, from, month.Line, err.WithHint(hint))
	case undecided:
		err := ambiguityError("%q could have the day or the month first, and no other date tells which", v.Either.Text)
		return "", columnError(s, from, v.Either.Line, err.WithHint(hint))
	}
	return order, nil
}

// checkYearIsLast fails, or prints a note, if a column's dates could start with a year of two digits.
func (j *job) checkYearIsLast(s *source, from tabular.Column) error {
	const hint = "Choose with --date-order ymd, dmy or mdy."
	stats := s.statsOf(from)
	last, first, either := stats.Year.Only[0], stats.Year.Only[1], stats.Year.Either
	switch {
	case last.Count > 0:
	case first.Count > 0: // The year is not assumed to be first, since this could be a mistyped day.
		err := ambiguityError("%q is a date only with the year first", first.Text)
		return columnError(s, from, first.Line, err.WithHint(hint))
	case either.Count == 0, fileVote(s, yearVote).Only[0].Count > 0:
	case stats.Dashed:
		err := ambiguityError("%q could have the year first or last", either.Text)
		return columnError(s, from, either.Line, err.WithHint(hint))
	case stats.Order.Only[0].Count+stats.Order.Only[1].Count > 0: // Otherwise day and month are ambiguous anyway.
		j.note("%s: column %s: %q is read with the year last; --date-order ymd overrules that",
			s.Name, headingOf(from), either.Text)
	}
	return nil
}

const separatorHint = "Name the separator with --set-separator, or keep each value whole with --set-separator none."

func oneOrSeveralError(text string) error {
	return ambiguityError("keys repeat, so %q could be one member or several", text).WithHint(separatorHint)
}

func (j *job) separatorOf(ctx context.Context, s *source, from tabular.Column) (string, error) {
	stats, found := s.statsOf(from), -1
	for i, list := range stats.Separated {
		if list.Count > 0 && found >= 0 && stats.Arrays == 0 {
			err := ambiguityError("either %q or %q could separate members: see %q, and line %d",
				infer.Separators[found], infer.Separators[i], list.Text, stats.Separated[found].Line)
			return "", columnError(s, from, list.Line, err.WithHint(separatorHint))
		} else if list.Count > 0 {
			found = i
		}
	}
	if found < 0 || stats.Arrays > 0 { // where there are real arrays, a string is one member
		return NoSeparator, nil
	}
	if key := s.keyRoute(); key != nil && stats.Prose {
		repeated, err := j.keysRepeat(ctx, map[*source]route{s: *key})
		if err != nil {
			return "", err
		}
		if repeated {
			return "", columnError(s, from, stats.Separated[found].Line, oneOrSeveralError(stats.Separated[found].Text))
		}
	}
	if stats.Prose {
		j.note("%s: column %s: values such as %q are split at %q; --set-separator none keeps them whole", s.Name,
			headingOf(from), stats.Separated[found].Text, infer.Separators[found])
	}
	return infer.Separators[found : found+1], nil
}
