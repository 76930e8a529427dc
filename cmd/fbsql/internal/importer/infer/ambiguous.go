package infer

import (
	"strings"

	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
)

// ambiguousNumbers counts the values of a column that read as numbers but may be something else.
type ambiguousNumbers struct {
	// triples are like the list 101,102, spaced like the telephone number 555 123 456, and exponent like the code 1E5.
	triples, spaced, exponent Sample
	// thousands are like 1,234, which cannot be a list of ids of equal length.
	thousands int64
	// compact are like the date and hour 2024013110.
	compact int64
}

// likeCodes returns the more frequent of the two kinds that are likely to be codes.
func (a *ambiguousNumbers) likeCodes() Sample {
	if a.exponent.Count > a.spaced.Count {
		return a.exponent
	}
	return a.spaced
}

func (a *ambiguousNumbers) add(line int64, kind tabular.Kind, text string, n spelling.Number) {
	switch {
	case n.Places > 0 || n.Currency != 0:
	case spelling.IsCompact(text):
		a.compact++
	case kind == tabular.Number:
	case n.Exponent && !strings.ContainsAny(text, "+-"):
		a.exponent.add(line, text)
	case len(text) == len(n.Text):
	case strings.Contains(text, " "):
		a.spaced.add(line, text)
	case strings.IndexByte(text, ',') == len("101"):
		a.triples.add(line, text)
	case strings.Contains(text, ","):
		a.thousands++
	}
}

func (a *ambiguousNumbers) merge(later ambiguousNumbers) {
	a.triples.merge(later.triples)
	a.spaced.merge(later.spaced)
	a.exponent.merge(later.exponent)
	a.thousands, a.compact = a.thousands+later.thousands, a.compact+later.compact
}
