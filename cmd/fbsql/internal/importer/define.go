package importer

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/feed"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// maxNameBytes is the length of the longest name.
const maxNameBytes = 63

// A field is a column of the table to be, with where each file has it.
type field struct {
	name, heading string
	declared      string
	// chosen says that the user gave the type.
	chosen bool
	// whole says that each value is one member, whatever it holds.
	whole   bool
	columns map[*source]tabular.Column
	stats   columnStats
}

// define settles the table, and the statement that makes it.
func (j *job) define(ctx context.Context) (err error) {
	if saved := j.sources[0].Definition; saved != "" && j.Key == "" && !j.NoKey && len(j.Types)+len(j.Rename)+len(j.Ignore) == 0 {
		if j.table, err = feed.ParseTable(saved); err != nil {
			return j.sources[0].Place(0, fmt.Errorf("its table's definition cannot be used: %w", err))
		}
		j.table.Name = j.Table
		j.definition = j.table.DDL()
		return nil
	}
	if err := j.surveyAll(ctx); err != nil {
		return err
	}
	if j.Pairs != "" {
		return j.definePairs()
	}
	if err := j.collectFields(); err != nil {
		return err
	}
	for _, s := range j.sources {
		if err := cmp.Or(j.checkFirstRow(s), j.checkNesting(s)); err != nil {
			return err
		}
	}
	for _, f := range j.fields {
		if err := j.chooseType(f); err != nil {
			return err
		}
	}
	j.noteHeader(j.sources[0])
	if err := j.chooseKey(ctx); err != nil {
		return err
	}
	return j.create(j.fields)
}

func (j *job) create(fields []*field) (err error) {
	lines := make([]string, len(fields))
	for i, f := range fields {
		lines[i] = "  " + quote.Name(f.name) + " " + f.declared
	}
	j.definition = "CREATE TABLE " + quote.Name(j.Table) + " (\n" + strings.Join(lines, ",\n") + "\n);"
	j.table, err = feed.ParseTable(j.definition)
	return err
}

// inferred returns the field that was made of a file's column, or nil.
func (j *job) inferred(s *source, column tabular.Column) *field {
	for _, f := range j.fields {
		if c, ok := f.columns[s]; ok && c.Index == column.Index {
			return f
		}
	}
	return nil
}

func (j *job) collectFields() error {
	for _, s := range j.sources {
		for _, column := range j.columnsOf(s) {
			if s.isEmptyContainer(column) {
				continue
			}
			f := j.fieldFor(s, column)
			f.columns[s] = column
			f.stats.merge(s.statsOf(column))
		}
	}
	if len(j.fields) == 0 {
		return j.sources[0].Place(0, ambiguityError("there is no column from which to infer a table"))
	}
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(j.Types)), slices.Sorted(maps.Keys(j.Rename))) {
		if j.fieldNamed(name) == nil {
			return sqlerr.New(sqlerr.UndefinedColumn, "no file has a column %q", name)
		}
	}
	return nil
}

// fieldFor numbers a name that the file has already used.
func (j *job) fieldFor(s *source, column tabular.Column) *field {
	heading := headingOf(column)
	base, renamed := lookUp(j.Rename, heading)
	if !renamed {
		base = cmp.Or(spelling.ColumnName(heading), headingOf(tabular.Column{Index: column.Index}))
	}
	for n, suffix := 1, ""; ; n, suffix = n+1, fmt.Sprintf("_%d", n+1) {
		name := strings.ToValidUTF8(base[:min(len(base), maxNameBytes-len(suffix))], "") + suffix
		i := slices.IndexFunc(j.fields, func(f *field) bool { return f.name == name })
		if i < 0 {
			j.fields = append(j.fields, &field{name: name, heading: heading, columns: map[*source]tabular.Column{}})
			return j.fields[len(j.fields)-1]
		}
		if _, taken := j.fields[i].columns[s]; !taken {
			return j.fields[i]
		}
		j.note("%s: more than one heading gives the name %s, so they are numbered", s.Name, base)
	}
}

func (j *job) fieldNamed(name string) *field {
	if i := slices.IndexFunc(j.fields, func(f *field) bool { return f.name == name || matchesHeading(name, f.heading) }); i >= 0 {
		return j.fields[i]
	}
	return nil
}

// checkFirstRow stops at a row of units or further headings, which would make every column text.
func (j *job) checkFirstRow(s *source) error {
	var odd []sample
	for _, column := range j.columnsOf(s) {
		e := s.statsOf(column)
		typed := max(e.numbers[0].count, e.numbers[1].count) + e.dates + e.trues + e.falses
		if e.words.count == 1 && e.words.line == s.firstLine && typed > 1 {
			odd = append(odd, e.words)
		}
	}
	if len(odd) < 2 || s.Format != tabular.CSV || j.Layout.DataLine > 0 {
		return nil
	}
	return s.Place(s.firstLine,
		ambiguityError("the first row looks like units or more headings: it has %q and %q where other rows have no words",
			odd[0].text, odd[1].text).
			WithHint("Skip it with --data-line %d, or keep it with --data-line %d.", s.firstLine+1, s.firstLine))
}

var datedName = regexp.MustCompile(`(^|_)(date|datum|day|time|timestamp|created|updated)(_|$)|_(at|on)$`)

// excelDigits is the length of a spreadsheet's number for a day from 1927 to 2173.
const excelDigits = 5

func (j *job) chooseType(f *field) (err error) {
	f.declared, f.chosen = lookUp(j.Types, f.heading)
	if !f.chosen {
		f.declared, f.chosen = lookUp(j.Types, f.name)
	}
	if f.chosen {
		if table, err := feed.ParseTable("CREATE TABLE t (c " + f.declared + ")"); err != nil || len(table.Columns) != 1 || strings.Contains(f.declared, ";") {
			return fmt.Errorf("--type %s: %q is not a type", f.heading, f.declared)
		}
		return nil
	}
	e := &f.stats
	var counted numbers
	for _, s := range j.sources {
		column, ok := f.columns[s]
		if !ok {
			continue
		}
		f.declared = declaredType(column.Type, e)
		if f.declared != "" {
			j.noteType(f, counted)
			return nil
		}
		own := s.statsOf(column)
		if e.words.count+e.lists+e.dates == 0 && own.numbers[0].count+own.numbers[1].count > 0 {
			mark, err := j.markOf(s, column, false)
			if err != nil {
				return err
			}
			counted.merge(own.numbers[mark.index()])
			if mark == Comma && own.separated[0].count > 0 && s.Delimiter != ';' && j.DecimalMark == "" {
				j.note("%s: column %s is read as numbers with decimal commas; for sets add --type %s=idset", s.Name,
					f.heading, f.name)
			}
		}
	}
	if j.DecimalMark != "" && e.words.count+e.lists+e.dates+e.trues+e.falses == 0 && counted.count > 0 {
		counted.count = e.values.count - e.missing.count - e.notFinite // what the flag cannot read is a bad value
	}
	f.declared = e.typeWith(counted, j.SetSeparator)
	if counted.mayBeVersions() && versionName.MatchString(f.name) {
		f.declared = "string"
	}
	j.noteType(f, counted)
	present := e.values.count - e.missing.count
	switch {
	case f.declared == "string" && e.words.count > 0 && 2*e.words.count < present:
		j.note("column %s is text because of %q on line %d; --type %s=TYPE overrules that", f.heading, e.words.text,
			e.words.line, f.name)
	case counted.count == present && counted.currency != 0 && f.declared != "string":
		j.note("column %s: currency signs are dropped; --type %s=string keeps them", f.heading, f.name)
	case counted.count == present && counted.digits == excelDigits && datedName.MatchString(f.name):
		j.note("column %s is read as numbers; if they are a spreadsheet's dates, add --type %s=timestamp --date-numbers excel", f.heading, f.name)
	case f.declared != "string" && f.declared != "stringset" && e.missing.text != "":
		j.note("column %s: %q is read as NULL", f.heading, e.missing.text)
	}
	return nil
}

// isID reports whether a field's values could be keys or members of type ID.
func (f *field) isID() bool {
	e := &f.stats
	return f.declared == "id" || f.declared == "int" && (e.numbers[0].traits|e.numbers[1].traits)&negative == 0
}

func (j *job) chooseKey(ctx context.Context) error {
	key, named := j.fieldNamed(cmp.Or(j.Key, catalog.KeyName)), true
	switch {
	case j.NoKey:
		if key != nil && j.fieldNamed("id") == nil {
			key.name = "id"
		} else if key != nil {
			key.name = "source_id"
		}
		return nil
	case key == nil && j.Key != "":
		return sqlerr.New(sqlerr.UndefinedColumn, "no file has a column %q for --key", j.Key)
	case key != nil && key.name != catalog.KeyName && j.fieldNamed(catalog.KeyName) != nil:
		return ambiguityError("there is a column _id besides the key").WithHint("Rename it with --map _id=NAME.")
	case key == nil:
		key, named = j.likelyKey()
	}
	if key == nil {
		return nil
	}
	declared := "string"
	if key.isID() {
		declared = "id"
	} else if key.chosen {
		declared = key.declared
	}
	keys, err := j.keyRoutes(ctx, key, declared)
	repeated := false
	if err == nil && key.stats.unordered {
		repeated, err = j.keysRepeat(ctx, keys)
	}
	if err != nil || !named && !repeated {
		return err
	}
	key.name, key.declared = catalog.KeyName, declared
	if repeated {
		return j.mergeIntoSets(ctx, key, keys)
	}
	return nil
}

// likelyKey returns a column called id, or else the first of two like person,fruit, which is the key
// only if it repeats.
func (j *job) likelyKey() (key *field, named bool) {
	var rows int64
	for _, s := range j.sources {
		rows += s.rows
	}
	fits := func(f *field) bool {
		return (f.isID() || f.declared == "string") && (f.stats.values.count == rows || j.SkipBad) &&
			(f.declared == "string" || f.stats.missing.count == 0)
	}
	key = j.fieldNamed("id")
	if key != nil && fits(key) {
		return key, true
	} else if key != nil {
		j.note("column %s is not the key, since some rows have no id there", key.heading)
		return nil, false
	}
	if len(j.fields) == 2 && fits(j.fields[0]) && j.fields[1].setType() != "" {
		return j.fields[0], false
	}
	return nil, false
}

func (j *job) keyRoutes(ctx context.Context, key *field, declared string) (map[*source]route, error) {
	to := &catalog.Column{Type: types.Text.Type()}
	if declared == "id" {
		to.Type = types.Int8.Type()
	}
	keys := map[*source]route{}
	for s, column := range key.columns {
		r, err := j.formatOf(ctx, s, column, to.Type)
		if err != nil {
			return nil, err
		}
		keys[s] = route{from: column, to: to, valueFormat: r}
	}
	return keys, nil
}

// setType returns the type of sets of the field's values, unless those are not names of things.
func (f *field) setType() string {
	switch {
	case f.declared == "string":
		return "stringset"
	case f.isID() && strings.HasSuffix(f.name, "id"):
		return "idset"
	case strings.HasPrefix(f.declared, "idset"), strings.HasPrefix(f.declared, "stringset"):
		return f.declared
	}
	return ""
}

// mergeIntoSets makes a set of each field in which the rows of one key differ.
func (j *job) mergeIntoSets(ctx context.Context, key *field, keys map[*source]route) error {
	others := slices.DeleteFunc(slices.Clone(j.fields), func(f *field) bool { return f == key || f.chosen })
	varying, err := j.varyingFields(ctx, keys, others)
	if err != nil {
		return err
	}
	j.note("column %s repeats, and the rows of each key become one record; --no-key keeps every row", key.heading)
	for i, f := range others {
		if !varying[i] {
			continue
		}
		if f.setType() == "" {
			return j.sources[0].Place(0, ambiguityError("rows with the same %s differ in column %s", key.heading, f.heading).
				WithHint("Keep every row with --no-key, keep the last value with --type %s=%s, or gather them with --type %[1]s=stringset.",
					f.name, strings.Fields(f.declared)[0]))
		}
		for _, w := range f.stats.separated {
			if w.count > 0 && len(j.fields) == 2 && f.declared == f.setType() && f.stats.lists == 0 && j.SetSeparator == "" {
				return j.sources[0].Place(w.line, oneOrSeveralError(w.text))
			}
		}
		f.whole, f.declared = f.declared != f.setType(), f.setType()
	}
	return nil
}

func (j *job) definePairs() error {
	var fields [3]*field
	for i := range fields {
		f := &field{columns: map[*source]tabular.Column{}}
		for _, s := range j.sources {
			f.stats.merge(s.statsOf(s.Columns()[i]))
		}
		e := &f.stats
		fields[i], f.declared = f, "string"
		if e.numbers[0].count == e.values.count && e.numbers[0].areIDs() {
			f.declared = "id"
		} else if i != pairTime && e.words.count == 1 && e.words.line == e.values.line && e.numbers[0].count > 0 && j.Layout.HeaderLine+j.Layout.DataLine == 0 {
			return j.sources[0].Place(e.words.line, pairsHeadingError(e.words.text, e.words.line))
		}
	}
	member, record := fields[pairMember], fields[pairRecord]
	if first := j.sources[0].First; first != nil && member.declared == "string" && record.declared == "string" && j.Layout.DataLine == 0 {
		j.note("%s: %q is read as a pair; if it is a header, add --header-line 1", j.sources[0].Name,
			shorten(strings.Join(first, ",")))
	}
	member.name, member.declared, record.name = j.Pairs, member.declared+"set", catalog.KeyName
	if fields[pairTime].stats.values.count > 0 {
		member.declared += stampedSuffix
	}
	for _, f := range []*field{member, record} {
		if declared, ok := lookUp(j.Types, f.name); ok {
			f.declared = declared
		}
	}
	existing := j.table
	if err := j.create([]*field{record, member}); err != nil || existing == nil {
		return err
	}
	added := j.table.Columns[1]
	j.table = existing.Clone()
	j.table.Columns = append(j.table.Columns, added)
	j.definition = "ALTER TABLE " + quote.Name(j.Table) + " ADD COLUMN " + quote.Name(member.name) + " " +
		member.declared + ";"
	return nil
}
