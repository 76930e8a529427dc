package importer

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/importer/infer"
	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// A route maps a column of a file to a column of the table.
type route struct {
	from tabular.Column
	to   *catalog.Column
	valueFormat
	// time is set for the member of a line of pairs, and reads that line's time.
	time *route
	// now is the stamp of a member that has none, if the column keeps stamps.
	now string
	// array is read in place of from where that is NULL, so that an empty array of objects gives an empty list.
	array *tabular.Column
}

func (s *source) keyRoute() *route {
	if i := slices.IndexFunc(s.routes, func(f route) bool { return f.to.Name == catalog.KeyName }); i >= 0 {
		return &s.routes[i]
	}
	return nil
}

// prepare chooses a file's routes.
func (j *job) prepare(ctx context.Context, s *source) (err error) {
	if !s.surveyed && j.SkipBad { // A restart would report the bad rows twice.
		return errNeedsSurvey
	}
	if !s.surveyed && s.Format == tabular.NDJSON {
		if err := s.Scan(ctx, func() tabular.Batch { return firstBatchOnly{} }); !errors.Is(err, errSeenEnough) {
			return errors.Join(err, errNeedsSurvey)
		}
	}
	s.width = len(s.Columns())
	if j.Pairs != "" {
		err = j.matchPairs(s)
	} else {
		err = j.matchHeadings(s)
	}
	// A survey may show that a JSON key, or a column without a heading, has no values and needs no match.
	isUnnamed := func(c tabular.Column) bool { return c.Name == "" }
	if err != nil && !s.surveyed && (s.Format == tabular.NDJSON || slices.ContainsFunc(s.Columns(), isUnnamed)) {
		return errNeedsSurvey
	}
	for i := 0; i < len(s.routes) && err == nil; i++ {
		if s.routes[i].to.Stamped {
			s.routes[i].now = strconv.FormatInt(j.Now.Unix(), 10)
		}
		if s.surveyed && s.routes[i].to.Type.IsList() {
			s.routes[i].array = s.arrayOf(s.routes[i].from)
		}
		for f := &s.routes[i]; f != nil && err == nil; f = f.time {
			f.valueFormat, err = j.formatOf(ctx, s, f.from, f.to.Type)
		}
	}
	return err
}

var errSeenEnough = errors.New("seen enough")

// firstBatchOnly ends a scan after its first batch, by which time the usual keys of a JSON file are known.
type firstBatchOnly struct{}

func (firstBatchOnly) Take(*tabular.Row) bool { return true }
func (firstBatchOnly) Finish() error          { return errSeenEnough }

func (j *job) matchPairs(s *source) error {
	columns, target := s.Columns(), j.columnFor(j.Pairs)
	switch {
	case j.table.Key() == nil:
		return ambiguityError("--pairs needs a table with an _id column, and %s has none", j.Table)
	case target.Name == catalog.KeyName:
		return ambiguityError("--pairs names the column of the members, not _id")
	case !target.Type.IsList() && target.Declared != "id" && !target.Type.Is(types.Text) && !target.Type.Is(types.Bool):
		return ambiguityError("--pairs fills a column of members, but %s is of type %s", target.Name, target.Declared).
			WithHint("For lines of record,value use --columns _id,%s.", target.Name)
	}
	s.routes = []route{
		{from: columns[pairRecord], to: j.table.Key()},
		{from: columns[pairMember], to: target, time: &route{
			from: columns[pairTime], to: &catalog.Column{Type: types.TimestampTZ.Type()},
		}},
	}
	return nil
}

func (j *job) matchHeadings(s *source) error {
	columns := j.columnsOf(s)
	s.routes = nil
	var unmatched []tabular.Column
	for _, column := range columns {
		target := j.columnFor(headingOf(column))
		if f := j.inferred(s, column); f != nil {
			target = j.table.Column(f.Name)
		}
		if target == nil {
			// A JSON key is not a column if it is always null, or null wherever it does not hold an object.
			hasNoValues := s.statsOf(column).Values.Count == 0 || s.isEmptyContainer(column)
			if s.Format != tabular.NDJSON || !s.surveyed || !hasNoValues {
				unmatched = append(unmatched, column)
			}
			continue
		}
		if i := slices.IndexFunc(s.routes, func(f route) bool { return f.to == target }); i >= 0 {
			err := ambiguityError("both %q and %q would fill column %s",
				s.routes[i].from.Name, column.Name, target.Name)
			return s.Place(0, err.WithHint("Leave one out with --ignore, rename it with --map, "+
				"or name all the columns with --columns and --header-line."))
		}
		s.routes = append(s.routes, route{from: column, to: target})
	}
	nested := slices.IndexFunc(unmatched, func(c tabular.Column) bool { return c.Within != "" })
	if nested >= 0 && len(s.routes) == 0 {
		return s.Place(0, j.unmatchedError(unmatched).
			WithHint("If the rows are in an array, name it: --rows %s", unmatched[nested].Within))
	}
	if key := j.table.Key(); key != nil && s.keyRoute() == nil && len(columns) > 0 {
		if len(unmatched) != 1 || unmatched[0] != columns[0] || j.Key != "" || j.resemblesUnfilled(s, unmatched[0]) {
			return s.Place(0, sqlerr.New(sqlerr.UndefinedColumn, "no heading matches the key _id of table %s", j.Table).
				WithDetail("The headings are %s.", listHeadings(columns)).
				WithHint("Name the one that holds the key with --key."))
		}
		j.note("%s: column %s is taken for _id", s.Name, headingOf(unmatched[0]))
		s.routes, unmatched = append(s.routes, route{from: unmatched[0], to: key}), nil
	}
	if len(unmatched) > 0 {
		return s.Place(0, j.unmatchedError(unmatched).
			WithHint("Name its column with --map HEADING=COLUMN, or leave it out with --ignore HEADING."))
	}
	if len(s.routes) == 0 && s.rows+int64(len(s.Columns())) > 0 {
		return s.Place(0, ambiguityError("there is no column to load"))
	}
	return nil
}

func (j *job) unmatchedError(unmatched []tabular.Column) *sqlerr.Error {
	return sqlerr.New(sqlerr.UndefinedColumn, "table %s has no column for %s", j.Table, listHeadings(unmatched))
}

// resemblesUnfilled reports whether a heading resembles the name of a column that no other heading fills.
func (j *job) resemblesUnfilled(s *source, column tabular.Column) bool {
	heading := spelling.Fold(column.Name)
	return slices.ContainsFunc(j.table.Columns, func(c catalog.Column) bool {
		name := spelling.Fold(c.Name)
		filled := slices.ContainsFunc(s.routes, func(f route) bool { return f.to.Name == c.Name })
		return !filled && c.Name != catalog.KeyName && heading != "" &&
			(strings.Contains(heading, name) || strings.Contains(name, heading))
	})
}

func listHeadings(columns []tabular.Column) string {
	const maxHeadings = 12
	var names []string
	for _, column := range columns[:min(maxHeadings, len(columns))] {
		names = append(names, `"`+infer.Shorten(headingOf(column))+`"`)
	}
	if len(columns) > maxHeadings {
		names = append(names, "...")
	}
	return strings.Join(names, ", ")
}

func (j *job) copyStatement(s *source) string {
	names := make([]string, len(s.routes))
	for i, f := range s.routes {
		names[i] = quote.Name(f.to.Name)
	}
	return "COPY " + quote.Name(j.Table) + " (" + strings.Join(names, ", ") + ") FROM STDIN"
}
