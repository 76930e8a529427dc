package function

import (
	"slices"

	"fbsql/internal/types"
)

// Short names for the types that signatures use most.
var (
	boolean     = types.Bool.Type()
	int2        = types.Int2.Type()
	int4        = types.Int4.Type()
	int8T       = types.Int8.Type()
	float4      = types.Float4.Type()
	float8      = types.Float8.Type()
	numeric     = types.Numeric.Type()
	text        = types.Text.Type()
	bytea       = types.Bytea.Type()
	textArray   = types.Text.Array()
	float8Array = types.Float8.Array()
)

// firstPseudoKind lies above every real kind. Pseudo-types appear in signatures only.
const firstPseudoKind types.Kind = 240

// PostgreSQL's pseudo-types. Where only Unknown arguments decide one, it stands for text. A list
// argument keeps its shape; a list result is an Array, unless it is declared as an element.
var (
	// anyType takes each argument as it is.
	anyType = types.Type{Kind: firstPseudoKind}
	// These three must stand for exactly the same type within one call. anyElement may be a list if the
	// signature has neither of the others.
	anyElement  = types.Type{Kind: firstPseudoKind + 1}
	anyArray    = types.Type{Kind: firstPseudoKind + 1, Shape: types.Array}
	anyNonArray = types.Type{Kind: firstPseudoKind + 2}
	// These two are cast to their common type.
	anyCompatible      = types.Type{Kind: firstPseudoKind + 3}
	anyCompatibleArray = types.Type{Kind: firstPseudoKind + 3, Shape: types.Array}
)

func isPseudo(t types.Type) bool { return t.Kind >= firstPseudoKind }

// signature is the declared form of one overload: takes(text, int8T).gives(text).
type signature struct {
	params []types.Type
	result types.Type
	// optional is how many of the last parameters may be left out.
	optional int
	variadic bool
	rule     rule
}

// A rule types the calls of an overload that a list of parameters cannot describe. It returns the types to
// cast args to and the type of the result, or false if it does not apply. Rules are tried before other
// overloads.
type rule func(args []types.Type) (params []types.Type, result types.Type, ok bool)

func takes(params ...types.Type) signature { return signature{params: params} }

func (s signature) gives(result types.Type) signature {
	s.result = result
	return s
}

// maybe adds parameters that a call may leave out, from the last.
func (s signature) maybe(params ...types.Type) signature {
	s.params = slices.Concat(s.params, params)
	s.optional += len(params)
	return s
}

// repeated lets the last parameter stand for any number of further arguments.
func (s signature) repeated() signature {
	s.variadic = true
	return s
}

// typedBy hands matching to r. The parameters then serve only to list the overload.
func (s signature) typedBy(r rule) signature {
	s.rule = r
	return s
}

func (s *signature) takesCount(n int) bool {
	return n >= len(s.params)-s.optional && (s.variadic || n <= len(s.params))
}

func (s *signature) param(i int) types.Type { return s.params[min(i, len(s.params)-1)] }

// call is an overload with the real types of its arguments and result.
type call struct {
	name   string
	args   []types.Type
	result types.Type
}

// instantiate returns the types that args are cast to and the result's, if the overload takes them.
func (s *signature) instantiate(args []types.Type) (params []types.Type, result types.Type, ok bool) {
	if !s.takesCount(len(args)) {
		return nil, result, false
	}
	var exact, compatible typeVariable
	for i, arg := range args {
		switch param := s.param(i); param {
		case anyType:
			ok = true
		case anyElement, anyArray, anyNonArray:
			ok = exact.bind(param, arg, sameType)
		case anyCompatible, anyCompatibleArray:
			ok = compatible.bind(param, arg, types.Common)
		default:
			ok = coercible(arg, param)
		}
		if !ok {
			return nil, result, false
		}
	}
	substitute := func(param, arg types.Type) types.Type {
		switch param {
		case anyType:
			return known(arg)
		case anyElement, anyArray, anyNonArray:
			return exact.substitute(param, arg)
		case anyCompatible, anyCompatibleArray:
			return compatible.substitute(param, arg)
		}
		return param
	}
	params = make([]types.Type, len(args))
	for i, arg := range args {
		params[i] = substitute(s.param(i), arg)
	}
	return params, substitute(s.result, types.Type{}), true
}

func coercible(arg, param types.Type) bool {
	if arg.Kind == types.Unknown {
		return !arg.IsList() || param.IsList()
	}
	return arg == param || types.CanCast(arg, param, types.Implicit)
}

// known returns t, with text in place of Unknown.
func known(t types.Type) types.Type {
	if t.Kind == types.Unknown {
		t.Kind = types.Text
	}
	return t
}

// typeVariable is the type that one family of pseudo-types stands for in a call.
type typeVariable struct {
	value      types.Type
	mustScalar bool
}

func (v *typeVariable) bind(param, arg types.Type, unify func(a, b types.Type) (types.Type, bool)) bool {
	v.mustScalar = v.mustScalar || param.IsList() || param == anyNonArray
	if param.IsList() {
		if !arg.IsList() && arg.Kind != types.Unknown {
			return false
		}
		arg = arg.Elem()
	}
	var ok bool
	v.value, ok = unify(v.value, arg)
	return ok && (!v.mustScalar || !v.value.IsList())
}

func (v *typeVariable) substitute(param, arg types.Type) types.Type {
	value := known(v.value)
	switch {
	case !param.IsList():
		return value
	case arg.IsList() && known(arg).Kind == value.Kind:
		return listOf(value.Kind, known(arg))
	}
	return value.Kind.Array()
}

func sameType(a, b types.Type) (types.Type, bool) {
	if a.Is(types.Unknown) {
		return b, true
	}
	return a, a == b || b.Is(types.Unknown)
}

// alike returns n copies of t.
func alike(t types.Type, n int) []types.Type { return slices.Repeat([]types.Type{t}, n) }
