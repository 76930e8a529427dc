package replay

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strings"

	"fbsql/internal/sqlerr"
)

var errCutShort = errors.New("the log is cut short")

// A reader reads a log one frame at a time, and holds the current frame.
type reader struct {
	in *bufio.Reader
	// start and end are the frame's offsets.
	start, end int64
	kind       kind
	body       bytes.Buffer
	// err is set if the current frame could not be read.
	err error
}

func newReader(log io.Reader) (*reader, error) {
	r := &reader{in: bufio.NewReader(log)}
	r.take(len(signature) + 2)
	header := r.body.String()
	switch {
	case !strings.HasPrefix(signature, header[:min(len(header), len(signature))]):
		return nil, sqlerr.New(sqlerr.BadCopyFileFormat, "it is not a log of batches").
			WithHint("Make one with --record.")
	case r.err != nil:
		return nil, r.err
	}
	if found := binary.BigEndian.Uint16(r.body.Bytes()[len(signature):]); found != version {
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "the log has version %d, and this fbsql reads version %d",
			found, version)
	}
	return r, nil
}

// take reads n bytes into body, which grows only as they arrive.
func (r *reader) take(n int) bool {
	r.body.Reset()
	read, err := io.CopyN(&r.body, r.in, int64(n))
	r.end, r.err = r.end+read, err
	if errors.Is(err, io.EOF) {
		r.err = errCutShort
	}
	return err == nil
}

func (r *reader) next() {
	r.start = r.end
	if !r.take(headBytes) || !r.verify() {
		return
	}
	head := r.body.Bytes()
	r.kind = kind(head[0])
	if size := binary.BigEndian.Uint32(head[1:]); size > maxFrameBytes {
		r.err = r.damaged("a frame is too long")
	} else if r.take(int(size) + checksumBytes) {
		r.verify()
	}
}

// verify takes the checksum off the end of body.
func (r *reader) verify() bool {
	data, size := r.body.Bytes(), r.body.Len()-checksumBytes
	if checksum(data[:size]) != binary.BigEndian.Uint32(data[size:]) {
		r.err = r.damaged("a checksum is wrong")
	}
	r.body.Truncate(size)
	return r.err == nil
}

func (r *reader) damaged(how string) error {
	return sqlerr.New(sqlerr.DataCorrupted, "the log is damaged at byte %d: %s", r.start, how)
}

// Read returns the bytes of consecutive data frames, and leaves r at the frame that follows them.
func (r *reader) Read(p []byte) (int, error) {
	for r.err == nil && r.kind == dataFrame {
		if r.body.Len() > 0 {
			return r.body.Read(p)
		}
		r.next()
	}
	if r.err != nil {
		return 0, r.err
	}
	return 0, io.EOF
}
