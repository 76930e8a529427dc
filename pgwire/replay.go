package pgwire

import (
	"bytes"
	"encoding/binary"
	"slices"

	"fbsql/internal/sqlerr"
)

// A transaction whose commit conflicts is retried by replaying its messages. The client cannot tell if none of the
// output has been sent, or if the retry's output begins with exactly the bytes that have.

// maxReplayBytes bounds the input, and the output, that are kept for a retry.
const maxReplayBytes = 64 << 20

// replayBuffer has the messages of the open transaction, each as its type, the length of its body, and the body.
type replayBuffer struct {
	messages  []byte
	recording bool
	// replaying says that a retry is under way, and failed that it ended in an error.
	replaying, failed bool
	// firstOutput is the writer as the first attempt left it.
	firstOutput writer
}

// record appends a message, and reports whether the buffer still has all of the transaction's.
func (t *replayBuffer) record(kind byte, body []byte) bool {
	t.recording = t.recording && len(t.messages)+len(body) < maxReplayBytes
	if t.recording {
		t.messages = append(binary.BigEndian.AppendUint32(append(t.messages, kind), uint32(len(body))), body...)
	}
	return t.recording
}

func (t *replayBuffer) stop() {
	t.messages, t.recording, t.failed = resetBuffer(t.messages), false, false
}

func (c *conn) Mark() {
	c.out.mark = len(c.out.buf)
	c.replayBuffer.messages, c.replayBuffer.recording = c.replayBuffer.messages[:0], true
}

func (c *conn) Retract() bool {
	if c.out.mark == noMark {
		return false
	}
	c.replayBuffer.firstOutput, c.replayBuffer.replaying = c.out, true
	c.out.buf, c.out.tagEnd = slices.Clone(c.out.buf[:c.out.mark]), 0
	return true
}

func (c *conn) Confirm() bool {
	first := c.replayBuffer.firstOutput
	c.replayBuffer.firstOutput, c.replayBuffer.replaying = writer{}, false
	same := bytes.HasPrefix(c.out.buf, first.buf[:first.sent])
	if !same {
		c.out, c.replayBuffer.failed, c.text = first, false, ""
	}
	return same
}

func (c *conn) replay() error {
	for rest := c.replayBuffer.messages; len(rest) > 0; {
		end := 5 + binary.BigEndian.Uint32(rest[1:])
		if err := c.extended(rest[0], rest[5:end]); err != nil {
			c.replayBuffer.failed = true
			return err
		}
		rest = rest[end:]
	}
	return nil
}

// flushIfFull sends output that has piled up, unless a retry may replace it.
func (c *conn) flushIfFull() error {
	size := len(c.out.buf)
	switch {
	case size-c.out.sent < writeBuffer:
		return nil
	case c.replayBuffer.replaying && size > 2*maxReplayBytes:
		return sqlerr.New(sqlerr.SerializationFailure, "could not serialize access due to concurrent update")
	case c.replayBuffer.replaying, c.out.mark != noMark && size < maxReplayBytes && c.session.MayRetry():
		return nil
	}
	c.out.mark = noMark
	return c.out.flush()
}
