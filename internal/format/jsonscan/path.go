package jsonscan

import (
	"slices"
	"strconv"
	"strings"

	"fbsql/internal/sqlerr"
)

type stepKind uint8

const (
	byKey stepKind = iota
	byIndex
	everyMember
)

type step struct {
	kind  stepKind
	key   string
	index int
}

// Path leads from a document to values inside it.
type Path struct{ steps []step }

// ParsePath reads a path such as $.a.b, $["a b"], $.a[0] or $.a[*].b. The leading "$." is optional.
func ParsePath(text string) (Path, error) {
	rest := text
	switch {
	case text == "$" || strings.HasPrefix(text, "$.") || strings.HasPrefix(text, "$["):
		rest = text[1:]
	case !strings.HasPrefix(text, "["):
		rest = "." + text
	}
	var path Path
	for rest != "" {
		next, size := parseStep(rest)
		if size == 0 {
			return Path{}, sqlerr.New(sqlerr.InvalidParameterValue, "invalid JSON path %q", text).
				WithHint(`Paths look like $.a.b, $["a b"], $.a[0] and $.a[*].b.`)
		}
		path.steps, rest = append(path.steps, next), rest[size:]
	}
	return path, nil
}

// parseStep reads the step that starts text. Its size is 0 if there is none.
func parseStep(text string) (s step, size int) {
	switch {
	case strings.HasPrefix(text, "[*]"):
		return step{kind: everyMember}, len("[*]")
	case strings.HasPrefix(text, `["`), strings.HasPrefix(text, "['"):
		return parseQuotedKey(text)
	case text[0] == '[':
		digits, _, closed := strings.Cut(text[1:], "]")
		if index, err := strconv.ParseUint(digits, 10, 31); closed && err == nil {
			return step{kind: byIndex, index: int(index)}, len(digits) + len("[]")
		}
	case text[0] == '.':
		key := text[1:]
		if end := strings.IndexAny(key, ".[]"); end >= 0 {
			key = key[:end]
		}
		if key != "" && key != "*" {
			return step{key: key}, 1 + len(key)
		}
	}
	return step{}, 0
}

func parseQuotedKey(text string) (s step, size int) {
	quote, rest := text[1], text[2:]
	var key strings.Builder
	for rest != "" && rest[0] != quote {
		r, _, after, err := strconv.UnquoteChar(rest, quote)
		if err != nil {
			return step{}, 0
		}
		key.WriteRune(r)
		rest = after
	}
	if len(rest) < 2 || rest[1] != ']' {
		return step{}, 0
	}
	return step{key: key.String()}, len(text) - len(rest) + 2
}

// Collects reports whether p has a [*], and so finds a list of any length in place of one value.
func (p Path) Collects() bool {
	return slices.ContainsFunc(p.steps, func(s step) bool { return s.kind == everyMember })
}

// Find appends the values at p, and reports whether p leads anywhere. Past a [*], members that lack the
// rest of the path are left out.
func (d *Document) Find(found []Value, p Path) ([]Value, bool) { return d.follow(found, 0, p.steps) }

func (d *Document) follow(found []Value, v Value, steps []step) ([]Value, bool) {
	for i, s := range steps {
		ok := false
		switch kind := d.Kind(v); {
		case s.kind == byKey && kind == Object:
			v, ok = d.valueOf(v, s.key)
		case s.kind == byIndex && kind == Array:
			v, ok = d.member(v, s.index)
		case s.kind == everyMember && kind == Array:
			for member := v + 1; member < d.nodes[v].next; member = d.nodes[member].next {
				found, _ = d.follow(found, member, steps[i+1:])
			}
			return found, true
		}
		if !ok {
			return found, false
		}
	}
	return append(found, v), true
}

func (d *Document) member(array Value, index int) (Value, bool) {
	v, end := array+1, d.nodes[array].next
	for ; index > 0 && v < end; index-- {
		v = d.nodes[v].next
	}
	return v, v < end
}

// valueOf takes the last of repeated keys, as PostgreSQL does.
func (d *Document) valueOf(object Value, key string) (v Value, ok bool) {
	for k, end := object+1, d.nodes[object].next; k < end; k = d.nodes[k+1].next {
		if n := &d.nodes[k]; n.escaped && d.says(k, key) || !n.escaped && d.text[n.start+1:n.end-1] == key {
			v, ok = k+1, true
		}
	}
	return v, ok
}

// says reports whether an escaped string equals want. It keeps no unescaped copy.
func (d *Document) says(v Value, want string) bool {
	kept := len(d.unescaped)
	text, err := d.Text(v)
	d.unescaped = d.unescaped[:kept]
	return err == nil && text == want
}
