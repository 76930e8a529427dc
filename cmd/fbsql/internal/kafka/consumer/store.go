package consumer

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/internal/feed"
	"fbsql/internal/replay"
	"fbsql/internal/sqlerr"
)

// idleCheck is how often a consumer with no messages looks whether the stored offsets went back.
const idleCheck = 5 * time.Second

// A commit describes one transaction: the offsets that it reaches, and the messages that it stores or rejects.
type commit struct {
	id      string
	to      offsets
	steps   []replay.Step
	stored  int
	rejects []reject
	// halt is the bad message that comes next, if that ends the run.
	halt *reject
}

// A batchWriter writes the batches of a session.
type batchWriter struct {
	*session
	conn *feed.Conn
	// stale says that positions must be read again.
	stale   bool
	changes []feed.Change
}

// store writes each batch that arrives. It returns nil once batches is closed.
func (s *session) store(ctx context.Context, batches <-chan batch) error {
	w := &batchWriter{session: s, conn: feed.NewConn(s.Server), stale: true}
	defer w.conn.Close()
	writing, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })()
	for ctx.Err() == nil {
		var b batch
		var open bool
		select {
		case b, open = <-batches:
			if !open {
				return nil
			}
		case <-time.After(idleCheck):
			w.stale = true
		case <-ctx.Done():
			return ctx.Err()
		}
		if err := s.retry(ctx, forever, func() error { return w.storeBatch(writing, b) }); err != nil {
			return err
		}
		if s.remaining() == 0 {
			return errLimitReached
		}
	}
	return ctx.Err()
}

// remaining returns how many more messages may be consumed.
func (c *consumer) remaining() int64 {
	totals := c.totals()
	if c.Limit > 0 {
		return max(0, c.Limit-totals.Stored-totals.Rejected)
	}
	return 1<<63 - 1
}

func (w *batchWriter) storeBatch(ctx context.Context, b batch) error {
	for {
		if w.stale {
			if err := w.refresh(ctx); err != nil {
				return err
			}
		}
		from := w.positions.all()
		err := w.write(ctx, b, from)
		w.stale = err != nil
		if !errors.Is(err, errOffsetsMoved) {
			return err
		}
		if err := w.refresh(ctx); err != nil {
			return err
		}
		if maps.Equal(from, w.positions.all()) {
			return fmt.Errorf("%w: %w", errStartOver, errOffsetsMoved)
		}
	}
}

// refresh reads the stored offsets, which also tell what became of a commit that was not answered.
func (w *batchWriter) refresh(ctx context.Context) error {
	known := w.positions.all()
	stored, err := w.offsetStore().read(ctx, w.conn)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(w.inDoubt, func(c commit) bool { return stored.commits[c.id] }); i >= 0 {
		if err := w.recordCommit(w.inDoubt[i]); err != nil {
			return err
		}
	}
	for p, offset := range known {
		if now, found := stored.next[p]; !found || now < offset {
			return fmt.Errorf("%w: that of %v went back", errStartOver, p)
		}
		known[p] = stored.next[p]
	}
	w.positions.raise(known)
	w.stale = false
	return nil
}

// write stores the messages of a batch that lie at or after the given offsets.
func (w *batchWriter) write(ctx context.Context, b batch, from offsets) error {
	due, changed := w.choose(b, from)
	if len(due) == 0 {
		return nil
	}
	if w.Messages.Keying.Generated() {
		if err := generateKeys(ctx, w.conn, w.Messages.Table, w.changes); err != nil {
			return err
		}
	}
	var c commit
	var sent bool
	beforeCommit := func(outcome feed.Outcome) error {
		refused := map[int]*sqlerr.Error{}
		for _, refusal := range outcome.Refused {
			refused[changed[refusal.Change]] = refusal.Err
		}
		c = w.newCommit(b, due, refused)
		c.steps = outcome.Steps
		err := w.writeRejects(ctx, c.rejects)
		if err == nil {
			err = w.offsetStore().advance(ctx, w.conn, move{from, c.to, w.positions.topicIDs(), c.id})
		}
		sent = err == nil
		return err
	}
	_, err := w.conn.Write(ctx, feed.Batch{
		Table: b.Table, Changes: w.changes, StopAtRefusal: w.Rejects == "", BeforeCommit: beforeCommit,
	})
	if err != nil {
		if sent {
			w.inDoubt = append(w.inDoubt, c)
		}
		return err
	}
	if err := w.recordCommit(c); err != nil || c.halt == nil {
		return err
	}
	return c.halt.asError()
}

// choose fills w.changes from the records that are not stored yet. due has the indexes of all those records, and
// changed the indexes of the ones that gave a change.
func (w *batchWriter) choose(b batch, from offsets) (due, changed []int) {
	next, left := maps.Clone(from), w.remaining()
	w.changes, due, changed = w.changes[:0], make([]int, 0, len(b.records)), make([]int, 0, len(b.records))
	for i, record := range b.records {
		p := partition{record.Topic, record.Partition}
		if left == 0 {
			break
		}
		if record.Offset < next[p] {
			continue
		}
		next[p], due = record.Offset+1, append(due, i)
		if record.Attrs.IsControl() {
			continue
		}
		left--
		if b.Errors[i] == nil {
			w.changes, changed = append(w.changes, b.Changes[i]), append(changed, i)
		} else if w.Rejects == "" {
			break
		}
	}
	return due, changed
}

func (w *batchWriter) newCommit(b batch, due []int, refused map[int]*sqlerr.Error) commit {
	c := commit{id: rand.Text(), to: offsets{}}
	for _, i := range due {
		record, cause := b.records[i], b.Errors[i]
		if cause == nil {
			cause = refused[i]
		}
		switch {
		case record.Attrs.IsControl():
		case cause == nil:
			c.stored++
		case w.Rejects == "":
			c.halt = &reject{record, cause}
			return c
		default:
			c.rejects = append(c.rejects, reject{record, cause})
		}
		c.to[partition{record.Topic, record.Partition}] = record.Offset + 1
	}
	return c
}

// recordCommit updates the totals, positions and log for a commit that is known to have succeeded. No other attempt
// at the same messages can then have succeeded, so none is in doubt any more.
func (w *batchWriter) recordCommit(c commit) error {
	w.inDoubt = nil
	w.stored.Add(int64(c.stored))
	w.rejected.Add(int64(len(c.rejects)))
	w.positions.raise(c.to)
	marks := map[string]map[int32]kgo.EpochOffset{}
	for p, offset := range c.to {
		if marks[p.topic] == nil {
			marks[p.topic] = map[int32]kgo.EpochOffset{}
		}
		marks[p.topic][p.number] = kgo.EpochOffset{Epoch: unknownEpoch, Offset: offset}
	}
	w.client.MarkCommitOffsets(marks)
	return w.Recorder.Batch(c.steps)
}
