// Package pgwire serves a database over version 3.0 of PostgreSQL's protocol. It knows messages, and
// nothing of what SQL means. A Server is safe for concurrent use.
//
// Until the database has a user, any name is let in without a password; from then on clients log in
// by SCRAM-SHA-256. A message may be up to 256 MiB long; memory is taken for it only as its bytes arrive.
package pgwire

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"fbsql/engine"
	"fbsql/internal/session"
)

// Options configure a Server. The zero value is ready for use.
type Options struct {
	// StartupTimeout is how long a client may take to log in. The default is a minute.
	StartupTimeout time.Duration
	// TLS, if set, is required of every client.
	TLS *tls.Config
	// Trust lets every client in as an admin, without a password.
	Trust bool
}

// Server serves one database.
type Server struct {
	db      *session.DB
	options Options
	// running counts the calls of Serve and the connections.
	running  sync.WaitGroup
	stopping atomic.Bool

	// mu guards the rest, each connection's session field, and the setting of stopping.
	mu          sync.Mutex
	listeners   map[*net.Listener]struct{}
	connections map[*conn]struct{}
}

// NewServer returns a server that is not yet listening. Shut it down before closing the database.
func NewServer(db *engine.DB, o Options) *Server {
	return &Server{
		db: (*session.DB)(db), options: o, listeners: map[*net.Listener]struct{}{}, connections: map[*conn]struct{}{},
	}
}

// register adds a listener or connection to one of the server's sets, unless the server is stopping. leave removes it
// again.
func register[T comparable](s *Server, set map[T]struct{}, member T) (leave func(), ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.stopping.Load() {
		return nil, false
	}
	set[member] = struct{}{}
	s.running.Add(1)
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		delete(set, member)
		s.running.Done()
	}, true
}

// Serve serves each connection of a listener, which it closes in the end. It returns nil after Shutdown.
func (s *Server) Serve(listener net.Listener) error {
	defer listener.Close()
	leave, ok := register(s, s.listeners, &listener)
	if !ok {
		return nil
	}
	defer leave()
	for {
		socket, err := listener.Accept()
		switch {
		case err == nil:
			s.running.Go(func() { s.ServeConn(socket) })
		case s.stopping.Load():
			return nil
		case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE), errors.Is(err, syscall.ENOBUFS),
			errors.Is(err, syscall.ENOMEM):
			slog.Warn("cannot accept a connection for now", "cause", err)
			time.Sleep(100 * time.Millisecond)
		default:
			return err
		}
	}
}

// ServeConn serves one connection until it ends, and closes it.
func (s *Server) ServeConn(socket net.Conn) {
	c := newConn(s, socket)
	if leave, ok := register(s, s.connections, c); ok {
		defer leave()
		defer socket.Close()
		c.serve()
	} else {
		socket.Close()
	}
}

// Shutdown stops accepting, ends idle connections with 57P01, and lets running statements finish. If
// ctx ends first it cancels them, and returns ctx's error. No goroutine of the server outlasts it.
func (s *Server) Shutdown(ctx context.Context) error {
	s.mu.Lock()
	s.stopping.Store(true)
	for listener := range s.listeners {
		(*listener).Close()
	}
	for c := range s.connections {
		if !c.busy.Load() {
			c.stopReading()
		}
	}
	s.mu.Unlock()

	var forced bool
	stop := context.AfterFunc(ctx, func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		for c := range s.connections {
			forced = forced || c.busy.Load()
			if c.session != nil {
				c.session.Terminate(session.ErrShutdown)
			}
			c.Interrupt()
		}
	})
	s.running.Wait()
	stop()
	s.mu.Lock()
	defer s.mu.Unlock()
	if forced {
		return ctx.Err()
	}
	return nil
}
