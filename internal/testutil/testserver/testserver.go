// Package testserver gives a test an empty database, served on a loopback port until the test ends.
package testserver

import (
	"context"
	"errors"
	"net"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"fbsql/engine"
	"fbsql/internal/testutil/enginetest"
	"fbsql/pgwire"
	"fbsql/storage"
)

// shutdownGrace is how long a statement may outlast its test.
const shutdownGrace = 10 * time.Second

// Server is a running server.
type Server struct {
	// URL is for pgx or psql.
	URL string
}

// PlainURL is URL for connections in which no rewrite or fast path applies.
func (s Server) PlainURL() string { return s.URL + "&enable_optimizer=off" }

// Start serves a database as users get it, in a temporary directory.
func Start(t testing.TB) Server {
	t.Helper()
	return StartWith(t, t.TempDir(), engine.Options{}, storage.Options{})
}

// StartTiny serves a database in memory with the smallest shards there are, of 64 rows.
func StartTiny(t testing.TB) Server {
	t.Helper()
	return StartWith(t, "/tiny", engine.Options{}, storage.Options{FS: vfs.NewMem(), ShardBits: 6})
}

// StartWith serves a database in a directory, with a choice of limits and seams.
func StartWith(t testing.TB, dir string, o engine.Options, seams storage.Options) Server {
	t.Helper()
	db, err := enginetest.Open(dir, o, seams)
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(errors.Join(err, db.Close()))
	}
	server := pgwire.NewServer(db, pgwire.Options{})
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	t.Cleanup(func() {
		ctx, cancel := context.WithTimeout(context.Background(), shutdownGrace)
		defer cancel()
		if err := errors.Join(server.Shutdown(ctx), <-served, db.Close()); err != nil {
			t.Errorf("stopping the server: %v", err)
		}
	})
	return Server{URL: "postgres://fbsql@" + listener.Addr().String() + "/fbsql?sslmode=disable"}
}
