package pgwire

import (
	"bufio"
	"crypto/tls"
	"errors"
	"net"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgproto3"

	"fbsql/internal/session"
	"fbsql/internal/setting"
	"fbsql/internal/sqlerr"
)

// closeTimeout is how long a connection that is ending waits for its client to read the last messages.
const closeTimeout = time.Second

// conn is one client. All its work is done on the goroutine that reads its messages.
type conn struct {
	server *Server
	socket net.Conn
	// encrypted wraps socket once TLS has been asked for.
	encrypted *tls.Conn
	session   *session.Conn
	in        reader
	out       writer
	// busy says that the client is owed an answer.
	busy atomic.Bool

	// skipping says that messages are dropped until a Sync, because one failed.
	skipping bool
	// copyingOut says that the statement's tag must follow a CopyDone.
	copyingOut bool
	// text is the SQL that the present message is about.
	text         string
	reported     *setting.Values
	replayBuffer replayBuffer
}

func newConn(s *Server, socket net.Conn) *conn {
	return &conn{
		server: s, socket: socket,
		in: reader{source: bufio.NewReaderSize(socket, readBuffer)}, out: writer{socket: socket, mark: noMark},
	}
}

func violation(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.ProtocolViolation, format, args...)
}

// Interrupt wakes the connection's goroutine if it waits for the client.
func (c *conn) Interrupt() {
	c.stopReading()
	c.limitWriting()
}

// A deadline fails to be set only on a closed socket, whose reads and writes do not wait.
func (c *conn) stopReading()  { _ = c.socket.SetReadDeadline(time.Now()) }
func (c *conn) limitWriting() { _ = c.socket.SetWriteDeadline(time.Now().Add(closeTimeout)) }

func (c *conn) serve() {
	err := c.messageLoop()
	var reason *sqlerr.Error
	if c.session != nil {
		reason = c.session.Ended()
		c.session.Close()
	}
	if reason == nil && !errors.As(err, &reason) && err != nil && c.server.stopping.Load() {
		reason = session.ErrShutdown
	}
	if reason != nil {
		// A buffered command tag belongs to a transaction that will not commit now.
		c.out.withdrawTag()
		c.out.send(response("FATAL", reason, ""))
		c.limitWriting()
		_ = c.out.flush() // There is nobody left to tell of a failure.
	}
}

// messageLoop returns when the connection must end, with a *sqlerr.Error if the client is to be told why.
func (c *conn) messageLoop() (err error) {
	defer sqlerr.Recover(&err)
	if err := c.startup(); err != nil || c.session == nil {
		return err
	}
	for {
		if !c.busy.Load() && c.server.stopping.Load() {
			return session.ErrShutdown
		}
		kind, body, err := c.in.message()
		if err != nil || kind == 'X' {
			return err
		}
		c.busy.Store(true)
		if err := c.receive(kind, body); err != nil {
			return err
		}
		if c.in.failure != nil {
			return c.in.failure
		}
	}
}

// receive handles one message. Its error ends the connection.
func (c *conn) receive(kind byte, body []byte) error {
	c.text = ""
	switch kind {
	case 'S':
		return c.sync()
	case 'H':
		return c.flushAndIdle()
	case 'd', 'c', 'f': // The rest of a COPY that has failed.
		return nil
	case 'Q', 'F', 'P', 'B', 'D', 'E', 'C':
	default:
		return violation("invalid frontend message type %d", kind)
	}
	switch {
	case c.skipping:
	case kind == 'Q':
		return c.finishExchange(c.query(body))
	case kind == 'F':
		return c.finishExchange(sqlerr.Unsupported("the fast-path function call"))
	default:
		if err := c.step(kind, body); err != nil {
			c.skipping = true
			if err := c.report(err); err != nil {
				return err
			}
		}
	}
	if c.skipping && c.in.source.Buffered() == 0 {
		return c.flushAndIdle()
	}
	return c.out.failure
}

func (c *conn) query(body []byte) error {
	var message pgproto3.Query
	if err := message.Decode(body); err != nil {
		return malformed(err)
	}
	c.text = message.String
	return c.session.Query(c.text)
}

func (c *conn) sync() error {
	c.skipping = false
	err := c.session.Sync(c.replay)
	if err != nil && !c.replayBuffer.failed {
		c.out.withdrawTag()
	}
	return c.finishExchange(err)
}

// finishExchange ends an exchange, which may have failed.
func (c *conn) finishExchange(failure error) error {
	if failure != nil {
		if err := c.report(failure); err != nil {
			return err
		}
	}
	return c.ready()
}

// report tells the client of a failure, unless the connection is to end instead.
func (c *conn) report(failure error) error {
	c.session.Fail()
	c.copyingOut = false
	if reason := c.session.Ended(); reason != nil {
		return reason
	}
	if c.in.failure != nil {
		return c.in.failure
	}
	c.out.send(response("ERROR", sqlerr.From(failure), c.text))
	return nil
}

func (c *conn) ready() error {
	c.reportSettings()
	c.out.add('Z', byte(c.session.Status()))
	c.out.mark = noMark
	c.replayBuffer.stop()
	return c.flushAndIdle()
}

// flushAndIdle sends all output, since the client may be waiting for it.
func (c *conn) flushAndIdle() error {
	err := c.out.flush()
	c.busy.Store(false)
	return err
}

func (c *conn) reportSettings() {
	if now := c.session.Settings(); now != c.reported {
		for name, value := range now.Reports(c.reported) {
			c.out.send(&pgproto3.ParameterStatus{Name: name, Value: value})
		}
		c.reported = now
	}
}
