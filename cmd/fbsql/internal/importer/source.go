package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/importer/infer"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/types"
)

// Totals says what to do with a row labelled "Total".
type Totals string

// The choices. Without one, such a row stops the import if it is the last.
const (
	SkipTotals Totals = "skip"
	LoadTotals Totals = "load"
)

// The positions of the fields in a line of pairs.
const (
	pairMember = iota
	pairRecord
	pairTime
)

// A source is a file and what is known of it.
type source struct {
	*tabular.File
	// stats has an entry for each column, by its index. The survey sets stats, rows and firstLine.
	stats           []infer.ColumnStats
	rows, firstLine int64
	surveyed        bool
	// malformed is the error of the first row that the survey could not parse. malformedRows counts all such rows.
	malformed     error
	malformedRows int64
	// width is how many of the file's columns were known when its routes were chosen.
	width  int
	routes []route
}

func (s *source) statsOf(column tabular.Column) *infer.ColumnStats {
	if column.Index >= len(s.stats) {
		return &infer.ColumnStats{}
	}
	return &s.stats[column.Index]
}

func (j *job) open(ctx context.Context) error {
	if first := slices.Index(j.Files, "-"); first >= 0 && slices.Contains(j.Files[first+1:], "-") {
		return errors.New("standard input can be read only once")
	}
	layout := j.Layout
	if j.Pairs != "" {
		layout.Format, layout.Names, layout.Optional = tabular.CSV, []string{"member", "record", "time"}, 1
	}
	layout.Wanted = func(heading string) (types.Type, bool) {
		if column := j.columnFor(heading); column != nil {
			return column.Type, true
		}
		if declared, _ := lookUp(j.Types, heading); strings.HasPrefix(strings.ToLower(declared), "json") {
			return types.JSON.Type(), true
		}
		return types.Type{}, false
	}
	for _, path := range j.Files {
		file, err := tabular.Open(ctx, path, layout)
		if err != nil {
			return err
		}
		j.sources = append(j.sources, &source{File: file})
		hasCSVFlags := layout.Names != nil || layout.Delimiter != 0 || layout.HeaderLine+layout.DataLine != 0
		if file.Format != tabular.CSV && hasCSVFlags {
			const flags = "--columns, --delimiter, --header-line and --data-line"
			return file.Place(0, fmt.Errorf("%s are for CSV, but this is %s", flags, file.Format))
		}
		if file.Format != tabular.NDJSON && layout.Rows != "" {
			return file.Place(0, fmt.Errorf("--rows is for JSON, but this is %s", file.Format))
		}
		for _, text := range file.First {
			if j.Pairs != "" && layout.DataLine == 0 && j.isPairsHeading(text) {
				return file.Place(1, pairsHeadingError(text, 1))
			}
		}
		if file.Skipped > 0 {
			j.note("%s: skipped %s above the header", file.Name, render.Counted(int64(file.Skipped), "line"))
		}
	}
	return nil
}

// isPairsHeading reports whether a cell in the first line of a file of pairs is likely to be a heading.
func (j *job) isPairsHeading(text string) bool {
	headings := []string{j.Pairs, "id", "_id", "member", "record"}
	return slices.ContainsFunc(headings, func(name string) bool { return matchesHeading(name, text) })
}

func pairsHeadingError(heading string, line int64) error {
	return ambiguityError("%q looks like a heading, but pairs have none", heading).
		WithHint("Skip it with --header-line %d, or keep it with --data-line %[1]d.", line)
}

// preferMalformed reports a malformed row in place of an ambiguity, which leaving that row out may have caused.
func (j *job) preferMalformed(ambiguity error) error {
	for _, s := range j.sources {
		if s.malformed != nil && !j.SkipBad && !errors.Is(ambiguity, errNeedsSurvey) {
			return s.malformed
		}
	}
	return ambiguity
}

// headingOf returns a column's heading, or column_N if it has none.
func headingOf(column tabular.Column) string {
	return cmp.Or(column.Name, fmt.Sprintf("column_%d", column.Index+1))
}

// matchesHeading reports whether a name in a flag stands for a heading.
func matchesHeading(name, heading string) bool {
	folded := spelling.ColumnName(name)
	return name == heading || folded != "" && folded == spelling.ColumnName(heading)
}

func lookUp(byName map[string]string, heading string) (string, bool) {
	if value, ok := byName[heading]; ok {
		return value, true
	}
	for name, value := range byName {
		if matchesHeading(name, heading) {
			return value, true
		}
	}
	return "", false
}

// columnsOf returns a file's columns, without those that --ignore names and those with neither a heading nor values.
func (j *job) columnsOf(s *source) []tabular.Column {
	return slices.DeleteFunc(s.Columns(), func(c tabular.Column) bool {
		return c.Name == "" && s.surveyed && s.statsOf(c).Values.Count == 0 ||
			slices.ContainsFunc(j.Ignore, func(name string) bool { return matchesHeading(name, headingOf(c)) })
	})
}

// columnFor returns the table's column whose name best matches a heading, or nil.
func (j *job) columnFor(heading string) *catalog.Column {
	if j.table == nil {
		return nil
	}
	if name, ok := lookUp(j.Rename, heading); ok {
		heading = name
	} else if j.Key != "" && matchesHeading(j.Key, heading) {
		return j.table.Key()
	}
	if column := j.table.Column(heading); column != nil {
		return column
	}
	for _, simplify := range []func(string) string{strings.ToLower, spelling.ColumnName, spelling.Fold} {
		var found []*catalog.Column
		simple := simplify(heading)
		for i := range j.table.Columns {
			if simple != "" && simplify(j.table.Columns[i].Name) == simple {
				found = append(found, &j.table.Columns[i])
			}
		}
		if len(found) == 1 {
			return found[0]
		}
	}
	return nil
}

// A rowCounter counts the rows of a batch and watches for a row of totals.
type rowCounter struct {
	tabular.Batch
	totals Totals
	// quotes says that the file quotes all its text, so a quoted "Total" may be a label too.
	quotes   bool
	rows     int64
	total    int64 // the line of the last row if that is a total, and otherwise 0
	finished func(*rowCounter)
}

func (t *rowCounter) Take(row *tabular.Row) bool {
	t.total = 0
	if t.totals != LoadTotals && t.isTotal(row) {
		if t.totals == SkipTotals {
			return false
		}
		t.total = row.Line
	}
	t.rows++
	return t.Batch.Take(row)
}

func (t *rowCounter) Finish() error {
	t.finished(t)
	return t.Batch.Finish()
}

func (t *rowCounter) isTotal(row *tabular.Row) bool {
	for _, cell := range row.Cells {
		if cell.Kind != tabular.Null {
			return len(row.Cells) > 1 && (cell.Kind == tabular.Bare || t.quotes) && spelling.IsTotal(cell.Text)
		}
	}
	return false
}

// scan reads a file once, shows progress, and applies --totals.
func (j *job) scan(ctx context.Context, s *source, doing string, newBatch func() tabular.Batch) error {
	var rows, total int64
	totals := j.Totals
	if s.Format != tabular.CSV || j.Pairs != "" {
		totals = LoadTotals
	}
	j.progress.start(doing + " " + s.Name)
	finished := func(t *rowCounter) {
		rows += t.rows
		if t.rows > 0 {
			total = t.total
		}
		done, size := s.Progress()
		j.progress.show(rows, done, size)
	}
	err := s.Scan(ctx, func() tabular.Batch {
		quotes := strings.HasPrefix(s.Header, `"`)
		return &rowCounter{Batch: newBatch(), totals: totals, quotes: quotes, finished: finished}
	})
	if err == nil && total > 0 {
		err = s.Place(total, ambiguityError("the last row looks like a total of the others").
			WithHint("Leave it out with --totals skip, or keep it with --totals load."))
	}
	return err
}
