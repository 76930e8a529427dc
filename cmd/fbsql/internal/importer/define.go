package importer

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/importer/infer"
	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/feed"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// maxNameBytes is the length of the longest name.
const maxNameBytes = 63

// A field is a column of the table that is being inferred.
type field struct {
	infer.Column
	// typeGiven says that the user gave the type with --type.
	typeGiven bool
	// unsplit says that each value is one member of a set, even if it contains a separator.
	unsplit bool
	// columns has the field's column in each file that has one.
	columns map[*source]tabular.Column
}

// define sets j.table and j.definition, from a definition that the file carries or else by inference.
func (j *job) define(ctx context.Context) (err error) {
	reshaped := j.Key != "" || j.NoKey || len(j.Types)+len(j.Rename)+len(j.Ignore) > 0
	if saved := j.sources[0].Definition; saved != "" && !reshaped {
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
		lines[i] = "  " + quote.Name(f.Name) + " " + f.Type.String()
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
			f.Stats.Merge(s.statsOf(column))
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

// fieldFor returns the field for a file's column, and adds it if it is new. A name that the file has already used
// gets a numeric suffix.
func (j *job) fieldFor(s *source, column tabular.Column) *field {
	heading := headingOf(column)
	base, renamed := lookUp(j.Rename, heading)
	if !renamed {
		base = cmp.Or(spelling.ColumnName(heading), headingOf(tabular.Column{Index: column.Index}))
	}
	for n, suffix := 1, ""; ; n, suffix = n+1, fmt.Sprintf("_%d", n+1) {
		name := strings.ToValidUTF8(base[:min(len(base), maxNameBytes-len(suffix))], "") + suffix
		i := slices.IndexFunc(j.fields, func(f *field) bool { return f.Name == name })
		if i < 0 {
			f := &field{Column: infer.Column{Name: name, Heading: heading}, columns: map[*source]tabular.Column{}}
			j.fields = append(j.fields, f)
			return f
		}
		if _, taken := j.fields[i].columns[s]; !taken {
			return j.fields[i]
		}
		j.note("%s: more than one heading gives the name %s, so they are numbered", s.Name, base)
	}
}

func (j *job) fieldNamed(name string) *field {
	for _, f := range j.fields {
		if f.Name == name || matchesHeading(name, f.Heading) {
			return f
		}
	}
	return nil
}

// checkFirstRow fails if the first row looks like units or more headings, which would make every column text.
func (j *job) checkFirstRow(s *source) error {
	var odd []infer.Sample
	for _, column := range j.columnsOf(s) {
		e := s.statsOf(column)
		typed := max(e.Numbers[0].Count, e.Numbers[1].Count) + e.Dates + e.Bools()
		if e.Words.Count == 1 && e.Words.Line == s.firstLine && typed > 1 {
			odd = append(odd, e.Words)
		}
	}
	if len(odd) < 2 || s.Format != tabular.CSV || j.Layout.DataLine > 0 {
		return nil
	}
	err := ambiguityError("the first row looks like units or more headings: "+
		"it has %q and %q where other rows have no words", odd[0].Text, odd[1].Text)
	return s.Place(s.firstLine,
		err.WithHint("Skip it with --data-line %d, or keep it with --data-line %d.", s.firstLine+1, s.firstLine))
}

func (j *job) chooseType(f *field) error {
	text, given := lookUp(j.Types, f.Heading)
	if !given {
		text, given = lookUp(j.Types, f.Name)
	}
	if !given {
		return j.inferType(f)
	}
	t, valid := infer.ParseType(text)
	if !valid {
		return fmt.Errorf("--type %s: %q is not a type", f.Heading, text)
	}
	f.Type, f.typeGiven = t, true
	return nil
}

// inferType takes the type that a file declares, or else chooses one by the values of all files. Each file may
// have its own decimal mark.
func (j *job) inferType(f *field) error {
	options := infer.Options{SetSeparator: j.SetSeparator, HasDecimalMark: j.DecimalMark != ""}
	var numbers infer.Numbers
	for _, s := range j.sources {
		column, ok := f.columns[s]
		if !ok {
			continue
		}
		if notes, ok := f.UseFileType(column.Type, options); ok {
			j.noteAll(notes)
			return nil
		}
		stats := s.statsOf(column)
		if !f.Stats.MayBeNumeric() || stats.Numbers[0].Count+stats.Numbers[1].Count == 0 {
			continue
		}
		mark, err := j.markOf(s, column, false)
		if err != nil {
			return err
		}
		numbers.Merge(stats.Numbers[mark.index()])
		if mark == Comma && stats.Separated[0].Count > 0 && s.Delimiter != ';' && j.DecimalMark == "" {
			j.note("%s: column %s is read as numbers with decimal commas; for sets add --type %s=idset",
				s.Name, f.Heading, f.Name)
		}
	}
	j.noteAll(f.ChooseType(numbers, options))
	return nil
}

func (j *job) chooseKey(ctx context.Context) error {
	key, named := j.fieldNamed(cmp.Or(j.Key, catalog.KeyName)), true
	switch {
	case j.NoKey:
		if key != nil && j.fieldNamed("id") == nil {
			key.Name = "id"
		} else if key != nil {
			key.Name = "source_id"
		}
		return nil
	case key == nil && j.Key != "":
		return sqlerr.New(sqlerr.UndefinedColumn, "no file has a column %q for --key", j.Key)
	case key != nil && key.Name != catalog.KeyName && j.fieldNamed(catalog.KeyName) != nil:
		return ambiguityError("there is a column _id besides the key").WithHint("Rename it with --map _id=NAME.")
	case key == nil:
		key, named = j.likelyKey()
	}
	if key == nil {
		return nil
	}
	keyType := infer.String
	if key.IsID() {
		keyType = infer.ID
	} else if key.typeGiven {
		keyType = key.Type
	}
	keys, err := j.keyRoutes(ctx, key, keyType)
	repeated := false
	if err == nil && key.Stats.Unordered {
		repeated, err = j.keysRepeat(ctx, keys)
	}
	if err != nil || !named && !repeated {
		return err
	}
	key.Name, key.Type = catalog.KeyName, keyType
	if repeated {
		return j.mergeIntoSets(ctx, key, keys)
	}
	return nil
}

// likelyKey returns the column called id, with named set. Otherwise it returns the first of two columns such as
// person,fruit, which becomes the key only if it has duplicates.
func (j *job) likelyKey() (key *field, named bool) {
	var rows int64
	for _, s := range j.sources {
		rows += s.rows
	}
	fits := func(f *field) bool {
		inEveryRow := f.Stats.Values.Count == rows || j.SkipBad
		return inEveryRow && (f.Type.Is(infer.String) || f.IsID() && f.Stats.Missing.Count == 0)
	}
	key = j.fieldNamed("id")
	if key != nil && fits(key) {
		return key, true
	} else if key != nil {
		j.note("column %s is not the key, since some rows have no id there", key.Heading)
		return nil, false
	}
	if len(j.fields) == 2 && fits(j.fields[0]) {
		if _, ok := j.fields[1].SetType(); ok {
			return j.fields[0], false
		}
	}
	return nil, false
}

func (j *job) keyRoutes(ctx context.Context, key *field, keyType infer.Type) (map[*source]route, error) {
	to := &catalog.Column{Type: types.Text.Type()}
	if keyType.Is(infer.ID) {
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

// mergeIntoSets changes to a set the type of each field in which the rows of one key differ.
func (j *job) mergeIntoSets(ctx context.Context, key *field, keys map[*source]route) error {
	others := slices.DeleteFunc(slices.Clone(j.fields), func(f *field) bool { return f == key || f.typeGiven })
	varying, err := j.varyingFields(ctx, keys, others)
	if err != nil {
		return err
	}
	j.note("column %s repeats, and the rows of each key become one record; --no-key keeps every row", key.Heading)
	for i, f := range others {
		if !varying[i] {
			continue
		}
		setType, ok := f.SetType()
		if !ok {
			err := ambiguityError("rows with the same %s differ in column %s", key.Heading, f.Heading)
			return j.sources[0].Place(0, err.WithHint(
				"Keep every row with --no-key, keep the last value with --type %s=%s, "+
					"or gather them with --type %[1]s=stringset.", f.Name, strings.Fields(f.Type.String())[0]))
		}
		// In a file of key,member lines, a separator may be part of a member.
		mayBeUnsplit := len(j.fields) == 2 && f.Type.IsSet() && f.Stats.Lists == 0 && j.SetSeparator == ""
		for _, list := range f.Stats.Separated {
			if list.Count > 0 && mayBeUnsplit {
				return j.sources[0].Place(list.Line, oneOrSeveralError(list.Text))
			}
		}
		f.unsplit, f.Type = !f.Type.IsSet(), setType
	}
	return nil
}

// definePairs infers the column that --pairs fills, and the table too if that is missing.
func (j *job) definePairs() error {
	first := j.sources[0]
	var fields [3]*field
	for i := range fields {
		f := &field{Column: infer.Column{Type: infer.String}}
		fields[i] = f
		for _, s := range j.sources {
			f.Stats.Merge(s.statsOf(s.Columns()[i]))
		}
		values, words, numbers := f.Stats.Values, f.Stats.Words, f.Stats.Numbers[0]
		wordAboveNumbers := words.Count == 1 && words.Line == values.Line && numbers.Count > 0
		if numbers.Count == values.Count && numbers.AreIDs() {
			f.Type = infer.ID
		} else if i != pairTime && wordAboveNumbers && j.Layout.HeaderLine+j.Layout.DataLine == 0 {
			return first.Place(words.Line, pairsHeadingError(words.Text, words.Line))
		}
	}
	member, record := fields[pairMember], fields[pairRecord]
	allText := member.Type.Is(infer.String) && record.Type.Is(infer.String)
	if first.First != nil && allText && j.Layout.DataLine == 0 {
		j.note("%s: %q is read as a pair; if it is a header, add --header-line 1",
			first.Name, infer.Shorten(strings.Join(first.First, ",")))
	}
	member.Name, record.Name = j.Pairs, catalog.KeyName
	if member.Type.Is(infer.ID) {
		member.Type = infer.IDSet
	} else {
		member.Type = infer.StringSet
	}
	if fields[pairTime].Stats.Values.Count > 0 {
		member.Type = member.Type.WithStamps()
	}
	for _, f := range []*field{member, record} {
		if text, ok := lookUp(j.Types, f.Name); ok {
			f.Type, _ = infer.ParseType(text) // create reports an invalid type.
		}
	}
	existing := j.table
	if err := j.create([]*field{record, member}); err != nil || existing == nil {
		return err
	}
	added := j.table.Columns[1]
	j.table = existing.Clone()
	j.table.Columns = append(j.table.Columns, added)
	j.definition = fmt.Sprintf("ALTER TABLE %s ADD COLUMN %s %s;",
		quote.Name(j.Table), quote.Name(member.Name), member.Type)
	return nil
}
