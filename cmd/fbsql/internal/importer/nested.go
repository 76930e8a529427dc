package importer

import (
	"slices"
	"strings"

	"fbsql/cmd/fbsql/internal/tabular"
)

// checkNesting fails if a JSON file is one object that seems to wrap the rows. It prints a note for any other array
// that is flattened.
func (j *job) checkNesting(s *source) error {
	columns := j.columnsOf(s)
	keyed := slices.ContainsFunc(columns, func(c tabular.Column) bool {
		isID := matchesHeading("id", c.Name) || matchesHeading("_id", c.Name)
		return c.Within == "" && (isID || j.Key != "" && matchesHeading(j.Key, c.Name))
	})
	for _, c := range columns {
		switch {
		case c.Within == "":
		case c.Within == c.Name:
			j.note("%s: the lists inside %s are joined into one; --type %[2]s=json keeps them", s.Name, c.Name)
		case j.Layout.Rows == "" && s.rows == 1 && !keyed:
			return s.Place(0, ambiguityError("the file is one object, and its array %q could hold the rows", c.Within).
				WithHint("Load those with --rows %s, or the object as one row with --rows %s", c.Within,
					tabular.WholeObjects))
		default:
			j.note("%s: the objects in %s become one list for each key; "+
				"--type %[2]s=json keeps them, and --rows %[2]s makes them the rows", s.Name, c.Within)
		}
	}
	return nil
}

// isEmptyContainer reports whether a key of JSON is null or [] wherever it does not hold objects.
func (s *source) isEmptyContainer(column tabular.Column) bool {
	e := s.statsOf(column)
	return s.Format == tabular.NDJSON && e.Values.Count == e.Arrays && e.Members() == 0 &&
		slices.ContainsFunc(s.Columns(), func(c tabular.Column) bool {
			return strings.HasPrefix(c.Name, column.Name+".")
		})
}

// arrayOf returns the column of the JSON array that a nested column was flattened from, or nil. That column has a
// value only where the array is empty.
func (s *source) arrayOf(column tabular.Column) *tabular.Column {
	for _, c := range s.Columns() {
		if column.Within != "" && c.Name == column.Within && c != column && s.isEmptyContainer(c) {
			return &c
		}
	}
	return nil
}
