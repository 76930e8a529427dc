package consumer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/cmd/fbsql/internal/kafka/message"
	"fbsql/internal/sqlerr"
)

const (
	// linger is how long a batch waits for more messages once it has caught up with Kafka. It bounds the rate of
	// commits.
	linger        = 50 * time.Millisecond
	maxBatchBytes = 32 << 20
)

// A batch holds Kafka records, in offset order within each partition, and the changes that they decode to.
type batch struct {
	records []*kgo.Record
	message.Batch
}

// fetch sends batches until it fails or ctx ends.
func (s *session) fetch(ctx context.Context, batches chan<- batch) error {
	for {
		records, gatherErr := s.gather(ctx)
		b := batch{records: records}
		err := s.retry(ctx, forever, func() (err error) {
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
		if gatherErr != nil {
			return gatherErr
		}
	}
}

// gather polls Kafka until a batch is full or has waited long enough. Records that it returns with an error must
// still be stored.
func (s *session) gather(ctx context.Context) (records []*kgo.Record, err error) {
	var started time.Time
	behind := map[partition]bool{}
	for size := 0; len(records) < s.BatchSize && size < maxBatchBytes && err == nil; {
		wait := forever
		if len(records) > 0 {
			wait = s.Timeout
			if len(behind) == 0 {
				wait = min(wait, linger)
			}
			wait -= time.Since(started)
			if wait <= 0 {
				break
			}
		}
		poll, cancel := context.WithTimeout(ctx, wait)
		fetches := s.client.PollRecords(poll, s.BatchSize-len(records))
		cancel()
		s.decompression.reset()
		if err := cmp.Or(ctx.Err(), s.checkTopics(fetches)); err != nil {
			return records, err
		}
		err = s.checkFetches(fetches)
		if len(records) == 0 {
			started = time.Now()
		}
		records = slices.Grow(records, fetches.NumRecords())
		fetches.EachPartition(func(fetched kgo.FetchTopicPartition) {
			if len(fetched.Records) == 0 {
				return
			}
			for _, record := range fetched.Records {
				size += len(record.Key) + len(record.Value)
			}
			records = append(records, fetched.Records...)
			p := partition{fetched.Topic, fetched.Partition}
			behind[p] = true
			if records[len(records)-1].Offset+1 >= fetched.LastStableOffset {
				delete(behind, p)
			}
		})
	}
	return records, err
}

// checkTopics makes sure that messages come from the topics that the offsets were stored for.
func (s *session) checkTopics(fetches kgo.Fetches) error {
	known := s.positions.topicIDs()
	for _, fetch := range fetches {
		for _, topic := range fetch.Topics {
			if formatTopicID(topic.TopicID).differs(known[topic.Topic]) {
				return fmt.Errorf("%w: topic %s has another id", errStartOver, topic.Topic)
			}
		}
	}
	return nil
}

func (s *session) checkFetches(fetches kgo.Fetches) error {
	for _, failure := range fetches.Errors() {
		err := failure.Err
		_, lostData := errors.AsType[*kgo.ErrDataLoss](err)
		_, lostSession := errors.AsType[*kgo.ErrGroupSession](err)
		huge, isHuge := errors.AsType[*kgo.ErrDecompressTooLarge](err)
		switch {
		case errors.Is(err, context.DeadlineExceeded), errors.Is(err, context.Canceled), errors.Is(err, errFetchIsFull):
		case isHuge:
			return batchTooLarge(huge)
		case lostData:
			// Kafka will reuse the lost offsets for new messages, which would be mistaken for ones already stored.
			return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState, "Kafka lost messages: %v", err).WithHint(resetHint)
		case isPermanent(err):
			return fmt.Errorf("cannot read from Kafka: %w", err)
		case lostSession:
			s.Log.Warn("joining the group again", "cause", err)
		default:
			return fmt.Errorf("%w: %v: %w", errStartOver, partition{failure.Topic, failure.Partition}, err)
		}
	}
	return nil
}
