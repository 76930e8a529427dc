package consumer

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"fbsql/internal/feed"
	"fbsql/internal/quote"
)

const (
	offsetsTable      = "fbsql_kafka_offsets"
	offsetsDefinition = "CREATE TABLE " + offsetsTable +
		" (_id string, table_name string, consumer_group string, topic string, partition int, next_offset int, commit_id string)"
)

var errOffsetsMoved = errors.New("the stored offsets are not those expected")

// A ledger is the stored offsets of one group for one table.
type ledger struct{ table, group string }

func (c *consumer) ledger() ledger { return ledger{c.Messages.Table, c.Kafka.Group} }

// key returns a literal.
func (l ledger) key(p partition) string {
	return quote.Literal(fmt.Sprintf("%q %q %s %d", l.table, l.group, p.topic, p.number))
}

// open returns the offsets of some partitions, after storing the initial one of each that had none.
func (l ledger) open(ctx context.Context, conn *feed.Conn, initial offsets) (offsets, error) {
	var rows []string
	for p, offset := range initial {
		rows = append(rows, fmt.Sprintf("(%s, %s, %s, %s, %d, %d)", l.key(p), quote.Literal(l.table), quote.Literal(l.group), quote.Literal(p.topic), p.number, offset))
	}
	err := conn.Exec(ctx, "INSERT INTO "+offsetsTable+" (_id, table_name, consumer_group, topic, partition, next_offset) VALUES "+
		strings.Join(rows, ", ")+" ON CONFLICT DO NOTHING")
	if err != nil {
		return nil, err
	}
	all, _, err := l.read(ctx, conn)
	if err != nil {
		return nil, err
	}
	stored := offsets{}
	for p := range initial {
		var found bool
		if stored[p], found = all[p]; !found {
			return nil, fmt.Errorf("%w: %v has gone from %s", errStartOver, p, offsetsTable)
		}
	}
	return stored, nil
}

// read returns all the offsets, and the ids of the commits that set them.
func (l ledger) read(ctx context.Context, conn *feed.Conn) (stored offsets, commits map[string]bool, err error) {
	result, err := conn.Query(ctx, fmt.Sprintf("SELECT topic, partition, next_offset, commit_id FROM %s WHERE table_name = %s AND consumer_group = %s",
		offsetsTable, quote.Literal(l.table), quote.Literal(l.group)))
	if err != nil {
		return nil, nil, err
	}
	stored, commits = offsets{}, map[string]bool{}
	for _, row := range result.Rows {
		number, numberErr := strconv.ParseInt(string(row[1]), 10, 32)
		offset, offsetErr := strconv.ParseUint(string(row[2]), 10, 63)
		if numberErr != nil || offsetErr != nil {
			return nil, nil, fmt.Errorf("%s has a row for topic %s with partition %q and next_offset %q", offsetsTable, row[0], row[1], row[2])
		}
		stored[partition{string(row[0]), int32(number)}], commits[string(row[3])] = int64(offset), true
	}
	return stored, commits, nil
}

// advance moves offsets within the open transaction, which must not commit if that fails. Of two
// transactions that both find an offset as they expect, the later fails at its commit.
func (l ledger) advance(ctx context.Context, conn *feed.Conn, from, to offsets, commitID string) error {
	var moves []string
	for p, offset := range to {
		moves = append(moves, fmt.Sprintf("(%s, %d, %d)", l.key(p), from[p], offset))
	}
	result, err := conn.Query(ctx, fmt.Sprintf("UPDATE %s AS o SET next_offset = m.new_offset, commit_id = %s "+
		"FROM (VALUES %s) AS m (k, old_offset, new_offset) WHERE o._id = m.k AND o.next_offset = m.old_offset",
		offsetsTable, quote.Literal(commitID), strings.Join(moves, ", ")))
	if err == nil && result.CommandTag.RowsAffected() != int64(len(to)) {
		return errOffsetsMoved
	}
	return err
}
