package spelling

import (
	"slices"
	"testing"
)

func TestReadNumber(t *testing.T) {
	for _, c := range []struct {
		text     string
		mark     byte
		want     string // empty if text is not a number
		code     bool
		currency rune
	}{
		{text: "-12.50", mark: '.', want: "-12.50"},
		{text: "1,234.5", mark: '.', want: "1234.5"},
		{text: "1.234,5", mark: ',', want: "1234.5"},
		{text: "1.234", mark: ',', want: "1234"},
		{text: "1\u00a0234", mark: '.', want: "1234"},
		{text: "1'234", mark: '.', want: "1234"},
		{text: "12,34,567", mark: '.', want: "1234567"},
		{text: "(5)", mark: '.', want: "-5"},
		{text: "5-", mark: '.', want: "-5"},
		{text: "\u22125", mark: '.', want: "-5"},
		{text: "1e3", mark: '.', want: "1e3"},
		{text: "-$5", mark: '.', want: "-5", currency: '$'},
		{text: "2,50 €", mark: ',', want: "2.50", currency: '€'},
		{text: "00501", mark: '.', want: "00501", code: true},
		{text: "+15550100", mark: '.', want: "15550100", code: true},
		{text: "+15", mark: '.', want: "15"},
		{text: "", mark: '.'},
		{text: "1,23", mark: '.'},
		{text: "0,123", mark: '.'},
		{text: "1.5", mark: ','},
		{text: "1.", mark: '.'},
		{text: "1e", mark: '.'},
		{text: "1e1000", mark: '.'},
		{text: "12:30", mark: '.'},
	} {
		n, ok := ReadNumber(c.text, c.mark)
		if ok != (c.want != "") || ok && (n.Text != c.want || n.Code != c.code || n.Currency != c.currency) {
			t.Errorf("ReadNumber(%q, %q) = %+v, %v; want %+v", c.text, c.mark, n, ok, c)
		}
	}
}

func TestWhole(t *testing.T) {
	for text, want := range map[string]string{
		"34": "34", "34.00": "34", "34.50": "34.50", "1.5e3": "1500", "1e20": "1e20", ".0": ".0",
	} {
		if n, _ := ReadNumber(text, '.'); n.Whole() != want {
			t.Errorf("%s gives %s, want %s", text, n.Whole(), want)
		}
	}
}

func TestReadDate(t *testing.T) {
	show := func(d Date, valid bool) string {
		if !valid {
			return ""
		}
		return d.String()
	}
	// An empty result means that there is no such day in that order.
	for _, c := range []struct{ text, dayFirst, monthFirst, yearFirst string }{
		{"2024-01-31", "2024-01-31", "2024-01-31", "2024-01-31"},
		{"2024/1/2 3:04 PM", "2024-01-02 3:04 PM", "2024-01-02 3:04 PM", "2024-01-02 3:04 PM"},
		{"Wed, January 31st, 2024", "2024-01-31", "2024-01-31", "2024-01-31"},
		{"1/2/2024", "2024-02-01", "2024-01-02", ""},
		{"31.01.2024", "2024-01-31", "", ""},
		{"01-02-03", "2003-02-01", "2003-01-02", "2001-02-03"},
		{"1/2/68", "2068-02-01", "2068-01-02", ""},
		{"1/2/69", "1969-02-01", "1969-01-02", ""},
		{"29/2/2024", "2024-02-29", "", ""},
		{"29/2/2023", "", "", ""},
	} {
		d, ok := ReadDate(c.text)
		got := []string{show(d.In(false)), show(d.In(true)), show(d.YearFirst())}
		if want := []string{c.dayFirst, c.monthFirst, c.yearFirst}; !ok || !slices.Equal(got, want) {
			t.Errorf("%s gives %q, %v; want %q", c.text, got, ok, want)
		}
	}
	for _, text := range []string{"", "1.2.10", "1/2-2024", "1 2 2024", "2024-01-31 noon", "31 Foo 2024", "20240131"} {
		if d, ok := ReadDate(text); ok {
			t.Errorf("%q is read as the date %s", text, d)
		}
	}
}

func TestPunctuate(t *testing.T) {
	for _, c := range []struct {
		digits    string
		yearFirst bool
		want      string
	}{
		{"240131", true, "24/01/31"},
		{"31012024", false, "31/01/2024"},
		{"2024013110", true, "2024-01-31 10:00:00"},
		{"20240131103059", true, "2024-01-31 10:30:59"},
		{"2024013", true, ""},
		{"2024-01-31", true, ""},
	} {
		if got, ok := Punctuate(c.digits, c.yearFirst); got != c.want || ok != (c.want != "") {
			t.Errorf("%s gives %q, %v; want %q", c.digits, got, ok, c.want)
		}
	}
}

func TestZones(t *testing.T) {
	for _, c := range []struct{ text, zone, offset string }{
		{"2024-01-31 10:00 PM", "", ""},
		{"2024-01-31 10:00 pm cst", "CST", ""},
		{"2024-01-31 10:00 GMT+0100 (CET)", "GMT", "+0100"},
		{"2024-01-31 10:00 UTC-2", "UTC", "-2"},
		{"2024-01-31 10:00 Etc/GMT+2", "", ""},
	} {
		_, zone, after := CutZone(c.text)
		if offset, ok := Offset(zone, after); zone != c.zone || offset != c.offset || ok != (c.offset != "") {
			t.Errorf("%s gives zone %q and offset %q, %v", c.text, zone, offset, ok)
		}
	}
}

func TestEnclosed(t *testing.T) {
	a, b := Member{Text: "a"}, Member{Text: "b"}
	var r SetReader
	for _, c := range []struct {
		text string
		want []Member
	}{
		{"{}", nil},
		{`{a,"b"}`, []Member{a, b}},
		{"{1700000000,[a,b]}", []Member{a, b}},
		{"[a, b]", []Member{a, b}},
		{`["a\"",1,null]`, []Member{{Text: `a"`, String: true}, {Text: "1"}, {Text: "null", Null: true}}},
		{"['a,b', b]", []Member{{Text: "a,b", String: true}, b}},
	} {
		if got, err := r.Enclosed(c.text); err != nil || !slices.Equal(got, c.want) {
			t.Errorf("%s gives %+v, %v; want %+v", c.text, got, err, c.want)
		}
	}
	for _, text := range []string{`{"a}`, "['a]", "['a' b]", "[a,,b]"} {
		if got, err := r.Enclosed(text); err == nil {
			t.Errorf("%s is read as %+v", text, got)
		}
	}
}

func TestSplit(t *testing.T) {
	var r SetReader
	for separator, want := range map[string][]Member{
		";": {{Text: "a"}, {Text: "b,c"}},
		"":  {{Text: "a; ;b,c"}},
	} {
		if got, err := r.Split("a; ;b,c", separator); err != nil || !slices.Equal(got, want) {
			t.Errorf("at %q: got %+v, %v; want %+v", separator, got, err, want)
		}
	}
}

func TestColumnName(t *testing.T) {
	for heading, want := range map[string]string{
		" Unit Price ($) ": "unit_price", "_id": "_id", "a.b": "a_b", "Größe": "größe", "ＩＤ": "id", "%": "",
	} {
		if got := ColumnName(heading); got != want {
			t.Errorf("%q gives %q, want %q", heading, got, want)
		}
	}
}

func TestWords(t *testing.T) {
	isTrue := func(text string) bool { value, ok := ReadBool(text); return ok && value }
	isFalse := func(text string) bool { value, ok := ReadBool(text); return ok && !value }
	for _, c := range []struct {
		name    string
		test    func(string) bool
		yes, no []string
	}{
		{"true", isTrue, []string{"TRUE", "y", "On"}, []string{"no", "truth", ""}},
		{"false", isFalse, []string{"False", "N", "off"}, []string{"yes", "none", ""}},
		{"missing", IsMissing, []string{"", "N/A", "None", "-"}, []string{"0", "--"}},
		{"total", IsTotal, []string{"Total:", "Summe (EUR)", "合計"}, []string{"", "Totally", "1 total"}},
		{"compact", IsCompact, []string{"20240131", "1999123123"}, []string{"20241331", "1700000000", "240131"}},
	} {
		for _, text := range slices.Concat(c.yes, c.no) {
			if want := slices.Contains(c.yes, text); c.test(text) != want {
				t.Errorf("%s(%q) is not %v", c.name, text, want)
			}
		}
	}
}
