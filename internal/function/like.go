package function

import (
	"strings"
	"unicode/utf8"
	"unsafe"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	for _, subject := range []types.Type{text, types.Bpchar.Type()} {
		operands := takes(subject, text).gives(boolean)
		defineOperator("~~", operands, like(false, true))
		defineOperator("!~~", operands, like(false, false))
		defineOperator("~~*", operands, like(true, true))
		defineOperator("!~~*", operands, like(true, false))
	}
	define("like_escape", takes(text, text).gives(text), buildText(likeEscape))
}

func like(ignoreCase, wanted bool) body {
	compile := func(pattern string) (likePattern, error) {
		if ignoreCase {
			pattern = string(appendLower(nil, pattern))
		}
		return compileLike(pattern)
	}
	return withState(func() body {
		var patterns memo[string, likePattern]
		var lowered []byte
		return env2(func(env *Env, s, source string) (int64, error) {
			pattern, err := patterns.get(source, compile)
			if err != nil {
				return 0, err
			}
			if ignoreCase {
				// Matching keeps nothing of s, so the buffer may be reused.
				lowered = appendLower(lowered[:0], s)
				s = unsafe.String(unsafe.SliceData(lowered), len(lowered))
			}
			matches, err := pattern.matches(env, s)
			return types.BoolInt(matches == wanted), err
		})
	})
}

// likePattern holds the segments between a pattern's % signs. Each has a fixed length in
// characters, so taking the earliest place for each never needs undoing.
type likePattern []likeSegment

// likeSegment holds the literal texts between a segment's _ signs.
type likeSegment []string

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
			if at++; at == len(pattern) {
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
		return 0, sqlerr.New(sqlerr.InvalidEscapeSequence, "invalid escape string").WithHint("Escape string must be empty or one character.")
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
