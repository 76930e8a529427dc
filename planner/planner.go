// Package planner turns a syntax tree into a plan. It binds names and types (bind_*.go), rewrites the
// operators (rewrite_*.go, one rewrite a file), and turns a scan's conditions into the bitmap algebra
// (bitmap*.go). Its functions are safe for concurrent use.
package planner

import (
	"context"
	"fmt"
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Options are what planning needs of the connection.
type Options struct {
	Env *function.Env
	// Params has the declared types of parameters. Those that are Unknown or missing are inferred.
	Params []types.Type
	// KeepRows is the setting rangeq_keep_rows.
	KeepRows bool
}

const (
	mostParams = 65535
	// mostWork bounds the expressions of a statement once views, common tables and operands that SQL
	// repeats are written out, which nesting would otherwise multiply without limit.
	mostWork = 8 << 20
	// deepestQuery bounds nesting through views, which the parser cannot see.
	deepestQuery = 1000
)

// statement is the state of planning one statement.
type statement struct {
	Options
	inferred bool
	work     int
	// items counts the items of FROM that have been bound, and deepest is the greatest depth so far.
	items, deepest int
	// boundaries are the subqueries being bound, outermost first.
	boundaries []*boundary
	// reads collects what a view being defined depends on.
	reads *[]catalog.Dependency
	// defining is the origin of the view or default that is being defined.
	defining    *catalog.Origin
	readsStamps bool
}

// failure carries a user's mistake up the binder's recursion, to be returned by guard.
type failure struct{ err error }

func fail(at ast.Node, code sqlerr.Code, format string, args ...any) {
	check(at, sqlerr.New(code, format, args...))
}

func check(at ast.Node, err error) {
	if err != nil && at != nil {
		err = sqlerr.At(err, at.Offset())
	}
	if err != nil {
		panic(failure{err})
	}
}

func guard(err *error) {
	switch cause := recover().(type) {
	case nil:
	case failure:
		*err = cause.err
	default:
		panic(cause)
	}
}

// spend counts work, and ends the planning if there is too much or the statement is cancelled.
func (s *statement) spend(work int) {
	const betweenChecks = 1 << 10
	if s.work%betweenChecks+work >= betweenChecks {
		check(nil, context.Cause(s.Env.Context))
	}
	if s.work += work; s.work > mostWork {
		fail(nil, sqlerr.StatementTooComplex, "the statement expands to more than %d expressions", mostWork)
	}
}

func newBinder(o Options) binder {
	o.Params = slices.Clone(o.Params)
	return binder{statement: &statement{Options: o, inferred: slices.Contains(o.Params, types.Unknown.Type())}, scope: &scope{}}
}

// Plan plans a statement that reads or writes tables or their definitions. The plan stays valid for
// the same connection while Env.Schema is the same pointer.
func Plan(stmt ast.Statement, o Options) (_ *plan.Statement, err error) {
	defer guard(&err)
	b := newBinder(o)
	planned := b.bindStatement(stmt)
	if b.inferred {
		// A parameter may have been used before the use that gave it a type.
		for i, t := range b.Params {
			if t.Kind == types.Unknown {
				b.Params[i] = types.Text.Type()
			}
		}
		b = newBinder(b.Options)
		planned = b.bindStatement(stmt)
	}
	planned.Params, planned.ReadsStamps = b.Params, b.readsStamps
	return planned, nil
}

// Constant binds an expression that reads no table, to be assigned to the given type.
func Constant(e ast.Expr, to types.Type, o Options) (_ *plan.Expr, err error) {
	defer guard(&err)
	b := newBinder(o).in("a parameter")
	bound := b.bindExpr(e)
	if len(b.Params) > len(o.Params) {
		fail(e, sqlerr.UndefinedParameter, "there is no parameter $%d", len(b.Params))
	}
	return b.convert(bound, to, types.Assignment, e), nil
}

func (b binder) bindStatement(stmt ast.Statement) *plan.Statement {
	switch s := stmt.(type) {
	case *ast.Query:
		return b.queryStatement("SELECT", b.bindQuery(s))
	case *ast.Listing:
		return b.queryStatement("SHOW", b.bindListing(s))
	case *ast.Insert:
		return b.bindInsert(s)
	case *ast.Update:
		return b.bindUpdate(s)
	case *ast.Delete:
		return b.bindDelete(s)
	case *ast.BulkInsert:
		return b.bindBulkInsert(s)
	case *ast.Copy:
		return b.bindCopy(s)
	case *ast.Explain:
		return b.bindExplain(s)
	}
	return b.bindDefinition(stmt)
}

func (b binder) queryStatement(command string, rows rowSource) *plan.Statement {
	branch, columns := b.result(rows)
	return &plan.Statement{Command: command, ReturnsRows: true, Columns: columns, Action: &plan.Query{Branch: branch}}
}

// result finishes a query whose rows go to the client.
func (b binder) result(rows rowSource) (plan.Branch, []types.Column) {
	rows = b.settle(rows)
	columns := make([]types.Column, len(rows.fields))
	for i, f := range rows.fields {
		if f.parts != nil {
			check(nil, sqlerr.Unsupported("a record in a result"))
		}
		v := f.value.Var
		columns[i] = types.Column{Name: f.name, Type: v.Type}
		if v.Column != nil && v.Form == plan.Value {
			columns[i].Table = uint32(v.Table.ID)
			columns[i].Number = int16(1 + slices.IndexFunc(v.Table.Columns, func(c catalog.Column) bool { return c.ID == v.Column.ID }))
		}
	}
	return b.optimize(rows.branch()), columns
}

func (b binder) bindExplain(s *ast.Explain) *plan.Statement {
	explain := &plan.Explain{Statement: b.bindStatement(s.Statement), Timing: true}
	for _, option := range s.Options {
		switch option.Name {
		case "analyze", "analyse":
			explain.Analyze = b.flag(option)
		case "timing":
			explain.Timing = b.flag(option)
		case "costs", "verbose", "summary":
			b.flag(option) // There is one level of detail, and no costs to show or hide.
		case "format":
			if option.Value != "text" {
				check(option, sqlerr.Unsupported("EXPLAIN in format %q", option.Value))
			}
		case "buffers", "wal", "settings":
			if b.flag(option) {
				check(option, sqlerr.Unsupported("EXPLAIN (%s)", option.Name))
			}
		default:
			fail(option, sqlerr.SyntaxError, "unrecognized EXPLAIN option %q", option.Name)
		}
	}
	inner := explain.Statement
	if _, defines := inner.Action.(*plan.Define); defines || inner.UsesClient {
		check(s.Statement, sqlerr.Unsupported("EXPLAIN of %s", inner.Command))
	}
	return &plan.Statement{
		Command: "EXPLAIN", ReturnsRows: true, Columns: []types.Column{{Name: "QUERY PLAN", Type: types.Text.Type()}},
		Writes: inner.Writes && explain.Analyze, ReadsServer: inner.ReadsServer, Action: explain,
	}
}

func (b binder) flag(option ast.Option) bool {
	if !option.HasValue {
		return true
	}
	value := types.NewVector(types.Bool.Type(), 0)
	if types.ParseText(&b.Env.Env, option.Value, value) != nil {
		fail(option, sqlerr.SyntaxError, "%s requires a Boolean value", option.Name)
	}
	return value.IsTrue(0)
}

func numbered(prefix string, i int) string { return fmt.Sprintf("%s%d", prefix, i+1) }
