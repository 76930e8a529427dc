// Package sqlerr holds the errors that reach users: each has a SQLSTATE and names the culprit.
package sqlerr

import (
	"context"
	"errors"
	"fmt"
)

// Error is a failure as PostgreSQL's protocol reports it.
type Error struct {
	Code    Code
	Message string
	Detail  string
	Hint    string
	// Where gives the place in loaded data, such as a file and line.
	Where string
	// Routine is set only where drivers act on it.
	Routine string
	// Position is one more than the byte offset in the statement's text, or 0 if there is none.
	Position int
	// column is the column of a bad value in loaded data. It is unexported because Error is also engine.Error.
	column string
}

func (e *Error) Error() string { return e.Message }

// New returns an error whose message is formatted as by fmt.Sprintf.
func New(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Unsupported reports that what the format describes is valid SQL that fbsql does not run.
func Unsupported(format string, args ...any) *Error {
	return New(FeatureNotSupported, "%s is not supported", fmt.Sprintf(format, args...))
}

// At returns e with its position set to a byte offset, unless it has a position already.
func (e *Error) At(offset int) *Error {
	if e.Position != 0 {
		return e
	}
	placed := *e
	placed.Position = offset + 1
	return &placed
}

// WithHint returns e with advice on how to avoid it.
func (e *Error) WithHint(format string, args ...any) *Error {
	hinted := *e
	hinted.Hint = fmt.Sprintf(format, args...)
	return &hinted
}

// WithDetail returns e with a second line of explanation.
func (e *Error) WithDetail(format string, args ...any) *Error {
	detailed := *e
	detailed.Detail = fmt.Sprintf(format, args...)
	return &detailed
}

// SetColumn names the column that e is about. The protocol has a field for it.
func SetColumn(e *Error, name string) { e.column = name }

// Column returns the name of the column that e is about, or "" if none was set.
func Column(e *Error) string { return e.column }

// From gives any error a SQLSTATE. One that has none is our bug, and becomes XX000.
func From(err error) *Error {
	var known *Error
	switch {
	case errors.As(err, &known):
		return known
	case errors.Is(err, context.Canceled):
		return New(QueryCanceled, "canceling statement due to user request")
	case errors.Is(err, context.DeadlineExceeded):
		return New(QueryCanceled, "canceling statement due to statement timeout")
	}
	return New(InternalError, "%v", err)
}

// At places err at a byte offset. It returns nil for nil.
func At(err error, offset int) error {
	if err == nil {
		return nil
	}
	return From(err).At(offset)
}

// WithoutPosition returns a copy of err that has no position, for an error in SQL that the user did not
// send. It returns nil for nil.
func WithoutPosition(err error) error {
	if err == nil {
		return nil
	}
	bare := *From(err)
	bare.Position = 0
	return &bare
}

// Is reports whether err carries the given SQLSTATE.
func Is(err error, code Code) bool {
	var known *Error
	return errors.As(err, &known) && known.Code == code
}
