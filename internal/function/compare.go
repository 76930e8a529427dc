package function

import "fbsql/internal/types"

// comparison expresses each of the six operators by = or <.
type comparison struct {
	less, swap bool
	negate     int64
}

func init() {
	operands := takes(anyCompatible, anyCompatible).gives(boolean).typedBy(comparisonRule)
	for name, c := range map[string]comparison{
		"=":  {},
		"<>": {negate: 1},
		"<":  {less: true},
		">=": {less: true, negate: 1},
		">":  {less: true, swap: true},
		"<=": {less: true, swap: true, negate: 1},
	} {
		defineOperator(name, operands, stateless(c.run)).indexed()
	}
	several := takes(anyCompatible).repeated().gives(anyCompatible).typedBy(extremeRule)
	define("greatest", several, extremeArgument(1)).onNull().fails(NeverFails)
	define("least", several, extremeArgument(-1)).onNull().fails(NeverFails)
}

func comparisonRule(args []types.Type) ([]types.Type, types.Type, bool) {
	a, b, ok := comparedAs(args[0], args[1])
	if !ok {
		b, a, ok = comparedAs(args[1], args[0])
	}
	if !ok {
		a, ok = types.Common(args[0], args[1])
		a = known(a)
		b = a
	}
	return []types.Type{a, b}, boolean, ok && hasOrder(a)
}

// comparedAs types the pairs that do not simply meet in their common type, in one order of the two.
// Types that vectors hold alike are left as they are, so that neither side needs a cast.
func comparedAs(a, b types.Type) (types.Type, types.Type, bool) {
	switch {
	case a.IsList() && b.IsList():
		if b.Kind == types.Unknown {
			return known(a), known(a), true
		}
		member, ok := types.Common(a.Elem(), b.Elem())
		return listOf(member.Kind, a), listOf(member.Kind, b), ok && a.Kind != types.Unknown
	case a.IsList():
		return known(a), known(a), b.Is(types.Unknown)
	case (a.IsInteger() || isObjectID(a)) && (b.IsInteger() || isObjectID(b)), isText(a) && isText(b):
		return a, b, true
	case a.Is(types.TimestampNS) && (isTimestampType(b) || b.Is(types.Date)), isTimestampType(a) && b.IsInteger():
		return a, a, true
	case a.Class() == types.FloatClass && b.Class() == types.FloatClass:
		return a, b, true
	case a.Class() == types.FloatClass && (b.IsInteger() || b.Is(types.Numeric)):
		return a, float8, true
	case a.Is(types.Bpchar) && b.Is(types.Varchar):
		return a, a, true
	case (a.Is(types.Bpchar) || a.Is(types.Char)) && isText(b), a.Is(types.Char) && b.Is(types.Bpchar):
		return text, text, true
	}
	return a, b, false
}

// listOf returns the type in which list holds members of a kind: its own, if it does so already.
func listOf(kind types.Kind, list types.Type) types.Type {
	switch {
	case !list.IsList() || list.Kind != kind:
		return kind.Array()
	case list.Shape == types.Stamped: // Kernels must not see a member once for each stamp.
		return kind.Set()
	}
	return list
}

func isObjectID(t types.Type) bool {
	return !t.IsList() && t.Kind >= types.OID && t.Kind <= types.RegNamespace
}

func isTimestampType(t types.Type) bool {
	return t.Is(types.Timestamp) || t.Is(types.TimestampTZ) || t.Is(types.TimestampNS)
}

func hasOrder(t types.Type) bool { return t.Kind != types.JSON && t.Kind != types.Void }

func (c comparison) run(_ *Env, args []*types.Vector, n int, out *types.Vector) error {
	a, b, results := args[0], args[1], out.Ints[:n]
	if c.swap {
		a, b = b, a
	}
	switch class := a.Type.Class(); {
	case class == types.IntClass:
		compareOrdered(c, a.Ints, b.Ints, results)
	case class == types.FloatClass:
		c.floats(a.Floats, b.Floats, results)
	case class == types.DecimalClass:
		c.decimals(a, b, out)
	case isText(a.Type) && !out.HasNulls():
		compareOrdered(c, a.Strings, b.Strings, results)
	case isText(a.Type):
		c.nullableStrings(a.Strings, b.Strings, out.Nulls, results)
	default:
		for i := range results {
			if !out.IsNull(i) {
				order := types.Compare(a, i, b, i)
				results[i] = types.BoolInt(c.less && order < 0 || !c.less && order == 0) ^ c.negate
			}
		}
	}
	return nil
}

func compareOrdered[T int64 | string](c comparison, a, b []T, results []int64) {
	a, b = a[:len(results)], b[:len(results)]
	if c.less {
		for i := range results {
			results[i] = types.BoolInt(a[i] < b[i]) ^ c.negate
		}
		return
	}
	for i := range results {
		results[i] = types.BoolInt(a[i] == b[i]) ^ c.negate
	}
}

// nullableStrings does not read the slot of a NULL, which may point into data since unmapped.
func (c comparison) nullableStrings(a, b []string, nulls []bool, results []int64) {
	for i := range results {
		if c.less {
			results[i] = types.BoolInt(!nulls[i] && a[i] < b[i]) ^ c.negate
		} else {
			results[i] = types.BoolInt(!nulls[i] && a[i] == b[i]) ^ c.negate
		}
	}
}

// floats puts NaN above everything and equal to itself, as PostgreSQL does.
func (c comparison) floats(a, b []float64, results []int64) {
	a, b = a[:len(results)], b[:len(results)]
	if c.less {
		for i := range results {
			x, y := a[i], b[i]
			results[i] = types.BoolInt(!(x >= y))&types.BoolInt(x == x) ^ c.negate
		}
		return
	}
	for i := range results {
		x, y := a[i], b[i]
		results[i] = (types.BoolInt(x == y) | types.BoolInt(x != x)&types.BoolInt(y != y)) ^ c.negate
	}
}

func extremeRule(args []types.Type) ([]types.Type, types.Type, bool) {
	var common types.Type
	for _, arg := range args {
		var ok bool
		if common, ok = types.Common(common, arg); !ok {
			return nil, common, false
		}
	}
	return alike(known(common), len(args)), known(common), hasOrder(common)
}

// extremeArgument picks the greatest argument if sign is 1, and the least if -1. It ignores NULLs.
func extremeArgument(sign int) body {
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		best := args[0]
		for _, arg := range args[1:] {
			if best.IsNull(i) || !arg.IsNull(i) && sign*types.Compare(arg, i, best, i) > 0 {
				best = arg
			}
		}
		out.Copy(i, best, i)
		return nil
	})
}
