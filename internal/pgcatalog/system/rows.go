package system

import (
	"fmt"
	"time"

	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
)

// rows builds a table's batch: add starts a row of defaults, and the other methods set one column
// of that row, by name.
type rows struct {
	definition *definition
	batch      types.Batch

	env    *function.Env
	server Server
	scope  *object.Scope
}

func (r *rows) add() *rows {
	r.batch.Len++
	return r
}

// padded returns a column after giving its default to the rows that left it unset. Most columns are
// never set, and filling those at once takes a third off BenchmarkRows.
func (r *rows) padded(position int) *types.Vector {
	column, value := r.batch.Columns[position], r.definition.defaults[position]
	if column.Len == 0 {
		column.Repeat(value, 0, r.batch.Len)
		column.Const = false
	}
	for column.Len < r.batch.Len {
		column.AppendRow(value, 0)
	}
	return column
}

// slot returns a column and the last row's place in it, which it makes not NULL.
func (r *rows) slot(name string) (column *types.Vector, at int) {
	position, found := r.definition.position[name]
	if !found {
		must(fmt.Errorf("%s has no column %s", r.definition.Name, name))
	}
	column, at = r.padded(position), r.batch.Len-1
	if column.HasNulls() {
		column.Nulls[at] = false
	}
	return column, at
}

func (r *rows) int(name string, value int64) *rows {
	column, at := r.slot(name)
	column.Ints[at] = value
	return r
}

func (r *rows) count(name string, value int) *rows  { return r.int(name, int64(value)) }
func (r *rows) oid(name string, value uint32) *rows { return r.int(name, int64(value)) }
func (r *rows) bool(name string, value bool) *rows  { return r.int(name, types.BoolInt(value)) }

// time leaves the column unset for the zero time.
func (r *rows) time(name string, value time.Time) *rows {
	if value.IsZero() {
		return r
	}
	return r.int(name, value.UnixMicro())
}

func (r *rows) float(name string, value float32) *rows {
	column, at := r.slot(name)
	column.Floats[at] = float64(value)
	return r
}

func (r *rows) decimal(name string, value types.Decimal) *rows {
	column, at := r.slot(name)
	column.Decimals[at] = value
	return r
}

func (r *rows) interval(name string, value time.Duration) *rows {
	column, at := r.slot(name)
	column.Intervals[at] = types.Duration{Micros: value.Microseconds()}
	return r
}

func (r *rows) text(name, value string) *rows {
	column, at := r.slot(name)
	column.Strings[at] = value
	return r
}

// optionalText leaves the column unset for the empty string.
func (r *rows) optionalText(name, value string) *rows {
	if value == "" {
		return r
	}
	return r.text(name, value)
}

func (r *rows) char(name string, value byte) *rows { return r.text(name, string(rune(value))) }

// yesNo sets a boolean as information_schema writes it.
func (r *rows) yesNo(name string, value bool) *rows {
	if value {
		return r.text(name, "YES")
	}
	return r.text(name, "NO")
}

func (r *rows) ints(name string, members []int64) *rows {
	column, at := r.slot(name)
	start := column.Elem.Len
	for _, member := range members {
		column.Elem.AppendInt(member)
	}
	column.Spans[at] = types.Span{Start: int32(start), End: int32(column.Elem.Len)}
	return r
}

// owner sets the OID of the role that owns every object.
func (r *rows) owner(name string) *rows { return r.oid(name, function.Owner(r.env).OID) }

func (r *rows) ownerName(name string) *rows { return r.text(name, function.Owner(r.env).Name) }

func (r *rows) database(name string) *rows { return r.text(name, r.env.Session.Database()) }

func (r *rows) schema(name string, namespace uint32) *rows {
	return r.text(name, r.scope.NamespaceName(namespace))
}
