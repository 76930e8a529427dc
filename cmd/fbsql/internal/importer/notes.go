package importer

import (
	"fmt"
	"slices"
	"strings"

	"fbsql/cmd/fbsql/internal/importer/infer"
	"fbsql/cmd/fbsql/internal/tabular"
)

func (j *job) noteAll(notes []string) {
	for _, text := range notes {
		j.note("%s", text)
	}
}

// noteHeader warns that the first line of a CSV file may be a row, if nothing shows that it is a header.
func (j *job) noteHeader(s *source) {
	layoutGiven := j.Layout.Names != nil || j.Layout.HeaderLine != 0
	hasKey := j.Key != "" || j.fieldNamed("id") != nil || j.fieldNamed("_id") != nil
	allText := !slices.ContainsFunc(j.fields, func(f *field) bool { return !f.Type.HoldsStrings() })
	if s.Format == tabular.CSV && !layoutGiven && !hasKey && allText {
		j.note("%s: %q is taken for the header; if it is a row, name the columns with --columns",
			s.Name, infer.Shorten(strings.TrimSpace(s.Header)))
	}
}

// noteRejectFlags names the flags that make the file of rejects read as the whole file did. The skipped rows
// alone may not show the format.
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
			add(f.to.Type.Category() == 'N' && e.Mark.Either.Count > 0, "decimal-mark", string(f.mark))
			add(isDated(f.to.Type) && e.Order.Either.Count+e.Year.Either.Count > 0, "date-order", string(f.order))
			add(isDated(f.to.Type) && f.dateNumbers != "" && e.HasCompactDates(), "date-numbers", string(f.dateNumbers))
			add(f.to.Type.IsList() && f.separator != NoSeparator && f.separator != "", "set-separator",
				"'"+f.separator+"'")
		}
	}
	if len(flags) > 0 {
		j.note("import %s, once it is mended, with %s", j.Rejects, strings.Join(flags, " "))
	}
}
