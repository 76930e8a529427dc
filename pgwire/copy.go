package pgwire

import (
	"io"
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func copyFormats(columns int, binary bool) (overall byte, each []uint16) {
	overall = byte(types.BoolInt(binary))
	return overall, slices.Repeat([]uint16{uint16(overall)}, columns)
}

func (c *conn) CopyIn(columns int, binary bool) (io.Reader, error) {
	overall, each := copyFormats(columns, binary)
	c.out.send(&pgproto3.CopyInResponse{OverallFormat: overall, ColumnFormatCodes: each})
	c.out.mark, c.replayBuffer.recording = noMark, false
	return &copyReader{in: &c.in}, c.out.flush()
}

// copyReader joins the CopyData messages of one COPY.
type copyReader struct {
	in   *reader
	data []byte
	end  error
}

func (r *copyReader) Read(p []byte) (int, error) {
	for len(r.data) == 0 && r.end == nil {
		r.data, r.end = r.next()
	}
	if len(r.data) == 0 {
		return 0, r.end
	}
	n := copy(p, r.data)
	r.data = r.data[n:]
	return n, nil
}

func (r *copyReader) next() ([]byte, error) {
	kind, body, err := r.in.message()
	if err != nil {
		// An end of file here must not pass for the end of the data.
		return nil, sqlerr.New(sqlerr.ConnectionFailure, "connection lost during COPY from stdin: %v", err)
	}
	switch kind {
	case 'd':
		return body, nil
	case 'c':
		return nil, io.EOF
	case 'H', 'S': // Clients send these before they know that the statement is a COPY.
		return nil, nil
	case 'f':
		var message pgproto3.CopyFail
		if err := message.Decode(body); err != nil {
			return nil, malformed(err)
		}
		return nil, sqlerr.New(sqlerr.QueryCanceled, "COPY from stdin failed: %s", message.Message)
	}
	r.in.failure = violation("unexpected message type 0x%02X during COPY from stdin", kind)
	return nil, r.in.failure
}

func (c *conn) CopyOut(columns int, binary bool) (io.Writer, error) {
	overall, each := copyFormats(columns, binary)
	c.out.send(&pgproto3.CopyOutResponse{OverallFormat: overall, ColumnFormatCodes: each})
	c.copyingOut = true
	return copyWriter{c}, nil
}

// copyWriter sends each write as a CopyData message.
type copyWriter struct{ conn *conn }

func (w copyWriter) Write(p []byte) (int, error) {
	if len(p) > maxRowBytes {
		return 0, errLongRow
	}
	w.conn.out.add('d', p...)
	return len(p), w.conn.flushIfFull()
}
