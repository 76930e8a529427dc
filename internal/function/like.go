package function

import (
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	for _, subject := range []types.Type{text, types.Bpchar.Type()} {
		operands := takes(subject, text).gives(boolean)
		defineOperator("~~", operands, like(false, true)).fails(FailsBySecondArg)
		defineOperator("!~~", operands, like(false, false)).fails(FailsBySecondArg)
		defineOperator("~~*", operands, like(true, true)).fails(FailsBySecondArg)
		defineOperator("!~~*", operands, like(true, false)).fails(FailsBySecondArg)
	}
	define("like_escape", takes(text, text).gives(text), buildText(likeEscape))
}

func like(ignoreCase, wanted bool) body {
	compile := func(source string) (likeMatcher, error) {
		if ignoreCase {
			source = string(appendLower(nil, source))
		}
		pattern, err := compileLike(source)
		if ignoreCase {
			return pattern.matcher().lowering(), err
		}
		return pattern.matcher(), err
	}
	return func() Kernel {
		var matchers memo[string, likeMatcher]
		return func(env *Env, args []*types.Vector, n int, out *types.Vector) (err error) {
			var matcher likeMatcher
			searched := !ignoreCase && args[1].Const && !out.HasNulls() &&
				markCandidates(args[0].Strings[:n], args[1].Strings[0], out.Ints)
			for i := 0; i < n && err == nil; i++ {
				if searched && out.Ints[i] == 0 {
					out.Ints[i] = types.BoolInt(!wanted)
					continue
				}
				if out.IsNull(i) {
					continue
				}
				if matcher == nil || !args[1].Const {
					if matcher, err = matchers.get(args[1].Strings[i], compile); err != nil {
						return err
					}
				}
				var matches bool
				matches, err = matcher(env, args[0].Strings[i])
				out.Ints[i] = types.BoolInt(matches == wanted)
			}
			return err
		}
	}
}

// markCandidates marks the strings that have the longest literal of a pattern, if they lie end to end, as a
// dictionary's do. One search of them all is several times faster than one of each. Otherwise it returns false.
//
//go:nocheckptr
func markCandidates(values []string, source string, marks []int64) bool {
	const minValues, minLiteralBytes = 64, 3
	if len(values) < minValues || len(values[0]) == 0 {
		return false
	}
	first, size := unsafe.StringData(values[0]), 0
	for _, s := range values {
		if uintptr(unsafe.Pointer(unsafe.StringData(s))) != uintptr(unsafe.Pointer(first))+uintptr(size) {
			return false
		}
		size += len(s)
	}
	pattern, err := compileLike(source)
	if err != nil || len(pattern) < 3 {
		return false
	}
	literal := slices.MaxFunc(slices.Concat(pattern...), func(a, b string) int { return len(a) - len(b) })
	if len(literal) < minLiteralBytes {
		return false
	}
	clear(marks)
	for all, row, end := unsafe.String(first, size), 0, 0; row < len(values); {
		at := indexLiteral(all[end:], literal)
		if at < 0 {
			break
		}
		for at += end; end <= at; row++ {
			end += len(values[row])
		}
		marks[row-1] = 1
	}
	return true
}

// likeMatcher keeps nothing of s. It fails only if the statement is cancelled.
type likeMatcher func(env *Env, s string) (bool, error)

func (m likeMatcher) lowering() likeMatcher {
	var lowered []byte
	return func(env *Env, s string) (bool, error) {
		lowered = appendLower(lowered[:0], s)
		return m(env, unsafe.String(unsafe.SliceData(lowered), len(lowered)))
	}
}

// matcher gives a prefix, a suffix and an infix tests of their own (BenchmarkScalarKernels).
func (p likePattern) matcher() likeMatcher {
	switch {
	case slices.ContainsFunc(p, func(g likeSegment) bool { return len(g) > 1 }):
	case len(p) == 2 && p[1][0] == "":
		return literalMatcher(strings.HasPrefix, p[0][0])
	case len(p) == 2 && p[0][0] == "":
		return literalMatcher(strings.HasSuffix, p[1][0])
	case len(p) == 3 && p[0][0] == "" && p[2][0] == "":
		return literalMatcher(strings.Contains, p[1][0])
	}
	return p.matches
}

func literalMatcher(test func(s, literal string) bool, literal string) likeMatcher {
	return func(_ *Env, s string) (bool, error) { return test(s, literal), nil }
}

// likePattern holds the segments between a pattern's % signs. Each has a fixed length in
// characters, so taking the earliest place for each never needs undoing.
type likePattern []likeSegment

// likeSegment holds the literal texts between a segment's _ signs.
type likeSegment []string

// LikePrefix returns what every match of a LIKE pattern begins with.
func LikePrefix(pattern string) string {
	compiled, err := compileLike(pattern)
	if err != nil {
		return ""
	}
	return compiled[0][0]
}

func compileLike(pattern string) (likePattern, error) {
	var compiled likePattern
	var segment likeSegment
	var literal []byte
	for at := 0; at < len(pattern); at++ {
		switch c := pattern[at]; c {
		case '_':
			segment, literal = append(segment, string(literal)), literal[:0]
		case '%':
			compiled, segment, literal = append(compiled, append(segment, string(literal))), nil, literal[:0]
		case '\\':
			at++
			if at == len(pattern) {
				return nil, sqlerr.New(sqlerr.InvalidEscapeSequence, "LIKE pattern must not end with escape character")
			}
			literal = append(literal, pattern[at])
		default:
			literal = append(literal, c)
		}
	}
	return append(compiled, append(segment, string(literal))), nil
}

func (p likePattern) matches(env *Env, s string) (ok bool, err error) {
	if s, ok = p[0].cutPrefix(s); !ok || len(p) == 1 {
		return ok && s == "", nil
	}
	s, ok = p[len(p)-1].cutSuffix(s)
	for k := 1; ok && k < len(p)-1; k++ {
		s, ok, err = p[k].skipPast(env, s)
	}
	return ok, err
}

func (g likeSegment) cutPrefix(s string) (string, bool) {
	s, ok := strings.CutPrefix(s, g[0])
	for k := 1; ok && k < len(g); k++ {
		_, size := utf8.DecodeRuneInString(s)
		s, ok = strings.CutPrefix(s[size:], g[k])
		ok = ok && size > 0
	}
	return s, ok
}

func (g likeSegment) cutSuffix(s string) (string, bool) {
	s, ok := strings.CutSuffix(s, g[len(g)-1])
	for k := len(g) - 2; ok && k >= 0; k-- {
		_, size := utf8.DecodeLastRuneInString(s)
		s, ok = strings.CutSuffix(s[:len(s)-size], g[k])
		ok = ok && size > 0
	}
	return s, ok
}

// skipPast returns what follows the first match of g in s.
func (g likeSegment) skipPast(env *Env, s string) (string, bool, error) {
	const attemptsPerCheck = 1024
	for attempt := 1; ; attempt++ {
		at := strings.Index(s, g[0])
		if at < 0 {
			return "", false, nil
		}
		if rest, ok := g.cutPrefix(s[at:]); ok || s == "" {
			return rest, ok, nil
		}
		_, size := utf8.DecodeRuneInString(s[at:])
		s = s[at+size:]
		if attempt%attemptsPerCheck == 0 && env.Context.Err() != nil {
			return "", false, env.Context.Err()
		}
	}
}

// escapeCharacter returns the argument of ESCAPE, or -1, which matches nothing, if that is empty.
func escapeCharacter(s string) (rune, error) {
	escape, size := utf8.DecodeRuneInString(s)
	switch {
	case s == "":
		return -1, nil
	case size != len(s):
		return 0, sqlerr.New(sqlerr.InvalidEscapeSequence, "invalid escape string").
			WithHint("Escape string must be empty or one character.")
	}
	return escape, nil
}

// likeEscape rewrites a pattern to escape with backslashes.
func likeEscape(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	escape, err := escapeCharacter(args[1].Strings[i])
	escaped := false
	for _, r := range args[0].Strings[i] {
		starts := r == escape && !escaped
		if starts || r == '\\' && !escaped {
			b.buf = append(b.buf, '\\')
		}
		if !starts {
			b.buf = utf8.AppendRune(b.buf, r)
		}
		escaped = starts
	}
	return err
}
