package tabular

import (
	"bytes"
	"compress/gzip"
	"testing"
	"unicode/utf8"

	"github.com/parquet-go/parquet-go"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// A checker holds each row to what every reader promises.
type checker struct {
	t    *testing.T
	line int64
}

func (c *checker) Finish() error { return nil }

func (c *checker) Take(row *Row) bool {
	if row.Line < max(1, c.line) {
		c.t.Errorf("line %d follows line %d", row.Line, c.line)
	}
	c.line = row.Line
	if row.Err != nil {
		return false
	}
	for _, cell := range row.Cells {
		if !utf8.ValidString(cell.Text) || cell.Kind == Null && cell.Text != "" {
			c.t.Errorf("line %d has the cell %+v", row.Line, cell)
		}
	}
	return true
}

func fuzzFormat(f *testing.F, format Format, seeds ...string) {
	var zipped bytes.Buffer
	w := gzip.NewWriter(&zipped)
	if _, err := w.Write([]byte(seeds[0])); err != nil || w.Close() != nil {
		f.Fatal("cannot compress a seed")
	}
	for _, seed := range append(seeds, zipped.String(), "") {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		options := Options{
			Format: format, Wanted: func(heading string) (types.Type, bool) {
				return types.Text.Type(), len(heading) == 1
			},
		}
		file, err := New(t.Context(), "input", data, options)
		if err == nil {
			defer file.Close()
			err = file.Scan(t.Context(), func() Batch { return &checker{t: t} })
		}
		if err != nil && sqlerr.Is(err, sqlerr.InternalError) {
			t.Fatal(err)
		}
	})
}

func FuzzCSV(f *testing.F) {
	fuzzFormat(f, CSV, "a,b\n1,\"x\"\"\ny\"\n", "Title\r\n\r\nid;n\r\n1;2,5\r\n;\r\n", "sep=|\na|b\n\\N|\"",
		"\xff\xfea\x00\t\x00b\x00\n\x001\x00",
		"# note\nname,,\n\xe9,,x\r", "a,b\n\"1\"x,2\n3,4,5\n", ",a\n,\n")
}

func FuzzJSON(f *testing.F) {
	fuzzFormat(f, NDJSON, `{"a":1,"b":{"c":[1,"x",null]}}`+"\n"+`{"a":"\u00e9"}`,
		`[{"a":[{"b":1},{"b":[2]}]},`+"\n"+`{"a":{}}]`,
		"{\n\"a\":1}\n{\"a\":1,\"a\":2}", `{"a.b":1,"a":{"b":[[]]}}`, `[{"a":"\`, "3\n{")
}

func FuzzParquet(f *testing.F) {
	type row struct {
		A    int64    `parquet:"a"`
		Name *string  `parquet:"name,dict"`
		Tags []string `parquet:"tags,list"`
		B    []byte   `parquet:"b"`
	}
	var file bytes.Buffer
	if err := parquet.Write(&file, []row{{1, new("x"), []string{"p", "q"}, []byte("y")}, {A: 2}}); err != nil {
		f.Fatal(err)
	}
	fuzzFormat(f, Parquet, file.String(), file.String()[:file.Len()/2], "PAR1PAR1")
}
