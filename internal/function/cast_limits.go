package function

import (
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// A cast to FeatureBase's ID or VECTOR types passes its result through these functions, which check its range.
func init() {
	same := func(args []types.Type) ([]types.Type, types.Type, bool) { return args, args[0], true }
	define("[id]", takes(anyType).gives(anyType).typedBy(same), passThroughChecked(checkIDs))
	define("[vector]", takes(anyType).maybe(int8T).gives(anyType).typedBy(same), passThroughChecked(checkVector))
}

// passThroughChecked lifts a test of a row into a body that returns its first argument.
func passThroughChecked(test func(args []*types.Vector, i int) error) body {
	return stateless(func(_ *Env, args []*types.Vector, n int, out *types.Vector) error {
		for i := range n {
			if out.IsNull(i) {
				continue
			}
			if err := test(args, i); err != nil {
				return err
			}
		}
		out.Reset(out.Type, 0)
		out.Append(args[0], 0, n)
		return nil
	})
}

func checkIDs(args []*types.Vector, i int) error {
	ids, span := args[0], types.Span{Start: int32(i), End: int32(i + 1)}
	if ids.Type.IsList() {
		ids, span = ids.Elem, ids.Spans[i]
	}
	for at := span.Start; at < span.End; at++ {
		if id := ids.Ints[at]; id < 0 {
			return sqlerr.New(sqlerr.NumericValueOutOfRange, "value %d is out of range for type ID", id)
		}
	}
	return nil
}

func checkVector(args []*types.Vector, i int) error {
	span := args[0].Spans[i]
	if length := int64(span.Len()); optional(args, 1, i, length) != length {
		return sqlerr.New(sqlerr.DataException, "type VECTOR(%d) does not take %d numbers", args[1].Ints[i], length)
	}
	for at := span.Start; at < span.End; at++ {
		if args[0].Elem.IsNull(int(at)) {
			return sqlerr.New(sqlerr.NullValueNotAllowed, "a vector cannot hold NULL")
		}
	}
	return nil
}
