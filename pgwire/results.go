package pgwire

import (
	"encoding/binary"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgproto3"

	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// maxRowBytes is the most that PostgreSQL sends in one message.
const maxRowBytes = 1 << 30

var errLongRow = sqlerr.New(sqlerr.ProgramLimitExceeded, "a row of the result is longer than %d bytes", maxRowBytes)

func (c *conn) Columns(columns []types.Column, formats session.Formats) {
	order := binary.BigEndian
	buf := order.AppendUint16(begin(c.out.buf, 'T'), uint16(len(columns)))
	for i, column := range columns {
		buf = append(append(buf, column.Name...), 0)
		buf = order.AppendUint32(buf, column.Table)
		buf = order.AppendUint16(buf, uint16(column.Number))
		buf = order.AppendUint32(buf, column.Type.OID())
		buf = order.AppendUint16(buf, uint16(column.Type.Size()))
		buf = order.AppendUint32(buf, uint32(column.Type.Mod-1))
		buf = order.AppendUint16(buf, uint16(types.BoolInt(formats.Binary(i))))
	}
	c.out.buf = finish(buf, len(c.out.buf))
}

// Rows adds only whole rows to the output, so that a failure leaves it well formed.
func (c *conn) Rows(env *types.Env, rows *types.Batch, formats session.Formats) error {
	for i := range rows.Len {
		start := len(c.out.buf)
		buf := binary.BigEndian.AppendUint16(begin(c.out.buf, 'D'), uint16(len(rows.Columns)))
		for j, column := range rows.Columns {
			buf = append(buf, 0xff, 0xff, 0xff, 0xff)
			if column.IsNull(i) {
				continue
			}
			at := len(buf)
			if formats.Binary(j) {
				buf = types.AppendBinary(buf, env, column, i)
			} else {
				buf = types.AppendText(buf, env, column, i)
			}
			binary.BigEndian.PutUint32(buf[at-4:], uint32(len(buf)-at))
			if len(buf)-start > maxRowBytes {
				return errLongRow
			}
		}
		c.out.buf = finish(buf, start)
		if len(buf) >= writeBuffer {
			if err := c.flushIfFull(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *conn) Complete(tag session.Tag) {
	if tag.Command == "" {
		c.out.add('I')
		return
	}
	w := &c.out
	if c.copyingOut {
		w.add('c')
		c.copyingOut = false
	}
	w.tagStart = len(w.buf)
	w.buf = finish(append(tag.Append(begin(w.buf, 'C')), 0), w.tagStart)
	w.tagEnd = len(w.buf)
}

func (c *conn) Notice(severity string, notice *sqlerr.Error) {
	c.out.send((*pgproto3.NoticeResponse)(response(severity, notice, c.text)))
}

// response builds an ErrorResponse, and converts the error's position in text from bytes to characters.
func response(severity string, e *sqlerr.Error, text string) *pgproto3.ErrorResponse {
	r := &pgproto3.ErrorResponse{
		Severity: severity, SeverityUnlocalized: severity, Code: string(e.Code), Routine: e.Routine,
		Message: sanitize(e.Message), Detail: sanitize(e.Detail), Hint: sanitize(e.Hint), Where: sanitize(e.Where),
		ColumnName: sanitize(sqlerr.Column(e)),
	}
	if e.Position > 0 && text != "" && e.Position <= len(text)+1 {
		r.Position = int32(utf8.RuneCountInString(text[:e.Position-1])) + 1
	}
	return r
}

// sanitize replaces NULs and invalid UTF-8, which a message may quote from bad input.
func sanitize(text string) string {
	return strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", `\x00`), "\ufffd")
}
