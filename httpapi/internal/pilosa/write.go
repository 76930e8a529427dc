package pilosa

import (
	"fmt"
	"slices"

	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// bit says that a column is in a row. Its stamp is in Unix seconds, or is types.NoStamp.
type bit struct {
	column, row Value
	stamp       int64
}

// bits is a list of bit, in the form of a statement's parameters.
type bits struct{ columns, rows, stamps Values }

func (in *index) newBits(f *field) bits {
	return bits{columns: Values{Keyed: in.keyed}, rows: Values{Keyed: f.keyed}}
}

func (l *bits) add(b bit) {
	l.columns.add(b.column)
	l.rows.add(b.row)
	l.stamps.add(Value{ID: b.stamp})
}

// set adds bits to a field. Where a column can be in only one row, the last wins.
func (in *index) set(f *field, l bits) error {
	if l.columns.Len() == 0 {
		return nil
	}
	value, from, lists := f.typed("r"), "unnest($1, $2) AS u(c, r)", []parameter{l.columns, l.rows}
	switch {
	case f.kind == setField:
		value = "[r]"
	case f.kind == timeField && slices.Contains(l.stamps.IDs, types.NoStamp):
		// SQL would stamp a bare member with the present time. Only the text form can say "no stamp".
		value, lists[1] = "CAST(r AS "+f.column.Declared+")", stampedTexts(l)
	case f.kind == timeField:
		value, from, lists = "TUPLE(s, [r])", "unnest($1, $2, $3) AS u(c, r, s)", append(lists, l.stamps)
	}
	_, err := in.exec(fmt.Sprintf("INSERT INTO %s (_id, %s) SELECT c, %s FROM %s", qualified(in.table.Name),
		quote.Name(f.column.Name), value, from), lists...)
	return err
}

// stampedTexts writes each bit's row and stamp as a stamped set of one member.
func stampedTexts(l bits) Values {
	sets := l.rows.vector()
	sets.Type.Shape, sets.Stamps = types.Stamped, l.stamps.IDs
	written := texts()
	var text []byte
	for i := range int32(l.rows.Len()) {
		sets.Spans[0] = types.Span{Start: i, End: i + 1}
		text = types.AppendText(text[:0], nil, sets, 0)
		written.Keys = append(written.Keys, string(text))
	}
	return written
}

// clear removes bits from a field, whatever their stamps. It makes no new column.
func (in *index) clear(f *field, l bits) error {
	value, holds := "NULL", f.ref+" = ANY (u.gone)"
	if f.isSet() {
		value, holds = "ARRAY(SELECT m FROM unnest("+f.ref+") AS kept(m) WHERE m <> ALL (u.gone))", f.ref+" && u.gone"
	}
	_, err := in.exec(fmt.Sprintf(
		"UPDATE %s SET %s = %s "+
			"FROM (SELECT c, array_agg(%s) AS gone FROM unnest($1, $2) AS u(c, r) GROUP BY c) AS u "+
			"WHERE t._id = u.c AND t._id = ANY ($1) AND %s",
		in.from, quote.Name(f.column.Name), value, f.typed("r"), holds), l.columns, l.rows)
	return err
}

// without returns the field's value once a column has left a row.
func (f *field) without(row Value) string {
	if f.isSet() {
		return "array_remove(" + f.ref + ", " + row.sql() + ")"
	}
	return "NULL"
}

func (in *index) update(f *field, value, condition string) (Changed, error) {
	rows, err := in.exec(fmt.Sprintf("UPDATE %s SET %s = %s WHERE %s",
		in.from, quote.Name(f.column.Name), value, condition))
	return rows > 0, err
}

func (a *args) clearRow(scope string) func(*Response) (Result, error) {
	f, row := a.fieldAndRow()
	return func(*Response) (Result, error) {
		return a.update(f, f.without(row), allOf(f.has(f.literal(row)), scope))
	}
}

// store updates only the columns whose membership in the row changes. It uses one statement, since the source may
// read the row that it replaces.
func (a *args) store(scope string) func(*Response) (Result, error) {
	source := a.operand()
	f, row := a.fieldAndRow()
	if f.kind == timeField || f.kind == intField {
		a.check(a.call.Offset, sqlerr.Unsupported("Store() into the %s field %q", f.kind, f.name))
	}
	has, with := f.has(f.literal(row)), f.literal(row)
	if f.isSet() {
		with = "array_append(" + f.ref + ", " + with + ")"
	}
	return func(*Response) (Result, error) {
		_, err := a.update(f, "CASE WHEN "+has+" THEN "+f.without(row)+" ELSE "+with+" END",
			allOf(xorOf(source, has), scope))
		return Changed(true), err
	}
}
