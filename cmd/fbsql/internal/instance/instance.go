// Package instance runs a database and its protocol server inside this process.
package instance

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"time"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/engine"
	"fbsql/pgwire"
)

// shutdownGrace is how long running statements may take to end before their connections are cut.
const shutdownGrace = 2 * time.Second

// Instance is an open database with a server for it.
type Instance struct {
	db      *engine.DB
	server  *pgwire.Server
	scratch string
}

// Open opens the database in dir, creating it if need be.
func Open(dir string, o engine.Options) (*Instance, error) {
	db, err := engine.Open(dir, o)
	if err != nil {
		return nil, err
	}
	return &Instance{db: db, server: pgwire.NewServer(db, pgwire.Options{})}, nil
}

// OpenScratch opens an empty database that Close removes.
func OpenScratch(o engine.Options) (*Instance, error) {
	dir, err := os.MkdirTemp("", "fbsql-scratch-")
	if err != nil {
		return nil, fmt.Errorf("cannot make a scratch database: %w", err)
	}
	in, err := Open(dir, o)
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	in.scratch = dir
	return in, nil
}

// Serve takes connections from listener until ctx ends, which is no error. Close ends them.
func (in *Instance) Serve(ctx context.Context, listener net.Listener) error {
	failed := make(chan error, 1)
	go func() { failed <- in.server.Serve(listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		return nil
	}
}

// WithConnection calls use with a connection that needs no socket, so that no other process can
// reach the database.
func (in *Instance) WithConnection(ctx context.Context, use func(*client.Conn) error) error {
	conn, err := client.DialPipe(ctx, in.server.ServeConn)
	if err != nil {
		return err
	}
	defer conn.Close()
	return use(conn)
}

// Close ends all connections and closes the database.
func (in *Instance) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace)
	defer cancel()
	err := in.server.Shutdown(ctx)
	if errors.Is(err, context.DeadlineExceeded) {
		err = nil // only unacknowledged work was cut off
	}
	err = errors.Join(err, in.db.Close())
	if in.scratch != "" {
		err = errors.Join(err, os.RemoveAll(in.scratch))
	}
	return err
}
