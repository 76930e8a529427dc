package function

import (
	"cmp"
	"strings"

	"fbsql/internal/types"
)

func init() {
	pair := takes(text, text)
	defineOperator("~", pair.gives(boolean), regexOperator("", true)).fails(FailsBySecondArg)
	defineOperator("!~", pair.gives(boolean), regexOperator("", false)).fails(FailsBySecondArg)
	defineOperator("~*", pair.gives(boolean), regexOperator("i", true)).fails(FailsBySecondArg)
	defineOperator("!~*", pair.gives(boolean), regexOperator("i", false)).fails(FailsBySecondArg)
	define("similar_to_escape", takes(text).maybe(text).gives(text),
		perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) (err error) {
			out.Strings[i], err = similarToRegex(args[0].Strings[i], optional(args, 1, i, `\`))
			return err
		}))
	define("substring", pair.maybe(text).gives(text), withRegex(func(c *regexCache) body {
		return perRow(c.substring)
	}))
	define("regexp_like", pair.maybe(text).gives(boolean), withRegex(func(c *regexCache) body {
		return perRow(c.like)
	}))
	define("regexp_match", pair.maybe(text).gives(textArray), withRegex(func(c *regexCache) body {
		return buildList(c.match)
	}))
	define("regexp_count", pair.maybe(int8T, text).gives(int4), withRegex(func(c *regexCache) body {
		return perRow(c.count)
	}))
	define("regexp_substr", pair.maybe(int8T, int8T, text, int8T).gives(text), withRegex(func(c *regexCache) body {
		return perRow(c.substr)
	}))
	define("regexp_instr", pair.maybe(int8T, int8T, int8T, text, int8T).gives(int4),
		withRegex(func(c *regexCache) body { return perRow(c.instr) }))
	define("regexp_split_to_array", pair.maybe(text).gives(textArray), withRegex(func(c *regexCache) body {
		return buildList(c.split)
	}))
	replace := withRegex(func(c *regexCache) body { return buildText(c.replace) })
	define("regexp_replace", takes(text, text, text).maybe(text).gives(text), replace)
	define("regexp_replace", takes(text, text, text, int8T).maybe(int8T, text).gives(text), replace)
}

// captured returns what a group matched, if it did. Group 0 is the whole match.
func captured(s string, match []int, group int64) (string, bool) {
	if group >= int64(len(match)/2) || match[2*group] < 0 {
		return "", false
	}
	return s[match[2*group]:match[2*group+1]], true
}

// withRegex lifts a method of regexCache that takes a subject, a pattern and further arguments.
func withRegex(newBody func(*regexCache) body) body {
	return withState(func() body { return newBody(&regexCache{}) })
}

// compileNonGlobal compiles for a function that does not take the g flag, given the position of its flags.
func (c *regexCache) compileNonGlobal(name string, args []*types.Vector, flags, i int) (*regex, error) {
	r, err := c.compile(args[0].Strings[i], args[1].Strings[i], optional(args, flags, i, ""))
	if err == nil && r.global {
		err = badArgument(`%s() does not support the "global" option`, name)
	}
	return r, err
}

// atLeast reads an optional argument whose default is also its minimum.
func atLeast(args []*types.Vector, position, i int, name string, minimum int64) (int64, error) {
	n := optional(args, position, i, minimum)
	if n < minimum {
		return 0, badArgument("invalid value for parameter %q: %d", name, n)
	}
	return n, nil
}

// searchStart returns the byte at which the optional start argument points, or -1 if that is past the end.
func searchStart(args []*types.Vector, position, i int) (int, error) {
	start, err := atLeast(args, position, i, "start", 1)
	if s := args[0].Strings[i]; start <= 1 || start-1 <= charCount(s) {
		return charOffset(s, start-1), err
	}
	return -1, nil
}

func regexOperator(flags string, wanted bool) body {
	return withRegex(func(c *regexCache) body {
		return try2(func(s, pattern string) (int64, error) {
			r, err := c.compile(s, pattern, flags)
			return types.BoolInt(err == nil && r.matches(s) == wanted), err
		})
	})
}

func (c *regexCache) like(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	r, err := c.compileNonGlobal("regexp_like", args, 2, i)
	out.Ints[i] = types.BoolInt(err == nil && r.matches(args[0].Strings[i]))
	return err
}

func (c *regexCache) substring(_ *Env, args []*types.Vector, i int, out *types.Vector) (err error) {
	s, pattern := args[0].Strings[i], args[1].Strings[i]
	if len(args) > 2 {
		if pattern, err = similarToRegex(pattern, args[2].Strings[i]); err != nil {
			return err
		}
	}
	r, err := c.compile(s, pattern, "")
	if err == nil {
		setCaptured(out, i, s, r.find(s, 0), int64(min(r.groups, 1)))
	}
	return err
}

func setCaptured(out *types.Vector, i int, s string, match []int, group int64) {
	var found bool
	out.Strings[i], found = captured(s, match, group)
	if !found {
		out.SetNull(i)
	}
}

func (c *regexCache) match(b *listBuilder, args []*types.Vector, i int, out *types.Vector) error {
	r, err := c.compileNonGlobal("regexp_match", args, 2, i)
	if err != nil {
		return err
	}
	s := args[0].Strings[i]
	match := r.find(s, 0)
	if match == nil {
		out.SetNull(i)
		return nil
	}
	for group := min(r.groups, 1); group <= r.groups; group++ {
		setCaptured(b.members, b.members.Grow(1), s, match, int64(group))
	}
	return nil
}

func (c *regexCache) count(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	start, err := searchStart(args, 2, i)
	if err != nil {
		return err
	}
	r, err := c.compileNonGlobal("regexp_count", args, 3, i)
	var matches [][]int
	if err == nil && start >= 0 {
		matches, err = r.all(args[0].Strings[i], start)
	}
	out.Ints[i] = int64(len(matches))
	return err
}

// locate serves (subject, pattern, start, n, .., flags, subexpr), given the position of flags. It
// returns the bytes at which that group of that match starts and ends, or nil.
func (c *regexCache) locate(name string, args []*types.Vector, flags, i int) ([]int, error) {
	start, startErr := searchStart(args, 2, i)
	n, nErr := atLeast(args, 3, i, "n", 1)
	group, groupErr := atLeast(args, flags+1, i, "subexpr", 0)
	r, err := c.compileNonGlobal(name, args, flags, i)
	if err = cmp.Or(startErr, nErr, groupErr, err); err != nil || start < 0 {
		return nil, err
	}
	if group == 1 && r.groups == 0 {
		group = 0
	}
	s := args[0].Strings[i]
	match := r.nth(s, start, n)
	if _, found := captured(s, match, group); !found {
		return nil, nil
	}
	return match[2*group : 2*group+2], nil
}

func (c *regexCache) substr(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	bounds, err := c.locate("regexp_substr", args, 4, i)
	setCaptured(out, i, args[0].Strings[i], bounds, 0)
	return err
}

func (c *regexCache) instr(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	end := optional[int64](args, 4, i, 0)
	if end != 0 && end != 1 {
		return badArgument(`invalid value for parameter "endoption": %d`, end)
	}
	bounds, err := c.locate("regexp_instr", args, 5, i)
	out.Ints[i] = 0
	if bounds != nil {
		out.Ints[i] = charCount(args[0].Strings[i][:bounds[end]]) + 1
	}
	return err
}

func (c *regexCache) split(b *listBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	r, err := c.compileNonGlobal("regexp_split_to_array", args, 2, i)
	if err != nil {
		return err
	}
	s, done := args[0].Strings[i], 0
	matches, err := r.all(s, 0)
	for _, match := range matches {
		// An empty match at either end, or directly after another, splits nothing.
		if match[0] < len(s) && match[1] > done {
			b.members.AppendString(s[done:match[0]])
			done = match[1]
		}
	}
	b.members.AppendString(s[done:])
	return err
}

// replace serves both (subject, pattern, replacement, flags) and (..., start, n, flags).
func (c *regexCache) replace(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
	flags, numbers := "", args
	if last := len(args) - 1; last >= 3 && args[last].Type == text {
		flags, numbers = args[last].Strings[i], args[:last]
	}
	start, startErr := searchStart(numbers, 3, i)
	n, nErr := atLeast(numbers, 4, i, "n", 0)
	s := args[0].Strings[i]
	r, err := c.compile(s, args[1].Strings[i], flags)
	if err = cmp.Or(startErr, nErr, err); err != nil || start < 0 {
		b.write(s)
		return err
	}
	matches := make([][]int, 1)
	if n == 0 && (r.global || len(numbers) > 4) {
		matches, err = r.all(s, start)
	} else {
		matches[0] = r.nth(s, start, max(n, 1))
	}
	done := 0
	for _, match := range matches {
		if match != nil && b.err == nil {
			b.write(s[done:match[0]])
			writeReplacement(b, args[2].Strings[i], s, match)
			done = match[1]
		}
	}
	b.write(s[done:])
	return err
}

// writeReplacement expands \1 to \9, \& and \\ in a template.
func writeReplacement(b *textBuilder, template, s string, match []int) {
	for {
		before, after, found := strings.Cut(template, `\`)
		b.write(before)
		if !found {
			return
		}
		template = after
		if after == "" || !strings.Contains(`&123456789\`, after[:1]) {
			b.write(`\`)
			continue
		}
		part := `\`
		if group := strings.IndexByte("&123456789", after[0]); group >= 0 {
			part, _ = captured(s, match, int64(group))
		}
		b.write(part)
		template = after[1:]
	}
}
