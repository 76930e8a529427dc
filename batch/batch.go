// Package batch writes records from a Go program to one table, of an embedded database or a server.
//
// Records take effect in the order of Add and merge as with INSERT. They are sent in batches, each
// one transaction. A Writer is safe for concurrent use.
//
// A record that the table cannot take is left out, and the others are stored. Each such record is
// reported once, as a *RefusedError, by the call that finds it or else by the next; several come
// joined. After any other error, such as a lost connection, the batch is kept and the next flush
// connects and sends it again. That is harmless even if it had been stored.
package batch

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/engine"
	"fbsql/internal/feed"
	"fbsql/internal/replay"
	"fbsql/internal/sqlerr"
	"fbsql/pgwire"
)

const (
	defaultSize = 20_000
	defaultAge  = 500 * time.Millisecond
	// maxBatchBytes ends a batch of large records before it has Options.Size of them.
	maxBatchBytes = 32 << 20
)

// Options configure a Writer. The zero value is ready for use.
type Options struct {
	// Size is how many records make a batch. The default is 20,000.
	Size int
	// Age is how long a record may wait for its batch to fill. The default is half a second; with a
	// negative one it waits for Flush or Close.
	Age time.Duration
	// Record, if set, gets a log of the table's definition and of each stored batch, for fbsql replay.
	Record io.Writer
}

// RefusedError says which record was not stored, and why.
type RefusedError struct {
	// Record counts the Writer's calls of Add, from 1.
	Record int64
	// Key is the record's _id, as text.
	Key string
	Err *engine.Error
}

func (e *RefusedError) Error() string {
	return fmt.Sprintf("record %d (_id %q) was refused: %v (SQLSTATE %s)", e.Record, e.Key, e.Err, e.Err.Code)
}

// Unwrap returns Err.
func (e *RefusedError) Unwrap() error { return e.Err }

var errClosed = sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "the batch writer is closed")

// Writer gathers records and sends them.
type Writer struct {
	options Options
	// server is nil unless the database is embedded.
	server *pgwire.Server
	// background is the context of flushes by age.
	background context.Context
	cancel     context.CancelFunc

	mu       sync.Mutex
	conn     *feed.Conn
	recorder *replay.Recorder
	encoder  *encoder
	added    int64
	// numbers has the RefusedError.Record of each pending change.
	pending []feed.Change
	numbers []int64
	// timer runs while anything is pending.
	timer      *time.Timer
	unreported []error
	closed     bool
}

// Open returns a writer to a table of an embedded database. Close it before the database. The table
// must have an _id, and its columns are read now.
func Open(ctx context.Context, db *engine.DB, table string, o Options) (*Writer, error) {
	config, err := feed.ParseURL("host=127.0.0.1 port=1 user=fbsql dbname=fbsql sslmode=disable")
	if err != nil {
		return nil, err
	}
	server := pgwire.NewServer(db, pgwire.Options{Trust: true})
	config.DialFunc = func(context.Context, string, string) (net.Conn, error) {
		ours, theirs := net.Pipe()
		go server.ServeConn(theirs)
		return ours, nil
	}
	return start(ctx, config, server, table, o)
}

// Dial is Open for the server at a URL, such as postgres://127.0.0.1:55432.
func Dial(ctx context.Context, url, table string, o Options) (*Writer, error) {
	config, err := feed.ParseURL(url)
	if err != nil {
		return nil, err
	}
	return start(ctx, config, nil, table, o)
}

func start(ctx context.Context, config *pgconn.Config, server *pgwire.Server, name string, o Options) (*Writer, error) {
	o.Size, o.Age = cmp.Or(o.Size, defaultSize), cmp.Or(o.Age, defaultAge)
	w := &Writer{options: o, server: server, conn: feed.NewConn(config)}
	w.background, w.cancel = context.WithCancel(context.Background())
	table, err := w.conn.Describe(ctx, name)
	switch {
	case err != nil:
	case o.Size < 0:
		err = sqlerr.New(sqlerr.InvalidParameterValue, "the size of a batch cannot be %d", o.Size)
	case table.Key() == nil:
		err = sqlerr.Unsupported("writing batches to table %q, which has no _id,", name)
	case o.Record != nil:
		w.recorder = replay.NewRecorder(o.Record)
		err = w.recorder.Batch(feed.Definition(table))
	}
	if err != nil {
		w.disconnect()
		return nil, err
	}
	w.encoder = newEncoder(table)
	return w, nil
}

// Add takes a record, and sends the batch if that fills it. One field is the key: Int or Text of the
// column "_id". Clear and Removed apply before the record's other fields, and alone make no new record.
//
// The fields' memory is the caller's again on return. If the batch could not be sent, this record is
// not kept with it, and is to be added again.
func (w *Writer) Add(ctx context.Context, record ...Field) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed {
		return errClosed
	}
	w.added++
	size := len(w.encoder.bytes)
	change, err := w.encoder.encode(record)
	if err != nil {
		w.refuse(w.added, change, sqlerr.From(err))
		w.encoder.bytes = w.encoder.bytes[:size]
		return w.report(nil)
	}
	w.pending, w.numbers = append(w.pending, change), append(w.numbers, w.added)
	if len(w.pending) >= w.options.Size || len(w.encoder.bytes) >= maxBatchBytes {
		err = w.flush(ctx)
		if len(w.pending) > 0 {
			last := len(w.pending) - 1
			w.pending, w.numbers, w.encoder.bytes = w.pending[:last], w.numbers[:last], w.encoder.bytes[:size]
		}
	}
	w.watchAge()
	return w.report(err)
}

// Flush returns once all that was added is durable and visible to queries.
func (w *Writer) Flush(ctx context.Context) error {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed {
		return errClosed
	}
	return w.report(w.flush(ctx))
}

// Close flushes and disconnects. What cannot be sent now is dropped. A second call does nothing.
func (w *Writer) Close(ctx context.Context) error {
	defer context.AfterFunc(ctx, w.cancel)()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.closed {
		return nil
	}
	w.closed = true
	err := cmp.Or(w.flush(ctx), w.recorder.Close())
	w.stopTimer()
	w.disconnect()
	return w.report(err)
}

func (w *Writer) disconnect() {
	w.cancel()
	w.conn.Close()
	if w.server != nil {
		_ = w.server.Shutdown(w.background) // Its only error is that it cut off statements, which were abandoned.
	}
}

func (w *Writer) flush(ctx context.Context) error {
	if len(w.pending) == 0 {
		return nil
	}
	outcome, err := w.conn.Write(ctx, feed.Batch{Table: w.encoder.table, Changes: w.pending})
	if err != nil {
		return err
	}
	for _, refusal := range outcome.Refused {
		w.refuse(w.numbers[refusal.Change], w.pending[refusal.Change], refusal.Err)
	}
	w.pending, w.numbers = w.pending[:0], w.numbers[:0]
	w.encoder.reset()
	w.stopTimer()
	return w.recorder.Batch(outcome.Steps)
}

func (w *Writer) refuse(number int64, change feed.Change, err *engine.Error) {
	w.unreported = append(w.unreported, &RefusedError{Record: number, Key: string(change.Key), Err: err})
}

// report joins err with the refusals that have not been returned to the caller yet.
func (w *Writer) report(err error) error {
	all := w.unreported
	w.unreported = nil
	if err != nil {
		all = append(all, err)
	}
	if len(all) == 1 {
		return all[0]
	}
	return errors.Join(all...)
}

func (w *Writer) watchAge() {
	if w.timer == nil && len(w.pending) > 0 && w.options.Age > 0 {
		w.timer = time.AfterFunc(w.options.Age, w.flushByAge)
	}
}

func (w *Writer) stopTimer() {
	if w.timer != nil {
		w.timer.Stop()
		w.timer = nil
	}
}

// flushByAge flushes when the timer fires, and ignores errors. The batch is kept and the recorder remembers its
// failure, so the next call that can return a lasting error meets it again.
func (w *Writer) flushByAge() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.closed {
		w.stopTimer()
		_ = w.flush(w.background)
		w.watchAge()
	}
}
