package sqlerr

import (
	"log/slog"
	"runtime/debug"
)

// Recover, when deferred, turns a panic into *err, so that a bug ends one statement and not the
// server. Every goroutine that works for a statement defers it.
func Recover(err *error) {
	if cause := recover(); cause != nil {
		slog.Error("statement panicked", "cause", cause, "stack", string(debug.Stack()))
		*err = New(InternalError, "internal error: %v", cause)
	}
}
