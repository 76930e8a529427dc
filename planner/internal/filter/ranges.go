package filter

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/types"
	"fbsql/storage"
)

// accept adds the stored values x of a column for which "x operator value i" is true.
func accept(c *storage.Condition, column *catalog.Column, operator string, v *types.Vector, i int) {
	below := operator == "<" || operator == "<=" || operator == "<>"
	above := operator == ">" || operator == ">=" || operator == "<>"
	equal := operator == "=" || operator == "<=" || operator == ">="
	if v.Type.Class() == types.StringClass {
		// No string lies between s and s with a NUL added.
		s := v.Strings[i]
		next := s + "\x00"
		if below && s != "" {
			c.Texts = append(c.Texts, storage.TextRange{End: s})
		}
		if equal {
			c.Texts = append(c.Texts, storage.TextRange{Lo: s, End: next})
		}
		if above {
			c.Texts = append(c.Texts, storage.TextRange{Lo: next, Endless: true})
		}
		return
	}
	first, last, place := column.Bracket(v, i)
	if place != 0 {
		if place < 0 && above || place > 0 && below {
			c.Ints = append(c.Ints, storage.IntRange{Lo: math.MinInt64, Hi: math.MaxInt64})
		}
		return
	}
	if below && first > math.MinInt64 {
		c.Ints = append(c.Ints, storage.IntRange{Lo: math.MinInt64, Hi: first - 1})
	}
	if equal && first <= last {
		c.Ints = append(c.Ints, storage.IntRange{Lo: first, Hi: last})
	}
	if above && last < math.MaxInt64 {
		c.Ints = append(c.Ints, storage.IntRange{Lo: last + 1, Hi: math.MaxInt64})
	}
}

// normalized sorts a condition's ranges, in place, and joins those that touch.
func normalized(c storage.Condition) storage.Condition {
	slices.SortFunc(c.Ints, func(a, b storage.IntRange) int { return cmp.Compare(a.Lo, b.Lo) })
	ints := c.Ints[:0]
	for _, r := range c.Ints {
		if n := len(ints); n > 0 && (r.Lo <= ints[n-1].Hi || r.Lo-1 == ints[n-1].Hi) {
			ints[n-1].Hi = max(ints[n-1].Hi, r.Hi)
		} else {
			ints = append(ints, r)
		}
	}
	slices.SortFunc(c.Texts, func(a, b storage.TextRange) int { return strings.Compare(a.Lo, b.Lo) })
	texts := c.Texts[:0]
	for _, r := range c.Texts {
		if n := len(texts); n > 0 && (texts[n-1].Endless || r.Lo <= texts[n-1].End) {
			texts[n-1].End, texts[n-1].Endless = max(texts[n-1].End, r.End), texts[n-1].Endless || r.Endless
		} else {
			texts = append(texts, r)
		}
	}
	c.Ints, c.Texts = ints, texts
	return c
}

// bothOf returns what two normalized conditions both accept.
func bothOf(a, b storage.Condition) (both storage.Condition) {
	for x, y := a.Ints, b.Ints; len(x) > 0 && len(y) > 0; x = x[1:] {
		if x[0].Hi > y[0].Hi {
			x, y = y, x
		}
		if lo := max(x[0].Lo, y[0].Lo); lo <= x[0].Hi {
			both.Ints = append(both.Ints, storage.IntRange{Lo: lo, Hi: x[0].Hi})
		}
	}
	for x, y := a.Texts, b.Texts; len(x) > 0 && len(y) > 0; x = x[1:] {
		if x[0].Endless || !y[0].Endless && x[0].End > y[0].End {
			x, y = y, x
		}
		if lo := max(x[0].Lo, y[0].Lo); x[0].Endless || lo < x[0].End {
			both.Texts = append(both.Texts, storage.TextRange{Lo: lo, End: x[0].End, Endless: x[0].Endless})
		}
	}
	return both
}

// outside returns all that a normalized condition on values of the given class does not accept.
func outside(c storage.Condition, class types.Class) (rest storage.Condition) {
	if class == types.StringClass {
		lo := ""
		for _, r := range c.Texts {
			if lo < r.Lo {
				rest.Texts = append(rest.Texts, storage.TextRange{Lo: lo, End: r.Lo})
			}
			lo = r.End
			if r.Endless {
				return rest
			}
		}
		rest.Texts = append(rest.Texts, storage.TextRange{Lo: lo, Endless: true})
		return rest
	}
	lo := int64(math.MinInt64)
	for _, r := range c.Ints {
		if lo < r.Lo {
			rest.Ints = append(rest.Ints, storage.IntRange{Lo: lo, Hi: r.Lo - 1})
		}
		lo = r.Hi + 1
		if r.Hi == math.MaxInt64 {
			return rest
		}
	}
	rest.Ints = append(rest.Ints, storage.IntRange{Lo: lo, Hi: math.MaxInt64})
	return rest
}
