package client

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

const copyChunkBytes = 64 << 10

// Column describes a column of a result.
type Column struct {
	Name string
	OID  uint32
}

// Handler receives what a statement gives, as it arrives. Byte slices last until the call returns.
// An error from a method cancels the statement. Calls never overlap, except with reads of CopyIn's
// reader.
type Handler interface {
	Columns([]Column) error
	// Row gives values as text, and nil for NULL.
	Row(values [][]byte) error
	// CopyIn returns the data that the statement asks for.
	CopyIn() io.Reader
	CopyOut(data []byte) error
	Notice(*pgconn.PgError)
	// Complete ends a statement that succeeded.
	Complete(tag string) error
}

// Run runs sql. The server's errors are *pgconn.PgError.
func (c *Conn) Run(sql string, h Handler) error {
	if err := c.send(&pgproto3.Query{String: sql}); err != nil {
		return err
	}
	x := exchange{conn: c, handler: h}
	for wantsData := x.receive(); wantsData; {
		wantsData = x.copyIn()
	}
	return x.err
}

// An exchange is one query and its responses, up to ReadyForQuery.
type exchange struct {
	conn    *Conn
	handler Handler
	err     error // the first, but a lost connection overrides it
}

// receive handles messages until the exchange is over or the server wants data, which it reports.
func (x *exchange) receive() (wantsData bool) {
	for {
		message, err := x.conn.pg.ReceiveMessage(context.Background())
		if err != nil {
			x.err = fmt.Errorf("%w: %w", ErrLost, cmp.Or(errors.Unwrap(err), err))
			return false
		}
		switch m := message.(type) {
		case *pgproto3.ReadyForQuery:
			return false
		case *pgproto3.CopyInResponse:
			return true
		case *pgproto3.ErrorResponse:
			x.err = cmp.Or[error](x.err, pgconn.ErrorResponseToPgError(m))
		case *pgproto3.NoticeResponse:
			x.handler.Notice(pgconn.ErrorResponseToPgError((*pgproto3.ErrorResponse)(m)))
		default:
			if x.err != nil {
				continue
			}
			if x.err = x.deliver(message); x.err != nil {
				_ = x.conn.Cancel() // if this fails, the rest of the result is read and dropped
			}
		}
	}
}

func (x *exchange) deliver(message pgproto3.BackendMessage) error {
	switch m := message.(type) {
	case *pgproto3.RowDescription:
		columns := make([]Column, len(m.Fields))
		for i, field := range m.Fields {
			columns[i] = Column{string(field.Name), field.DataTypeOID}
		}
		return x.handler.Columns(columns)
	case *pgproto3.DataRow:
		return x.handler.Row(m.Values)
	case *pgproto3.CopyData:
		return x.handler.CopyOut(m.Data)
	case *pgproto3.CommandComplete:
		return x.handler.Complete(string(m.CommandTag))
	}
	return nil
}

// copyIn sends the handler's data, and returns what receive does. It receives concurrently, because a server that
// fails halfway writes its error before it reads on, and an in-memory pipe has no buffer.
func (x *exchange) copyIn() (wantsData bool) {
	data := x.handler.CopyIn()
	answered := make(chan struct{})
	go func() {
		defer close(answered)
		wantsData = x.receive()
	}()
	readErr := x.conn.sendData(data, answered)
	<-answered
	if readErr != nil && !errors.Is(x.err, ErrLost) {
		x.err = readErr
	}
	return wantsData
}

// sendData sends data until its end or until stop is closed. It returns only a read error, since the receiver sees a
// write error as a lost connection.
func (c *Conn) sendData(data io.Reader, stop <-chan struct{}) (readErr error) {
	chunk := make([]byte, copyChunkBytes)
	var writeErr error
	for readErr == nil && writeErr == nil {
		select {
		case <-stop:
			return nil
		default:
		}
		var n int
		n, readErr = data.Read(chunk)
		if n > 0 {
			writeErr = c.send(&pgproto3.CopyData{Data: chunk[:n]})
		}
	}
	var last pgproto3.FrontendMessage = &pgproto3.CopyFail{Message: "the client could not read the data"}
	if errors.Is(readErr, io.EOF) {
		last, readErr = &pgproto3.CopyDone{}, nil
	}
	if writeErr != nil || c.send(last) != nil {
		c.pg.Conn().Close()
	}
	return readErr
}
