package ingest

import (
	"context"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"go.uber.org/goleak"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

var testEnv = &types.Env{Zone: time.UTC, Now: time.Unix(1700000000, 0)}

var testTypes = map[string]types.Type{
	"int": types.Int8.Type(), "int2": types.Int2.Type(), "string": types.Text.Type(), "bool": types.Bool.Type(),
	"decimal": types.NumericType(19, 2), "numeric": types.Numeric.Type(), "float": types.Float8.Type(),
	"timestamp": types.TimestampTZ.Type(), "nanos": types.TimestampNS.Type(), "date": types.Date.Type(),
	"time": types.Time.Type(),
	"uuid": types.UUID.Type(), "json": types.JSON.Type(), "bytea": types.Bytea.Type(),
	"idset": types.Int8.Set(), "stringset": types.Text.Set(), "vector": types.Float8.Array(),
	"stamped": {Kind: types.Text, Shape: types.Stamped},
}

// fieldsOf reads "source type, ...". The fields are named a, b, c and so on.
func fieldsOf(spec string) []Field {
	var fields []Field
	for i, entry := range strings.FieldsFunc(spec, func(r rune) bool { return r == ',' }) {
		entry = strings.TrimSpace(entry)
		split := strings.LastIndexByte(entry, ' ')
		source := ast.Literal{Kind: ast.StringLiteral, Text: entry[:max(split, 0)]}
		if _, number := parseInteger(source.Text); number {
			source.Kind = ast.IntegerLiteral
		}
		t, known := testTypes[entry[split+1:]]
		if !known {
			panic("no such type: " + entry)
		}
		fields = append(fields, Field{Name: string(rune('a' + i)), Type: t, Source: source})
	}
	return fields
}

// optionsOf reads "name name=value name=(column,column) ...".
func optionsOf(spec string) []ast.Option {
	var options []ast.Option
	for _, entry := range strings.FieldsFunc(spec, func(r rune) bool { return r == ' ' }) {
		var o ast.Option
		o.Name, o.Value, o.HasValue = strings.Cut(entry, "=")
		if strings.HasPrefix(o.Value, "(") {
			o = ast.Option{Name: o.Name, Columns: strings.Split(strings.Trim(o.Value, "()"), ",")}
		}
		options = append(options, o)
	}
	return options
}

// A table collects rows as text, with | between values.
type table struct{ rows, places []string }

func showRow(columns []*types.Vector, row int) string {
	values := make([]string, len(columns))
	for i, column := range columns {
		values[i] = "∅"
		if !column.IsNull(row) {
			values[i] = string(types.AppendText(nil, testEnv, column, row))
		}
	}
	return strings.Join(values, "|")
}

func (t *table) add(chunk *Chunk) error {
	for _, column := range chunk.Columns {
		if column.Len != chunk.Len {
			return fmt.Errorf("a chunk of %d rows has a vector of %d", chunk.Len, column.Len)
		}
	}
	for row := range chunk.Len {
		t.rows, t.places = append(t.rows, showRow(chunk.Columns, row)), append(t.places, chunk.Locate(row))
	}
	return nil
}

// outcome shows the rows, and after them the code and place of any error.
func (t *table) outcome(err error) string {
	lines := t.rows
	if err != nil {
		e := sqlerr.From(err)
		lines = append(lines, strings.TrimSpace(string(e.Code)+" "+e.Where))
	}
	return strings.Join(lines, " / ")
}

type readFunc func(context.Context, *types.Env, Sources, io.Reader, func(*Chunk) error) error

// readEveryWay returns the outcome of a read, having checked that it does not depend on where the input is split.
func readEveryWay(t *testing.T, p *loadConfig, read readFunc, input string) string {
	t.Helper()
	var whole table
	want := whole.outcome(read(t.Context(), testEnv, Sources{}, strings.NewReader(input), whole.add))
	defer func(saved loadConfig) { *p = saved }(*p)
	for _, size := range []int{1, 7, 64} {
		p.blockBytes, p.chunkRows, p.workers = size, 1+size%5, 3
		var pieces table
		err := read(t.Context(), testEnv, Sources{}, iotest.OneByteReader(strings.NewReader(input)), pieces.add)
		if got := pieces.outcome(err); got != want || fmt.Sprint(pieces.places) != fmt.Sprint(whole.places) {
			t.Errorf("%q in blocks of %d:\n got %s at %v\nwant %s at %v", input, size, got, pieces.places, want,
				whole.places)
		}
	}
	return want
}

func newTestBulk(t testing.TB, from, mapping, options string) *Bulk {
	t.Helper()
	b, err := NewBulk(&ast.BulkInsert{From: from, Options: optionsOf(options)}, fieldsOf(mapping))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func bulkOutcome(t *testing.T, mapping, options, input string) string {
	t.Helper()
	b := newTestBulk(t, "*", mapping, "input=stream "+options)
	return strings.ReplaceAll(readEveryWay(t, &b.loadConfig, b.Read, input), "client data, ", "")
}

func newTestCopy(t testing.TB, from bool, columns, options string) *Copy {
	t.Helper()
	c, err := NewCopy(&ast.Copy{Table: ast.Name{Name: "t"}, From: from, Options: optionsOf(options)}, fieldsOf(columns))
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func copyOutcome(t *testing.T, columns, options, input string) string {
	t.Helper()
	c := newTestCopy(t, true, columns, options)
	return strings.ReplaceAll(readEveryWay(t, &c.loadConfig, c.Read, input), "COPY t, ", "")
}

func discard(*Chunk) error { return nil }
