package httpapi

import (
	"io"
	"slices"
	"sync"
	"time"

	"fbsql/httpapi/internal/pilosa"
	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// bufferedClient implements the methods of session.Client that are common to clients whose response is sent only
// after the commit.
type bufferedClient struct{}

var errNoStream = sqlerr.Unsupported("copying from or to the client over HTTP")

func (bufferedClient) CopyIn(int, bool) (io.Reader, error)  { return nil, errNoStream }
func (bufferedClient) CopyOut(int, bool) (io.Writer, error) { return nil, errNoStream }
func (bufferedClient) Mark()                                {}
func (bufferedClient) Retract() bool                        { return true }
func (bufferedClient) Confirm() bool                        { return true }

// pilosaConn is a session that serves Pilosa's routes, and is that session's Client. These routes leave no state in
// it but cached plans. To reuse those, it is kept briefly for the next request from the same socket and user.
type pilosaConn struct {
	bufferedClient
	conn *session.Conn
	// tx is set while a request runs.
	tx *pilosa.Tx

	address  string
	identity session.Identity
	idle     *idleConns
	expiry   *time.Timer
}

func (*pilosaConn) Columns([]types.Column, session.Formats) {}
func (*pilosaConn) Complete(session.Tag)                    {}
func (*pilosaConn) Notice(string, *sqlerr.Error)            {}

func (c *pilosaConn) Rows(_ *types.Env, rows *types.Batch, _ session.Formats) error {
	return c.tx.Take(rows)
}

func (c *pilosaConn) Interrupt() { go c.closeIfIdle() }

func (c *pilosaConn) closeIfIdle() {
	if c.idle.take(func(other *pilosaConn) bool { return other == c }) != nil {
		c.conn.Close()
	}
}

// transact runs work as one transaction, which is canceled if the client leaves. work may be called twice.
func (q *request) transact(work func(*pilosa.Tx) error) (err error) {
	idle := &q.server.idle
	c := idle.take(func(c *pilosaConn) bool {
		return c.address == q.startup.Address && c.identity == q.startup.Identity && c.conn.Ended() == nil
	})
	if c == nil {
		c = &pilosaConn{address: q.startup.Address, identity: q.startup.Identity, idle: idle}
		if c.conn, err = q.server.db.Connect(q.startup, c); err != nil {
			return err
		}
	}
	committed := false
	defer func() {
		c.tx = nil
		if !committed || !idle.put(c) {
			c.conn.Close()
		}
	}()
	c.conn.SetContext(q.Context())
	c.tx = &pilosa.Tx{Conn: c.conn, Memory: q.memory}
	err = c.tx.Run(func() error { return work(c.tx) })
	committed = err == nil
	return err
}

// Idle connections count towards the database's limit, so they are few and brief.
const (
	maxIdleConns = 32
	maxIdleTime  = 2 * time.Second
)

// idleConns owns the connections between requests. Whoever takes one out must close it or put it back.
type idleConns struct {
	mu    sync.Mutex
	conns []*pilosaConn
}

func (idle *idleConns) take(fits func(*pilosaConn) bool) *pilosaConn {
	idle.mu.Lock()
	defer idle.mu.Unlock()
	i := slices.IndexFunc(idle.conns, fits)
	if i < 0 {
		return nil
	}
	c := idle.conns[i]
	c.expiry.Stop()
	idle.conns = slices.Delete(idle.conns, i, i+1)
	return c
}

// put makes a connection idle, and reports whether it did. It refuses one that has been terminated, since its
// Interrupt may already have run and nothing else would close it.
func (idle *idleConns) put(c *pilosaConn) bool {
	idle.mu.Lock()
	defer idle.mu.Unlock()
	if len(idle.conns) == maxIdleConns || c.conn.Ended() != nil {
		return false
	}
	idle.conns = append(idle.conns, c)
	if c.expiry == nil {
		c.expiry = time.AfterFunc(maxIdleTime, c.closeIfIdle)
	} else {
		c.expiry.Reset(maxIdleTime)
	}
	return true
}
