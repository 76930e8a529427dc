// Package instance runs a database and its protocol servers inside this process.
package instance

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"fbsql/cmd/fbsql/internal/client"
	"fbsql/engine"
	"fbsql/pgwire"
)

// closeGrace is how long this process's own statements may take to end before they are cut off.
const closeGrace = 2 * time.Second

// Instance is an open database.
type Instance struct {
	DB *engine.DB
	// own serves connections from this process, which can read the files anyway and so needs no password.
	own     *pgwire.Server
	scratch string
}

// Open opens the database in dir, creating it if need be.
func Open(dir string, o engine.Options) (*Instance, error) {
	db, err := engine.Open(dir, o)
	if err != nil {
		return nil, err
	}
	return &Instance{DB: db, own: pgwire.NewServer(db, pgwire.Options{Trust: true})}, nil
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

// WithConnection calls use with a connection that needs no socket, so that no other process can
// reach the database.
func (in *Instance) WithConnection(ctx context.Context, use func(*client.Conn) error) error {
	conn, err := client.DialPipe(ctx, in.own.ServeConn)
	if err != nil {
		return err
	}
	defer conn.Close()
	return use(conn)
}

// Close ends all connections and closes the database.
func (in *Instance) Close() error {
	ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
	defer cancel()
	_ = in.own.Shutdown(ctx) // It fails only to say that unacknowledged work was cut off.
	err := in.DB.Close()
	if in.scratch != "" {
		err = errors.Join(err, os.RemoveAll(in.scratch))
	}
	return err
}
