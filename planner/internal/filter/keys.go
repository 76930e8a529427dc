package filter

import (
	"math"

	"fbsql/catalog"
	"fbsql/internal/bitset"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/storage"
)

const (
	// maxListedNumbers is how many integers are still listed as ranges, which let a scan skip blocks.
	maxListedNumbers = 256
	// maxListedKeys is the same for a unique column, whose values are looked up one by one.
	maxListedKeys = 1 << 14
	// maxJoinedTexts is how many of a join's keys are worth seeking in every dictionary.
	maxJoinedTexts = 1 << 13
)

// amongVerdict returns a long list of integers as a bitset, or nil. Unless it must be exact, the set may
// accept other numbers too.
func amongVerdict(
	subject *plan.Var, column *catalog.Column, values *types.Vector, span types.Span, exact bool,
) *verdict {
	limit := maxListedNumbers
	if subject.Column != nil && expr.IsUniqueColumn(subject.Table, column) {
		limit = maxListedKeys
	}
	isStoredAsIs := values.Type.IsInteger() && column.Type.IsInteger() || values.Type.Kind == column.Type.Kind
	if span.Len() <= limit || values.Type.Class() != types.IntClass || !isStoredAsIs {
		return nil
	}
	numbers, v := values.Slice(int(span.Start), int(span.End)), &verdict{}
	least, greatest := int64(math.MaxInt64), int64(math.MinInt64)
	for i, number := range numbers.Ints {
		if numbers.IsNull(i) {
			v.unknown = true
		} else {
			least, greatest = min(least, number), max(greatest, number)
		}
	}
	if least > greatest || exact && !bitset.FitsExactly(least, greatest, numbers.Len) {
		return nil
	}
	among := bitset.NewNumbers(least, greatest, numbers.Len)
	for i, number := range numbers.Ints {
		if !numbers.IsNull(i) {
			among.Add(number)
		}
	}
	v.accepted = storage.Condition{Ints: []storage.IntRange{{Lo: least, Hi: greatest}}}
	if !among.Exact || uint64(bitset.CountWords(among.Words)) < among.Last {
		v.accepted.Among = among
	}
	return v
}

// joinVerdict accepts at least the keys that a join has found. It returns nil if testing them would not pay.
func (m mapper) joinVerdict(found *plan.Expr, subject *plan.Var, column *catalog.Column) (*verdict, error) {
	keys, err := m.evaluate(found)
	if err != nil || keys.IsNull(0) {
		return nil, err
	}
	if v := amongVerdict(subject, column, keys.Elem, keys.Spans[0], false); v != nil {
		return v, nil
	}
	limit := maxJoinedTexts
	if subject.Column != nil && expr.IsUniqueColumn(subject.Table, column) {
		limit = maxSortedValues
	}
	if keys.Spans[0].Len() > limit {
		return nil, nil
	}
	return listVerdict(column, "=", keys.Elem, keys.Spans[0]), nil
}
