package pilosa

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"fbsql/catalog"
	"fbsql/httpapi/internal/pql"
	"fbsql/internal/types"
)

// Attributes are rows of catalog.AttributesTable, one for each name, so that two requests that set
// different names both count:
//
//	table_id, column_id   whose it is; the column is _id for an attribute of one of Pilosa's columns
//	target                the row or column, as text; NULL for an option of the index or field itself
//	name, value           the value's first letter is its type
var attrsTable = qualified(catalog.AttributesTable)

// Attrs has values that are a string, int64, float64 or bool.
type Attrs map[string]any

func encodeAttr(value any) string {
	switch v := value.(type) {
	case string:
		return "s" + v
	case int64:
		return "i" + strconv.FormatInt(v, 10)
	case float64:
		return "f" + strconv.FormatFloat(v, 'g', -1, 64)
	case bool:
		return "b" + strconv.FormatBool(v)
	}
	return ""
}

// decodeAttr reverses encodeAttr. Text in any other form, which SQL may have written, is returned as a string.
func decodeAttr(text string) any {
	kind, rest := text[:min(1, len(text))], text[min(1, len(text)):]
	switch kind {
	case "s":
		return rest
	case "b":
		return rest == "true"
	case "i":
		if n, err := strconv.ParseInt(rest, 10, 64); err == nil {
			return n
		}
	case "f":
		if x, err := strconv.ParseFloat(rest, 64); err == nil {
			return x
		}
	}
	return text
}

// attrValue returns a literal as it is stored, and "" for null.
func (b *binder) attrValue(v pql.Value) string {
	switch v.Kind {
	case pql.String:
		return encodeAttr(v.Text)
	case pql.Int:
		return encodeAttr(v.Int)
	case pql.Bool:
		return encodeAttr(v.Int != 0)
	case pql.Float:
		x, _ := strconv.ParseFloat(v.Text, 64) // The parser has checked it.
		return encodeAttr(x)
	case pql.List, pql.Nested:
		b.fail(v.Offset, "an attribute must be a string, a number, a bool or null")
	}
	return ""
}

// attrKey identifies an attribute within an index.
type attrKey struct {
	column       catalog.ColumnID
	isOption     bool
	target, name string
}

// attrChanges maps attributes to their new values as encodeAttr writes them, or to "" to delete them.
type attrChanges map[attrKey]string

func (w *writeBatch) addAttrs(a *args) {
	key := attrKey{column: catalog.KeyColumn}
	if a.call.Name == "SetColumnAttrs" {
		key.target = a.column(a.required("a column")).String()
	} else {
		name := a.required("a field")
		if name.Kind != pql.String {
			a.fail(name.Offset, "expected the name of a field")
		}
		f := a.fieldNamed(name.Text, name.Offset)
		if a.err == nil {
			key.column, key.target = f.column.ID, a.row(f, a.required("a row")).String()
		}
	}
	if w.attrs == nil {
		w.attrs = attrChanges{}
	}
	if len(a.left) == 0 {
		a.needs("name=value")
	}
	for ; len(a.left) > 0 && a.left[0].Op == "="; a.left = a.left[1:] {
		key.name = a.left[0].Name
		w.attrs[key] = a.attrValue(a.left[0].Value)
	}
	w.calls++
}

func (in *index) keepOption(column catalog.ColumnID, name string) error {
	return in.changeAttrs(attrChanges{{column: column, isOption: true, name: name}: encodeAttr(true)})
}

func (in *index) changeAttrs(changes attrChanges) error {
	if len(changes) == 0 {
		return nil
	}
	gone, ids, targets, names, values := texts(), texts(), texts(), texts(), texts()
	var columns, isOption Values
	for key, value := range changes {
		id := fmt.Sprintf("%d/%d/%s", in.table.ID, key.column, key.name)
		if !key.isOption {
			id += "/" + key.target
		}
		if value == "" {
			gone.Keys = append(gone.Keys, id)
			continue
		}
		ids.Keys, targets.Keys = append(ids.Keys, id), append(targets.Keys, key.target)
		names.Keys, values.Keys = append(names.Keys, key.name), append(values.Keys, value)
		columns.IDs = append(columns.IDs, int64(key.column))
		isOption.IDs = append(isOption.IDs, types.BoolInt(key.isOption))
	}
	if !in.hasAttrs() {
		const definition = " (_id STRING, table_id ID, column_id ID, target STRING, name STRING, value STRING)"
		if _, err := in.exec("CREATE TABLE IF NOT EXISTS " + attrsTable + definition); err != nil {
			return err
		}
	}
	if gone.Len() > 0 {
		if _, err := in.exec("DELETE FROM "+attrsTable+" WHERE _id = ANY ($1)", gone); err != nil {
			return err
		}
	}
	_, err := in.exec(fmt.Sprintf(`INSERT INTO %s (_id, table_id, column_id, target, name, value) `+
		`SELECT k, %d, c, CASE WHEN o = 0 THEN t END, n, v FROM unnest($1, $2, $3, $4, $5, $6) AS u(k, c, o, t, n, v)`,
		attrsTable, in.table.ID),
		ids, columns, isOption, targets, names, values)
	return err
}

func (in *index) hasAttrs() bool { return in.Conn.Schema().Named(0, catalog.AttributesTable) != nil }

// readAttrs returns the index's attributes that meet a condition, by their value in one of the table's columns.
func (in *index) readAttrs(by, condition string, lists ...parameter) (map[string]Attrs, error) {
	if !in.hasAttrs() {
		return nil, nil
	}
	sql := fmt.Sprintf("SELECT CAST(%s AS text), name, value FROM %s WHERE table_id = %d AND %s",
		by, attrsTable, in.table.ID, condition)
	found, err := in.query(3, sql, lists...)
	if err != nil {
		return nil, err
	}
	attrs := map[string]Attrs{}
	for i, owner := range found[0].Keys {
		if attrs[owner] == nil {
			attrs[owner] = Attrs{}
		}
		attrs[owner][found[1].Keys[i]] = decodeAttr(found[2].Keys[i])
	}
	return attrs, nil
}

// options returns the options of the fields, and under _id those of the index.
func (in *index) options() (map[catalog.ColumnID]Attrs, error) {
	found, err := in.readAttrs("column_id", "target IS NULL")
	options := map[catalog.ColumnID]Attrs{}
	for _, column := range in.table.Columns {
		options[column.ID] = found[fmt.Sprint(column.ID)]
	}
	return options, err
}

func (in *index) attrsOf(column catalog.ColumnID, targets ...string) (map[string]Attrs, error) {
	return in.readAttrs("target", fmt.Sprintf("column_id = %d AND target = ANY ($1)", column), texts(targets...))
}

// parseTarget undoes Value.String.
func parseTarget(text string, keyed bool) Value {
	if keyed {
		return Value{Keyed: true, Key: text}
	}
	id, _ := strconv.ParseInt(text, 10, 64) // Value.String wrote it.
	return Value{ID: id}
}

// columnAttrs returns the attributes of those of the columns that have any, in order.
func (in *index) columnAttrs(lists []Values) ([]ColumnAttrs, error) {
	if len(lists) == 0 || !in.hasAttrs() {
		return nil, nil
	}
	var targets []string
	for _, columns := range lists {
		for i := range columns.Len() {
			targets = append(targets, columns.At(i).String())
		}
	}
	attrs, err := in.attrsOf(catalog.KeyColumn, targets...)
	var described []ColumnAttrs
	for _, target := range slices.SortedFunc(maps.Keys(attrs), func(a, b string) int {
		return cmp.Or(cmp.Compare(parseTarget(a, in.keyed).ID, parseTarget(b, in.keyed).ID), strings.Compare(a, b))
	}) {
		id, key := parseTarget(target, in.keyed).either()
		described = append(described, ColumnAttrs{id, key, attrs[target]})
	}
	return described, err
}

// attrFilter holds TopN's attrName, and its attrValues as encodeAttr writes them.
type attrFilter struct {
	name   string
	values []string
}

func (a *args) attrFilter() (filter attrFilter, given bool) {
	name, hasName := a.named("attrName")
	values, hasValues := a.named("attrValues")
	if !hasName && !hasValues {
		return filter, false
	} else if !hasValues || name.Kind != pql.String {
		a.needs("a name in attrName together with a list in attrValues")
	}
	filter.name = name.Text
	for _, v := range a.list(values, "attrValues") {
		filter.values = append(filter.values, a.attrValue(v))
	}
	return filter, true
}

func (in *index) rowsWithAttr(f *field, filter attrFilter) (Values, error) {
	attrs, err := in.readAttrs("target",
		fmt.Sprintf("column_id = %d AND target IS NOT NULL AND name = ANY ($1) AND value = ANY ($2)", f.column.ID),
		texts(filter.name), texts(filter.values...))
	rows := Values{Keyed: f.keyed}
	for target := range attrs {
		rows.add(parseTarget(target, f.keyed))
	}
	return rows, err
}
