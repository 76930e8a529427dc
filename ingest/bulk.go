package ingest

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"fbsql/ingest/internal/source"
	"fbsql/internal/ast"
	"fbsql/internal/format/charset"
	"fbsql/internal/format/decompress"
	"fbsql/internal/format/jsonscan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

type bulkFormat string

const (
	csvFormat     bulkFormat = "CSV"
	ndjsonFormat  bulkFormat = "NDJSON"
	parquetFormat bulkFormat = "PARQUET"
)

type bulkInput string

const (
	inlineInput bulkInput = "INLINE"
	streamInput bulkInput = "STREAM"
	fileInput   bulkInput = "FILE"
	urlInput    bulkInput = "URL"
)

// maxFieldNumber bounds the field numbers of MAP, and so the fields that are kept of each record.
const maxFieldNumber = 1 << 20

// Bulk reads the data of a BULK INSERT.
type Bulk struct {
	loadConfig
	from    string
	format  bulkFormat
	input   bulkInput
	charset *charset.Charset // nil to detect it

	headerRow, emptyAsNull, nullAsNull, allowMissing, nullAsEmptySet bool

	numbers []int           // each field's source, for CSV
	paths   []jsonscan.Path // and for NDJSON
}

// NewBulk checks the options of stmt, and the sources of the fields, which are the entries of its MAP.
func NewBulk(stmt *ast.BulkInsert, fields []Field) (*Bulk, error) {
	b := &Bulk{loadConfig: newLoadConfig(fields), from: stmt.From}
	if err := checkRepeated(stmt.Options); err != nil {
		return nil, err
	}
	for _, option := range stmt.Options {
		if err := b.setOption(option); err != nil {
			return nil, sqlerr.At(err, option.Offset())
		}
	}
	if err := b.checkOptions(); err != nil {
		return nil, err
	}
	for _, field := range fields {
		if err := b.addSource(field.Source); err != nil {
			return nil, sqlerr.At(err, field.Source.Offset())
		}
	}
	return b, nil
}

// FromClient reports whether the client is to send the data.
func (b *Bulk) FromClient() bool { return b.input == streamInput && b.from == "*" }

// ReadsServer reports whether the server is to read a file or a URL.
func (b *Bulk) ReadsServer() bool { return b.input == fileInput || b.input == urlInput }

func (b *Bulk) inline() bool { return !b.FromClient() && !b.ReadsServer() }

func (b *Bulk) flag(name string) *bool {
	switch name {
	case "header_row":
		return &b.headerRow
	case "csv_empty_string_as_null":
		return &b.emptyAsNull
	case "csv_null_as_null":
		return &b.nullAsNull
	case "allow_missing_values":
		return &b.allowMissing
	case "null_as_empty_set":
		return &b.nullAsEmptySet
	}
	return nil
}

func (b *Bulk) setOption(option ast.Option) error {
	name := strings.ToUpper(option.Name)
	if flag := b.flag(option.Name); flag != nil {
		if option.HasValue {
			return sqlerr.New(sqlerr.SyntaxError, "%s takes no value", name)
		}
		*flag = true
		return nil
	}
	var set func(name, value string) error
	switch name {
	case "FORMAT":
		set = b.setFormat
	case "INPUT":
		set = b.setInput
	case "ENCODING":
		set = b.setEncoding
	case "ROWSLIMIT", "BATCHSIZE", "CONCURRENCY":
		set = b.setNumber
	default:
		return sqlerr.New(sqlerr.SyntaxError, "BULK INSERT has no option %s", name)
	}
	if !option.HasValue {
		return sqlerr.New(sqlerr.SyntaxError, "%s requires a value", name)
	}
	return set(name, option.Value)
}

func badOption(name, value, want string) error {
	return sqlerr.New(sqlerr.InvalidParameterValue, "%s must be %s, not %q", name, want, value)
}

func (b *Bulk) setFormat(name, value string) error {
	b.format = bulkFormat(strings.ToUpper(value))
	switch b.format {
	case csvFormat, ndjsonFormat, parquetFormat:
		return nil
	case "ORC":
		return sqlerr.Unsupported("FORMAT 'ORC'")
	}
	return badOption(name, value, "'CSV', 'NDJSON' or 'PARQUET'")
}

func (b *Bulk) setInput(name, value string) error {
	b.input = bulkInput(strings.ToUpper(value))
	switch b.input {
	case inlineInput, streamInput, fileInput, urlInput:
		return nil
	}
	return badOption(name, value, "'INLINE', 'STREAM', 'FILE' or 'URL'")
}

func (b *Bulk) setEncoding(name, value string) error {
	var known bool
	b.charset, known = charset.Lookup(value)
	if !known {
		return badOption(name, value, "the name of an encoding, such as 'UTF8', 'UTF16' or 'WIN1252'")
	}
	return nil
}

// setNumber only checks BATCHSIZE: the statement is one atomic write, however it is batched.
func (b *Bulk) setNumber(name, value string) error {
	minimum := int64(1)
	if name == "ROWSLIMIT" {
		minimum = 0
	}
	switch n, err := strconv.ParseInt(value, 10, 64); {
	case err != nil || n < minimum:
		return badOption(name, value, fmt.Sprintf("an integer of at least %d", minimum))
	case name == "ROWSLIMIT" && n > 0:
		b.rowLimit = n
	case name == "CONCURRENCY":
		b.workers = int(min(int64(b.workers), n))
	}
	return nil
}

func (b *Bulk) checkOptions() error {
	switch {
	case b.format == "":
		return sqlerr.New(sqlerr.SyntaxError, "BULK INSERT requires FORMAT 'CSV', 'NDJSON' or 'PARQUET'")
	case b.input == "":
		return sqlerr.New(sqlerr.SyntaxError, "BULK INSERT requires INPUT 'INLINE', 'STREAM', 'FILE' or 'URL'")
	case b.format == parquetFormat && b.inline():
		return sqlerr.New(sqlerr.InvalidParameterValue, "FORMAT 'PARQUET' cannot be written inside the statement").
			WithHint("Use INPUT 'FILE' or 'URL', or FROM '*' with INPUT 'STREAM'.")
	case b.charset != nil && b.charset != charset.UTF8 && (b.format == parquetFormat || b.inline()):
		return sqlerr.New(sqlerr.InvalidParameterValue,
			"ENCODING does not apply to Parquet or to text inside the statement")
	}
	return nil
}

func (b *Bulk) addSource(source ast.Literal) error {
	const subject = "a source in MAP"
	switch {
	case b.format == csvFormat:
		number, err := strconv.Atoi(source.Text)
		if source.Kind != ast.IntegerLiteral || err != nil || number < 0 || number > maxFieldNumber {
			return badOption(subject, source.Text, fmt.Sprintf("a field number from 0 to %d for CSV", maxFieldNumber))
		}
		b.numbers = append(b.numbers, number)
	case source.Kind != ast.StringLiteral:
		return badOption(subject, source.Text, "in quotes for "+string(b.format))
	case b.format == ndjsonFormat:
		path, err := jsonscan.ParsePath(source.Text)
		if err != nil {
			return err
		}
		b.paths = append(b.paths, path)
	}
	return nil
}

// Read passes the rows to emit. It uses client only if FromClient.
func (b *Bulk) Read(
	ctx context.Context, env *types.Env, sources Sources, client io.Reader, emit func(*Chunk) error,
) error {
	l := &load{loadConfig: b.loadConfig, ctx: ctx, env: env, emit: emit}
	switch {
	case b.FromClient():
		l.origin = "client data"
		return readClient(ctx, client, func(src io.Reader) error { return b.readStream(l, src) })
	case b.input == fileInput:
		file, err := source.OpenFile(b.from, sources.ImportDir, sources.DataDir, sources.Secrets...)
		if err != nil {
			return err
		}
		defer file.Close()
		l.origin = fileOrigin(b.from)
		if b.format == parquetFormat {
			return b.readParquetFile(l, file)
		}
		return b.readStream(l, file)
	case b.input == urlInput:
		body, err := source.Fetch(ctx, b.from, sources.Hosts)
		if err != nil {
			return err
		}
		defer body.Close()
		l.origin = fmt.Sprintf("URL %q", source.ShowURL(b.from))
		return b.readStream(l, body)
	}
	l.origin = "inline data"
	return b.readText(l, strings.NewReader(b.from), charset.UTF8)
}

func (b *Bulk) readStream(l *load, src io.Reader) error {
	plain, err := decompress.NewReader(&stream{ctx: l.ctx, src: src})
	if err != nil {
		return locatedIfBadData(err, l.origin)
	}
	if b.format == parquetFormat {
		return b.readParquetStream(l, plain)
	}
	return b.readText(l, plain, b.charset)
}

func (b *Bulk) readText(l *load, src io.Reader, declared *charset.Charset) error {
	text, err := charset.Detect(src, declared,
		"Repair the text, or name its encoding with an option such as ENCODING 'WIN1252'.")
	if err != nil {
		return locatedIfBadData(err, l.origin)
	}
	if b.format == csvFormat {
		return l.readRecords(text, b.csvRecords(l.env))
	}
	return l.readRecords(text, b.jsonRecords(l.env))
}
