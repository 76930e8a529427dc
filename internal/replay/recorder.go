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
//
// A nil Recorder takes Batch and Close, and records nothing. Those two are safe for concurrent use;
// the other methods spell out one batch, and belong to one goroutine.
type Recorder struct {
	mu  sync.Mutex
	out *bufio.Writer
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
	for _, step := range steps {
		if step.Data == nil {
			r.Statement(step.SQL)
			continue
		}
		if _, err := r.Copy(step.SQL).Write(step.Data); err != nil {
			return err
		}
	}
	return r.Commit()
}

// Statement adds a statement to the open batch.
func (r *Recorder) Statement(sql string) { _ = r.frame(statementFrame, []byte(sql)) }

// Copy adds a COPY FROM STDIN to the open batch, and returns where its data goes.
func (r *Recorder) Copy(sql string) io.Writer {
	_ = r.frame(copyFrame, []byte(sql))
	return dataWriter{r}
}

type dataWriter struct{ *Recorder }

func (w dataWriter) Write(data []byte) (int, error) {
	for part := range slices.Chunk(data, dataBytes) {
		if err := w.frame(dataFrame, part); err != nil {
			return 0, err
		}
	}
	return len(data), nil
}

// Commit ends the open batch, which the server has stored.
func (r *Recorder) Commit() error { return r.finish(commitFrame) }

// Rollback ends the open batch, which is not to be applied.
func (r *Recorder) Rollback() error { return r.finish(rollbackFrame) }

// Close marks the log as complete. It does not close the writer.
func (r *Recorder) Close() error {
	if r == nil {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.finish(endFrame)
}

func (r *Recorder) finish(k kind) error {
	if err := r.frame(k, nil); err != nil {
		return err
	}
	return notWritten(r.out.Flush())
}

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
