package storage

import (
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/types"
)

// OneOf returns the condition that accepts the given stored scalars. It reorders them.
func OneOf(values *types.Vector) *Condition {
	c := &Condition{}
	if values.Type.Class() == types.StringClass {
		slices.Sort(values.Strings)
		for _, s := range slices.Compact(values.Strings) {
			c.Texts = append(c.Texts, TextRange{Lo: s, End: s + "\x00"})
		}
		return c
	}
	slices.Sort(values.Ints)
	for _, n := range slices.Compact(values.Ints) {
		c.Ints = append(c.Ints, IntRange{Lo: n, Hi: n})
	}
	return c
}

// EqualTo returns a condition that accepts at least the rows in which a column equals, as SQL compares, one of
// some stored values. It returns nil if the stored form does not tell which rows those may be.
func (t *Table) EqualTo(column *catalog.Column, stored *types.Vector) (*Condition, error) {
	values := types.NewVector(column.StoredType().Elem(), 0)
	for i := range stored.Len {
		switch {
		case stored.IsNull(i):
		case !stored.Type.IsList():
			values.AppendRow(stored, i)
		case stored.Spans[i].Len() == 0:
			return nil, nil
		default:
			// Equal sets share every member, so one will do.
			values.AppendRow(stored.Elem, int(stored.Spans[i].Start))
		}
	}
	switch {
	case column.Type.Is(types.Bpchar):
		return paddedForms(values.Strings), nil
	case column.Type.Is(types.Numeric) && !column.Scaled:
		return t.numericForms(column.ID, values.Strings)
	case column.Type.Class() == types.FloatClass:
		// -0 is stored as -1, and equals 0.
		if slices.Contains(values.Ints, 0) || slices.Contains(values.Ints, -1) {
			values.AppendInt(-1)
			values.AppendInt(0)
		}
	case !column.Ordered() && !stored.Type.IsList():
		return nil, nil
	}
	return OneOf(values), nil
}

// paddedForms accepts the texts with any number of spaces after them.
func paddedForms(texts []string) *Condition {
	for i, text := range texts {
		texts[i] = strings.TrimRight(text, " ")
	}
	slices.Sort(texts)
	c := &Condition{}
	for _, text := range texts {
		// A text that begins inside the last range extends that range's text, and so ends inside it too.
		if n := len(c.Texts); n == 0 || text >= c.Texts[n-1].End {
			c.Texts = append(c.Texts, TextRange{Lo: text, End: text + "!"})
		}
	}
	return c
}

// Equal numerics, such as 1.5 and 1.50, differ only in these bytes of the stored form, which count the places shown.
const numericScaleStart, numericScaleEnd = 6, 8

// numericForms accepts the numerics at every scale that the column has for numbers of their size.
func (t *Table) numericForms(id catalog.ColumnID, numerics []string) (*Condition, error) {
	scalesByPrefix := map[string][]string{}
	forms := types.NewVector(types.Text.Type(), 0)
	for _, numeric := range numerics {
		prefix := numeric[:numericScaleStart]
		scales, known := scalesByPrefix[prefix]
		if !known {
			for _, shard := range t.shards {
				found, err := shard.Column(id).Continuations(prefix, numericScaleEnd-numericScaleStart)
				if err != nil {
					return nil, err
				}
				scales = append(scales, found...)
			}
			slices.Sort(scales)
			scales = slices.Compact(scales)
			scalesByPrefix[prefix] = scales
		}
		for _, scale := range scales {
			forms.AppendString(prefix + scale + numeric[numericScaleEnd:])
		}
	}
	return OneOf(forms), nil
}
