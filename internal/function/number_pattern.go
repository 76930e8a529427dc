package function

import (
	"slices"
	"strings"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	for _, t := range []types.Type{int4, int8T, numeric, float4, float8} {
		define("to_char", takes(t, text).gives(text), withState(func() body {
			var patterns memo[string, *numberPattern]
			return buildText(func(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
				p, err := patterns.get(args[1].Strings[i], parseNumberPattern)
				if err == nil {
					p.write(b, args[0], i)
				}
				return err
			})
		}))
	}
	define("to_number", takes(text, text).gives(numeric), withState(func() body {
		var patterns memo[string, *numberPattern]
		return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
			p, err := patterns.get(args[1].Strings[i], parseNumberPattern)
			switch {
			case err != nil:
			case args[1].Strings[i] == "":
				out.SetNull(i)
			default:
				out.Decimals[i], err = p.read(args[0].Strings[i])
			}
			return err
		})
	}))
}

// numberPattern is a template of to_char and to_number, in the C locale.
type numberPattern struct {
	items []numberItem
	// before and after count the digits on each side of the point.
	before, after int
	// From the digit firstZero up to lastZero, counted from the left, zeros are shown.
	firstZero, lastZero int
	hasPoint            bool
	// compact is FM: no padding, and no trailing zeros.
	compact bool
	// sign is the keyword that shows a minus: "" by default, else S, MI, SG or PR.
	sign string
	// signLeads says that S came before the last digit.
	signLeads bool
}

// numberItem is a keyword, or else literal text.
type numberItem struct{ keyword, literal string }

var numberKeywords = []string{
	"EEEE", "FM", "MI", "PL", "PR", "RN", "SG", "TH", "9", "0", ".", ",", "D", "G", "L", "S", "V",
}

func parseNumberPattern(template string) (*numberPattern, error) {
	if len(template) > maxRoundingPlaces {
		return nil, sqlerr.New(sqlerr.ProgramLimitExceeded, "number format is longer than %d bytes", maxRoundingPlaces)
	}
	p := &numberPattern{firstZero: len(template), lastZero: -1}
	for template != "" {
		var item numberItem
		item, template = cutNumberItem(template)
		if err := p.add(item); err != nil {
			return nil, err
		}
	}
	return p, nil
}

func cutNumberItem(template string) (numberItem, string) {
	for _, keyword := range numberKeywords {
		if strings.HasPrefix(template, keyword) || strings.HasPrefix(template, strings.ToLower(keyword)) {
			return numberItem{keyword: keyword}, template[len(keyword):]
		}
	}
	if quoted, found := strings.CutPrefix(template, `"`); found {
		literal, rest := cutQuotedLiteral(quoted)
		return numberItem{literal: literal}, rest
	}
	if strings.HasPrefix(template, `\"`) {
		template = template[1:]
	}
	size := charOffset(template, 1)
	return numberItem{literal: template[:size]}, template[size:]
}

// cutQuotedLiteral reads up to the closing double quote. A backslash makes the next character literal.
func cutQuotedLiteral(s string) (literal, rest string) {
	var plain []byte
	for ; s != "" && s[0] != '"'; s = s[1:] {
		if s[0] == '\\' && len(s) > 1 {
			s = s[1:]
		}
		plain = append(plain, s[0])
	}
	return string(plain), strings.TrimPrefix(s, `"`)
}

func (p *numberPattern) add(item numberItem) error {
	switch item.keyword {
	case "9", "0":
		if p.sign == "PR" {
			return sqlerr.New(sqlerr.SyntaxError, `%q must be ahead of "PR"`, item.keyword)
		}
		if item.keyword == "0" {
			position := p.before + p.after
			p.firstZero, p.lastZero = min(p.firstZero, position), position
		}
		if p.hasPoint {
			p.after++
		} else {
			p.before++
			p.signLeads = p.sign == "S"
		}
	case ".", "D":
		if p.hasPoint {
			return sqlerr.New(sqlerr.SyntaxError, "multiple decimal points")
		}
		p.hasPoint, p.signLeads = true, p.sign == "S"
	case "S", "MI", "SG", "PR":
		if p.sign != "" {
			return sqlerr.New(sqlerr.SyntaxError, "cannot use %q and %q together", p.sign, item.keyword)
		}
		p.sign = item.keyword
	case "FM":
		p.compact = true
	case "EEEE", "RN", "TH", "V":
		return sqlerr.Unsupported("%s in a number format", item.keyword)
	}
	p.items = append(p.items, item)
	return nil
}

// digitsOf returns a character for each digit of the pattern: a blank for a leading zero that is not
// shown, and # throughout if the number does not fit. FM leaves out trailing zeros.
func (p *numberPattern) digitsOf(v *types.Vector, i int) (digits string, negative bool) {
	number, finite := fixedPoint(v, i, int32(p.places(v, i)))
	number, negative = strings.CutPrefix(number, "-")
	whole, fraction, _ := strings.Cut(number, ".")
	if p.compact {
		shown := max(len(strings.TrimRight(fraction, "0")), p.lastZero+1-p.before)
		fraction = fraction[:min(shown, len(fraction))]
	}
	if len(whole) > p.before || !finite {
		return strings.Repeat("#", p.before+p.places(v, i)), negative
	}
	if whole == "0" && fraction != "" {
		whole = ""
	}
	missing := p.before - len(whole)
	padding := min(missing, p.firstZero)
	return strings.Repeat(" ", padding) + strings.Repeat("0", missing-padding) + whole + fraction, negative
}

// places leaves out the digits that a float does not have.
func (p *numberPattern) places(v *types.Vector, i int) int {
	if v.Type.Class() != types.FloatClass {
		return p.after
	}
	precision := 15
	if v.Type.Is(types.Float4) {
		precision = 6
	}
	whole, _ := fixedPoint(v, i, 0)
	return min(p.after, max(precision-len(strings.TrimPrefix(whole, "-")), 0))
}

// signPairs holds what a keyword shows for a number that is not negative, and for one that is.
var signPairs = map[string]string{"": " -", "S": "+-", "SG": "+-", "MI": " -", "PL": "+ ", "<": " <", ">": " >"}

func (p *numberPattern) signs(keyword string, negative bool) string {
	sign := signPairs[keyword][types.BoolInt(negative):][:1]
	if p.compact && sign == " " {
		return ""
	}
	return sign
}

// anchoredSigns returns what goes directly before the first digit shown, and after the last.
func (p *numberPattern) anchoredSigns(negative bool) (leading, trailing string) {
	switch {
	case p.sign == "" || p.signLeads:
		return p.signs(p.sign, negative), ""
	case p.sign == "S":
		return "", p.signs(p.sign, negative)
	case p.sign == "PR":
		return p.signs("<", negative), p.signs(">", negative)
	}
	return "", ""
}

func (p *numberPattern) write(b *textBuilder, v *types.Vector, i int) {
	digits, negative := p.digitsOf(v, i)
	places := p.places(v, i)
	endsAtPoint := places == 0 && !strings.HasPrefix(digits, "#")
	leading, trailing := p.anchoredSigns(negative)
	started, remaining := false, p.before+places+int(types.BoolInt(p.hasPoint))
	show := func(s string) {
		if s == " " || s == "," && !started {
			b.repeat(" ", types.BoolInt(!p.compact))
			return
		}
		b.write(leading)
		b.write(s)
		leading, started = "", true
	}
	for _, item := range p.items {
		switch item.keyword {
		case "9", "0":
			if remaining == 0 && (!p.compact || item.keyword == "0") {
				return // PostgreSQL ends where a float runs out of digits.
			}
			size := min(len(digits), 1)
			show(digits[:size])
			digits, remaining = digits[size:], max(remaining-1, 0)
		case ".", "D":
			if endsAtPoint {
				return // as PostgreSQL does
			}
			show(".")
			remaining--
		case ",", "G":
			show(",")
		case "MI", "PL", "SG":
			b.write(p.signs(item.keyword, negative))
		case "L":
			b.write(" ")
		default:
			b.write(item.literal)
		}
		if started && remaining == 0 {
			b.write(trailing)
			trailing = ""
		}
	}
}

// numberReader is the state of to_number, which lets each digit of the pattern take one character.
type numberReader struct {
	*numberPattern
	rest     string
	digits   []byte
	negative bool
	// fraction counts the digits after the point, and is -1 before it.
	fraction int
}

func (p *numberPattern) read(s string) (types.Decimal, error) {
	r := numberReader{numberPattern: p, rest: s, fraction: -1}
	for _, item := range p.items {
		if r.rest == "" {
			break
		}
		switch item.keyword {
		case "9", "0", ".", "D":
			r.digit()
		case ",", "G":
			r.rest = strings.TrimPrefix(r.rest, ",")
		case "MI", "PL", "SG", "L":
			if (item.keyword == "L" || !r.readSign()) && !strings.Contains("0123456789.,+-", r.rest[:1]) {
				r.rest = r.rest[charOffset(r.rest, 1):]
			}
		default:
			r.rest = r.rest[charOffset(r.rest, charCount(item.literal)):]
		}
	}
	number, err := types.ParseDecimal(string(r.digits))
	if err != nil {
		return number, sqlerr.New(sqlerr.InvalidTextRepresentation, "invalid input syntax for type numeric: %q", s)
	}
	if whole, _, _ := strings.Cut(string(r.digits), "."); len(strings.TrimLeft(whole, "0")) > p.before {
		return number, sqlerr.New(sqlerr.NumericValueOutOfRange, "numeric field overflow").
			WithDetail("%q has more than the format's %d digits before the point.", s, p.before)
	}
	if r.negative {
		number = number.Neg()
	}
	return number, nil
}

func (p *numberPattern) hasSignField() bool {
	return p.sign != "" && p.sign != "PR" || slices.Contains(p.items, numberItem{keyword: "PL"})
}

func (r *numberReader) readSign() bool {
	if r.rest == "" || r.rest[0] != '-' && r.rest[0] != '+' && (r.rest[0] != '<' || r.sign != "PR") {
		return false
	}
	r.negative, r.rest = r.rest[0] != '+', r.rest[1:]
	return true
}

func (r *numberReader) digit() {
	r.rest = strings.TrimPrefix(r.rest, " ")
	if len(r.digits) == 0 {
		r.readSign()
	}
	if r.rest == "" {
		return
	}
	switch c := r.rest[0]; {
	case isASCIIDigit(c) && r.fraction == r.after:
	case isASCIIDigit(c), c == '.' && r.hasPoint && r.fraction < 0:
		r.digits = append(r.digits, c)
		if c == '.' || r.fraction >= 0 {
			r.fraction++
		}
	case r.hasSignField() && r.readSign():
		return
	}
	r.rest = r.rest[1:]
	if r.sign == "S" {
		r.readSign()
	}
}
