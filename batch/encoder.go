package batch

import (
	"strconv"

	"fbsql/catalog"
	"fbsql/internal/feed"
	"fbsql/internal/sqlerr"
)

// An encoder turns records into changes, which share its memory until reset.
type encoder struct {
	table     *catalog.Relation
	positions map[string]int
	// statements caches a COPY for each combination of columns. A missing field is sent as NULL unless its column has
	// a default, so records with different fields can mostly share one COPY.
	statements map[string]string
	bytes      []byte

	given  []*Field
	chosen []byte
}

func newEncoder(table *catalog.Relation) *encoder {
	e := &encoder{table: table, positions: map[string]int{}, statements: map[string]string{},
		given: make([]*Field, len(table.Columns)), chosen: make([]byte, len(table.Columns))}
	for i, column := range table.Columns {
		e.positions[column.Name] = i
	}
	return e
}

func (e *encoder) reset() { e.bytes = e.bytes[:0] }

// encode turns a record into a change. It sets the change's Key, if the record has one, even when it fails.
func (e *encoder) encode(record []Field) (change feed.Change, err error) {
	defer clear(e.given)
	for i := range record {
		if field := &record[i]; field.column == catalog.KeyName {
			change.Key = e.encodeKey(field)
		}
	}
	values := 0
	for i := range record {
		field := &record[i]
		position, known := e.positions[field.column]
		if !known {
			return change, sqlerr.New(sqlerr.UndefinedColumn, "table %q has no column %q", e.table.Name, field.column)
		}
		column := &e.table.Columns[position]
		switch err := field.check(column); {
		case err != nil:
			return change, err
		case field.isEdit():
			change.Edits = field.appendEdits(change.Edits, column)
		case e.given[position] != nil:
			return change, sqlerr.New(sqlerr.DuplicateColumn, "column %q is given twice", column.Name)
		default:
			e.given[position] = field
			values++
		}
	}
	if e.given[e.positions[catalog.KeyName]] == nil {
		return change, e.table.Key().NullError(e.table)
	}
	if values > 1 || values == len(record) {
		change.Row = e.encodeRow()
		change.Copy = e.statement()
	}
	return change, nil
}

func (e *encoder) encodeKey(field *Field) []byte {
	start := len(e.bytes)
	if field.kind == intKind {
		e.bytes = strconv.AppendInt(e.bytes, field.number, 10)
	} else {
		e.bytes = append(e.bytes, field.text...)
	}
	return e.bytes[start:]
}

func (e *encoder) encodeRow() []byte {
	start := len(e.bytes)
	for i, field := range e.given {
		column := &e.table.Columns[i]
		e.chosen[i] = 0
		if column.Name == catalog.KeyName || field == nil && column.Default != "" {
			continue
		}
		e.chosen[i], e.bytes = 1, append(e.bytes, '\t')
		if field == nil {
			e.bytes = append(e.bytes, feed.Null...)
		} else {
			e.bytes = field.appendValue(e.bytes, column)
		}
	}
	return e.bytes[start:]
}

// statement returns the COPY for the last row.
func (e *encoder) statement() string {
	statement, known := e.statements[string(e.chosen)]
	if !known {
		var names []string
		for i, chosen := range e.chosen {
			if chosen == 1 {
				names = append(names, e.table.Columns[i].Name)
			}
		}
		statement = feed.CopyStatement(e.table.Name, names)
		e.statements[string(e.chosen)] = statement
	}
	return statement
}
