package exec

import (
	"cmp"

	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// A batch has few rows, but they may share one huge value, or go through an expression of a great many
// parts. What is here keeps such a batch within the statement's memory, and lets a timeout end it.

const (
	// heavyBytes is the most that one step takes of a batch without a look at the limits.
	heavyBytes = 16 << 20
	// slotBytes is roughly what a vector holds for a value, or a list for a member.
	slotBytes = 16
)

// weight estimates the bytes of some columns' strings and members, once each row has a copy of its own.
func weight(columns ...*types.Vector) (bytes int64) {
	for _, v := range columns {
		switch v.Type.Class() {
		case types.StringClass:
			for _, s := range v.Strings {
				bytes += int64(len(s))
			}
		case types.ListClass:
			for _, span := range v.Spans {
				bytes += slotBytes * int64(span.Len())
			}
		}
	}
	return bytes
}

// longestList returns the most members of any list, and at least 1.
func longestList(columns []*types.Vector) int {
	longest := 1
	for _, v := range columns {
		for _, span := range v.Spans {
			longest = max(longest, span.Len())
		}
	}
	return longest
}

// checkRoom fails if an account could not spare that many bytes for a moment.
func checkRoom(account *memory.Account, bytes int64) error {
	if bytes < heavyBytes {
		return nil
	}
	err := account.Grow(bytes)
	if err == nil {
		account.Shrink(bytes)
	}
	return err
}

// inPieces evaluates a batch so many rows at a time.
func (rc *runContext) inPieces(b *types.Batch, rows int, evaluate evaluator, t types.Type) (*types.Vector, error) {
	if b.Len <= rows {
		return evaluate(b)
	}
	account, out := rc.account(), types.NewVector(t, 0)
	defer account.Close()
	for from := 0; from < b.Len; from += rows {
		piece, err := evaluate(sliceColumns(b.Columns, from, min(from+rows, b.Len)))
		if err != nil {
			return nil, err
		}
		if err := cmp.Or(account.Grow(piece.Bytes()), rc.interrupted()); err != nil {
			return nil, err
		}
		out.Append(piece, 0, piece.Len)
	}
	return out, nil
}

// splitLargeExpr gives an expression of many parts, each of which keeps a vector, fewer rows at a time.
func (rc *runContext) splitLargeExpr(e *plan.Expr, evaluate evaluator) evaluator {
	const maxSlots, minRows = 1 << 23, 16
	parts := 0
	e.Has(func(*plan.Expr) bool { parts++; return false })
	rows := max(maxSlots/parts, minRows)
	if rows >= types.BatchRows {
		return evaluate
	}
	return func(b *types.Batch) (*types.Vector, error) { return rc.inPieces(b, rows, evaluate, e.Type) }
}

// splitLargeValues gives a step that copies its first column's values fewer rows at a time, if those are heavy.
func (rc *runContext) splitLargeValues(t types.Type, evaluate evaluator) evaluator {
	return func(b *types.Batch) (*types.Vector, error) {
		pieces := 1 + weight(b.Columns[0])/heavyBytes
		return rc.inPieces(b, max(1, b.Len/int(pieces)), evaluate, t)
	}
}

// scratch is the charge for the vector that a part of an expression reuses from batch to batch.
type scratch struct{ rows int }

// grow charges only the statement's own frame, since nothing would give back those made for a row.
func (s *scratch) grow(rc *runContext, rows int) error {
	if rows <= s.rows || rc.parent != nil {
		return nil
	}
	more := rows - s.rows
	s.rows = rows
	return rc.Env.Memory.Grow(slotBytes * int64(more))
}
