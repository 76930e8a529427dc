package tabular

import (
	"cmp"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/internal/format/records"
)

const (
	sampleBytes = 1 << 20
	sampleRows  = 200
	delimiters  = ",;\t|"
	// noDelimiter is never in text.
	noDelimiter = 0
	headerHint  = "Give the header's line with --header-line, or name the columns of a file without one with --columns."
)

// A sampleRow is a record near the start of a file that is not empty.
type sampleRow struct {
	fields     []string
	filled     int
	allQuoted  bool
	afterBlank bool
	line, next int64
	start, end int
}

// A sample is the start of a file as one delimiter splits it.
type sample struct {
	delimiter byte
	rows      []sampleRow
	// width is the commonest number of fields above one, and rowsOfWidth is how many rows have it.
	width, rowsOfWidth int
}

var separatorLine = regexp.MustCompile(`^"?sep=([[:punct:]\t])"?(\r\n|\n|\r)`)

func (f *File) openCSV() error {
	src, err := f.text()
	if err != nil {
		return err
	}
	cutter := records.NewCutter(src, records.Lines{}, sampleBytes)
	head := cutter.Next(nil)
	if err := cutter.Err(); err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is damage
		// After a header and a row, the error is left for the scan to report in its turn.
		if lines := records.CountLines(head); lines < 2 {
			return fmt.Errorf("line %d: %w", lines+1, err)
		}
	}
	o, r := f.options, &csvReader{file: f, line: 1}
	if hint := separatorLine.FindSubmatch(head); hint != nil {
		o.Delimiter, r.start, r.line = cmp.Or(o.Delimiter, hint[1][0]), int64(len(hint[0])), 2
	}
	s, err := o.chooseDelimiter(head[r.start:], r.line)
	if err != nil {
		return err
	}
	f.reader, f.Delimiter = r, s.delimiter
	r.allQuoted = !slices.ContainsFunc(s.rows, func(row sampleRow) bool { return !row.allQuoted && !row.isComment() })
	r.names, r.minFields = o.Names, len(o.Names)-o.Optional
	if o.Names != nil && o.HeaderLine == 0 {
		if len(s.rows) > 0 {
			f.First = s.rows[0].fields
		}
		return nil
	}
	if f.Skipped, err = o.findHeader(s); err != nil {
		return err
	}
	header := s.rows[f.Skipped]
	f.Header = string(head[r.start:][header.start:header.end])
	r.start, r.line = r.start+int64(header.end), header.next
	if o.Names != nil {
		return nil
	}
	r.names = header.fields
	if len(r.names) > MaxColumns {
		return tooWide()
	}
	if i := slices.IndexFunc(r.names, func(name string) bool { return len(name) > maxNameBytes }); i >= 0 {
		return nameTooLong(r.names[i])
	}
	for r.minFields = len(r.names); r.names[r.minFields-1] == ""; {
		r.minFields--
	}
	return nil
}

func (o Options) split(head []byte, line int64, delimiter byte) sample {
	s, counts, blank := sample{delimiter: delimiter, width: 1}, map[int]int{}, false
	for in := newSplitter(records.CSV{Delimiter: delimiter}, head, line); len(s.rows) < sampleRows && in.next(); {
		row := sampleRow{
			allQuoted: true, afterBlank: blank, line: in.line, next: in.line + int64(in.record.Lines),
			start: in.end - len(in.raw), end: in.end,
		}
		for _, field := range in.record.Fields {
			text := strings.TrimSpace(field.Text)
			row.fields, row.allQuoted = append(row.fields, text), row.allQuoted && field.Literal
			if text != "" {
				row.filled++
			}
		}
		blank = row.filled == 0
		if blank || row.line < o.HeaderLine {
			continue
		}
		s.rows = append(s.rows, row)
		if n := len(row.fields); n > 1 && !row.isComment() {
			counts[n]++
			if counts[n] > s.rowsOfWidth {
				s.width, s.rowsOfWidth = n, counts[n]
			}
		}
	}
	return s
}

// chooseDelimiter takes the one that gives the most rows of one width, then the most fields.
func (o Options) chooseDelimiter(head []byte, line int64) (sample, error) {
	if o.Delimiter != noDelimiter {
		return o.split(head, line, o.Delimiter), nil
	}
	var samples []sample
	for _, delimiter := range []byte(delimiters) {
		if s := o.split(head, line, delimiter); s.isTable() {
			samples = append(samples, s)
		}
	}
	whole := o.split(head, line, noDelimiter)
	if len(samples) == 0 || len(o.Names) == 1 {
		return whole, nil
	}
	rank := func(a, b sample) int {
		return cmp.Or(o.bestMatch(b)-o.bestMatch(a), b.rowsOfWidth-a.rowsOfWidth, b.width-a.width)
	}
	slices.SortStableFunc(samples, rank)
	best := samples[0]
	if len(whole.rows) > 0 && len(best.rows[0].fields) == 1 && o.matches(whole.rows[0]) > o.bestMatch(best) {
		return whole, nil
	}
	if len(samples) > 1 && rank(best, samples[1]) == 0 {
		return best, malformed("both %q and %q could separate the fields", best.delimiter, samples[1].delimiter).
			WithHint("Choose one with --delimiter.")
	}
	return best, nil
}

// isTable reports whether the delimiter separates columns, rather than occurring in some values of a single
// column.
func (s sample) isTable() bool {
	first := slices.IndexFunc(s.rows, func(row sampleRow) bool { return len(row.fields) > 1 && !row.isComment() })
	if first <= 0 {
		return first == 0
	}
	return 10*s.rowsOfWidth >= 8*(len(s.rows)-first) && s.rowsOfWidth > 1
}

func (o Options) matches(row sampleRow) (n int) {
	for _, name := range row.fields {
		if len(name) > maxNameBytes {
			continue
		}
		if _, ok := o.Wanted(name); ok {
			n++
		}
	}
	return n
}

func (o Options) bestMatch(s sample) (best int) {
	for _, row := range s.rows[:min(len(s.rows), 20)] {
		best = max(best, o.matches(row))
	}
	return best
}

// findHeader returns the header's place in the sample.
func (o Options) findHeader(s sample) (int, error) {
	switch {
	case len(s.rows) == 0:
		return 0, malformed("the file is empty")
	case o.HeaderLine > 0 && s.rows[0].line != o.HeaderLine:
		return 0, malformed("line %d has no header", o.HeaderLine)
	case o.HeaderLine > 0:
		return 0, nil
	}
	if best := o.bestMatch(s); best > 1 {
		return slices.IndexFunc(s.rows, func(row sampleRow) bool { return o.matches(row) == best }), nil
	}
	for i, row := range s.rows {
		var next sampleRow
		if i+1 < len(s.rows) {
			next = s.rows[i+1]
		}
		lone := s.width > 1 && row.filled == 1 && row.fields[0] != "" && next.filled > 0
		narrow := row.filled < next.filled && !next.looksLikeData()
		switch {
		case row.isComment(), lone && (len(row.fields) == 1 || o.matches(row) == 0), narrow && next.afterBlank:
			continue
		case row.looksLikeData():
			return 0, malformed("line %d looks like data, not a header: %.80q", row.line,
				strings.Join(row.fields, ",")).WithHint(headerHint)
		case narrow && (row.fields[0] != "" || row.filled+1 < next.filled):
			return 0, malformed("either line %d or line %d could be the header", row.line, next.line).
				WithHint(headerHint)
		}
		return i, nil
	}
	return 0, malformed("no line looks like a header").WithHint(headerHint)
}

func (r sampleRow) isComment() bool {
	return strings.HasPrefix(r.fields[0], "# ") || len(r.fields) == 1 && strings.HasPrefix(r.fields[0], "#")
}

var yearHeading = regexp.MustCompile(`^(19|20)\d\d$`)

func (r sampleRow) looksLikeData() bool {
	for i, text := range r.fields {
		_, point := spelling.ReadNumber(text, '.')
		_, comma := spelling.ReadNumber(text, ',')
		_, date := spelling.ReadDate(text)
		if date || (point || comma) && (i == 0 || !yearHeading.MatchString(text)) {
			return true
		}
	}
	return false
}
