package pilosa

import (
	"fmt"
	"slices"
	"strings"

	"fbsql/httpapi/internal/pql"
)

// A call that gives a row becomes a condition that is true of just that row's columns. Of the others it
// may be false or NULL, so it is negated by IS NOT TRUE, never by NOT.

const (
	always = "TRUE"
	never  = "FALSE"
)

func allOf(terms ...string) string { return join(terms, " AND ", always) }
func anyOf(terms ...string) string { return join(terms, " OR ", never) }
func not(term string) string       { return "(" + term + ") IS NOT TRUE" }

func join(terms []string, operator, identity string) string {
	terms = slices.DeleteFunc(slices.Clone(terms), func(term string) bool { return term == identity })
	switch len(terms) {
	case 0:
		return identity
	case 1:
		return terms[0]
	}
	return "(" + strings.Join(terms, operator) + ")"
}

// xorOf returns the condition that an odd number of terms are true. It builds a balanced tree, so that many terms do
// not nest deeply.
func xorOf(terms ...string) string {
	if len(terms) < 2 {
		return anyOf(terms...)
	}
	half := len(terms) / 2
	return "((" + xorOf(terms[:half]...) + ") IS TRUE) <> ((" + xorOf(terms[half:]...) + ") IS TRUE)"
}

// selection is a bound call that gives a row.
type selection struct {
	// field is set if the call is Row(field=row).
	field *field
	row   Value
	// composite is the call's condition. It is empty for a plain Row(field=row) without times.
	composite string
}

func (b *binder) condition(s selection) string {
	switch {
	case s.composite != "":
		return s.composite
	case s.field.kind == boolField:
		return s.field.has(s.field.literal(s.row))
	}
	return s.field.has(b.placeholder(s.row))
}

func (b *binder) selection(call *pql.Call) selection {
	a := b.args(call)
	defer a.done()
	if call.Name == "Row" || call.Name == "Range" {
		return a.leaf()
	}
	return selection{composite: a.combination()}
}

func (a *args) combination() string {
	switch name := a.call.Name; name {
	case "Union":
		return anyOf(a.terms(a.children(), "SETCONTAINSANY")...)
	case "Xor":
		return xorOf(a.terms(a.children(), "")...)
	case "Not":
		return not(a.operand())
	case "Intersect":
		calls := a.children()
		if calls == nil {
			a.needs(rowCall)
		}
		return allOf(a.terms(calls, "SETCONTAINSALL")...)
	case "Difference":
		return allOf(a.operand(), not(anyOf(a.terms(a.children(), "SETCONTAINSANY")...)))
	case "Options":
		return allOf(a.operand(), a.inShards(a.override(Options{}).Shards))
	case "Set", "Clear", "ClearRow", "Store", "Count", "TopN", "Sum", "Min", "Max", "Rows", "GroupBy", "SetRowAttrs",
		"SetColumnAttrs":
		a.fail(a.call.Offset, "%s() does not give a row", name)
	default:
		a.fail(a.call.Offset, "unknown call %.40q", name)
	}
	return never
}

const rowCall = "a call that gives a row"

// operand takes a call that must be there.
func (a *args) operand() string {
	call := a.child()
	if call == nil {
		a.needs(rowCall)
		return never
	}
	return a.condition(a.selection(call))
}

// filter takes a call that may be left out.
func (a *args) filter() string {
	if call := a.child(); call != nil {
		return a.condition(a.selection(call))
	}
	return always
}

// terms returns the conditions of calls. If listTest names a function, the rows of each set field are combined into
// one call of it, which is much faster to plan than a test for each row.
func (b *binder) terms(calls []*pql.Call, listTest string) (terms []string) {
	var fields []*field
	var rows []Values
	for _, call := range calls {
		s := b.selection(call)
		if listTest == "" || s.composite != "" || !s.field.isSet() {
			terms = append(terms, b.condition(s))
			continue
		}
		i := slices.Index(fields, s.field)
		if i < 0 {
			i, fields, rows = len(fields), append(fields, s.field), append(rows, Values{Keyed: s.field.keyed})
		}
		rows[i].add(s.row)
	}
	for i, f := range fields {
		terms = append(terms, listTest+"("+f.ref+", "+b.placeholder(rows[i])+")")
	}
	return terms
}

func (a *args) leaf() selection {
	// A field may itself be called from or to.
	arg, ok := a.take(func(arg pql.Arg) bool { return arg.Name != "" && arg.Name != "from" && arg.Name != "to" })
	if !ok {
		if arg, ok = a.take(func(arg pql.Arg) bool { return arg.Name != "" }); !ok {
			a.needs("field=row, or a comparison")
		}
	}
	f := a.fieldNamed(arg.Name, arg.Offset)
	if arg.Op != "=" {
		condition := a.comparison(f, arg)
		if upper, ok := a.take(func(other pql.Arg) bool { return other.Name == arg.Name && other.Op != "=" }); ok {
			condition = allOf(condition, a.comparison(f, upper))
		}
		return selection{composite: condition}
	}
	s := selection{field: f, row: a.row(f, arg.Value)}
	if len(a.left) == 0 {
		return s
	}
	if from, to := a.windowEnd(f, "from", 0), a.windowEnd(f, "to", -1); from != "NULL" || to != "NULL" {
		// RANGEQ works only at the top level of a WHERE, and affects its whole SELECT, so it goes in a subquery. The
		// planner turns a subquery of the same table's keys back into one bitmap leaf.
		s.composite = fmt.Sprintf("t._id IN (SELECT t._id FROM %s WHERE RANGEQ(%s, %s, %s) AND %s)", a.from, f.ref,
			from, to, a.condition(s))
	}
	return s
}

// windowEnd takes a time, named or not, as a bound of RANGEQ.
func (a *args) windowEnd(f *field, name string, shift int64) string {
	v, ok := a.named(name)
	if !ok {
		if v, ok = a.positional(); !ok {
			return "NULL"
		}
	}
	return a.placeholder(Value{ID: a.stamp(f, v) + shift})
}

func (b *binder) comparison(f *field, arg pql.Arg) string {
	if f.kind != intField {
		b.fail(arg.Offset, "field %q is of type %s, and only an int field takes %s", f.name, f.kind, arg.Op)
		return never
	}
	switch v := arg.Value; {
	case arg.Op == "!=" && v.Kind == pql.Null:
		return f.ref + " IS NOT NULL"
	case arg.Op == "==" && v.Kind == pql.Null:
		return f.ref + " IS NULL"
	case arg.Op == "==":
		return f.has(b.placeholder(b.row(f, v)))
	case arg.Op != "><":
		return f.ref + " " + arg.Op + " " + b.placeholder(b.row(f, v))
	case len(v.List) == 2:
		return f.ref + " BETWEEN " + b.placeholder(b.row(f, v.List[0])) + " AND " + b.placeholder(b.row(f, v.List[1]))
	}
	b.fail(arg.Value.Offset, ">< takes a list of two integers")
	return never
}
