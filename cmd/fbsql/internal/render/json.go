package render

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/internal/quote"
	"fbsql/internal/zerocopy"
)

// jsonTable prints an array of objects, one a line. A result that fails halfway is left unclosed,
// so that no reader takes it for whole.
type jsonTable struct {
	w       io.Writer
	types   *pgtype.Map
	columns []jsonColumn
	started bool
	// lines says that there is no array around the objects.
	lines bool
	line  []byte
}

type jsonColumn struct {
	key   []byte
	oid   uint32 // of the elements, in an array
	array bool
}

func newJSONTable(w io.Writer, columns []client.Column) *jsonTable {
	t := &jsonTable{w: w, types: pgtype.NewMap()}
	for i, key := range DistinctNames(columns) {
		column := jsonColumn{key: appendString(nil, []byte(key)), oid: columns[i].OID}
		if known, ok := t.types.TypeForOID(column.oid); ok {
			if codec, ok := known.Codec.(*pgtype.ArrayCodec); ok {
				column.oid, column.array = codec.ElementType.OID, true
			}
		}
		t.columns = append(t.columns, column)
	}
	return t
}

// NewJSONLines returns a table that writes NDJSON.
func NewJSONLines(w io.Writer, columns []client.Column) Table {
	t := newJSONTable(w, columns)
	t.lines = true
	return t
}

// DistinctNames numbers repeated names, since most readers keep one value for a key.
func DistinctNames(columns []client.Column) []string {
	owner := map[string]int{}
	for i := len(columns) - 1; i >= 0; i-- {
		owner[columns[i].Name] = i + 1
	}
	names := make([]string, len(columns))
	for i, column := range columns {
		names[i] = column.Name
		for n := 2; owner[names[i]] != 0 && owner[names[i]] != i+1; n++ {
			names[i] = fmt.Sprintf("%s_%d", column.Name, n)
		}
		owner[names[i]] = i + 1
	}
	return names
}

func (t *jsonTable) Row(values [][]byte) error {
	opening, closing := ",\n {", "}"
	if t.lines {
		opening, closing = "{", "}\n"
	} else if !t.started {
		opening, t.started = "[{", true
	}
	t.line = append(t.line[:0], opening...)
	for i, value := range values {
		if i > 0 {
			t.line = append(t.line, ',')
		}
		t.line = append(append(t.line, t.columns[i].key...), ':')
		if err := t.addValue(t.columns[i], value); err != nil {
			return err
		}
	}
	t.line = append(t.line, closing...)
	_, err := t.w.Write(t.line)
	return err
}

func (t *jsonTable) End() error {
	if t.lines {
		return nil
	}
	closing := "]\n"
	if !t.started {
		closing = "[]\n"
	}
	_, err := io.WriteString(t.w, closing)
	return err
}

func (t *jsonTable) addValue(column jsonColumn, value []byte) error {
	if value == nil || !column.array {
		t.line = appendScalar(t.line, column.oid, value)
		return nil
	}
	var array pgtype.Array[pgtype.Text]
	if err := t.types.Scan(pgtype.TextArrayOID, pgtype.TextFormatCode, value, &array); err != nil {
		return fmt.Errorf("column %s: %w", column.key, err)
	}
	t.line = appendArray(t.line, column.oid, array.Dims, array.Elements)
	return nil
}

func appendArray(out []byte, oid uint32, dims []pgtype.ArrayDimension, elements []pgtype.Text) []byte {
	out = append(out, '[')
	for start := 0; start < len(elements); {
		if start > 0 {
			out = append(out, ',')
		}
		step := max(1, len(elements)/max(1, int(dims[0].Length)))
		switch {
		case len(dims) > 1:
			out = appendArray(out, oid, dims[1:], elements[start:min(start+step, len(elements))])
		case elements[start].Valid:
			out = appendScalar(out, oid, []byte(elements[start].String))
		default:
			out = appendScalar(out, oid, nil)
		}
		start += step
	}
	return append(out, ']')
}

// appendScalar copies numbers digit for digit. NaN and the infinities, which JSON lacks, are strings.
func appendScalar(out []byte, oid uint32, value []byte) []byte {
	switch {
	case value == nil:
		return append(out, "null"...)
	case oid == pgtype.BoolOID && string(value) == "t":
		return append(out, "true"...)
	case oid == pgtype.BoolOID:
		return append(out, "false"...)
	case isNumber(oid) && json.Valid(value):
		return append(out, value...)
	case oid == pgtype.JSONOID || oid == pgtype.JSONBOID:
		var document bytes.Buffer
		if json.Compact(&document, value) == nil {
			return appendDocument(out, document.String())
		}
	}
	return appendString(out, value)
}

func isNumber(oid uint32) bool {
	switch oid {
	case pgtype.Int2OID, pgtype.Int4OID, pgtype.Int8OID, pgtype.OIDOID,
		pgtype.Float4OID, pgtype.Float8OID, pgtype.NumericOID:
		return true
	}
	return false
}

// appendString escapes every control character, so that none reaches a terminal.
func appendString(out, text []byte) []byte {
	return quote.AppendJSON(out, zerocopy.String(text), func(r rune) bool { return r != '\n' && isControl(r) })
}

// appendDocument escapes the control characters that the strings of a compact JSON document may hold.
func appendDocument(out []byte, document string) []byte {
	for _, r := range document {
		if isControl(r) {
			out = quote.EscapeJSON(out, string(r), isControl)
		} else {
			out = utf8.AppendRune(out, r)
		}
	}
	return out
}
