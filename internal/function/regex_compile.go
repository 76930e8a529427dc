package function

import (
	"errors"
	"regexp"
	"regexp/syntax"
	"unicode/utf8"

	"fbsql/internal/sqlerr"
)

const (
	// maxPatternBytes and maxTranslatedBytes bound the memory that compiling a regular expression takes.
	maxPatternBytes    = 1 << 20
	maxTranslatedBytes = 16 << 20
	// maxMatches bounds the positions that are held for one subject.
	maxMatches = 1 << 22
)

var errRegexTooComplex = badRegex("regular expression is too complex")

func badRegex(problem string) error {
	return sqlerr.New(sqlerr.InvalidRegularExpression, "invalid regular expression: %s", problem)
}

type regexKey struct {
	pattern, flags string
	// ascii promises subjects of ASCII alone, for which classes are far smaller and faster.
	ascii bool
}

// regex is a compiled expression. It serves one goroutine.
type regex struct {
	compiled *regexp.Regexp
	groups   int
	global   bool
	// searcher is set if the expression depends on the text before a position, as ^ and \y do.
	searcher *searcher
	// needsSearcher says that package regexp would miss word boundaries.
	needsSearcher bool
}

// newRegex compiles an expression in PostgreSQL's syntax.
func newRegex(key regexKey) (*regex, error) {
	t := regexTranslator{rest: key.pattern, ascii: key.ascii}
	if err := t.set(key.flags); err != nil {
		return nil, err
	}
	if len(key.pattern) > maxPatternBytes {
		return nil, errRegexTooComplex
	}
	if err := t.translate(); err != nil {
		return nil, err
	}
	compiled, err := regexp.Compile(t.out.String())
	if syntaxErr, ok := errors.AsType[*syntax.Error](err); ok {
		return nil, badRegex(syntaxErr.Code.String())
	} else if err != nil {
		return nil, badRegex(err.Error())
	}
	// PostgreSQL prefers the longest match, where Go prefers the first alternative.
	if !t.lazy {
		compiled.Longest()
	}
	r := &regex{compiled: compiled, groups: compiled.NumSubexp(), global: t.global}
	if t.testsStart || t.testsWords {
		r.searcher = &searcher{source: compiled.String(), longest: !t.lazy, positions: 2 * (r.groups + 1)}
		r.needsSearcher = t.testsWords && !key.ascii
	}
	return r, nil
}

func (r *regex) matches(s string) bool {
	if r.needsSearcher {
		return r.searcher.find(s, 0) != nil
	}
	return r.compiled.MatchString(s)
}

// find returns the positions of the first match from a byte on and of its groups, or nil.
func (r *regex) find(s string, from int) []int {
	if r.needsSearcher || r.searcher != nil && from > 0 {
		return r.searcher.find(s, from)
	}
	match := r.compiled.FindStringSubmatchIndex(s[from:])
	for i, position := range match {
		if position >= 0 {
			match[i] += from
		}
	}
	return match
}

// next returns the match after another. Unlike in Go, an empty one may directly follow one that is not.
func (r *regex) next(s string, last []int) []int {
	from := last[1]
	if last[0] == from {
		_, size := utf8.DecodeRuneInString(s[from:])
		if size == 0 {
			return nil
		}
		from += size
	}
	return r.find(s, from)
}

// all returns every match from a byte on.
func (r *regex) all(s string, from int) (matches [][]int, err error) {
	for match := r.find(s, from); match != nil; match = r.next(s, match) {
		if len(matches) == maxMatches/(r.groups+1) {
			return nil, sqlerr.New(sqlerr.ProgramLimitExceeded, "too many regular expression matches")
		}
		matches = append(matches, match)
	}
	return matches, nil
}

// nth returns the nth match from a byte on, counted from 1, or nil.
func (r *regex) nth(s string, from int, n int64) []int {
	match := r.find(s, from)
	for ; n > 1 && match != nil; n-- {
		match = r.next(s, match)
	}
	return match
}

// regexCache holds one kernel's last expression, as compiled for ASCII and for any text.
type regexCache struct{ ascii, all memo[regexKey, *regex] }

// compile returns an expression that is fit to search the given subject.
func (c *regexCache) compile(subject, pattern, flags string) (*regex, error) {
	for i := range len(subject) {
		if subject[i] >= utf8.RuneSelf {
			return c.all.get(regexKey{pattern, flags, false}, newRegex)
		}
	}
	return c.ascii.get(regexKey{pattern, flags, true}, newRegex)
}
