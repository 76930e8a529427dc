package consumer

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/internal/feed"
	"fbsql/internal/sqlerr"
)

const resetHint = "If the topic was recreated or cut back, delete or lower its rows in " + offsetsTable + "."

// skipOld stores the current end offsets of the topics that were never consumed. A topic or partition that is created
// later is read from its start, however late it is noticed.
func (c *consumer) skipOld(ctx context.Context, client *kgo.Client, conn *feed.Conn) error {
	ids, partitions, err := describeTopics(ctx, client, c.Kafka.Topics)
	if err != nil {
		return err
	}
	stored, err := c.offsetStore().read(ctx, conn)
	if err != nil {
		return err
	}
	consumed := topicsOf(stored.next.partitions())
	partitions = slices.DeleteFunc(partitions, func(p partition) bool { return slices.Contains(consumed, p.topic) })
	if len(partitions) == 0 {
		return nil
	}
	ends, err := listOffsets(ctx, client, partitions, latest)
	if err != nil {
		return err
	}
	c.skipped, c.skippedIDs = ends, ids
	return c.offsetStore().add(ctx, conn, ends, ids)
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
	var ids topicIDs
	err := s.retry(ctx, forever, func() (err error) {
		if ids, _, err = describeTopics(ctx, s.client, topicsOf(partitions)); err != nil {
			return err
		}
		return s.withConn(func(conn *feed.Conn) error {
			starts, err = s.findStarts(ctx, conn, partitions, ids)
			return err
		})
	})
	if err == nil {
		err = s.positions.assign(starts, ids)
	}
	if err != nil {
		if ctx.Err() == nil {
			s.fail(err)
		}
		return err
	}
	for p, offset := range starts {
		assigned[p.topic][p.number] = kgo.NewOffset().At(offset).WithEpoch(unknownEpoch)
	}
	return nil
}

// findStarts returns the stored offsets of partitions, each of which then lies within its log.
func (s *session) findStarts(
	ctx context.Context, conn *feed.Conn, partitions []partition, ids topicIDs,
) (offsets, error) {
	first, err := listOffsets(ctx, s.client, partitions, earliest)
	if err != nil {
		return nil, err
	}
	starts, err := s.offsetStore().open(ctx, conn, s.initialOffsets(first, ids), ids)
	if err != nil {
		return nil, err
	}
	// The ends are asked for last, since another consumer may still be moving the stored offsets.
	ends, err := listOffsets(ctx, s.client, partitions, latest)
	if err != nil {
		return nil, err
	}
	for p, offset := range starts {
		if offset > ends[p] {
			return nil, sqlerr.New(sqlerr.ObjectNotInPrerequisiteState,
				"%v ends at offset %d, but the database has consumed up to %d", p, ends[p], offset).WithHint(resetHint)
		}
		if offset < first[p] {
			if err := s.skipDeleted(ctx, conn, p, offset, first[p]); err != nil {
				return nil, err
			}
			starts[p] = first[p]
		}
	}
	return starts, nil
}

// initialOffsets returns where partitions start if they have no stored offset, given their first ones.
func (c *consumer) initialOffsets(first offsets, ids topicIDs) offsets {
	initial := offsets{}
	for p, offset := range first {
		initial[p] = offset
		if !ids[p.topic].differs(c.skippedIDs[p.topic]) {
			initial[p] = max(offset, c.skipped[p])
		}
	}
	return initial
}

// skipDeleted moves an offset over messages that Kafka no longer has, so that they are counted once.
func (c *consumer) skipDeleted(ctx context.Context, conn *feed.Conn, p partition, from, to int64) error {
	err := c.offsetStore().advance(ctx, conn, move{from: offsets{p: from}, to: offsets{p: to}})
	if errors.Is(err, errOffsetsMoved) {
		return fmt.Errorf("%w: %w", errStartOver, err)
	}
	// A commit that was not answered may have happened, and no later attempt would see the gap.
	c.Log.Warn("Kafka has deleted messages that were never consumed",
		"topic", p.topic, "partition", p.number, "from", from, "to", to-1)
	if err == nil {
		c.lost.Add(to - from)
	}
	return err
}
