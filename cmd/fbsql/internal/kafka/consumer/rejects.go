package consumer

import (
	"context"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/internal/feed"
	"fbsql/internal/quote"
	"fbsql/internal/replay"
	"fbsql/internal/sqlerr"
)

// maxRejectBytes is how much of a rejected key or value is stored.
const maxRejectBytes = 16 << 20

// A reject is a bad message.
type reject struct {
	*kgo.Record
	cause *sqlerr.Error
}

func (r *reject) asError() error {
	return fmt.Errorf("%v, offset %d: %w (SQLSTATE %s)", partition{r.Topic, r.Partition}, r.Offset, r.cause,
		r.cause.Code)
}

func rejectsDefinition(table string) string {
	return "CREATE TABLE " + quote.Name(table) +
		" (topic string, partition int, message_offset int, rejected_at timestamp, " +
		"code string, cause string, key bytea, value bytea)"
}

func (w *batchWriter) writeRejects(ctx context.Context, rejects []reject) error {
	if len(rejects) == 0 {
		return nil
	}
	var rows []byte
	for _, r := range rejects {
		rows = fmt.Appendf(feed.AppendText(rows, r.Topic), "\t%d\t%d\t", r.Partition, r.Offset)
		rows = fmt.Appendf(feed.AppendTime(rows, time.Now()), "\t%s\t", r.cause.Code)
		rows = feed.AppendText(rows,
			strings.ReplaceAll(strings.ToValidUTF8(r.cause.Message, "\ufffd"), "\x00", "\ufffd"))
		for _, data := range [][]byte{r.Key, r.Value} {
			rows = append(rows, '\t')
			if data == nil {
				rows = append(rows, feed.Null...)
			} else {
				rows = hex.AppendEncode(append(rows, `\\x`...), data[:min(len(data), maxRejectBytes)])
			}
		}
		rows = append(rows, '\n')
	}
	return w.conn.Run(ctx, replay.Step{
		SQL: "COPY " + quote.Name(w.Rejects) +
			" (topic, partition, message_offset, rejected_at, code, cause, key, value) FROM STDIN",
		Data: rows,
	})
}
