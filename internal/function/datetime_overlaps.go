package function

import "fbsql/internal/types"

func init() {
	for _, t := range []types.Type{types.TimestampTZ.Type(), timestampT, timeT} {
		define("overlaps", takes(t, t, t, t).gives(boolean), perRow(periodsOverlap)).onNull()
	}
}

// period has its ends in order. If only one is known, that is the start.
type period struct {
	start, end       int64
	hasStart, hasEnd bool
}

func periodOf(a, b *types.Vector, i int) period {
	switch {
	case a.IsNull(i):
		return period{start: b.Ints[i], hasStart: !b.IsNull(i)}
	case b.IsNull(i):
		return period{start: a.Ints[i], hasStart: true}
	}
	return period{min(a.Ints[i], b.Ints[i]), max(a.Ints[i], b.Ints[i]), true, true}
}

// periodsOverlap takes a period to include its start and not its end.
func periodsOverlap(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
	first, second := periodOf(args[0], args[1], i), periodOf(args[2], args[3], i)
	if second.start < first.start {
		first, second = second, first
	}
	switch {
	case !first.hasStart || !second.hasStart:
		out.SetNull(i)
	case first.start < second.start && first.hasEnd && second.start < first.end:
		out.Ints[i] = 1
	case !first.hasEnd || !second.hasEnd:
		out.SetNull(i)
	default:
		out.Ints[i] = types.BoolInt(first.start == second.start)
	}
	return nil
}
