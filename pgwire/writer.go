package pgwire

import (
	"encoding/binary"
	"net"

	"github.com/jackc/pgx/v5/pgproto3"

	"fbsql/internal/sqlerr"
)

const (
	writeBuffer = 64 << 10
	noMark      = -1
)

// writer gathers output, so that a response takes one write.
type writer struct {
	socket net.Conn
	buf    []byte
	// mark is where the output of the open transaction starts, while all of it is in buf.
	mark int
	// sent is how much of buf has been written to the socket. It is kept while there is a mark.
	sent int
	// tagStart and tagEnd delimit the latest CommandComplete.
	tagStart, tagEnd int
	failure          error
}

func (w *writer) send(message pgproto3.BackendMessage) {
	if buf, err := message.Encode(w.buf); err == nil {
		w.buf = buf
	} else if w.failure == nil {
		w.failure = err
	}
}

// add adds a message whose body needs no encoding.
func (w *writer) add(kind byte, body ...byte) {
	w.buf = finish(append(begin(w.buf, kind), body...), len(w.buf))
}

// begin starts a message, and finish completes the one that starts at an offset.
func begin(buf []byte, kind byte) []byte { return append(buf, kind, 0, 0, 0, 0) }

func finish(buf []byte, start int) []byte {
	binary.BigEndian.PutUint32(buf[start+1:], uint32(len(buf)-start-1))
	return buf
}

// withdrawTag takes back a CommandComplete that ends the output and has not been sent.
func (w *writer) withdrawTag() {
	if w.tagEnd > w.sent && w.tagEnd == len(w.buf) {
		w.buf, w.tagEnd = w.buf[:w.tagStart], 0
	}
}

func (w *writer) flush() error {
	if w.failure == nil && w.sent < len(w.buf) {
		if _, err := w.socket.Write(w.buf[w.sent:]); err != nil {
			w.failure = sqlerr.New(sqlerr.ConnectionFailure, "could not send data to client: %v", err)
		}
	}
	w.sent = len(w.buf)
	if w.mark == noMark || w.sent > maxReplayBytes {
		w.buf, w.mark, w.sent, w.tagEnd = resetBuffer(w.buf), noMark, 0, 0
	}
	return w.failure
}
