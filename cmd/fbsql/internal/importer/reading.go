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

	Point DecimalMark = "point"
	Comma DecimalMark = "comma"

	Seconds      DateNumbers = "seconds"
	Milliseconds DateNumbers = "milliseconds"
	ExcelDays    DateNumbers = "excel"

	// NoSeparator, as a SetSeparator, makes each value one member.
	NoSeparator = "none"
)

// errNeedsSurvey means that a value cannot be read without knowing the rest of its file.
var errNeedsSurvey = errors.New("the file must be surveyed")

// A reading is how one column of one file is spelled. What is empty is not known: either the file has
// yet to be surveyed, or no value depends on it.
type reading struct {
	mark      DecimalMark
	order     DateOrder
	separator string
	counts    DateNumbers
	// european says that 1.234 cannot be taken for a fraction without evidence.
	european bool
	surveyed bool
}

func (m DecimalMark) index() int {
	if m == Comma {
		return 1
	}
	return 0
}

// readingOf settles what a column of the given type needs settled.
func (j *job) readingOf(ctx context.Context, s *source, from tabular.Column, as types.Type) (r reading, err error) {
	r = reading{j.DecimalMark, j.DateOrder, j.SetSeparator, j.DateNumbers, s.Delimiter == ';', s.surveyed}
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
	case isDated(as):
		r.order, err = j.orderOf(s, from)
	}
	return r, err
}

func isDated(t types.Type) bool {
	return t.Is(types.Date) || t.Is(types.Timestamp) || t.Is(types.TimestampTZ) || t.Is(types.TimestampNS)
}

func placed(s *source, from tabular.Column, line int64, err error) error {
	return s.Place(line, fmt.Errorf("column %s: %w", headingOf(from), err))
}

// fileVote joins the votes of the file's columns that are all numbers or all dates.
func fileVote(s *source, of func(*evidence) vote) (all vote) {
	for i := range s.evidence {
		e := &s.evidence[i]
		if e.words.count == 0 {
			all.merge(of(e))
		}
	}
	return all
}

func (j *job) markOf(s *source, from tabular.Column, whole bool) (DecimalMark, error) {
	const hint = "Choose with --decimal-mark point or --decimal-mark comma."
	choices := [2]DecimalMark{Point, Comma}
	v := s.evidenceOf(from).mark
	way, clear := v.winner()
	switch {
	case j.DecimalMark != "":
		return j.DecimalMark, nil
	case clear:
		return choices[way], nil
	case v.only[0].count > 0:
		return "", placed(s, from, v.only[1].line, unclear("%q has a decimal comma, but %q on line %d has a decimal point",
			v.only[1].text, v.only[0].text, v.only[0].line).WithHint(hint))
	case v.either.count == 0:
		return Point, nil
	}
	others := fileVote(s, func(e *evidence) vote { return e.mark })
	if way, clear = others.winner(); clear {
		return choices[way], nil
	}
	if s.Delimiter != ';' && others.only[1].count == 0 && (whole || s.evidenceOf(from).separated[0].count == 0) {
		return Point, nil
	}
	return "", placed(s, from, v.either.line, unclear("the mark in %q could stand before a fraction or between thousands", v.either.text).WithHint(hint))
}

func (j *job) orderOf(s *source, from tabular.Column) (DateOrder, error) {
	const hint = "Choose with --date-order dmy or --date-order mdy."
	choices := [2]DateOrder{DayFirst, MonthFirst}
	v := s.evidenceOf(from).order
	way, clear := v.winner()
	switch {
	case j.DateOrder != "":
		return j.DateOrder, nil
	case clear:
		return choices[way], nil
	case v.only[0].count > 0:
		return "", placed(s, from, v.only[1].line, unclear("%q has the month first, but %q on line %d has the day first",
			v.only[1].text, v.only[0].text, v.only[0].line).WithHint(hint))
	case v.either.count == 0:
		return DayFirst, nil
	}
	others := fileVote(s, func(e *evidence) vote { return e.order })
	if way, clear = others.winner(); clear {
		j.note("%s: column %s is read as %s, like the other dates", s.Name, headingOf(from), choices[way])
		return choices[way], nil
	}
	return "", placed(s, from, v.either.line, unclear("%q could have the day or the month first, and no other date tells which", v.either.text).WithHint(hint))
}

func (j *job) separatorOf(ctx context.Context, s *source, from tabular.Column) (string, error) {
	const hint = "Name the separator with --set-separator, or keep each value whole with --set-separator none."
	e, found := s.evidenceOf(from), -1
	for i, w := range e.separated {
		if w.count > 0 && found >= 0 && e.arrays == 0 {
			return "", placed(s, from, w.line, unclear("either %q or %q could separate members: see %q, and line %d",
				separators[found], separators[i], w.text, e.separated[found].line).WithHint(hint))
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
			return "", placed(s, from, w.line, unclear("keys repeat, so %q could be one member or several", w.text).WithHint(hint))
		}
	}
	return separators[found : found+1], nil
}

// looksSeparated reports whether a column of text is better taken for sets: it is of short tags, and
// enough of them have one same separator with no blank after it.
func (e *evidence) looksSeparated(separator string) bool {
	var kinds, lists int64
	for i, w := range e.separated {
		if w.count > 0 && (separator == "" || strings.HasPrefix(separator, separators[i:i+1])) {
			kinds, lists = kinds+1, w.count
		}
	}
	return kinds == 1 && !e.prose && 5*(lists+e.lists) >= e.values.count
}
