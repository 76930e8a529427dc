// Package feed writes batches of changes to a table, each as one transaction of COPY and UPDATE over
// PostgreSQL's protocol. The batch API and the Kafka consumer are built on it.
//
// A Conn belongs to one goroutine. Its errors are *sqlerr.Error, or that of a context.
package feed

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/internal/replay"
	"fbsql/internal/sqlerr"
)

const (
	connectTimeout = 10 * time.Second
	closeTimeout   = time.Second
)

// Conn is a session that connects when it is first used, and again after it was lost.
type Conn struct {
	config *pgconn.Config
	pg     *pgconn.PgConn
	// inTransaction forbids connecting again, which would run the rest of a transaction outside it.
	inTransaction bool
}

// ParseURL reads a URL or a libpq connection string.
func ParseURL(url string) (*pgconn.Config, error) {
	config, err := pgconn.ParseConfig(url)
	if err != nil {
		return nil, err
	}
	config.RuntimeParams["client_encoding"] = "UTF8"
	config.ConnectTimeout = cmp.Or(config.ConnectTimeout, connectTimeout)
	return config, nil
}

// NewConn returns a session with the server that config names.
func NewConn(config *pgconn.Config) *Conn { return &Conn{config: config} }

// Close ends the session, and rolls back what it has not committed.
func (c *Conn) Close() {
	if c.pg == nil {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	c.pg.Close(ctx)
	select {
	case <-c.pg.CleanupDone():
	case <-ctx.Done():
	}
	c.pg = nil
}

func (c *Conn) connect(ctx context.Context) (err error) {
	if c.inTransaction || c.pg != nil && !c.pg.IsClosed() {
		return nil
	}
	c.pg, err = pgconn.ConnectConfig(ctx, c.config)
	return translate(ctx, err)
}

// Query runs statements, and returns the result of the last.
func (c *Conn) Query(ctx context.Context, sql string) (*pgconn.Result, error) {
	if err := c.connect(ctx); err != nil {
		return nil, err
	}
	results, err := c.pg.Exec(ctx, sql).ReadAll()
	if err != nil {
		return nil, translate(ctx, err)
	}
	return results[len(results)-1], nil
}

// Exec is Query without the result.
func (c *Conn) Exec(ctx context.Context, sql string) error {
	_, err := c.Query(ctx, sql)
	return err
}

// Run runs steps until one fails.
func (c *Conn) Run(ctx context.Context, steps ...replay.Step) error {
	err := c.connect(ctx)
	for i := 0; i < len(steps) && err == nil; i++ {
		if step := steps[i]; step.Data == nil {
			err = c.Exec(ctx, step.SQL)
		} else {
			_, err = c.pg.CopyFrom(ctx, bytes.NewReader(step.Data), step.SQL)
			err = translate(ctx, err)
		}
	}
	return err
}

// transact runs body in a transaction and commits it, and retries after a serialization failure.
func (c *Conn) transact(ctx context.Context, body func() error) error {
	defer func() { c.inTransaction = false }()
	for pause := (Backoff{Min: time.Millisecond, Max: time.Second}); ; {
		err := c.Exec(ctx, "BEGIN")
		if err != nil {
			return err
		}
		c.inTransaction = true
		if err = body(); err == nil {
			// A unique violation at commit comes from a concurrent writer. On the retry, the statement itself fails
			// and names the row.
			if err = c.Exec(ctx, "COMMIT"); sqlerr.Is(err, sqlerr.UniqueViolation) {
				err = sqlerr.New(sqlerr.SerializationFailure, "%v", err)
			}
		} else if c.Exec(ctx, "ROLLBACK") != nil {
			c.Close()
		}
		c.inTransaction = false
		if !sqlerr.Is(err, sqlerr.SerializationFailure) {
			return err
		}
		if err := pause.Wait(ctx); err != nil {
			return err
		}
	}
}

func translate(ctx context.Context, err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*pgconn.PgError](err); ok {
		translated := &sqlerr.Error{
			Code: sqlerr.Code(e.Code), Message: e.Message, Detail: e.Detail, Hint: e.Hint, Where: e.Where,
		}
		sqlerr.SetColumn(translated, e.ColumnName)
		return translated
	}
	return cmp.Or[error](ctx.Err(), sqlerr.New(sqlerr.ConnectionFailure, "no connection to the server: %v", err))
}

func hasCode(err error, prefixes ...sqlerr.Code) bool {
	if e, ok := errors.AsType[*sqlerr.Error](err); ok {
		for _, prefix := range prefixes {
			if strings.HasPrefix(string(e.Code), string(prefix)) {
				return true
			}
		}
	}
	return false
}

// Transient reports whether an operation that failed with err may succeed later unchanged.
func Transient(err error) bool {
	const operatorIntervention = "57P"
	return hasCode(err, sqlerr.ConnectionFailure, operatorIntervention, sqlerr.TooManyConnections, sqlerr.DiskFull,
		sqlerr.SerializationFailure)
}

// isDataError reports whether a statement failed for the values that it was given.
func isDataError(err error) bool {
	const dataException, brokenConstraint = "22", "23"
	return hasCode(err, dataException, brokenConstraint, sqlerr.ProgramLimitExceeded)
}

// Backoff is exponential backoff with jitter: its pauses double from Min to Max, less a random part.
type Backoff struct {
	Min, Max time.Duration
	last     time.Duration
}

// Wait pauses, or returns the context's error.
func (b *Backoff) Wait(ctx context.Context) error {
	b.last = min(max(b.Min, 2*b.last), b.Max)
	select {
	case <-time.After(b.last - rand.N(b.last/2)):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
