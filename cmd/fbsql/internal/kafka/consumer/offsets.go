package consumer

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"fbsql/internal/feed"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
)

const (
	offsetsTable      = "fbsql_kafka_offsets"
	offsetsDefinition = "CREATE TABLE " + offsetsTable +
		" (_id string, table_name string, consumer_group string, topic string, partition int, next_offset int," +
		" commit_id string, topic_id string)"
)

var errOffsetsMoved = errors.New("the stored offsets are not those expected")

// An offsetStore reads and writes the rows of offsetsTable for one table and consumer group.
type offsetStore struct{ table, group string }

func (c *consumer) offsetStore() offsetStore { return offsetStore{c.Messages.Table, c.Kafka.Group} }

// key returns the _id of a partition's row, as a SQL literal.
func (s offsetStore) key(p partition) string {
	return quote.Literal(fmt.Sprintf("%q %q %s %d", s.table, s.group, p.topic, p.number))
}

// add stores the offsets of those partitions that have none.
func (s offsetStore) add(ctx context.Context, conn *feed.Conn, initial offsets, ids topicIDs) error {
	var rows []string
	for p, offset := range initial {
		rows = append(rows, fmt.Sprintf("(%s, %s, %s, %s, %d, %d, %s)", s.key(p), quote.Literal(s.table),
			quote.Literal(s.group), quote.Literal(p.topic), p.number, offset, literalOrNull(string(ids[p.topic]))))
	}
	return conn.Exec(ctx, "INSERT INTO "+offsetsTable+
		" (_id, table_name, consumer_group, topic, partition, next_offset, topic_id) VALUES "+
		strings.Join(rows, ", ")+" ON CONFLICT DO NOTHING")
}

func literalOrNull(text string) string {
	if text == "" {
		return "CAST(NULL AS text)"
	}
	return quote.Literal(text)
}

// open returns the offsets of some partitions, after storing the initial one of each that had none. An
// offset without a topic's id is taken to be of the present topic.
func (s offsetStore) open(ctx context.Context, conn *feed.Conn, initial offsets, ids topicIDs) (offsets, error) {
	if err := s.add(ctx, conn, initial, ids); err != nil {
		return nil, err
	}
	all, err := s.read(ctx, conn)
	if err != nil {
		return nil, err
	}
	for p, id := range all.ids {
		if id.differs(ids[p.topic]) {
			return nil, s.recreated(p.topic, id, ids[p.topic])
		}
	}
	stored, unmarked := offsets{}, offsets{}
	for p := range initial {
		offset, found := all.next[p]
		if !found {
			return nil, fmt.Errorf("%w: %v has gone from %s", errStartOver, p, offsetsTable)
		}
		stored[p] = offset
		if all.ids[p] == "" && ids[p.topic] != "" {
			unmarked[p] = offset
		}
	}
	// If another consumer moved an offset meanwhile, the next commit stores its topic's id.
	err = s.advance(ctx, conn, move{from: unmarked, to: unmarked, ids: ids})
	if err != nil && !errors.Is(err, errOffsetsMoved) {
		return nil, err
	}
	return stored, nil
}

// recreated returns the error for a topic whose id has changed. The user must say where to resume, since a topic that
// was copied to another cluster has a new id too.
func (s offsetStore) recreated(topic string, stored, present topicID) error {
	return sqlerr.New(sqlerr.ObjectNotInPrerequisiteState,
		"topic %s was recreated: its id is %s, but the stored offsets are those of %s", topic, present, stored).
		WithHint("To read it from its start: UPDATE %s SET topic_id = NULL, next_offset = 0 WHERE %s AND topic = %s. "+
			"If it is a copy with the same offsets, set only topic_id.", offsetsTable, s.condition(),
			quote.Literal(topic))
}

func (s offsetStore) condition() string {
	return "table_name = " + quote.Literal(s.table) + " AND consumer_group = " + quote.Literal(s.group)
}

// storedOffsets holds all the rows of an offsetStore.
type storedOffsets struct {
	next offsets
	ids  map[partition]topicID
	// commits has the ids of the commits that set them.
	commits map[string]bool
}

func (s offsetStore) read(ctx context.Context, conn *feed.Conn) (storedOffsets, error) {
	stored := storedOffsets{offsets{}, map[partition]topicID{}, map[string]bool{}}
	result, err := conn.Query(ctx,
		"SELECT topic, partition, next_offset, commit_id, topic_id FROM "+offsetsTable+" WHERE "+s.condition())
	if err != nil {
		return stored, err
	}
	for _, row := range result.Rows {
		number, numberErr := strconv.ParseInt(string(row[1]), 10, 32)
		offset, offsetErr := strconv.ParseUint(string(row[2]), 10, 63)
		if numberErr != nil || offsetErr != nil {
			return stored, fmt.Errorf("%s has a row for topic %s with partition %q and next_offset %q",
				offsetsTable, row[0], row[1], row[2])
		}
		p := partition{string(row[0]), int32(number)}
		stored.next[p], stored.ids[p], stored.commits[string(row[3])] = int64(offset), topicID(row[4]), true
	}
	return stored, nil
}

// A move changes the stored offset of each partition in to, provided that it equals the one in from. An empty topic
// id or commitID leaves the stored one unchanged.
type move struct {
	from, to offsets
	ids      topicIDs
	commitID string
}

// advance moves offsets within any open transaction, which must not commit if that fails. Of two
// transactions that both find an offset as they expect, the later fails at its commit.
func (s offsetStore) advance(ctx context.Context, conn *feed.Conn, m move) error {
	if len(m.to) == 0 {
		return nil
	}
	var rows []string
	for p, offset := range m.to {
		id := literalOrNull(string(m.ids[p.topic]))
		rows = append(rows, fmt.Sprintf("(%s, %d, %d, %s)", s.key(p), m.from[p], offset, id))
	}
	result, err := conn.Query(ctx, fmt.Sprintf("UPDATE %s AS o "+
		"SET next_offset = m.new_offset, commit_id = coalesce(%s, o.commit_id), topic_id = coalesce(o.topic_id, m.id) "+
		"FROM (VALUES %s) AS m (k, old_offset, new_offset, id) "+
		"WHERE o._id = m.k AND o.next_offset = m.old_offset AND (o.topic_id = m.id) IS NOT FALSE",
		offsetsTable, literalOrNull(m.commitID), strings.Join(rows, ", ")))
	if err == nil && result.CommandTag.RowsAffected() != int64(len(m.to)) {
		return errOffsetsMoved
	}
	return err
}
