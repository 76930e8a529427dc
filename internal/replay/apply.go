package replay

import (
	"cmp"
	"errors"
	"fmt"
	"io"
)

// Server is a session outside a transaction.
type Server interface {
	Exec(sql string) error
	CopyFrom(sql string, data io.Reader) error
}

// Progress tells how much of a log was applied.
type Progress struct {
	Batches int
	// Bytes is the offset at which the last whole batch ends.
	Bytes int64
	// CutShort says that the log stops without its end mark.
	CutShort bool
}

// Apply runs each batch of a log as a transaction, in bounded memory. It stops at the first that
// fails or is incomplete, of which nothing is stored.
func Apply(log io.Reader, server Server) (Progress, error) {
	var p Progress
	r, err := newReader(log)
	for err == nil {
		p.Bytes = r.end
		r.next()
		if r.err == nil && r.kind == endFrame {
			r.start = r.end
			if r.take(1) {
				return p, r.damaged("there is more after its end")
			}
			return p, nil
		}
		var committed bool
		committed, err = applyBatch(r, server)
		if committed {
			p.Batches++
		}
	}
	p.CutShort = errors.Is(err, errCutShort)
	if p.CutShort {
		return p, nil
	}
	return p, err
}

func applyBatch(r *reader, server Server) (committed bool, err error) {
	start := r.start
	refusal := server.Exec("BEGIN")
	// After the server refuses a statement the remaining frames are still read, since the log may show that the batch
	// was rolled back for the same reason.
	for r.err == nil && (r.kind == statementFrame || r.kind == copyFrame) {
		sql, copies := r.body.String(), r.kind == copyFrame
		r.next()
		switch {
		case refusal != nil:
		case copies:
			refusal = server.CopyFrom(sql, r)
		default:
			refusal = server.Exec(sql)
		}
		if copies {
			_, _ = io.Copy(io.Discard, r) // r keeps its error
		}
	}
	switch {
	case r.err != nil:
	case r.kind == rollbackFrame:
		return false, server.Exec("ROLLBACK")
	case r.kind != commitFrame:
		r.err = r.damaged(fmt.Sprintf("a frame of kind %q is out of place", rune(r.kind)))
	case refusal == nil:
		refusal = server.Exec("COMMIT")
		if refusal == nil {
			return true, nil
		}
	}
	_ = server.Exec("ROLLBACK") // a lost connection rolls back too
	return false, cmp.Or(r.err, fmt.Errorf("the batch at byte %d failed: %w", start, refusal))
}
