// Package function defines every operator, function and aggregate: its signatures, which the planner
// resolves, and its vectorised kernel, which the executor runs. Operators are named by their symbols.
package function

import (
	"context"
	"time"

	"fbsql/catalog"
	"fbsql/internal/memory"
	"fbsql/internal/types"
)

// Env is what a kernel may know of its statement. Kernels on several goroutines share one.
type Env struct {
	types.Env
	Context context.Context
	Memory  *memory.Account
	// StatementStart is when the statement arrived.
	StatementStart time.Time
	Session        Session
	// Schema is what the statement sees, and TableSize measures a table of it.
	Schema    *catalog.Schema
	TableSize func(catalog.RelationID) (rows, bytes int64)
	// Random is the connection's. Without it, there is no seed to set.
	Random *Random
	// Plain turns the planner's rewrites and the executor's fast paths off, so that their results can be checked.
	Plain bool
}

// Session is the connection that a statement runs on.
type Session interface {
	User() string
	Database() string
	ProcessID() int32
	Setting(name string) (string, error)
	Set(name, value string, local bool) error
	// Signal cancels the statement of another connection, or ends it, and reports whether it exists.
	Signal(processID int32, terminate bool) (bool, error)
	// NextIdentifiers takes n numbers from a table's counter and returns the first.
	NextIdentifiers(table string, n int) (int64, error)
}

// Kernel computes n results into out, which it resets. Each argument has n rows and the type that
// was resolved for it. A kernel serves one goroutine, so it may cache. It must not change its
// arguments, nor let out share their slices.
type Kernel func(env *Env, args []*types.Vector, n int, out *types.Vector) error

// Volatility tells when equal arguments give equal results.
type Volatility uint8

// The degrees of volatility.
const (
	Immutable Volatility = iota // always
	Stable                      // within a statement
	Volatile                    // not even then
)

// Failure tells which arguments can make a call fail, apart from limits on memory and size.
type Failure uint8

// The causes of failure.
const (
	FailsByAnyArg    Failure = iota
	FailsByFirstArg          // such as the unit of extract
	FailsBySecondArg         // such as a pattern
	NeverFails
)

// Scalar is an operator or function resolved for its argument types.
type Scalar struct {
	Name string
	// Args are the types to which the caller casts the arguments, one for each.
	Args   []types.Type
	Result types.Type
	// Strict promises a NULL result whenever an argument is NULL.
	Strict     bool
	Volatility Volatility
	Failure    Failure
	// Indexed says that bitmaps answer it of a column and a constant.
	Indexed bool
	New     func() Kernel
}

// Aggregate is an aggregate function resolved for its argument types. For one that takes WITHIN
// GROUP, the direct arguments come first and the ordered value last.
type Aggregate struct {
	Name   string
	Args   []types.Type
	Result types.Type
	// Ordered says that the result depends on the order of the rows, so its accumulators never merge.
	Ordered bool
	// WithinGroup says that it requires that clause. The executor adds its rows in sorted order.
	WithinGroup bool
	// Total tells which simple total it is, if any.
	Total Total
	// Combiner names the aggregate that combines its results for the parts of a group, if one does.
	Combiner string
	// KeepsRows says that a group's state may grow with its rows.
	KeepsRows bool
	New       func(env *Env) Accumulator
}

// Total is what an aggregate needs of a column's values, if that is so little that it can be found in bulk.
type Total uint8

// The totals. Both sum and avg need TotalSum.
const (
	NoTotal Total = iota
	TotalCount
	TotalSum
	TotalMin
	TotalMax
)

// Accumulator holds an aggregate's state for groups numbered from 0. It serves one goroutine.
type Accumulator interface {
	// Grow makes room for this many groups in all.
	Grow(groups int)
	// Add adds n rows, row i to groups[i], or all to group 0 if groups is nil.
	Add(groups []int32, args []*types.Vector, n int) error
	// Merge adds other's group from[i] to groups[i], after the rows that this has. other is of the same
	// Aggregate. It takes no more rows, and several goroutines may merge different groups of it at once.
	Merge(other Accumulator, from, groups []int32) error
	// Result resets out to the results of the groups [from, to). More rows may be added afterwards.
	Result(from, to int, out *types.Vector) error
}

// Table is a set-returning function resolved for its argument types.
type Table struct {
	Name    string
	Args    []types.Type
	Columns []types.Column
	// Rows emits the result for one row of args, in batches of at most types.BatchRows rows that
	// last until emit returns.
	Rows func(env *Env, args []*types.Vector, row int, emit func(*types.Batch) error) error
}
