package function

import (
	"regexp"
	"strings"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
)

// regexOptions are PostgreSQL's flags.
type regexOptions struct {
	ignoreCase, global, expanded, literal bool
	// dotStopsAtNewline applies to negated brackets too.
	dotStopsAtNewline, anchorsAtNewline bool
}

func (o *regexOptions) set(flags string) error {
	for _, flag := range flags {
		switch flag {
		case 'i', 'c':
			o.ignoreCase = flag == 'i'
		case 'g':
			o.global = true
		case 'x', 't':
			o.expanded = flag == 'x'
		case 'q':
			o.literal = true
		case 'n', 'm', 's', 'p', 'w':
			o.dotStopsAtNewline, o.anchorsAtNewline = flag != 's' && flag != 'w', flag != 's' && flag != 'p'
		case 'b', 'e':
			return sqlerr.Unsupported("regular expression option %q", string(flag))
		default:
			return badArgument("invalid regular expression option: %q", string(flag))
		}
	}
	return nil
}

var embeddedOptions = regexp.MustCompile(`^\(\?([bceimnpqstwx]+)\)`)

// regexTranslator rewrites PostgreSQL's syntax as Go's.
type regexTranslator struct {
	regexOptions
	rest string
	out  strings.Builder
	// The first quantifier decides whether the whole expression is lazy.
	quantified, lazy bool
	// ascii says that classes need list only ASCII.
	ascii, inBracket bool
	// testsStart and testsWords say that the expression has an anchor at a start, or a word boundary.
	testsStart, testsWords bool
}

func (t *regexTranslator) skip(prefix string) bool {
	var found bool
	t.rest, found = strings.CutPrefix(t.rest, prefix)
	return found
}

func (t *regexTranslator) next() string {
	_, size := utf8.DecodeRuneInString(t.rest)
	char := t.rest[:size]
	t.rest = t.rest[size:]
	return char
}

func (t *regexTranslator) translate() error {
	t.literal = t.literal || t.skip("***=")
	if !t.literal {
		t.skip("***:")
		if found := embeddedOptions.FindStringSubmatch(t.rest); found != nil && t.skip(found[0]) {
			if err := t.set(found[1]); err != nil {
				return err
			}
		}
	}
	for k, on := range []bool{t.ignoreCase, !t.dotStopsAtNewline, t.anchorsAtNewline} {
		if on {
			t.out.WriteString("(?" + "ism"[k:k+1] + ")")
		}
	}
	if t.literal {
		t.out.WriteString(regexp.QuoteMeta(t.rest))
		return nil
	}
	// In PostgreSQL this makes all of the group before it lazy, which Go spells as a flag.
	if strings.Contains(t.rest, similarCaptureStart) && t.skip(similarStart) {
		t.out.WriteString("^(?U:")
		t.testsStart = true
	}
	for t.rest != "" {
		if err := t.token(); err != nil {
			return err
		}
	}
	return nil
}

func (t *regexTranslator) token() error {
	switch char := t.next(); {
	case char == `\`:
		return t.escape()
	case char == "[":
		return t.bracket()
	case char == "(" && t.skip("?"):
		return t.group()
	case char == "^":
		t.out.WriteString(char)
		t.testsStart = true
	case t.expanded && char == "#":
		_, t.rest, _ = strings.Cut(t.rest, "\n")
	case t.expanded && strings.TrimSpace(char) == "":
	default:
		if !t.quantified && strings.Contains("*+?}", char) {
			t.quantified, t.lazy = true, strings.HasPrefix(t.rest, "?")
		}
		t.out.WriteString(char)
	}
	return nil
}

func (t *regexTranslator) group() error {
	switch {
	case t.skip(":"):
		t.out.WriteString("(?:")
	case t.skip("#"):
		_, t.rest, _ = strings.Cut(t.rest, ")")
	case t.skip("=") || t.skip("!") || t.skip("<=") || t.skip("<!"):
		return sqlerr.Unsupported("lookahead or lookbehind in a regular expression")
	default:
		return badRegex("quantifier operand invalid")
	}
	return nil
}

func (t *regexTranslator) bracket() error {
	if t.skip("[:<:]]") || t.skip("[:>:]]") {
		return errWordEdge
	}
	t.out.WriteString("[")
	t.inBracket = true
	if t.skip("^") {
		t.out.WriteString("^")
		if t.dotStopsAtNewline {
			t.out.WriteString(`\n`)
		}
	}
	if t.rest != "" && (t.rest[0] == ']' || t.rest[0] == '-') {
		t.out.WriteString(`\` + t.next())
	}
	for t.rest != "" {
		switch char := t.next(); {
		case char == "]":
			t.out.WriteString(char)
			t.inBracket = false
			return nil
		case char == `\`:
			if err := t.escape(); err != nil {
				return err
			}
		case char == "[" && t.skip(":"):
			var class string
			class, t.rest, _ = strings.Cut(t.rest, ":]")
			if err := t.class(class, false); err != nil {
				return err
			}
		case char == "[" && (t.skip(".") || t.skip("=")):
			return sqlerr.Unsupported("a collating element in a regular expression")
		default:
			t.out.WriteString(char)
		}
	}
	return badRegex("brackets [] not balanced")
}

// class writes out the characters of a named class, or all the others.
func (t *regexTranslator) class(name string, negated bool) error {
	if t.ignoreCase && (name == "upper" || name == "lower") {
		name = "alpha"
	}
	class, known := regexClasses[name]
	if !known {
		return badRegex("invalid character class")
	}
	list := class.all
	if t.ascii {
		list = class.ascii
	}
	ranges, others := list()
	if negated {
		ranges = others
	}
	if !t.inBracket {
		// The class has both cases already, and folding its ranges would take milliseconds.
		ranges = "(?-i:[" + ranges + "])"
	}
	if t.out.Len()+len(ranges) > maxTranslatedBytes {
		return errRegexTooComplex
	}
	t.out.WriteString(ranges)
	return nil
}

var errWordEdge = sqlerr.Unsupported("matching only the start or only the end of a word").
	WithHint(`Use \y, which matches either.`)

// regexEscapes holds the escapes that Go spells differently.
var regexEscapes = map[string]string{"A": `\A`, "y": `\b`, "Y": `\B`, "Z": `\z`, "b": `\x08`, "B": `\\`, "e": `\x1b`}

func (t *regexTranslator) escape() error {
	switch char := t.next(); {
	case char == "":
		return badRegex(`invalid escape \ sequence`)
	case regexEscapes[char] != "":
		t.out.WriteString(regexEscapes[char])
		t.testsStart = t.testsStart || char == "A"
		t.testsWords = t.testsWords || char == "y" || char == "Y"
	case classEscapes[char] != "":
		return t.class(classEscapes[char], char < "a")
	case char == "m" || char == "M":
		return errWordEdge
	case char >= "1" && char <= "9":
		return sqlerr.Unsupported("a back reference in a regular expression")
	case char == "x":
		t.codePoint(len(t.rest) - len(strings.TrimLeft(t.rest, "0123456789abcdefABCDEF")))
	case char == "u":
		t.codePoint(4)
	case char == "U":
		t.codePoint(8)
	case len(char) > 1:
		t.out.WriteString(char)
	case strings.Contains("pPQEzC", char): // Go's alone
		return badRegex(`invalid escape \ sequence`)
	default:
		t.out.WriteString(`\` + char)
	}
	return nil
}

func (t *regexTranslator) codePoint(digits int) {
	digits = min(digits, len(t.rest))
	t.out.WriteString(`\x{` + t.rest[:digits] + "}")
	t.rest = t.rest[digits:]
}

const (
	similarStart        = "^(?:"
	similarCaptureStart = "){1,1}?("
	similarCaptureEnd   = "){1,1}(?:"
)

// similarToRegex rewrites a pattern of SIMILAR TO. Two escaped double quotes mark the part to capture.
func similarToRegex(pattern, escapeText string) (string, error) {
	escape, err := escapeCharacter(escapeText)
	if err != nil {
		return "", err
	}
	var out strings.Builder
	out.WriteString(similarStart)
	separators := []string{similarCaptureStart, similarCaptureEnd}
	escaped, inBracket := false, false
	for _, r := range pattern {
		switch {
		case escaped && r == '"' && !inBracket:
			if len(separators) == 0 {
				return "", sqlerr.New(sqlerr.InvalidUseOfEscapeCharacter,
					"SQL regular expression may not contain more than two escape-double-quote separators")
			}
			out.WriteString(separators[0])
			separators = separators[1:]
		case escaped, r != escape && (r == '\\' || !inBracket && strings.ContainsRune(".^$", r)):
			out.WriteString(`\` + string(r))
		case r == escape:
		case r == '%' && !inBracket:
			out.WriteString(".*")
		case r == '_' && !inBracket:
			out.WriteString(".")
		case r == '(' && !inBracket:
			out.WriteString("(?:")
		default:
			inBracket = r == '[' || inBracket && r != ']'
			out.WriteRune(r)
		}
		escaped = !escaped && r == escape
	}
	return out.String() + ")$", nil
}
