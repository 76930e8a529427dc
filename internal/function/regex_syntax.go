package function

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"strings"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
)

// maxPatternBytes bounds the memory that compiling a regular expression takes.
const maxPatternBytes = 1 << 20

// regexOptions are PostgreSQL's flags.
type regexOptions struct {
	ignoreCase, global, expanded, literal bool
	// dotStopsAtNewline applies to negated brackets too.
	dotStopsAtNewline, anchorsAtNewline bool
	// midText says that the subject is the rest of a longer text, so that its start is no anchor.
	midText bool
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

// compileRegex compiles an expression in PostgreSQL's syntax.
func compileRegex(pattern string, options regexOptions) (*regexp.Regexp, error) {
	if len(pattern) > maxPatternBytes {
		return nil, badRegex("regular expression is too complex")
	}
	t := regexTranslator{regexOptions: options, rest: pattern}
	if err := t.translate(); err != nil {
		return nil, err
	}
	compiled, err := regexp.Compile(t.out.String())
	if err != nil {
		var syntaxErr *syntax.Error
		if errors.As(err, &syntaxErr) {
			return nil, badRegex(syntaxErr.Code.String())
		}
		return nil, badRegex(err.Error())
	}
	// PostgreSQL prefers the longest match, where Go prefers the first alternative.
	if !t.lazy {
		compiled.Longest()
	}
	return compiled, nil
}

func badRegex(problem string) error {
	return sqlerr.New(sqlerr.InvalidRegularExpression, "invalid regular expression: %s", problem)
}

// regexTranslator rewrites PostgreSQL's syntax as Go's.
type regexTranslator struct {
	regexOptions
	rest string
	out  strings.Builder
	// The first quantifier decides whether the whole expression is lazy.
	quantified, lazy bool
}

// neverMatches is an empty class.
const neverMatches = `[^\x00-\x{10FFFF}]`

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
	case char == "^" && t.midText && !t.anchorsAtNewline:
		t.out.WriteString(neverMatches)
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
			return nil
		case char == `\`:
			if err := t.escape(); err != nil {
				return err
			}
		case char == "[" && t.skip(":"):
			var class string
			class, t.rest, _ = strings.Cut(t.rest, ":]")
			t.out.WriteString("[:" + class + ":]")
		case char == "[" && (t.skip(".") || t.skip("=")):
			return sqlerr.Unsupported("a collating element in a regular expression")
		default:
			t.out.WriteString(char)
		}
	}
	return badRegex("brackets [] not balanced")
}

var errWordEdge = sqlerr.Unsupported("matching only the start or only the end of a word").WithHint(`Use \y, which matches either.`)

// regexEscapes holds the escapes that Go spells differently.
var regexEscapes = map[string]string{"y": `\b`, "Y": `\B`, "Z": `\z`, "b": `\x08`, "B": `\\`, "e": `\x1b`}

func (t *regexTranslator) escape() error {
	switch char := t.next(); {
	case char == "":
		return badRegex(`invalid escape \ sequence`)
	case regexEscapes[char] != "":
		t.out.WriteString(regexEscapes[char])
	case char == "A" && t.midText:
		t.out.WriteString(neverMatches)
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
				return "", sqlerr.New(sqlerr.InvalidUseOfEscapeCharacter, "SQL regular expression may not contain more than two escape-double-quote separators")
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
