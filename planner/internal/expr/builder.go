// Package expr builds and inspects typed expressions and small pieces of plans. Binding and rewriting
// share it, so that a cast or an operator means the same whichever of them writes it.
//
// A user's mistake is raised by Fail or Check as a panic, which Guard turns back into an error.
package expr

import (
	"context"
	"slices"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// maxExpressions bounds the expressions of a statement once views, common tables and operands that SQL
// repeats are written out, which nesting would otherwise multiply without limit.
const maxExpressions = 8 << 20

// planning is the state of planning one statement.
type planning struct {
	Env *function.Env
	// Statistics may be nil. Samples has what it has said of conditions, by the first of them.
	Statistics plan.Statistics
	Samples    map[*plan.Expr][]Sample
	// Params has the types of the parameters so far. inferred says that some were not declared.
	Params   []types.Type
	Inferred bool
	// Defining is the origin of the view or default that is being defined.
	Defining    *catalog.Origin
	ReadsStamps bool
	work        int
}

// Builder makes expressions at one place in a statement. It is passed by value.
type Builder struct {
	*planning
	// Clause names the place, for errors.
	Clause string
	// View is the view whose text is being bound.
	View *catalog.Relation
}

// NewBuilder starts on a statement. Parameters whose types are Unknown or missing are inferred.
func NewBuilder(env *function.Env, params []types.Type) Builder {
	inferred := slices.Contains(params, types.Unknown.Type())
	return Builder{planning: &planning{Env: env, Params: slices.Clone(params), Inferred: inferred}}
}

// Spend counts work, and ends the planning if there is too much or the statement is cancelled.
func (s *planning) Spend(work int) {
	const workPerCheck = 1 << 10
	if s.work%workPerCheck+work >= workPerCheck {
		Check(nil, context.Cause(s.Env.Context))
	}
	s.work += work
	if s.work > maxExpressions {
		Fail(nil, sqlerr.StatementTooComplex, "the statement expands to more than %d expressions", maxExpressions)
	}
}

// Reuse accounts for writing an operand out once more.
func (b Builder) Reuse(e *plan.Expr) *plan.Expr {
	e.Has(func(*plan.Expr) bool { b.Spend(1); return false })
	return e
}

// Sample is the share of a table's rows for which some terms are estimated to be true.
type Sample struct {
	Terms []*plan.Expr
	Share float64
}
