package feed

import (
	"strconv"
	"strings"
	"time"

	"fbsql/catalog"
	"fbsql/internal/quote"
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

// A member is escaped twice: inside its quotes, and for COPY.
var (
	textEscapes   = [256]string{'\t': `\t`, '\n': `\n`, '\r': `\r`, '\\': `\\`}
	memberEscapes = [256]string{'\t': `\t`, '\n': `\n`, '\r': `\r`, '\\': `\\\\`, '"': `\\"`}
)

func appendEscaped[Text string | []byte](row []byte, text Text, escapes *[256]string) []byte {
	start := 0
	for i := range len(text) {
		if escape := escapes[text[i]]; escape != "" {
			row, start = append(append(row, text[start:i]...), escape...), i+1
		}
	}
	return append(row, text[start:]...)
}

// AppendText appends a value in COPY's text format.
func AppendText(row []byte, text string) []byte { return appendEscaped(row, text, &textEscapes) }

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
	return append(appendEscaped(append(row, '"'), member, &memberEscapes), `",`...)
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
