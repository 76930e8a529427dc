// Package consumer reads Kafka's topics into a table, each message exactly once.
//
// The database alone says what has been consumed. A batch's transaction moves the offset of each of
// its partitions from the value that it expects, and fails if that is not there; the consumer then
// reads the offsets and leaves out the messages before them. Reading a partition always starts at its
// stored offset, so no message is passed over either. An offset is stored with its topic's id, since it
// means nothing in a later topic of the same name. Kafka's group only shares out the work: it does no
// harm if two consumers hold one partition for a time.
package consumer

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/catalog"
	"fbsql/cmd/fbsql/internal/kafka/message"
	"fbsql/internal/feed"
	"fbsql/internal/replay"
)

const (
	// startTimeout is how long the server and Kafka may take to answer at the start. After that a wrong address is
	// more likely than an outage. Once they have answered, an outage is waited out however long it lasts.
	startTimeout = 10 * time.Second
	// stopGrace is how long the batch being stored may take to finish.
	stopGrace = 5 * time.Second
)

// Options configure a run.
type Options struct {
	Server   *pgconn.Config
	Kafka    Kafka
	Messages message.Options
	// A batch is sent when it has BatchSize messages, or its first has waited for Timeout, or there are
	// no more to fetch.
	BatchSize int
	Timeout   time.Duration
	// Limit ends the run after so many messages, unless it is 0.
	Limit int64
	// SkipOld leaves out the messages that a topic without stored offsets has when the run starts.
	SkipOld bool
	// Rejects is the table for bad messages. Without one, the first ends the run.
	Rejects        string
	Recorder       *replay.Recorder
	ReportInterval time.Duration
	Log            *slog.Logger
}

// Totals counts the messages of a run. Lost counts the offsets that Kafka deleted before they were read.
type Totals struct{ Stored, Rejected, Lost int64 }

type consumer struct {
	Options
	decoder                *message.Decoder
	stored, rejected, lost atomic.Int64
	// skipped has the end offsets that SkipOld skipped to, and skippedIDs the ids of their topics.
	skipped      offsets
	skippedIDs   topicIDs
	decompressor kgo.Decompressor
	// inDoubt has the commits that were sent and never answered.
	inDoubt []commit
}

var (
	errLimitReached = errors.New("the limit was reached")
	errStartOver    = errors.New("reading starts again from the stored offsets")
)

// Run consumes until ctx ends or the limit is reached, neither of which is an error.
func Run(ctx context.Context, o Options) (Totals, error) {
	c := &consumer{Options: o}
	err := c.start(ctx)
	for pause := newBackoff(); err == nil; {
		if err = c.runSession(ctx); errors.Is(err, errStartOver) {
			c.Log.Warn(err.Error())
			err = pause.Wait(ctx)
		}
	}
	if errors.Is(err, errLimitReached) || ctx.Err() != nil && errors.Is(err, context.Canceled) {
		err = nil
	}
	return c.totals(), err
}

func (c *consumer) totals() Totals { return Totals{c.stored.Load(), c.rejected.Load(), c.lost.Load()} }

func (c *consumer) start(ctx context.Context) error {
	client, err := c.Kafka.newClient(ctx, kgo.RequestRetries(0), kgo.MaxDecompressBatchBytes(maxDecompressedBytes))
	if err != nil {
		return err
	}
	defer client.Close()
	// Only a client can make a decompressor that has a limit.
	c.decompressor = client.OptValue(kgo.WithDecompressor).(kgo.Decompressor)
	if err := c.Kafka.check(ctx, client, c.Log); err != nil {
		return err
	}
	return c.retry(ctx, startTimeout, func() (err error) {
		if c.decoder, err = message.NewDecoder(ctx, c.Messages, c.define); err != nil {
			return err
		}
		return c.withConn(func(conn *feed.Conn) error {
			err := ensure(ctx, conn, offsetsDefinition)
			if err == nil && c.Rejects != "" {
				err = ensure(ctx, conn, rejectsDefinition(c.Rejects))
			}
			if err == nil && c.SkipOld {
				err = c.skipOld(ctx, client, conn)
			}
			return err
		})
	})
}

func ensure(ctx context.Context, conn *feed.Conn, definition string) error {
	table, err := feed.ParseTable(definition)
	if err == nil {
		_, err = conn.Ensure(ctx, table)
	}
	return err
}

func (c *consumer) withConn(use func(*feed.Conn) error) error {
	conn := feed.NewConn(c.Server)
	defer conn.Close()
	return use(conn)
}

func (c *consumer) define(ctx context.Context, want *catalog.Relation) (table *catalog.Relation, err error) {
	err = c.withConn(func(conn *feed.Conn) error {
		if table, err = conn.Ensure(ctx, want); err != nil || !c.Messages.Keying.Generated() {
			return err
		}
		return skipExistingIDs(ctx, conn, want.Name)
	})
	if err != nil {
		return nil, err
	}
	return table, c.Recorder.Batch(feed.Definition(table))
}

func newBackoff() feed.Backoff {
	return feed.Backoff{Min: 50 * time.Millisecond, Max: 5 * time.Second}
}

const forever = time.Duration(1<<63 - 1)

// retry repeats an attempt while it fails with a transient error, until the timeout has passed.
func (c *consumer) retry(ctx context.Context, timeout time.Duration, attempt func() error) error {
	for start, pause := time.Now(), newBackoff(); ; {
		err := attempt()
		if !feed.Transient(err) || time.Since(start) > timeout {
			return err
		}
		c.Log.Warn("trying again", "cause", err)
		if err := pause.Wait(ctx); err != nil {
			return err
		}
	}
}

// A session is one membership of the group. One goroutine fetches and decodes a batch while another
// stores the one before.
type session struct {
	*consumer
	client        *kgo.Client
	decompression *decompressionLimit
	positions     positions
	fail          context.CancelCauseFunc
}

func (c *consumer) runSession(outer context.Context) error {
	ctx, fail := context.WithCancelCause(context.WithoutCancel(outer))
	defer context.AfterFunc(outer, func() { fail(context.Canceled) })()
	defer fail(nil)
	s := &session{consumer: c, fail: fail}
	leave, err := s.join()
	if err != nil {
		return err
	}
	defer leave()

	batches := make(chan batch)
	var running sync.WaitGroup
	var fetchErr error
	running.Go(func() {
		// What was fetched is stored before the session ends, since Kafka may no longer have it.
		defer close(batches)
		fetchErr = s.fetch(ctx, batches)
	})
	running.Go(func() { s.report(ctx) })
	err = s.store(ctx, batches)
	if err == nil {
		err = fetchErr
	}
	fail(err)
	running.Wait()
	if errors.Is(err, context.Canceled) {
		err = nil
	}
	return cmp.Or(err, context.Cause(ctx))
}
