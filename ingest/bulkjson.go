package ingest

import (
	"strings"

	"fbsql/internal/format/jsonscan"
	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

type jsonConverter struct {
	mapping
	bulk     *Bulk
	document jsonscan.Document
	found    []jsonscan.Value
}

func (b *Bulk) jsonRecords(env *types.Env) recordFormat {
	return recordFormat{syntax: records.Lines{}, keep: 1, newConverter: func() converter {
		return (&jsonConverter{mapping: mapping{env, b.nullAsEmptySet}, bulk: b}).convert
	}}
}

func (c *jsonConverter) convert(record *records.Record, columns []*types.Vector) error {
	if len(columns) > 0 && columns[0].Len == 0 {
		c.document.Release()
	}
	if err := c.document.ParseRecord(record.Fields[0].Text); err != nil {
		return withImportHint(err)
	}
	for i, path := range c.bulk.paths {
		if err := c.appendField(&c.bulk.fields[i], path, columns[i]); err != nil {
			return err
		}
	}
	return nil
}

func (c *jsonConverter) appendField(field *Field, path jsonscan.Path, out *types.Vector) error {
	var present bool
	c.found, present = c.document.Find(c.found[:0], path)
	switch {
	case !present && c.bulk.allowMissing:
		c.appendNull(out)
		return nil
	case !present:
		missing := sqlerr.New(sqlerr.BadCopyFileFormat, "document has no value at path %q", field.Source.Text)
		return inColumn(missing.WithHint("With ALLOW_MISSING_VALUES it would be NULL."), field)
	case path.Collects() && !out.Type.IsList():
		return inColumn(notConvertible("the array that [*] collects", out.Type), field)
	case path.Collects():
		return c.appendList(field, out)
	}
	switch value := c.found[0]; {
	case !out.Type.IsList() || c.document.Kind(value) == jsonscan.Null:
		return c.appendValue(field, value, out)
	case c.document.Kind(value) == jsonscan.Array:
		c.found = c.document.AppendMembers(c.found[:0], value)
	}
	return c.appendList(field, out)
}

// appendList appends the values found as one list.
func (c *jsonConverter) appendList(field *Field, out *types.Vector) error {
	start := out.Elem.Len
	for _, member := range c.found {
		if err := c.appendValue(field, member, out.Elem); err != nil {
			return err
		}
	}
	if err := c.endList(out, start); err != nil {
		return inColumn(err, field)
	}
	return nil
}

func (c *jsonConverter) appendValue(field *Field, value jsonscan.Value, out *types.Vector) error {
	var err error
	kind, shown := c.document.Kind(value), c.document.Raw(value)
	switch {
	case kind == jsonscan.Null:
		c.appendNull(out)
	case out.Type.Is(types.JSON), kind == jsonscan.Bool && out.Type.Is(types.Bool):
		err = types.ParseText(c.env, shown, out)
	case kind == jsonscan.Number:
		err = c.appendNumber(shown, out)
	case kind == jsonscan.String:
		var text string
		if text, err = c.document.Text(value); err == nil {
			shown, err = text, types.ParseText(c.env, text, out)
		}
	default:
		err = notConvertible("a JSON "+kind.String(), out.Type)
	}
	if err != nil {
		return inValue(err, field, shown)
	}
	return nil
}

func (c *jsonConverter) appendNumber(text string, out *types.Vector) error {
	if !out.Type.IsInteger() && !takesInteger(out.Type) {
		return types.ParseText(c.env, text, out)
	}
	switch n, whole := jsonInteger(text); {
	case whole && takesInteger(out.Type):
		return appendInteger(n, out)
	case whole && fits(n, out.Type):
		out.AppendInt(n)
		return nil
	case takesInteger(out.Type):
		return notConvertible("a JSON number that is not a 64-bit integer", out.Type)
	}
	return types.ParseText(c.env, text, out) // for its error
}

// jsonInteger also reads 3.0 and 1e6, which is how some programs write integers.
func jsonInteger(text string) (int64, bool) {
	if n, ok := parseInteger(text); ok || !strings.ContainsAny(text, ".eE") {
		return n, ok
	}
	d, err := types.ParseDecimal(text)
	if err != nil {
		return 0, false
	}
	return wholeNumber(d)
}
