package ingest

import (
	"strings"

	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

type csvConverter struct {
	mapping
	bulk *Bulk
}

func (b *Bulk) csvRecords(env *types.Env) recordFormat {
	c := &csvConverter{mapping{env, b.nullAsEmptySet}, b}
	format := recordFormat{syntax: records.CSV{Delimiter: ','}, newConverter: func() converter { return c.convert }}
	for _, number := range b.numbers {
		format.keep = max(format.keep, number+1)
	}
	if b.headerRow {
		format.header = skipHeader
	}
	return format
}

const importHint = "fbsql import reads other separators, layouts and spellings."

func withImportHint(err error) error {
	if cause := sqlerr.From(err); cause.Hint == "" && cause.Code != sqlerr.ProgramLimitExceeded {
		return cause.WithHint(importHint)
	}
	return err
}

func skipHeader(*records.Record) error { return nil }

func (c *csvConverter) convert(record *records.Record, columns []*types.Vector) error {
	var members records.MemberCount
	for i, number := range c.bulk.numbers {
		if number >= record.Count {
			missing := sqlerr.New(sqlerr.BadCopyFileFormat, "record has no field %d: its last is field %d", number,
				record.Count-1)
			return inColumn(missing.WithHint("%s", "Fields are numbered from 0, and separated by commas. "+importHint),
				&c.bulk.fields[i])
		}
		if err := c.appendField(record.Fields[number], &members, columns[i]); err != nil {
			return inValue(withImportHint(err), &c.bulk.fields[i], record.Fields[number].Text)
		}
	}
	return nil
}

func (c *csvConverter) appendField(field records.Field, members *records.MemberCount, out *types.Vector) error {
	switch text := field.Text; {
	case text == "" && (c.bulk.emptyAsNull || !isText(out.Type)), c.bulk.nullAsNull && text == "NULL" && !field.Literal:
		c.appendNull(out)
		return nil
	case !out.Type.IsList():
		return types.ParseText(c.env, text, out)
	case text[0] == '{' && out.Type != types.Text.Set(): // only in a STRINGSET could this start a member
		if err := members.Add(text, ","); err != nil {
			return err
		}
		return types.ParseText(c.env, text, out)
	}
	if err := members.Add(field.Text, ";"); err != nil {
		return err
	}
	start := out.Elem.Len
	for member := range strings.SplitSeq(field.Text, ";") {
		if err := types.ParseText(c.env, member, out.Elem); err != nil {
			return err
		}
	}
	return c.endList(out, start)
}
