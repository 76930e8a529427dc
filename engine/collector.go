package engine

import (
	"io"

	"fbsql/internal/memory"
	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// boxBytes is about what a value takes beyond its content once it is an interface in a row.
const boxBytes = 32

// collector is the session.Client of a Conn. It keeps the result of the last statement.
type collector struct {
	conn     *Conn
	keepRows bool
	memory   *memory.Account

	open, last Result
	tag        session.Tag
}

func (c *collector) reset() {
	c.memory.Close()
	c.open, c.last, c.tag = Result{}, Result{}, session.Tag{}
}

func (c *collector) Columns(columns []types.Column, _ session.Formats) {
	c.reset()
	for _, column := range columns {
		c.open.Columns = append(c.open.Columns, Column{column.Name, column.Type.String()})
	}
}

func (c *collector) Rows(env *types.Env, rows *types.Batch, _ session.Formats) error {
	if !c.keepRows {
		return nil
	}
	width := len(rows.Columns)
	bytes := int64(rows.Len * (width + 1) * boxBytes)
	for _, column := range rows.Columns {
		bytes += column.Bytes()
	}
	if err := c.memory.Grow(bytes); err != nil {
		return err
	}
	values := make([]any, rows.Len*width)
	for i := range rows.Len {
		row := values[i*width : (i+1)*width : (i+1)*width]
		for j, column := range rows.Columns {
			row[j] = goValue(env, column, i)
		}
		c.open.Rows = append(c.open.Rows, row)
	}
	return nil
}

func (c *collector) Complete(tag session.Tag) { c.open, c.last, c.tag = Result{}, c.open, tag }

// Notice drops the message, as drivers do unless asked.
func (c *collector) Notice(string, *sqlerr.Error) {}

var errNoStream = sqlerr.Unsupported("copying from or to the client of an embedded connection")

func (c *collector) CopyIn(int, bool) (io.Reader, error)  { return nil, errNoStream }
func (c *collector) CopyOut(int, bool) (io.Writer, error) { return nil, errNoStream }

// Nothing reaches the caller before the commit, so a retry can always discard the output.
func (c *collector) Mark()         {}
func (c *collector) Retract() bool { c.reset(); return true }
func (c *collector) Confirm() bool { return true }

func (c *collector) Interrupt() { go c.conn.Close() }
