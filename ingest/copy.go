package ingest

import (
	"context"
	"io"

	"fbsql/ingest/internal/source"
	"fbsql/internal/ast"
	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/internal/zerocopy"
)

// Copy reads or writes the data of PostgreSQL's COPY.
type Copy struct {
	loadConfig
	copyOptions
	table, file string
}

// NewCopy checks the options of stmt. The fields are the columns that it copies.
func NewCopy(stmt *ast.Copy, fields []Field) (*Copy, error) {
	if !stmt.From && stmt.File != "" {
		return nil, sqlerr.Unsupported("COPY TO a file on the server").
			WithHint(`Use COPY TO STDOUT, or psql's \copy, which writes a file on the client.`)
	}
	options, err := parseCopyOptions(stmt, fields)
	if err != nil {
		return nil, err
	}
	return &Copy{loadConfig: newLoadConfig(fields), copyOptions: options, table: stmt.Table.Name, file: stmt.File}, nil
}

// Binary reports whether the format is binary.
func (c *Copy) Binary() bool { return c.format == copyBinary }

// Read passes the rows of a COPY FROM to emit. It uses client unless the statement names a file.
func (c *Copy) Read(
	ctx context.Context, env *types.Env, sources Sources, client io.Reader, emit func(*Chunk) error,
) error {
	l := &load{loadConfig: c.loadConfig, ctx: ctx, env: env, origin: "COPY " + c.table, emit: emit}
	if c.file == "" {
		return readClient(ctx, client, func(src io.Reader) error { return c.readStream(l, src) })
	}
	file, err := source.OpenFile(c.file, sources.ImportDir, sources.DataDir, sources.Secrets...)
	if err != nil {
		return err
	}
	defer file.Close()
	l.origin += ", " + fileOrigin(c.file)
	return c.readStream(l, file)
}

func (c *Copy) csvSyntax() *records.CopyCSV {
	return &records.CopyCSV{Delimiter: c.delimiter[0], Quote: c.quote[0], Escape: c.escape[0]}
}

func (c *Copy) textSyntax() *records.CopyText {
	return &records.CopyText{Delimiter: c.delimiter[0], Null: c.null}
}

type copyConverter struct {
	*Copy
	env       *types.Env
	sawHeader bool
	// maxIntegers has the maxPlainInteger of each field.
	maxIntegers []uint64
}

func (c *Copy) readStream(l *load, src io.Reader) error {
	conv := &copyConverter{Copy: c, env: l.env}
	for _, field := range c.fields {
		conv.maxIntegers = append(conv.maxIntegers, maxPlainInteger(field.Type))
	}
	format := recordFormat{keep: max(1, len(c.fields)), newConverter: func() converter { return conv.convertText }}
	switch c.format {
	case copyBinary:
		if err := records.SkipBinaryHeader(src); err != nil {
			return locatedIfBadData(err, l.origin)
		}
		format.syntax = records.CopyBinary{Fields: len(c.fields)}
		format.newConverter = func() converter { return conv.convertBinary }
		return l.readRecords(src, format)
	case copyCSV:
		format.syntax = c.csvSyntax()
	case copyText:
		format.syntax = c.textSyntax()
	}
	if c.matchHeader {
		format.header = conv.checkHeader
	} else if c.header {
		format.header = skipHeader
	}
	err := l.readRecords(c.charset.NewReader(src), format)
	if err == nil && c.matchHeader && !conv.sawHeader {
		return located(sqlerr.New(sqlerr.BadCopyFileFormat, "header line is missing"), locateLine(l.origin, 1))
	}
	return err
}

func (c *copyConverter) checkHeader(record *records.Record) error {
	c.sawHeader = true
	if !c.hasAllFields(record) {
		return sqlerr.New(sqlerr.BadCopyFileFormat, "wrong number of fields in header line: got %d, expected %d",
			record.Count, len(c.fields))
	}
	const mismatch = "column name mismatch in header line field %d: got "
	for i, field := range c.fields {
		switch got := record.Fields[i]; {
		case !got.Literal && got.Text == c.null:
			return sqlerr.New(sqlerr.BadCopyFileFormat, mismatch+`null value ("%s"), expected %q`, i+1, c.null,
				field.Name)
		case got.Text != field.Name:
			return sqlerr.New(sqlerr.BadCopyFileFormat, mismatch+"%q, expected %q", i+1,
				shorten(got.Text, maxShownValueBytes),
				field.Name)
		}
	}
	return nil
}

// hasAllFields reports whether a record has one field for each column. With no columns it must be an empty
// line.
func (c *copyConverter) hasAllFields(record *records.Record) bool {
	return record.Count == len(c.fields) || len(c.fields) == 0 && record.Count == 1 && record.Fields[0].Text == ""
}

func (c *copyConverter) convertText(record *records.Record, columns []*types.Vector) error {
	if record.Count > len(columns) && !c.hasAllFields(record) {
		return sqlerr.New(sqlerr.BadCopyFileFormat, "extra data after last expected column")
	}
	var members records.MemberCount
	for i, column := range columns {
		if i == record.Count {
			return sqlerr.New(sqlerr.BadCopyFileFormat, "missing data for column %q", c.fields[i].Name)
		}
		field := record.Fields[i]
		if column.Type.IsList() {
			if err := members.Add(field.Text, ","); err != nil {
				return inValue(err, &c.fields[i], field.Text)
			}
		}
		if field.Text == c.null && (field.Literal && c.forceNull[i] || !field.Literal && !c.forceNotNull[i]) {
			column.AppendNull()
			continue
		}
		if limit := c.maxIntegers[i]; limit > 0 {
			if value, ok := plainInteger(field.Text, limit); ok {
				column.AppendInt(value)
				continue
			}
		}
		if err := types.ParseText(c.env, field.Text, column); err != nil {
			return inValue(err, &c.fields[i], field.Text)
		}
	}
	return nil
}

func (c *copyConverter) convertBinary(record *records.Record, columns []*types.Vector) error {
	for i, field := range record.Fields {
		if !field.Literal {
			columns[i].AppendNull()
		} else if err := types.ParseBinary(c.env, zerocopy.Bytes(field.Text), columns[i]); err != nil {
			return inColumn(err, &c.fields[i])
		}
	}
	return nil
}
