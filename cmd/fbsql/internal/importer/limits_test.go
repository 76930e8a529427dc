package importer

import (
	"fmt"
	"strings"
	"testing"

	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/format/records"
)

func TestLimits(t *testing.T) {
	list := func(separator string) string { return strings.Repeat("1"+separator, records.MaxMembers) + "1" }
	const members, noRows = "more members than the limit", "give no row pass the limit"
	for _, c := range []struct {
		name, columns, file, mention string
		options                      Options
	}{
		{name: "separated", file: "id,tags\n1," + strings.ReplaceAll(list("|"), "1", "a"), mention: members},
		{name: "braces", columns: "_id id, tags idset", file: "id,tags\n1,\"{" + list(",") + `}"`, mention: members},
		{name: "JSON", file: `{"id":1,"tags":[` + list(",") + "]}", mention: members},
		{name: "blank lines", file: "id,n\n1,2" + strings.Repeat("\n", 11_000_000), mention: noRows},
		{name: "blank JSON", file: `{"id":1}` + strings.Repeat("\n", 11_000_000), mention: noRows},
		{name: "open quotes", file: "id,n\n" + strings.Repeat("1,2\n", 300) +
			strings.Repeat("long enough to be quick\",\"\n", 20_001),
			options: Options{SkipBad: true}, mention: noRows},
		{name: "long path", file: `{"` + strings.Repeat("k", 20_000) + `":{"a":1}}`, mention: "longer than the limit"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			_, err := load(t, c.columns, c.file, c.options)
			if err == nil || !strings.Contains(err.Error(), c.mention) {
				t.Errorf("got %v", err)
			}
		})
	}
}

// The rows of one object are too many for one batch.
func TestRowsKeepTheirOrderAcrossBatches(t *testing.T) {
	var file, want strings.Builder
	for i := range 300_000 {
		fmt.Fprintf(&file, `,{"id":%d}`, i)
		fmt.Fprintln(&want, i)
	}
	got, err := load(t, "_id id", `{"r":[`+file.String()[1:]+"]}", Options{Layout: tabular.Options{Rows: "r"}})
	if err != nil || got != want.String() {
		t.Errorf("got %d bytes, %v; want %d", len(got), err, want.Len())
	}
}
