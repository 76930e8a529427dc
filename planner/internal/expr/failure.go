package expr

import (
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
)

// failure carries a user's mistake up the planner's recursion, to be returned by guard.
type failure struct{ err error }

// Fail ends the planning with an error at a place in the statement, which may be nil.
func Fail(at ast.Node, code sqlerr.Code, format string, args ...any) {
	Check(at, sqlerr.New(code, format, args...))
}

// Check is fail for an error that may be nil.
func Check(at ast.Node, err error) {
	if err != nil && at != nil {
		err = sqlerr.At(err, at.Offset())
	}
	if err != nil {
		panic(failure{err})
	}
}

// Guard, when deferred, stores in err what fail or check raised.
func Guard(err *error) {
	switch cause := recover().(type) {
	case nil:
	case failure:
		*err = cause.err
	default:
		panic(cause)
	}
}
