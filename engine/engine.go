// Package engine embeds an fbsql database in a Go program. Package pgwire serves one to clients.
//
// A DB and a Conn are safe for concurrent use, though a Conn runs one call at a time. Outside BEGIN
// each call is a transaction of its own, durable when the call returns. The errors of statements are
// of type *Error.
package engine

import (
	"context"
	"sync"

	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
	"fbsql/storage"
)

// Error is a failure with its SQLSTATE in Code. Position is one more than a byte offset in the
// statement, or 0.
type Error = sqlerr.Error

// Options configure a database. The zero value is ready for use.
type Options struct {
	// ImportDir is the directory under which statements may read files. Empty allows none.
	ImportDir string
	// ImportHosts lists where statements may read URLs, as host or host:port.
	ImportHosts []string
	// SecretFiles lists files that statements may not read even under ImportDir.
	SecretFiles []string
	// QueryMemory is the most bytes that one statement may hold, and ServerMemory the most that all
	// may. By default all get half of the machine's memory, and one gets three quarters of that.
	QueryMemory, ServerMemory int64
}

// DB is an open database.
type DB session.DB

// Open opens a data directory, or creates it. It fails if another process has it open.
func Open(dir string, o Options) (*DB, error) {
	db, err := session.Open(dir, session.Options(o), storage.Options{})
	return (*DB)(db), err
}

// Close cancels running statements, ends every connection and releases the directory.
func (db *DB) Close() error { return (*session.DB)(db).Close() }

// Conn is a connection: it has its own transaction, settings and temporary tables.
type Conn struct {
	db *session.DB

	mu sync.Mutex
	// session is nil once the connection is closed.
	session *session.Conn
	output  collector
}

// Connect opens a connection as the user fbsql, an admin who needs no password.
func (db *DB) Connect() (*Conn, error) {
	c := &Conn{db: (*session.DB)(db)}
	c.output.conn = c
	c.mu.Lock()
	defer c.mu.Unlock()
	var err error
	startup := session.Startup{User: "fbsql", Database: "fbsql", Identity: session.Trusted}
	c.session, err = c.db.Connect(startup, &c.output)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// Close rolls back any open transaction and ends the connection. A second call does nothing.
func (c *Conn) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session != nil {
		c.session.Close()
		c.session = nil
	}
}

// Result is the whole result of a statement.
type Result struct {
	Columns []Column
	// Rows has nil for NULL, and otherwise a bool, an int64, a float64, a time.Time in UTC, a []byte,
	// or an []any of these for a set or array. A value of any other type, an exact number included,
	// is a string as PostgreSQL prints it.
	Rows [][]any
}

// Column is the name of a result's column, and of its type.
type Column struct{ Name, Type string }

// Exec runs a statement and returns how many rows it wrote or found. The arguments stand for $1, $2
// and so on. Each is nil, a bool, number, string, []byte, time.Time or time.Duration, or a pointer to
// or slice of those. Without arguments sql may hold several statements, and the last is reported.
func (c *Conn) Exec(ctx context.Context, sql string, args ...any) (rows int64, err error) {
	tag, _, err := c.run(ctx, sql, args, false)
	return tag.Rows, err
}

// Query is Exec that returns the rows. They must fit in Options.QueryMemory; read more through a cursor.
func (c *Conn) Query(ctx context.Context, sql string, args ...any) (*Result, error) {
	_, result, err := c.run(ctx, sql, args, true)
	return result, err
}

func (c *Conn) run(ctx context.Context, sql string, args []any, keepRows bool) (session.Tag, *Result, error) {
	values, err := encodeAll(args)
	if err != nil {
		return session.Tag{}, nil, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.session == nil {
		return session.Tag{}, nil, sqlerr.New(sqlerr.ConnectionFailure, "the connection is closed")
	}
	c.session.SetContext(ctx)
	c.output.keepRows, c.output.memory = keepRows, c.db.NewAccount()
	defer c.output.reset()
	if len(args) == 0 {
		err = c.session.Query(sql)
	} else {
		run := func() error { return c.runWith(sql, args, values) }
		err = run()
		commitErr := c.session.Sync(run)
		if err == nil {
			err = commitErr
		}
	}
	if err != nil {
		return session.Tag{}, nil, err
	}
	return c.output.tag, new(c.output.last), nil
}

func (c *Conn) runWith(sql string, args []any, values [][]byte) error {
	if err := c.session.Prepare("", sql, nil); err != nil {
		return err
	}
	prepared, err := c.session.Statement("")
	if err != nil {
		return err
	}
	markSeconds(args, values, prepared.Params)
	if err := c.session.Bind("", prepared, session.Arguments{Values: values}, nil); err != nil {
		return err
	}
	portal, err := c.session.Portal("")
	if err != nil {
		return err
	}
	c.output.Columns(portal.Columns, nil)
	tag, _, err := c.session.Execute(portal, 0)
	c.output.Complete(tag)
	return err
}
