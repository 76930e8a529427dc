package function

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// registry holds the overloads of one kind of routine, which resolve to a T. Declarations happen in
// init; after that it is safe for concurrent use.
type registry[T any] struct {
	kind      Kind
	overloads map[string][]*overload[T]

	mutex    sync.RWMutex
	resolved map[callKey]*T
}

type overload[T any] struct {
	signature
	build func(call) *T
}

// callKey is a name with up to len(args) argument types.
type callKey struct {
	name  string
	count int
	args  [8]uint16
}

// maxResolved bounds a registry's cache, since variadic calls have countless forms.
const maxResolved = 4096

var (
	functions = &registry[Scalar]{kind: ScalarKind}
	operators = &registry[Scalar]{kind: operatorKind}
)

// Resolve chooses the function that a call means. The result is shared, and must not be changed.
// Inlining it would make the caller's args escape to the heap.
//
//go:noinline
func Resolve(name string, args []types.Type) (*Scalar, error) { return functions.resolve(name, args) }

// ResolveOperator is Resolve for operators. With one argument the operator is a prefix.
//
//go:noinline
func ResolveOperator(name string, args []types.Type) (*Scalar, error) {
	return operators.resolve(name, args)
}

// add declares an overload under each of the blank-separated names.
func (r *registry[T]) add(names string, s signature, build func(call) *T) {
	if r.overloads == nil {
		r.overloads, r.resolved = map[string][]*overload[T]{}, map[callKey]*T{}
	}
	for name := range strings.FieldsSeq(names) {
		r.overloads[name] = append(r.overloads[name], &overload[T]{s, build})
		if r.kind != operatorKind && name[0] != '[' {
			declarations = append(declarations, declaration{name, r.kind, s})
		}
	}
}

// has reports whether any overload bears the name.
func (r *registry[T]) has(name string) bool { return len(r.overloads[name]) != 0 }

func (r *registry[T]) resolve(name string, args []types.Type) (*T, error) {
	key := callKey{name: name, count: len(args)}
	if len(args) > len(key.args) {
		return r.search(name, args)
	}
	for i, arg := range args {
		key.args[i] = uint16(arg.Kind)<<8 | uint16(arg.Shape)
	}
	r.mutex.RLock()
	found := r.resolved[key]
	r.mutex.RUnlock()
	if found != nil {
		return found, nil
	}
	// The name may be a slice of a long statement, which the cache must not keep alive.
	key.name = strings.Clone(name)
	found, err := r.search(key.name, args)
	if err != nil {
		return nil, err
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if len(r.resolved) >= maxResolved {
		clear(r.resolved)
	}
	r.resolved[key] = found
	return found, nil
}

func (r *registry[T]) search(name string, written []types.Type) (*T, error) {
	args := make([]types.Type, len(written))
	for i, arg := range written {
		args[i] = arg.Bare()
	}
	var candidates []candidate
	overloads := r.overloads[name]
	for i, o := range overloads {
		if o.rule == nil {
			if params, result, ok := o.instantiate(args); ok {
				candidates = append(candidates, candidate{&o.signature, i, call{name, params, result}})
			}
		} else if o.takesCount(len(args)) {
			if params, result, ok := o.rule(args); ok {
				return o.build(call{name, params, result}), nil
			}
		}
	}
	switch best := bestCandidates(candidates, args, r.kind == operatorKind); {
	case len(candidates) == 0:
		return nil, r.failure(sqlerr.UndefinedFunction, "does not exist", name, args)
	case len(best) != 1:
		return nil, r.failure(sqlerr.AmbiguousFunction, "is not unique", name, args)
	default:
		return overloads[best[0].index].build(best[0].call), nil
	}
}

func (r *registry[T]) failure(code sqlerr.Code, problem, name string, args []types.Type) error {
	names := make([]string, len(args))
	for i, arg := range args {
		names[i] = "unknown"
		if !arg.Is(types.Unknown) {
			names[i] = arg.String()
		}
	}
	const hint = "You might need to add explicit type casts."
	if r.kind != operatorKind {
		return sqlerr.New(code, "function %s(%s) %s", name, strings.Join(names, ", "), problem).WithHint(hint)
	}
	names = slices.Insert(names, max(len(names)-1, 0), name)
	return sqlerr.New(code, "operator %s: %s", problem, strings.Join(names, " ")).WithHint(hint)
}

// Kind tells how a routine is called.
type Kind uint8

// The kinds of routine.
const (
	ScalarKind Kind = iota
	AggregateKind
	TableKind // set-returning
	WindowKind
	operatorKind
)

// Signature describes one overload, for pg_proc.
type Signature struct {
	Name   string
	Kind   Kind
	Args   []TypeRef
	Result TypeRef
	// Optional is how many of the last arguments may be left out. Variadic repeats the last.
	Optional int
	Variadic bool
}

// TypeRef names a type or a pseudo-type such as anyarray.
type TypeRef struct {
	OID  uint32
	Name string
}

type declaration struct {
	name string
	kind Kind
	signature
}

var declarations []declaration

var pseudoTypeRefs = map[types.Type]TypeRef{
	{}:                 {2249, "record"},
	anyType:            {2276, `"any"`},
	anyArray:           {2277, "anyarray"},
	anyElement:         {2283, "anyelement"},
	anyNonArray:        {2776, "anynonarray"},
	anyCompatible:      {5077, "anycompatible"},
	anyCompatibleArray: {5078, "anycompatiblearray"},
}

func typeRef(t types.Type) TypeRef {
	if ref, pseudo := pseudoTypeRefs[t]; pseudo {
		return ref
	}
	return TypeRef{t.OID(), t.String()}
}

// Signatures lists every function, aggregate and set-returning function by name. One that declares
// no result, since it has several columns, returns record.
func Signatures() []Signature {
	list := make([]Signature, len(declarations))
	for i, d := range declarations {
		list[i] = Signature{
			Name: d.name, Kind: d.kind, Result: typeRef(d.result), Optional: d.optional, Variadic: d.variadic,
		}
		for _, param := range d.params {
			list[i].Args = append(list[i].Args, typeRef(param))
		}
	}
	slices.SortStableFunc(list, func(a, b Signature) int { return cmp.Compare(a.Name, b.Name) })
	return list
}
