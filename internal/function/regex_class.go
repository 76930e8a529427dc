package function

import (
	"fmt"
	"strings"
	"sync"
	"unicode"
)

// regexClass is a class of characters such as [:alpha:]. Go's own classes know only ASCII.
type regexClass struct {
	// ascii and all give the ranges of the members and of the other characters, as written in brackets.
	ascii, all func() (members, others string)
}

func newRegexClass(has func(rune) bool) regexClass {
	upTo := func(last rune) func() (string, string) {
		return sync.OnceValues(func() (string, string) { return classRanges(has, last) })
	}
	return regexClass{ascii: upTo(unicode.MaxASCII), all: upTo(unicode.MaxRune)}
}

func classRanges(has func(rune) bool, last rune) (members, others string) {
	var in, out strings.Builder
	for from, to := rune(0), rune(0); from <= last; from = to {
		isMember, side := has(from), &out
		if isMember {
			side = &in
		}
		for to <= last && has(to) == isMember {
			to++
		}
		fmt.Fprintf(side, `\x{%x}-\x{%x}`, from, to-1)
	}
	return in.String(), out.String()
}

// regexClasses has the classes as PostgreSQL has them in the locale C.UTF-8.
var regexClasses = map[string]regexClass{
	"alnum": newRegexClass(isAlphanumeric),
	"alpha": newRegexClass(func(r rune) bool { return isAlphanumeric(r) && !isDecimalDigit(r) }),
	"ascii": newRegexClass(func(r rune) bool { return r <= unicode.MaxASCII }),
	"blank": newRegexClass(func(r rune) bool { return r == ' ' || r == '\t' }),
	"cntrl": newRegexClass(unicode.IsControl),
	"digit": newRegexClass(isDecimalDigit),
	"graph": newRegexClass(isVisible),
	"lower": newRegexClass(isLowerCase),
	"print": newRegexClass(isPrintable),
	"punct": newRegexClass(func(r rune) bool { return isVisible(r) && !isAlphanumeric(r) }),
	"space": newRegexClass(isBreakingSpace),
	"upper": newRegexClass(func(r rune) bool {
		return unicode.In(r, unicode.Lu, unicode.Lt, unicode.Other_Uppercase)
	}),
	"word":   newRegexClass(isWordCharacter),
	"xdigit": newRegexClass(func(r rune) bool { return unicode.Is(unicode.ASCII_Hex_Digit, r) }),
}

// classEscapes gives the class that an escape stands for. The capital letter stands for all else.
var classEscapes = map[string]string{"d": "digit", "s": "space", "w": "word", "D": "digit", "S": "space", "W": "word"}

func isDecimalDigit(r rune) bool { return r >= '0' && r <= '9' }

func isAlphanumeric(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.In(r, unicode.Nl, unicode.Other_Alphabetic)
}

func isWordCharacter(r rune) bool { return r == '_' || isAlphanumeric(r) }

func isLowerCase(r rune) bool {
	return unicode.In(r, unicode.Ll, unicode.Other_Lowercase) || unicode.IsTitle(r) && unicode.ToUpper(r) != r
}

func isBreakingSpace(r rune) bool {
	return unicode.IsSpace(r) && !strings.ContainsRune("\u0085\u00a0\u2007\u202f", r)
}

func isPrintable(r rune) bool { return unicode.IsGraphic(r) || unicode.In(r, unicode.Cf, unicode.Co) }

func isVisible(r rune) bool { return isPrintable(r) && !isBreakingSpace(r) }
