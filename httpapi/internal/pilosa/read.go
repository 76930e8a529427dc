package pilosa

import (
	"fmt"
	"slices"
	"strings"

	"fbsql/httpapi/internal/pql"
)

// Each function here checks a call and returns what runs it. scope is the condition that a column is
// in the shards asked for.

func (b *binder) listColumns(call *pql.Call, scope string, o Options) func(*Response) (Result, error) {
	in, s := b.index, b.selection(call)
	condition := allOf(b.condition(s), scope)
	return func(response *Response) (Result, error) {
		row := Row{Attrs: Attrs{}}
		if !o.ExcludeColumns {
			found, err := in.query(1, "SELECT t._id FROM "+in.from+" WHERE "+condition)
			if err != nil {
				return nil, err
			}
			row.Columns = found[0]
			slices.Sort(row.Columns.IDs)
			slices.Sort(row.Columns.Keys)
		}
		row.Columns.Keyed = in.keyed
		if o.ColumnAttrs {
			response.attrColumns = append(response.attrColumns, row.Columns)
		}
		if s.field == nil || o.ExcludeRowAttrs {
			return row, nil
		}
		attrs, err := in.attrsOf(s.field.column.ID, s.row.String())
		if found := attrs[s.row.String()]; found != nil {
			row.Attrs = found
		}
		return row, err
	}
}

// countColumns passes its values as parameters, so that the connection's plan for one count serves the
// next of that shape. Parsing and planning take as long as counting a million columns: see BenchmarkCount.
func (a *args) countColumns(scope string) func(*Response) (Result, error) {
	var params []parameter
	a.params = &params
	condition := allOf(a.operand(), scope)
	a.params = nil
	return func(*Response) (Result, error) {
		found, err := a.query(1, "SELECT count(*) FROM "+a.from+" WHERE "+condition, params...)
		if err != nil {
			return nil, err
		}
		return Count(found[0].IDs[0]), nil
	}
}

func (a *args) aggregate(scope string) func(*Response) (Result, error) {
	f := a.fieldArg()
	if f.kind != intField {
		a.needs("an int field")
	}
	value, rest := strings.ToLower(a.call.Name)+"("+f.ref+")", " FROM "+a.from+" WHERE "+allOf(a.filter(), scope)
	if a.call.Name != "Sum" {
		rest += " AND " + f.ref + " = (SELECT " + value + rest + ")"
	}
	return func(*Response) (Result, error) {
		found, err := a.query(2, "SELECT CAST(coalesce("+value+", 0) AS bigint), count("+f.ref+")"+rest)
		if err != nil {
			return nil, err
		}
		return ValCount{found[0].IDs[0], found[1].IDs[0]}, nil
	}
}

// listable takes a field whose rows can be listed. An int field's values are not rows, since they may be negative.
func (a *args) listable() *field {
	f := a.fieldArg()
	if f.kind == intField {
		a.fail(a.call.Offset, "%s() does not apply to the int field %q", a.call.Name, f.name)
	}
	return f
}

func limitClause(limit int64) string {
	if limit < 0 {
		return ""
	}
	return fmt.Sprintf(" LIMIT %d", limit)
}

// among returns the condition that a row is in the list that is parameter n.
func (f *field) among(row string, n int) string {
	if f.kind == boolField {
		row = "CAST(" + row + " AS INT)"
	}
	return fmt.Sprintf("%s = ANY ($%d)", row, n)
}

func (a *args) topN(scope string) func(*Response) (Result, error) {
	f := a.listable()
	source, conditions, limit := a.rowsOf(f), []string{a.filter(), scope}, a.count("n")
	if limit == 0 {
		limit = -1
	}
	wanted, filtered := a.attrFilter()
	if filtered {
		conditions = append(conditions, f.among(source.rows[0], 1))
	}
	return func(*Response) (Result, error) {
		var lists []parameter
		if filtered {
			rows, err := a.rowsWithAttr(f, wanted)
			if err != nil {
				return nil, err
			}
			lists = append(lists, rows)
		}
		found, err := a.query(2, source.counts(conditions...)+" ORDER BY 2 DESC, 1"+limitClause(limit), lists...)
		if err != nil {
			return nil, err
		}
		pairs := make(Pairs, found[0].Len())
		for i := range pairs {
			row := found[0].At(i)
			_, key := row.either()
			pairs[i] = Pair{row.ID, key, found[1].IDs[i]}
		}
		return pairs, nil
	}
}

// rowListing is a bound call of Rows. Its previous and column are SQL, and empty if not given.
type rowListing struct {
	field            *field
	previous, column string
	limit            int64
}

func (a *args) rowListing() rowListing {
	l := rowListing{field: a.listable(), limit: a.count("limit")}
	if v, ok := a.named("previous"); ok {
		l.previous = l.field.literal(a.row(l.field, v))
	}
	if v, ok := a.named("column"); ok {
		l.column = a.column(v).sql()
	}
	a.done()
	return l
}

func (in *index) rowsListed(l rowListing, scope string) (Values, error) {
	source, conditions := in.rowsOf(l.field), []string{scope}
	if l.previous != "" {
		conditions = append(conditions, source.rows[0]+" > "+l.previous)
	}
	if l.column != "" {
		conditions = append(conditions, "t._id = "+l.column)
	}
	found, err := in.query(1, source.counts(conditions...)+" ORDER BY 1"+limitClause(l.limit))
	found[0].Keyed = l.field.keyed
	return found[0], err
}

func (a *args) listRows(scope string) func(*Response) (Result, error) {
	l := a.rowListing()
	return func(*Response) (Result, error) {
		rows, err := a.rowsListed(l, scope)
		return Rows(rows), err
	}
}

// maxGroupByFields bounds the fields of one GroupBy.
const maxGroupByFields = 64

func (a *args) groupBy(scope string) func(*Response) (Result, error) {
	limit, filter := a.count("limit"), always
	if v, ok := a.named("filter"); ok && v.Kind != pql.Nested {
		a.fail(v.Offset, "filter must be a call that gives a row")
	} else if ok {
		filter = a.condition(a.selection(v.Call))
	}
	var listings []rowListing
	for _, call := range a.children() {
		if call.Name != "Rows" {
			a.fail(call.Offset, "GroupBy() groups by calls of Rows(), not of %.40s()", call.Name)
		}
		listings = append(listings, a.args(call).rowListing())
	}
	if len(listings) == 0 || len(listings) > maxGroupByFields {
		a.needs(fmt.Sprintf("from 1 to %d calls of Rows()", maxGroupByFields))
	}
	return func(*Response) (Result, error) { return a.groups(listings, filter, scope, limit) }
}

func (in *index) groups(listings []rowListing, filter, scope string, limit int64) (Groups, error) {
	fields := make([]*field, len(listings))
	for i, l := range listings {
		fields[i] = l.field
	}
	source := in.rowsOf(fields...)
	conditions := []string{filter, scope}
	// If every field has a previous row, together they are the last group of the page before.
	paged := !slices.ContainsFunc(listings, func(l rowListing) bool { return l.previous == "" })
	var lists []parameter
	var equal, later []string
	for i, l := range listings {
		if paged {
			later = append(later, allOf(append(equal, source.rows[i]+" > "+l.previous)...))
			equal, l.previous = append(equal, source.rows[i]+" = "+l.previous), ""
		}
		if l != (rowListing{field: l.field, limit: -1}) {
			rows, err := in.rowsListed(l, scope)
			if err != nil {
				return nil, err
			}
			lists = append(lists, rows)
			conditions = append(conditions, l.field.among(source.rows[i], len(lists)))
		}
	}
	if paged {
		conditions = append(conditions, anyOf(later...))
	}
	found, err := in.query(len(fields)+1,
		source.counts(conditions...)+" ORDER BY "+strings.Join(source.rows, ", ")+limitClause(limit), lists...)
	if err != nil {
		return nil, err
	}
	return in.toGroups(fields, found)
}

// fieldRowBytes is about what a FieldRow and its JSON take, beside the name and key.
const fieldRowBytes = 128

func (in *index) toGroups(fields []*field, found []Values) (Groups, error) {
	counts := found[len(fields)].IDs
	for _, f := range fields {
		if err := in.Memory.Grow(int64(len(counts) * (fieldRowBytes + len(f.name)))); err != nil {
			return nil, err
		}
	}
	groups := make(Groups, len(counts))
	for g := range groups {
		groups[g] = Group{make([]FieldRow, len(fields)), counts[g]}
		for i, f := range fields {
			id, key := found[i].At(g).either()
			groups[g].Rows[i] = FieldRow{f.name, id, key}
		}
	}
	return groups, nil
}
