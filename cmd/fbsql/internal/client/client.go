// Package client is the command line's connection to a server, in this process or another. One
// goroutine runs statements; Cancel and Close may be called from any.
package client

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
)

const (
	connectTimeout = 10 * time.Second
	cancelTimeout  = 3 * time.Second
	closeTimeout   = 100 * time.Millisecond
)

// ErrLost marks an error after which the connection is of no more use.
var ErrLost = errors.New("the connection to the server was lost")

// Conn is one session.
type Conn struct {
	pg *pgconn.PgConn
}

// Dial connects to the server that a URL or a libpq connection string names.
func Dial(ctx context.Context, url string) (*Conn, error) {
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	return connect(ctx, config)
}

// DialPipe connects in memory. It starts serve with the server's end of each connection: a cancel
// request comes on one of its own.
func DialPipe(ctx context.Context, serve func(net.Conn)) (*Conn, error) {
	config, err := pgconn.ParseConfig("host=127.0.0.1 port=1 user=fbsql dbname=fbsql sslmode=disable")
	if err != nil {
		return nil, err
	}
	config.DialFunc = func(context.Context, string, string) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go serve(theirs)
		return ours, nil
	}
	return connect(ctx, config)
}

func connect(ctx context.Context, config *pgconn.Config) (*Conn, error) {
	config.RuntimeParams["client_encoding"] = "UTF8"
	if config.RuntimeParams["application_name"] == "" {
		config.RuntimeParams["application_name"] = "fbsql"
	}
	if config.ConnectTimeout == 0 {
		config.ConnectTimeout = connectTimeout
	}
	pg, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	return &Conn{pg}, nil
}

// TxStatus is 'I' outside a transaction, 'T' inside one, and 'E' inside one that failed.
func (c *Conn) TxStatus() byte { return c.pg.TxStatus() }

// Cancel asks the server to stop the running statement, which then fails with 57014.
func (c *Conn) Cancel() error {
	ctx, cancel := context.WithTimeout(context.Background(), cancelTimeout)
	defer cancel()
	if err := c.pg.CancelRequest(ctx); err != nil {
		return fmt.Errorf("cannot cancel the statement: %w", err)
	}
	return nil
}

// Close ends the session. A statement that is still running fails with ErrLost.
func (c *Conn) Close() {
	// The Terminate message is optional, so errors in sending it do not matter.
	_ = c.pg.Conn().SetWriteDeadline(time.Now().Add(closeTimeout))
	_ = c.send(&pgproto3.Terminate{})
	c.pg.Conn().Close()
}

// send writes to the socket directly, since pgconn's methods may not be called while another goroutine receives.
func (c *Conn) send(message pgproto3.FrontendMessage) error {
	encoded, err := message.Encode(nil)
	if err != nil {
		return err
	}
	if _, err := c.pg.Conn().Write(encoded); err != nil {
		return fmt.Errorf("%w: %w", ErrLost, err)
	}
	return nil
}
