package consumer

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/cmd/fbsql/internal/message"
	"fbsql/internal/feed"
	"fbsql/internal/sqlerr"
)

const (
	// linger is how long a batch waits for more once it has all that Kafka had. It bounds the rate of commits.
	linger       = 50 * time.Millisecond
	largestBatch = 32 << 20
)

// A batch is records in the order of their partitions, and what each decodes to.
type batch struct {
	records []*kgo.Record
	message.Batch
}

// seek points partitions that were just assigned at their stored offsets.
func (s *session) seek(ctx context.Context, assigned map[string]map[int32]kgo.Offset) error {
	var partitions []partition
	for topic, numbers := range assigned {
		for number := range numbers {
			partitions = append(partitions, partition{topic, number})
		}
	}
	if partitions == nil {
		return nil
	}
	var starts offsets
	err := s.persist(ctx, forever, func() (err error) {
		starts, err = s.findStarts(ctx, partitions)
		return err
	})
	if err != nil {
		if ctx.Err() == nil {
			s.fail(err)
		}
		return err
	}
	s.positions.own(starts)
	for p, offset := range starts {
		assigned[p.topic][p.number] = kgo.NewOffset().At(offset).WithEpoch(-1)
	}
	return nil
}

const resetHint = "If the topic was recreated or cut back, delete or lower its rows in " + offsetsTable + "."

func (s *session) findStarts(ctx context.Context, partitions []partition) (stored offsets, err error) {
	first, err := s.listOffsets(ctx, partitions, earliest)
	if err != nil {
		return nil, err
	}
	initial := first
	if s.SkipOld {
		if initial, err = s.listOffsets(ctx, partitions, latest); err != nil {
			return nil, err
		}
	}
	err = s.withConn(func(conn *feed.Conn) error {
		stored, err = s.ledger().open(ctx, conn, initial)
		return err
	})
	if err != nil {
		return nil, err
	}
	// The ends are asked for last, since another consumer may still be moving the stored offsets.
	ends, err := s.listOffsets(ctx, partitions, latest)
	if err != nil {
		return nil, err
	}
	for p, offset := range stored {
		if offset > ends[p] {
			return nil, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "%v ends at offset %d, but the database has consumed up to %d", p, ends[p], offset).
				WithHint(resetHint)
		}
		if offset < first[p] {
			s.Log.Warn("Kafka has deleted messages that were never consumed", "topic", p.topic, "partition", p.number, "from", offset, "to", first[p]-1)
		}
	}
	return stored, nil
}

// fetch sends batches until it fails or ctx ends.
func (s *session) fetch(ctx context.Context, batches chan<- batch) error {
	for {
		records, err := s.gather(ctx)
		if err != nil {
			return err
		}
		b := batch{records: records}
		err = s.persist(ctx, forever, func() (err error) {
			b.Batch, err = s.decoder.Decode(ctx, records)
			return err
		})
		if err != nil {
			return err
		}
		select {
		case batches <- b:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *session) gather(ctx context.Context) (records []*kgo.Record, err error) {
	var started time.Time
	behind := map[partition]bool{}
	for size := 0; len(records) < s.BatchSize && size < largestBatch; {
		wait := forever
		if len(records) > 0 {
			if wait = s.Timeout; len(behind) == 0 {
				wait = min(wait, linger)
			}
			if wait -= time.Since(started); wait <= 0 {
				break
			}
		}
		poll, cancel := context.WithTimeout(ctx, wait)
		fetches := s.client.PollRecords(poll, s.BatchSize-len(records))
		cancel()
		if err := errors.Join(ctx.Err(), s.checkFetches(fetches)); err != nil {
			return nil, err
		}
		if len(records) == 0 {
			started = time.Now()
		}
		records = slices.Grow(records, fetches.NumRecords())
		fetches.EachPartition(func(fetched kgo.FetchTopicPartition) {
			if len(fetched.Records) == 0 {
				return
			}
			for _, record := range fetched.Records {
				size += len(record.Value)
			}
			records = append(records, fetched.Records...)
			p := partition{fetched.Topic, fetched.Partition}
			if behind[p] = true; records[len(records)-1].Offset+1 >= fetched.LastStableOffset {
				delete(behind, p)
			}
		})
	}
	return records, nil
}

func (s *session) checkFetches(fetches kgo.Fetches) error {
	for _, failure := range fetches.Errors() {
		err := failure.Err
		_, lostData := errors.AsType[*kgo.ErrDataLoss](err)
		_, lostSession := errors.AsType[*kgo.ErrGroupSession](err)
		switch {
		case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled):
		case lostData:
			// Its offsets will be given to new messages, which would pass for ones already stored.
			return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "Kafka lost messages: %v", err).WithHint(resetHint)
		case isLasting(err):
			return fmt.Errorf("cannot read from Kafka: %w", err)
		case lostSession:
			s.Log.Warn("joining the group again", "cause", err)
		default:
			return fmt.Errorf("%w: %v: %w", errStartOver, partition{failure.Topic, failure.Partition}, err)
		}
	}
	return nil
}
