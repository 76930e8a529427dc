// Package decompress reads streams that may be compressed with gzip or zstd. It starts no goroutine.
package decompress

import (
	"bufio"
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"fbsql/internal/sqlerr"
)

const (
	magicBytes  = 4
	inputBuffer = 32 << 10
	// maxWindow is the most that the zstd command accepts unless it is told otherwise.
	maxWindow = 128 << 20
	// What Bounded allows.
	maxBoundedBytes, boundedPerStoredByte = 1 << 30, 100
)

// Reader gives what its source holds, decompressed if the first bytes call for that. Damage is reported
// as 22P04, and errors of the source as they are.
type Reader struct {
	// Bounded limits how far the data may expand. It is for Parquet, which is copied whole before any row
	// is read. Its pages are encoded already, so a real file shrinks little.
	Bounded bool

	format  string // empty if the source is not compressed
	decoder io.Reader
	src     *watchedReader
	bytes   int64
}

// NewReader looks at the first bytes of src.
func NewReader(src io.Reader) (*Reader, error) {
	watched := &watchedReader{src: src}
	buffered := bufio.NewReaderSize(watched, magicBytes)
	head, err := buffered.Peek(magicBytes)
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection
		return nil, err
	}
	r := &Reader{src: watched}
	switch magic := string(head); {
	case strings.HasPrefix(magic, "\x1f\x8b\x08"):
		r.format = "gzip"
		r.decoder, err = gzip.NewReader(bufio.NewReaderSize(buffered, inputBuffer))
	case magic == "\x28\xb5\x2f\xfd", magic == "\x50\x2a\x4d\x18": // pzstd starts with a skippable frame
		r.format = "zstd"
		r.decoder, err = zstd.NewReader(bufio.NewReaderSize(buffered, inputBuffer),
			zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow))
	default:
		r.decoder = buffered
		return r, nil
	}
	if err != nil {
		return nil, r.explain(err)
	}
	return r, nil
}

// StoredBytes returns how much of the source has been read.
func (r *Reader) StoredBytes() int64 { return r.src.bytes }

func (r *Reader) Read(p []byte) (int, error) {
	n, err := r.decoder.Read(p)
	r.bytes += int64(n)
	switch {
	case r.format == "":
	case r.Bounded && r.bytes > maxBoundedBytes+r.src.bytes*boundedPerStoredByte:
		err = sqlerr.New(sqlerr.ProgramLimitExceeded, "%s data expands past the limit of %d GB and %d times its size",
			r.format, maxBoundedBytes>>30, boundedPerStoredByte).WithHint("Decompress it first.")
	case err == io.EOF && r.src.err == io.EOF: //nolint:errorlint // a wrapped EOF is a broken connection
	case err != nil:
		err = r.explain(err)
	}
	return n, err
}

func (r *Reader) explain(err error) error {
	if r.src.err != nil && r.src.err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection
		return r.src.err
	}
	return sqlerr.New(sqlerr.BadCopyFileFormat, "cannot decompress %s data: %v", r.format, err)
}

// A watchedReader keeps its source's error, which decoders would otherwise disguise as damage.
type watchedReader struct {
	src   io.Reader
	err   error
	bytes int64
}

func (w *watchedReader) Read(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.src.Read(p)
		w.bytes += int64(n)
	}
	return n, w.err
}
