package function

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// firstRoutineOID lies above the numbers of PostgreSQL's own functions, which ours do not keep.
const firstRoutineOID = 6500

// cstring and internal are the pseudo-types of a type's input and output routines. No routine returns trigger,
// but tools name that type in order to filter such routines out.
var (
	triggerType  = types.Type{Kind: firstPseudoKind + 13}
	cstringType  = types.Type{Kind: firstPseudoKind + 14}
	internalType = types.Type{Kind: firstPseudoKind + 15}
)

func init() {
	pseudoTypeRefs[triggerType] = TypeRef{2279, "trigger"}
	pseudoTypeRefs[cstringType] = TypeRef{2275, "cstring"}
	pseudoTypeRefs[internalType] = TypeRef{2281, "internal"}

	define("pg_get_function_arguments pg_get_function_identity_arguments", takes(oidType).gives(text),
		describeRoutine(Routine.arguments))
	define("pg_get_function_result", takes(oidType).gives(text), describeRoutine(Routine.result))
	define("pg_get_functiondef", takes(oidType).gives(text), describeRoutine(Routine.definition))
}

// PseudoTypes lists what routines take and return beside the types of values, in order of OID.
func PseudoTypes() []TypeRef {
	return slices.SortedFunc(maps.Values(pseudoTypeRefs), func(a, b TypeRef) int { return int(a.OID) - int(b.OID) })
}

// Routine is a row of pg_proc. Each number of optional arguments makes a routine of its own.
type Routine struct {
	OID, Namespace uint32
	Signature
	Strict, WithinGroup bool
	Volatility          Volatility
}

type routineList struct {
	all    []Routine
	byName map[string][]uint32
}

// routines is assigned in init to avoid an initialisation cycle: building the list reads the functions that
// use it.
var routines func() *routineList

func init() { routines = sync.OnceValue(listRoutines) }

// Routines lists all that Signatures does, and the TypeRoutines of every type. It is shared.
func Routines() []Routine { return routines().all }

// RoutineOID returns the OID of the first routine with this name, or 0.
func RoutineOID(name string) uint32 {
	if named := routines().byName[name]; len(named) != 0 {
		return named[0]
	}
	return 0
}

func routineByOID(oid int64) (Routine, bool) {
	if all, i := Routines(), oid-firstRoutineOID; i >= 0 && i < int64(len(all)) {
		return all[i], true
	}
	return Routine{}, false
}

func listRoutines() *routineList {
	list := &routineList{byName: map[string][]uint32{}}
	for _, t := range types.All() {
		for _, s := range TypeRoutines(t) {
			list.add(Routine{Signature: s, Strict: true, Volatility: Stable})
		}
	}
	for _, s := range Signatures() {
		r := Routine{Signature: s, Strict: s.Kind == TableKind}
		switch s.Kind {
		case ScalarKind:
			scalar := declaredAs(functions, s)
			r.Strict, r.Volatility = scalar.Strict, scalar.Volatility
		case AggregateKind:
			r.WithinGroup = declaredAs(aggregates, s).WithinGroup
		}
		for omitted := s.Optional; omitted >= 0; omitted-- {
			r.Args, r.Optional, r.Variadic = s.Args[:len(s.Args)-omitted], 0, s.Variadic && omitted == 0
			list.add(r)
		}
	}
	return list
}

// declaredAs returns the overload that one of Signatures describes.
func declaredAs[T any](r *registry[T], s Signature) *T {
	i := slices.IndexFunc(r.overloads[s.Name], func(o *overload[T]) bool {
		return slices.Equal(typeRefs(o.params), s.Args)
	})
	o := r.overloads[s.Name][i]
	return o.build(call{s.Name, o.params, o.result})
}

func typeRefs(params []types.Type) []TypeRef {
	refs := make([]TypeRef, len(params))
	for i, param := range params {
		refs[i] = typeRef(param)
	}
	return refs
}

// add skips overloads that differ only in what clients cannot see, as a set does from an array.
func (l *routineList) add(r Routine) {
	for _, oid := range l.byName[r.Name] {
		if slices.Equal(l.all[oid-firstRoutineOID].Args, r.Args) {
			return
		}
	}
	r.OID, r.Namespace = uint32(firstRoutineOID+len(l.all)), object.Catalog
	if strings.HasPrefix(r.Name, "_pg_") {
		r.Namespace = object.InformationSchema
	}
	l.all = append(l.all, r)
	l.byName[r.Name] = append(l.byName[r.Name], r.OID)
}

// TypeRoutines returns a type's input, output, receive and send routines, under PostgreSQL's names.
// SQL cannot call them, but drivers choose their codecs by those names.
func TypeRoutines(t types.Type) [4]Signature {
	stem, ref := t.ShortName(), typeRef(t)
	switch k := t.Kind; {
	case t.Shape == types.Array:
		stem, ref = "array_", typeRef(anyArray)
	case t.Shape == types.ZeroBased:
		stem = t.String()
	case t.Category() == 'D', k == types.Interval, k == types.Numeric, k == types.UUID, k == types.JSON,
		k == types.Void:
		stem += "_"
	}
	return [4]Signature{
		{Name: stem + "in", Args: []TypeRef{typeRef(cstringType)}, Result: ref},
		{Name: stem + "out", Args: []TypeRef{ref}, Result: typeRef(cstringType)},
		{Name: stem + "recv", Args: []TypeRef{typeRef(internalType)}, Result: ref},
		{Name: stem + "send", Args: []TypeRef{ref}, Result: typeRef(bytea)},
	}
}

// Operators lists the operators by their symbols. One with a single argument is a prefix.
func Operators() []Signature {
	var list []Signature
	for _, name := range slices.Sorted(maps.Keys(operators.overloads)) {
		first := len(list)
		for _, o := range operators.overloads[name] {
			s := Signature{Name: name, Args: typeRefs(o.params), Result: typeRef(o.result)}
			listed := slices.ContainsFunc(list[first:], func(other Signature) bool {
				return slices.Equal(other.Args, s.Args)
			})
			if !listed && strings.Trim(name, "+-*/<>=~!@#%^&|?") == "" {
				list = append(list, s)
			}
		}
	}
	return list
}

func describeRoutine(describe func(Routine) string) body {
	return perRow(func(_ *Env, args []*types.Vector, i int, out *types.Vector) error {
		if r, found := routineByOID(args[0].Ints[i]); found {
			out.Strings[i] = describe(r)
		} else {
			out.SetNull(i)
		}
		return nil
	})
}

func (r Routine) arguments() string {
	var list string
	for i, arg := range r.Args {
		switch last := i == len(r.Args)-1; {
		case last && r.WithinGroup:
			list = strings.TrimPrefix(list+" ORDER BY ", " ")
		case i > 0:
			list += ", "
		}
		if r.Variadic && i == len(r.Args)-1 {
			list += "VARIADIC "
		}
		list += arg.Name
	}
	return list
}

func (r Routine) result() string {
	if r.Kind == TableKind {
		return "SETOF " + r.Result.Name
	}
	return r.Result.Name
}

func (r Routine) definition() string {
	traits := [...]string{Immutable: " IMMUTABLE", Stable: " STABLE", Volatile: ""}[r.Volatility]
	if r.Strict {
		traits += " STRICT"
	}
	if traits != "" {
		traits += "\n"
	}
	const layout = "CREATE OR REPLACE FUNCTION %s.%s(%s)\n RETURNS %s\n LANGUAGE internal\n" +
		"%sAS $function$%s$function$\n"
	return fmt.Sprintf(layout,
		object.FixedNamespaceName(r.Namespace), quote.Name(r.Name), r.arguments(), r.result(), traits, r.Name)
}

// resolveRoutine reads regproc's input, which must name a single routine.
func resolveRoutine(written string) (uint32, error) {
	named, err := routinesNamed(written)
	switch {
	case err != nil:
		return 0, err
	case len(named) > 1:
		return 0, sqlerr.New(sqlerr.AmbiguousFunction, `more than one function named "%s"`, written)
	}
	return named[0], nil
}

func routinesNamed(written string) ([]uint32, error) {
	schema, name, err := object.SplitName(written)
	if err != nil {
		return nil, err
	}
	r, found := routineByOID(int64(RoutineOID(name)))
	if !found || schema != "" && schema != object.FixedNamespaceName(r.Namespace) {
		return nil, sqlerr.New(sqlerr.UndefinedFunction, `function "%s" does not exist`, written)
	}
	return routines().byName[name], nil
}

// regprocName has the schema if the name alone is ambiguous or out of the search path, as in PostgreSQL.
func (r Routine) regprocName() string {
	if r.Namespace == object.Catalog && len(routines().byName[r.Name]) == 1 {
		return quote.Name(r.Name)
	}
	return object.FixedNamespaceName(r.Namespace) + "." + quote.Name(r.Name)
}
