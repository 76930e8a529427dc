package session

import (
	"io"
	"strconv"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Client receives a connection's output. All its methods but Interrupt are called while a method of Conn runs.
type Client interface {
	// Columns announces the result of a statement of a Query.
	Columns(columns []types.Column, formats Formats)
	// Rows sends a batch, which is valid only until Rows returns.
	Rows(env *types.Env, rows *types.Batch, formats Formats) error
	// Complete ends a statement of a Query.
	Complete(Tag)
	Notice(severity string, notice *sqlerr.Error)
	// CopyIn and CopyOut are those of exec.Client.
	CopyIn(columns int, binary bool) (io.Reader, error)
	CopyOut(columns int, binary bool) (io.Writer, error)

	// Mark notes that the output of a new transaction starts here.
	Mark()
	// Retract discards all output since Mark before a retry, or reports that it cannot. Until Confirm, other commits
	// may be waiting for the retry, so the Client must not block on the network.
	Retract() bool
	// Confirm reports whether the retry's output agrees with any output that had already been sent. If it does not, the
	// output is restored to what it was before Retract.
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

// sink receives the rows of a result. Each batch is valid only during the call.
type sink func(*types.Batch) error

func (c *Conn) toClient(formats Formats) sink {
	return func(rows *types.Batch) error { return c.client.Rows(&c.formatEnv, rows, formats) }
}
