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
)

// NewReader returns what src holds, decompressed if its first bytes call for that. Damage is reported
// as 22P04, and errors of src as they are.
func NewReader(src io.Reader) (io.Reader, error) {
	watched := &watchedReader{src: src}
	buffered := bufio.NewReaderSize(watched, magicBytes)
	head, err := buffered.Peek(magicBytes)
	if err != nil && err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection
		return nil, err
	}
	r := &reader{src: watched}
	switch magic := string(head); {
	case strings.HasPrefix(magic, "\x1f\x8b\x08"):
		r.format = "gzip"
		r.decoder, err = gzip.NewReader(bufio.NewReaderSize(buffered, inputBuffer))
	case magic == "\x28\xb5\x2f\xfd", magic == "\x50\x2a\x4d\x18": // pzstd starts with a skippable frame
		r.format = "zstd"
		r.decoder, err = zstd.NewReader(bufio.NewReaderSize(buffered, inputBuffer),
			zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow))
	default:
		return buffered, nil
	}
	if err != nil {
		return nil, r.explain(err)
	}
	return r, nil
}

type reader struct {
	format  string
	decoder io.Reader
	src     *watchedReader
}

func (r *reader) Read(p []byte) (int, error) {
	n, err := r.decoder.Read(p)
	if err != nil && (err != io.EOF || r.src.err != io.EOF) { //nolint:errorlint // a wrapped EOF is a broken connection
		err = r.explain(err)
	}
	return n, err
}

func (r *reader) explain(err error) error {
	if r.src.err != nil && r.src.err != io.EOF { //nolint:errorlint // a wrapped EOF is a broken connection
		return r.src.err
	}
	return sqlerr.New(sqlerr.BadCopyFileFormat, "cannot decompress %s data: %v", r.format, err)
}

// A watchedReader keeps its source's error, which decoders would otherwise disguise as damage.
type watchedReader struct {
	src io.Reader
	err error
}

func (w *watchedReader) Read(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.src.Read(p)
	}
	return n, w.err
}
