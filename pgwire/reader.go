package pgwire

import (
	"bufio"
	"encoding/binary"
	"io"
	"slices"

	"fbsql/internal/sqlerr"
)

const (
	readBuffer      = 16 << 10
	maxMessageBytes = 256 << 20
)

// reader frames messages. pgproto3's Backend is not used for this, because it allocates whatever
// length a client declares.
type reader struct {
	source *bufio.Reader
	// long holds a body that does not fit the source's buffer.
	long []byte
	// failure is the first error, after which the position in the stream is lost.
	failure error
}

// message returns the next message, whose body lasts until the next call.
func (r *reader) message() (kind byte, body []byte, err error) {
	if r.failure == nil {
		r.long = resetBuffer(r.long)
		kind, r.failure = r.source.ReadByte()
		if r.failure == nil {
			body, r.failure = r.readSized(maxMessageBytes)
		}
	}
	return kind, body, r.failure
}

// readSized reads a length, which counts itself, and then that much.
func (r *reader) readSized(limit int) ([]byte, error) {
	header, err := r.take(4)
	if err != nil {
		return nil, err
	}
	size := int64(binary.BigEndian.Uint32(header))
	if size < 4 {
		return nil, violation("invalid message length %d", size)
	}
	if size > int64(limit) {
		return nil, sqlerr.New(sqlerr.ProgramLimitExceeded, "a message of %d bytes is longer than the limit of %d",
			size, limit)
	}
	return r.take(int(size) - 4)
}

func (r *reader) take(n int) ([]byte, error) {
	if n <= r.source.Size() {
		bytes, err := r.source.Peek(n)
		if err == nil {
			_, err = r.source.Discard(n)
		}
		return bytes, err
	}
	r.long = r.long[:0]
	for have := 0; have < n; have = len(r.long) {
		more := min(n-have, max(have, readBuffer))
		r.long = slices.Grow(r.long, more)[:have+more]
		if _, err := io.ReadFull(r.source, r.long[have:]); err != nil {
			return nil, err
		}
	}
	return r.long, nil
}

// resetBuffer returns a buffer to use again, unless it has grown too large to keep.
func resetBuffer(buf []byte) []byte {
	if cap(buf) > 4*writeBuffer {
		return nil
	}
	return buf[:0]
}
