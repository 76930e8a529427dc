// Package pilosa presents tables as Pilosa's indexes. It turns PQL, imports and changes of the schema
// into SQL, which a connection runs like any other: it reads and writes no data by itself.
//
// It uses Pilosa's words: an index is a table, a column is a record, a field is one of the table's
// columns, and a row is one of a field's values.
package pilosa

import (
	"strings"

	"fbsql/internal/memory"
	"fbsql/internal/session"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Tx runs the statements of one request as one transaction. It serves one goroutine.
type Tx struct {
	Conn *session.Conn
	// Take must be called with the rows that Conn yields. Each statement sets it anew.
	Take func(*types.Batch) error
	// Memory is charged for results.
	Memory *memory.Account
}

// Run calls work and commits. If the commit conflicts with another transaction, it calls work once more.
func (tx *Tx) Run(work func() error) error {
	if err := work(); err != nil {
		tx.Conn.Fail()
		return err
	}
	return tx.Conn.Sync(work)
}

// parameter is a Value or Values, as it is passed to a statement.
type parameter interface {
	// vector returns one value: a scalar, or an array.
	vector() *types.Vector
	// sql returns it as a literal.
	sql() string
}

// binaryFormat is the protocol's code for a parameter in binary.
const binaryFormat = 1

// exec runs a statement, and returns how many rows it wrote or found.
func (tx *Tx) exec(sql string, params ...parameter) (int64, error) {
	declared := make([]types.Type, len(params))
	args := session.Arguments{Values: make([][]byte, len(params)), Formats: session.Formats{binaryFormat}}
	for i, param := range params {
		v := param.vector()
		// Nil would be NULL, not the empty string.
		declared[i], args.Values[i] = v.Type, types.AppendBinary([]byte{}, nil, v, 0)
	}
	if err := tx.Conn.Prepare("", sql, declared); err != nil {
		return 0, sqlerr.WithoutPosition(err)
	}
	tag, err := tx.execute(args)
	return tag.Rows, sqlerr.WithoutPosition(err)
}

func (tx *Tx) execute(args session.Arguments) (tag session.Tag, err error) {
	prepared, err := tx.Conn.Statement("")
	if err != nil {
		return tag, err
	}
	if err := tx.Conn.Bind("", prepared, args, nil); err != nil {
		return tag, err
	}
	portal, err := tx.Conn.Portal("")
	if err != nil {
		return tag, err
	}
	tag, _, err = tx.Conn.Execute(portal, 0)
	return tag, err
}

// resultCopies is how many times its size a result is charged, for its growing slices and its encoded form.
const resultCopies = 4

// query returns the first columns of a result, as many as width. They must be integers, booleans or
// text, and not NULL.
func (tx *Tx) query(width int, sql string, params ...parameter) ([]Values, error) {
	columns := make([]Values, width)
	tx.Take = func(rows *types.Batch) error {
		for i, v := range rows.Columns[:width] {
			if err := tx.Memory.Grow(resultCopies * v.Bytes()); err != nil {
				return err
			}
			columns[i].Keyed = v.Type.Class() == types.StringClass
			if !columns[i].Keyed {
				columns[i].IDs = append(columns[i].IDs, v.Ints[:rows.Len]...)
				continue
			}
			for _, key := range v.Strings[:rows.Len] {
				columns[i].Keys = append(columns[i].Keys, strings.Clone(key))
			}
		}
		return nil
	}
	_, err := tx.exec(sql, params...)
	return columns, err
}
