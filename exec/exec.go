// Package exec runs plans. Operators push batches of typed column vectors to their readers; scans
// find their rows from bitmaps, a run of a shard at a time, on all cores where order does not matter.
// It resolves no names. Its functions are safe for concurrent use.
package exec

import (
	"io"

	"fbsql/ingest"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/system"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner"
	"fbsql/storage"
)

// Request is what a statement runs on.
type Request struct {
	Env *function.Env
	// Snapshot is what it reads. The caller takes and releases it.
	Snapshot *storage.Snapshot
	// Tx takes its writes. After an error it may hold some of them, and must be rolled back.
	Tx *storage.Tx
	// Params has one value for each of the plan's parameters.
	Params   []*types.Vector
	KeepRows bool
	// Plain turns the fast paths off, to check their results.
	Plain   bool
	Server  system.Server
	Sources ingest.Sources
	// Client is nil if there is none.
	Client Client
	Notice func(*sqlerr.Error)

	cleanups cleanups
}

// Client is the other end of COPY.
type Client interface {
	CopyIn(columns int, binary bool) (io.Reader, error)
	// CopyOut returns a writer that sends each Write as one message.
	CopyOut(columns int, binary bool) (io.Writer, error)
}

// Run runs a statement and returns the number of rows that it yielded or changed. emit is called on
// the caller's goroutine, with a batch that lasts until it returns; its error ends the run.
func Run(stmt *plan.Statement, r *Request, emit func(*types.Batch) error) (rows int64, err error) {
	defer sqlerr.Recover(&err)
	defer r.cleanups.run()
	if stmt.UsesClient && r.Client == nil {
		return 0, sqlerr.Unsupported("copying from or to a client over this connection")
	}
	rc := newRunContext(r, r.Snapshot)
	rc.ignoresStamps = !stmt.ReadsStamps
	return rc.statement(stmt, emit)
}

func (rc *runContext) statement(stmt *plan.Statement, emit sink) (int64, error) {
	switch action := stmt.Action.(type) {
	case *plan.Write:
		return rc.write(action, emit)
	case *plan.CopyOut:
		return rc.copyOut(action)
	case *plan.Define:
		return rc.define(action)
	case *plan.Explain:
		return rc.explain(action, emit)
	}
	return rc.count(stmt.Action.(*plan.Query).Branch, emit)
}

// count yields a branch's rows and returns their number.
func (rc *runContext) count(rows plan.Branch, emit sink) (count int64, err error) {
	err = rc.branch(rows, func(b *types.Batch) error {
		count += int64(b.Len)
		return emit(b)
	})
	return count, err
}

// Evaluate returns the value of an expression that reads no table.
func Evaluate(e ast.Expr, to types.Type, r *Request) (_ *types.Vector, err error) {
	defer sqlerr.Recover(&err)
	defer r.cleanups.run()
	bound, err := planner.Constant(e, to, r.options())
	if err != nil {
		return nil, err
	}
	return newRunContext(r, r.Snapshot).value(bound)
}

func (r *Request) options() planner.Options {
	o := planner.Options{Env: r.Env, KeepRows: r.KeepRows, Statistics: r.Statistics()}
	for _, param := range r.Params {
		o.Params = append(o.Params, param.Type)
	}
	return o
}
