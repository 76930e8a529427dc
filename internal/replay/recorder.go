package replay

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"sync"
)

// Recorder writes a log. After a failure it writes nothing, and each call returns that failure.
// Batch and Close are safe for concurrent use, and do nothing on a nil Recorder.
type Recorder struct {
	mu        sync.Mutex
	out       *bufio.Writer
	committed bool
}

// NewRecorder starts a log. Each batch has reached w by the time that it is ended.
func NewRecorder(w io.Writer) *Recorder {
	r := &Recorder{out: bufio.NewWriter(w)}
	_, _ = r.out.Write(binary.BigEndian.AppendUint16([]byte(signature), version)) // out keeps its error
	return r
}

// Batch logs a transaction that has committed.
func (r *Recorder) Batch(steps []Step) error {
	if r == nil || len(steps) == 0 {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.add(steps...)
	return r.finish(commitFrame)
}

// Committed reports whether the log has a batch to apply.
func (r *Recorder) Committed() bool { return r.committed }

// Close marks the log as complete. It does not close the writer.
func (r *Recorder) Close() error {
	if r == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.finish(endFrame)
}

// add writes the frames of steps. The buffered writer keeps any error, and finish returns it.
func (r *Recorder) add(steps ...Step) {
	for _, step := range steps {
		if step.Data == nil {
			_ = r.frame(statementFrame, []byte(step.SQL))
		} else {
			_ = r.frame(copyFrame, []byte(step.SQL))
			_, _ = dataWriter{r}.Write(step.Data)
		}
	}
}

type dataWriter struct{ *Recorder }

func (w dataWriter) Write(data []byte) (int, error) {
	for part := range slices.Chunk(data, maxDataBytes) {
		if err := w.frame(dataFrame, part); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}

func (r *Recorder) finish(k kind) error {
	r.committed = r.committed || k == commitFrame
	_ = r.frame(k, nil)
	return r.flush()
}

func (r *Recorder) flush() error { return notWritten(r.out.Flush()) }

func (r *Recorder) frame(k kind, body []byte) error {
	head := binary.BigEndian.AppendUint32([]byte{byte(k)}, uint32(len(body)))
	_, _ = r.out.Write(binary.BigEndian.AppendUint32(head, checksum(head)))
	_, _ = r.out.Write(body)
	_, err := r.out.Write(binary.BigEndian.AppendUint32(nil, checksum(body)))
	return notWritten(err)
}

func notWritten(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("cannot write the log of batches: %w", err)
}
