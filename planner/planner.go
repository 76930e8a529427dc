// Package planner turns a syntax tree into a plan. Its functions are safe for concurrent use.
//
// The work is done in its internal packages: bind resolves names and types, rewrite makes the operators
// cheaper, filter turns a scan's conditions into the bitmap algebra, and ddl plans changes of definitions.
// They share the typed expressions of expr.
package planner

import (
	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/bind"
	"fbsql/planner/internal/ddl"
	"fbsql/planner/internal/expr"
	"fbsql/planner/internal/filter"
	"fbsql/planner/internal/rewrite"
)

// Options are what planning needs of the connection.
type Options struct {
	Env *function.Env
	// Params has the declared types of parameters. Those that are Unknown or missing are inferred.
	Params []types.Type
	// KeepRows is the setting rangeq_keep_rows.
	KeepRows bool
	// Statistics may be nil.
	Statistics plan.Statistics
}

func (o Options) newBinder() bind.Binder {
	b := bind.NewBinder(o.Env, o.Params, o.KeepRows)
	b.Statistics = o.Statistics
	return b
}

// Plan plans a statement that reads or writes tables or their definitions. The plan stays valid for
// the same connection while Env.Schema is the same pointer.
func Plan(stmt ast.Statement, o Options) (_ *plan.Statement, err error) {
	defer expr.Guard(&err)
	b := o.newBinder()
	planned := b.BindStatement(stmt)
	if b.Inferred {
		// A parameter may have been used before the use that gave it a type.
		for i, t := range b.Params {
			if t.Kind == types.Unknown {
				b.Params[i] = types.Text.Type()
			}
		}
		o.Params = b.Params
		b = o.newBinder()
		planned = b.BindStatement(stmt)
	}
	planned.Params, planned.ReadsStamps = b.Params, b.ReadsStamps
	return planned, nil
}

// Define returns the steps of a plan.Define. newID gives ids for what it creates.
func Define(stmt ast.Statement, o Options, newID func() catalog.RelationID) (_ []plan.Step, err error) {
	defer expr.Guard(&err)
	env := *o.Env
	o.Env = &env
	return ddl.Steps(o.newBinder(), stmt, newID), nil
}

// Constant binds an expression that reads no table, to be assigned to the given type.
func Constant(e ast.Expr, to types.Type, o Options) (_ *plan.Expr, err error) {
	defer expr.Guard(&err)
	return o.newBinder().BindConstant(e, to), nil
}

// Evaluator gives the value of an expression that is the same for all rows.
type Evaluator func(*plan.Expr) (*types.Vector, error)

// ErrDeferred is an Evaluator's answer for what EXPLAIN will not compute, such as a subquery.
var ErrDeferred = filter.ErrDeferred

// Bitmap returns the rows of a table for which all the terms are true. It is called as a scan starts,
// when parameters and subqueries have values, so they get the same plans as literals. Stamps that
// have expired by env.Now are not seen.
func Bitmap(terms []*plan.Expr, env *types.Env, evaluate Evaluator) *plan.Bitmap {
	return filter.Bitmap(terms, env, evaluate)
}

// Estimator returns a function that guesses how many rows an operator of a finished plan yields.
func Estimator(o Options) func(plan.Node) float64 { return rewrite.Estimator(o.newBinder().Builder) }
