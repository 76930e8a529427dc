package script

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
)

func readerOf(t *testing.T, text string) *Reader {
	source, err := Decode(strings.NewReader(text))
	if err != nil {
		t.Fatal(err)
	}
	return NewReader(source)
}

// split prints each remaining item after its line number.
func split(t *testing.T, r *Reader) string {
	var items []string
	for {
		item, err := r.Next()
		if errors.Is(err, io.EOF) {
			return strings.Join(items, " | ")
		} else if err != nil {
			t.Fatal(err)
		}
		items = append(items, fmt.Sprint(item.Line, " ", item.Text))
	}
}

func TestSplit(t *testing.T) {
	for text, want := range map[string]string{
		"":                             "",
		" ;; -- a;\n/* b; */":          "",
		"a;b\n;\n\nc\n":                "1 a; | 1 b\n; | 4 c",
		"a ';' \";\"; b":               `1 a ';' ";"; | 1 b`,
		"a 'it''s;\n;'; b":             "1 a 'it''s;\n;'; | 2 b",
		`a '\'; b`:                     `1 a '\'; | 1 b`,
		`a E'\';''\';'; b`:             `1 a E'\';''\';'; | 1 b`,
		`date'\'; b`:                   `1 date'\'; | 1 b`,
		"a $$;$$ $x$ $$; $x$; b":       "1 a $$;$$ $x$ $$; $x$; | 1 b",
		"a$$; $1; b$x$;":               "1 a$$; | 1 $1; | 1 b$x$;",
		"/* /* ; */ ;\n*/ a -- ';\n;b": "2 a -- ';\n; | 3 b",
		"a (;); b); c":                 "1 a (;); | 1 b); | 1 c",
		"a; \\d t\r\nb;\r\n":           `1 a; | 1 \d t | 2 b;`,
		"a\n\\timing\nb;":              "2 \\timing | 1 a\n\nb;",
		"a 'open;":                     "1 a 'open;",
		"a;\n/* open\nb;":              "1 a; | 2 /*",
		"\ufeffa;":                     "1 a;",
		"a\x00;\x00\n\x00b\x00":        "1 a; | 2 b",
	} {
		if got := split(t, readerOf(t, text)); got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestDataFollowsItsStatement(t *testing.T) {
	r := readerOf(t, "-- why\ncopy; a;\n'1;\n\\N\n\\.\r\nb;")
	if item, err := r.Next(); err != nil || item != (Item{Text: "copy;", Line: 2, Comments: "-- why\n"}) {
		t.Fatalf("got %+v, %v", item, err)
	}
	if data, err := io.ReadAll(r.Data()); err != nil || string(data) != "'1;\n\\N\n" {
		t.Errorf("the data is %q, %v", data, err)
	}
	if got := split(t, r); got != "2 a; | 6 b;" {
		t.Errorf("the rest is %q", got)
	}
}
