package session

import (
	"io"
	"strconv"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Client is the far end of a connection. All but Interrupt are called while a method of Conn runs.
type Client interface {
	// Columns announces the result of a statement of a Query.
	Columns(columns []types.Column, formats Formats)
	// Rows takes a batch that lasts until it returns.
	Rows(env *types.Env, rows *types.Batch, formats Formats) error
	// Complete ends a statement of a Query.
	Complete(Tag)
	Notice(severity string, notice *sqlerr.Error)
	// CopyIn and CopyOut are those of exec.Client.
	CopyIn(columns int, binary bool) (io.Reader, error)
	CopyOut(columns int, binary bool) (io.Writer, error)

	// Mark says that a transaction starts here.
	Mark()
	// Retract takes back all output since Mark, or reports that it cannot. From then until Confirm
	// other commits may wait, so the client must not be waited for.
	Retract() bool
	// Confirm reports whether the output since Retract agrees with any that had already left. If it
	// does not, the output is put back as it was before Retract.
	Confirm() bool

	// Interrupt is called from any goroutine when the connection is terminated. It must not block,
	// and must lead to a call of Conn.Close.
	Interrupt()
}

// Formats says which values are binary, as the protocol does: no entry means that none is, one entry
// applies to all, and otherwise each has its own. An entry is 0 for text and 1 for binary.
type Formats []int16

// Binary reports whether value i is binary.
func (f Formats) Binary(i int) bool { return len(f) > 0 && f[min(i, len(f)-1)] != 0 }

func (f Formats) fit(values int) bool { return len(f) <= 1 || len(f) == values }

// Tag tells what a statement did. Command is empty for an empty statement.
type Tag struct {
	Command string
	Rows    int64
}

// Append appends the tag as PostgreSQL spells it.
func (t Tag) Append(buf []byte) []byte {
	buf = append(buf, t.Command...)
	switch t.Command {
	case "INSERT":
		return strconv.AppendInt(append(buf, " 0 "...), t.Rows, 10)
	case "SELECT", "UPDATE", "DELETE", "COPY", "FETCH", "MOVE":
		return strconv.AppendInt(append(buf, ' '), t.Rows, 10)
	}
	return buf
}

// Shape describes a statement's result.
type Shape struct {
	ReturnsRows bool
	Columns     []types.Column
}

// sink takes the rows of a result, each batch lasting until it returns.
type sink func(*types.Batch) error

func (c *Conn) toClient(formats Formats) sink {
	return func(rows *types.Batch) error { return c.client.Rows(&c.formatEnv, rows, formats) }
}
