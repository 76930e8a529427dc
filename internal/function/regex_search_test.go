package function

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// On ASCII text, and from its start, the searcher must find just what package regexp does.
func TestSearcherAgreesWithRegexp(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	var pattern func(depth int) string
	pattern = func(depth int) string {
		var parts strings.Builder
		for range 1 + random.IntN(3) {
			atom := pick("a", "b", ".", `\w`, `\W`)
			if depth > 0 && random.IntN(3) == 0 {
				atom = "(" + pattern(depth-1) + ")"
			}
			parts.WriteString(atom + pick("", "", "*", "+", "?", "*?", "{0,2}"))
			parts.WriteString(pick("", "", "", "|", `\y`, `\Y`, "^", "$"))
		}
		return parts.String()
	}
	for range 3000 {
		key := regexKey{pattern: pattern(2) + `(?:\y|)`, flags: pick("", "i", "n"), ascii: true}
		r, err := newRegex(key)
		if err != nil {
			t.Fatalf("%+v: %v", key, err)
		}
		for range 5 {
			subject := ""
			for range random.IntN(8) {
				subject += pick("a", "a", "b", "B", " ", "\n")
			}
			got, want := r.searcher.find(subject, 0), r.compiled.FindStringSubmatchIndex(subject)
			if !slices.Equal(got, want) {
				t.Fatalf("%+v in %q: got %v, want %v", key, subject, got, want)
			}
		}
	}
}
