package pilosa

import (
	"math"
	"slices"
	"strconv"
	"time"

	"fbsql/httpapi/internal/pql"
	"fbsql/internal/sqlerr"
)

func invalid(format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.InvalidParameterValue, format, args...)
}

// A binder checks the arguments of calls and resolves their fields. After its first error it continues with harmless
// values, so callers check err once, before anything is run.
type binder struct {
	*index
	err    error
	fields map[string]*field
	// params, while it is set, collects the values of conditions, which otherwise hold them as literals.
	params *[]parameter
}

// maxParams bounds the parameters of one condition, well below SQL's limit. Further values become literals, since so
// long a condition is unlikely to repeat.
const maxParams = 256

// placeholder returns $n for a value while parameters are being collected, and otherwise a literal.
func (b *binder) placeholder(value parameter) string {
	if b.params == nil || len(*b.params) == maxParams {
		return value.sql()
	}
	*b.params = append(*b.params, value)
	return "$" + strconv.Itoa(len(*b.params))
}

func (b *binder) fail(offset int, format string, args ...any) {
	b.check(offset, invalid(format, args...))
}

func (b *binder) check(offset int, err error) {
	if b.err == nil {
		b.err = sqlerr.At(err, offset)
	}
}

// args are the arguments of a call that have not been taken yet.
type args struct {
	*binder
	call *pql.Call
	left []pql.Arg
}

func (b *binder) args(call *pql.Call) *args { return &args{b, call, call.Args} }

// take removes the first argument that fits.
func (a *args) take(fits func(pql.Arg) bool) (pql.Arg, bool) {
	i := slices.IndexFunc(a.left, fits)
	if i < 0 {
		return pql.Arg{Offset: a.call.Offset, Value: pql.Value{Offset: a.call.Offset}}, false
	}
	arg := a.left[i]
	if i == 0 {
		a.left = a.left[1:]
	} else {
		a.left = slices.Concat(a.left[:i], a.left[i+1:])
	}
	return arg, true
}

func (a *args) named(name string) (pql.Value, bool) {
	arg, ok := a.take(func(arg pql.Arg) bool { return arg.Name == name && arg.Op == "=" })
	return arg.Value, ok
}

func (a *args) positional() (pql.Value, bool) {
	arg, ok := a.take(func(arg pql.Arg) bool { return arg.Name == "" && arg.Value.Kind != pql.Nested })
	return arg.Value, ok
}

func (a *args) required(what string) pql.Value {
	v, ok := a.positional()
	if !ok {
		a.needs(what)
	}
	return v
}

func (a *args) needs(what string) { a.fail(a.call.Offset, "%s() needs %s", a.call.Name, what) }

// child takes the next call, or returns nil.
func (a *args) child() *pql.Call {
	arg, _ := a.take(func(arg pql.Arg) bool { return arg.Name == "" && arg.Value.Kind == pql.Nested })
	return arg.Value.Call
}

// children takes all the calls, which must come first.
func (a *args) children() (calls []*pql.Call) {
	for len(a.left) > 0 && a.left[0].Name == "" && a.left[0].Value.Kind == pql.Nested {
		calls, a.left = append(calls, a.left[0].Value.Call), a.left[1:]
	}
	return calls
}

// done fails if any argument has not been taken.
func (a *args) done() {
	if len(a.left) > 0 && a.left[0].Name != "" {
		a.fail(a.left[0].Offset, "%s() does not take the argument %q here", a.call.Name, a.left[0].Name)
	} else if len(a.left) > 0 {
		a.fail(a.left[0].Offset, "%s() has too many arguments", a.call.Name)
	}
}

// fieldArg takes the call's field, which is given by position or as field=f.
func (a *args) fieldArg() *field {
	name, ok := a.named("field")
	if !ok {
		name = a.required("a field")
	}
	if name.Kind != pql.String {
		a.fail(name.Offset, "expected the name of a field")
	}
	return a.fieldNamed(name.Text, name.Offset)
}

// fieldAndRow takes f=row.
func (a *args) fieldAndRow() (*field, Value) {
	arg, ok := a.take(func(arg pql.Arg) bool { return arg.Op == "=" })
	if !ok {
		a.needs("field=row")
	}
	f := a.fieldNamed(arg.Name, arg.Offset)
	return f, a.row(f, arg.Value)
}

// count takes a number that is not negative, or returns -1.
func (a *args) count(name string) int64 {
	v, ok := a.named(name)
	if !ok {
		return -1
	}
	return a.nonNegative(v, name)
}

func (a *args) flag(name string, flag *bool) {
	if v, ok := a.named(name); ok && v.Kind != pql.Bool {
		a.fail(v.Offset, "%s must be true or false", name)
	} else if ok {
		*flag = v.Int != 0
	}
}

func (b *binder) fieldNamed(name string, offset int) *field {
	if known := b.fields[name]; known != nil {
		return known
	}
	f, err := b.field(name)
	if err != nil {
		b.check(offset, err)
		return &field{}
	}
	b.fields[name] = f
	return f
}

func (b *binder) nonNegative(v pql.Value, what string) int64 {
	if v.Kind != pql.Int || v.Int < 0 {
		b.fail(v.Offset, "%s must be an integer from 0 to %d", what, int64(math.MaxInt64))
		return 0
	}
	return v.Int
}

func (b *binder) list(v pql.Value, what string) []pql.Value {
	if v.Kind != pql.List {
		b.fail(v.Offset, "%s must be a list", what)
	}
	return v.List
}

// idOrKey reads a row of a field, or a column of an index.
func (b *binder) idOrKey(v pql.Value, keyed bool, owner, name string) Value {
	switch {
	case keyed && v.Kind != pql.String:
		b.fail(v.Offset, "%s %q has keys, so this must be a string", owner, name)
	case !keyed && v.Kind == pql.String:
		b.fail(v.Offset, "%s %q has no keys, so this must be an integer", owner, name)
	case !keyed:
		return Value{ID: b.nonNegative(v, "an id")}
	}
	return Value{Keyed: true, Key: v.Text}
}

func (b *binder) column(v pql.Value) Value { return b.idOrKey(v, b.keyed, "index", b.name) }

func (b *binder) row(f *field, v pql.Value) Value {
	switch {
	case f.kind != boolField && f.kind != intField:
		return b.idOrKey(v, f.keyed, "field", f.name)
	case f.kind == boolField && v.Kind != pql.Bool:
		b.fail(v.Offset, "field %q takes true or false", f.name)
	case f.kind == intField && v.Kind != pql.Int:
		b.fail(v.Offset, "field %q takes an integer", f.name)
	default:
		return Value{ID: v.Int}
	}
	return Value{}
}

var timeLayouts = []string{"2006-01-02T15:04", "2006-01-02T15:04:05", time.RFC3339, time.DateOnly}

// stamp reads a time as Unix seconds.
func (b *binder) stamp(f *field, v pql.Value) int64 {
	if f.kind != timeField {
		b.fail(v.Offset, "field %q is of type %s, which has no times", f.name, f.kind)
	}
	for _, layout := range timeLayouts {
		if t, err := time.Parse(layout, v.Text); err == nil {
			return t.Unix()
		}
	}
	b.fail(v.Offset, "expected a time such as 2024-05-06T07:08")
	return 0
}
