package jsonscan

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"
)

func TestFind(t *testing.T) {
	var d Document
	err := d.Parse(` {"a": {"b": [1, [2, 3], {"c": 4}, {"c": null}]}, "x.y": true, "q\"": 5, "$n": 6, "e": []} `)
	if err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]string{
		"$.a.b[0]": "1", "a.b[1]": "[2, 3]", `["a"]['b'][2].c`: "4", `$["x.y"]`: "true", `$["q\""]`: "5", "$n": "6",
		"a.b[*].c": "4 null", "a.b[*][*]": "2 3", "e[*]": "",
		"a.c": "missing", "a.b[4]": "missing", "a[0]": "missing", "a[*]": "missing", "e.x": "missing",
		"": "invalid", "$.": "invalid", "a..b": "invalid", "a[": "invalid", "a[-1]": "invalid", `$["a"`: "invalid",
		"$.*": "invalid", "a]": "invalid",
	} {
		got := "invalid"
		if path, err := ParsePath(text); err == nil {
			found, present := d.Find(nil, path)
			var raws []string
			for _, v := range found {
				raws = append(raws, d.Raw(v))
			}
			got = strings.Join(raws, " ")
			if !present {
				got = "missing"
			}
		}
		if got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

// FuzzParse checks documents and strings against encoding/json.
func FuzzParse(f *testing.F) {
	for _, seed := range []string{
		`{"a":[1,-0.5e+3,true,false,null,{}]}`, `"\u00e9\ud83d\ude00\/\n"`, `01`, `1.`, `-`, `1e`, `[1,]`, `{"a"}`,
		`{1:2}`,
		`"\x"`, `"\u12"`, "\"\t\"", `"a`, `nul`, `truex`, ``, `[`,
	} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if !utf8.ValidString(text) || len(text) > MaxDepth {
			return
		}
		var d Document
		err := d.Parse(text)
		if valid := json.Valid([]byte(text)); (err == nil) != valid || (Check(text, 0) == nil) != valid {
			t.Fatalf("%q: %v", text, err)
		}
		var want string
		if err == nil && d.Kind(0) == String && json.Unmarshal([]byte(text), &want) == nil &&
			!strings.ContainsAny(want, "\x00\ufffd") {
			if got, err := d.Text(0); got != want {
				t.Errorf("%q: got %q, %v", text, got, err)
			}
		}
	})
}
