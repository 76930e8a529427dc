package quote

import (
	"slices"
	"strings"
	"testing"
)

func TestName(t *testing.T) {
	for name, want := range map[string]string{
		"_id": `_id`, "a1": `a1`, "top": `top`, "name": `name`,
		"": `""`, "1a": `"1a"`, "Ab": `"Ab"`, "a-b": `"a-b"`, "é": `"é"`, `a"b`: `"a""b"`,
		"select": `"select"`, "left": `"left"`, "int": `"int"`,
	} {
		if got := Name(name); got != want {
			t.Errorf("Name(%q) = %s, want %s", name, got, want)
		}
	}
}

func TestLiteral(t *testing.T) {
	for text, want := range map[string]string{"": `''`, "it's": `'it''s'`, `a\'b`: `E'a\\''b'`} {
		if got := Literal(text); got != want {
			t.Errorf("Literal(%q) = %s, want %s", text, got, want)
		}
	}
}

func TestKeywords(t *testing.T) {
	all := Keywords()
	if first := (Keyword{"abort", Unreserved, true}); all[0] != first {
		t.Errorf("the first keyword is %v, want %v", all[0], first)
	}
	if from := (Keyword{"from", Reserved, false}); !slices.Contains(all, from) {
		t.Errorf("%v is missing", from)
	}
}

func TestAppendMember(t *testing.T) {
	for text, want := range map[string]string{"": `""`, "a,{b}": `"a,{b}"`, `"a\\`: `"\"a\\\\"`} {
		if got := string(AppendMember(nil, text)); got != want {
			t.Errorf("AppendMember(%q) = %s, want %s", text, got, want)
		}
	}
}

func TestAppendJSON(t *testing.T) {
	some := func(r rune) bool { return strings.ContainsRune("<\t\u2028", r) }
	for _, c := range []struct {
		text       string
		alsoEscape func(rune) bool
		want       string
	}{
		{"", nil, `""`},
		{"\"\\/\b\f\n\r\t\x01é<", nil, `"\"\\/\b\f\n\r\t\u0001é<"`},
		{"a\xc3", nil, "\"a\xc3\""},
		{"a<\t\n\u2028é", some, `"a\u003c\u0009\n\u2028é"`},
		{"\xc3a\ufffdb", some, "\"\ufffda\ufffdb\""},
	} {
		if got := string(AppendJSON(nil, c.text, c.alsoEscape)); got != c.want {
			t.Errorf("AppendJSON(%q) = %s, want %s", c.text, got, c.want)
		}
	}
}
