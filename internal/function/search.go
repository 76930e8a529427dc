package function

import "strings"

// indexLiteral is strings.Index for a literal of two bytes or more in a long text. It looks for the literal's
// first and last bytes at once, so a common first letter does not slow it.
func indexLiteral(text, literal string) int {
	for from := 0; ; from++ {
		skipped, found := skipToEnds(text[from:], literal[0], literal[len(literal)-1], len(literal)-1)
		from += skipped
		if !found {
			if at := strings.Index(text[from:], literal); at >= 0 {
				return from + at
			}
			return -1
		}
		if text[from:from+len(literal)] == literal {
			return from
		}
	}
}
