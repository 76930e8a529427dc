package exec

import (
	"math"
	"sort"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// frameEnd finds one end of each row's frame.
type frameEnd struct {
	kind ast.BoundKind
	// distance is in rows or groups, and negative if it precedes.
	distance int
	// For RANGE with an offset: each row's key, and the key at which its frame ends.
	key          *plan.SortKey
	keys, limits *types.Vector
}

func (rc *runContext) newFrameEnd(
	n *plan.Window, unit ast.FrameUnit, bound plan.FrameBound, input *types.Batch,
) (frameEnd, error) {
	end := frameEnd{kind: bound.Kind}
	if bound.Distance == nil {
		return end, nil
	}
	offset := bound.Distance
	if unit == ast.FrameRange {
		for offset = offset.Args[1]; offset.Op == plan.Cast; {
			offset = offset.Args[0]
		}
		offset = offset.Args[1]
	}
	value, err := rc.value(offset)
	switch {
	case err != nil:
		return end, err
	case value.IsNull(0):
		return end, sqlerr.New(sqlerr.NullValueNotAllowed, "a frame's offset must not be null")
	case types.Compare(value, 0, types.NewVector(value.Type, 1), 0) < 0:
		return end, sqlerr.New(sqlerr.InvalidFrameOffset, "a frame's offset must not be negative")
	case unit != ast.FrameRange:
		end.distance = int(min(value.Ints[0], math.MaxInt32))
		if bound.Kind == ast.Preceding {
			end.distance = -end.distance
		}
		return end, nil
	}
	sides, err := rc.compileAll(bound.Distance.Args, n.Input.Output())(input)
	if err == nil {
		end.key, end.keys, end.limits = &n.Order[0], sides.Columns[0], sides.Columns[1]
	}
	return end, err
}

// place returns the frame's first row, or with past set to 1 the row after its last.
func (e *frameEnd) place(unit ast.FrameUnit, p *partition, group, row, past int) int {
	switch {
	case e.kind == ast.UnboundedPreceding:
		return p.start
	case e.kind == ast.UnboundedFollowing:
		return p.end
	case unit == ast.FrameRows:
		return min(max(row+e.distance+past, p.start), p.end)
	case e.key != nil:
		return p.start + sort.Search(p.end-p.start, func(i int) bool {
			return compareValues(e.key, e.keys, p.start+i, e.limits, row) >= past
		})
	}
	return p.peers[min(max(group+e.distance+past, 0), len(p.peers)-1)]
}

// rowRun is the rows [from, to).
type rowRun struct{ from, to int }

// frameRows is a frame: what lies before the excluded rows, the present row if it alone is kept of
// them, and what lies after.
type frameRows [3]rowRun

func (r frameRows) len() int { return r[0].to - r[0].from + r[1].to - r[1].from + r[2].to - r[2].from }

func (w *windowCall) frameOf(p *partition, group, row int) frameRows {
	from := w.start.place(w.Unit, p, group, row, 0)
	to := max(from, w.end.place(w.Unit, p, group, row, 1))
	clip := func(a, b int) rowRun {
		a = min(max(a, from), to)
		return rowRun{a, min(max(b, a), to)}
	}
	switch w.Exclude {
	case ast.ExcludeCurrentRow:
		return frameRows{clip(from, row), {}, clip(row+1, to)}
	case ast.ExcludeGroup:
		return frameRows{clip(from, p.peers[group]), {}, clip(p.peers[group+1], to)}
	case ast.ExcludeTies:
		return frameRows{clip(from, p.peers[group]), clip(row, row+1), clip(p.peers[group+1], to)}
	}
	return frameRows{{from, to}}
}
