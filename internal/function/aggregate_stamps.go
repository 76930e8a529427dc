package function

import (
	"cmp"
	"slices"
	"sync"

	"fbsql/internal/memory"
	"fbsql/internal/types"
)

// MergeStamps returns the aggregate that makes one list of a group's lists, which must all have the
// same members in the same order. Each member gets the stamps that it has in any of them.
func MergeStamps(list types.Type) *Aggregate {
	return &Aggregate{
		Name: "merge_stamps", Args: []types.Type{list}, Result: list, KeepsRows: true,
		New: func(env *Env) Accumulator { return &stampMerger{memory: env.Memory, lists: types.NewVector(list, 0)} },
	}
}

type stampMerger struct {
	memory *memory.Account
	// lists has each group's first list, and pairs the stamps of the later ones.
	lists *types.Vector
	pairs []memberStamp
	// sorting lets several goroutines ask for results at once.
	sorting sync.Mutex
	sorted  bool
}

// memberStamp is a stamp of the member at a position of stampMerger.lists.
type memberStamp struct {
	position int32
	stamp    int64
}

const memberStampBytes = 16

func (m *stampMerger) Grow(groups int) {
	for m.lists.Len < groups {
		m.lists.AppendNull()
	}
}

func (m *stampMerger) Add(groups []int32, args []*types.Vector, n int) error {
	in, pairs := args[0], len(m.pairs)
	var grown int64
	for i, group := range groups[:n] {
		if in.IsNull(i) {
			continue
		}
		if m.lists.IsNull(int(group)) {
			list := in.Slice(i, i+1)
			grown += list.Bytes()
			m.lists.Copy(int(group), in, i)
			continue
		}
		from, to := in.Spans[i], m.lists.Spans[group]
		for k := range int32(from.Len()) {
			for _, stamp := range in.StampsOf(from.Start + k) {
				m.pairs = append(m.pairs, memberStamp{to.Start + k, stamp})
			}
		}
	}
	m.sorted = false
	return m.memory.Grow(grown + memberStampBytes*int64(len(m.pairs)-pairs))
}

func (m *stampMerger) Merge(accumulator Accumulator, from, groups []int32) error {
	var list types.Vector
	for i, group := range from {
		if err := accumulator.Result(int(group), int(group)+1, &list); err != nil {
			return err
		}
		if err := m.Add(groups[i:], []*types.Vector{&list}, 1); err != nil {
			return err
		}
	}
	return nil
}

func (m *stampMerger) Result(from, to int, out *types.Vector) error {
	byPosition := func(a, b memberStamp) int { return cmp.Compare(a.position, b.position) }
	m.sorting.Lock()
	if !m.sorted {
		slices.SortFunc(m.pairs, byPosition)
		m.sorted = true
	}
	m.sorting.Unlock()
	out.Reset(m.lists.Type, to-from)
	var stamps []int64
	for i, span := range m.lists.Spans[from:to] {
		if m.lists.IsNull(from + i) {
			out.SetNull(i)
			continue
		}
		start := int32(out.Elem.Len)
		next, _ := slices.BinarySearchFunc(m.pairs, memberStamp{position: span.Start}, byPosition)
		for at := span.Start; at < span.End; at++ {
			stamps = append(stamps[:0], m.lists.StampsOf(at)...)
			for ; next < len(m.pairs) && m.pairs[next].position == at; next++ {
				stamps = append(stamps, m.pairs[next].stamp)
			}
			slices.Sort(stamps)
			out.Elem.AppendRow(m.lists.Elem, int(at))
			out.StampLast(slices.Compact(stamps))
		}
		out.Spans[i] = types.Span{Start: start, End: int32(out.Elem.Len)}
	}
	return nil
}
