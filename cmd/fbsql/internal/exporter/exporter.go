// Package exporter writes a table or a query's result as CSV, NDJSON or Parquet, as the rows arrive and
// in forms that the importer reads back to the same values.
package exporter

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/client"
	"fbsql/cmd/fbsql/internal/render"
	"fbsql/cmd/fbsql/internal/tabular"
	"fbsql/internal/format/records"
	"fbsql/internal/quote"
	"fbsql/internal/types"
)

const bufferBytes = 256 << 10

// TSV is CSV with tabs.
const TSV tabular.Format = "tsv"

var (
	tsvName         = regexp.MustCompile(`(?i)\.(tsv|tab)(\.gz|\.zst)?$`)
	unsupportedName = regexp.MustCompile(`(?i)\.(xls[xmb]?|ods|xml|html?|ya?ml|sql|db|sqlite3?|avro|orc|` +
		`arrow|feather|pdf|zip|tar|tgz|bz2|xz|lz4|7z)(\.gz|\.zst)?$`)
)

// FormatFor returns the format that a file's name asks for, and refuses a name that promises another.
func FormatFor(name string) (tabular.Format, error) {
	if tsvName.MatchString(name) {
		return TSV, nil
	}
	if extension := unsupportedName.FindString(name); extension != "" {
		return "", fmt.Errorf("%s files cannot be written; "+
			"name a .csv, .tsv, .ndjson or .parquet file, or choose with --format", extension)
	}
	return cmp.Or(tabular.FormatOf(name), tabular.CSV), nil
}

// Table writes a table, with its stamps, and returns how many rows it has.
func Table(conn *client.Conn, table *catalog.Relation, format tabular.Format, w io.Writer) (rows int64, err error) {
	buffered := bufio.NewWriterSize(w, bufferBytes)
	out := newWriter(format, buffered, table.Columns, table.DDL())
	syntax := records.CopyText{Delimiter: '\t', Null: `\N`}
	record, values := records.Record{Keep: len(table.Columns)}, make([][]byte, len(table.Columns))
	texts := []byte{} // not nil, so that an empty value is not NULL
	names := make([]string, len(table.Columns))
	for i, column := range table.Columns {
		names[i] = quote.Name(column.Name)
	}
	err = conn.Stream("COPY "+quote.Name(table.Name)+" ("+strings.Join(names, ", ")+") TO STDOUT", nil, nil,
		func(line []byte) error {
			if _, err := syntax.Split(line, &record); err != nil {
				return err
			}
			texts = texts[:0]
			for i, field := range record.Fields {
				start := len(texts)
				values[i], texts = nil, append(texts, field.Text...)
				if field.Literal {
					values[i] = texts[start:]
				}
			}
			rows++
			return out.Row(values)
		})
	return rows, finish(err, out, buffered)
}

// Query writes the result of one query, and returns how many rows it has.
func Query(conn *client.Conn, query string, format tabular.Format, w io.Writer) (rows int64, err error) {
	buffered := bufio.NewWriterSize(w, bufferBytes)
	var out render.Table
	errNotOne := errors.New("--query takes one statement that returns columns")
	err = conn.Stream(query, func(described []client.Column) error {
		if out != nil || len(described) == 0 {
			return errNotOne
		}
		columns := make([]catalog.Column, len(described))
		for i, name := range render.DistinctNames(described) {
			t, known := types.FromOID(described[i].OID)
			if !known {
				t = types.Text.Type()
			}
			columns[i] = catalog.Column{Name: name, Type: t}
		}
		out = newWriter(format, buffered, columns, "")
		return nil
	}, func(values [][]byte) error {
		rows++
		return out.Row(values)
	}, nil)
	if err == nil && out == nil {
		return 0, errNotOne
	}
	return rows, finish(err, out, buffered)
}

func finish(err error, out render.Table, buffered *bufio.Writer) error {
	if err == nil {
		err = out.End()
	}
	if err == nil {
		err = buffered.Flush()
	}
	return err
}

func newWriter(format tabular.Format, w io.Writer, columns []catalog.Column, definition string) render.Table {
	if format == tabular.Parquet {
		return newParquetWriter(w, columns, definition)
	}
	described := make([]client.Column, len(columns))
	for i, column := range columns {
		described[i] = client.Column{Name: column.Name, OID: column.Type.OID()}
		if column.Stamped {
			described[i].OID = types.Text.Type().OID()
		}
	}
	if format == tabular.NDJSON {
		return render.NewJSONLines(w, described)
	}
	if format == TSV {
		return newCSVWriter(w, described, '\t')
	}
	return newCSVWriter(w, described, ',')
}
