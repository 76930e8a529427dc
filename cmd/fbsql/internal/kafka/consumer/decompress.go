package consumer

import (
	"errors"
	"sync/atomic"

	"github.com/twmb/franz-go/pkg/kgo"

	"fbsql/internal/format/records"
	"fbsql/internal/sqlerr"
)

// maxDecompressedBytes bounds the decompressed size of one producer batch, and roughly that of one fetch.
const maxDecompressedBytes = records.MaxBytes

var errFetchIsFull = errors.New("enough has been decompressed for now")

// A decompressionLimit stops decompressing a fetch that has grown large, since Kafka limits only the compressed size.
// The client fetches the rest again after the next poll.
type decompressionLimit struct {
	kgo.Decompressor
	bytes atomic.Int64
}

func (l *decompressionLimit) Decompress(src []byte, codec kgo.CompressionCodecType) ([]byte, error) {
	if l.bytes.Load() >= maxDecompressedBytes {
		return nil, errFetchIsFull
	}
	plain, err := l.Decompressor.Decompress(src, codec)
	l.bytes.Add(int64(len(plain)))
	return plain, err
}

func (l *decompressionLimit) reset() { l.bytes.Store(0) }

func batchTooLarge(e *kgo.ErrDecompressTooLarge) error {
	return sqlerr.New(sqlerr.ProgramLimitExceeded,
		"%v, offset %d: a compressed batch holds more than the limit of %d MB",
		partition{e.Topic, e.Partition}, e.Offset, maxDecompressedBytes>>20).
		WithHint("To leave it out, set next_offset to %d in %s.", e.NextOffset, offsetsTable)
}
