package exporter

import (
	"strings"
	"testing"

	"fbsql/catalog"
)

func TestNameChoosesFormat(t *testing.T) {
	for name, want := range map[string]string{"x.tsv.gz": "a\tb\n", "x.csv": "a,b\n", "x.txt": "a,b\n", "x.xlsx": ""} {
		var out strings.Builder
		format, err := FormatFor(name)
		if err == nil {
			err = newWriter(format, &out, []catalog.Column{{Name: "a"}, {Name: "b"}}, "").End()
		}
		if out.String() != want || (err != nil) != (want == "") {
			t.Errorf("%s: wrote %q with error %v; want %q", name, out.String(), err, want)
		}
	}
}
