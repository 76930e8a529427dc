package exec

import (
	"cmp"
	"unsafe"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

const (
	memoSlots = 1 << 12
	// memoTrialRows is how many rows are tried between judgements of whether values repeat.
	memoTrialRows = 16 * types.BatchRows
	// memoRestRows is how many rows go by untried after a trial in which few did.
	memoRestRows = 32 * memoTrialRows
)

// memoSubject returns the one text column of which e is a costly function, or nil.
func memoSubject(e *plan.Expr) *plan.Var {
	switch {
	case e.Op != plan.Call && e.Op != plan.Any && e.Op != plan.All && e.Op != plan.Cast && e.Op != plan.Case:
		return nil
	case e.Type.IsList(), e.Op == plan.Cast && e.Type.Class() == types.StringClass, e.Calls("="), e.Calls("<>"):
		return nil
	}
	var subject *plan.Var
	other := e.Has(func(part *plan.Expr) bool {
		if part.Op != plan.Column {
			return part.Query != nil && len(part.Args) > 0
		}
		subject = cmp.Or(subject, part.Var)
		return part.Var != subject || part.Type.Class() != types.StringClass
	})
	if other || subject == nil || e.IsVolatile() {
		return nil
	}
	return subject
}

// memoized computes a function of a text column once for each entry of that column's dictionary, wherever
// its values have travelled. Strings that come from one entry have one address, which finds the result
// without reading their bytes. It rests while values do not repeat.
type memoized struct {
	evaluate evaluator
	place    int
	// keys has the argument of each slot, and results its value. A last slot is for NULL.
	keys    []string
	results *types.Vector
	hasNull bool

	tried, missed, resting int
	slots, fresh           []int32
	some                   gatherer
	out                    types.Vector
}

func (m *memoized) compute(b *types.Batch) (*types.Vector, error) {
	args := &types.Batch{Len: b.Len, Columns: b.Columns[m.place : m.place+1]}
	if m.resting > 0 || m.keys == nil && b.Len < types.BatchRows/8 {
		m.resting -= b.Len
		if !args.Columns[0].HasNulls() {
			// Values that do not repeat lie far apart, and the function would wait for each in turn.
			hashtable.Touch(args.Columns[0].Strings)
		}
		return m.evaluate(args)
	}
	if m.keys == nil {
		m.keys = make([]string, memoSlots)
	}
	m.findSlots(args.Columns[0])
	m.tried, m.missed = m.tried+b.Len, m.missed+len(m.fresh)
	if m.tried >= memoTrialRows {
		if 2*m.missed > m.tried {
			m.resting = memoRestRows
		}
		m.tried, m.missed = 0, 0
	}
	if len(m.fresh) == 0 {
		m.out.Gather(m.results, m.slots)
		return &m.out, nil
	}
	computed, err := m.evaluate(m.some.keep(args, m.fresh))
	if err != nil {
		return nil, err
	}
	m.remember(args.Columns[0], computed)
	return &m.out, nil
}

func (m *memoized) findSlots(v *types.Vector) {
	m.slots, m.fresh = types.Resize(m.slots, v.Len), m.fresh[:0]
	keys := (*[memoSlots]string)(m.keys)
	for row, s := range v.Strings {
		address := unsafe.StringData(s)
		slot := (uint64(uintptr(unsafe.Pointer(address))) * 0x9e3779b97f4a7c15 >> 40) % memoSlots
		known := unsafe.StringData(keys[slot]) == address && len(keys[slot]) == len(s) && address != nil
		if v.IsNull(row) {
			slot, known = memoSlots, m.hasNull
		}
		m.slots[row] = int32(slot)
		if !known {
			m.fresh = append(m.fresh, int32(row))
		}
	}
}

// remember fills out, and only then takes over slots, which other rows of the batch may have read.
func (m *memoized) remember(args, computed *types.Vector) {
	if m.results == nil {
		m.results = types.NewVector(computed.Type, memoSlots+1)
	}
	m.out.Gather(m.results, m.slots)
	scatter(&m.out, m.fresh, computed)
	for i, row := range m.fresh {
		const maxRememberedBytes = 256
		slot := int(m.slots[row])
		switch {
		case computed.ValueBytes(i, i+1) > maxRememberedBytes:
			continue
		case slot == memoSlots:
			m.hasNull = true
		case len(args.Strings[row]) > maxRememberedBytes:
			continue
		default:
			m.keys[slot] = args.Strings[row]
		}
		m.results.Copy(slot, computed, i)
	}
}
