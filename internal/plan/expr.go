// Package plan is what the planner hands to the executor: statements, operators, typed expressions
// and the bitmap algebra, with the printed forms that EXPLAIN shows. A finished plan is never
// changed, so it may be cached and run many times.
package plan

import (
	"reflect"
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/types"
)

// Form tells in which form a scan reads a column.
type Form uint8

// The forms.
const (
	Value   Form = iota // as queries see it
	Stored              // as storage holds it
	RowID               // not a column: the row's number
	Matches             // not a column: whether Test is true, found from bitmaps
)

// Var is a column of some operator's output, or a value bound from outside a subquery. It is known by
// its address, so moving operators renumbers nothing.
type Var struct {
	Name string
	Type types.Type
	// Table, Column and Form are set for what a scan reads.
	Table  *catalog.Relation
	Column *catalog.Column
	Form   Form
	Test   *Expr
}

// Ref returns an expression for v's value in the present row.
func (v *Var) Ref() *Expr { return &Expr{Op: Column, Type: v.Type, Var: v} }

// Op tells what an expression does, and so which of its fields count.
type Op uint8

// The operations. Logic is three-valued.
const (
	Const     Op = iota // Value
	Param               // Index, from 0
	Column              // Var, of the input row
	Outer               // Var, bound by an enclosing subquery or join
	Call                // Func of Args
	Cast                // Args[0], as How allows
	And                 // of Args
	Or                  // of Args
	Not                 // of Args[0]
	IsNull              // of Args[0]
	IsTrue              // of Args[0]; never NULL
	Case                // Args: condition, result, ..., and last the default
	Let                 // Args[1], in which Operand stands for the one value of Args[0]
	Operand             // of the nearest Let; its Var is OperandVar
	Coalesce            // of Args
	NullIf              // Args[0], or NULL if Func of the Args is true
	List                // an array of Args
	Any                 // Func of Args[0] and some member of Args[1]
	All                 // Func of Args[0] and every member of Args[1]
	HasMember           // whether Test is true of some member, as Var, of Args[0]; never NULL
	HasKey              // whether Var's table has the key Args[0]
	MayJoin             // true at least where Args[0] is in the list Args[1], or that is NULL; never NULL
	RangeQ              // Args: a stamped set, from, to
	Narrow              // Args: a stamped set, then from and to of each window; keeps the members stamped in all
	Restamp             // Args: a list, and an older set whose stamps go to the members that have none
	Exists              // Query, with Args for its Params
	Scalar              // likewise; its one value, which is column Index of its Source
	Collect             // likewise; its values as an array
	InRows              // whether the row of Args is among those of Query, which has no Params
)

// OperandVar is the column that a Let adds for its body.
var OperandVar = &Var{Name: "operand"}

// Expr is a typed expression. Parts may be shared, and are never changed.
type Expr struct {
	Op   Op
	How  types.Coercion
	Type types.Type
	// NullIfEmpty makes a Narrow NULL where no member is left.
	NullIfEmpty bool
	// SetLiteral marks the Cast that makes [..] a set, which is undone where a vector is wanted.
	SetLiteral bool
	// Pos is the offset in the statement of a column, constant or parameter.
	Pos   int
	Index int
	Args  []*Expr
	Value *types.Vector
	Var   *Var
	Func  *function.Scalar
	Query *Subquery
	Test  *Expr
}

// Subquery is a plan that runs once for each distinct binding of its Params.
type Subquery struct {
	Root Node
	// Vars are the columns of Root that make its result.
	Vars   []*Var
	Params []*Var
	// Source is nil for one that a rewrite made.
	Source *ast.Query
	// Logical is Root before it was optimized, for rewrites to copy. It is nil if it cannot be copied.
	Logical Node
	// Open says that it also reads what an enclosing operator binds.
	Open     bool
	Volatile bool
}

// Constant returns an expression for the one value of v.
func Constant(v *types.Vector) *Expr { return &Expr{Op: Const, Type: v.Type, Value: v} }

// Bool returns TRUE or FALSE.
func Bool(b bool) *Expr { return Constant(types.IntValue(types.Bool, types.BoolInt(b))) }

// Logic returns a boolean operation. An And or Or of one term is that term.
func Logic(op Op, args ...*Expr) *Expr {
	if (op == And || op == Or) && len(args) <= 1 {
		if len(args) == 0 {
			return Bool(op == And)
		}
		return args[0]
	}
	return &Expr{Op: op, Type: types.Bool.Type(), Args: args}
}

// AllTrue returns a condition that is true where all the terms are. Unlike AND, it tries no further
// term on a row for which one is NULL.
func AllTrue(terms []*Expr) *Expr {
	terms = slices.Clone(terms)
	for i := range len(terms) - 1 {
		terms[i] = Logic(IsTrue, terms[i])
	}
	return Logic(And, terms...)
}

// Calls reports whether e calls the named function or operator.
func (e *Expr) Calls(name string) bool { return e.Op == Call && e.Func.Name == name }

// Has reports whether e or any part of it passes the test. It does not look inside subqueries.
func (e *Expr) Has(test func(*Expr) bool) bool {
	if test(e) {
		return true
	}
	for _, arg := range e.Args {
		if arg.Has(test) {
			return true
		}
	}
	return false
}

// IsVolatile reports whether evaluating e twice may give two results.
func (e *Expr) IsVolatile() bool { return e.Has((*Expr).isVolatileItself) }

func (e *Expr) isVolatileItself() bool {
	return e.Op == Operand || e.Func != nil && e.Func.Volatility == function.Volatile ||
		e.Query != nil && e.Query.Volatile
}

// IsFixed reports whether e is the same for every row of one run of its operator.
func (e *Expr) IsFixed() bool {
	return !e.Has(func(e *Expr) bool { return e.Op == Column || e.isVolatileItself() })
}

// IsBoundOutside reports whether e may differ between two runs of its operator on the same rows.
func (e *Expr) IsBoundOutside() bool {
	return e.Has(func(e *Expr) bool {
		return e.Op == Outer || e.Query != nil && e.Query.Open || e.Test != nil && e.Test.IsBoundOutside()
	})
}

// Vars appends the input columns that e reads and vars lacks.
func (e *Expr) Vars(vars []*Var) []*Var {
	if (e.Op == Column || e.Op == Operand) && !slices.Contains(vars, e.Var) {
		return append(vars, e.Var)
	}
	if e.Op == Let && !slices.Contains(vars, OperandVar) {
		return slices.DeleteFunc(e.Args[1].Vars(e.Args[0].Vars(vars)), func(v *Var) bool { return v == OperandVar })
	}
	for _, arg := range e.Args {
		vars = arg.Vars(vars)
	}
	return vars
}

// Replace returns e with each outermost part for which with returns an expression replaced by that.
func (e *Expr) Replace(with func(*Expr) *Expr) *Expr {
	if replacement := with(e); replacement != nil {
		return replacement
	}
	result := e
	for i, arg := range e.Args {
		if replaced := arg.Replace(with); replaced != arg {
			if result == e {
				clone := *e
				clone.Args = slices.Clone(e.Args)
				result = &clone
			}
			result.Args[i] = replaced
		}
	}
	return result
}

// Equal reports whether two expressions are the same, wherever they were written.
func (e *Expr) Equal(o *Expr) bool {
	if e == o {
		return true
	}
	if e.Op == HasMember && o.Op == HasMember {
		return e.Args[0].Equal(o.Args[0]) && e.Test.Equal(o.Test.Replace(func(part *Expr) *Expr {
			if part.Op == Column && part.Var == o.Var {
				return e.Var.Ref()
			}
			return nil
		}))
	}
	if e.Op != o.Op || e.Type != o.Type || e.Var != o.Var || e.Index != o.Index ||
		e.Func != nil && e.Func.Name != o.Func.Name {
		return false
	}
	if e.Op == Const && e.Type.Class() == types.IntClass && !e.Value.IsNull(0) && !o.Value.IsNull(0) {
		return e.Value.Ints[0] == o.Value.Ints[0]
	} else if e.Op == Const {
		return e.String() == o.String()
	}
	if e.Query != o.Query && (e.Query.Source == nil || !sameSyntax(e.Query.Source, o.Query.Source)) {
		return false
	}
	return slices.EqualFunc(e.Args, o.Args, (*Expr).Equal)
}

// sameSyntax compares two queries but for their offsets, so that a subquery in the select list is
// known again in GROUP BY or ORDER BY.
func sameSyntax(a, b *ast.Query) bool { return sameValue(reflect.ValueOf(a), reflect.ValueOf(b)) }

func sameValue(a, b reflect.Value) bool {
	if !a.IsValid() || !b.IsValid() || a.Type() != b.Type() {
		return a.IsValid() == b.IsValid() && !a.IsValid()
	}
	parts, part := 0, reflect.Value.Index
	switch a.Kind() {
	case reflect.Pointer, reflect.Interface:
		return sameValue(a.Elem(), b.Elem())
	case reflect.Struct:
		parts, part = a.NumField(), reflect.Value.Field
	case reflect.Slice:
		parts = a.Len()
		if parts != b.Len() {
			return false
		}
	default:
		return a.Type() == reflect.TypeFor[ast.Pos]() || a.Equal(b)
	}
	for i := range parts {
		if !sameValue(part(a, i), part(b, i)) {
			return false
		}
	}
	return true
}
