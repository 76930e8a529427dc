package feed

import (
	"strconv"
	"strings"
	"time"

	"fbsql/catalog"
	"fbsql/internal/format/records"
	"fbsql/internal/quote"
	"fbsql/internal/zerocopy"
)

// Null is a value of COPY's text format that leaves the stored one as it is.
const Null = `\N`

// CopyStatement returns the COPY that takes the rows of Changes with these columns after the key.
func CopyStatement(table string, columns []string) string {
	names := []string{catalog.KeyName}
	for _, column := range columns {
		names = append(names, quote.Name(column))
	}
	return "COPY " + quote.Name(table) + " (" + strings.Join(names, ", ") + ") FROM STDIN"
}

var copyText = records.CopyText{Delimiter: '\t', Null: Null}

// AppendText appends a value in COPY's text format.
func AppendText(row []byte, text string) []byte {
	return copyText.AppendEscaped(row, zerocopy.Bytes(text))
}

// AppendTime appends an instant.
func AppendTime(row []byte, t time.Time) []byte { return t.UTC().AppendFormat(row, time.RFC3339Nano) }

// OpenSet starts the value of a set column. The stamp counts only if the column is stamped. It is
// never left to the server's clock, so that a batch means the same whenever it is sent.
func OpenSet(row []byte, column *catalog.Column, stamp time.Time) []byte {
	row = append(row, '{')
	if column.Stamped {
		row = append(strconv.AppendInt(row, stamp.Unix(), 10), ",["...)
	}
	return row
}

// AppendID adds a member to an open set.
func AppendID(row []byte, id int64) []byte { return append(strconv.AppendInt(row, id, 10), ',') }

// AppendString adds a member to an open set.
func AppendString(row []byte, member string) []byte {
	var quoted [64]byte // spares a short member an allocation
	return append(copyText.AppendEscaped(row, quote.AppendMember(quoted[:0], member)), ',')
}

// CloseSet ends what OpenSet started.
func CloseSet(row []byte, column *catalog.Column) []byte {
	if last := len(row) - 1; row[last] == ',' {
		row = row[:last]
	}
	if column.Stamped {
		row = append(row, ']')
	}
	return append(row, '}')
}
