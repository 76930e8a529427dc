package importer

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
)

// ambiguousNumbers are the numbers of a column that could be something else.
type ambiguousNumbers struct {
	// triples are like the list 101,102, spaced like the telephone number 555 123 456, and terse like the code 1E5.
	triples, spaced, exponent sample
	// thousands are like 1,234, which is no list of ids of one length. compact are like the hour 2024013110.
	thousands, compact int64
}

func (g *ambiguousNumbers) add(line int64, kind tabular.Kind, text string, n spelling.Number) {
	switch {
	case n.Places > 0 || n.Currency != 0:
	case spelling.IsCompact(text):
		g.compact++
	case kind == tabular.Number:
	case n.Exponent && !strings.ContainsAny(text, "+-"):
		g.exponent.add(line, text)
	case len(text) == len(n.Text):
	case strings.Contains(text, " "):
		g.spaced.add(line, text)
	case strings.IndexByte(text, ',') == len("101"):
		g.triples.add(line, text)
	case strings.Contains(text, ","):
		g.thousands++
	}
}

func (g *ambiguousNumbers) merge(later ambiguousNumbers) {
	g.triples.merge(later.triples)
	g.spaced.merge(later.spaced)
	g.exponent.merge(later.exponent)
	g.thousands, g.compact = g.thousands+later.thousands, g.compact+later.compact
}

var versionName = regexp.MustCompile(`(^|_)(version|ver|release|revision)$`)

// noteType tells what the type that was inferred for a field may lose.
func (j *job) noteType(f *field, counted numbers) {
	e := &f.stats
	g, isSet := &e.ambiguous, strings.HasSuffix(f.declared, "set")
	switch odd := slices.MaxFunc([]sample{g.spaced, g.exponent}, func(a, b sample) int { return int(a.count - b.count) }); {
	case f.declared == "string" && counted.traits&mixedMoney != 0:
		j.note("column %s is text because its currencies differ; --type %s=numeric drops their signs",
			f.heading, f.name)
	case f.declared == "int" && g.triples.count > 0 && g.thousands == 0:
		j.note("column %s: %q is read as one number; for lists add --type %s=idset", f.heading, g.triples.text, f.name)
	case (f.declared == "int" || f.declared == "float8") && counted.traits&fractional == 0 && odd.count > 0:
		j.note("column %s: %q is read as a number; --type %s=string keeps it as it is", f.heading, odd.text, f.name)
	case strings.HasPrefix(f.declared, "decimal") && counted.mayBeVersions():
		j.note("column %s is read as numbers, so 1.10 equals 1.1; --type %s=string keeps them apart", f.heading, f.name)
	case f.declared == "int8[]" && e.members.numbers.areIDs():
		j.note("column %s is an array because a list has a repeat or a null; --type %s=idset drops those",
			f.heading, f.name)
	}
	if isSet && e.members.lossy {
		j.note("column %s is a set, which drops the repeats and nulls in its lists; --type %s=string keeps them",
			f.heading, f.name)
	}
	for _, w := range e.separated {
		if isSet && w.count > 0 && e.arrays == 0 && j.SetSeparator == "" {
			j.note("column %s: %q is read as a set, which keeps no order; --type %s=string keeps it whole", f.heading,
				w.text, f.name)
		}
	}
}

// noteHeader tells of a header that nothing sets apart from the rows.
func (j *job) noteHeader(s *source) {
	if s.Format == tabular.CSV && j.Layout.Names == nil && j.Layout.HeaderLine == 0 && j.Key == "" && j.fieldNamed("id") == nil && j.fieldNamed("_id") == nil &&
		!slices.ContainsFunc(j.fields, func(f *field) bool { return !strings.HasPrefix(f.declared, "string") }) {
		j.note("%s: %q is taken for the header; if it is a row, name the columns with --columns", s.Name,
			shorten(strings.TrimSpace(s.Header)))
	}
}

// noteRejectFlags names what the whole file settled, since its skipped rows alone may not.
func (j *job) noteRejectFlags() {
	var flags []string
	add := func(needed bool, name, value string) {
		if flag := fmt.Sprintf("--%s %s", name, value); needed && !slices.Contains(flags, flag) {
			flags = append(flags, flag)
		}
	}
	for _, s := range j.sources {
		for _, f := range s.routes {
			e := s.statsOf(f.from)
			add(f.to.Type.Category() == 'N' && e.mark.either.count > 0, "decimal-mark", string(f.mark))
			add(isDated(f.to.Type) && e.order.either.count+e.year.either.count > 0, "date-order", string(f.order))
			add(isDated(f.to.Type) && f.dateNumbers != "" && e.ambiguous.compact > 0, "date-numbers", string(f.dateNumbers))
			add(f.to.Type.IsList() && f.separator != NoSeparator && f.separator != "", "set-separator",
				"'"+f.separator+"'")
		}
	}
	if len(flags) > 0 {
		j.note("import %s, once it is mended, with %s", j.Rejects, strings.Join(flags, " "))
	}
}
