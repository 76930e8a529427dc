package pilosa

import (
	"fmt"
	"slices"
	"strconv"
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
	switch terms = slices.DeleteFunc(slices.Clone(terms), func(term string) bool { return term == identity }); len(terms) {
	case 0:
		return identity
	case 1:
		return terms[0]
	}
	return "(" + strings.Join(terms, operator) + ")"
}

// oddOf halves its terms, so that many do not nest deeply.
func oddOf(terms ...string) string {
	if len(terms) < 2 {
		return anyOf(terms...)
	}
	half := len(terms) / 2
	return "((" + oddOf(terms[:half]...) + ") IS TRUE) <> ((" + oddOf(terms[half:]...) + ") IS TRUE)"
}

// selection is a bound call that gives a row.
type selection struct {
	condition string
	// field is set if the call is Row(field=row), and windowed if that also has times.
	field    *field
	row      Value
	windowed bool
}

func (b *binder) selection(call *pql.Call) selection {
	a := b.args(call)
	defer a.done()
	if call.Name == "Row" || call.Name == "Range" {
		return a.leaf()
	}
	return selection{condition: a.combination()}
}

func (a *args) combination() string {
	switch name := a.call.Name; name {
	case "Union":
		return anyOf(a.terms(a.children(), "SETCONTAINSANY")...)
	case "Xor":
		return oddOf(a.terms(a.children(), "")...)
	case "Not":
		return not(a.operand())
	case "Intersect":
		return allOf(append([]string{a.operand()}, a.terms(a.children(), "SETCONTAINSALL")...)...)
	case "Difference":
		return allOf(a.operand(), not(anyOf(a.terms(a.children(), "SETCONTAINSANY")...)))
	case "Options":
		return allOf(a.operand(), a.inShards(a.override(Options{}).Shards))
	case "Set", "Clear", "ClearRow", "Store", "Count", "TopN", "Sum", "Min", "Max", "Rows", "GroupBy", "SetRowAttrs", "SetColumnAttrs":
		a.fail(a.call.Offset, "%s() does not give a row", name)
	default:
		a.fail(a.call.Offset, "unknown call %.40q", name)
	}
	return never
}

// operand takes a call that must be there.
func (a *args) operand() string {
	call := a.child()
	if call == nil {
		a.needs("a call that gives a row")
		return never
	}
	return a.selection(call).condition
}

// filter takes a call that may be left out.
func (a *args) filter() string {
	if call := a.child(); call != nil {
		return a.selection(call).condition
	}
	return always
}

// terms returns the conditions of calls. If listTest is given, the rows of one set field are one call
// of that function, which is planned far sooner than a test for each.
func (b *binder) terms(calls []*pql.Call, listTest string) (terms []string) {
	var fields []*field
	rows := map[*field][]string{}
	for _, call := range calls {
		s := b.selection(call)
		if listTest == "" || s.field == nil || !s.field.isSet() || s.windowed {
			terms = append(terms, s.condition)
		} else if rows[s.field] = append(rows[s.field], s.row.sql()); len(rows[s.field]) == 1 {
			fields = append(fields, s.field)
		}
	}
	for _, f := range fields {
		terms = append(terms, listTest+"("+f.ref+", ["+strings.Join(rows[f], ",")+"])")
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
		return selection{condition: condition}
	}
	s := selection{field: f, row: a.row(f, arg.Value)}
	s.condition = f.has(f.literal(s.row))
	if from, to := a.windowEnd(f, "from", 0), a.windowEnd(f, "to", -1); from != "NULL" || to != "NULL" {
		// RANGEQ narrows its column only at the top of a WHERE, and for the whole block. The planner
		// folds a block of the same table's keys back into one leaf.
		s.windowed = true
		s.condition = fmt.Sprintf("t._id IN (SELECT t._id FROM %s WHERE RANGEQ(%s, %s, %s) AND %s)", a.from, f.ref, from, to, s.condition)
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
	return strconv.FormatInt(a.stamp(f, v)+shift, 10)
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
		return f.has(b.row(f, v).sql())
	case arg.Op != "><":
		return f.ref + " " + arg.Op + " " + b.row(f, v).sql()
	case len(v.List) == 2:
		return f.ref + " BETWEEN " + b.row(f, v.List[0]).sql() + " AND " + b.row(f, v.List[1]).sql()
	}
	b.fail(arg.Value.Offset, ">< takes a list of two integers")
	return never
}
