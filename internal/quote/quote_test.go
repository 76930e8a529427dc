package quote

import (
	"slices"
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
