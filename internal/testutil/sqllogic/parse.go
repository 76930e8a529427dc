package sqllogic

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

type recordKind int

const (
	okRecord recordKind = iota
	countRecord
	errorRecord
	queryRecord
	connectionRecord
	thresholdRecord
	haltRecord
)

type mode string

const (
	noSort    mode = "nosort"
	rowSort   mode = "rowsort"
	valueSort mode = "valuesort"
	verbatim  mode = "verbatim"
)

type record struct {
	kind           recordKind
	line           int
	skipIf, onlyIf []string
	sql            string

	count             int    // of rows, or the hash threshold
	name              string // of a connection, or the label of a query
	sqlState, message string // of an error

	types string
	mode  mode
	want  []string
}

func (r *record) appliesTo(engines ...string) bool {
	ours := func(name string) bool { return slices.Contains(engines, name) }
	foreign := func(name string) bool { return !ours(name) }
	return !slices.ContainsFunc(r.skipIf, ours) && !slices.ContainsFunc(r.onlyIf, foreign)
}

var sqlStatePattern = regexp.MustCompile(`^[0-9A-Z]{5}$`)

type parser struct {
	lines []string
	next  int
}

func parse(file, script string) ([]*record, error) {
	p := parser{lines: strings.Split(strings.ReplaceAll(script, "\r\n", "\n"), "\n")}
	var records []*record
	rec := new(record)
	for p.next < len(p.lines) {
		words := strings.Fields(p.lines[p.next])
		p.next++
		switch {
		case len(words) == 0 || words[0][0] == '#':
		case words[0] == "skipif" && len(words) > 1:
			rec.skipIf = append(rec.skipIf, words[1])
		case words[0] == "onlyif" && len(words) > 1:
			rec.onlyIf = append(rec.onlyIf, words[1])
		default:
			rec.line = p.next
			if err := p.record(rec, words); err != nil {
				return nil, fmt.Errorf("%s:%d: %w", file, rec.line, err)
			}
			records, rec = append(records, rec), new(record)
		}
	}
	return records, nil
}

// record reads the rest of the record whose first line holds words.
func (p *parser) record(rec *record, words []string) error {
	if err := rec.setHeader(words); err != nil {
		return err
	}
	if rec.kind == connectionRecord || rec.kind == thresholdRecord || rec.kind == haltRecord {
		return nil
	}
	body := p.paragraph()
	if divider := slices.Index(body, "----"); divider >= 0 {
		body, rec.want = body[:divider], body[divider+1:]
	}
	rec.sql = strings.Join(body, "\n")
	switch {
	case len(body) == 0:
		return errors.New("the record has no SQL")
	case len(rec.want) > 0 && rec.kind != queryRecord:
		return errors.New("only a query with column types can have a result")
	}
	return nil
}

func (p *parser) paragraph() []string {
	start := p.next
	for p.next < len(p.lines) && strings.TrimSpace(p.lines[p.next]) != "" {
		p.next++
	}
	return p.lines[start:p.next]
}

func (r *record) setHeader(words []string) (err error) {
	is := func(length int, prefix ...string) bool {
		return len(words) == length && slices.Equal(words[:len(prefix)], prefix)
	}
	switch {
	case is(1, "halt"):
		r.kind = haltRecord
	case is(2, "connection"):
		r.kind, r.name = connectionRecord, words[1]
	case is(2, "hash-threshold"):
		r.kind = thresholdRecord
		r.count, err = strconv.Atoi(words[1])
	case is(2, "statement", "ok"):
		r.kind = okRecord
	case is(3, "statement", "count"):
		r.kind = countRecord
		r.count, err = strconv.Atoi(words[2])
	case len(words) > 1 && words[1] == "error" && (words[0] == "statement" || words[0] == "query"):
		err = r.setError(words[2:])
	case is(2, "query"), is(3, "query"), is(4, "query"):
		err = r.setQuery(words[1:])
	default:
		err = fmt.Errorf("%q does not start a record", strings.Join(words, " "))
	}
	return err
}

func (r *record) setError(words []string) error {
	r.kind = errorRecord
	if len(words) == 0 {
		return nil
	}
	r.sqlState, r.message = words[0], strings.Join(words[1:], " ")
	if !sqlStatePattern.MatchString(r.sqlState) {
		return fmt.Errorf("%q is not a SQLSTATE", r.sqlState)
	}
	return nil
}

func (r *record) setQuery(words []string) error {
	r.kind, r.types, r.mode = queryRecord, words[0], noSort
	if len(words) > 1 {
		r.mode = mode(words[1])
	}
	if len(words) > 2 {
		r.name = words[2]
	}
	if strings.Trim(r.types, "ITR") != "" {
		return fmt.Errorf("column types %q are not all I, T or R", r.types)
	}
	if !slices.Contains([]mode{noSort, rowSort, valueSort, verbatim}, r.mode) {
		return fmt.Errorf("mode %q is not nosort, rowsort, valuesort or verbatim", r.mode)
	}
	return nil
}
