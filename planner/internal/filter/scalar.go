package filter

import (
	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/storage"
)

var (
	mirrored = map[string]string{"=": "=", "<>": "<>", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
	negated  = map[string]string{"=": "<>", "<>": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
)

// verdict is what a comparison with constants says of the values that are not NULL.
type verdict struct {
	// accepted has those for which it is true.
	accepted storage.Condition
	// unknown says that it is NULL, not false, for the others.
	unknown bool
	// vacuous says that it compares with an empty list, and so is false even of NULL.
	vacuous bool
}

// scalarLeaf returns the rows of a comparison of a scalar column with constants, or nil.
func (m mapper) scalarLeaf(e *plan.Expr, want bool) (*plan.Bitmap, error) {
	if e.Op == plan.All && negated[e.Func.Name] != "" {
		// x op ALL (list) is NOT (x not-op ANY (list)).
		e, want = &plan.Expr{Op: plan.Any, Func: &function.Scalar{Name: negated[e.Func.Name]}, Args: e.Args}, !want
	}
	vars := e.Vars(nil)
	if len(vars) != 1 || vars[0].Form != plan.Value || !vars[0].Column.Ordered() {
		return nil, nil
	}
	column := vars[0].Column
	v, err := m.compare(e, vars[0], column)
	if v == nil && err == nil {
		v = m.compareRising(e, vars[0])
	}
	switch {
	case v == nil || err != nil:
		return nil, err
	case want:
		return match(column, v.accepted), nil
	case v.unknown:
		return nothing, nil
	case v.vacuous:
		return everything, nil
	}
	return difference(present(column), match(column, v.accepted)), nil
}

// compare returns the verdict of e on a subject that is stored as the column is, or nil if e is not a
// comparison of that with constants.
func (m mapper) compare(e *plan.Expr, subject *plan.Var, column *catalog.Column) (*verdict, error) {
	isSubject := func(e *plan.Expr) bool { return expr.Uncast(e).Op == plan.Column && expr.Uncast(e).Var == subject }
	if isSubject(e) {
		return &verdict{accepted: storage.Condition{Ints: []storage.IntRange{{Lo: 1, Hi: 1}}}}, nil
	}
	if e.Op == plan.MayJoin {
		return m.joinVerdict(e.Args[1], subject, column)
	}
	if e.Op != plan.Call && e.Op != plan.Any || len(e.Args) != 2 {
		return nil, nil
	}
	operator, operand, constant := e.Func.Name, e.Args[0], e.Args[1]
	if e.Op == plan.Call && !isSubject(operand) {
		operator, operand, constant = mirrored[operator], constant, operand
		if isRoaringTest(e) && isSubject(operand) && constant.IsFixed() && subject.Type.IsInteger() {
			return m.roaringVerdict(constant, e.Calls("rb64_contains"))
		}
	}
	if mirrored[operator] == "" || !isSubject(operand) || !constant.IsFixed() || constant.Type.Kind == types.Bpchar {
		return nil, nil
	}
	values, err := m.evaluate(constant)
	if err != nil || values.IsNull(0) {
		return &verdict{unknown: true}, err
	}
	span := types.Span{End: 1}
	if e.Op == plan.Any {
		span, values = values.Spans[0], values.Elem
	}
	if operator == "=" {
		if v := amongVerdict(subject, column, values, span, true); v != nil {
			return v, nil
		}
	}
	if span.Len() > maxSortedValues {
		return nil, nil
	}
	return listVerdict(column, operator, values, span), nil
}

// maxSortedValues is the longest list that is sorted into ranges. A longer one is hashed, and tested row by row.
const maxSortedValues = 1 << 17

func listVerdict(column *catalog.Column, operator string, values *types.Vector, span types.Span) *verdict {
	v := &verdict{vacuous: span.Len() == 0}
	for i := int(span.Start); i < int(span.End); i++ {
		if values.IsNull(i) {
			v.unknown = true
		} else {
			accept(&v.accepted, column, operator, values, i)
		}
	}
	v.accepted = normalized(v.accepted)
	return v
}

func isRoaringTest(e *plan.Expr) bool { return e.Calls("rb_contains") || e.Calls("rb64_contains") }

func (m mapper) roaringVerdict(bytes *plan.Expr, wide bool) (*verdict, error) {
	value, err := m.evaluate(bytes)
	if err != nil || value.IsNull(0) {
		return &verdict{unknown: true}, err
	}
	ids, err := function.ReadRoaring(value.Strings[0], wide)
	// A few bytes can stand for billions of ids, which are better asked for than listed.
	const maxListed = 1 << 25
	if err != nil || ids.GetCardinality() > maxListed {
		return nil, err
	}
	var ranges []storage.IntRange
	for it := ids.Iterator(); it.HasNext(); {
		id := int64(it.Next())
		if n := len(ranges); n > 0 && ranges[n-1].Hi == id-1 {
			ranges[n-1].Hi = id
		} else if id >= 0 {
			ranges = append(ranges, storage.IntRange{Lo: id, Hi: id})
		}
	}
	return &verdict{accepted: storage.Condition{Ints: ranges}}, nil
}
