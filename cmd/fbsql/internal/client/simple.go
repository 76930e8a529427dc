package client

import (
	"errors"
	"io"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"fbsql/catalog"
	"fbsql/internal/feed"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
)

// Exec runs a statement and drops its result.
func (c *Conn) Exec(statement string) error { return c.Run(statement, &collector{}) }

// CopyFrom runs a COPY FROM STDIN.
func (c *Conn) CopyFrom(statement string, data io.Reader) error {
	return c.Run(statement, &collector{data: data})
}

// Stream runs a query or a COPY TO STDOUT. Columns is called for a query only, before its rows.
func (c *Conn) Stream(
	statement string, columns func([]Column) error, row func([][]byte) error, line func([]byte) error,
) error {
	return c.Run(statement, &collector{columns: columns, row: row, line: line})
}

// Table returns the definition of a table's columns, or nil if there is no such table.
func (c *Conn) Table(name string) (*catalog.Relation, error) {
	var definition string
	err := c.Stream("SHOW CREATE TABLE "+quote.Name(name), nil, func(values [][]byte) error {
		definition = string(values[0])
		return nil
	}, nil)
	if refusal := new(pgconn.PgError); errors.As(err, &refusal) && refusal.Code == string(sqlerr.UndefinedTable) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return feed.ParseTable(definition)
}

// A collector is a Handler made of optional callbacks.
type collector struct {
	columns func([]Column) error
	row     func([][]byte) error
	line    func([]byte) error
	data    io.Reader
}

func callIfSet[T any](f func(T) error, value T) error {
	if f == nil {
		return nil
	}
	return f(value)
}

func (c *collector) Columns(columns []Column) error { return callIfSet(c.columns, columns) }
func (c *collector) Row(values [][]byte) error      { return callIfSet(c.row, values) }
func (c *collector) CopyOut(data []byte) error      { return callIfSet(c.line, data) }
func (c *collector) Notice(*pgconn.PgError)         {}
func (c *collector) Complete(string) error          { return nil }

func (c *collector) CopyIn() io.Reader {
	if c.data == nil {
		return strings.NewReader("")
	}
	return c.data
}
